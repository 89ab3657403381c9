"""What is compared of a number: its mean, or another statistic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from vvlib._base.arrays import Floats
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.kinds.continuous.means import condition_means, estimated_means
from vvlib.verdict.kinds.continuous.population import mean_population
from vvlib.verdict.kinds.kind import mean_claim, mean_criterion
from vvlib.verdict.population import Population
from vvlib.verdict.rows import Estimated


class Estimand(ABC):
    @abstractmethod
    def applies(self, response: Response) -> bool: ...

    @abstractmethod
    def criterion(self, response: Response) -> str:
        """The acceptability criterion, as a sentence with no full stop."""

    @abstractmethod
    def claim(self, response: Response, name: str) -> str:
        """To follow "Use it for"."""

    @abstractmethod
    def estimated(self, program: Program, name: str) -> Estimated: ...

    def further(self, program: Program, name: str) -> dict[str, Any]:
        """Any other fields of `ResponseVerdicts`, such as `measure` and `limitations`."""
        return {}

    def warnings(self, program: Program, name: str) -> Iterable[str]:
        """Assumptions that only this estimate makes."""
        return ()

    @abstractmethod
    def population(self, program: Program, name: str) -> Population: ...

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        """In each condition, the shifts of all the values that use up the tolerance."""
        own = condition_means(program, name)
        return own.low, own.high

    def run_noise(self, response: Response, runs: Floats) -> tuple[float, float] | None:
        """What a percent is taken of, and the statistic's error times √runs. None for a mean."""
        return None


class Mean(Estimand):
    """The mean on the scale of the analysis, which on logs is the geometric mean."""

    def applies(self, response: Response) -> bool:
        return True

    def criterion(self, response: Response) -> str:
        return mean_criterion(response)

    def claim(self, response: Response, name: str) -> str:
        return mean_claim(response, name)

    def estimated(self, program: Program, name: str) -> Estimated:
        return estimated_means(program, name)

    def population(self, program: Program, name: str) -> Population:
        return mean_population(program, name)
