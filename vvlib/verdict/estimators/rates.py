"""The difference or the ratio of two chances, or the chance of a wrong prediction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib.methods._rates import limits_of_ratio
from vvlib.methods.proportions import clopper_pearson, difference_limits
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin
from vvlib.verdict.population import Population, Replicates, any_passes


def rate_estimate(
    sim: Floats, n_sim: Floats, live: Floats, n_live: Floats, margin: Margin
) -> Estimate:
    """From exact limits for each side. The sizes are effective ones, and may be infinite."""

    def interval(level: Level) -> Interval:
        if not margin.ratio:
            return difference_limits(sim, n_sim, live, n_live, a=level)
        sides = ((p, *clopper_pearson(p, n, a=level)) for p, n in ((sim, n_sim), (live, n_live)))
        low, high = limits_of_ratio(*sides)
        return np.log(low), np.log(high)

    with np.errstate(all="ignore"):
        value = np.log(sim / live) if margin.ratio else sim - live
    return Estimate(value=value, interval=interval, margin=margin, present=n_live > 0)


def disagreement_estimate(wrong: Floats, n: Floats, margin: Margin) -> Estimate:
    def interval(level: Level) -> Interval:
        return clopper_pearson(wrong, n, a=level)

    return Estimate(value=wrong, interval=interval, margin=margin, present=n > 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class RatePopulation(Population):
    sim_rate: Floats
    sim_size: Floats
    paired: bool
    """Whether wrong predictions are counted."""

    @property
    def replicates(self) -> int:
        return int(np.clip(15_000 / len(self.n), 40, 2000))

    @property
    def fault_signs(self) -> Floats:
        room = self.paired | self.margin.ratio | (self.sim_rate >= self.margin.high)
        return np.where(room, 1.0, -1.0)

    def can_be_off_by(self, truth: Floats) -> Mask:
        """A chance must stay from 0 to 1."""
        return np.abs(self.chance(truth) - 0.5) <= 0.5 + 1e-9

    def alternatives(self) -> Iterator[Population]:
        """A ratio can be off either way, unless that would take a chance above 1."""
        if self.margin.ratio and self.can_be_off_by(self.margin.low).all():
            yield self

    def chance(self, truth: Floats) -> Floats:
        """Of a live yes, or of a wrong prediction."""
        if self.paired:
            return np.abs(truth)
        return self.sim_rate / np.exp(truth) if self.margin.ratio else self.sim_rate - truth

    def estimate(self, sim: Floats, yeses: Floats, n: Floats) -> Estimate:
        n = np.broadcast_to(n, yeses.shape)
        if self.paired:
            return disagreement_estimate(yeses / np.maximum(n, 1), n, self.margin)
        return rate_estimate(sim, self.sim_size, yeses / np.maximum(n, 1), n, self.margin)

    def drawn_sim(
        self, rate: Floats, shape: tuple[int, ...], rng: np.random.Generator, *, keep: bool
    ) -> Floats:
        """What other runs would show; or `rate` itself, if it is exact or the runs are kept."""
        known = np.isinf(self.sim_size) | keep
        runs = np.where(known, 1, np.maximum(np.round(self.sim_size), 1)).astype(int)
        return np.where(known, rate, rng.binomial(runs, rate, shape) / runs)

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        chances = np.clip(self.chance(np.linspace(self.margin.low, self.margin.high, 101)), 0, 1)
        return any_passes([self.estimate(self.sim_rate, np.round(chances * n), n)], self.alpha)

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        before, shape = self.n * keep, (replicates, len(self.n))
        yeses = rng.binomial(np.round(added).astype(int), np.clip(self.chance(truth), 0, 1), shape)
        sim = self.drawn_sim(self.sim_rate, shape, rng, keep=keep)
        so_far = before * np.nan_to_num(self.chance(self.mean))
        return Replicates([self.estimate(sim, so_far + yeses, before + added)])
