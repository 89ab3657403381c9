"""Experts' judgements, and rules over a trace."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from vvlib._base.errors import NotComputable
from vvlib.methods._checks import as_sample, as_share
from vvlib.methods._groups import codes, moments, resolution
from vvlib.methods._results import Interval
from vvlib.methods._student import t_quantile
from vvlib.methods.proportions import clopper_pearson, effective_size

__all__ = ["drifts", "face_validity", "out_of_order", "turing_test"]
_ORDERS = {
    "rising": np.less_equal,
    "never_falling": np.less,
    "falling": np.greater_equal,
    "never_rising": np.greater,
}


def face_validity(
    scores: ArrayLike, rater: ArrayLike, *, scale: tuple[float, float], confidence: float
) -> Interval:
    """The mean of the raters' mean scores, with Student's interval over raters.

    Their scatter is taken to be at least that of rounding to the scale.

    Args:
        scores: Every score given.
        rater: Who gave each score.
        scale: The lowest and highest possible score, which bound the interval.
        confidence: The level of the interval, between 0 and 1.

    >>> mean = face_validity([3, 4, 5], ["a", "b", "c"], scale=(1, 5), confidence=0.8)
    >>> mean.estimate, round(mean.low, 2), mean.high
    (4.0, 2.91, 5.0)
    """
    values = as_sample(scores, name="scores")
    means = moments(values, codes(np.asarray(rater)))[1]
    if len(means) < 2:
        raise NotComputable("one rater gives no interval")
    sd = max(means.std(ddof=1), resolution(values) / 12**0.5)
    half = t_quantile(len(means) - 1, confidence) * sd / len(means) ** 0.5
    low, high = np.clip([means.mean() - half, means.mean() + half], *scale)
    return Interval(estimate=float(means.mean()), low=float(low), high=float(high))


def turing_test(
    truth: ArrayLike, answer: ArrayLike, judge: ArrayLike, *, confidence: float
) -> Interval:
    """The share of right answers, both kinds of case weighted equally, so guessing gives ½.

    The interval is Clopper and Pearson's, with each judge's answers as one cluster.

    Args:
        truth: Each case's true kind, as one of two labels.
        answer: The kind that the judge named, in the same labels.
        judge: Who gave each answer.
        confidence: The level of the interval, between 0 and 1.

    >>> truth, answer = ["sim", "sim", "live", "live"], ["sim", "live", "live", "live"]
    >>> turing_test(truth, answer, ["a", "b", "c", "d"], confidence=0.8).estimate
    0.75
    """
    kind, right = codes(np.asarray(truth)), (np.asarray(truth) == np.asarray(answer)).astype(float)
    n, rates, _ = moments(right, kind)
    if len(n) != 2:
        raise NotComputable("it needs both simulated and live cases")
    a = (1 - as_share(confidence, name="confidence")) / 2
    size = 4 / (1 / n).sum() * effective_size(right, judge, a=a) / len(right)
    low, high = clopper_pearson(rates.mean(), size, a=a)
    return Interval(estimate=float(rates.mean()), low=float(low), high=float(high))


def out_of_order(values: ArrayLike, run: ArrayLike, *, order: str) -> np.ndarray:
    """The rows that break an order against the row before them in the same run.

    Args:
        values: A trace's values, in the order recorded.
        run: The label of each row's run.
        order: "rising", "never_falling", "falling" or "never_rising".

    >>> out_of_order([1, 3, 2, 0], [1, 1, 1, 2], order="rising").tolist()
    [False, False, True, False]
    """
    y, group = as_sample(values, name="values"), np.asarray(run)
    at, broken = np.argsort(group, kind="stable"), np.zeros(len(y), dtype=bool)
    broken[at[1:]] = _ORDERS[order](y[at[1:]], y[at[:-1]]) & (group[at[1:]] == group[at[:-1]])
    return broken


def drifts(totals: ArrayLike, run: ArrayLike, *, tolerance: float = 0) -> np.ndarray:
    """The rows whose total has moved from its run's first, beyond the tolerance and rounding.

    Args:
        totals: A quantity that each run should conserve, in the order recorded.
        run: The label of each row's run.
        tolerance: How far it may move, in its own units.

    >>> drifts([10, 10, 9, 7], [1, 1, 1, 2], tolerance=0.5).tolist()
    [False, False, True, False]
    """
    y = as_sample(totals, name="totals")
    _, first, group = np.unique(np.asarray(run), return_index=True, return_inverse=True)
    return np.asarray(np.abs(y - y[first][group]) > tolerance + 1e-12 * np.abs(y).max())
