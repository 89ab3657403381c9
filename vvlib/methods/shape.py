"""Tests of spread, and of the whole distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.stats.weightstats import ttest_ind

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import as_sample, as_share, is_constant
from vvlib.methods._groups import members, moments
from vvlib.methods._results import Estimate, Test
from vvlib.methods._shuffle import RESAMPLES, Points, Pool, p_of

__all__ = ["KolmogorovSmirnov", "anderson_darling", "ks", "levene", "variance_f"]


def variance_f(
    sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8, points: Points = None
) -> Estimate:
    """The F test of sim variance over live variance, within points (Petty, 2014).

    It needs normal data; `levene` does not.

    Args:
        sim: The simulation's runs.
        live: The live results.
        confidence: The level of the interval, between 0 and 1.
        points: Labels for the point of each run and of each live result. None puts all at one.

    >>> test = variance_f([8, 10, 12], [9, 10, 11])
    >>> test.estimate, round(test.p_value, 3)
    (4.0, 0.4)
    """
    pool, a = Pool.of(sim, live, points), (1 - as_share(confidence, name="confidence")) / 2
    n = pool.n_live
    parts = [moments(pool.values[side], pool.point[side]) for side in (np.s_[n:], np.s_[:n])]
    sim_df, live_df = (float((count - 1).sum()) for count, _, _ in parts)
    if not (sim_df and live_df and min(squares.sum() for _, _, squares in parts) > 0):
        raise NotComputable("each side needs replicates that differ at the same point")
    f = float(parts[0][2].sum() / sim_df / (parts[1][2].sum() / live_df))
    return Estimate(
        statistic=f,
        p_value=float(2 * min(special.fdtr(sim_df, live_df, f), special.fdtrc(sim_df, live_df, f))),
        estimate=f,
        low=f / float(special.fdtri(sim_df, live_df, 1 - a)),
        high=f / float(special.fdtri(sim_df, live_df, a)),
    )


def levene(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    centre: Literal["median", "mean"] = "median",
    points: Points = None,
) -> Test:
    """Levene's test, by default about the median (Brown and Forsythe, 1974).

    Over several points, distances are from each point's pooled centre, in its pooled scale.

    Args:
        sim: The simulation's runs.
        live: The live results.
        centre: "median" or "mean": what distances are measured from.
        points: Labels for the point of each run and of each live result. None puts all at one.

    >>> test = levene([4, 7, 10, 13, 16], [8, 9, 10, 11, 12])
    >>> round(test.statistic, 2), round(test.p_value, 3)
    (4.11, 0.077)
    """
    as_sample(live, name="live", min_size=2)
    pool = Pool.of(sim, live, points)
    side = (np.arange(len(pool.values)) < pool.n_live).astype(np.intp)
    one = len(pool.sizes) == 1
    distance = (pool.values if one else pool.scaled).copy()
    for at in members(side if one else pool.point):
        distance[at] = np.abs(distance[at] - getattr(np, centre)(distance[at]))
    n, _, squares = moments(distance, side)
    if n.sum() < 3 or is_constant(distance) or squares.sum() <= 1e-24 * distance.max() ** 2:
        raise NotComputable("the distances from the centre do not vary")
    # For two groups F is t². SciPy's `f_oneway` can round an F of 0 below zero, and give no p.
    t, p_value, _ = ttest_ind(distance[: pool.n_live], distance[pool.n_live :], usevar="pooled")
    return Test(statistic=float(t**2), p_value=float(p_value))


@dataclass(frozen=True, kw_only=True)
class KolmogorovSmirnov(Test):
    """The Kolmogorov–Smirnov test of two samples.

    Attributes:
        statistic: The largest gap between the two distribution functions.
        p_value: The chance of one as extreme from a perfect simulation.
        parametric: The scaled live results against the normal distribution, calibrated by
            permutation.
    """

    parametric: Test


def _places(values: Floats, picks: Ints) -> tuple[Ints, Ints]:
    """Each picked value's place among the distinct values, sorted; and their counts."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.sort(place[picks], axis=1), counts


