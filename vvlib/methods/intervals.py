"""Confidence, prediction and tolerance intervals, for a sample or about a regression."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample, as_share
from vvlib.methods._linear import least_squares

__all__ = [
    "Intervals",
    "normal_intervals",
    "order_interval",
    "regression_intervals",
    "runs_for_order_interval",
    "share_meeting",
    "tolerance_factor",
]
Sides = Literal[1, 2]


@dataclass(frozen=True, kw_only=True)
class Intervals:
    """Three normal intervals about one fitted value. With `sides=1`, each end is its own bound.

    Attributes:
        fit: The mean, or the regression's prediction.
        sd: The standard deviation of values about it.
        df: The degrees of freedom of `sd`.
        leverage: The variance of `fit` over that of one value; 1/n for a plain sample.
        confidence: The interval for the mean.
        prediction: The interval for the next value.
        tolerance: The interval for the stated share of all values.
    """

    fit: float
    sd: float
    df: float
    leverage: float
    confidence: tuple[float, float]
    prediction: tuple[float, float]
    tolerance: tuple[float, float]


@lru_cache(maxsize=1024)
def tolerance_factor(
    leverage: float, df: float, *, coverage: float, confidence: float, sides: Sides = 2
) -> float:
    """The exact k of the normal tolerance interval fit ± k·s.

    The two-sided integral is that of Krishnamoorthy and Mathew (2009).

    Args:
        leverage: The variance of the fit over that of one value; 1/n for a plain sample.
        df: The degrees of freedom of s; n − 1 for a plain sample.
        coverage: The share of all values that the tolerance interval must hold.
        confidence: The level of the interval, between 0 and 1.
        sides: 2 for an interval, or 1 for ends that are each a one-sided bound.

    >>> round(tolerance_factor(1 / 2, 1, coverage=0.9, confidence=0.8), 4)
    7.6879
    """
    as_share(coverage, name="coverage"), as_share(confidence, name="confidence")
    d = math.sqrt(leverage)
    if sides == 1:
        return d * float(special.nctdtrit(df, special.ndtri(coverage) / d, confidence))
    nodes, weights = _half_normal()
    reach = special.chndtrix(coverage, 1, (d * nodes) ** 2)

    def shortfall(log_k: float) -> float:
        return float(weights @ special.chdtrc(df, df * reach / math.exp(2 * log_k))) - confidence

    return math.exp(optimize.brentq(shortfall, -15, 25, xtol=1e-13))


@lru_cache(maxsize=1)
def _half_normal() -> tuple[Floats, Floats]:
    nodes, weights = special.roots_legendre(160)
    z = 4.5 * (nodes + 1)
    return z, 9 * weights * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


def _around(
    fit: float, sd: float, h: float, df: float, coverage: float, confidence: float, sides: Sides
) -> Intervals:
    k = tolerance_factor(h, df, coverage=coverage, confidence=confidence, sides=sides)
    t = float(special.stdtrit(df, 1 - (1 - confidence) / sides))
    mean, one, most = (
        (fit - sd * times, fit + sd * times) for times in (t * h**0.5, t * (1 + h) ** 0.5, k)
    )
    return Intervals(
        fit=fit, sd=sd, df=df, leverage=h, confidence=mean, prediction=one, tolerance=most
    )


def normal_intervals(
    values: ArrayLike, *, coverage: float, confidence: float, sides: Sides = 2
) -> Intervals:
    """Normal intervals for the mean, for the next value, and for a share of all values.

    The first two are Student's, and the third takes `tolerance_factor`.

    Args:
        values: Independent, roughly normal values.
        coverage: The share of all values that the tolerance interval must hold.
        confidence: The level of the interval, between 0 and 1.
        sides: 2 for an interval, or 1 for ends that are each a one-sided bound.

    >>> about = normal_intervals([9, 10, 11], coverage=0.9, confidence=0.8)
    >>> [round(end, 2) for end in about.prediction]
    [7.82, 12.18]
    """
    y = as_sample(values, name="values", min_size=2)
    n = len(y)
    return _around(float(y.mean()), float(y.std(ddof=1)), 1 / n, n - 1, coverage, confidence, sides)


def regression_intervals(
    x: ArrayLike,
    y: ArrayLike,
    at: ArrayLike,
    *,
    coverage: float,
    confidence: float,
    sides: Sides = 2,
) -> list[Intervals]:
    """Confidence, prediction and tolerance intervals about a least-squares fit, at each new row.

    They are those of `normal_intervals`, with each row's leverage in place of 1/n.

    Args:
        x: The model matrix, with a column of ones for the intercept.
        y: The response in each row of `x`.
        at: The rows to predict at, with the columns of `x`.
        coverage: The share of all values that the tolerance interval must hold.
        confidence: The level of the interval, between 0 and 1.
        sides: 2 for an interval, or 1 for ends that are each a one-sided bound.

    >>> x, y = [[1, -1], [1, -1], [1, 1], [1, 1]], [0, 2, 4, 6]
    >>> [about] = regression_intervals(x, y, [[1, 0]], coverage=0.9, confidence=0.8)
    >>> round(about.fit, 2), [round(end, 2) for end in about.confidence]
    (3.0, [1.67, 4.33])
    """
    fit = least_squares(np.asarray(x, dtype=float), as_sample(y, name="y"))
    new = np.atleast_2d(np.asarray(at, dtype=float))
    if not fit.estimable(new).all():
        raise NotComputable("the runs do not determine the model at every point asked for")
    if fit.df < 1:
        raise NotComputable("the model leaves no degrees of freedom for the scatter")
    leverage = ((new @ fit.inverse) * new).sum(axis=1)
    return [
        _around(float(value), fit.sd, float(h), fit.df, coverage, confidence, sides)
        for value, h in zip(new @ fit.coefficients, leverage, strict=True)
    ]


def share_meeting(
    about: Intervals, limit: float, *, side: Literal["at_most", "at_least"], confidence: float
) -> tuple[float, float]:
    """The share of normal outcomes that meet a limit, and its exact lower confidence bound.

    The bound inverts the noncentral t distribution, as a one-sided tolerance limit does.

    Args:
        about: A result of `normal_intervals` or `regression_intervals`.
        limit: The requirement, in the units of the values.
        side: "at_most" or "at_least": how an outcome must stand to the limit.
        confidence: The level of the one-sided bound.

    >>> about = normal_intervals([9, 10, 11], coverage=0.9, confidence=0.8)
    >>> [round(share, 2) for share in share_meeting(about, 11, side="at_most", confidence=0.8)]
    [0.84, 0.6]
    """
    if side not in ("at_most", "at_least"):
        raise InputError(f"side must be at_most or at_least, not {side!r}")
    if about.sd == 0:
        raise NotComputable("the values have no scatter")
    z = (limit - about.fit) / about.sd * (1 if side == "at_most" else -1)
    d = math.sqrt(about.leverage)

    def excess(shift: float) -> float:
        chance = float(special.nctdtr(about.df, shift / d, z / d))
        # Far out in a tail the library gives NaN for what is plainly 0 or 1.
        return (float(shift < z) if math.isnan(chance) else chance) - confidence

    low, high = excess(-9), excess(9)
    bound = -math.inf if low < 0 else 9.0 if high > 0 else optimize.brentq(excess, -9, 9)
    return float(special.ndtr(z)), float(special.ndtr(bound))


def runs_for_order_interval(*, coverage: float, confidence: float, sides: Sides = 2) -> int:
    """The fewest runs whose extremes hold `coverage` of any distribution (Wilks, 1941).

    Args:
        coverage: The share of all values that the tolerance interval must hold.
        confidence: The level of the interval, between 0 and 1.
        sides: 2 for an interval, or 1 for ends that are each a one-sided bound.

    >>> runs_for_order_interval(coverage=0.95, confidence=0.95, sides=1)
    59
    """
    as_share(coverage, name="coverage"), as_share(confidence, name="confidence")
    n = max(sides, math.floor(math.log1p(-confidence) / math.log(coverage)))
    while special.bdtr(n - sides, n, coverage) < confidence:
        n += 1
    return n


def order_interval(
    values: ArrayLike, *, coverage: float, confidence: float, sides: Sides = 2
) -> tuple[float, float]:
    """Wilks's (1941) nonparametric tolerance interval: the narrowest order statistics that hold.

    Args:
        values: Independent values, at least as many as `runs_for_order_interval` asks for.
        coverage: The share of all values that the tolerance interval must hold.
        confidence: The level of the interval, between 0 and 1.
        sides: 2 for an interval, or 1 for ends that are each a one-sided bound.

    >>> order_interval(range(1, 101), coverage=0.9, confidence=0.8)
    (3.0, 98.0)
    """
    y = np.sort(as_sample(values, name="values"))
    needed = runs_for_order_interval(coverage=coverage, confidence=confidence, sides=sides)
    n = len(y)
    if n < needed:
        raise NotComputable(f"a nonparametric interval needs {needed} runs, but there are {n}")
    low, high = 1, n // sides
    while low < high:
        rank = (low + high + 1) // 2
        holds = special.bdtr(n - sides * rank, n, coverage) >= confidence
        low, high = (rank, high) if holds else (low, rank - 1)
    return float(y[low - 1]), float(y[n - low])
