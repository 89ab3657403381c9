"""What the kinds share whose live results are a yes or a no."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.phrases import number, percent
from vvlib.methods._rates import Bounded
from vvlib.methods.proportions import clopper_pearson
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.verdict.kinds.rates.counts import Counts
from vvlib.verdict.kinds.rates.estimates import estimated_rates, rate_population
from vvlib.verdict.kinds.scalar import ScalarKind
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.population import Population
from vvlib.verdict.results import Measure, ResponseVerdicts
from vvlib.verdict.rows import Estimated


class RateKind(ScalarKind):
    keys = frozenset({"success", "failure", "rate"})
    takes_ratios = False

    @abstractmethod
    def counts(self, program: Program, name: str) -> Counts: ...

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        response = spec.responses[name]
        if response.ratio:
            if not self.takes_ratios:
                yield "predicted chances are judged by differences; remove `scale: log`."
            return
        stated = response.tolerance.limits.values() if response.tolerance else ()
        if any(max(-limits.low, limits.high) >= 1 for limits in stated):
            yield "the tolerance is a difference in probability, such as 0.15."

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        words = response.tolerance_words
        return [f"The simulated chance is within {words} of the live one."]

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        return [estimated_rates(program, name, self.counts(program, name))]

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        return f"the chance of {program.spec.label(name)}"

    def subject(self, name: str, result: ResponseVerdicts) -> str:
        return name if result.measure is Measure.DISAGREEMENT else f"the chance of {name}"

    def simulated_rate(self, program: Program, name: str, runs: Ints) -> Bounded:
        rate = program.scalars[name].x[runs].mean()
        low, high = clopper_pearson(rate, len(runs), a=(1 - program.spec.confidence) / 2)
        return float(rate), float(low), float(high)

    def value_warnings(self, program: Program, name: str) -> Iterator[str]:
        counts = self.counts(program, name)
        if counts.margin.ratio:
            return
        allowed = np.maximum(-counts.margin.low, counts.margin.high)
        label = program.spec.label(name)
        for limit in np.unique(allowed[counts.n_live > 0]):
            at = (allowed == limit) & (counts.n_live > 0)
            rate = np.average(counts.live_rate[at], weights=counts.n_live[at])
            if limit > rate:
                yield (
                    f"{label}: the tolerance, {number(100 * limit)} percentage points, exceeds "
                    f"the live rate of {percent(rate)}, so a simulation could be wrong by the "
                    "whole rate and pass. It is a difference between two chances, not a share of "
                    "one."
                )

    def population(self, program: Program, name: str) -> Population:
        return rate_population(program, name, self.counts(program, name))

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        counts = self.counts(program, name)
        at = np.searchsorted(counts.condition, np.arange(len(program.conditions)))
        if counts.margin.ratio:
            rate = counts.sim_rate
            return -(rate * np.expm1(-counts.margin.low))[at], -(
                rate * np.expm1(-counts.margin.high)
            )[at]
        return np.where(counts.margin.low < 0, counts.margin.low, -counts.margin.high)[
            at
        ], counts.margin.high[at]

    def variances(self, program: Program, name: str) -> tuple[Floats, float]:
        chance = differences(program, name).predicted
        return chance * (1 - chance), 0.0
