"""Conditions laid out as a grid: the validity map, and counts over the same grid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from vvlib.assessment.judgement import judge_response
from vvlib.assessment.memo import memo
from vvlib.assessment.results import Judgement
from vvlib.assessment.yes_no import FIFTHS
from vvlib.phrases import MARKS, count, listing, number, shorten, signed
from vvlib.program.loading import Program
from vvlib.views import plots
from vvlib.views.blocks import Chart
from vvlib.views.common import condition_title, measure_title

Cell = tuple[Mapping[str, str], str, str]
"""A condition's levels, the verdict whose colour it takes, and its text."""
MEANINGS = {
    "within": "within tolerance",
    "outside": "outside tolerance",
    "inconclusive": "inconclusive",
    "untested": "untested",
}


def _split(sizes: Sequence[int]) -> int:
    """How many of the factors go down the side, so that the grid suits a page."""

    def cost(k: int) -> float:
        rows, columns = math.prod(sizes[:k]), math.prod(sizes[k:])
        return max(rows / 8, columns / 7) + 0.01 * rows

    return min(range(len(sizes) + 1), key=cost)


def grid(program: Program, cells: Sequence[Cell], caption: str, alt: str, *, key: bool) -> Chart:
    levels: dict[str, Sequence[str]] = {n: f.labels for n, f in program.conditions.factors.items()}
    if any(len(labels) > len(levels) for labels, _, _ in cells):
        levels["predicted"] = FIFTHS
    names = list(levels)
    k = _split([len(levels[name]) for name in names])
    k = min(k, len(names) - 1) if "predicted" in levels and len(names) > 1 else k
    sides = names[:k], names[k:]
    rows, columns = (
        {combination: i for i, combination in enumerate(product(*map(levels.__getitem__, side)))}
        for side in sides
    )
    roomy = len(rows) <= 40 and len(columns) <= 12
    two_lines = roomy and any("\n" in text for _, _, text in cells)
    height = min(9.0, len(rows) * (0.42 if two_lines else 0.3))
    size = min(7.5, max(6.2, 2 + 1.05 * len(columns))), height + 0.95 + 0.16 * len(sides[1])

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        colours = np.ones((len(rows), len(columns), 3))
        marks: dict[str, list[tuple[int, int]]] = {}
        for labels, verdict, text in cells:
            for fifth in FIFTHS if len(labels) < len(levels) else [""]:
                full = {"predicted": fifth, **labels}
                i = rows[tuple(full[name] for name in sides[0])]
                j = columns[tuple(full[name] for name in sides[1])]
                colours[i, j] = to_rgb(plots.FILLS.get(verdict, "#dfe9f5"))
                ink = plots.COLOURS.get(verdict, plots.INK)
                if roomy:
                    words = ax.text(j + 0.5, i + 0.5, text, ha="center", va="center", color=ink)
                    words.set(
                        fontsize=8 if len(columns) <= 8 else 6.5, weight="bold" if key else None
                    )
                    words.set_in_layout(False)
                elif verdict in plots.MARKERS:
                    marks.setdefault(verdict, []).append((j, i))
        many = colours.size > 3000
        ax.pcolormesh(colours, edgecolors="white", linewidth=0 if many else 1.5, rasterized=many)
        dot = min(6, 300 / len(columns), 50 * height / len(rows))
        for verdict, at in marks.items():
            x, y = np.array(at).T + 0.5
            ax.plot(x, y, plots.MARKERS[verdict], ms=dot, mew=0, color=plots.COLOURS[verdict])
        for axis, places, joint, most in (
            (ax.yaxis, rows, " · ", 40),
            (ax.xaxis, columns, "\n", 12),
        ):
            shown = list(places.items())[:: -(-len(places) // most)]
            room = 22 if joint != "\n" else max(10, 80 // len(shown))
            texts = [joint.join(shorten(level, room) for level in combo) for combo, _ in shown]
            axis.set_ticks([i + 0.5 for _, i in shown], texts)
        ax.invert_yaxis()
        ax.xaxis.tick_top()
        ax.xaxis.set_label_position("top")
        ax.set_xlabel(condition_title(program, sides[1]), color="#59626f")
        if sides[0]:
            title = condition_title(program, sides[0]).replace(" · ", " ·\n")
            ax.set_ylabel(title, rotation=0, ha="right", va="center", color="#59626f")
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        if key and roomy:
            entries = [(Patch(color=plots.FILLS[v]), f"{MARKS[v]} {MEANINGS[v]}") for v in MARKS]
            plots.legend(figure, entries)
        elif key:
            dots = {
                v: Line2D([], [], ls="", marker=plots.MARKERS[v], color=plots.COLOURS[v])
                for v in MARKS
            }
            plots.legend(figure, [(dots[v], MEANINGS[v]) for v in MARKS])

    blank = len(cells) < len(rows) * len(columns)
    note = (
        " Blank cells have no predictions."
        if "predicted" in levels
        else " Blank cells are excluded."
    )
    return Chart(draw, caption + (note if blank else ""), alt, size)


def tally(verdicts: Sequence[str]) -> str:
    parts = [f"{verdicts.count(verdict)} {verdict}" for verdict in MARKS if verdict in verdicts]
    return f"{count(len(verdicts), 'condition')}: {listing(parts)}"


def program_map(program: Program, judgement: Judgement) -> Chart:
    """One verdict a condition, over all the responses."""
    cells = [
        (c.factors, c.verdict, f"{MARKS[c.verdict]} {c.verdict}") for c in judgement.conditions
    ]
    if len(cells) > 48:
        cells = [(labels, verdict, MARKS[verdict]) for labels, verdict, _ in cells]
    summary = tally([c.verdict for c in judgement.conditions])
    several = " A condition takes its worst response." if len(judgement.responses) > 1 else ""
    return grid(program, cells, f"Validity map of {summary}.{several}", "", key=True)


@memo
def response_map(program: Program, name: str) -> Chart:
    """Each condition's verdict, with the estimate that was judged."""
    result, cells = judge_response(program, name), []
    for row in result.conditions:
        text = MARKS[row.verdict]
        if row.difference is not None and row.verdict != "untested":
            if (row.low is None) != (row.high is None):
                text += " ≤" if row.low is None else " ≥"
            if result.measure == "ratio":
                text += " " + signed(100 * (row.difference - 1), "%", digits=2)
            elif result.measure == "difference":
                text += " " + signed(row.difference, digits=2)
            else:
                text += " " + number(row.difference, digits=2)
        cells.append((row.factors, row.verdict, text))
    shown = measure_title(program, name, result.measure)
    shown = "how far the simulation is above or below live" if result.measure == "ratio" else shown
    summary = tally([row.verdict for row in result.conditions])
    caption = f"Validity map of {name}, {summary}. Figures give {shown}."
    return grid(program, cells, caption, "", key=True)
