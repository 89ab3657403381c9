"""What the recommendation was judged against, how it could be wrong, and what is not known."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from vvlib._base.blocks import Blocks, Bullets, Table, Text
from vvlib._base.phrases import clause, count, hedged, listing, percent, sentence
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.risks.risk import OFF_AT_POINTS, Risk, risk_of
from vvlib.analyses.section import Section, table_section
from vvlib.analyses.validation_level import AUTHORITIES
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import Judgement, Measure, ResponseVerdicts


def _would(subject: str, outcome: str, chance: float) -> str:
    """A chance is simulated, so it is never said to be certain."""
    if 0 < chance < 1:
        return f"{subject} would {outcome} {percent(chance)} of the time."
    return f"{subject} would almost {'always' if chance else 'never'} {outcome}."


def _chances(judgement: Judgement, risks: Sequence[Risk]) -> Iterator[str]:
    """Those that bear on this recommendation: the worst of any one response."""
    seen = {v for result in judgement.responses.values() for v in result.whole_verdicts}
    if attainable := all(risk.attainable for risk in risks):
        passes = max(risk.usable_if_off or 0 for risk in risks)
        off = "With these trials, a simulation that is off by its tolerance"
        yield _would(off, "be called usable", passes)
    else:
        yield "These trials could not show even a perfect simulation to be usable everywhere."
    if Verdict.WITHIN in seen and judgement.recommendation != Recommendation.USABLE:
        passes = max(risk.within_if_off or 0 for risk in risks)
        yield _would("A condition that is off by the tolerance", "be called within", passes)
    if Verdict.OUTSIDE in seen:
        fails = max(risk.outside_if_perfect or 0 for risk in risks)
        yield _would("A perfect simulation", "have a condition called outside", fails)
    elif Verdict.INCONCLUSIVE in seen and attainable:
        passes = min(risk.usable_if_perfect or 0 for risk in risks)
        yield _would("A perfect simulation", "be called usable", passes)
    if any(result.measure is Measure.SHARE for result in judgement.responses.values()):
        yield OFF_AT_POINTS
    if len(risks) > 1:
        yield "Each figure is the worst for any one response."


def _dependence(program: Program, names: Iterable[str]) -> Iterator[str]:
    shown = {name: judge(program).responses[name].dependence for name in names}
    for words in dict.fromkeys(one.words for one in shown.values() if one):
        alike = (program.spec.label(n) for n, one in shown.items() if one and one.words == words)
        yield f"The intervals for {listing(alike, most=3)} allow for {words} being alike."


def risk_of_error(program: Program) -> Text:
    judgement = judge(program)
    risks = {name: risk_of(program, name) for name in judgement.responses}
    known = [risk for risk in risks.values() if risk.layout == "made"]
    said = [*_chances(judgement, known), *_dependence(program, risks)] if known else []
    if unknown := {name: risk for name, risk in risks.items() if risk.layout != "made"}:
        reason = next(iter(unknown.values())).reason or "no live result has been compared"
        whose = f" for {listing(map(program.spec.label, unknown), most=3)}" if known else ""
        said.append(f"It cannot be simulated{whose}: {clause(reason)}.")
    return Text(" ".join(said), "The risk that this is wrong.")


def three_risks(program: Program, risks: Mapping[str, Risk]) -> Table:
    rejecting, accepting = [], []
    for name, risk in risks.items():
        which = f" for {program.spec.label(name)}" if len(risks) > 1 else ""
        if risk.usable_if_perfect is None:
            rejecting.append(f"Not known{which}. {risk.reason}")
            accepting.append(f"Not known{which}.")
        else:
            fails = 1 - risk.usable_if_perfect
            often = percent(fails) if fails else "Almost never"
            rejecting.append(f"{often}{which}.")
            if risk.reason and risk.reason not in rejecting:
                rejecting.append(risk.reason)
            one = hedged("at most", risk.within_if_off)
            accepting.append(
                sentence(hedged("at most", risk.usable_if_off) + which)
                if risk.attainable
                else f"It cannot pass everywhere{which}; in any one condition, {one}."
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


def _short_of_data(result: ResponseVerdicts) -> int:
    open_ = {c for c, v in enumerate(result.whole_verdicts) if v == Verdict.INCONCLUSIVE}
    return len(open_ - {row.index for row in result.conditions if not row.wants_trials})


def uncertainties(program: Program, judgement: Judgement) -> Blocks:
    spec, verdicts = program.spec, [condition.verdict for condition in judgement.conditions]
    statistical = [
        f"{spec.label(name)}: {count(n, 'condition')} inconclusive for want of data."
        for name, result in judgement.responses.items()
        if (n := _short_of_data(result))
    ] or ["No condition is inconclusive for want of data."]
    statistical += [
        f"{spec.label(name)}: the sensor adds {r.measurement_sd.words(r.unit)}."
        for name, r in spec.responses.items()
        if r.measurement_sd
    ]
    knowledge = [
        "Nothing is known beyond the factors' ranges, or of factors that the program does not name."
    ]
    if Verdict.UNTESTED in verdicts:
        knowledge.append(
            f"No live result tests {count(verdicts.count(Verdict.UNTESTED), 'condition')}."
        )
    obstacles = [
        f"{spec.label(name)} is inconclusive in {count(n, 'condition')}, where {cause}."
        for name, r in judgement.responses.items()
        for cause, n in r.obstacles.items()
    ]
    if pooled := [spec.label(name) for name in spec.operational if name not in spec.judged]:
        knowledge.append(f"Errors could cancel across {listing(pooled)}, which the verdicts pool.")
    knowledge += [
        f"Only the simulation sets {spec.label(name)}; its true value is not known."
        for name in spec.factors
        if name not in spec.operational
    ]
    knowledge += [
        f"{r.name}: the referent is {AUTHORITIES[r.authority - 1]}, not operational data."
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


def _tabulate_doubts(program: Program, judgement: Judgement) -> pd.DataFrame:
    lists = (block for block in uncertainties(program, judgement) if isinstance(block, Bullets))
    return pd.DataFrame({"uncertainty": [item for block in lists for item in block.items]})


THREE_RISKS = table_section(
    "Risks of accreditation",
    lambda program: three_risks(program, {n: risk_of(program, n) for n in program.spec.responses}),
)
UNCERTAINTIES = Section(
    title="Uncertainties", analyse=judge, show=uncertainties, tabulate=_tabulate_doubts
)
