"""Methods for one prediction beside each measurement, and for several responses at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_pairs, as_sample, is_constant
from vvlib.methods._groups import means
from vvlib.methods._linear import least_squares
from vvlib.methods._results import Interval, Test
from vvlib.methods._shuffle import RESAMPLES, Points, Pool, p_of
from vvlib.methods._student import t_quantile

__all__ = [
    "Bias",
    "BiasFactor",
    "Line",
    "bias_factor",
    "hotelling",
    "paired_regression",
    "permuted_hotelling",
]


@dataclass(frozen=True, kw_only=True)
class Line(Test):
    """The line of live on sim.

    Attributes:
        statistic: The F of slope 1 and intercept 0 together.
        p_value: The chance of one as extreme from a perfect simulation.
        intercept: With its interval; 0 for a perfect simulation.
        slope: With its interval; 1 for a perfect simulation.
    """

    intercept: Interval
    slope: Interval


def paired_regression(sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8) -> Line:
    """Regress live on sim by least squares, and F-test slope 1 and intercept 0 together.

    The prediction must be free of noise, which would flatten the slope of a perfect simulation.

    Args:
        sim: The prediction for each live result.
        live: The live results, in the same order.
        confidence: The level of the interval, between 0 and 1.

    >>> line = paired_regression([1, 1, 3, 3], [1, 3, 5, 7])
    >>> round(line.slope.estimate, 3), round(line.statistic, 3)
    (2.0, 5.0)
    """
    x, y = as_pairs(sim, live, min_size=3)
    if is_constant(x):
        raise NotComputable("every prediction is the same, so there is no slope")
    centre, scale, gap = x.mean(), x.std(), y - x
    fit = least_squares(np.column_stack([np.ones(len(x)), (x - centre) / scale]), gap)
    if fit.sd <= 1e-13 * np.abs([x, y]).max():
        raise NotComputable("the pairs lie exactly on a line, with no variation")
    f = float((gap @ gap - fit.squares) / 2 / fit.sd**2)
    t = t_quantile(fit.df, confidence)

    def interval(weights: list[float], offset: float) -> Interval:
        value = float(weights @ fit.coefficients) + offset
        half = float(t * fit.sd * np.sqrt(weights @ fit.inverse @ weights))
        return Interval(estimate=value, low=value - half, high=value + half)

    return Line(
        statistic=f,
        p_value=float(special.fdtrc(2, fit.df, max(f, 0))),
        intercept=interval([1, -centre / scale], 0),
        slope=interval([0, 1 / scale], 1),
    )


@dataclass(frozen=True, kw_only=True)
class Bias:
    """A simulation's multiplicative error.

    Attributes:
        bias_factor: Above 1, the simulation is too high.
        scatter: The model's relative standard deviation, once the measurement's is taken out.
    """

    bias_factor: float
    scatter: float


@dataclass(frozen=True, kw_only=True)
class BiasFactor:
    """The bias factor under two weightings of the pairs.

    Attributes:
        unweighted: Every pair counts equally.
        nist_weighted: Each pair is weighted by n over the count in its tenth of the measured range.
    """

    unweighted: Bias
    nist_weighted: Bias


def bias_factor(sim: ArrayLike, live: ArrayLike, *, measurement_sd: float = 0.0) -> BiasFactor:
    """The bias factor and scatter of NIST's FDS Validation Guide, for values above zero.

    Args:
        sim: The prediction for each live result.
        live: The live results, in the same order.
        measurement_sd: The relative standard deviation of a measurement, such as 0.07.

    >>> round(bias_factor([11, 22, 33], [10, 20, 30]).unweighted.bias_factor, 3)
    1.1
    """
    x, y = as_pairs(sim, live, min_size=2)
    if min(x.min(), y.min()) <= 0:
        raise NotComputable("it needs values above zero")
    logs = np.log(x / y)

    def bias(weights: Floats) -> Bias:
        mean = weights @ logs / weights.sum()
        variance = float(weights @ (logs - mean) ** 2 / (weights.sum() - 1))
        measured = min(measurement_sd**2, variance / 2)
        model = variance - measured
        return Bias(
            bias_factor=float(np.exp(mean + (model - measured) / 2)), scatter=float(model**0.5)
        )

    tenth = np.minimum((10 * y / y.max()).astype(int), 9)
    weights = len(y) / np.bincount(tenth)[tenth]
    return BiasFactor(unweighted=bias(np.ones(len(y))), nist_weighted=bias(weights))


def hotelling(differences: ArrayLike, *, effective_size: float | None = None) -> Test:
    """Hotelling's (1931) T² test that every column's mean is zero.

    Args:
        differences: Sim − live, with a row for each case and a column for each response.
        effective_size: Replaces the number of rows in the variance of the mean, where rows share
            the error of a sim mean.

    >>> test = hotelling([[0, 0], [0, 2], [2, 0], [2, 2]])
    >>> round(test.statistic, 3), round(test.p_value, 3)
    (6.0, 0.333)
    """
    d = np.asarray(differences, dtype=float)
    if d.ndim != 2:
        raise InputError("differences must have a row for each case and a column for each response")
    as_sample(d.ravel(), name="differences")
    n, p = d.shape
    if n <= p:
        raise NotComputable(f"{p} responses need more than {p} cases")
    sd = d.std(axis=0, ddof=1)
    if not sd.all() or np.linalg.cond(correlation := np.atleast_2d(np.corrcoef(d.T))) > 1e12:
        raise NotComputable("one response's differences are constant, or follow from the others'")
    # statsmodels' `test_mvmean` fails on a single column, and takes no effective size.
    z = d.mean(axis=0) / sd
    t2 = float((effective_size or n) * z @ np.linalg.solve(correlation, z))
    return Test(statistic=t2, p_value=float(special.fdtrc(p, n - p, t2 * (n - p) / (p * (n - 1)))))


def permuted_hotelling(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> Test:
    """Hotelling's T² of the live results about their points' means, against permuted rows.

    Rows are permuted within points, and solved in batches; statsmodels would take one at a time.

    Args:
        sim: A row for each run, and a column for each response.
        live: A row for each live result, with the same columns.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> rng = np.random.default_rng(1)
    >>> sim, live = rng.normal(0, 1, (50, 2)), rng.normal(3, 1, (8, 2))
    >>> permuted_hotelling(sim, live, rng=rng).p_value < 0.05
    True
    """
    x, y = np.asarray(sim, dtype=float), np.asarray(live, dtype=float)
    if x.ndim != 2 or y.ndim != 2 or x.shape[1] != y.shape[1]:
        raise InputError("sim and live must each have a column for every response")
    as_sample(np.vstack([x, y]).ravel(), name="sim and live")
    n, p = y.shape
    if n <= p:
        raise NotComputable(f"{p} responses need more than {p} cases")
    pool = Pool.of(np.arange(len(x)), -1 - np.arange(n), points)
    values = np.vstack([y, x[pool.values[n:].astype(np.intp)]])
    centred = np.column_stack([v - means(v, pool.point)[1][pool.point] for v in values.T])
    sd = centred.std(axis=0)
    if (sd <= 1e-13 * np.abs(values).max(axis=0)).any() or np.linalg.cond(centred / sd) > 1e6:
        raise NotComputable("one response's differences are constant, or follow from the others'")
    scaled, statistics = centred / sd, []
    for picks in np.array_split(pool.picks(rng, resamples), 1 + resamples * n * p // 1_000_000):
        drawn = scaled[picks]
        mean = drawn.mean(axis=1, keepdims=True)
        # Tied values can leave a draw with no scatter in some direction.
        covariance = (drawn - mean).swapaxes(1, 2) @ (drawn - mean) / (n - 1) + 1e-12 * np.eye(p)
        statistics.append(n * (mean @ np.linalg.solve(covariance, mean.swapaxes(1, 2))).ravel())
    t2 = np.concatenate(statistics)
    return Test(statistic=float(t2[0]), p_value=p_of(t2))
