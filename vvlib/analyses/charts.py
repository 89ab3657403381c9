"""Figures that several sections share, with their sizes and captions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.blocks.chart import Chart
from vvlib._base.blocks.links import Linked
from vvlib._base.figures import Panel
from vvlib.analyses.plots.design import plot_correlations, plot_points
from vvlib.analyses.plots.grid import Cell, Grid, lay_out, plot_grid
from vvlib.analyses.plots.intervals import plot_interval
from vvlib.analyses.trail import addresses
from vvlib.analyses.trail.wording import shown_levels
from vvlib.reading.model import Program

MOST_CURVE_PANELS = 9


def grid_chart(program: Program, cells: Sequence[Cell], caption: str) -> Chart:
    return _grid_chart(program, lay_out(program, cells, {}), caption, key=False)


def map_chart(
    program: Program, cells: Sequence[Cell], caption: str, split: Mapping[str, Sequence[str]]
) -> Chart:
    """Of verdicts. The second line of a cell's text is drawn only where there is room."""
    grid = lay_out(program, cells, split)
    if not grid.spacious:
        grid = replace(grid, cells=[(*cell[:3], cell[3].partition("\n")[0]) for cell in grid.cells])
    return _grid_chart(program, grid, caption, key=True, split=bool(split))


def _grid_chart(
    program: Program, grid: Grid, caption: str, *, key: bool, split: bool = False
) -> Chart:
    blanks = " Blank cells have no predictions." if split else " Blank cells are excluded."
    panels = {"map": partial(plot_grid, grid, key=key)}
    cells = _links(program, grid) if key else ()
    return Chart(panels, caption + blanks * grid.has_blanks, grid.size, cells=cells)


def _links(program: Program, grid: Grid) -> list[list[Linked | None]]:
    """Each cell leads to its condition."""
    conditions = program.conditions
    index = {tuple(labels.values()): c for c, labels in enumerate(conditions.labels)}
    links: list[list[Linked | None]] = [[None] * len(grid.columns) for _ in grid.rows]
    for i, j, _, text in grid.cells:
        levels = {**grid.rows[i], **grid.columns[j]}
        c = index[tuple(levels[name] for name in conditions.factors)]
        name = " · ".join(shown_levels(program.spec, levels))
        title = " ".join([name, *text.split("\n")]).strip()
        links[i][j] = Linked(title, addresses.of_condition(program, c))
    return links


def points_chart(program: Program, layers: Mapping[str, Floats], caption: str) -> Chart | None:
    """Points over pairs of factors, the numeric ones first."""
    names, factors = list(program.spec.factors), list(program.spec.factors.values())
    set_ = [
        j for j in range(len(names)) if any(np.isfinite(p[:, j]).any() for p in layers.values())
    ]
    set_.sort(key=lambda j: not factors[j].numeric)
    pairs = list(combinations(set_[:4], 2)) or [(j, j) for j in set_]
    panels = {
        f"{names[i]}, {names[j]}": partial(plot_points, program, layers, (i, j)) for i, j in pairs
    }
    height = 1.6 if len(set_) == 1 else 2.5 * math.ceil(len(pairs) / 3)
    return Chart(panels, caption, (7.5, height)) if pairs else None


def correlation_chart(names: Sequence[str], maps: Mapping[str, Floats], caption: str) -> Chart:
    panels = {
        title: partial(plot_correlations, names, values, title=title, scale=i == len(maps))
        for i, (title, values) in enumerate(maps.items(), 1)
    }
    size = 3.3 + 2.1 * len(maps), max(2.2, 0.8 + 0.14 * min(len(names), 24))
    return Chart(panels, caption, size, sharey=True)


def interval_chart(
    ends: tuple[float, float],
    accepted: tuple[float, float] | None,
    estimate: float | None,
    title: str,
    caption: str,
    *,
    log: bool,
    name: str = "interval",
) -> Chart:
    panel = partial(plot_interval, ends, accepted, estimate, title=title, log=log)
    return Chart({name: panel}, caption, (6, 1.0))


def curves_chart(panels: Mapping[str, Panel], caption: str) -> Chart:
    """A panel for each condition."""
    shown = min(len(panels), MOST_CURVE_PANELS)
    columns = 2 if shown in (2, 4) else 3
    more = f" The first {shown} of {len(panels)} conditions are drawn." * (len(panels) > shown)
    size = 7.5, 0.5 + 2.3 * math.ceil(shown / columns)
    return Chart(panels, caption + more, size, columns, sharey=True, most=shown)
