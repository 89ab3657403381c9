"""Each condition's mean difference and its error, alone and from a fit across the conditions.

Arrays have a row for each replicate and a column for each condition.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.methods._groups import moments
from vvlib.methods._main_effects import MainEffects
from vvlib.verdict.estimators.student import (
    Student,
    implied_skewness,
    satterthwaite,
    skew_allowances,
    unseen_rounding,
)

MOST_APART = 0.25
"""The largest share of the conditions that the fit may leave out as outliers."""
SHAPE_SHOWS = 20
"""From these degrees of freedom on, a skewness within two standard errors of zero is chance."""
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class Sums:
    """The count and mean of the independent differences, and their central powers summed."""

    n: Floats
    mean: Floats
    squares: Floats
    cubes: Floats

    def __getitem__(self, replicate: int | Ints | None) -> Sums:
        return Sums(*(getattr(self, f.name)[replicate] for f in fields(self)))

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


def totals(values: Floats, group: Ints, size: int) -> Floats:
    """Of each row's values, by the group of their columns."""
    cell = (group + size * np.arange(len(values))[:, None]).ravel()
    return np.bincount(cell, values.ravel(), len(values) * size).reshape(-1, size).astype(float)


def sums_of(values: Floats, condition: Ints, size: int) -> Sums:
    """`values` has a row for each replicate, and `condition` an entry for each column."""
    cell = (condition + size * np.arange(len(values))[:, None]).ravel()
    n, mean, squares = moments(values.ravel(), cell, len(values) * size)
    residual = values.ravel() - mean[cell]
    cubes = np.bincount(cell, residual * residual * residual, len(n)).astype(float)
    return Sums(*(part.reshape(-1, size) for part in (n, mean, squares, cubes)))


