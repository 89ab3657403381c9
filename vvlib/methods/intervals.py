"""Confidence, prediction and tolerance intervals, for a sample or about a regression."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from vvlib.errors import InputError, NotComputable
from vvlib.methods._checks import Floats, as_sample, as_share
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
    """With `sides=1`, each end is a one-sided bound of its own."""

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
    """The exact k of fit ± k·s. For a plain sample, `leverage` is 1/n and `df` is n − 1.

    The two-sided integral is that of Krishnamoorthy and Mathew (2009).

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
    """Intervals for the mean, for the next value, and for a share `coverage` of all values."""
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
    """The same intervals at each row of `at`, from least squares on the model matrix `x`."""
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
    """The share of normal outcomes that meet a limit, and its exact lower confidence bound."""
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
    """The nonparametric tolerance interval: the narrowest order statistics that hold."""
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
