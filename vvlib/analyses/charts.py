"""Figures that several sections share, with their sizes and captions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Block, Note
from vvlib._base.blocks.chart import Chart
from vvlib._base.blocks.links import Linked
from vvlib._base.figures import Panel
from vvlib.analyses.condition_grid import Cell, Grid, lay_out, plot_grid
from vvlib.analyses.titles import abbreviated, axis_title, level_names
from vvlib.analyses.trail import addresses
from vvlib.analyses.trail.addresses import shown_levels
from vvlib.reading.model import Program

REAL_SYSTEM_COLOUR = "#5b3f8f"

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


def of_rows(program: Program, chart: Chart | None) -> Block | None:
    """For a figure from which each live result could be read off."""
    if chart and "rows" in program.withheld:
        return Note("A figure of the single live results is withheld.")
    return chart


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
    more = (
        f" The first {shown} of {len(panels)} conditions are drawn." if len(panels) > shown else ""
    )
    size = 7.5, 0.5 + 2.3 * math.ceil(shown / columns)
    return Chart(panels, caption + more, size, columns, sharey=True, most=shown)


def bar_lengths(lengths: np.ndarray) -> np.ndarray:
    """A bar of no length would still draw its edge."""
    return np.where(lengths > 0, lengths, np.nan)


def verdict_bar_style(verdict: str) -> dict[str, Any]:
    edge, fill, hatch = style.COLOURS[verdict], style.FILLS[verdict], style.HATCHES[verdict]
    return {"color": fill, "edgecolor": edge, "hatch": hatch}


def plot_points(
    program: Program, layers: Mapping[str, Floats], pair: tuple[int, int], ax: Axes
) -> Axes:
    """Over two factors, by their places; or over one, given twice. The last layer is on top."""
    factors = list(program.spec.factors.items())
    for k, points in enumerate(layers.values()):
        x, y = points[:, pair[0]], points[:, pair[1]]
        y = np.full(len(x), k) if pair[0] == pair[1] else y
        known = np.isfinite(x) & np.isfinite(y)
        style.cloud(ax, x[known], y[known], **(style.LIVE_MARK if k else {}))
    for axis, j in ((ax.xaxis, pair[0]), (ax.yaxis, pair[1])):
        name, factor = factors[j]
        low, high = factor.span
        pad = 0.05 * (high - low) if factor.numeric else 0.5
        axis.set_label_text(axis_title(program, name))
        ax.set(**{f"{axis.axis_name}lim": (low - pad, high + pad)})
        if factor.levels:
            at = range(0, len(factor.levels), -(-len(factor.levels) // 12))
            axis.set_ticks(at, level_names(program, name, factor.levels[:: at.step], 24))
    if pair[0] == pair[1]:
        ax.set(ylabel="", ylim=(-0.6, len(layers) - 0.4))
        ax.set_yticks(range(len(layers)), list(layers))
    return ax


def plot_correlations(
    names: Sequence[str], values: Floats, ax: Axes, *, title: str = "", scale: bool = True
) -> Axes:
    every = -(-len(names) // 24)
    mesh = ax.pcolormesh(values, vmin=0, vmax=1, cmap="Blues", rasterized=len(names) > 20)
    ax.set(title=title, xticks=[], ylim=(len(names), 0), xlabel="the same terms, in order")
    labels = abbreviated(names, 40)[::every]
    ax.set_yticks(np.arange(len(names))[::every] + 0.5, labels)
    if scale:
        ax.figure.colorbar(mesh, ax=ax, label="absolute correlation", ticks=[0, 0.5, 1])
    return ax


def plot_interval(
    ends: tuple[float, float],
    accepted: tuple[float, float] | None,
    estimate: float | None,
    ax: Axes,
    *,
    title: str,
    log: bool,
) -> Axes:
    if accepted:
        style.tolerance_band(ax, [-1, 1], *np.transpose([accepted] * 2))
    ax.plot(ends, [0, 0], color=style.SIM, lw=3, solid_capstyle="butt")
    if estimate is not None:
        ax.plot([estimate], [0], "o", color=style.SIM, ms=8)
    ax.set(xlabel=title, yticks=[], ylim=(-1, 1))
    ax.spines["left"].set_visible(False)
    if log:
        style.log_axis(ax, "x")
    return ax
