"""How the recommendation could be wrong, and what is not known."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from vvlib._base.blocks import Blocks, Bullets, Table, Text
from vvlib._base.phrases import count, hedged, percent, sentence
from vvlib._base.states import Verdict
from vvlib.analyses.accreditation.validation_level import AUTHORITIES
from vvlib.analyses.risks.risk import Risk, risk_of
from vvlib.analyses.section import Section, table_section
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import Judgement, ResponseVerdicts


def three_risks(program: Program, risks: Mapping[str, Risk]) -> Table:
    rejecting, accepting = [], []
    for name, risk in risks.items():
        which = f" for {program.spec.label(name)}" * (len(risks) > 1)
        if risk.usable_if_perfect is None:
            rejecting.append(f"Not known{which}. {risk.reason}")
            accepting.append(f"Not known{which}.")
        else:
            fails = 1 - risk.usable_if_perfect
            often = percent(fails) if fails else "Almost never"
            rejecting.append(f"{often}{which}. {risk.reason or ''}".strip())
            one = percent((1 - program.spec.confidence) / 2)
            accepting.append(
                sentence(hedged("at most", risk.usable_if_off) + which)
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


def _short_of_data(result: ResponseVerdicts) -> int:
    open_ = {c for c, v in enumerate(result.whole_verdicts) if v == Verdict.INCONCLUSIVE}
    return len(open_ - {row.index for row in result.conditions if not row.wants_trials})


def uncertainties(program: Program, judgement: Judgement) -> Blocks:
    spec, verdicts = program.spec, [condition.verdict for condition in judgement.conditions]
    statistical = [
        f"{spec.label(name)}: the verdicts use {count(r.n_live, 'live result')} and "
        f"{count(r.n_sim, 'sim run')}, which leave "
        f"{count(n, 'condition') if (n := _short_of_data(r)) else 'no condition'} inconclusive "
        "for want of data."
        for name, r in judgement.responses.items()
    ]
    statistical += [
        f"{spec.label(name)}: the sensor adds {r.measurement_sd.words(r.unit)}."
        for name, r in spec.responses.items()
        if r.measurement_sd
    ]
    knowledge = [
        "Nothing is known beyond the factors' ranges, or of factors that the program does not name."
    ]
    knowledge += [
        f"No live result tests {count(verdicts.count(Verdict.UNTESTED), 'condition')}."
    ] * (Verdict.UNTESTED in verdicts)
    obstacles = [
        f"{spec.label(name)} is inconclusive in {count(n, 'condition')}, where {cause}."
        for name, r in judgement.responses.items()
        for cause, n in r.obstacles.items()
    ]
    knowledge += [
        f"The verdicts pool {spec.label(name)}, so errors could cancel across it."
        for name in spec.operational
        if name not in spec.judged
    ]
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


def _tabulate(program: Program, judgement: Judgement) -> pd.DataFrame:
    lists = (block for block in uncertainties(program, judgement) if isinstance(block, Bullets))
    return pd.DataFrame({"uncertainty": [item for block in lists for item in block.items]})


THREE_RISKS = table_section(
    "Risks of accreditation",
    lambda program: three_risks(program, {n: risk_of(program, n) for n in program.spec.responses}),
)
UNCERTAINTIES = Section(
    title="Uncertainties", analyse=judge, show=uncertainties, tabulate=_tabulate
)
