"""Estimates with their intervals, against what is accepted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.states import Verdict
from vvlib.analyses.plots.titles import (
    condition_names,
    condition_title,
    mean_title,
    measure_title,
    row_names,
)
from vvlib.reading.model import Program
from vvlib.verdict.results import ConditionVerdict, Measure


def plot_intervals(
    program: Program,
    name: str,
    measure: Measure,
    rows: Sequence[ConditionVerdict],
    ax: Axes,
    *,
    part: str = "",
) -> Axes:
    at = np.arange(len(rows))
    table = [[r.difference, r.low, r.high, r.observed, *(r.limits or (None, None))] for r in rows]
    middle, low, high, own, least, most = np.array(table, dtype=float).T
    edges = np.repeat(np.arange(len(rows) + 1) - 0.5, 2)[1:-1]
    band = style.tolerance_band(ax, edges, np.repeat(least, 2), np.repeat(most, 2))
    if measure in ("difference", "ratio"):
        ax.axvline(float(measure == "ratio"), color=style.GREY, lw=0.8)
    entries: list[tuple[object, str]] = [(band, "tolerance")]
    starts, ends = np.fmin(low, middle), np.fmax(high, middle)
    for verdict, colour in style.COLOURS.items():
        here = np.array([row.verdict == verdict for row in rows])
        if here.any():
            ax.hlines(at[here], starts[here], ends[here], color=colour, lw=1.8)
            dots = ax.plot(middle[here], at[here], style.MARKERS[verdict], color=colour, ms=5.5)
            entries.append((dots[0], verdict))
    borrowed = np.array([row.basis == "model" for row in rows]) & ~np.isclose(own, middle)
    if borrowed.any():
        alone = ax.plot(own[borrowed], at[borrowed], "o", color=style.INK, mfc="none", ms=4)
        entries.append((alone[0], "own results alone"))
    ax.set_yticks(at, condition_names(program, [row.factors for row in rows]))
    subject = ", ".join(filter(None, [program.spec.label(name), part]))
    ax.set_xlabel(f"{subject}: {measure_title(program, name, measure)}")
    ax.set(ylabel=condition_title(program, rows[0].factors), ylim=(len(rows) - 0.5, -0.5))
    if measure == "ratio":
        ax.set_xscale("log")
    bounds = [
        (i, row.only_end, -1 if row.low is None else 1, style.COLOURS[row.verdict])
        for i, row in enumerate(rows)
        if row.only_end is not None
    ]
    entries += style.open_ends(ax, bounds)
    if measure == "ratio":
        style.log_axis(ax, "x")
    inside = (least <= starts) & (ends <= most) & (np.isnan(low) == np.isnan(high))
    verdicts, beyond = np.array([row.verdict for row in rows]), (low > most) | (high < least)
    belied = (inside & (verdicts != Verdict.WITHIN)) | (beyond & (verdicts != Verdict.OUTSIDE))
    belied &= verdicts != Verdict.UNTESTED
    last = np.fmax(ends, np.where(borrowed, own, np.nan))
    style.legend(ax, [*entries, *_footnotes(ax, rows, np.where(belied, last, np.nan))])
    return ax


def _footnotes(ax: Axes, rows: Sequence[ConditionVerdict], ends: Floats) -> style.Legend:
    """Give the reason where a verdict is not what its interval suggests. Other rows have no end."""
    letters: dict[str, str] = {}
    for i, (row, end) in enumerate(zip(rows, ends, strict=True)):
        if np.isfinite(end):
            letter = letters.setdefault(row.reason, f"({chr(ord('a') + len(letters))})")
            ax.annotate(letter, (end, i), (5, 0), textcoords="offset points", va="center")
    return [(Patch(visible=False), f"{letter} {reason}") for reason, letter in letters.items()]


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


def plot_run_intervals(
    program: Program,
    name: str,
    conditions: Sequence[Mapping[str, str]],
    intervals: Mapping[str, tuple[Sequence[Any], float, float]],
    ax: Axes,
) -> Axes:
    """`intervals` has, by label, each condition's ends, and the line's width and opacity."""
    response, at = program.spec.responses[name], np.arange(len(conditions))
    entries: list[tuple[Any, str]] = [
        (ax.hlines(at, *np.array(ends).T, color=style.SIM, lw=width, alpha=alpha), label)
        for label, (ends, width, alpha) in intervals.items()
    ]
    ax.set_yticks(at, condition_names(program, conditions))
    title = mean_title(program, name)
    ax.set(xlabel=title, ylabel=condition_title(program), ylim=(len(at) - 0.5, -0.5))
    if response.log:
        style.log_axis(ax, "x")
    style.legend(ax, entries)
    return ax


def plot_shares_meeting(
    program: Program,
    conditions: Sequence[Mapping[str, str]],
    sides: Mapping[str, Sequence[tuple[float, float, float] | None]],
    required: float,
    ax: Axes,
) -> Axes:
    """`sides` has, for "live" and "sim", each condition's lower bound, share and upper bound."""
    at = np.arange(len(conditions))
    entries: list[tuple[Any, str]] = [
        (ax.axvline(100 * required, color=style.INK, ls="--", lw=1), "required")
    ]
    looks = {"live": (style.LIVE, "x", -0.15), "sim": (style.SIM, "o", 0.15)}
    for side, (colour, marker, offset) in looks.items():
        if any(sides[side]):
            low, share, high = 100 * np.array([one or (np.nan,) * 3 for one in sides[side]]).T
            ax.hlines(at + offset, low, high, color=colour, lw=1.8)
            entries.append((ax.plot(share, at + offset, marker, color=colour, ms=5.5)[0], side))
    ax.set_yticks(at, condition_names(program, conditions))
    ax.set(xlabel="outcomes that meet the requirement (%)", ylim=(len(at) - 0.5, -0.5))
    ax.set_ylabel(condition_title(program))
    style.legend(ax, entries)
    return ax


def plot_scores(
    scores: Sequence[tuple[str, float | None, float | None, float | None]],
    ax: Axes,
    *,
    title: str,
    perfect: float,
) -> Axes:
    """Each score has its label, lower bound, estimate and upper bound."""
    at = np.arange(len(scores))
    low, estimate, high = np.array([score[1:] for score in scores], dtype=float).T
    ax.axvline(perfect, color=style.INK, ls="--", lw=1)
    ax.hlines(at, np.fmin(low, estimate), np.fmax(high, estimate), color=style.SIM, lw=1.8)
    ax.plot(estimate, at, "o", color=style.SIM, ms=5.5)
    ax.set_yticks(at, row_names(score[0] for score in scores))
    ax.set(xlabel=title, ylim=(len(at) - 0.5, -0.5))
    return ax
