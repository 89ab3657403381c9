"""Stop, or test on? Each answer uses the results so far, in their order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample, as_share, read_only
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
    """The state of a sequential probability ratio test.

    Attributes:
        decision: "accept" or "reject" the null, or "test on".
        stopped_at: How many results the decision took, or None.
        path: The log likelihood ratio after each result.
        lower, upper: The bounds at which the path accepts, and rejects.
        expected_if_null: About how many results a decision takes where the null is true.
        expected_if_alternative: The same where the alternative is true.
    """

    decision: str
    stopped_at: int | None
    path: Floats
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
    """Wald's (1945) sequential test between two chances of a 1.

    Args:
        outcomes: The results so far, in their order, as 0 and 1.
        null: The chance under the null hypothesis: one for all results, or one for each.
        alternative: The chance under the alternative, likewise.
        alpha: The risk of rejecting a true null.
        beta: The risk of accepting the null where the alternative is true.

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
    """Wald's (1945) sequential test between two means of normal results.

    Args:
        values: The results so far, in their order.
        null: The mean under the null hypothesis.
        alternative: The mean under the alternative.
        sd: The known standard deviation of one result.
        alpha: The risk of rejecting a true null.
        beta: The risk of accepting the null where the alternative is true.

    >>> test = wald_mean([2, 2, 2], null=0, alternative=1, sd=1, alpha=0.1, beta=0.1)
    >>> test.decision, test.stopped_at
    ('reject', 2)
    """
    y = as_sample(values, name="values", min_size=0)
    if not sd > 0 or null == alternative:
        raise InputError("sd must be above zero, and the two means must differ")
    gap = (alternative - null) / sd
    return _wald(gap * ((y - null) / sd - gap / 2), (-(gap**2) / 2, gap**2 / 2), alpha, beta)


@dataclass(frozen=True, kw_only=True)
class Stein:
    """The state of a double sample.

    Attributes:
        decision: "stop" once there are enough results, and until then "test on".
        needed: The total number of results.
        estimate: The mean of the results so far, up to that number.
        low, high: The ends of its confidence interval.
    """

    decision: str
    needed: int
    estimate: float
    low: float
    high: float


def stein(values: ArrayLike, *, first: int, half_width: float, confidence: float) -> Stein:
    """Stein's (1945) double sampling: the first results fix how many give a set half-width.

    Args:
        values: The results so far, in their order.
        first: The size of the first sample, at least 2.
        half_width: The half-width wanted of the mean's interval, in the units of the values.
        confidence: The level of the interval, between 0 and 1.

    >>> plan = stein([9, 10, 11], first=3, half_width=0.5, confidence=0.8)
    >>> plan.decision, plan.needed
    ('test on', 15)
    """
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
    """The state of a test that runs until a set count of events.

    Attributes:
        decision: "stop" once the count is reached, and until then "test on".
        trials: How many trials were used.
        events: How many of them were events.
        estimate: The chance of an event.
        low, high: The ends of its exact confidence interval.
    """

    decision: str
    trials: int
    events: int
    estimate: float
    low: float
    high: float


def inverse_binomial(outcomes: ArrayLike, *, events: int, confidence: float) -> InverseBinomial:
    """Test until a set count of 1s. The estimate is Haldane's (1945), which is unbiased.

    Before that stop, the estimate and interval are those of a fixed number of trials.

    Args:
        outcomes: The results so far, in their order, as 0 and 1.
        events: The count of 1s at which to stop, at least 2.
        confidence: The level of the interval, between 0 and 1.

    >>> state = inverse_binomial([0, 1, 0, 0, 1, 0], events=2, confidence=0.8)
    >>> state.decision, state.trials, state.estimate
    ('stop', 5, 0.25)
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
    """Pocock's one-sided level for each of several evenly spaced looks at the data.

    Args:
        a: The one-sided level to hold over all the looks together.
        looks: How many looks there are.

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
