"""Points that stand more than once: shared nodes, the two sides of a step, or a mistake."""

from __future__ import annotations

from typing import NoReturn

import numpy as np
from scipy.spatial import KDTree

from vvlib._base.arrays import Floats

#: How far apart the two sides of a step are set, in the unit box.
STEP_WIDTH = 2.0**-28


class RepeatedPoints(ValueError):
    """Points have several values that cannot be steps. `rows` are two that show it."""

    def __init__(self, rows: tuple[int, int]) -> None:
        super().__init__(rows)
        self.rows = rows


class Repeats:
    """The distinct points, sorted, with each run's `low` and `high` value at each."""

    def __init__(self, known: Floats, values: Floats) -> None:
        self._values = values
        self._point = np.zeros(len(known), dtype=np.int64)
        for column in known.T:
            levels, level = np.unique(column, return_inverse=True)
            self._point = np.unique(self._point * len(levels) + level, return_inverse=True)[1]
        order = np.argsort(self._point)
        starts = np.flatnonzero(np.diff(self._point[order], prepend=-1))
        self.points = known[order[starts]]
        self.low = np.fmin.reduceat(values[order], starts)
        self.high = np.fmax.reduceat(values[order], starts)
        # Values that differ by less are one value, stored twice.
        spread = np.fmax.reduce(self.high) - np.fmin.reduce(self.low)
        self._noise = 2.4e-7 * np.abs(self.low) + 1e-6 * spread
        self.stepped = self.high - self.low > self._noise

    def sides(self, run: int) -> tuple[Floats, Floats, np.ndarray]:
        """A run's low and high values and where they differ, if no point has a third."""
        low, high, values = self.low[:, run], self.high[:, run], self._values[:, run]
        inside = np.minimum(values - low[self._point], high[self._point] - values)
        third = inside > self._noise[self._point, run]
        if third.any():
            self.refuse(run, self._point[third].min())
        return low, high, self.stepped[:, run]

    def refuse(self, run: int, point: int | np.integer) -> NoReturn:
        """Name the rows of a point's lowest and highest values."""
        rows = np.flatnonzero(self._point == point)
        values = self._values[rows, run]
        first, second = sorted(rows[[np.nanargmin(values), np.nanargmax(values)]].tolist())
        raise RepeatedPoints((first, second))


def steps_on_line(repeats: Repeats, run: int) -> tuple[Floats, Floats]:
    """The points and a run's values, with each step's two in the order that fits its neighbours."""
    low, high, stepped = repeats.sides(run)
    if stepped[0] and stepped[-1]:
        repeats.refuse(run, 0)
    before, after = low.copy(), np.where(stepped, high, low)
    for i in np.flatnonzero(stepped):
        pair = np.array([low[i], high[i]])
        left = np.abs(pair - after[i - 1]) if i else np.zeros(2)
        ahead = np.array([low[i + 1], high[i + 1]]) if i + 1 < len(low) else pair
        right = np.abs(pair[:, None] - ahead).min(axis=1)
        misfit = np.nan_to_num(left) ** 2 + np.nan_to_num(right[::-1]) ** 2
        before[i], after[i] = pair[::-1] if misfit[1] < misfit[0] else pair
    # Steps follow each other only in a staircase, which is level between them.
    sloping = stepped[:-1] & stepped[1:] & ~np.isclose(after[:-1], before[1:], rtol=1e-6, atol=0)
    if (crowded := sloping[:-1] & sloping[1:]).any():
        repeats.refuse(run, crowded.argmax())
    kept = np.column_stack([stepped, np.ones_like(stepped)])
    return np.repeat(repeats.points, 1 + stepped, axis=0), np.column_stack([before, after])[kept]


def steps_in_space(repeats: Repeats, run: int) -> tuple[Floats, Floats]:
    """The points and a run's values, each step's two set apart towards the sides they resemble."""
    low, high, stepped = repeats.sides(run)
    plain = ~stepped & ~np.isnan(low)
    if stepped.sum() > plain.sum():
        repeats.refuse(run, stepped.argmax())
    points, twins = repeats.points, repeats.points[stepped]
    each = np.arange(len(twins))
    near = KDTree(points[plain]).query(twins, k=np.arange(min(16, plain.sum())) + 1)[1]
    offsets = points[plain][near] - twins[:, None]
    axis = np.abs(offsets[:, 0]).argmax(axis=1)
    cosine = offsets[each, :, axis] / np.linalg.norm(offsets, axis=2)
    above = low[plain][near] - (low + high)[stepped, None] / 2
    ahead, behind = (
        np.where(side.any(axis=1), above[each, side.argmax(axis=1)], 0)
        for side in (cosine > 0.5, cosine < -0.5)
    )
    rising = ahead >= behind
    twins[each, axis] -= STEP_WIDTH
    values = np.append(low, np.where(rising, low[stepped], high[stepped]))
    values[np.flatnonzero(stepped)[rising]] = high[stepped][rising]
    points = np.vstack([points, twins])
    order = np.lexsort(points.T[::-1])
    return points[order], values[order]
