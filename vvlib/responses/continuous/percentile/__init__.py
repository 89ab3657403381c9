"""A number that is judged by its median, or by another percentile."""

from __future__ import annotations

from vvlib.program.keys.responses import Response
from vvlib.program.keys.statistic import Percentile
from vvlib.program.model import Program
from vvlib.responses.continuous.estimand import Estimand
from vvlib.responses.continuous.percentile.risk import percentile_risk
from vvlib.responses.continuous.percentile.sides import percentile_of
from vvlib.responses.continuous.percentile.verdicts import percentile_verdicts
from vvlib.responses.kind import mean_criterion
from vvlib.responses.risk_model import RiskModel
from vvlib.results.verdicts import ConditionVerdict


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
