"""A response that is a number."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.phrases import percent
from vvlib.methods._groups import means as group_means
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.verdict.kinds.continuous.assumptions import number_warnings
from vvlib.verdict.kinds.continuous.censored import CensoredLogMean, CensoredMean
from vvlib.verdict.kinds.continuous.completion import completed, filled
from vvlib.verdict.kinds.continuous.criteria import cases, spread
from vvlib.verdict.kinds.continuous.estimand import Estimand, Mean
from vvlib.verdict.kinds.continuous.log_mean import LogMean
from vvlib.verdict.kinds.continuous.means import condition_means
from vvlib.verdict.kinds.continuous.percentile import Percentiles
from vvlib.verdict.kinds.continuous.share import Share
from vvlib.verdict.kinds.kind import Departures
from vvlib.verdict.kinds.piles import piled_numbers
from vvlib.verdict.kinds.scalar import ScalarKind
from vvlib.verdict.kinds.spread import spread_criterion
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.population import Population
from vvlib.verdict.results import ResponseVerdicts
from vvlib.verdict.rows import Estimated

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
        stated += spread_criterion(spec, name)
        if one := response.individual:
            close = one.within.applied(ratio=response.log).words(response.unit)
            stated.append(f"{percent(one.share)} of single cases are within {close}.")
        return stated

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        return [estimand_of(program.scalars[name].response).estimated(program, name)]

    def further(self, program: Program, name: str) -> dict[str, Any]:
        whole, in_conditions = spread(program, name)
        own = estimand_of(program.scalars[name].response).further(program, name)
        criteria = {"individual": cases(program, name), "spread": whole}
        held = (*own.get("limitations", ()), *in_conditions, *piled_numbers(program, name))
        return criteria | own | {"limitations": held}

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        response = program.spec.responses[name]
        return estimand_of(response).claim(response, program.spec.label(name))

    def value_warnings(self, program: Program, name: str) -> Iterable[str]:
        yield from estimand_of(program.scalars[name].response).warnings(program, name)
        yield from number_warnings(program, name)

    def population(self, program: Program, name: str) -> Population:
        return estimand_of(program.scalars[name].response).population(program, name)

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        estimand = estimand_of(program.scalars[name].response)
        return estimand.allowed_shift(completed(program, name), name)

    def departures(self, program: Program, name: str) -> Departures:
        scattered = super().departures(filled(program, name), name)
        if not program.scalars[name].has_censored:
            return scattered
        matched, at = differences(completed(program, name), name), scattered.condition
        bias = group_means(matched.values, matched.live.condition)[1][at]
        shift = bias - group_means(scattered.differences[:, 0], at)[1][at]
        return replace(scattered, differences=scattered.differences + shift[:, None])

    def for_means(self, program: Program, name: str) -> Program:
        return completed(program, name)

    def variances(self, program: Program, name: str) -> tuple[Floats, float]:
        condition = differences(program, name).live.condition
        scatter = condition_means(program, name).scatter[condition]
        live_variance = float(np.nan_to_num(scatter**2).mean()) if len(scatter) else 0.0
        return super().variances(program, name)[0], live_variance
