"""Kaplan–Meier curves of both sides."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib.analyses.plots.titles import axis_title
from vvlib.methods.survival import Curve
from vvlib.reading.model import Program


def plot_kaplan_meier(
    program: Program,
    name: str,
    title: str,
    live: Curve | None,
    sim: Curve | None,
    ax: Axes,
    *,
    band: bool,
) -> Axes:
    sides = (("live", live, style.LIVE), ("simulation", sim, style.SIM))
    drawn = [(label, curve, colour) for label, curve, colour in sides if curve]
    side = drawn[0][1].side
    start = side * min((side * np.r_[c.values, c.bounds]).min() for _, c, _ in drawn)
    entries: list[tuple[Any, str]] = []
    for label, curve, colour in drawn:
        end = side * (side * np.r_[curve.values, curve.bounds]).max()
        x = np.r_[start, curve.values, end]
        y, low, high = (np.r_[1, v, np.r_[1, v][-1]] for v in (curve.beyond, curve.low, curve.high))
        at = np.unique(np.linspace(0, len(x) - 1, style.MOST_POINTS).round().astype(int))
        entries.append((ax.step(x[at], y[at], where="post", color=colour)[0], label))
        if band and curve is live:
            ax.fill_between(x[at], low[at], high[at], step="post", color=colour, alpha=0.15, lw=0)
        marks = curve.bounds[:: 1 + len(curve.bounds) // 200]
        passed = np.searchsorted(side * curve.values, side * marks, side="right")
        ax.plot(marks, y[passed], "+", color=colour, ms=7)
    ylabel = "share above" if side > 0 else "share below"
    ax.set(title=title, xlabel=axis_title(program, name), ylabel=ylabel, ylim=(-0.03, 1.03))
    if program.spec.responses[name].log:
        style.log_axis(ax, "x")
    style.legend(ax, entries)
    return ax
