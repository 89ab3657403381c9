"""Curves as rows of one array, on the scale of the analysis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods._circle import gathered
from vvlib.methods.series.alignment import interpolate, long_steps
from vvlib.reading.curves import Curve
from vvlib.spec.keys.responses import Response


def at_own(curve: Curve, values: Floats, positions: Floats) -> Floats:
    """One of `values` at each position where the curve has a sample, and elsewhere NaN."""
    at = np.searchsorted(curve.positions, positions)
    return np.where(
        np.r_[curve.positions, np.nan][at] == positions, np.r_[values, np.nan][at], np.nan
    )


def on_times(curves: Sequence[Curve], times: Floats, response: Response) -> Floats:
    """Directions are interpolated the shorter way round, and lie on one turn at each time."""
    period = response.period

    def scaled(values: Floats) -> Floats:
        if period:
            return np.unwrap(values, period=period)
        return np.log(values) if response.log else values

    def read(curve: Curve) -> Floats:
        if response.coordinates:
            return at_own(curve, scaled(curve.values), times)
        gaps = long_steps(curve.positions, response.max_gap, solved=curve.simulated)
        return interpolate(curve.positions, scaled(curve.values), times, gaps)

    rows = [read(curve) for curve in curves]
    values = np.array(rows).reshape(len(rows), len(times))
    return nearest_turn(gathered(values, period), period / 2, period) if period else values


def nearest_turn(rows: Floats, level: float, period: float) -> Floats:
    """Moved as a whole by the turns that bring their mean nearest to the level."""
    seen = rows[np.isfinite(rows)]
    return rows - period * round((seen.mean() - level) / period) if seen.size else rows


def common_times(curves: Sequence[Curve], response: Response, most: int) -> tuple[Floats, bool]:
    times = np.unique(np.concatenate([[], *(curve.positions for curve in curves)]))
    low, high = response.window or (-np.inf, np.inf)
    times = times[(times >= low) & (times <= high)]
    if len(times) <= most:
        return times, False
    return times[np.linspace(0, len(times) - 1, most).round().astype(int)], True
