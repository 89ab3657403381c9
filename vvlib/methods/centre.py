"""Tests of the centre. A difference is always sim − live."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import as_pairs, as_sample, as_share, is_constant
from vvlib.methods._results import Estimate, Test
from vvlib.methods._shuffle import RESAMPLES, Points, Pool, p_of
from vvlib.methods._skew import lognormal_skewness, side_of_zero, skewness

__all__ = [
    "Empirical",
    "SingleValue",
    "Skewed",
    "empirical_median",
    "empirical_quartile",
    "paired_permutation",
    "paired_t",
    "permutation",
    "rank",
    "signed_rank",
    "single_value",
    "skewed_t",
    "t",
]


def _t_estimate(estimate: float, test: Sequence[float], interval: Sequence[float]) -> Estimate:
    (statistic, p_value, df), (low, high) = map(float, test), map(float, interval)
    return Estimate(
        statistic=statistic, p_value=p_value, estimate=float(estimate), low=low, high=high, df=df
    )


# statsmodels' t tests give SciPy's figures, without its warning where one sample is constant.
def _one_sample_t(values: Floats, confidence: float) -> Estimate:
    sample, alpha = DescrStatsW(values), 1 - as_share(confidence, name="confidence")
    return _t_estimate(values.mean(), sample.ttest_mean(), sample.tconfint_mean(alpha))


def _two_sample_t(
    x: Floats, y: Floats, confidence: float, variances: Literal["pooled", "unequal"]
) -> Estimate:
    samples, alpha = CompareMeans.from_data(x, y), 1 - as_share(confidence, name="confidence")
    return _t_estimate(
        x.mean() - y.mean(),
        samples.ttest_ind(usevar=variances),
        samples.tconfint_diff(alpha, usevar=variances),
    )


def t(sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8) -> Estimate:
    """Welch's (1947) test and interval for the difference of two independent samples' means.

    Args:
        sim: The simulation's runs.
        live: The live results.
        confidence: The level of the interval, between 0 and 1.

    >>> welch = t([11, 12, 13], [9, 10, 11], confidence=0.9)
    >>> welch.estimate, round(welch.low, 2), round(welch.high, 2)
    (2.0, 0.26, 3.74)
    """
    x, y = as_sample(sim, name="sim", min_size=2), as_sample(live, name="live", min_size=2)
    if is_constant(x) and is_constant(y):
        same = is_constant(np.array([x[0], y[0]]))
        raise NotComputable(
            f"the values are {'identical' if same else 'constant'}, with no variation"
        )
    return _two_sample_t(x, y, confidence, "unequal")


def _differences(sim: ArrayLike, live: ArrayLike) -> Floats:
    x, y = as_pairs(sim, live, min_size=2)
    # Rounded, so that differences which are equal as typed stay tied.
    scale = 10.0 ** np.ceil(np.log10(max(np.abs(x).max(), np.abs(y).max(), 1e-200)))
    d = np.round((x - y) / scale, 13) * scale
    if not d.any():
        raise NotComputable("the values are identical, with no variation")
    return d


def paired_t(sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8) -> Estimate:
    """The t test and interval on the differences of pairs (the handbook's appendix 1).

    Args:
        sim: The prediction for each live result.
        live: The live results, in the same order.
        confidence: The level of the interval, between 0 and 1.

    >>> test = paired_t([11, 13, 15], [10, 11, 12])
    >>> round(test.estimate, 3), round(test.p_value, 3), test.df
    (2.0, 0.074, 2.0)
    """
    d = _differences(sim, live)
    if is_constant(d):
        raise NotComputable("every difference is the same, with no variation")
    return _one_sample_t(d, confidence)


@dataclass(frozen=True, kw_only=True)
class Skewed(Test):
    """A paired t test with an allowance for skewness.

    Attributes:
        statistic: The t statistic, moved towards zero by the allowance.
        p_value: The chance of one as extreme from a perfect simulation.
        skewness: How much was allowed for.
        as_published: The plain paired t test.
    """

    skewness: float
    as_published: Estimate


def skewed_t(
    sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8, logs: bool = False
) -> Skewed:
    """The paired t test, allowing for as much skewness as could explain the gap.

    A small sample often misses a long tail, and then looks both biased and symmetric. So Johnson's
    (1978) correction is given 1.5 standard errors more skewness than the sample shows, or than
    log-normal scatter would have where the live values lie between the predictions and a floor at
    zero.

    Args:
        sim: The prediction for each live result.
        live: The live results, in the same order.
        confidence: The level of the plain test's interval.
        logs: Whether the values are logarithms, which have no floor at zero.

    >>> test = skewed_t([10] * 6, [2, 3, 4, 6, 9, 14])
    >>> round(test.as_published.p_value, 2), round(test.p_value, 2)
    (0.1, 0.4)
    """
    plain, (x, y) = paired_t(sim, live, confidence=confidence), as_pairs(sim, live)
    d, n, sign = x - y, len(x), np.sign(plain.statistic)
    allowed = max(0.0, -sign * skewness(d))
    if sign and not logs and side_of_zero(x, y) == sign:
        allowed = max(allowed, lognormal_skewness(np.sqrt(((d / x.mean()) ** 2).mean())))
    allowed += 1.5 * np.sqrt(6 / n)
    # Johnson's (1978) correction is t − a t² − a / 2. The logarithm agrees to that order, and
    # keeps rising with t.
    a = allowed / (3 * np.sqrt(n))
    size = max(0.0, np.log1p(2 * a * abs(plain.statistic)) / (2 * a) - a / 2)
    return Skewed(
        statistic=float(sign * size),
        p_value=float(2 * special.stdtr(n - 1, -size)),
        skewness=float(allowed),
        as_published=plain,
    )


def rank(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Test:
    """Wilcoxon's rank-sum test. The statistic counts pairs in which the sim run is the higher.

    At one point it follows R: exact below 50 values a side with no ties, and otherwise normal
    with a continuity correction. Over several it is van Elteren's test, by permutation.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = rank([4, 5, 6], [1, 2, 3], rng=np.random.default_rng(1))
    >>> test.statistic, round(test.p_value, 3)
    (9.0, 0.1)
    """
    pool = Pool.of(sim, live, points)
    n, u = pool.n_live, pool.tails
    if len(pool.sizes) == 1:
        x, y = pool.values[n:], pool.values[:n]
        exact = max(len(x), n) < 50 and len(np.unique(u)) == len(u)
        rank_sum = stats.mannwhitneyu(x, y, method="exact" if exact else "asymptotic")
        return Test(statistic=float(rank_sum.statistic), p_value=float(rank_sum.pvalue))
    higher = (pool.sizes[pool.point[:n]] * (1 - u[:n])).sum() - (pool.lives**2).sum() / 2
    sums = (u[pool.picks(rng, resamples)] - 0.5).sum(axis=1)
    return Test(statistic=float(higher), p_value=p_of(np.abs(sums)))


def signed_rank(sim: ArrayLike, live: ArrayLike) -> Test:
    """Wilcoxon's test for pairs, as R gives it: the statistic is the sum of positive ranks.

    Args:
        sim: The prediction for each live result.
        live: The live results, in the same order.

    >>> test = signed_rank([11, 12, 13, 14], [10, 10, 10, 10])
    >>> test.statistic, round(test.p_value, 3)
    (10.0, 0.125)
    """
    d = _differences(sim, live)
    ranks = stats.rankdata(np.abs(d[d != 0]))
    exact = len(d) < 50 and len(np.unique(ranks)) == len(d)
    wilcoxon = stats.wilcoxon(d, method="exact" if exact else "asymptotic", correction=True)
    return Test(statistic=float(ranks[d[d != 0] > 0].sum()), p_value=float(wilcoxon.pvalue))


def permutation(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Test:
    """The mean of (mean of its runs − live result), against labels permuted within points.

    It is Pitman's test, stratified. All permutations are summed at once; SciPy's has no strata.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = permutation([4, 5, 6], [1, 2, 3], rng=np.random.default_rng(1))
    >>> round(test.statistic, 3), round(test.p_value, 1)
    (3.0, 0.1)
    """
    pool = Pool.of(sim, live, points)
    mean = (np.bincount(pool.point, pool.values) / pool.sizes)[pool.point]
    stretch = (pool.sizes / (pool.sizes - pool.lives))[pool.point]
    means = ((mean - pool.values) * stretch)[pool.picks(rng, resamples)].mean(axis=1)
    size = np.abs(pool.values).max() or 1.0
    return Test(statistic=float(means[0]), p_value=p_of(np.abs(means) / size))


def paired_permutation(
    sim: ArrayLike, live: ArrayLike, *, rng: np.random.Generator, resamples: int = RESAMPLES
) -> Test:
    """Fisher's randomisation test: the mean difference of pairs, against random changes of sign.

    Args:
        sim: The prediction for each live result.
        live: The live results, in the same order.
        rng: Draws the signs.
        resamples: How many sets of signs to draw. If there are no more than that, all are used.

    >>> test = paired_permutation([11, 13, 15], [10, 11, 12], rng=np.random.default_rng(1))
    >>> round(test.statistic, 3), test.p_value > 0.2
    (2.0, True)
    """
    d = _differences(sim, live)
    flipped = stats.permutation_test(
        (d / np.abs(d).max(),),
        # Rounded, so that rounding error does not break a tie.
        lambda signed, axis: np.abs(signed.mean(axis=axis)).round(12),
        permutation_type="samples",
        alternative="greater",
        n_resamples=resamples,
        rng=rng,
    )
    return Test(statistic=float(d.mean()), p_value=float(flipped.pvalue))


@dataclass(frozen=True, kw_only=True)
class Empirical(Test):
    """Where a live quantile lies among the runs.

    Attributes:
        statistic: Its place among the pooled values, from 0 to 1.
        p_value: The chance of one as extreme from a perfect simulation.
        as_published: The handbook's raw tail share, which is not a p-value.
    """

    as_published: float


def _empirical(pool: Pool, shares: list[float], picks: np.ndarray) -> Empirical:
    places = np.quantile(pool.tails[picks], shares, axis=1)
    gaps = np.abs(places - np.array(shares)[:, None])
    live, sim = np.split(pool.scaled, [pool.n_live])
    raw = [min((sim <= q).mean(), (sim >= q).mean()) for q in np.quantile(live, shares)]
    return Empirical(
        statistic=float(places[gaps[:, 0].argmax(), 0]),
        p_value=p_of(gaps.max(axis=0)),
        as_published=float(min(raw)),
    )


def empirical_median(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Empirical:
    """Where the live median lies among the runs, from 0 to 1; it should be near a half.

    This is the handbook's empirical test, calibrated by permutation.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = empirical_median(range(17), [17, 18, 19], rng=np.random.default_rng(1))
    >>> round(test.statistic, 3), test.p_value < 0.05
    (0.925, True)
    """
    pool = Pool.of(sim, live, points)
    return _empirical(pool, [0.5], pool.picks(rng, resamples))


def empirical_quartile(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Empirical:
    """Where a live quartile lies among the runs: whichever is further from its place, ¼ or ¾.

    This is the handbook's empirical test, calibrated by permutation.

    Args:
        sim: The simulation's runs.
        live: The live results.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> test = empirical_quartile(range(7), [7, 8, 9], rng=np.random.default_rng(1))
    >>> round(test.statistic, 2), test.p_value < 0.05
    (0.8, True)
    """
    pool = Pool.of(sim, live, points)
    return _empirical(pool, [0.25, 0.75], pool.picks(rng, resamples))


@dataclass(frozen=True, kw_only=True)
class SingleValue(Test):
    """One live figure, tested as one more draw from the runs' distribution.

    Attributes:
        statistic: The t statistic of the runs' mean less the figure.
        p_value: The chance of one as extreme from a perfect simulation.
        prediction: The ends of the prediction interval for one more run.
        as_published: Petty's test against the mean of the runs, which fails most perfect
            simulations.
    """

    prediction: tuple[float, float]
    as_published: Estimate


def single_value(sim: ArrayLike, live: float, *, confidence: float = 0.8) -> SingleValue:
    """One live figure against the prediction interval of roughly normal runs.

    It repairs Petty's (2014) test, which leaves out the figure's own scatter.

    Args:
        sim: The simulation's runs.
        live: The one live figure.
        confidence: The level of the interval, between 0 and 1.

    >>> test = single_value([9, 10, 11], 12)
    >>> round(test.p_value, 3), round(test.as_published.p_value, 3)
    (0.225, 0.074)
    """
    x, y = as_sample(sim, name="sim", min_size=2), as_sample(np.ravel(live), name="live")[0]
    if is_constant(x):
        raise NotComputable("the runs are constant, with no variation")
    # The prediction interval is the pooled t interval with one value on the other side.
    pooled = _two_sample_t(x, np.array([y]), confidence, "pooled")
    return SingleValue(
        statistic=pooled.statistic,
        p_value=pooled.p_value,
        prediction=(float(pooled.low + y), float(pooled.high + y)),
        as_published=_one_sample_t(x - y, confidence),
    )
