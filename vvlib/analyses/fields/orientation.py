"""Which way a coordinate lies on the page, by the custom for its name."""

from __future__ import annotations

import re

from matplotlib.axes import Axes

from vvlib._base.phrases import with_unit
from vvlib.reading.curves import Axis

_UPRIGHT = {"z", "height", "altitude", "elevation", "depth"}
_LEVEL = {"x", "t", "time"}


def _words(axis: Axis) -> set[str]:
    return set(re.findall("[a-z]+", f"{axis.name} {axis.label}".lower()))


def uprightness(axis: Axis) -> int:
    """1 for a height or a depth, −1 for what usually runs along the foot, and otherwise 0."""
    return 1 if _words(axis) & _UPRIGHT else -1 if _words(axis) & _LEVEL else 0


def stand_up(axis: Axis, ax: Axes) -> None:
    """Name the vertical axis, once it is drawn. Depths that are positive grow downward."""
    ax.set_ylabel(with_unit(axis.label, axis.unit))
    if "depth" in _words(axis) and sum(ax.get_ylim()) > 0 and not ax.yaxis_inverted():
        ax.invert_yaxis()
