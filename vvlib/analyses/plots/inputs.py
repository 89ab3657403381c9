"""Figures of how the inputs vary, and of the small chances that follow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.phrases import number
from vvlib.analyses.plots.titles import axis_title
from vvlib.methods.uq.propagation import LEVELS, PBox
from vvlib.reading.model import Program


def plot_marginal(program: Program, name: str, values: Floats, box: PBox | None, ax: Axes) -> Axes:
    entries: list[tuple[Any, str]] = [(ax.plot(values, LEVELS, color=style.SIM)[0], "as used")]
    if box:
        band = ax.fill_betweenx(LEVELS, box.low, box.high, color=style.SIM, alpha=0.25, lw=0)
        steps = ax.ecdf(program.samples[name].values, color=style.LIVE, lw=1, compress=True)
        entries += [(band, "not ruled out"), (steps, "samples")]
        style.legend(ax, entries)
    ax.set(xlabel=axis_title(program, name), ylabel="chance of at most this", ylim=(0, 1))
    return ax


def plot_pair(program: Program, pair: tuple[str, str], draws: Floats, ax: Axes) -> Axes:
    style.cloud(ax, *draws.T)
    ax.set(xlabel=axis_title(program, pair[0]), ylabel=axis_title(program, pair[1]))
    return ax


def plot_chances(
    stages: Mapping[str, tuple[float, float]], estimate: float, smallest: float, ax: Axes
) -> Axes:
    """A bar with no lower bound above `smallest` runs off the left edge, and ends in an arrow."""
    low, high = np.array(list(stages.values())).T
    left = low.min() / 2 if low.min() >= smallest else smallest / 2
    labels = [f"+ {stage}" if i else stage for i, stage in enumerate(stages)]
    ax.barh(labels, high - np.maximum(low, left), 0.55, np.maximum(low, left), color="#7ea3cd")
    unbounded = np.flatnonzero(low < left)
    ax.plot(np.full(len(unbounded), left), unbounded, "<", color=style.INK, clip_on=False)
    if estimate >= smallest:
        ax.axvline(estimate, color=style.INK, lw=1)
    ax.set(xlim=(left, min(2 * high.max(), 1)), xlabel="chance of a miss")
    style.log_axis(ax, "x")
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda p, _: f"1 in {number(1 / p)}"))
    ax.invert_yaxis()
    return ax