def ks_distances(pool: Pool, picks: Ints) -> Floats:
    place, counts = _places(pool.scaled, picks)
    total, n, through = len(pool.values), pool.n_live, np.cumsum(counts)
    k = np.arange(1, n + 1)
    gaps = np.maximum(
        total * k - n * through[place], n * (through - counts)[place] - total * (k - 1)
    )
    return np.asarray(gaps.max(axis=1) / (n * (total - n)))


def ks(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> KolmogorovSmirnov:
    """The two-sample Kolmogorov–Smirnov test (the handbook's appendix 2.a).

    Values are scaled by each point's pooled mean and sd. The p-value allows for ties, which SciPy's
    does not: it is exact for up to 5,000 values at one point, and otherwise by permutation.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> round(ks([0] * 10, [0, 1] * 5, rng=np.random.default_rng(1)).p_value, 4)
    0.0325
    """
    pool = Pool.of(sim, live, points)
    picks, n = pool.picks(rng, resamples), pool.n_live
    distances = ks_distances(pool, picks)
    exact = len(pool.sizes) == 1 and len(pool.values) <= 5000
    u = np.sort(special.ndtr(pool.scaled)[picks], axis=1)
    normal = np.abs(u - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n
    return KolmogorovSmirnov(
        statistic=float(distances[0]),
        p_value=_exact(pool, float(distances[0])) if exact else p_of(distances),
        parametric=Test(statistic=float(normal[0]), p_value=p_of(normal)),
    )


def _exact(pool: Pool, distance: float) -> float:
    """Walk up the sorted values, following the chance of each count of live ones so far."""
    total, n = len(pool.values), pool.n_live
    ends = set(np.cumsum(np.unique(pool.scaled, return_counts=True)[1]).tolist())
    k, limit = np.arange(n + 1), round(distance * n * (total - n))
    chance, reached = (k == 0).astype(float), 0.0
    for seen in range(1, total + 1):
        moved = chance * (n - k) / (total - seen + 1)
        chance -= moved
        chance[1:] += moved[:-1]
        if seen in ends:
            far = np.abs(total * k - n * seen) >= limit
            reached += chance[far].sum()
            chance[far] = 0
    return float(min(reached, 1.0))


def anderson_darling(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Test:
    """The midrank statistic of Scholz and Stephens (1987), with a p-value that is never clipped.

    Points with five or more live results each add their own statistics. Thinner ones are scaled and
    pooled. SciPy's `anderson_ksamp` has no strata, and a call of it for each permutation at each
    point would add seconds to a report.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = anderson_darling(range(10), range(8, 14), rng=np.random.default_rng(1))
    >>> round(test.statistic, 2), test.p_value < 0.05
    (5.38, True)
    """
    pool = Pool.of(sim, live, points)
    picks = pool.picks(rng, resamples)
    groups = members(pool.point) if pool.lives.min() >= 5 else [np.arange(len(pool.values))]
    statistics = np.zeros(len(picks))
    for at in groups:
        own = np.searchsorted(at, picks[:, at[at < pool.n_live]])
        statistics += _anderson_darling(*_places(pool.scaled[at], own))
    return Test(statistic=float(statistics[0]), p_value=p_of(np.round(statistics, 9)))


def _anderson_darling(place: Ints, counts: Ints) -> Floats:
    total, n = float(counts.sum()), place.shape[1]
    if len(counts) == 1:
        return np.zeros(len(place))
    middle = np.cumsum(counts) - counts / 2
    weight = counts / (middle * (total - middle) - total * counts / 4)

    def above(terms: Floats) -> Floats:
        return np.cumsum(terms[::-1])[::-1] - terms / 2

    # The sum over all values, expanded so that it costs only the number of live results.
    k = np.arange(n)
    tie_start = np.maximum.accumulate(np.where(np.diff(place, prepend=-1) > 0, k, 0), axis=1)
    squared = (2 * k + 1) * above(weight)[place] - (2 * (k - tie_start) + 1) * weight[place] / 4
    crossed = above(weight * middle)[place].sum(axis=1)
    sums = total**2 * squared.sum(axis=1) - 2 * total * n * crossed + n**2 * (weight @ middle**2)
    return np.asarray(sums * (total - 1) / total**2 * (1 / n + 1 / (total - n)))
