"""Each condition's mean difference and its error, alone and from a fit across the conditions.

Arrays have a row for each trial and a column for each condition.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.methods._groups import moments
from vvlib.methods._main_effects import MainEffects
from vvlib.methods._skew import lognormal_skewness

REPLICATE_WEIGHT = 0.25
"""How far a condition's variance is raised toward its replicates', where they scatter more."""
MOST_APART = 0.25
"""The largest share of the conditions that the fit may leave out as outliers."""
FLAT_ERROR = 1.2
"""A rounding error is flat, and so reaches its 90% point as a normal one of this variance does."""
SLIGHT_SKEW = 0.015
"""A smaller k moves the risk by about a point or less, so the plain t interval stands."""
SHAPE_SHOWS = 20
"""From these degrees of freedom on, a skewness within two standard errors of zero is chance."""
MOST_RELATIVE_SD = 1.5
"""Scatter beside a floor at zero implies no more skew than this much of it does."""
_TIE = 1e-6
_MOST_DF = 100


@dataclass(frozen=True, eq=False)
class Sums:
    """The count and mean of the independent differences, and their central powers summed."""

    n: Floats
    mean: Floats
    squares: Floats
    cubes: Floats

    def __getitem__(self, trial: int | Ints | None) -> Sums:
        return Sums(*(getattr(self, f.name)[trial] for f in fields(self)))

    def __add__(self, other: Sums) -> Sums:
        """Of both sets of differences together."""
        n = self.n + other.n
        ours, theirs = self.n / np.maximum(n, 1), other.n / np.maximum(n, 1)
        mean = np.nan_to_num(self.mean)
        step = np.nan_to_num(other.mean) - mean
        between = n * ours * theirs * step**2
        cubes = between * step * (ours - theirs)
        cubes += 3 * step * (ours * other.squares - theirs * self.squares)
        squares = self.squares + other.squares + between
        return Sums(n, mean + theirs * step, squares, self.cubes + other.cubes + cubes)


def sums_of(values: Floats, condition: Ints, size: int) -> Sums:
    """`values` has a row for each trial, and `condition` an entry for each column."""
    cell = (condition + size * np.arange(len(values))[:, None]).ravel()
    n, mean, squares = moments(values.ravel(), cell, len(values) * size)
    residual = values.ravel() - mean[cell]
    cubes = np.bincount(cell, residual * residual * residual, len(n)).astype(float)
    return Sums(*(part.reshape(-1, size) for part in (n, mean, squares, cubes)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """What is known of the conditions before the differences are seen."""

    main_effects: MainEffects
    weights: tuple[Floats, ...]
    """Patterns of noise, the likeliest first: the inverse of each condition's relative variance."""
    floor: Floats
    """The least scatter, from the resolution."""
    shared: Floats
    """The variance that each condition's mean owes to sim means shared within it."""
    across: Floats
    """Loadings on independent, standard errors that reach several conditions."""
    shared_df: Floats
    barred: Mask
    """Conditions that cannot be within, whatever their differences."""
    predicted: Floats | None = None
    """The sim means, where the live values never cross zero and so may be skewed away from it."""
    interpolate: bool = False


