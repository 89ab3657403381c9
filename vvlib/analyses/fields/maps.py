"""Values over two coordinates. Only what was measured has a colour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.phrases import number, with_unit
from vvlib.analyses.fields.curves import ConditionCurves
from vvlib.analyses.fields.marks import MOST_VECTORS, mark_points
from vvlib.analyses.fields.orientation import stand_up, uprightness
from vvlib.reading.curves import Axis

_LEAST_FILLED = 0.25
"""Points that fill less of the grid through them are scattered, and are drawn as dots."""
_MOST_SLENDER = 10
"""A region that is longer than this for its width cannot be read to scale."""


@dataclass(frozen=True, kw_only=True)
class Plane:
    """What the maps of one figure share. Each pair is of the foot, and then of the side."""

    columns: tuple[int, int]
    axes: tuple[Axis, Axis]
    corners: Floats
    aspect: float | None
    """The height over the width, where it is drawn to scale."""


@dataclass(frozen=True, kw_only=True)
class Scale:
    low: float
    high: float
    log: bool
    colours: str


def plane_of(axes: Sequence[Axis], parts: Sequence[ConditionCurves]) -> Plane:
    x, y = sorted(parts[0].free, key=lambda j: uprightness(axes[j]))
    at = np.vstack([one.at[:, [x, y]] for one in parts])
    width, height = np.ptp(at, axis=0)
    alike = axes[x].unit and axes[x].unit == axes[y].unit
    to_scale = alike and max(width, height) < _MOST_SLENDER * min(width, height)
    return Plane(
        columns=(x, y),
        axes=(axes[x], axes[y]),
        corners=np.array([at.min(axis=0), at.max(axis=0)]),
        aspect=height / width if to_scale else None,
    )


def _sides(levels: Floats) -> Floats:
    """A cell reaches halfway to its neighbour, unless the gap is far wider than those beside it."""
    gaps = np.diff(levels)
    beside = np.pad(gaps, 1, mode="reflect")
    reach = np.pad(np.minimum(gaps / 2, np.maximum(beside[:-2], beside[2:])), 1, mode="edge")
    return np.array([levels - reach[:-1], levels + reach[1:]])


def cells(x: Floats, y: Floats) -> Floats | None:
    """The corners of each point's cell, if the points lie on a grid."""
    (xs, i), (ys, j) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    if min(len(xs), len(ys)) < 2 or not _LEAST_FILLED < len(x) / (len(xs) * len(ys)) <= 1:
        return None
    (left, right), (foot, top) = _sides(xs)[:, i], _sides(ys)[:, j]
    return np.array([[left, foot], [right, foot], [right, top], [left, top]]).transpose(2, 0, 1)


def plot_map(
    one: ConditionCurves, values: Floats, plane: Plane, scale: Scale, title: str, ax: Axes
) -> Axes:
    _paint(one, values, plane, scale, title, ax)
    return ax


def plot_difference_map(
    one: ConditionCurves, plane: Plane, scale: Scale, title: str, ax: Axes
) -> Axes:
    assert one.band is not None
    bar = _paint(one, one.band[0], plane, scale, title, ax)
    limits = [bar.axhline(limit, color=style.INK, lw=1.3) for limit in one.band[5:, 0]]
    x, y = one.at[:, plane.columns].T
    style.legend(ax, [*mark_points(one, x, y, ax), (limits[0], "tolerance, on the scale")])
    return ax


def _paint(
    one: ConditionCurves, values: Floats, plane: Plane, scale: Scale, title: str, ax: Axes
) -> Axes:
    """Returns the Axes of the colour bar."""
    x, y = one.at[:, plane.columns].T
    look: dict[str, Any] = {
        "cmap": scale.colours,
        "norm": (LogNorm if scale.log else Normalize)(scale.low, scale.high),
        "rasterized": len(x) > MOST_VECTORS,
        "linewidths": 0,
    }
    known = np.flatnonzero(np.isfinite(values))
    painted: Any
    if (corners := cells(x, y)) is not None:
        painted = PolyCollection(list(corners[known]), array=values[known], snap=True, **look)
        painted.set_antialiased(False)
        ax.add_collection(painted)
        ax.margins(0.01)
    else:
        if one.band is not None:
            # Where dots overlap, the largest error is on top.
            known = known[np.argsort(np.abs(one.band[0] - one.band[5:].mean(axis=0))[known])]
        size = np.clip(9000 / len(x), 3, 110)
        painted = ax.scatter(x[known], y[known], size, values[known], **look)
    ax.update_datalim(plane.corners)
    ax.autoscale_view()
    ax.set(title=title, xlabel=with_unit(plane.axes[0].label, plane.axes[0].unit))
    stand_up(plane.axes[1], ax)
    if plane.aspect:
        ax.set_aspect("equal")
    beside = ax.inset_axes((1.04, 0, 0.03 if (plane.aspect or 1) < 0.4 else 0.06, 1))
    bar = ax.figure.colorbar(painted, cax=beside)
    if scale.log:
        bar.set_ticks(list(np.geomspace(scale.low, scale.high, 5)))
        bar.minorticks_off()
        bar.formatter = ticker.FuncFormatter(lambda value, _: number(value, digits=2))
    return beside
