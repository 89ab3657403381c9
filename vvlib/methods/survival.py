"""Kaplan–Meier and Turnbull curves and the log-rank test, for values that are censored.

`side` is 1 where the bounds are lower bounds. With −1 they are upper bounds, and the values are
mirrored, which turns them into lower ones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import NotComputable
from vvlib.methods._groups import codes
from vvlib.methods._results import Test

_MOST_ROUNDS, _SETTLED = 2000, 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """The share beyond each exact value: above it for lower bounds, and below it for upper."""

    values: Floats
    beyond: Floats
    low: Floats
    high: Floats
    """Pointwise limits, by Greenwood's variance on the log-log scale; NaN where the share is 0."""
    bounds: Floats
    """The distinct censored values."""
    side: int
    median: float | None
    """None if the curve never falls to a half."""
    stepped: bool = True
    """Turnbull's curve is known only at `values`, and is taken as straight between them."""


def kaplan_meier(
    values: Floats, bound: Mask, side: int, *, confidence: float, weights: Floats | None = None
) -> Curve:
    """The product-limit estimate. With `weights`, its limits do not hold.

    >>> kaplan_meier(np.arange(4.0), np.arange(4) == 1, 1, confidence=0.8).beyond.round(3).tolist()
    [0.75, 0.375, 0.0]
    """
    fit = SurvfuncRight(side * values, ~bound, freq_weights=weights)
    at, beyond = side * fit.surv_times, fit.surv_prob
    with np.errstate(all="ignore"):
        reach = special.ndtri((1 + confidence) / 2) * fit.surv_prob_se / (beyond * np.log(beyond))
        low, high = beyond ** np.exp(-reach), beyond ** np.exp(reach)
    # Where the curve rests at a half, the median is the middle of that step.
    step = np.r_[at[beyond <= 0.5 + 1e-9][:1], at[beyond < 0.5 - 1e-9][:1]]
    return Curve(
        values=at,
        beyond=beyond,
        low=low,
        high=high,
        bounds=np.unique(values[bound]),
        side=side,
        median=float(step.mean()) if len(step) else None,
    )


def turnbull(least: Floats, most: Floats, *, weights: Floats | None = None) -> Curve:
    """The likeliest distribution of values in (`least`, `most`], or exact where those are equal.

    It is found by Turnbull's self-consistent rounds, and has no limits.

    >>> turnbull(np.array([0.0, 2, 2, 4]), np.array([2, 4, 4, np.inf])).median
    3.0
    """
    kind = codes(least, most)
    weight = np.bincount(kind, weights) / (len(kind) if weights is None else weights.sum())
    one = np.unique(kind, return_index=True)[1]
    ends, place = np.unique(np.r_[least[one], most[one]], return_inverse=True)
    # Slot 2i is the end i itself, and slot 2i + 1 the stretch up to the next.
    first, last = 2 * place[: len(one)] + (least < most)[one], 2 * place[len(one) :]
    # All the chance lies in the innermost stretches, where a start is next followed by a stop.
    starts, stops = np.unique(first), np.unique(last)
    stops = np.unique(stops[np.searchsorted(stops, starts)])
    starts = starts[np.searchsorted(starts, stops, side="right") - 1]
    begin, end = np.searchsorted(starts, first), np.searchsorted(stops, last, side="right")
    mass, size = np.full(len(starts), 1 / len(starts)), len(starts) + 1
    for _ in range(_MOST_ROUNDS):
        total = np.r_[0, np.cumsum(mass)]
        share = weight / (total[end] - total[begin])
        before = mass
        mass = (
            mass * np.cumsum(np.bincount(begin, share, size) - np.bincount(end, share, size))[:-1]
        )
        if np.abs(mass - before).max() < _SETTLED:
            break
    left = np.maximum(1 - np.r_[0, np.cumsum(mass)], 0)
    at = np.column_stack([ends[starts // 2], ends[stops // 2]])
    half = int(np.argmax(left[1:] <= 0.5 + 1e-7))
    median = None
    if np.isfinite(at[half]).all():
        median = float(np.interp(-0.5, -left[half : half + 2], at[half]))
    known = np.isfinite(at)
    return Curve(
        values=at[known],
        beyond=np.column_stack([left[:-1], left[1:]])[known],
        low=np.full(known.sum(), np.nan),
        high=np.full(known.sum(), np.nan),
        bounds=np.unique(np.r_[least[np.isinf(most)], most[np.isinf(least)]]),
        side=1,
        median=median,
        stepped=False,
    )


def log_rank(values: Floats, bound: Mask, is_live: Mask, stratum: Ints, side: int) -> Test:
    """The stratified test of one distribution for both sides. Its statistic is χ² on 1 degree."""
    try:
        statistic = float(survdiff(side * values, ~bound, is_live, strata=stratum)[0])
    except np.linalg.LinAlgError:
        raise NotComputable("no exact value can be ranked against the other side") from None
    return Test(statistic=statistic, p_value=float(special.chdtrc(1, statistic)))