def effective_sums(values: Floats, weights: Floats, condition: Ints, n: Floats) -> Sums:
    """Of one weighted or dependent sample, as those of its effective sizes `n`.

    Its scatter about its own mean falls short of the true one as that of `n` results would.
    """
    share = weights / np.bincount(condition, weights)[condition]
    mean = np.where(n > 0, np.bincount(condition, share * values, len(n)), np.nan)
    about = values - mean[condition]
    squares, cubes = (n * np.bincount(condition, share * about**k, len(n)) for k in (2, 3))
    return Sums(n, mean, squares, cubes)[None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """What is known of the conditions before the differences are seen."""

    main_effects: MainEffects
    weights: tuple[Floats, ...]
    """The noise models, the likeliest first: the inverse of each condition's relative variance."""
    floor: Floats
    """The least scatter, from the resolution."""
    shared: Floats
    """The variance that each condition's mean owes to sim means shared within it."""
    across: Floats
    """Loadings on independent, standard errors that reach several conditions."""
    shared_df: Floats
    """Of those two together."""
    clusters: Floats
    """Loadings on the errors of clusters that cross conditions, for a unit of their variance."""
    cluster_df: float = np.inf
    predicted: Floats | None = None
    """The sim means, where the live values never cross zero and so may be skewed away from it."""
    interpolate: bool = False
    responses: int = 1
    """Of the program. They share the levels of the tests for noise and for slopes."""

    def shared_error(self, cluster_variance: Floats | float) -> tuple[Floats, Floats]:
        """The variance that no number of results shrinks, and its degrees of freedom."""
        fixed = self.shared + (self.across**2).sum(axis=1)
        of_clusters = cluster_variance * (self.clusters**2).sum(axis=1)
        doubt = fixed**2 / self.shared_df + of_clusters**2 / self.cluster_df
        total = fixed + of_clusters
        return total, np.divide(total**2, doubt, out=np.full(total.shape, np.inf), where=doubt > 0)


def distinct_models(*weights: Floats | None) -> tuple[Floats, ...]:
    """Noise models whose variances agree within a factor of two need not both be tried."""
    kept: list[Floats] = []
    for weight in weights:
        if weight is not None and all(np.ptp(np.log(weight / w)) > np.log(2) for w in kept):
            kept.append(weight)
    return tuple(kept)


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
        """F test of each condition's departure. The replicates share a few critical values."""
        case, cases = pd.factorize((self.df + 1j * level).ravel(), use_na_sentinel=False)
        critical = special.stdtrit(cases.real - 1, cases.imag / 2) ** 2
        return np.asarray(self.departure > critical[case, None])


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
    """Minus twice the restricted log-likelihood of a noise model, less a constant."""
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
    step, replicates = 1 + pool.shape[1] // 100, np.arange(len(pool))
    fit = refit = _least_squares(sums, layout, weight, pool, pool)
    while True:
        room = np.minimum(most[replicates] - apart[replicates].sum(axis=1, keepdims=True), step)
        gross = refit.departs(level[replicates]) & (room > 0)
        if not (at := gross.any(axis=1)).any():
            return fit, apart
        replicates, gross = replicates[at], gross[at]
        size = np.where(gross, refit.departure[at], 0)
        least = np.take_along_axis(np.sort(size, axis=1), -room[at].astype(np.intp), axis=1)
        # The fit cannot tell which of two tied conditions is at fault, as in a 2 × k design.
        apart[replicates] |= gross & (size >= least * (1 - _TIE))
        kept = pool[replicates] & ~apart[replicates]
        refit = _least_squares(sums[replicates], layout, weight, kept, pool[replicates])
        for name, values in vars(refit).items():
            getattr(fit, name)[replicates] = values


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
    sums: Sums,
    layout: Layout,
    weight: Floats,
    fit: Fit,
    alone: Mask,
    cluster_variance: Floats | float,
) -> tuple[Student, Floats]:
    """The condition's mean, and one result's variance: borrowed, unless it stands `alone`."""
    n = sums.n
    # The mean is tested against a scatter that it has not itself inflated.
    seen = np.where(alone, sums.squares / (n - 1), fit.others / weight)
    noise = seen / n + unseen_rounding(seen, layout.floor**2)
    shared = layout.shared_error(cluster_variance)
    se, df = satterthwaite(noise, np.where(alone, n - 1, fit.others_df), *shared)
    skewness = _skewness(sums, weight, axis=1)
    if alone.any():
        skewness = np.where(alone, _skewness(sums, weight, axis=()), skewness)
    share = np.where(alone, 1.0, n / n.sum(axis=1, keepdims=True))
    sides = _skew(skewness, sums.mean, seen, seen / n, se, share, layout)
    return Student(sums.mean, se, df, *sides), np.maximum(seen, layout.floor**2)


def fitted_mean(
    sums: Sums, layout: Layout, weight: Floats, fit: Fit, cluster_variance: Floats | float
) -> Student:
    projection = layout.main_effects.weighted(fit.weight)
    seen, noise = fit.variance / weight, fit.variance * projection.leverage
    shared = projection.variance(layout.shared, layout.across)
    if layout.clusters.size:
        shared = shared + cluster_variance * projection.variance(0 * layout.shared, layout.clusters)
    # The fit mixes several sim means, so it has at least the fewest degrees of freedom among them.
    shared_df = layout.shared_error(cluster_variance)[1].min(axis=-1, keepdims=True)
    se, df = satterthwaite(
        noise + unseen_rounding(seen, layout.floor**2), fit.df, shared, shared_df
    )
    share = np.minimum(seen / noise / sums.n.sum(axis=1, keepdims=True), 1)
    sides = _skew(_skewness(sums, weight, axis=1), fit.value, seen, noise, se, share, layout)
    return Student(fit.value, se, df, *sides)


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
    """Skew misleads only as far as the scatter comes from the mean's own results: their `share`."""
    sd, predicted = np.sqrt(seen), layout.predicted
    implied = 0.0 if predicted is None else implied_skewness(sd, predicted - difference)
    return skew_allowances(skewness, implied, share * noise**2 / sd / (se * se * se))
