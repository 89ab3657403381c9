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


def on_positions(curves: Sequence[Curve], positions: Floats, response: Response) -> Floats:
    """Directions are interpolated the shorter way round, and lie on one turn at each time."""
    period = response.period

    def scaled(values: Floats) -> Floats:
        if period:
            return np.unwrap(values, period=period)
        return np.log(values) if response.log else values

    def read(curve: Curve) -> Floats:
        if response.coordinates:
            return at_own(curve, scaled(curve.values), positions)
        gaps = long_steps(curve.positions, response.max_gap, solved=curve.simulated)
        return interpolate(curve.positions, scaled(curve.values), positions, gaps)

    rows = [read(curve) for curve in curves]
    values = np.array(rows).reshape(len(rows), len(positions))
    return nearest_turn(gathered(values, period), period / 2, period) if period else values


def nearest_turn(rows: Floats, level: float, period: float) -> Floats:
    """Moved as a whole by the turns that bring their mean nearest to the level."""
    seen = rows[np.isfinite(rows)]
    return rows - period * round((seen.mean() - level) / period) if seen.size else rows


def common_positions(curves: Sequence[Curve], response: Response, most: int) -> tuple[Floats, bool]:
    positions = np.unique(np.concatenate([[], *(curve.positions for curve in curves)]))
    low, high = response.window or (-np.inf, np.inf)
    positions = positions[(positions >= low) & (positions <= high)]
    if len(positions) <= most:
        return positions, False
    return positions[np.linspace(0, len(positions) - 1, most).round().astype(int)], True