@dataclass(frozen=True, eq=False)
class Estimate:
    """On a long-tailed side, t grows by k(2t² + 1), where k is the estimate's skewness over 6."""

    value: Floats
    se: Floats
    df: Floats
    skew_below: Floats
    skew_above: Floats

    def where(self, chosen: Mask, other: Estimate) -> Estimate:
        names = (f.name for f in fields(self))
        return Estimate(*(np.where(chosen, getattr(self, n), getattr(other, n)) for n in names))

    def interval(self, alpha: float) -> tuple[Floats, Floats]:
        t = -special.stdtrit(self.df, alpha)
        below, above = (t + k * (2 * t**2 + 1) for k in (self.skew_below, self.skew_above))
        return self.value - below * self.se, self.value + above * self.se

    def tests(
        self, low: Floats, high: Floats, levels: tuple[float, float, float] | None = None
    ) -> tuple[Floats, Floats]:
        """The p-values of "inside both limits" and of "beyond one of them".

        `levels` are the least and the most at which the first is judged, and the level of the
        second. A p-value below its levels may then be given as 0, and one above them as 1.
        """

        def t(distance: Floats, k: Floats) -> Floats:
            """The t at which that end of the interval lies this far from the estimate."""
            rest = distance / self.se - k
            return np.asarray(2 * rest / (1 + np.sqrt(1 + 8 * k * np.maximum(rest, 0))))

        below, above = self.skew_below, self.skew_above
        inside = np.minimum(t(self.value - low, below), t(high - self.value, above))
        beyond = np.maximum(t(low - self.value, above), t(self.value - high, below))
        first, second = (levels[:2], levels[2:]) if levels else ((), ())
        return _tail(inside, self.df, first), _tail(beyond, self.df, second)


def _tail(t: Floats, df: Floats, levels: tuple[float, ...]) -> Floats:
    t, df = np.broadcast_arrays(t, np.where(df > 0, df, np.nan))
    if not levels:
        return np.asarray(special.stdtr(df, -t))
    # The t distribution is slow to compute, and its tail is never lighter than the normal's.
    least, most = min(levels), max(levels)
    known = ~(np.isnan(t) | np.isnan(df))
    p, near = np.where(known, 1.0, np.nan), known & (t >= -special.ndtri(most))
    t, df = t[near], df[near]
    unsure = t <= _critical(least)[np.minimum(df, _MOST_DF).astype(np.intp)]
    p[near] = special.stdtr(df, -t, out=np.zeros(len(t)), where=unsure)
    return p


@lru_cache(maxsize=32)
def _critical(level: float) -> Floats:
    """Of t, by whole degrees of freedom."""
    return np.r_[np.inf, -special.stdtrit(np.arange(1, _MOST_DF + 1), level)]


@dataclass(frozen=True, eq=False)
class Fit:
    value: Floats
    variance: Floats
    df: Floats
    others: Floats
    others_df: Floats
    """The scatter without each condition's own departure from the fit."""
    departure: Floats
    """The F statistic of each condition's own mean against the fit."""
    weight: Floats
    """Of each condition's mean; zero where it is not fitted."""

    def departs(self, level: Floats | float) -> Mask:
        """F test of each condition's departure. The trials share a few critical values."""
        of_trial, cases = pd.factorize((self.df + 1j * level).ravel(), use_na_sentinel=False)
        critical = special.stdtrit(cases.real - 1, cases.imag / 2) ** 2
        return np.asarray(self.departure > critical[of_trial, None])


def satterthwaite(one: Any, one_df: Any, other: Any, other_df: Any) -> tuple[Floats, Floats]:
    total = one + other
    df = 1 / ((one / total) ** 2 / one_df + (other / total) ** 2 / other_df)
    return np.sqrt(total), np.where(one_df > 0, df, np.nan)


