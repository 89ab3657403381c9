"""Tests on where each live result falls among its own runs (Fries; the handbook's appendix 2)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import starmap

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample, as_share, read_only
from vvlib.methods._groups import codes, members
from vvlib.methods._linear import column_basis
from vvlib.methods._results import Test
from vvlib.methods._shuffle import RESAMPLES, Points, Pool, least_p, p_of
from vvlib.methods.shape import ks_distances

__all__ = [
    "Combined",
    "Outliers",
    "RankHistogram",
    "combination",
    "combine_tails",
    "contour_tails",
    "emulation",
    "fisher_combined",
    "rank_histogram",
    "uniformity",
    "uniformity_of_tails",
]


@dataclass(frozen=True, kw_only=True)
class Combined(Test):
    """The least p-value of several tests, calibrated as one test.

    Attributes:
        statistic: That of the part with the least p-value.
        p_value: The chance of one as extreme from a perfect simulation.
        direction: That part's name. For Fisher's test, it is the simulation's likeliest fault.
        parts: Each part's own test, by name.
    """

    direction: str
    parts: Mapping[str, Test]


def _combined(statistics: Mapping[str, Floats]) -> Combined:
    own, overall = least_p(list(statistics.values()))
    parts = {
        name: Test(statistic=abs(float(values[0])), p_value=p)
        for (name, values), p in zip(statistics.items(), own, strict=True)
    }

    def standing(name: str) -> tuple[float, float]:
        values = statistics[name]
        return parts[name].p_value, (values.mean() - values[0]) / (values.std() or 1.0)

    least = min(parts, key=standing)
    return Combined(statistic=parts[least].statistic, p_value=overall, direction=least, parts=parts)


def _fisher(u: Floats, picks: np.ndarray) -> dict[str, Floats]:
    high, low, folded = (
        -2 * np.log(v)[picks].sum(axis=1) for v in (u, 1 - u, 2 * np.minimum(u, 1 - u))
    )
    return {"too high": high, "too low": low, "too narrow": folded, "too wide": -folded}


def fisher_combined(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Combined:
    """Fisher's combined test in four directions, on tails that cannot be zero.

    It repairs the test of Fries and the handbook's appendix 2.b, and asks whether the simulation is
    too high, too low, too narrow or too wide.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = fisher_combined(range(30), [26, 28, 31], rng=np.random.default_rng(1))
    >>> test.direction, test.p_value < 0.05
    ('too low', True)
    """
    pool = Pool.of(sim, live, points)
    return _combined(_fisher(pool.tails, pool.picks(rng, resamples)))


def combine_tails(tails: ArrayLike) -> Test:
    """Fisher's test as published: one direction, on tails taken as exact.

    Args:
        tails: Independent tail probabilities, one for each live result.

    >>> round(combine_tails([0.1289, 0.6702]).p_value, 3)
    0.298
    """
    u = _as_tails(tails)
    if not u.all():
        raise NotComputable("a tail is zero, so the published statistic is infinite")
    fisher = stats.combine_pvalues(u, method="fisher")
    return Test(statistic=float(fisher.statistic), p_value=float(fisher.pvalue))


def _as_tails(tails: ArrayLike) -> Floats:
    u = as_sample(tails, name="tails")
    if u.min() < 0 or u.max() > 1:
        raise InputError("tails must lie from 0 to 1")
    return u


def contour_tails(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Combined:
    """Fisher's test on contours of equal density, for results with two coordinates (Fries).

    The density is a kernel estimate from each point's runs and live results together.

    Args:
        sim: A row of two coordinates for each run.
        live: A row of two coordinates for each live result.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> rng = np.random.default_rng(1)
    >>> contour_tails(rng.normal(size=(50, 2)), [[4, 4], [-5, 3]], rng=rng).direction
    'too narrow or off centre'
    """
    x, y = np.asarray(sim, dtype=float), np.asarray(live, dtype=float)
    if x.ndim != 2 or y.ndim != 2 or {x.shape[1], y.shape[1]} != {2}:
        raise InputError("sim and live must each have two columns")
    both = np.vstack([x, y])
    as_sample(both.ravel(), name="sim and live")
    point = codes(np.concatenate(points)) if points else np.zeros(len(both), dtype=np.intp)
    remoteness = np.zeros(len(both))
    for at in members(point):
        if len(at) < 4:
            raise NotComputable("contours need at least three runs at every point")
        z = column_basis(both[at] - both[at].mean(axis=0)) * len(at) ** (1 / 2 + 1 / 6)
        remoteness[at] = -np.exp(-((z[:, None] - z) ** 2).sum(axis=2) / 2).sum(axis=1)
    pool = Pool.of(remoteness[: len(x)], remoteness[len(x) :], points)
    sums = _fisher(pool.tails, pool.picks(rng, resamples))
    return _combined({"too narrow or off centre": sums["too low"], "too wide": sums["too high"]})


def _uniformity(u: Floats) -> dict[str, Floats]:
    u, n = np.sort(u, axis=1), u.shape[1]
    i = np.arange(1, n + 1)
    above, below = (i / n - u).max(axis=1), (u - (i - 1) / n).max(axis=1)
    cramer = ((u - (2 * i - 1) / (2 * n)) ** 2).sum(axis=1) + 1 / (12 * n)
    return {
        "ks": np.maximum(above, below),
        "anderson_darling": -n - np.log(u * (1 - u[:, ::-1])) @ (2 * i - 1) / n,
        "cramer_von_mises": cramer,
        "kuiper": above + below,
        "watson": cramer - n * (u.mean(axis=1) - 0.5) ** 2,
        "c": np.abs(u - i / (n + 1)).max(axis=1),
    }


def uniformity(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Combined:
    """Six tests that the live results' tails are uniform (Fries), each by permutation.

    They are Kolmogorov–Smirnov, Anderson–Darling, Cramér–von Mises, Kuiper, Watson and C.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = uniformity(range(7), [7, 8, 9], rng=np.random.default_rng(1))
    >>> round(test.parts["ks"].statistic, 2), test.p_value < 0.05
    (0.75, True)
    """
    pool = Pool.of(sim, live, points)
    return _combined(_uniformity(pool.tails[pool.picks(rng, resamples)]))


def uniformity_of_tails(
    tails: ArrayLike, *, rng: np.random.Generator, resamples: int = RESAMPLES
) -> Combined:
    """The six tests of `uniformity` on tails that are known exactly, by Monte Carlo.

    Args:
        tails: Independent tail probabilities, one for each live result.
        rng: Draws the uniform samples.
        resamples: How many uniform samples to draw.

    >>> test = uniformity_of_tails([0.01, 0.02, 0.05], rng=np.random.default_rng(1))
    >>> round(test.parts["ks"].statistic, 2), test.p_value < 0.05
    (0.95, True)
    """
    u = _as_tails(tails)
    if u.min() == 0 or u.max() == 1:
        raise NotComputable("a tail of exactly 0 or 1 cannot come from a uniform distribution")
    return _combined(_uniformity(np.vstack([u, rng.random((resamples, len(u)))])))


def combination(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Combined:
    """The handbook's combination of a test of the mean, the scaled KS test and Fisher's.

    The least p-value is calibrated by permutation, in place of the handbook's multiplier.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = combination(range(30), [26, 28, 31], rng=np.random.default_rng(1))
    >>> list(test.parts)[:3], test.p_value < 0.05
    (['mean', 'ks', 'too high'], True)
    """
    pool = Pool.of(sim, live, points)
    picks = pool.picks(rng, resamples)
    mean = np.abs(pool.scaled[picks].mean(axis=1))
    return _combined({"mean": mean, "ks": ks_distances(pool, picks), **_fisher(pool.tails, picks)})


@dataclass(frozen=True, kw_only=True)
class RankHistogram(Test):
    """Where the live results rank among their runs.

    Attributes:
        statistic: Pearson's χ² of the ranks against a flat histogram, in three to ten bins.
        p_value: The chance of one as extreme from a perfect simulation.
        counts: By rank where every point has the same few runs, and otherwise in tenths. Ties are
            shared.
        coverage: The share of live results inside the central range of their runs.
        crps: The mean continuous ranked probability score, in the response's units. Less is better.
        crps_fair: The same, without the penalty for having few runs.
    """

    counts: tuple[float, ...]
    coverage: float
    crps: float
    crps_fair: float


def rank_histogram(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    confidence: float = 0.8,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> RankHistogram:
    """Talagrand's histogram, with the continuous ranked probability score.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        confidence: The share of the runs that their central range holds.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> rank_histogram([1, 2, 3], [0, 2.5, 4, 5], rng=np.random.default_rng(1)).counts
    (1.0, 0.0, 1.0, 2.0)
    """
    pool, a = Pool.of(sim, live, points), (1 - as_share(confidence, name="confidence")) / 2
    n, runs = pool.n_live, pool.sizes - pool.lives
    if runs.min() < 2:
        raise NotComputable("it needs at least two runs at every point")
    edges = np.linspace(0, 1, runs[0] + 2 if np.ptp(runs) == 0 and runs[0] <= 100 else 11)
    counts, inside, distance, width, fair = np.zeros(len(edges) - 1), 0, 0.0, 0.0, 0.0
    for at in members(pool.point):
        x, y = np.sort(pool.values[at[at >= n]]), pool.values[at[at < n]]
        m = len(x)
        start, end = np.searchsorted(x, y) / (m + 1), (np.searchsorted(x, y, "right") + 1) / (m + 1)
        counts += np.diff(np.clip((edges - start[:, None]) / (end - start)[:, None], 0, 1)).sum(
            axis=0
        )
        low, high = np.interp(np.array([a, 1 - a]) * (m - 1), np.arange(m), x)
        inside += int(((y >= low) & (y <= high)).sum())
        distance += np.abs(y[:, None] - x).mean(axis=1).sum()
        half_gaps = float(len(y) * (2 * np.arange(m) - m + 1) @ x)
        width, fair = width + half_gaps / m**2, fair + half_gaps / (m * (m - 1))
    bins = int(np.clip(n // 4, 3, 10))
    binned = (pool.tails * bins).astype(np.intp)
    expected = np.bincount(binned, (pool.lives / pool.sizes)[pool.point], bins)
    drawn = binned[pool.picks(rng, resamples)]
    statistics = sum(((drawn == b).sum(axis=1) - e) ** 2 / e for b, e in enumerate(expected) if e)
    return RankHistogram(
        statistic=float(np.asarray(statistics)[0]),
        p_value=p_of(np.asarray(statistics)),
        counts=tuple(np.round(counts, 9).tolist()),
        coverage=inside / n,
        crps=float((distance - width) / n),
        crps_fair=float((distance - fair) / n),
    )


@dataclass(frozen=True, kw_only=True)
class Outliers(Test):
    """The live results outside their prediction intervals.

    Attributes:
        statistic: How many there are.
        p_value: The chance of one as extreme from a perfect simulation.
        expected: How many a perfect simulation gives on average.
        below, above: How many lie on each side.
    """

    expected: float
    below: int
    above: int


def emulation(
    sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8, points: Points = None
) -> Outliers:
    """Count the live results outside order-statistic prediction intervals from their runs.

    This is the handbook's emulation and prediction. Results at a point share one interval, so the
    count is beta-binomial.

    Args:
        sim: The simulation's runs.
        live: The live results.
        confidence: The level of each prediction interval.
        points: Labels for the point of each run and of each live result. None puts all at one.

    >>> outside = emulation(range(1, 20), [0, 10, 25, 30])
    >>> outside.below, outside.above, round(outside.expected, 2)
    (1, 2, 0.8)
    """
    pool, a = Pool.of(sim, live, points), (1 - as_share(confidence, name="confidence")) / 2
    n, runs = pool.n_live, pool.sizes - pool.lives
    if runs.min() < 2:
        raise NotComputable("it needs at least two runs at every point")
    ordered, ends = pool.values[pool.order[pool.order >= n]], np.cumsum(runs)
    rank = np.maximum(1, (a * (runs + 1) + 1e-9).astype(np.intp))
    y, at = pool.values[:n], pool.point[:n]
    below = int((y < ordered[ends - runs + rank - 1][at]).sum())
    above = int((y > ordered[ends - rank][at]).sum())
    each = zip(
        pool.lives.tolist(), (2 * rank).tolist(), (runs + 1 - 2 * rank).tolist(), strict=True
    )
    chances = reduce(np.convolve, starmap(beta_binomial, each))
    return Outliers(
        statistic=below + above,
        p_value=float(min(1, chances[below + above :].sum())),
        expected=float(chances @ np.arange(len(chances))),
        below=below,
        above=above,
    )


@lru_cache(maxsize=256)
def beta_binomial(n: int, a: float, b: float) -> Floats:
    """The chance of each count from 0 to `n`. Most points of a study ask for the same one."""
    return read_only(stats.betabinom.pmf(np.arange(n + 1), n, a, b))
