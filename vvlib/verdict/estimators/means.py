"""The interval for each condition's mean difference. docs/verdicts.md states it in words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin, choose, hull
from vvlib.verdict.estimators import pooling
from vvlib.verdict.estimators.edges import Slope, at_edges
from vvlib.verdict.estimators.pooling import Layout, Sums
from vvlib.verdict.estimators.student import Student, t_critical

ENOUGH_ALONE = 20
"""With this many independent results, a condition is judged on its own."""
NOISY_LEVEL = 0.75
"""The share of alpha spent on finding noisy conditions. One found by chance can seldom pass."""
OWN_SLACK = 2
"""Beside the fit's interval, that of a condition's own mean is at this multiple of the level."""
THIN = 0.5
"""A condition with less than this share of the median weight gets no such slack."""
REJECTED = 4
"""The excess of REML deviance at which the data rule out a noise model."""


@dataclass(frozen=True, eq=False)
class Summary:
    """All that the estimate needs of the independent differences."""

    sums: Sums
    slopes: tuple[Slope, ...] = ()
    cluster_variance: Floats | float = 0.0
    """Of clusters that cross conditions. It may be a column, with one for each replicate."""


@dataclass(frozen=True, kw_only=True, eq=False)
class _UnderModel:
    """The conditions under one noise model."""

    plausible: Mask
    """For each replicate."""
    own: Student
    fitted: Student
    scatter: Floats
    noisy: Mask
    alone: Mask
    borrows: Mask
    thin: Mask
    tested: Mask

    def interval(self, level: Level) -> Interval:
        if not self.borrows.any():
            return self.own.interval(level)
        t = t_critical(self.own.df, OWN_SLACK * level)
        if (in_full := self.tested & (self.thin | ~self.borrows)).any():
            t = np.where(in_full, t_critical(self.own.df, level), t)
        own, fitted = self.own.reaching(t), self.fitted.interval(level)
        return choose(self.borrows, choose(self.tested, hull(own, fitted), fitted), own)


@dataclass(frozen=True, kw_only=True, eq=False)
class PooledMeans:
    """Its arrays are those of the first noise model that the data allow."""

    value: Floats
    scatter: Floats
    """The standard deviation of one independent result."""
    noisy: Mask
    alone: Mask
    """Where the condition has its own scatter too."""
    borrows: Mask
    """Where `value` is that of the fit."""
    present: Mask
    plausible: Mask
    """For each noise model, a column of the replicates that allow it."""
    models: tuple[_UnderModel, ...]

    def _hull(self, intervals: list[Interval]) -> Interval:
        if len(intervals) == 1:
            return intervals[0]
        nothing, each = (np.inf, -np.inf), zip(self.models, intervals, strict=True)
        return hull(*(choose(model.plausible, ends, nothing) for model, ends in each))

    def interval(self, level: Level) -> Interval:
        return self._hull([model.interval(level) for model in self.models])

    def own_interval(self, level: Level) -> Interval:
        return self._hull([model.own.interval(level) for model in self.models])


def pooled_means(summary: Summary, layout: Layout, alpha: float) -> PooledMeans:
    given = summary.sums
    with np.errstate(all="ignore"):
        # Replicates far outnumber conditions, so arithmetic is quicker down the columns.
        parts = given.n, np.where(given.n > 0, given.mean, 0.0), given.squares, given.cubes
        sums = Sums(*map(np.asfortranarray, parts))
        plausible = np.ones((1, len(sums.n), 1), dtype=bool)
        if len(layout.weights) > 1:
            deviance = np.array([pooling.deviance(sums, layout, w) for w in layout.weights])
            plausible = ~(deviance - deviance.min(axis=0) > REJECTED)
        models = tuple(
            _under(weight, allowed, sums, summary.cluster_variance, layout, alpha)
            for weight, allowed in zip(layout.weights, plausible, strict=True)
            if allowed.any()
        )
    which = np.argmax([model.plausible for model in models], axis=0)

    def first(each: list[np.ndarray]) -> np.ndarray:
        return np.choose(which, each) if len(each) > 1 else each[0]

    value = first([np.where(m.borrows, m.fitted.value, m.own.value) for m in models])
    fitted = first([np.isfinite(m.fitted.value + m.fitted.se) for m in models])
    return PooledMeans(
        value=value,
        scatter=first([model.scatter for model in models]),
        noisy=first([model.noisy for model in models]),
        alone=first([model.alone for model in models]),
        borrows=first([model.borrows for model in models]),
        present=(sums.n > 0) | (layout.interpolate & fitted),
        plausible=plausible,
        models=models,
    )


def _under(
    weight: Floats,
    plausible: Mask,
    sums: Sums,
    cluster_variance: Floats | float,
    layout: Layout,
    alpha: float,
) -> _UnderModel:
    """`weight` is the inverse of each condition's relative variance."""
    n, tested = sums.n, sums.n > 0
    bonferroni = alpha / np.maximum(tested.sum(axis=1, keepdims=True), 1)
    noisy = pooling.noisier(sums, layout, weight, NOISY_LEVEL * bonferroni / layout.responses)
    alone = noisy | (n >= ENOUGH_ALONE)
    fit, apart = pooling.robust_fit(sums, layout, weight, tested & ~noisy, bonferroni)
    own, variance = pooling.own_mean(sums, layout, weight, fit, alone, cluster_variance)
    return _UnderModel(
        plausible=plausible,
        own=own,
        fitted=pooling.fitted_mean(sums, layout, weight, fit, cluster_variance),
        scatter=np.sqrt(variance),
        noisy=noisy,
        alone=alone,
        borrows=~(alone | apart | fit.departs(OWN_SLACK * alpha)),
        thin=n * weight < THIN * pooling.median_of(n * weight, tested),
        tested=tested,
    )


def mean_estimates(
    means: PooledMeans, summary: Summary, layout: Layout, margin: Margin, alpha: float
) -> list[Estimate]:
    sums = summary.sums
    estimate = Estimate(
        value=means.value,
        observed=np.where(sums.n > 0, sums.mean, np.nan),
        interval=means.interval,
        margin=margin,
        present=means.present,
        borrowed=means.borrows,
    )
    slopes, level = summary.slopes, alpha / layout.responses
    return at_edges(estimate, sums.mean, means.own_interval, slopes, means.scatter, level)
