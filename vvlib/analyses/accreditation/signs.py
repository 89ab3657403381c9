"""Strong signs of a fault in responses whose verdicts are still open: found, and then worded."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from vvlib._base.blocks import Blocks, DoesNotApply, Finding
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, p_value
from vvlib._base.states import Verdict
from vvlib.analyses.comparisons.applied import methods_of
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.diagnosis import Diagnosis, diagnosis_of, error_words
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge
from vvlib.verdict.places import where
from vvlib.verdict.results import ConditionVerdict, Measure, Part, ResponseVerdicts
from vvlib.verdict.statements.sizes import how_far, parts_of, too_high

STRONG = 0.01
"""A sign has a p-value below this, after Bonferroni's correction for the responses."""
FAR = 2
"""Or its estimate lies this many times as far out as the tolerance's limit."""


@dataclass(frozen=True)
class MethodRejects:
    method: str
    p_value: float


@dataclass(frozen=True)
class MeanIsOff:
    error: float
    p_value: float


@dataclass(frozen=True)
class LevelIsOff:
    factor: str
    level: Any
    error: float
    p_value: float


@dataclass(frozen=True)
class RanksAreOff:
    p_value: float


@dataclass(frozen=True)
class FarEstimates:
    part: Part
    rows: list[ConditionVerdict]


Sign = MethodRejects | MeanIsOff | LevelIsOff | RanksAreOff | FarEstimates


def strongest_signs(program: Program) -> dict[str, Sign]:
    """At most one for each response that has an open condition, and none shown to be outside."""
    responses, signs = judge(program).responses, {}
    for name, result in responses.items():
        if result.counts[Verdict.INCONCLUSIVE] and not result.counts[Verdict.OUTSIDE]:
            tested = _tested(program, name, STRONG / len(responses))
            if sign := next(tested, None) or next(_far(program, name, result), None):
                signs[name] = sign
    return signs


def _tested(program: Program, name: str, alpha: float) -> Iterator[Sign]:
    if name not in program.averaged:
        for id_, entry in methods_of(program, name).items():
            if (p := entry.get("p_value")) is not None and p < alpha:
                yield MethodRejects(id_, p)
    elif not isinstance(diagnosis := attempt(diagnosis_of, program, name), Skipped):
        yield from _diagnosed(diagnosis, alpha)


def _diagnosed(diagnosis: Diagnosis, alpha: float) -> Iterator[Sign]:
    if (centre := diagnosis.centre) and centre[1] < alpha and diagnosis.mean_matters:
        yield MeanIsOff(diagnosis.mean, centre[1])
    for factor in diagnosis.linked:
        errors, p = diagnosis.by_level[factor], diagnosis.factor_p_values[factor]
        worst = max(errors, key=lambda at: (diagnosis.level_matters(factor, at), abs(errors[at])))
        if p * len(diagnosis.factor_p_values) < alpha and diagnosis.level_matters(factor, worst):
            yield LevelIsOff(factor, worst, errors[worst], p)
    ranks = diagnosis.tests.get("fisher_combined")
    if ranks and ranks["p_value"] < alpha:
        yield RanksAreOff(ranks["p_value"])


def _is_far(row: ConditionVerdict) -> bool:
    if row.verdict != Verdict.INCONCLUSIVE or row.difference is None or row.limits is None:
        return False
    middle, half = sum(row.limits) / 2, (row.limits[1] - row.limits[0]) / 2
    return row.only_end is None and abs(row.difference - middle) > FAR * half


def _far(program: Program, name: str, result: ResponseVerdicts) -> Iterator[Sign]:
    for part, every in parts_of(program, name, result):
        rows = [row for row in every if _is_far(row)]
        if rows := [row for row in rows if too_high(row) == too_high(rows[0])]:
            yield FarEstimates(part, rows)


def _words(program: Program, name: str, sign: Sign) -> str:
    spec = program.spec
    response, label = spec.responses[name], spec.label(name)
    match sign:
        case MethodRejects(method, p):
            return (
                f"The simulated {label} differs from the live results by more than chance "
                f"({COMPARISONS[method].title}, {p_value(p)}), though perhaps not by the tolerance."
            )
        case MeanIsOff(error, p):
            return (
                f"On average {label} is {error_words(response, error)}, which is beyond the "
                f"tolerance and more than chance ({p_value(p)})."
            )
        case LevelIsOff(factor, level, error, p):
            return (
                f"The error in {label} depends on {spec.label(factor)} ({p_value(p)}). At "
                f"{spec.factors[factor].shown(level)} it is {error_words(response, error)}, "
                "which is beyond the tolerance."
            )
        case RanksAreOff(p):
            return (
                f"The live results of {label} do not fall among the runs as they should "
                f"({p_value(p)}), though the error may be inside the tolerance."
            )
        case FarEstimates(part, rows):
            size = how_far(part.keys, part.measure, rows, judge(program).responses[name].time_unit)
            noun = program.fields[name].noun if name in program.fields else "live result"
            far = (
                "short of what is needed"
                if part.measure is Measure.SHARE
                else "beyond the tolerance"
            )
            return (
                f"As estimated, {part.subject} {size} "
                f"{where(program.conditions, (row.index for row in rows))}. That is far {far}, "
                f"but rests on {count(sum(row.n_live for row in rows), noun)}."
            )


@memo
def signs_of(program: Program) -> list[str]:
    return [_words(program, name, sign) for name, sign in strongest_signs(program).items()]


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
