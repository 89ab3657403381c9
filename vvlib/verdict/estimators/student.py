"""Student's t interval for a mean, with the allowances for skew and for rounding."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.methods._groups import on_distinct
from vvlib.methods._skew import lognormal_skewness
from vvlib.verdict.equivalence import Interval, Level

FLAT_ERROR = 1.2
"""A rounding error is flat, and so reaches its 90% point as a normal one of this variance does."""
SLIGHT_SKEW = 0.015
"""A smaller k moves the risk by about a point or less, so the plain t interval stands."""
MOST_RELATIVE_SD = 1.5
"""Scatter beside a floor at zero implies no more skew than this much of it does."""
_MOST_EXACT, _STEPS = 300, 128


@lru_cache(maxsize=4096)
def _tabulated(level: float) -> Floats:
    """log(1 + t), at even steps of 1 / df. The last is repeated, to interpolate toward."""
    inverse = np.minimum(np.arange(_STEPS + 2) / _STEPS, 1)
    return np.asarray(np.log1p(-special.stdtrit(1 / np.maximum(inverse, 1e-12), level)))


def t_critical(df: Floats, level: Level) -> Floats:
    """Many replicates would spend most of their time on it, so theirs is interpolated, to 1e-4."""
    level = np.reshape(level, (-1,) + (1,) * (df.ndim - 1))
    if df.ndim == 1 or len(df) == 1 or df.size <= _MOST_EXACT:
        return np.asarray(-special.stdtrit(df, level))
    distinct, which = np.unique(level, return_inverse=True)
    table = np.concatenate([_tabulated(one) for one in distinct.tolist()])
    place = np.fmin(_STEPS / df, _STEPS)
    step = np.maximum(place, 0).astype(np.intp)
    at = step + which.reshape(level.shape) * (_STEPS + 2)
    below = table.take(at)
    return np.where(df > 0, np.expm1(below + (place - step) * (table.take(at + 1) - below)), np.nan)


@dataclass(frozen=True, eq=False)
class Student:
    """On a long-tailed side, t grows by k(2t² + 1), where k is the estimate's skewness over 6."""

    value: Floats
    se: Floats
    df: Floats
    skew_below: Floats
    skew_above: Floats

    def where(self, chosen: Mask, other: Student) -> Student:
        names = (f.name for f in fields(self))
        return Student(*(np.where(chosen, getattr(self, n), getattr(other, n)) for n in names))

    def reaching(self, t: Floats) -> Interval:
        longer = 2 * t * t + 1
        below, above = t + self.skew_below * longer, t + self.skew_above * longer
        return self.value - below * self.se, self.value + above * self.se

    def interval(self, level: Level) -> Interval:
        return self.reaching(t_critical(self.df, level))


def satterthwaite(one: Any, one_df: Any, other: Any, other_df: Any) -> tuple[Floats, Floats]:
    """The standard error from two variances, and its degrees of freedom."""
    total = one + other
    df = 1 / ((one / total) ** 2 / one_df + (other / total) ** 2 / other_df)
    return np.sqrt(total), np.where(one_df > 0, df, np.nan)


def unseen_rounding(variance: Floats, rounding_variance: Floats) -> Floats:
    """Readings that repeat are all rounded the same way, so more of them do not shrink this."""
    return FLAT_ERROR * np.maximum(rounding_variance - variance, 0)


def implied_skewness(sd: Floats, live_mean: Floats) -> Floats:
    """Of the differences, where live values never cross zero and so have a tail away from it."""
    relative = np.minimum(sd / np.maximum(np.abs(live_mean), 1e-300), MOST_RELATIVE_SD)
    return np.asarray(-np.sign(live_mean) * lognormal_skewness(relative))


def skew_allowances(shown: Floats, implied: Floats | float, scale: Floats) -> tuple[Floats, Floats]:
    """k below and above. A sample that missed the long tail has a wrong mean and a small scatter.

    `scale` takes the skewness of one result to that of the estimate.
    """
    scale = np.fmax(scale / 6, 0)
    below, above = (np.fmax(way * shown, way * implied) * scale for way in (-1, 1))
    return np.where(below > SLIGHT_SKEW, below, 0), np.where(above > SLIGHT_SKEW, above, 0)


def variance_limits(df: Floats, level: Level) -> Interval:
    """The chi-square limits of a variance, as multiples of its estimate."""

    def limits(df: Floats, level: Floats) -> Interval:
        some = np.where(np.isfinite(df) & (df > 0), df, np.nan)
        low, high = (some / special.chdtri(some, p) for p in (level, 1 - level))
        return np.where(np.isinf(df), 1.0, low), np.where(np.isinf(df), 1.0, high)

    return on_distinct(limits, df, level)
