"""Conditions laid out as a grid: the validity map, and counts over the same grid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from vvlib._base import figures as style
from vvlib._base.blocks.chart import FITS_A_PHONE
from vvlib._base.phrases import MARKS
from vvlib.analyses.titles import condition_names, condition_title, level_names
from vvlib.reading.model import Program

_OTHER_FILL = "#dfe9f5"
Cell = tuple[Mapping[str, str], str, str]
"""A condition's levels, the verdict whose colour it takes, and its text."""
PARTLY = "partly"
"""In place of a verdict: within, as far as it was tested. Half of the cell is drawn as untested."""
AVERAGES = "averages"
"""In place of a verdict: within, though the spread or single cases are not good enough."""
MEANINGS = {
    "within": "within tolerance",
    "outside": "outside tolerance",
    "inconclusive": "inconclusive",
    "untested": "untested",
}


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Mapping[str, str]]
    """The levels of each."""
    columns: Sequence[Mapping[str, str]]
    names: tuple[Sequence[str], Sequence[str]]
    """Of each row, and of each column, as they are drawn."""
    titles: tuple[str, str]
    """Of the rows, and of the columns."""
    cells: Sequence[tuple[int, int, str, str]]
    """Each one's row, column, verdict and text."""

    @property
    def roomy(self) -> bool:
        """Whether the cells have room for their text."""
        return len(self.rows) <= 40 and len(self.columns) <= 12

    @property
    def spacious(self) -> bool:
        """Whether they have room for an interval too."""
        return len(self.rows) <= 20 and len(self.columns) <= 6

    @property
    def height(self) -> float:
        two_lines = self.roomy and any("\n" in text for *_, text in self.cells)
        return min(9.0, len(self.rows) * (0.42 if two_lines else 0.3))

    @property
    def size(self) -> tuple[float, float]:
        # No wider than it need be, so that a phone can show a small one whole.
        names = min(0.075 * max(map(len, self.names[0])), 3)
        width = min(7.5, max(FITS_A_PHONE, 1.1 + names + 1.05 * len(self.columns)))
        return width, self.height + 0.95 + 0.16 * len(self.columns[0])

    @property
    def has_blanks(self) -> bool:
        return len(self.cells) < len(self.rows) * len(self.columns)


def lay_out(program: Program, cells: Sequence[Cell], split: Mapping[str, Sequence[str]]) -> Grid:
    """`split` has any further axis. A cell that lacks it is repeated along it."""
    levels: dict[str, Sequence[str]] = {n: f.labels for n, f in program.conditions.factors.items()}
    levels |= split
    names = list(levels)
    k = _rows_and_columns([len(levels[name]) for name in names])
    k = min(k, len(names) - 1) if split and len(names) > 1 else k
    sides = names[:k], names[k:]
    rows, columns = (
        {combination: i for i, combination in enumerate(product(*map(levels.__getitem__, side)))}
        for side in sides
    )
    placed = [
        (rows[at[:k]], columns[at[k:]], verdict, text)
        for labels, verdict, text in cells
        for at in product(*([labels[n]] if n in labels else levels[n] for n in names))
    ]
    titles = condition_title(program, sides[0]), condition_title(program, sides[1])
    down, across = (
        [dict(zip(side, combination, strict=True)) for combination in places]
        for side, places in zip(sides, (rows, columns), strict=True)
    )
    row_names = condition_names(program, down, 44) if sides[0] else [""]
    return Grid(down, across, (row_names, _column_names(program, across)), titles, placed)


