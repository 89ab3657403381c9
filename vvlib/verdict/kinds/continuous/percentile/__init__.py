"""A number that is judged by its median, or by another percentile."""

from __future__ import annotations

from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Percentile
from vvlib.verdict.kinds.continuous.estimand import Estimand
from vvlib.verdict.kinds.continuous.percentile.risk import percentile_risk
from vvlib.verdict.kinds.continuous.percentile.sides import percentile_of, sides_of
from vvlib.verdict.kinds.continuous.percentile.verdicts import percentile_verdicts
from vvlib.verdict.kinds.kind import mean_criterion
from vvlib.verdict.kinds.risk_model import RiskModel
from vvlib.verdict.results import ConditionVerdict, Part, measure_of


class Percentiles(Estimand):
    def applies(self, response: Response) -> bool:
        return isinstance(response.statistic, Percentile)

    def criterion(self, response: Response) -> str:
        return mean_criterion(response, percentile_of(response).words)

    def claim(self, response: Response, name: str) -> str:
        return f"the {percentile_of(response).words} of {name}"

    def conditions(self, program: Program, name: str) -> list[ConditionVerdict]:
        return percentile_verdicts(program, name)

    def risk(self, program: Program, name: str) -> RiskModel:
        return percentile_risk(program, name)

    def further(self, program: Program, name: str) -> dict[str, Any]:
        response = program.spec.responses[name]
        return {
            "whole": Part(
                "", self.claim(response, program.spec.label(name)), measure_of(response), response
            )
        }

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        setting = sides_of(program, name).setting
        return setting.low, setting.high

    def run_noise(self, response: Response, runs: Floats) -> tuple[float, float]:
        share = percentile_of(response).share
        step = min(share, 1 - share) / 2
        low, middle, high = np.quantile(runs, [share - step, share, share + step])
        return abs(middle), (high - low) / (2 * step) * np.sqrt(share * (1 - share))