def median_of(values: Floats, chosen: Mask) -> Floats:
    """Of each row's chosen values."""
    ordered = np.sort(np.where(chosen, values, np.inf), axis=1)
    size = np.maximum(chosen.sum(axis=1, keepdims=True), 1)
    middle = np.take_along_axis(ordered, np.hstack([(size - 1) // 2, size // 2]), axis=1)
    return np.asarray(middle.mean(axis=1, keepdims=True))


def noisier(sums: Sums, layout: Layout, weight: Floats, level: Floats) -> Mask:
    """F test of each condition's scatter against the others'."""
    df, tested = np.maximum(sums.n - 1, 0), sums.n > 0
    weighted = weight * sums.squares
    rest = weighted.sum(axis=1, keepdims=True) - weighted
    rest_df = df.sum(axis=1, keepdims=True) - df
    if ((rest_df == 0) & (df > 0)).any():
        # With no replicates elsewhere, the others' scatter is what the main effects leave.
        fit = _least_squares(sums, layout, weight, tested, tested)
        rest = np.where(rest_df == 0, fit.variance * fit.df - weighted, rest)
        rest_df = np.where(rest_df == 0, fit.df - df, rest_df)
    others = np.maximum(rest / rest_df, weight * layout.floor**2)
    ratio = weighted / df / others
    # The F distribution is slow to compute, and this far out its tail is no lighter than χ²'s.
    most = max(df.max(), 1)
    near = ratio > (special.chdtri(most, level.max()) / most if level.max() < 0.2 else 1)
    return special.fdtrc(df, rest_df, ratio, out=np.ones_like(ratio), where=near) < level


def deviance(sums: Sums, layout: Layout, weight: Floats) -> Floats:
    """Minus twice the restricted log-likelihood of a pattern of noise, less a constant."""
    tested = sums.n > 0
    fit = _least_squares(sums, layout, weight, tested, tested)
    variance = np.maximum(fit.variance, (weight * layout.floor**2).mean())
    scales = (sums.n * np.log(weight)).sum(axis=1, keepdims=True)
    return (
        fit.df * np.log(variance)
        - scales
        + layout.main_effects.weighted(fit.weight).log_information
    )


def robust_fit(
    sums: Sums, layout: Layout, weight: Floats, pool: Mask, level: Floats
) -> tuple[Fit, Mask]:
    """Refit without the conditions that disagree grossly, the worst first; and say which."""
    apart = np.zeros_like(pool)
    most = np.floor(MOST_APART * (sums.n > 0).sum(axis=1, keepdims=True))
    step, trials = 1 + pool.shape[1] // 100, np.arange(len(pool))
    fit = refit = _least_squares(sums, layout, weight, pool, pool)
    while True:
        room = np.minimum(most[trials] - apart[trials].sum(axis=1, keepdims=True), step)
        gross = refit.departs(level[trials]) & (room > 0)
        if not (at := gross.any(axis=1)).any():
            return fit, apart
        trials, gross = trials[at], gross[at]
        size = np.where(gross, refit.departure[at], 0)
        least = np.take_along_axis(np.sort(size, axis=1), -room[at].astype(np.intp), axis=1)
        # The fit cannot tell which of two tied conditions is at fault, as in a 2 × k design.
        apart[trials] |= gross & (size >= least * (1 - _TIE))
        kept = pool[trials] & ~apart[trials]
        refit = _least_squares(sums[trials], layout, weight, kept, pool[trials])
        for name, values in vars(refit).items():
            getattr(fit, name)[trials] = values


def _least_squares(sums: Sums, layout: Layout, weight: Floats, fitted: Mask, pool: Mask) -> Fit:
    """Main effects through the `fitted` means; the scatter also takes the replicates of `pool`."""
    n, mean = sums.n, sums.mean
    w = np.where(fitted, weight * n, 0.0)
    projection = layout.main_effects.weighted(w)
    value, leverage, rank = projection.fitted(mean), projection.leverage, projection.rank

    lack = w * (mean - value) ** 2
    total = (lack + np.where(pool, weight * sums.squares, 0.0)).sum(axis=1, keepdims=True)
    df = (fitted + np.where(pool, n - 1, 0)).sum(axis=1, keepdims=True) - rank
    free = 1 - w * leverage
    excess = np.where(fitted & (free > 1e-8), lack / free, np.nan)
    others = (total - excess) / (df - 1)
    departure = np.where(df > 1, excess / np.maximum(others, weight * layout.floor**2), np.nan)
    variance, external = np.where(df > 0, total / df, np.nan), ~np.isnan(departure)
    others, others_df = np.where(external, np.maximum(others, 0), variance), df - external
    value = np.where(projection.estimable, value, np.nan)
    return Fit(value, variance, df, others, others_df, departure, w)


def own_mean(
    sums: Sums, layout: Layout, weight: Floats, fit: Fit, own: Mask
) -> tuple[Estimate, Floats]:
    """The condition's mean, and one result's variance: borrowed, unless it stands on its `own`."""
    n = sums.n
    # The mean is tested against a scatter that it has not itself inflated.
    replicates, others = sums.squares / (n - 1), fit.others / weight
    borrowed = np.fmax(others, others + REPLICATE_WEIGHT * (replicates - others))
    seen = np.where(own, replicates, borrowed)
    shared = layout.shared + (layout.across**2).sum(axis=1)
    noise = seen / n + _unseen_rounding(seen, layout)
    se, df = satterthwaite(noise, np.where(own, n - 1, fit.others_df), shared, layout.shared_df)
    skewness = np.where(own, _skewness(sums, weight, axis=()), _skewness(sums, weight, axis=1))
    share = np.where(own, 1.0, n / n.sum(axis=1, keepdims=True))
    sides = _skew(skewness, sums.mean, seen, seen / n, se, share, layout)
    return Estimate(sums.mean, se, df, *sides), np.maximum(seen, layout.floor**2)


def fitted_mean(sums: Sums, layout: Layout, weight: Floats, fit: Fit) -> Estimate:
    projection = layout.main_effects.weighted(fit.weight)
    seen, noise = fit.variance / weight, fit.variance * projection.leverage
    shared = projection.variance(layout.shared, layout.across)
    # The fit mixes several sim means, so it has at least the fewest degrees of freedom among them.
    se, df = satterthwaite(
        noise + _unseen_rounding(seen, layout), fit.df, shared, layout.shared_df.min()
    )
    share = np.minimum(seen / noise / sums.n.sum(axis=1, keepdims=True), 1)
    sides = _skew(_skewness(sums, weight, axis=1), fit.value, seen, noise, se, share, layout)
    return Estimate(fit.value, se, df, *sides)


def _unseen_rounding(seen: Floats, layout: Layout) -> Floats:
    """Readings that repeat are all rounded the same way, so more of them do not shrink this."""
    return FLAT_ERROR * np.maximum(layout.floor**2 - seen, 0)


def _skewness(sums: Sums, weight: Floats, axis: int | tuple[()]) -> Floats:
    """Of the replicates about their own means: pooled over an axis, or for each condition."""
    n = np.maximum(sums.n, 1)
    cubes, thirds, squares, df = (
        part.sum(axis=axis, keepdims=True)
        for part in (weight**1.5 * sums.cubes, (n - 1) * (n - 2) / n, weight * sums.squares, n - 1)
    )
    variance = squares / df
    skewness = cubes / thirds / (variance * np.sqrt(variance))
    chance = (df >= SHAPE_SHOWS) & (skewness**2 * df < 2**2 * 6)
    return np.where(np.isfinite(skewness) & ~chance, skewness, 0.0)


def _skew(
    skewness: Floats,
    difference: Floats,
    seen: Floats,
    noise: Floats,
    se: Floats,
    share: Floats,
    layout: Layout,
) -> tuple[Floats, Floats]:
    """k below and above. A sample that missed the long tail has a wrong mean and a small scatter.

    It misleads only as far as the scatter comes from the same results as the mean: their `share`.
    """
    below, above = np.maximum(-skewness, 0), np.maximum(skewness, 0)
    if layout.predicted is not None:
        live = layout.predicted - difference
        implied = lognormal_skewness(np.minimum(np.sqrt(seen) / np.abs(live), MOST_RELATIVE_SD))
        # A long tail of high live values is one of low differences.
        below = np.fmax(below, implied * (live > 0))
        above = np.fmax(above, implied * (live < 0))
    scale = np.nan_to_num(share * noise**2 / np.sqrt(seen) / (se * se * se) / 6)
    below, above = below * scale, above * scale
    return below * (below > SLIGHT_SKEW), above * (above > SLIGHT_SKEW)
