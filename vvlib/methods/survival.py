"""Kaplan–Meier curves and the log-rank test, for values of which some are only bounds.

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
from vvlib.methods._results import Test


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


def log_rank(values: Floats, bound: Mask, is_live: Mask, stratum: Ints, side: int) -> Test:
    """The stratified test of one distribution for both sides. Its statistic is χ² on 1 degree."""
    try:
        statistic = float(survdiff(side * values, ~bound, is_live, strata=stratum)[0])
    except np.linalg.LinAlgError:
        raise NotComputable("no exact value can be ranked against the other side") from None
    return Test(statistic=statistic, p_value=float(special.chdtrc(1, statistic)))
