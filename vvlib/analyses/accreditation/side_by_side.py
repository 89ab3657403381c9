"""One figure of simulated against live values, with the tolerance, for every response."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import stats

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Block
from vvlib._base.blocks.chart import Chart
from vvlib._base.memo import memo
from vvlib._base.phrases import with_unit
from vvlib._base.states import Verdict
from vvlib.analyses.charts import of_rows
from vvlib.analyses.verdicts import plot_intervals
from vvlib.reading.model import Program
from vvlib.reading.tables.conversion import full_turn
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.field.bands import curve_margin
from vvlib.verdict.kinds.field.estimates import point_verdicts
from vvlib.verdict.matched.curves import column_moments, gridded
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.results import ConditionVerdict, Measure, Part
from vvlib.verdict.statements.sizes import parts_of

_MOST_MARKS, _MOST_COLUMNS = 300, 5


@dataclass(frozen=True, eq=False)
class _Panel:
    title: str
    ratio: bool
    marks: Floats
    """A row for each condition or point: live, sim, and the two limits."""
    verdicts: Sequence[str]
    results: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Single live results, each with its prediction."""
    chance: bool = False


def _live_and_sim(program: Program, name: str, row: ConditionVerdict, ratio: bool) -> list[Any]:
    """The statistic that is judged, on each side."""
    for statistic in ("rate", "percentile"):
        if f"live_{statistic}" in row.extra:
            return [row.extra[f"{side}_{statistic}"] for side in ("live", "sim")]
    response = program.spec.responses[name]
    # Censored values enter as they do in the verdict, and not as their bounds.
    live = kind_of(program, name).for_means(program, name).scalars[name].all_live
    values = live.values[live.condition == row.index]
    error = row.band_mean[0] if row.band_mean else row.observed
    if not len(values) or error is None:
        return [None, None]
    if response.kind == "angle":
        level = stats.circmean(values, response.period or full_turn(response.unit) or 360)
    else:
        level = (
            stats.gmean(values) if response.log and not response.statistic_words else values.mean()
        )
    return [level, level * error if ratio else level + error]


