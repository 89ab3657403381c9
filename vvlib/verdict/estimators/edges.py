"""An error that changes across a numeric band can pass on average and fail at the band's edge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.verdict.equivalence import Estimate, Interval, Level, hull
from vvlib.verdict.estimators.pooling import Sums, sums_of, totals
from vvlib.verdict.estimators.student import t_critical

_SEEN = 2
"""Results vouch for this many standard deviations of their positions, about the mean one."""


@dataclass(frozen=True, eq=False)
class Axis:
    """One numeric factor that conditions are judged by."""

    position: Floats
    """Of each independent result."""
    band: Ints
    edges: Floats
    """The two ends of each condition's band, in rows."""


@dataclass(frozen=True, eq=False)
class Slope:
    """Along one axis: each condition's mean position, and the sums of products about the means."""

    axis: Axis
    middle: Floats
    n: Floats
    xx: Floats
    xy: Floats
    yy: Floats


def slopes_of(axes: Sequence[Axis], values: Floats, condition: Ints) -> tuple[Slope, ...]:
    """`values` are the units' differences, with a row for each replicate.

    They count in full, so that neither weights nor dependence can explain a slope away.
    """
    slopes = []
    for axis in axes:
        size = len(axis.band)
        sums = sums_of(values, condition, size)
        middle = np.bincount(condition, axis.position, size) / np.maximum(sums.n[0], 1)
        x = axis.position - middle[condition]
        x[np.abs(x) < 1e-9 * np.ptp(axis.edges)] = 0
        xx = np.bincount(condition, x * x, size).astype(float)
        middle = np.where(sums.n[0] > 0, middle, axis.edges.mean(axis=0))
        slopes.append(
            Slope(axis, middle, sums.n, xx, totals(values * x, condition, size), sums.squares)
        )
    return tuple(slopes)


def drawn_slopes(seen: Sequence[Slope], sums: Sums, rng: np.random.Generator) -> tuple[Slope, ...]:
    """Of results with no real slope, placed as those that were `seen`, or else evenly."""
    slopes, df = [], np.maximum(sums.n - 1, 0)
    for slope in seen:
        even = np.ptp(slope.axis.edges, axis=0) ** 2 / 12
        xx = df * np.where(slope.n > 1, slope.xx / np.maximum(slope.n - 1, 1), even)
        z = rng.standard_normal(df.shape)
        correlation = z / np.sqrt(z * z + rng.gamma(np.maximum(df - 1, 0) / 2, 2))
        xy = correlation * np.sqrt(xx * sums.squares)
        slopes.append(replace(slope, n=sums.n, xx=xx, xy=xy, yy=sums.squares))
    return tuple(slopes)


def at_edges(
    estimate: Estimate,
    middle: Floats,
    own: Callable[[Level], Interval],
    slopes: Sequence[Slope],
    scatter: Floats,
    level: float,
) -> list[Estimate]:
    """The estimate; and where a band's slope is clear, those at both of its edges.

    The edges lie about `middle`, whose interval is `own`. `scatter` weights the conditions, and
    `level` is shared among the slopes.
    """
    level /= max(sum(len(np.unique(slope.axis.band)) for slope in slopes), 1)

    def at_edge(
        reach: Floats, seen: Floats, rate: Floats, se: Floats, df: Floats, clear: np.ndarray
    ) -> Estimate:
        def interval(at: Level) -> Interval:
            (low, high), half = own(at), t_critical(df, at) * se

            def there(r: Floats) -> Interval:
                return (
                    middle + rate * r - np.hypot(middle - low, half * r),
                    middle + rate * r + np.hypot(high - middle, half * r),
                )

            # A slope carried far beyond the results may stop a pass, but cannot show a fault.
            return hull(there(reach), there(np.clip(reach, -seen, seen)))

        return Estimate(
            value=middle + rate * reach,
            observed=estimate.observed,
            interval=interval,
            margin=estimate.margin,
            present=estimate.present & clear,
            at_edge=True,
        )

    estimates = [estimate]
    with np.errstate(all="ignore"):
        for slope in slopes:
            band, n = slope.axis.band, slope.n
            weight = np.where((n > 1) & (scatter > 0), scatter, np.inf) ** -2.0
            xx, xy = (totals(weight * part, band, band.max() + 1) for part in (slope.xx, slope.xy))
            explained = np.where(xx > 0, xy * xy / xx, 0)
            df = ((n - 1) * (weight > 0)).sum(axis=1) - (xx > 0).sum(axis=1)
            left = np.nansum(weight * slope.yy, axis=1) - explained.sum(axis=1)
            df, variance = df[:, None], (np.maximum(left, 1e-12) / df)[:, None]
            clear = (explained > variance * t_critical(df, level / 2) ** 2)[:, band] & (n > 0)
            if clear.any():
                rate, se = (xy / xx)[:, band], np.sqrt(variance / xx)[:, band]
                reaches = slope.axis.edges - slope.middle
                seen = _SEEN * np.sqrt(slope.xx / np.maximum(n - 1, 1))
                estimates += (at_edge(r, seen, rate, se, df, clear) for r in reaches)
    return estimates
