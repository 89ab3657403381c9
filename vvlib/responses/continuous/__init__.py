"""A response that is a number."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vvlib.comparisons.choice import Choice, normal_enough, table_2
from vvlib.comparisons.joint import permutable
from vvlib.comparisons.sample import Sample, sample_of
from vvlib.comparisons.survival import ALLOW_FOR_CENSORING, for_censored
from vvlib.matched.differences import differences
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import means
from vvlib.phrases import number, percent
from vvlib.program.keys.program import Spec
from vvlib.program.keys.responses import Response
from vvlib.program.model import Program
from vvlib.responses.continuous.assumptions import number_warnings
from vvlib.responses.continuous.censored import CensoredLogMean, CensoredMean
from vvlib.responses.continuous.completion import completed, filled, is_fitted
from vvlib.responses.continuous.criteria import cases, spread
from vvlib.responses.continuous.estimand import Estimand, Mean
from vvlib.responses.continuous.log_mean import LogMean
from vvlib.responses.continuous.percentile import Percentiles
from vvlib.responses.continuous.share import Share
from vvlib.responses.continuous.verdicts import ruled_conditions
from vvlib.responses.kind import Departures
from vvlib.responses.risk_model import RiskModel
from vvlib.responses.scalar import ScalarKind
from vvlib.results.memo import Skipped, attempt, memo
from vvlib.results.verdicts import ResponseVerdicts

ESTIMANDS: tuple[Estimand, ...] = (
    Percentiles(),
    Share(),
    CensoredLogMean(),
    LogMean(),
    CensoredMean(),
    Mean(),
)
"""The first that applies to a response is what is judged of it."""


def estimand_of(response: Response) -> Estimand:
    return next(estimand for estimand in ESTIMANDS if estimand.applies(response))


@memo
def _sample(program: Program, name: str) -> Sample:
    whole = completed(program, name)

    def limits_at(condition: Ints) -> tuple[Floats, Floats]:
        low, high = estimand_of(program.spec.responses[name]).allowed_shift(whole, name)
        return low[condition], high[condition]

    return sample_of(whole, name, limits_at)


@memo
def _hotelling_holds(program: Program) -> bool:
    samples = (attempt(_sample, program, name) for name in program.continuous)
    return permutable(program) or all(isinstance(s, Skipped) or normal_enough(s) for s in samples)


class Continuous(ScalarKind):
    id = "continuous"
    noun = "a number"
    keys = frozenset(
        {"requirement", "censored", "individual", "grid_study", "input_sd", "scatter"}
        | {"measurement_sd", "measurement_bias", "resolution", "no_event", "statistic"}
    )

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        stated = [f"{estimand_of(response).criterion(response)}."]
        if spec.simulation.randomness != "none":
            low, high = map(number, response.spread)
            stated.append(f"Its runs scatter from {low} to {high} times as much as live results.")
        if one := response.individual:
            close = one.within.words(response.unit)
            stated.append(f"{percent(one.share)} of single cases are within {close}.")
        return stated

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        estimand = estimand_of(program.spec.responses[name])
        others = {"individual": cases(program, name), "spread": spread(program, name)}
        others |= estimand.further(program, name)
        return self.verdicts(program, name, estimand.conditions(program, name), **others)

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        response = program.spec.responses[name]
        return estimand_of(response).claim(response, program.spec.label(name))

    def value_warnings(self, program: Program, name: str) -> Iterable[str]:
        yield from estimand_of(program.spec.responses[name]).warnings(program, name)
        yield from number_warnings(program, name)

    def operating_characteristics(self, program: Program, name: str) -> RiskModel:
        return estimand_of(program.spec.responses[name]).risk(program, name)

    def sample(self, program: Program, name: str) -> Sample:
        return _sample(program, name)

    def recommend(self, program: Program, name: str) -> Choice:
        sample = _sample(program, name)
        if is_fitted(program, name):
            return for_censored(table_2(sample))
        exact = [n for n, evidence in program.continuous.items() if not evidence.has_bounds]
        several = name in exact and len(exact) > 1
        return table_2(sample, joint=_hotelling_holds(program) if several else None)

    def refusal(self, program: Program, name: str, method: str) -> str | None:
        if method not in ALLOW_FOR_CENSORING and is_fitted(program, name):
            return "some values are censored, and it cannot allow for that"
        return None

    def recommended_methods(self, program: Program, name: str) -> list[str]:
        through_emulator = ["emulation"] if len(program.scalars[name].unmatched) else []
        return super().recommended_methods(program, name) or through_emulator

    def departures(self, program: Program, name: str) -> Departures:
        scattered = super().departures(filled(program, name), name)
        if not program.scalars[name].has_bounds:
            return scattered
        matched, at = differences(completed(program, name), name), scattered.condition
        bias = means(matched.values, matched.live.condition)[1][at]
        shift = bias - means(scattered.differences[:, 0], at)[1][at]
        return replace(scattered, differences=scattered.differences + shift[:, None])

    def for_means(self, program: Program, name: str) -> Program:
        return completed(program, name)

    def variances(self, program: Program, name: str) -> tuple[Floats, float]:
        condition = differences(program, name).live.condition
        scatter = ruled_conditions(program, name).ruling.scatter[0, condition]
        live_variance = float(np.nan_to_num(scatter**2).mean()) if len(scatter) else 0.0
        return super().variances(program, name)[0], live_variance