def _single_results(program: Program, name: str, part: Part) -> Floats:
    if name not in program.continuous or part.keys.yes_no or part.keys.statistic_words:
        return np.empty((0, 2))
    matched = differences(program, name)
    sim = np.exp(matched.predicted) if part.keys.log else matched.predicted
    return np.column_stack([matched.live.values, sim])[:: 1 + len(sim) // _MOST_MARKS]


def _of_numbers(program: Program, name: str) -> Iterator[_Panel]:
    """Parts that are chances share a panel."""
    result, label = judge(program).responses[name], program.spec.label(name)
    parts = [
        pair
        for pair in parts_of(program, name, result)
        if pair[0].measure is not Measure.DISAGREEMENT
    ]
    for chance in (False, True):
        if not (own := [pair for pair in parts if pair[0].keys.tolerance_keys.yes_no == chance]):
            continue
        part, rows = (
            own[0][0],
            [row for _, rows in own for row in rows if row.n_live and row.limits],
        )
        ratio = part.measure is Measure.RATIO
        marks = [[*_live_and_sim(program, name, row, ratio), *(row.limits or ())] for row in rows]
        unit = "chance" if chance else part.keys.shown_unit
        title = with_unit(", ".join(filter(None, [label, part.keys.statistic_words])), unit)
        table, verdicts = np.array(marks, dtype=float).reshape(-1, 4), [row.verdict for row in rows]
        yield _Panel(title, ratio, table, verdicts, _single_results(program, name, part), chance)


def _of_field(program: Program, name: str) -> Iterator[_Panel]:
    response, grid = program.spec.responses[name], gridded(program, name)
    margin, marks, verdicts = curve_margin(program, name), [np.empty((0, 4))], list[str]()
    for row in judge(program).responses[name].conditions if len(grid.positions) else ():
        compared = np.isfinite(grid.differences) & (grid.condition == row.index)[:, None]
        sides = [
            column_moments(np.where(compared, v, np.nan))[1] for v in (grid.live, grid.predicted)
        ]
        limits = np.outer(
            [margin.low[row.index], margin.high[row.index]], np.ones(compared.shape[1])
        )
        shown = np.full(compared.shape[1], row.verdict, dtype=object)
        if response.tolerance:
            inside, beyond = point_verdicts(program, name, row)
            shown[:] = Verdict.INCONCLUSIVE
            shown[inside], shown[beyond] = Verdict.WITHIN, Verdict.OUTSIDE
        else:
            limits[:] = np.nan
        marks.append(np.column_stack([*sides, *limits])[compared.any(axis=0)])
        verdicts += shown[compared.any(axis=0)].tolist()
    table = np.exp(np.vstack(marks)) if response.log else np.vstack(marks)
    yield _Panel(with_unit(program.spec.label(name), response.unit), response.log, table, verdicts)


def _plot_tolerance(ax: Axes, panel: _Panel, ends: Floats) -> Any:
    """One band, if all the marks have the same limits; otherwise each has its own bar."""
    live, limits, moved = (
        panel.marks[:, 0],
        panel.marks[:, 2:].T,
        np.multiply if panel.ratio else np.add,
    )
    look: dict[str, Any] = {"color": style.FILLS[Verdict.WITHIN], "zorder": 0}
    if np.allclose(limits, limits[:, :1], atol=0):
        low, high = moved(ends, limits[:, :1])
        return ax.fill_between(
            ends, low, high, **look, edgecolor=style.COLOURS[Verdict.WITHIN], lw=0.5
        )
    return ax.vlines(live, *moved(live, limits), color="#b5dcc5", zorder=0, lw=9)


def plot_side_by_side(panel: _Panel, ax: Axes) -> Axes:
    marks, entries = panel.marks, list[tuple[Any, str]]()
    reach = (np.multiply if panel.ratio else np.add)(marks[:, :1], marks[:, 2:])
    every = np.r_[marks[:, :2].ravel(), reach.ravel(), panel.results.ravel()]
    low, high = np.nanmin(every), np.nanmax(every)
    if panel.chance:
        low, high = max(low, 0), min(high, 1)
    log = panel.ratio and low > 0 and high > 10 * low
    pad = 0.06 * (high - low or abs(high) or 1)
    ends = np.array([low / 1.2, high * 1.2] if log else [low - pad, high + pad])
    if np.isfinite(reach).any():
        entries.append((_plot_tolerance(ax, panel, ends), "tolerance"))
    ax.plot(ends, ends, color=style.GREY, lw=0.6)
    if len(panel.results) > len(marks):
        dots = ax.plot(*panel.results.T, ".", ms=4, mew=0, color=style.INK, alpha=0.45)
        entries.append((dots[0], "one live result"))
    for verdict in (Verdict.WITHIN, Verdict.INCONCLUSIVE, Verdict.OUTSIDE):
        if len(own := marks[np.array(panel.verdicts) == verdict]):
            own, size = own[:: 1 + len(own) // _MOST_MARKS], 5.5 if len(marks) < 40 else 3
            look: dict[str, Any] = {"color": style.COLOURS[verdict], "ms": size, "mew": 0}
            entries.append((ax.plot(*own.T[:2], style.MARKERS[verdict], **look)[0], verdict))
    ax.set(title=panel.title, xlim=ends, ylim=ends)
    for which, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if log:
            style.log_axis(ax, "x" if which == "x" else "y")
        else:
            axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    place = ax.get_subplotspec()
    ax.set(xlabel="live", ylabel="simulated" if not place or place.is_first_col() else "")
    style.legend(ax, entries)
    return ax


@memo
def side_by_side(program: Program) -> Block | None:
    """A response that has no values to set against each other shows its intervals."""
    panels = {}
    for name, result in judge(program).responses.items():
        each = (_of_field if name in program.fields else _of_numbers)(program, name)
        drawn = [one for one in each if np.isfinite(one.marks[:, :2]).all(axis=1).any()]
        for i, one in enumerate(drawn):
            panels[f"{name}, chance" if i else name] = partial(plot_side_by_side, one)
        rows = [row for row in result.conditions if (row.difference, row.only_end) != (None, None)]
        if rows and not drawn:
            panels[name] = partial(plot_intervals, program, name, result.measure, rows[:12])
    if not panels:
        return None
    marks = {"a condition": program.scalars, "a measured point": program.fields}
    mark = " or ".join(noun for noun, responses in marks.items() if responses)
    caption = f"Simulated against live. A mark is {mark}; its interval gives its verdict."
    columns = min(math.ceil(len(panels) / 2) if len(panels) > 3 else len(panels), _MOST_COLUMNS)
    side = min(7.5 / columns, 2.9, 2.0 if len(panels) > 3 else math.inf)
    size = max(side * columns, 3.6), 0.4 + side * math.ceil(len(panels) / columns)
    return of_rows(program, Chart(panels, caption, size, columns))
