"""Experts' judgements, and rules over a trace."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from vvlib.errors import NotComputable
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
    """The mean of the raters' means. Their scatter is at least that of rounding to the scale."""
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
    """The share of right answers, both kinds of case weighted equally, so guessing gives ½."""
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

    >>> out_of_order([1, 3, 2, 0], [1, 1, 1, 2], order="rising").tolist()
    [False, False, True, False]
    """
    y, group = as_sample(values, name="values"), np.asarray(run)
    at, broken = np.argsort(group, kind="stable"), np.zeros(len(y), dtype=bool)
    broken[at[1:]] = _ORDERS[order](y[at[1:]], y[at[:-1]]) & (group[at[1:]] == group[at[:-1]])
    return broken


def drifts(totals: ArrayLike, run: ArrayLike, *, tolerance: float = 0) -> np.ndarray:
    """The rows whose total has moved from its run's first, beyond the tolerance and rounding."""
    y = as_sample(totals, name="totals")
    _, first, group = np.unique(np.asarray(run), return_index=True, return_inverse=True)
    return np.asarray(np.abs(y - y[first][group]) > tolerance + 1e-12 * np.abs(y).max())
