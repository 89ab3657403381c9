"""A number that is judged by its median, or by another percentile."""

from __future__ import annotations

from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Percentile
from vvlib.verdict.kinds.continuous.censored import refuse_ranges
from vvlib.verdict.kinds.continuous.estimand import Estimand
from vvlib.verdict.kinds.continuous.percentile.estimates import estimated_percentiles
from vvlib.verdict.kinds.continuous.percentile.population import percentile_population
from vvlib.verdict.kinds.continuous.percentile.sides import percentile_of, sides_of
from vvlib.verdict.kinds.kind import mean_criterion
from vvlib.verdict.population import Population
from vvlib.verdict.results import Part, measure_of
from vvlib.verdict.rows import Estimated


class Percentiles(Estimand):
    def applies(self, response: Response) -> bool:
        return isinstance(response.statistic, Percentile)

    def criterion(self, response: Response) -> str:
        return mean_criterion(response, percentile_of(response).words)

    def claim(self, response: Response, name: str) -> str:
        return f"the {percentile_of(response).words} of {name}"

    def estimated(self, program: Program, name: str) -> Estimated:
        return estimated_percentiles(program, name)

    def population(self, program: Program, name: str) -> Population:
        refuse_ranges(program, name, "a percentile")
        return percentile_population(program, name)

    def further(self, program: Program, name: str) -> dict[str, Any]:
        response = program.spec.responses[name]
        return {
            "whole": Part(
                "", self.claim(response, program.spec.label(name)), measure_of(response), response
            )
        }

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        margin = sides_of(program, name).setting.margin
        return margin.low, margin.high

    def run_noise(self, response: Response, runs: Floats) -> tuple[float, float]:
        share = percentile_of(response).share
        step = min(share, 1 - share) / 2
        low, middle, high = np.quantile(runs, [share - step, share, share + step])
        return abs(middle), (high - low) / (2 * step) * np.sqrt(share * (1 - share))
