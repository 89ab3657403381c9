"""The allowance for skew in a mean curve: that of the rule for numbers, at each time."""

from __future__ import annotations

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats
from vvlib.methods._skew import lognormal_skewness, side_of_zero
from vvlib.verdict.matched.curves import column_moments
from vvlib.verdict.pooling import MOST_RELATIVE_SD, SLIGHT_SKEW


def clear_skewness(n: Floats, variance: Floats, cubes: Floats) -> Floats:
    """Zero within two standard errors, since some of many times would seem skewed by chance."""
    with np.errstate(all="ignore"):
        skewness = cubes * n / ((n - 1) * (n - 2)) / variance**1.5
        return np.where(np.isfinite(skewness) & (skewness**2 * (n - 1) >= 2**2 * 6), skewness, 0.0)


def distance_from_floor(curves: Floats, *, log: bool) -> Floats:
    """The mean at each time, if the curves never cross zero; otherwise infinite."""
    mean = column_moments(curves)[1]
    floored = not log and curves.size > 0 and side_of_zero(np.nan_to_num(curves)) != 0
    return np.where(floored & (np.abs(mean) > 0), mean, np.inf)


def implied_skewness(variance: Floats, level: Floats) -> Floats:
    """Of the differences: a long tail of live values away from zero is one of the other sign."""
    relative = np.minimum(np.sqrt(variance) / np.maximum(np.abs(level), 1e-300), MOST_RELATIVE_SD)
    return np.asarray(-np.sign(level) * lognormal_skewness(relative))


def allowances(
    shown: Floats, implied: Floats, variance: Floats, n: Floats, se: Floats, df: Floats, a: float
) -> tuple[Floats, Floats]:
    """How much further the interval reaches below and above, for the larger skewness each way."""
    with np.errstate(all="ignore"):
        scale = np.nan_to_num((variance / n / se**2) ** 1.5 / np.sqrt(n) / 6)
        below, above = (np.fmax(way * shown, way * implied) * scale for way in (-1, 1))
        if not (np.fmax(below, above) > SLIGHT_SKEW).any():
            return np.zeros(se.shape), np.zeros(se.shape)
        reach = np.nan_to_num((2 * special.stdtrit(df, a) ** 2 + 1) * se)
    return (
        np.where(below > SLIGHT_SKEW, below * reach, 0.0),
        np.where(above > SLIGHT_SKEW, above * reach, 0.0),
    )
