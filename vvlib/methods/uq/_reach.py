"""The region that a set of runs fills, whatever its shape. An emulator speaks only inside it."""

from __future__ import annotations

import numpy as np
from scipy import spatial

from vvlib._base.arrays import Floats

_EVEN, _PROBES = 2048, 512
_MOST_RUNS = 100
"""Runs beyond this many do not make a smaller space count as a hole."""
_HOLE, _HOLE_IN_GRID, _MARGIN = 9, 3, 1.5
"""In runs that an even design would have put there: a hole, and how far runs reach into one."""


def among_runs(points: Floats, runs: Floats) -> np.ndarray:
    """Which points lie neither off the runs' own plane nor in a space that the runs leave empty."""
    varied = np.ptp(runs, axis=0) > 0
    if not varied.any():
        return np.ones(len(points), dtype=bool)
    low, width = runs.min(axis=0)[varied], np.ptp(runs, axis=0)[varied]
    points, runs = (np.round((x[:, varied] - low) / width, 9) for x in (points, runs))
    runs = np.unique(runs, axis=0)
    between = np.any([_between_islands(*axis) for axis in zip(points.T, runs.T, strict=True)], 0)
    return np.asarray(~(between | _off_plane(points, runs) | _in_hole(points, runs)))


def _between_islands(values: Floats, run_values: Floats) -> np.ndarray:
    """In an inner gap of one factor that is over four times as wide as any other."""
    levels = np.unique(run_values)
    gaps = np.diff(levels)
    widest = int(gaps.argmax())
    if not 0 < widest < len(gaps) - 1:
        return np.zeros(len(values), dtype=bool)
    step = np.delete(gaps, widest).max()
    inside = (values > levels[widest] + step) & (values < levels[widest + 1] - step)
    return np.asarray(inside & (gaps[widest] > max(4 * step, 0.1) + 1e-6))


def _off_plane(points: Floats, runs: Floats) -> np.ndarray:
    """Far from the runs by Mahalanobis's distance, and only because their factors move together."""
    z, z_runs = ((x - runs.mean(axis=0)) / runs.std(axis=0) for x in (points, runs))
    size = runs.shape[1]
    # The ridge lets in a point that is off the plane only by rounding.
    inverse = np.linalg.inv(z_runs.T @ z_runs / len(runs) + 1e-4 * np.eye(size))
    squared, of_runs = (((x @ inverse) * x).sum(axis=1) for x in (z, z_runs))
    return np.asarray((squared > 2 * of_runs.max()) & (squared > 4 * ((z**2).sum(axis=1) + size)))


def _in_hole(points: Floats, runs: Floats) -> np.ndarray:
    """In a ball with no run, where an even design of as many runs would have had plenty."""
    even, is_grid = _even_design(runs)
    of_runs, of_even = spatial.KDTree(runs), spatial.KDTree(even)

    def empty_for(centres: Floats, missing: float) -> tuple[np.ndarray, Floats]:
        radius = of_runs.query(centres)[0]
        rank = int(missing * _EVEN / min(len(runs), _MOST_RUNS)) + 1
        held = of_even.query_ball_point(centres, np.abs(radius - 1e-6), return_length=True)
        return (held >= min(rank, _EVEN)) & (radius > 1e-6), radius

    hole = _HOLE_IN_GRID if is_grid else _HOLE
    is_hole, radius = empty_for(even[:_PROBES], hole)
    inside = spatial.distance.cdist(points, even[:_PROBES][is_hole]) < radius[is_hole]
    in_one = inside.any(axis=1) | empty_for(points, hole)[0]
    return np.asarray(in_one & empty_for(points, _MARGIN)[0])


def _even_design(runs: Floats) -> tuple[Floats, bool]:
    """Points that fill the runs' box, and whether the runs are most of a grid.

    A factor that was run at a few set levels keeps to them, so that a factorial has no holes.
    """
    even = np.random.default_rng(0).random((_EVEN, runs.shape[1]))
    crossings = 1.0
    for j, levels in enumerate(map(np.unique, runs.T)):
        if 2 * len(levels) <= len(runs) or len(levels) <= 3:
            even[:, j] = levels[(even[:, j] * len(levels)).astype(np.intp)]
            crossings *= len(levels)
        else:
            crossings = np.inf
    return even, len(runs) >= 0.4 * crossings
