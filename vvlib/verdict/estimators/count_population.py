"""Replicates of a study of counts, which are negative binomial."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.verdict.equivalence import Estimate
from vvlib.verdict.estimators.counts import Events, count_estimates
from vvlib.verdict.estimators.draws import MOST_DRAWS
from vvlib.verdict.estimators.edges import Slope, drawn_slopes
from vvlib.verdict.estimators.means import Summary
from vvlib.verdict.estimators.pooling import Layout, Sums
from vvlib.verdict.population import Population, Replicates, any_passes

_MOST_EVENTS = 1e12


@dataclass(frozen=True, kw_only=True, eq=False)
class CountPopulation(Population):
    so_far: Summary
    """Its sums are of the live counts."""
    each: Floats
    """The exposure of one live result."""
    sim_rate: Floats
    sim_size: Floats
    sim_dispersion: Floats
    dispersion: Floats
    layout: Layout

    @property
    def replicates(self) -> int:
        return int(np.clip(6000 / len(self.n), 40, 2000))

    @property
    def fault_signs(self) -> Floats:
        return np.full(len(self.n), -1.0)

    def alternatives(self) -> Iterator[Population]:
        """A rate can be off either way, unless that would take it below zero."""
        if self.margin.ratio or (self.sim_rate >= self.margin.high).all():
            yield self

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        truths = np.linspace(self.margin.low, self.margin.high, 41)
        live = np.round(self._live_rate(truths) * self.each * n)
        n, none = np.broadcast_to(n, live.shape), np.zeros(live.shape)
        sums = Sums(n, live / np.maximum(n, 1), none, none)
        return any_passes(self._estimates(sums, self.sim_rate, lambda _: ()), self.alpha)

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        n, so_far = np.broadcast_to(np.round(added), (replicates, len(self.n))), self.so_far
        mean = np.broadcast_to(self._live_rate(truth) * self.each, n.shape)
        if keep:
            sums = so_far.sums + self._draw(n, mean, rng)
            return Replicates(self._estimates(sums, self.sim_rate, lambda _: so_far.slopes))
        clusters = self.layout.clusters * np.sqrt(so_far.cluster_variance)
        shared = rng.standard_normal((replicates, clusters.shape[1])) @ clusters.T
        sums = self._draw(n, self._live_rate(truth + shared) * self.each, rng)
        known = np.isinf(self.sim_size)
        size = np.where(known, 1, self.sim_size)
        drawn = rng.poisson(np.minimum(self.sim_rate * size, _MOST_EVENTS), n.shape) / size
        slopes = partial(drawn_slopes, so_far.slopes, rng=rng)
        return Replicates(self._estimates(sums, np.where(known, self.sim_rate, drawn), slopes))

    def _live_rate(self, truth: Floats) -> Floats:
        if self.margin.ratio:
            return self.sim_rate / np.exp(truth)
        return np.maximum(self.sim_rate - truth, 0)

    def _draw(self, n: Floats, mean: Floats, rng: np.random.Generator) -> Sums:
        """The first counts one by one, which give the scatter; and the rest as their total."""

        def counts(expected: Floats, excess: Floats) -> Floats:
            intensity = rng.gamma(expected / excess, excess)
            return rng.poisson(np.minimum(intensity, _MOST_EVENTS)).astype(float)

        excess = np.maximum(self.dispersion - 1, 1e-6)
        singly = np.minimum(n, max(MOST_DRAWS // n.size, 10))
        present = np.arange(singly.max()) < singly[..., None]
        first = counts(mean[..., None] * present, excess[:, None])
        total = first.sum(axis=2)
        squares = (first**2).sum(axis=2) - total**2 / np.maximum(singly, 1)
        squares *= np.maximum(n - 1, 0) / np.maximum(singly - 1, 1)
        total += counts(mean * (n - singly), excess)
        return Sums(n, total / np.maximum(n, 1), squares, np.zeros(n.shape))

    def _estimates(
        self, sums: Sums, sim_rate: Floats, slopes_for: Callable[[Sums], tuple[Slope, ...]]
    ) -> list[Estimate]:
        n, df = sums.n, np.maximum(sums.n - 1, 0)
        events = Events(
            n=n,
            df=df,
            exposure=n * self.each,
            live=np.round(n * sums.mean),
            variance=sums.squares * n / np.maximum(df, 1),
            sim_rate=sim_rate,
            sim_size=self.sim_size,
            sim_dispersion=self.sim_dispersion,
        )
        days = self.so_far.cluster_variance
        return count_estimates(
            events, slopes_for, days, self.layout, self.margin, self.alpha
        ).estimates
