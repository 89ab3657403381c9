"""What other statistics borrow from the mean: each condition's level, with its interval."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.methods._groups import members
from vvlib.methods.percentiles import weighted_percentiles
from vvlib.verdict.equivalence import Estimate, Interval, Level, choose, is_outside
from vvlib.verdict.estimators import pooling
from vvlib.verdict.estimators.means import PooledMeans, Summary, pooled_means
from vvlib.verdict.estimators.pooling import Layout, Sums
from vvlib.verdict.estimators.student import variance_limits

SCORES = np.linspace(-4.5, 4.5, 181)
"""The normal scores at which a distribution is tabulated."""
_MOST_LEVERAGE = 0.5
_SCATTER_SLACK = 1.5
"""The limits of a condition's own scatter are at this multiple of the level."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FromMean:
    """A statistic's difference: `gain` times that of the means, plus an `offset`."""

    gain: Floats | float = 1.0
    offset: Floats
    reach: Callable[[Level], Interval]
    """How far the offset's own interval reaches, down and up."""

    def value(self, mean: Floats) -> Floats:
        return self.gain * mean + self.offset

    def interval(self, mean: Floats, ends: Interval, level: Level) -> Interval:
        """The two errors add in squares."""
        (down, up), value = self.reach(level), self.value(mean)
        return (
            value - np.hypot(self.gain * (mean - ends[0]), down),
            value + np.hypot(self.gain * (ends[1] - mean), up),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Levels:
    means: PooledMeans
    lend: Mask
    noisy: Mask
    shrunk: Floats
    """How much less the results scatter about their fitted level than about the true one."""

    @property
    def can_borrow(self) -> Mask:
        return self.lend & (self.lend.sum(axis=1, keepdims=True) > 1) & ~self.noisy


def levels_of(
    summary: Summary, may_borrow: Mask, sd: Floats, layout: Layout, alpha: float
) -> Levels:
    """`summary` is of the differences from the runs' means, and `sd` is that of the runs."""
    sums = summary.sums
    sums = replace(sums, n=sums.n * may_borrow, squares=sums.squares * may_borrow)
    among = (sums.n > 0).sum(axis=1, keepdims=True)
    weight = np.where(may_borrow, sd, 1.0) ** -2.0
    means = pooled_means(replace(summary, sums=sums), layout, alpha)
    fitted = np.minimum(layout.main_effects.terms, among) / sums.n.sum(axis=1, keepdims=True)
    leverage = np.where(means.alone, 1 / sums.n, fitted)
    return Levels(
        means=means,
        lend=sums.n > 0,
        noisy=(sums.n > 0) & pooling.noisier(sums, layout, weight, alpha / np.maximum(among, 1)),
        shrunk=np.sqrt(1 - np.minimum(leverage, _MOST_LEVERAGE)),
    )


def own_scatter(
    live: Floats, n: Floats, levels: Levels, mean: Floats, sd: Floats
) -> Callable[[Level], Interval]:
    """The limits of each condition's live scatter over that of its runs, from its own results.

    A borrowed shape cannot show that one condition scatters otherwise, so its interval takes these
    in. `mean` and `sd` are those of the runs.
    """
    about = live - (mean - levels.means.value)[..., None]
    variance = np.nansum(about**2, axis=-1) / (~np.isnan(live)).sum(axis=-1) / levels.shrunk**2

    def limits(level: Level) -> Interval:
        low, high = variance_limits(n * levels.shrunk**2, _SCATTER_SLACK * level)
        return np.sqrt(variance * low) / sd, np.sqrt(variance * high) / sd

    return limits


def borrowing(own: Estimate, lent: Estimate, wanted: Mask, alpha: float) -> Estimate:
    """The `lent` estimate where it is `wanted`, and gives an interval.

    A condition's own results assume nothing, so where they put it outside they stand.
    """
    low, high = lent.ends(alpha)
    borrowed = wanted & (np.isfinite(low) | np.isfinite(high))
    borrowed &= ~is_outside(*own.ends(alpha), own.margin.low, own.margin.high)
    return replace(
        own,
        observed=own.value,
        value=np.where(borrowed, lent.value, own.value),
        interval=lambda level: choose(borrowed, lent.interval(level), own.interval(level)),
        borrowed=borrowed,
    )


def by_condition(values: Floats, weights: Floats, condition: Ints, size: int) -> Floats:
    """One replicate, with a sorted row for each condition, padded with NaN.

    Weighted values give way to as many evenly spaced percentiles of theirs.
    """
    groups = members(condition, size)
    table = np.full((1, size, max(1, *map(len, groups))), np.nan)
    for c, at in enumerate(groups):
        table[0, c, : len(at)] = np.sort(values[at])
        if (weights[at] != 1).any():
            places = np.arange(1, len(at) + 1) / (len(at) + 1)
            table[0, c, : len(at)] = weighted_percentiles(values[at], weights[at], places)
    return table


def sums_about(predicted: Floats, live: Floats, n: Floats) -> Sums:
    """From padded results, which stand for `n` independent ones."""
    held = np.maximum((~np.isnan(live)).sum(axis=-1), 1)
    mean = np.nansum(live, axis=-1) / held
    about = np.nan_to_num(mean[..., None] - live)
    squares, cubes = ((about**power).sum(axis=-1) * n / held for power in (2, 3))
    return Sums(n, predicted - mean, squares, cubes)


def at_scores(scores: Floats, shapes: Floats) -> Floats:
    """The values that have these normal scores. The second axis is that of the conditions."""
    return np.stack([np.interp(scores[:, c], SCORES, row) for c, row in enumerate(shapes)], axis=1)
