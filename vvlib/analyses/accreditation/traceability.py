"""The trace from each requirement to its verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from vvlib._base.blocks import Table
from vvlib._base.phrases import MARKS, RECOMMENDATIONS, count, listing
from vvlib._base.states import Verdict
from vvlib.analyses.accreditation.register import record_of
from vvlib.analyses.intended_use.criteria import in_words
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.spec.keys.accreditation import Need
from vvlib.verdict.activities import Outcome, Registered, register
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge


@dataclass(frozen=True, kw_only=True)
class Trace:
    requirement: str
    response: str | None = None
    activity: str | None = None
    evidence: str
    verdict: str
    limitations: tuple[str, ...] = ()


def _record(entry: Registered) -> str:
    lacking = "None yet." if entry.outcome == Outcome.PLANNED else "No record is attached."
    return record_of(entry) or lacking


def traces_of(program: Program) -> list[Trace]:
    """A response that no requirement names is traced to the intended use itself."""
    spec, judgement = program.spec, judge(program)
    entries = {entry.name: entry for entry in register(program)}
    loose = [
        name
        for name in spec.responses
        if not any(name in need.responses for need in spec.requirements)
    ]
    general = [
        Need(id="Intended use", text=spec.intended_use or "not stated", responses=tuple(loose))
    ] * bool(loose)
    rows = []
    for need in [*spec.requirements, *general]:
        label = f"{need.id}: {need.text}"
        for name in need.responses:
            result = judgement.responses[name]
            tally = listing(f"{result.counts[v]:,} {v}" for v in MARKS if result.counts[v])
            said = [
                s
                for s in judgement.statements
                if s.verdict != Verdict.WITHIN and s.response in (name, None)
            ]
            evidence = (
                f"{count(result.n_live, 'live result')} against {count(result.n_sim, 'sim run')}. "
                f"Conditions: {tally}."
            )
            rows.append(
                Trace(
                    requirement=label,
                    response=name,
                    evidence=evidence,
                    verdict=(result if len(spec.responses) > 1 else judgement).recommendation,
                    limitations=tuple(map(str, said)),
                )
            )
        for name in need.activities:
            rows.append(
                Trace(
                    requirement=label,
                    activity=name,
                    evidence=_record(entries[name]),
                    verdict=entries[name].outcome,
                )
            )
        if not need.responses and not need.activities:
            rows.append(
                Trace(requirement=label, evidence="None is named.", verdict=Verdict.UNTESTED)
            )
    return rows


def _verdict(program: Program, trace: Trace) -> str:
    if not trace.response:
        return trace.verdict
    return RECOMMENDATIONS[trace.verdict] + " on its own" * (len(program.spec.responses) > 1)


def matrix(program: Program, traces: Sequence[Trace], *, planned: bool = False) -> Table:
    rows = []
    for trace in traces:
        criterion = f"A pass in “{trace.activity}”." if trace.activity else "–"
        if trace.response:
            criteria = " ".join(in_words(program, trace.response))
            criterion = f"{program.spec.label(trace.response)}: {criteria}"
        outcome = [
            trace.evidence,
            _verdict(program, trace),
            "\n".join(trace.limitations) or ("None." if trace.response else "–"),
        ]
        plan = (
            "Comparison with live results." if trace.response else trace.activity or trace.evidence
        )
        rows.append([trace.requirement, criterion, *([plan] if planned else outcome)])
    columns = ["Planned evidence"] if planned else ["Evidence", "Verdict", "Limitation"]
    whole = f" The recommendation as a whole is “{RECOMMENDATIONS[judge(program).recommendation]}”."
    caption = "The traceability matrix." + whole * (not planned)
    return Table(["Requirement", "Acceptability criterion", *columns], rows, caption)


TRACEABILITY = Section(
    title="Traceability",
    key="traceability",
    analyse=traces_of,
    show=matrix,
    tabulate=lambda _, traces: records(traces),
)
