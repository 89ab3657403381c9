"""The marks that say, without colour, which points of a field fail."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib.analyses.fields.curves import ConditionCurves

MOST_VECTORS = 300
"""More marks or cells than this are drawn as an image, which keeps a page small."""


def mark_points(one: ConditionCurves, x: Floats, y: Floats, ax: Axes) -> style.Legend:
    assert one.band is not None
    (inside, beyond), high = one.shown, one.band[0] > (one.band[5] + one.band[6]) / 2
    kinds = {
        "beyond the tolerance: too high": (beyond & high, "^", style.INK, "white"),
        "beyond the tolerance: too low": (beyond & ~high, "v", style.INK, "white"),
        "not shown inside or beyond": (~(inside | beyond | one.unreached), "o", "white", style.INK),
        "not reached by the simulation": (one.unreached, "X", style.INK, "white"),
    }
    size, entries = float(np.clip(75 / np.sqrt(len(x)), 1.5, 7)), []
    for label, (here, marker, face, edge) in kinds.items():
        if here.any():
            look: dict[str, Any] = {"ls": "", "marker": marker, "mfc": face, "mec": edge}
            scale = 0.6 if marker == "o" else 1.0
            (marks,) = ax.plot(x[here], y[here], ms=scale * size, mew=size / 12, zorder=4, **look)
            marks.set_rasterized(len(x) > MOST_VECTORS)
            entries.append((Line2D([], [], ms=7 * scale, mew=0.6, **look), label))
    return entries
