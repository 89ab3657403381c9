"""Traceability, the register, the risks, the validation level and the nine steps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.activities import Entry
from vvlib.assessment.memo import Skipped
from vvlib.assessment.readiness import Step, Trace
from vvlib.assessment.results import Judgement
from vvlib.assessment.risk import Risk
from vvlib.assessment.validation_level import Level
from vvlib.phrases import RECOMMENDATIONS, count, listing, number, percent, shorten
from vvlib.program.loading import Program
from vvlib.views import plots
from vvlib.views.blocks import Block, Blocks, Bullets, Chart, Finding, Note, Table, Text
from vvlib.views.common import per_response
from vvlib.views.intended_use import all_criteria
from vvlib.views.variation import interval_bar

_AUTHORITIES = (
    *(
        "expert judgement",
        "first principles",
        "component lab tests",
        "integrated component lab tests",
    ),
    *("lab-scale system tests", "hardware or software in the loop", "prototype field tests"),
    *("live system tests", "operational data"),
)


def traceability(program: Program, traces: Sequence[Trace], *, planned: bool = False) -> Table:
    rows = []
    for trace in traces:
        criterion = f"{trace.activity} passes." if trace.activity else "–"
        if trace.response:
            criterion = f"{trace.response}: {' '.join(all_criteria(program, trace.response))}"
        found = [
            trace.evidence,
            RECOMMENDATIONS.get(trace.verdict, trace.verdict),
            " ".join(trace.limitations) or "None.",
        ]
        plan = (
            "Comparison with live results." if trace.response else trace.activity or trace.evidence
        )
        rows.append([trace.requirement, criterion, *([plan] if planned else found)])
    columns = ["Planned evidence"] if planned else ["Evidence", "Verdict", "Limitation"]
    return Table(
        ["Requirement", "Acceptability criterion", *columns], rows, "The traceability matrix."
    )


def activities(entries: Sequence[Entry]) -> Block:
    if not entries:
        return Note("No activity is registered, so nothing here shows that the code was verified.")
    rows = [
        [
            e.name,
            f"{e.kind} {e.purpose}",
            e.date or "–",
            e.outcome,
            " ".join(filter(None, [e.finding, e.attachment and f"See {e.attachment}."])) or "–",
        ]
        for e in entries
    ]
    charts = [
        interval_bar(
            (f["low"], f["high"]),
            f["limits"],
            f["estimate"],
            "mean score" if f["limits"][1] > 1 else "share of right answers",
            f"{e.name}: the result with its interval; the accepted range is shaded.",
            log=False,
        )
        for e in entries
        if "limits" in (f := e.figures)
    ]
    open_ = [e.name for e in entries if e.outcome != "passed"]
    text = f"{len(entries) - len(open_)} of {count(len(entries), 'activity', 'activities')} passed."
    text += f" Not passed: {listing(open_)}." if open_ else ""
    table = Table(
        ["Activity", "Kind", "Date", "Outcome", "Finding"], rows, "The register of V&V activities."
    )
    return Blocks(table, charts, Finding(text, "open" if open_ else "good"))


def three_risks(program: Program, risks: Mapping[str, Risk]) -> Table:
    rejecting, accepting = [], []
    for name, risk in risks.items():
        which = f" for {name}" * (len(risks) > 1)
        if risk.usable_if_perfect is None:
            rejecting.append(f"Not known{which}. {risk.reason}")
            accepting.append(f"Not known{which}.")
        else:
            rejecting.append(
                f"{percent(1 - risk.usable_if_perfect)}{which}. {risk.reason or ''}".strip()
            )
            one = percent((1 - program.spec.confidence) / 2)
            accepting.append(
                f"At most {percent(risk.usable_if_off)}{which}."
                if risk.attainable
                else f"It cannot pass everywhere{which}; in any one condition, about {one} at most."
            )
    rows = [
        [
            "Rejecting a good model",
            "A perfect simulation is not called usable everywhere.",
            " ".join(rejecting),
        ],
        [
            "Accepting a bad model",
            "One that is off by its tolerance is called usable.",
            " ".join(accepting),
        ],
        [
            "Asking the wrong question",
            "The responses, factors or tolerances do not capture the intended use.",
            "No statistic measures this. The authority must judge it from the criteria.",
        ],
    ]
    return Table(
        ["Risk", "What it means", "In this program"], rows, "The three risks of accreditation."
    )


def uncertainties(program: Program, judgement: Judgement) -> Blocks:
    spec, verdicts = program.spec, [condition.verdict for condition in judgement.conditions]
    statistical = [
        f"{name}: {count(r.n_live, 'live result')} and {count(r.n_sim, 'sim run')} leave "
        f"{count(r.counts['inconclusive'] - r.obstacles.total(), 'condition')} inconclusive for "
        "want of data."
        for name, r in judgement.responses.items()
    ]
    statistical += [
        f"{n}: the sensor adds {r.measurement_sd.words(r.unit)}."
        for n, r in spec.responses.items()
        if r.measurement_sd
    ]
    knowledge = [
        "Nothing is known beyond the factors' ranges, or of factors that the program does not name."
    ]
    knowledge += [f"No live result tests {count(verdicts.count('untested'), 'condition')}."] * (
        "untested" in verdicts
    )
    obstacles = [
        f"{name} is inconclusive in {count(n, 'condition')}, where {cause}."
        for name, r in judgement.responses.items()
        for cause, n in r.obstacles.items()
    ]
    knowledge += [
        f"{n} is pooled, so errors could cancel across it."
        for n in spec.operational
        if n not in spec.judged
    ]
    knowledge += [
        f"{n} is set only in the simulation; its true value is not known."
        for n in spec.factors
        if n not in spec.operational
    ]
    knowledge += [
        f"{r.name}: the referent is {_AUTHORITIES[r.authority - 1]}, not operational data."
        for r in spec.referent
        if r.authority < 9
    ]
    return Blocks(
        Text("More trials or runs would reduce it.", "Statistical uncertainty."),
        Bullets(statistical),
        Blocks(
            Text("More live trials alone would not remove them.", "Obstacles."), Bullets(obstacles)
        )
        if obstacles
        else None,
        Text("More of the same data would not reduce it.", "Knowledge uncertainty."),
        Bullets(knowledge),
    )


def referents(program: Program) -> Table:
    rows = [
        [r.name, str(r.authority), _AUTHORITIES[r.authority - 1]] for r in program.spec.referent
    ]
    return Table(
        ["Referent", "Authority", "Meaning"], rows, "What the simulation is compared with."
    )


def levels(program: Program, found: Mapping[str, Level]) -> Blocks:
    scored = {name: level for name, level in found.items() if level.score is not None}
    shown = list(scored.items())[:30]

    def draw(figure: Figure) -> None:
        ax, at = figure.subplots(), np.arange(len(shown))
        most = ax.barh(at, [level.authority or 0 for _, level in shown], 0.6, color="#dfe9f5")
        reached = ax.barh(at, [level.score or 0 for _, level in shown], 0.6, color=plots.SIM)
        ax.set_yticks(at, [shorten(name) for name, _ in shown])
        ax.set(xlim=(0, 9), xlabel="Model Validation Level", ylim=(len(shown) - 0.5, -0.5))
        plots.legend(figure, [(reached, "reached"), (most, "the referent's authority")])

    findings = [
        Finding(
            f"{level.score:.1f} of a possible {number(level.authority, digits=2)}. Fidelity is "
            f"{level.fidelity:.2f}, where a perfect "
            f"simulation would get {level.fidelity_ceiling:.2f} with these data, and coverage is "
            f"{level.coverage:.2f}. "
            f"It is limited most by {level.limited_by}. {level.advice}",
            lead=f"{name}:",
        )
        for name, level in scored.items()
    ]
    rest = {
        n: Skipped(f"{v.reason}"[0].lower() + f"{v.reason}"[1:])
        for n, v in found.items()
        if n not in scored
    }
    caption = (
        "The validation level: an estimate that has not been checked against the official tool."
    )
    return Blocks(
        Chart(draw, caption, size=(6, 1.05 + 0.3 * len(shown))) if shown else None,
        findings,
        per_response(program, rest, lambda *_: Blocks()) if rest else None,
    )


def checklist(steps: Sequence[Step]) -> Table:
    rows = [
        [f"{i}. {s.step}", "done" if s.done else "missing", s.note.replace("`", "")]
        for i, s in enumerate(steps, 1)
    ]
    return Table(["Step", "State", "Note"], rows, "The handbook's nine steps.")


def to_be_completed(gaps: Sequence[str]) -> Finding:
    if not gaps:
        return Finding("Every section of the four documents has its words.", "good")
    names = (gap.removeprefix("documents.").replace("_", " ") for gap in gaps)
    return Finding(f"{listing(names)}.", "open", "To be completed in the documents:")
