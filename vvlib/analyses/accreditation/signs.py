"""Strong signs of a fault in responses whose verdicts are still open."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from vvlib._base.blocks import Blocks, DoesNotApply, Finding
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, p_value
from vvlib._base.states import Verdict
from vvlib.analyses.comparison.diagnosis import Diagnosis, diagnosis_of, error_words
from vvlib.analyses.comparison.methods import methods_of
from vvlib.analyses.comparisons import COMPARISONS
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge
from vvlib.verdict.places import where
from vvlib.verdict.results import ConditionVerdict, ResponseVerdicts
from vvlib.verdict.statements.sizes import how_far, parts_of, too_high

STRONG = 0.01
"""A sign has a p-value below this, after Bonferroni's correction for the responses."""
FAR = 2
"""Or its estimate lies this many times as far out as the tolerance's limit."""


@memo
def signs_of(program: Program) -> list[str]:
    """At most one for each response that has an open condition, and none shown to be outside."""
    responses, signs = judge(program).responses, []
    for name, result in responses.items():
        if result.counts[Verdict.INCONCLUSIVE] and not result.counts[Verdict.OUTSIDE]:
            signs += [
                *_tested(program, name, STRONG / len(responses)),
                *_far(program, name, result),
            ][:1]
    return signs


def _tested(program: Program, name: str, level: float) -> Iterator[str]:
    label = program.spec.label(name)
    if name not in program.averaged:
        for id_, entry in methods_of(program, name).items():
            if (p := entry.get("p_value")) is not None and p < level:
                yield (
                    f"The simulated {label} differs from the live results by more than chance "
                    f"({COMPARISONS[id_].title}, {p_value(p)}), though perhaps not by the "
                    "tolerance."
                )
    elif not isinstance(diagnosis := attempt(diagnosis_of, program, name), Skipped):
        yield from _diagnosed(program, name, diagnosis, level)


def _diagnosed(program: Program, name: str, diagnosis: Diagnosis, level: float) -> Iterator[str]:
    spec = program.spec
    response, label = spec.responses[name], spec.label(name)
    if (centre := diagnosis.centre) and centre[1] < level and diagnosis.matters(diagnosis.mean):
        yield (
            f"On average {label} is {error_words(response, diagnosis.mean)}, which is beyond the "
            f"tolerance and more than chance ({p_value(centre[1])})."
        )
    for factor in diagnosis.linked:
        errors, p = diagnosis.by_level[factor], diagnosis.factor_p_values[factor]
        worst = max(errors, key=lambda at: (diagnosis.matters(errors[at]), abs(errors[at])))
        if p * len(diagnosis.factor_p_values) < level and diagnosis.matters(errors[worst]):
            yield (
                f"The error in {label} depends on {spec.label(factor)} ({p_value(p)}). At "
                f"{spec.factors[factor].shown(worst)} it is {error_words(response, errors[worst])}"
                ", which is beyond the tolerance."
            )
    ranks = diagnosis.tests.get("fisher_combined")
    if ranks and ranks["p_value"] < level:
        yield (
            f"The live results of {label} do not fall among the runs as they should "
            f"({p_value(ranks['p_value'])}), though the error may be inside the tolerance."
        )


def _is_far(row: ConditionVerdict) -> bool:
    if row.verdict != Verdict.INCONCLUSIVE or row.difference is None or row.limits is None:
        return False
    middle, half = sum(row.limits) / 2, (row.limits[1] - row.limits[0]) / 2
    return row.only_end is None and abs(row.difference - middle) > FAR * half


def _far(program: Program, name: str, result: ResponseVerdicts) -> Iterator[str]:
    for part, every in parts_of(program, name, result):
        rows = [row for row in every if _is_far(row)]
        if rows := [row for row in rows if too_high(row) == too_high(rows[0])]:
            size = how_far(part.keys, part.measure, rows, result.time_unit)
            yield (
                f"As estimated, {part.subject} {size} "
                f"{where(program.conditions, (row.index for row in rows))}. That is far beyond the "
                f"tolerance, but rests on {count(sum(row.n_live for row in rows), 'live result')}."
            )


def sign_findings(program: Program) -> Blocks:
    return Blocks(Finding(sign, "bad", "A sign of a fault.") for sign in signs_of(program))


SIGNS = Section(
    title="Signs of a fault",
    key="signs",
    analyse=signs_of,
    show=lambda program, signs: (
        sign_findings(program) if signs else DoesNotApply.because("no open verdict shows one")
    ),
    tabulate=lambda _, signs: pd.DataFrame({"sign": list(signs)}),
)
