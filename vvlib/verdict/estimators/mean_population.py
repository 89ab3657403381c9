"""Replicates of a study of means."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._skew import lognormal_skewness
from vvlib.verdict.equivalence import Estimate
from vvlib.verdict.estimators.clusters import Crossing
from vvlib.verdict.estimators.criteria import Criteria
from vvlib.verdict.estimators.draws import MOST_DRAWS, drawn_sums, longer_tail, normal_noise, skewed
from vvlib.verdict.estimators.edges import drawn_slopes, slopes_of
from vvlib.verdict.estimators.means import Summary, mean_estimates, pooled_means
from vvlib.verdict.estimators.pooling import Layout, Sums, sums_of
from vvlib.verdict.estimators.student import MOST_RELATIVE_SD
from vvlib.verdict.estimators.whole_plots import PlannedPlots
from vvlib.verdict.population import Population, Replicates, any_passes

_CAUTION = 0.1
"""An alternative shape of the data is one that they leave this chance of being exceeded."""


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanPopulation(Population):
    so_far: Summary
    unit_condition: Ints
    """Of each independent result so far."""
    layout: Layout
    criteria: Criteria
    skewness: Floats
    """Of the differences."""
    level: Floats | None
    """The live means, where live values never cross zero."""
    rounding: Floats
    """The standard deviation of a rounding error that all of a condition's readings share."""
    noise_models: tuple[Floats, ...] = ()
    """The weights that the live results allow."""
    plots: PlannedPlots | None = None
    """Before there are results, the whole plots that they will come in."""

    @property
    def replicates(self) -> int:
        work = len(self.n) * self.layout.main_effects.terms * len(self.layout.weights)
        return int(np.clip(120_000 / work, 40, 2000))

    def estimates(self, summary: Summary, layout: Layout) -> list[Estimate]:
        means = pooled_means(summary, layout, self.alpha)
        return mean_estimates(means, summary, layout, self.margin, self.alpha)

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        middle, none = (self.margin.low + self.margin.high)[None] / 2, np.zeros((1, len(n)))
        summary = Summary(Sums(n[None], middle, none, none), (), self.so_far.cluster_variance)
        return any_passes(self.estimates(summary, self.layout), self.alpha)

    def alternatives(self) -> Iterator[Population]:
        df = max(self.n.sum() - self.layout.main_effects.terms, 2) if self.n.any() else 1e6
        less, more = np.sqrt(df / special.chdtri(df, [_CAUTION, 1 - _CAUTION]))
        sd, level, skewness = self.sd * less, self.level, self.skewness
        # One result from a long tail can inflate the scatter until nothing seems able to pass.
        passable = (self.margin.high - self.margin.low) * np.sqrt(np.maximum(self.n, 1)) / 6
        sd = np.where(np.abs(skewness) > 1, np.minimum(sd, passable), sd)
        if level is not None:
            seen = np.minimum(self.sd / np.maximum(np.abs(level), 1e-300), MOST_RELATIVE_SD)
            relative = np.minimum(np.sqrt(np.expm1(np.log1p(seen**2) * more**2)), MOST_RELATIVE_SD)
            level = np.sign(level) * sd / np.maximum(relative, 1e-12)
            skewness = longer_tail(skewness, -np.sign(level) * lognormal_skewness(relative))
        yield replace(self, sd=sd, level=level, skewness=skewness)
        for weight in self.noise_models if len(self.layout.weights) > 1 else ():
            variance = np.exp(np.log(self.sd**2 * weight).mean())
            yield replace(self, sd=np.sqrt(variance / weight))

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        noise = skewed(normal_noise(added, replicates, len(self.n), rng), self.skewness)
        n = np.broadcast_to(added, noise.shape[1:])
        sums = drawn_sums(noise, n, self.sd * (self.rounding == 0), self.skewness)
        layout = self._layout(truth)
        if keep:
            sums = self.so_far.sums + replace(sums, mean=sums.mean + truth)
            return Replicates(self.estimates(replace(self.so_far, sums=sums), layout))
        limited = self.criteria.unmet(noise, self.sd, truth, added, rng)
        if self.plots and added.any():
            return Replicates(self._in_plots(self.plots, added, truth, rng, replicates), limited)
        sums = replace(sums, mean=sums.mean + truth + self._shared(rng, replicates))
        slopes = drawn_slopes(self.so_far.slopes, sums, rng)
        summary = Summary(sums, slopes, self._cluster_variance(rng, replicates))
        return Replicates(self.estimates(summary, layout), limited)

    def _in_plots(
        self,
        plots: PlannedPlots,
        n: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
    ) -> list[Estimate]:
        """Each replicate estimates its plots' variance, as a real study would."""
        units, size = plots.with_counts(n), len(n)
        at = units.condition
        draws = min(replicates, max(40, MOST_DRAWS // len(at)))
        crossing = Crossing(units.plot, at, self.layout.main_effects.matrix)
        own = skewed(
            rng.standard_normal((draws, len(at))), self.skewness[at] / np.sqrt(units.trials)
        )
        shared = rng.standard_normal((draws, units.plot.max() + 1))[:, units.plot]
        noise = np.sqrt(plots.share) * shared + np.sqrt((1 - plots.share) / units.trials) * own
        values = self.sd[at] * noise + (truth + self._shared(rng, draws))[:, at]
        again = np.arange(replicates) % draws
        sums = sums_of(values, at, size)[again]
        slopes = drawn_slopes(self.so_far.slopes, sums, rng)
        summary = Summary(sums, slopes, crossing.variance(values.T)[again, None])
        layout = replace(self._layout(truth), clusters=crossing.loadings, cluster_df=crossing.df)
        barred = np.isin(np.arange(size), crossing.confounded)
        return [replace(one, barred=barred) for one in self.estimates(summary, layout)]

    def off_at_edge(self, rng: np.random.Generator) -> Iterator[Replicates]:
        at, size, axes = self.unit_condition, len(self.n), [s.axis for s in self.so_far.slopes]
        if not self.n.all():
            return
        replicates = int(np.clip(MOST_DRAWS / len(at), 20, self.replicates / 2))
        for axis, end in product(axes[:3], (0, 1)):
            low, high = axis.edges[:, at]
            ramp = np.maximum((2 * axis.position - low - high) / (high - low) * (2 * end - 1), 0)
            error = 2 * self.margin.high[at] * ramp * (axis.band[at] == end * axis.band.max())
            noise = skewed(rng.standard_normal((replicates, len(at))), self.skewness[at])
            values = error + self.sd[at] * noise + self._shared(rng, replicates)[:, at]
            days = self._cluster_variance(rng, replicates)
            sums = sums_of(values, at, size)
            summary = Summary(sums, slopes_of(axes, values, at), days)
            yield Replicates(self.estimates(summary, self._layout(np.zeros(size))))

    def _layout(self, truth: Floats) -> Layout:
        return replace(self.layout, predicted=None if self.level is None else self.level + truth)

    def _shared(self, rng: np.random.Generator, replicates: int) -> Floats:
        layout, shape = self.layout, (replicates, len(self.n))
        across = np.hstack([layout.across, layout.clusters * np.sqrt(self.so_far.cluster_variance)])
        shared = np.sqrt(layout.shared) * rng.standard_normal(shape)
        shared += rng.standard_normal((replicates, across.shape[1])) @ across.T
        return shared + self.rounding * np.sqrt(3) * rng.uniform(-1, 1, shape)

    def _cluster_variance(self, rng: np.random.Generator, replicates: int) -> Floats | float:
        df = self.layout.cluster_df
        if np.isinf(df):
            return 0.0
        return self.so_far.cluster_variance * rng.chisquare(df, (replicates, 1)) / df
