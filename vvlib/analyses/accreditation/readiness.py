"""What is done and what is missing: the checklist, the activities, and the trace to verdicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from vvlib._base.blocks import Block, Blocks, Finding, Note, Table
from vvlib._base.memo import Skipped
from vvlib._base.phrases import MARKS, RECOMMENDATIONS, count, listing
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.charts import interval_chart
from vvlib.analyses.intended_use import in_words
from vvlib.analyses.risks.risk import AIM, risk_of
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.spec.keys.accreditation import Need, Sections
from vvlib.verdict.activities import Outcome, Registered, register
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import Judgement

_GAP_NAMES = {
    "intended_use": "the intended use",
    "referent": "the referent",
    "activities": "V&V activities",
    "problem_statement": "the problem statement",
    "model_description": "the model's description",
    "hierarchy": "its place among other models",
    "limitations": "known limitations",
    "resources": "planned resources",
    "lessons": "lessons learned",
    "distribution": "the distribution list",
}


def gap_name(key: str) -> str:
    section = key.removeprefix("documents.")
    return _GAP_NAMES.get(section, section.replace("_", " "))


def gaps(program: Program) -> list[str]:
    """The keys whose absence leaves a section of the documents to be completed."""
    spec = program.spec
    missing = [
        key
        for key in ("intended_use", "requirements", "referent", "activities")
        if not getattr(spec, key)
    ]
    return missing + [
        f"documents.{key}" for key in Sections.model_fields if key not in program.records.prose
    ]


@dataclass(frozen=True, kw_only=True)
class HandbookStep:
    step: str
    done: bool
    note: str


def _iterated(judgement: Judgement) -> str:
    verdicts = [condition.verdict for condition in judgement.conditions]
    if judgement.recommendation == Recommendation.USABLE:
        return "This version is usable throughout."
    if set(verdicts) == {Verdict.WITHIN}:
        return "Every condition is within, but limitations remain."
    within = verdicts.count(Verdict.WITHIN)
    return f"This version is good enough in {within:,} of {count(len(verdicts), 'condition')}."


def handbook_steps(program: Program) -> list[HandbookStep]:
    """The handbook's nine. The last is a person's decision, so the product never ticks it."""
    spec, judgement = program.spec, judge(program)
    risks = [risk_of(program, name) for name in spec.responses]
    chances = [risk.usable_if_perfect for risk in risks if risk.usable_if_perfect is not None]
    reasons = (risk.reason for risk in risks if risk.usable_if_perfect is None)
    sized = next(reasons, None) or "The trials cannot be sized."
    if len(chances) == len(risks):
        several = len(risks) > 1
        sized = (
            f"The trials are {'enough' if min(chances) >= AIM else 'too few'} for an 80% chance "
            f"that a perfect simulation passes{' on each response alone' if several else ''}."
        )
    checks = [entry.outcome for entry in register(program) if entry.purpose == "verification"]
    verdicts = [condition.verdict for condition in judgement.conditions]
    open_ = len(verdicts) - verdicts.count(Verdict.WITHIN) - verdicts.count(Verdict.OUTSIDE)
    states = [
        (
            "State the intended use",
            bool(spec.intended_use),
            "Stated." if spec.intended_use else "Add `intended_use`.",
        ),
        ("Identify the responses", True, f"{count(len(spec.responses), 'response')}."),
        ("Determine the factors", bool(spec.factors), f"{count(len(spec.factors), 'factor')}."),
        ("Set the acceptability criteria", True, "Every response has one."),
        ("Estimate the data needed", len(chances) == len(risks), sized),
        (
            "Iterate model, test, model",
            judgement.recommendation == Recommendation.USABLE,
            _iterated(judgement),
        ),
        (
            "Verify the final simulation",
            set(checks) == {Outcome.PASSED},
            f"{checks.count(Outcome.PASSED)} of "
            f"{count(len(checks), 'verification activity', 'verification activities')} passed."
            if checks
            else "No verification is in `activities`.",
        ),
        (
            "Compare it with live data",
            not open_,
            f"The verdict is still open in {open_:,} of {count(len(verdicts), 'condition')}."
            if open_
            else "Every condition is settled.",
        ),
        ("Decide on its acceptability", False, "Awaits the authority's signature on the letter."),
    ]
    return [HandbookStep(step=step, done=done, note=note) for step, done, note in states]


def checklist(steps: Sequence[HandbookStep]) -> Table:
    rows = [
        [f"{i}. {s.step}", "done" if s.done else "not yet", s.note] for i, s in enumerate(steps, 1)
    ]
    return Table(["Step", "State", "Note"], rows, "The handbook's nine steps.")


def to_be_completed(gaps: Sequence[str]) -> Finding:
    if not gaps:
        return Finding("Every section of the documents has its words.", "good")
    lead = "The documents are marked as drafts until these are completed:"
    return Finding(f"{listing(map(gap_name, gaps))}.", "open", lead)


CHECKLIST = Section(
    title="The nine steps",
    key="steps",
    analyse=handbook_steps,
    show=lambda _, steps: checklist(steps),
    tabulate=lambda _, steps: records(steps),
)
GAPS = Section(
    title="To be completed",
    key="to_be_completed",
    analyse=gaps,
    show=lambda _, keys: to_be_completed(keys),
    tabulate=lambda _, keys: pd.DataFrame({"key": list(keys)}),
)


def record_of(entry: Registered) -> str:
    """What was found, and the file that records it."""
    cited = entry.attachment and f"See the attachment {entry.attachment}."
    return " ".join(filter(None, [entry.finding, cited]))


def register_view(entries: Sequence[Registered]) -> Block:
    if not entries:
        return Note("No activity is registered, so nothing here shows that the code was verified.")
    rows = [
        [
            e.name,
            f"{e.kind} {e.purpose}",
            e.date or "–",
            e.outcome,
            record_of(e) or "–",
        ]
        for e in entries
    ]
    charts = [
        interval_chart(
            (f["low"], f["high"]),
            f["limits"],
            f["estimate"],
            e.measured,
            f"{e.name}: the result with its interval; the accepted range is shaded.",
            log=False,
            name=e.name,
        )
        for e in entries
        if "limits" in (f := e.figures)
    ]
    open_ = [e.name for e in entries if e.outcome != Outcome.PASSED]
    text = f"{len(entries) - len(open_)} of {count(len(entries), 'activity', 'activities')} passed."
    if open_:
        text += f" Not passed: {listing(open_)}."
    table = Table(
        ["Activity", "Kind", "Date", "Outcome", "Finding"], rows, "The register of V&V activities."
    )
    return Blocks(table, charts, Finding(text, "open" if open_ else "good"))


ACTIVITIES = Section(
    title="Activities",
    key="activities",
    analyse=register,
    show=lambda _, entries: register_view(entries),
    tabulate=lambda _, entries: records(entries or [Skipped("no activity is registered")]),
)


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
    general = (
        [Need(id="Intended use", text=spec.intended_use or "not stated", responses=tuple(loose))]
        if loose
        else []
    )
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
            noun = "experiment" if spec.responses[name].coordinates else "live result"
            evidence = (
                f"{count(result.n_live, noun)} against {count(result.n_sim, 'sim run')}. "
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
    return RECOMMENDATIONS[trace.verdict] + (
        " on its own" if len(program.spec.responses) > 1 else ""
    )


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
    caption = "The traceability matrix." + ("" if planned else whole)
    return Table(["Requirement", "Acceptability criterion", *columns], rows, caption)


def _brief_matrix(program: Program, traces: Sequence[Trace]) -> Table:
    """Without the intended use and the criteria, which have their own page."""
    whole, spec = matrix(program, traces), program.spec
    stated = {f"{need.id}: {need.text}": need.id for need in spec.requirements}
    rows, previous = [], None
    for trace, (_, _, *outcome) in zip(traces, whole.rows, strict=True):
        need = stated.get(trace.requirement, "The intended use")
        if trace.requirement in stated and trace.requirement != previous:
            need = trace.requirement
        subject = spec.label(trace.response) if trace.response else trace.activity or "–"
        rows.append([need, subject, *outcome])
        previous = trace.requirement
    return Table(["Requirement", "Judged by", *whole.columns[2:]], rows, whole.caption)


TRACEABILITY = Section(
    title="Traceability",
    key="traceability",
    analyse=traces_of,
    show=_brief_matrix,
    tabulate=lambda _, traces: records(traces),
)