def _column_names(program: Program, columns: Sequence[Mapping[str, str]]) -> list[str]:
    """A line for each factor."""
    room = max(14, 120 // min(len(columns), 12))
    lines = [level_names(program, f, [column[f] for column in columns], room) for f in columns[0]]
    return ["\n".join(line[j] for line in lines) for j in range(len(columns))]


def _rows_and_columns(sizes: Sequence[int]) -> int:
    """How many of the factors go down the side, so that the grid suits a page."""

    def cost(k: int) -> float:
        rows, columns = math.prod(sizes[:k]), math.prod(sizes[k:])
        return max(rows / 8, columns / 7) + 0.01 * rows

    return min(range(len(sizes) + 1), key=cost)


def plot_grid(grid: Grid, ax: Axes, *, key: bool) -> Axes:
    rows, columns, roomy = grid.rows, grid.columns, grid.roomy
    colours = np.ones((len(rows), len(columns), 3))
    marks: dict[str, list[tuple[int, int]]] = {}
    halves, failed = [], []
    for i, j, verdict, text in grid.cells:
        if verdict == PARTLY:
            halves.append([(j, i + 1), (j + 1, i + 1), (j + 1, i)])
            verdict = "within"
        colours[i, j] = to_rgb(style.FILLS.get(verdict, _OTHER_FILL))
        if roomy and key and verdict == "outside":
            failed.append([(j, i), (j + 1, i), (j + 1, i + 1), (j, i + 1)])
        if roomy:
            ink = style.COLOURS.get(verdict, style.INK)
            points = 8 if len(columns) <= 8 else 6.5
            first, _, second = text.partition("\n") if key else (text, "", "")
            look: dict[str, Any] = {"ha": "center", "color": ink, "in_layout": False}
            weight, place = "bold" if key else None, "bottom" if second else "center"
            ax.text(j + 0.5, i + 0.5, first, va=place, size=points, weight=weight, **look)
            if second:
                ax.text(j + 0.5, i + 0.56, second, va="top", size=7.5, **look)
        elif verdict in style.MARKERS and verdict != "within":
            marks.setdefault(verdict, []).append((j, i))
    # As shapes, a thousand cells would take half a megabyte on every page that shows them.
    size = len(rows) * len(columns)
    many, gap = size > 200, 0 if size > 1000 else 1.5
    ax.pcolormesh(colours, edgecolors="white", linewidth=gap, rasterized=many)
    grey: dict[str, Any] = {
        "facecolor": style.FILLS["untested"],
        "edgecolor": "white",
        "hatch": "///",
    }
    ax.add_collection(PolyCollection(halves, **grey), autolim=False)
    # In grey, the fills of within and outside are alike.
    framed: dict[str, Any] = {"edgecolor": style.COLOURS["outside"], "linewidth": 2}
    frames = PolyCollection(failed, facecolor="none", clip_on=False, in_layout=False, **framed)
    ax.add_collection(frames, autolim=False)
    partly = [(Patch(**grey), "partly untested")] if halves else []
    if any(verdict == AVERAGES for _, _, verdict, _ in grid.cells):
        partly.append((Patch(color=_OTHER_FILL), "only its averages are within"))
    dot = min(6, 300 / len(columns), 50 * grid.height / len(rows))
    for verdict, at in marks.items():
        x, y = np.array(at).T + 0.5
        ax.plot(
            x,
            y,
            style.MARKERS[verdict],
            ms=dot,
            mew=0,
            color=style.COLOURS[verdict],
            rasterized=many,
        )
    for axis, names, most in zip((ax.yaxis, ax.xaxis), grid.names, (40, 12), strict=True):
        every = math.ceil(len(names) / most)
        axis.set_ticks(np.arange(len(names))[::every] + 0.5, names[::every])
    ax.invert_yaxis()
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.set_xlabel(grid.titles[1], color="#59626f")
    if grid.titles[0]:
        title = grid.titles[0].replace(" · ", " ·\n")
        ax.set_ylabel(title, rotation=0, ha="right", va="center", color="#59626f")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if key and roomy:
        entries = [
            (
                Patch(facecolor=style.FILLS[v], **(framed if v == "outside" else {})),
                f"{MARKS[v]} {MEANINGS[v]}",
            )
            for v in MARKS
        ]
        style.legend(ax, entries + partly)
    elif key:
        dots = {
            v: Line2D([], [], ls="", marker=style.MARKERS[v], color=style.COLOURS[v]) for v in MARKS
        }
        # The exceptions stand out when they alone are marked.
        plain = {"within": Patch(color=style.FILLS["within"])}
        style.legend(ax, [(plain.get(v, dots[v]), MEANINGS[v]) for v in MARKS] + partly)
    return ax
