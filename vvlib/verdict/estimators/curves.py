"""The interval for a mean curve at each position, which is an array's third axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin, is_outside
from vvlib.verdict.estimators.pooling import Sums
from vvlib.verdict.estimators.student import (
    Student,
    implied_skewness,
    satterthwaite,
    skew_allowances,
    unseen_rounding,
)

LEAST_FOR_LENGTH = 4
"""Fewer curves do not show how their noise is correlated along a curve."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveLayout:
    """What is known at each position before the differences are seen."""

    shared: Floats
    """The variance from the mean of the runs, and from the sensor's bias."""
    shared_df: Floats
    rounding: Floats
    """Its variance."""
    predicted: Floats
    """The sim mean, where the live curves never cross zero; otherwise infinite."""
    skewness: Floats
    """That of the differences if live curves are shaped like the runs, which are many more."""


def clear_skewness(n: Floats, cubes: Floats, variance: Floats) -> Floats:
    """Zero within two standard errors, since some of many positions seem skewed by chance."""
    with np.errstate(all="ignore"):
        shown = cubes * n / ((n - 1) * (n - 2)) / (variance * np.sqrt(variance))
        return np.where(np.isfinite(shown) & (shown**2 * (n - 1) >= 2**2 * 6), shown, 0.0)


def mean_curve(sums: Sums, variance: Floats, df: Floats, layout: CurveLayout) -> Student:
    """`variance` is that of one curve. A single curve has it from elsewhere, and shows no skew."""
    n = sums.n
    with np.errstate(all="ignore"):
        noise = variance / n + unseen_rounding(variance, layout.rounding)
        se, df = satterthwaite(noise, df, layout.shared, layout.shared_df)
        se, sd = np.where(np.isfinite(sums.mean) & (df > 0), se, np.nan), np.sqrt(variance)
        shown = clear_skewness(n, sums.cubes, variance)
        implied = implied_skewness(sd, layout.predicted - sums.mean)
        scale = np.where(n > 1, (variance / n) ** 2 / sd / (se * se * se), 0)
        # Curves that missed the runs' tail understate their part of the error, so it is not scaled.
        of_runs = skew_allowances(layout.skewness, 0.0, np.where(n > 1, 1 / np.sqrt(n), 0))
        below, above = map(np.maximum, skew_allowances(shown, implied, scale), of_runs)
        return Student(sums.mean, se, df, below, above)


def path_length(residuals: Floats) -> float:
    """Of the residual curves' direction, position to position: near zero if they move as one."""
    if len(residuals) < LEAST_FOR_LENGTH:
        return np.inf
    r = residuals / np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)
    return float(np.arccos(np.clip((r[:, 1:] * r[:, :-1]).sum(axis=0), -1, 1)).sum())


def simultaneous_level(level: Level, n: Floats, length: Floats, df: Floats) -> Floats:
    """The pointwise level that holds `level` over all positions, by Kac and Rice or Bonferroni."""
    df = np.minimum(df, 1e6)
    low, high = np.broadcast_arrays(level / np.maximum(n, 1), level + 0 * df)
    for _ in range(8):
        middle = np.sqrt(low * high)
        peaks = (1 + special.stdtrit(df, middle) ** 2 / df) ** ((1 - df) / 2)
        holds = middle + length / (2 * np.pi) * peaks <= level
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    return low


def curve_estimate(
    band: Student, present: Mask, length: Floats, margin: Margin, share: float | None
) -> Estimate:
    """Within needs every position to pass, and so needs no allowance for their number.

    Outside needs only one to fail. So where an interval lies beyond a limit, its near end moves to
    that of a band over all positions, though no further than the middle of the tolerance.
    With a `share`, one point fails nothing, and each keeps its own interval.
    """
    if share:
        return Estimate(
            value=band.value, interval=band.interval, margin=margin, present=present, share=share
        )
    limits = margin.low, margin.high
    n = present.sum(axis=2)

    def interval(level: Level) -> Interval:
        low, high = band.interval(level)
        if not (beyond := present & is_outside(low, high, *limits)).any():
            return low, high
        failing = beyond.any(axis=2)
        stricter = np.zeros(failing.shape)
        df = np.where(present, band.df, np.inf).min(axis=2)
        cases = (each[failing] for each in np.broadcast_arrays(level, n, length, df))
        stricter[failing] = simultaneous_level(*cases)
        t = np.zeros(low.shape)
        t[beyond] = -special.stdtrit(band.df[beyond], stricter[np.nonzero(beyond)[:2]])
        (least, most), middle = band.reaching(t), (margin.low + margin.high) / 2
        return (
            np.where(beyond & (low > middle), np.maximum(least, middle), low),
            np.where(beyond & (high < middle), np.minimum(most, middle), high),
        )

    return Estimate(value=band.value, interval=interval, margin=margin, present=present)
