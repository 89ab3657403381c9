"""Stop, or test on? Each answer uses the results so far, in their order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib.errors import InputError, NotComputable
from vvlib.methods._checks import Floats, as_sample, as_share, read_only
from vvlib.methods._student import t_quantile
from vvlib.methods.proportions import clopper_pearson

__all__ = [
    "InverseBinomial",
    "Stein",
    "Wald",
    "inverse_binomial",
    "pocock_level",
    "stein",
    "wald_mean",
    "wald_probability",
]


@dataclass(frozen=True, kw_only=True, eq=False)
class Wald:
    decision: str
    """Whether to accept the null, reject it, or test on."""
    stopped_at: int | None
    path: Floats
    """The log likelihood ratio after each result."""
    lower: float
    upper: float
    expected_if_null: float
    expected_if_alternative: float


def _wald(steps: Floats, drifts: tuple[float, float], alpha: float, beta: float) -> Wald:
    alpha, beta = as_share(alpha, name="alpha"), as_share(beta, name="beta")
    if alpha + beta >= 1:
        raise InputError("alpha and beta must add up to less than 1")
    lower, upper = math.log(beta / (1 - alpha)), math.log((1 - beta) / alpha)
    path = np.cumsum(steps)
    crossed = np.flatnonzero((path <= lower) | (path >= upper))
    return Wald(
        decision="test on" if not crossed.size else "reject" if path[crossed[0]] > 0 else "accept",
        stopped_at=int(crossed[0]) + 1 if crossed.size else None,
        path=read_only(path),
        lower=lower,
        upper=upper,
        expected_if_null=max(1.0, ((1 - alpha) * lower + alpha * upper) / drifts[0]),
        expected_if_alternative=max(1.0, (beta * lower + (1 - beta) * upper) / drifts[1]),
    )


def wald_probability(
    outcomes: ArrayLike, *, null: ArrayLike, alternative: ArrayLike, alpha: float, beta: float
) -> Wald:
    """Wald's (1945) test between two chances of a 1, which may differ from result to result.

    >>> wald_probability([1, 1, 0], null=0.1, alternative=0.4, alpha=0.1, beta=0.1).stopped_at
    2
    """
    y = as_sample(outcomes, name="outcomes", min_size=0)
    p, q = np.asarray(null, dtype=float), np.asarray(alternative, dtype=float)
    if not (np.isin(y, (0, 1)).all() and np.all((p > 0) & (p < 1) & (q > 0) & (q < 1) & (p != q))):
        raise InputError(
            "outcomes must be 0 or 1, and the two chances differ and lie inside (0, 1)"
        )
    yes, no = np.log(q / p), np.log((1 - q) / (1 - p))
    drifts = float(np.mean(p * yes + (1 - p) * no)), float(np.mean(q * yes + (1 - q) * no))
    return _wald(np.where(y == 1, yes, no), drifts, alpha, beta)


def wald_mean(
    values: ArrayLike, *, null: float, alternative: float, sd: float, alpha: float, beta: float
) -> Wald:
    """Wald's test between two means of normal results whose `sd` is known."""
    y = as_sample(values, name="values", min_size=0)
    if not sd > 0 or null == alternative:
        raise InputError("sd must be above zero, and the two means must differ")
    gap = (alternative - null) / sd
    return _wald(gap * ((y - null) / sd - gap / 2), (-(gap**2) / 2, gap**2 / 2), alpha, beta)


@dataclass(frozen=True, kw_only=True)
class Stein:
    decision: str
    needed: int
    """The total number of results."""
    estimate: float
    low: float
    high: float


def stein(values: ArrayLike, *, first: int, half_width: float, confidence: float) -> Stein:
    """Stein's (1945) double sampling: the `first` results fix how many give a set half-width."""
    if first < 2 or not half_width > 0:
        raise InputError("first must be at least 2, and half_width above zero")
    y = as_sample(values, name="values", min_size=first)
    if np.ptp(y[:first]) == 0:
        raise NotComputable("the first sample has no scatter")
    t = t_quantile(first - 1, confidence)
    reach = float(t * y[:first].std(ddof=1))
    needed = max(first, math.ceil((reach / half_width) ** 2))
    used = y[:needed]
    mean, half = float(used.mean()), reach / math.sqrt(len(used))
    decision = "stop" if len(y) >= needed else "test on"
    return Stein(decision=decision, needed=needed, estimate=mean, low=mean - half, high=mean + half)


@dataclass(frozen=True, kw_only=True)
class InverseBinomial:
    decision: str
    trials: int
    events: int
    estimate: float
    low: float
    high: float


def inverse_binomial(outcomes: ArrayLike, *, events: int, confidence: float) -> InverseBinomial:
    """Test until the `events`-th 1. The estimate is Haldane's (1945), which is unbiased.

    Before that stop, the estimate and interval are those of a fixed number of trials.
    """
    y = as_sample(outcomes, name="outcomes")
    if events < 2 or not np.isin(y, (0, 1)).all():
        raise InputError("events must be at least 2, and outcomes 0 or 1")
    a = (1 - as_share(confidence, name="confidence")) / 2
    stop = y.sum() >= events
    n = int(np.flatnonzero(y)[events - 1]) + 1 if stop else len(y)
    seen = int(y[:n].sum())
    estimate = (seen - 1) / (n - 1) if stop else seen / n
    return InverseBinomial(
        decision="stop" if stop else "test on",
        trials=n,
        events=seen,
        estimate=estimate,
        low=float(clopper_pearson(seen / n, n, a=a)[0]),
        high=float(clopper_pearson(estimate, n - stop, a=a)[1]),
    )


@cache
def pocock_level(a: float, looks: int) -> float:
    """The one-sided level for each of `looks` evenly spaced looks that holds `a` over them all.

    >>> round(pocock_level(0.025, 2), 4)
    0.0147
    """
    if looks == 1:
        return a

    def crossed(z: float) -> float:
        grid, mass = np.zeros(1), np.ones(1)
        for k in range(1, looks + 1):
            edges = np.linspace(-6 * k**0.5, z * k**0.5, 201)
            mass = np.diff(special.ndtr(edges[:, None] - grid), axis=0) @ mass
            grid = (edges[1:] + edges[:-1]) / 2
        return 1 - float(mass.sum())

    low, high = -special.ndtri(a), -special.ndtri(a / looks)
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if crossed(middle) > a else (low, middle)
    return float(special.ndtr(-high))
