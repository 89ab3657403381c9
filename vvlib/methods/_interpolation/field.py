"""Find how a field's points are laid out, and choose the way to interpolate between them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods._interpolation.grid import Grid, along_line
from vvlib.methods._interpolation.scatter import among_scatter, far_outside
from vvlib.methods._interpolation.steps import Repeats, steps_in_space, steps_on_line

#: Twice the relative spacing of float32, in which meshes are often stored.
_STORAGE = 2.4e-7
#: The share of its extent by which a slice may be uneven, as when written with six digits.
_FLAT = 1e-5


def interpolate_field(
    known: Floats, values: Floats, wanted: Floats, max_gap: Sequence[float | None] = ()
) -> Floats:
    """Each run's value at each wanted point, or NaN where the known points do not reach it.

    Args:
        known: A row for each point, in any order, and a column for each of up to three coordinates.
        values: A row for each known point and a column for each run. NaN makes a hole.
        wanted: A row for each point wanted.
        max_gap: For each coordinate, the longest gap to bridge, or None to judge by the spacing.

    Raises:
        RepeatedPoints: If points have several values that cannot be the two sides of a step.

    >>> known = np.array([[0.0, 0], [2, 0], [0, 2]])
    >>> values, wanted = np.array([[1.0], [3], [5]]), np.array([[0.5, 0.5], [2, 2]])
    >>> interpolate_field(known, values, wanted).round(6).tolist()
    [[2.5], [nan]]
    """
    result = np.full((len(wanted), values.shape[1]), np.nan)
    if not len(known) or not len(wanted):
        return result
    free, reached = _free_coordinates(known, wanted)
    gaps = [max_gap[j] if len(max_gap) else None for j in free]
    known, wanted = known[:, free], wanted[reached][:, free]
    low, span = known.min(axis=0), np.ptp(known, axis=0)
    slack = _slack(wanted, span)
    if len(free) > 1:
        known, wanted, slack = _scaled(known, low, span), _scaled(wanted, low, span), slack / span
        gaps = [gap and gap / size for gap, size in zip(gaps, span, strict=True)]
    repeats = Repeats(known, values)
    for run in np.flatnonzero(repeats.stepped.any(axis=0)).tolist():
        split = steps_in_space if len(free) > 1 else steps_on_line
        points, heights = split(repeats, run)
        result[reached, run] = _between(points, heights[:, None], wanted, slack, gaps)[:, 0]
    smooth = ~repeats.stepped.any(axis=0)
    if smooth.any():
        matched = _between(repeats.points, repeats.low[:, smooth], wanted, slack, gaps)
        result[np.ix_(reached, smooth)] = matched
    return result


def _slack(points: Floats, span: Floats) -> Floats:
    """How far storage may have moved each coordinate: little, however far away the origin is."""
    return np.asarray(np.minimum(_STORAGE * np.abs(points), 1e-4 * span) + 1e-9 * span)


def _scaled(points: Floats, low: Floats, span: Floats) -> Floats:
    """In the unit box, and rounded, so that ties fall the same way in every unit."""
    return np.asarray(np.round((points - low) / span * 2.0**40) / 2.0**40)


def _free_coordinates(known: Floats, wanted: Floats) -> tuple[list[int], np.ndarray]:
    """The coordinates that the earlier ones do not fix, and the wanted points that may be reached.

    Those lie within the known points' box, and in their plane or on their line if they have one.
    """
    low, high = known.min(axis=0), known.max(axis=0)
    span, size = high - low, np.maximum(np.abs(low), np.abs(high))
    single = (low.astype(np.float32) == low) & (high.astype(np.float32) == high)
    constant = span <= np.where(single, _STORAGE, 1e-14) * size
    slack = np.where(constant, _STORAGE * size, _slack(size, span))
    reached = ((wanted >= low - slack) & (wanted <= high + slack)).all(axis=1)
    centre, scale = known.mean(axis=0), np.where(constant, 1, span)
    ours, theirs, slack = (known - centre) / scale, (wanted - centre) / scale, slack / scale
    moments = ours.T @ ours
    free: list[int] = []
    for j in np.flatnonzero(~constant):
        normal = np.eye(len(span))[j]
        normal[free] = -np.linalg.solve(moments[np.ix_(free, free)], moments[free, j])
        thickness = np.abs(ours @ normal).max()
        stored = slack @ np.abs(normal)
        if thickness > _FLAT + stored:
            free.append(int(j))
        else:
            reached &= np.abs(theirs @ normal) <= 2 * thickness + stored
    return free, reached


def _between(
    points: Floats, values: Floats, wanted: Floats, slack: Floats, gaps: list[float | None]
) -> Floats:
    """Interpolate between points that are sorted, and fill their zero to three coordinates."""
    if not gaps:
        return np.repeat(values, len(wanted), axis=0)
    if len(gaps) == 1:
        return along_line(points[:, 0], values, wanted[:, 0], slack[:, 0], gaps[0])
    grid = Grid(points)
    result, in_cell = grid.interpolate(values, wanted, slack, gaps)
    # Among the corners of whole cells a missing point is a hole, unless the user bridges it.
    loose = grid.loose() | all(gaps)
    if loose.any() and not in_cell.all():
        rest = ~in_cell & ~far_outside(points, wanted)
        if rest.any():
            result[rest] = among_scatter(points, values, wanted[rest], slack[rest], gaps, loose)
    return result
