"""Interpolate along a line, and in the whole cells of a rectilinear grid."""

from __future__ import annotations

from itertools import product

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods._interpolation.steps import STEP_WIDTH
from vvlib.methods.series.alignment import interpolate, long_steps


def along_line(
    axis: Floats, values: Floats, wanted: Floats, slack: Floats, max_gap: float | None
) -> Floats:
    """As a simulated series is interpolated."""
    long = _gaps(axis, max_gap)
    exact, snapped = (
        np.column_stack([interpolate(axis, run, at, long) for run in values.T])
        for at in (wanted, _snapped(axis, wanted, slack))
    )
    return np.where(np.isnan(exact), snapped, exact)


def _gaps(axis: Floats, max_gap: float | None) -> np.ndarray:
    """The gaps of a solved curve, and steps that neither grading nor random spacing explains."""
    long = long_steps(axis, max_gap, solved=True)
    steps = np.diff(axis)
    if max_gap is None and len(steps) > 10:
        usual = np.maximum(axis[5:-6] - axis[:-11], axis[11:] - axis[6:-5]) / 5
        long[5:-5] |= steps[5:-5] > 20 * usual
    return long


def _snapped(axis: Floats, wanted: Floats, slack: Floats) -> Floats:
    """The wanted positions, moved on to the axis's own where they are that close."""
    nearest = axis[np.searchsorted((axis[1:] + axis[:-1]) / 2, wanted)]
    return np.where(np.abs(nearest - wanted) <= slack, nearest, wanted)


class Grid:
    """The grid through some sorted, distinct points. Scattered ones fill none of its cells."""

    def __init__(self, points: Floats) -> None:
        self.axes = [np.unique(column) for column in points.T]
        self.shape = [len(axis) for axis in self.axes]
        self.corners = np.array(list(product((0, 1), repeat=len(self.axes))))
        self.size = len(points)
        # Points that share so few coordinates are scatter, and their nodes too many to number.
        self.sparse = np.prod(self.shape, dtype=float) > 1e4 * self.size
        if not self.sparse:
            places = [np.searchsorted(a, x) for a, x in zip(self.axes, points.T, strict=True)]
            self.nodes = np.ravel_multi_index(places, self.shape)
            self.offsets = np.ravel_multi_index(tuple(self.corners.T), self.shape)

    def _rows(self, nodes: np.ndarray) -> np.ndarray:
        """The point at each node, or -1."""
        rows = np.minimum(np.searchsorted(self.nodes, nodes), self.size - 1)
        return np.where(self.nodes[rows] == nodes, rows, -1)

    def loose(self) -> np.ndarray:
        """Which points are the corner of no whole cell."""
        if self.sparse or self.size == np.prod(self.shape):
            return np.full(self.size, self.sparse)
        places = np.column_stack(np.unravel_index(self.nodes, self.shape))
        first = self.nodes[(places + 1 < self.shape).all(axis=1)]
        cells = self._rows(self.offsets[:, None] + first)
        loose = np.ones(self.size, dtype=bool)
        loose[cells[:, (cells >= 0).all(axis=0)]] = False
        return loose

    def interpolate(
        self, values: Floats, wanted: Floats, slack: Floats, gaps: list[float | None]
    ) -> tuple[Floats, np.ndarray]:
        """The multilinear values, and which wanted points have all the corners that they need."""
        if self.sparse:
            return np.full((len(wanted), values.shape[1]), np.nan), np.zeros(len(wanted), bool)
        near = np.column_stack(list(map(_snapped, self.axes, wanted.T, slack.T)))
        exact, whole = self._multilinear(values, wanted, gaps)
        snapped, nearly = self._multilinear(values, near, gaps)
        return np.where(np.isnan(exact), snapped, exact), whole | nearly

    def _multilinear(
        self, values: Floats, wanted: Floats, gaps: list[float | None]
    ) -> tuple[Floats, np.ndarray]:
        places, shares = [], []
        barred = np.zeros(len(wanted), dtype=bool)
        for axis, at, gap in zip(self.axes, wanted.T, gaps, strict=True):
            steps = np.diff(axis)
            place = np.clip(np.searchsorted(axis, at) - 1, 0, len(steps) - 1)
            share = np.clip((at - axis[place]) / steps[place], 0, 1)
            closed = axis + np.append(np.where(steps == STEP_WIDTH, steps, 0), 0)
            long = _gaps(closed, gap and gap + 1e-11)
            barred |= long[place] & (share > 0) & (share < 1)
            places.append(place)
            shares.append(share)
        upper = np.column_stack(shares)[:, None]
        weights = np.where(self.corners, upper, 1 - upper).prod(axis=2)
        rows = self._rows(np.ravel_multi_index(places, self.shape)[:, None] + self.offsets)
        whole = ((rows >= 0) | (weights == 0)).all(axis=1)
        result = np.einsum("mc,mck->mk", weights, np.where(weights[..., None], values[rows], 0))
        result[barred | ~whole] = np.nan
        return result, whole
