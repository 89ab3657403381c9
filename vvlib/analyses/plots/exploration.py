"""Figures that stay legible on a million rows, for looking at the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from vvlib._base import figures as style
from vvlib._base.arrays import Floats, Mask
from vvlib.analyses.plots.titles import (
    axis_title,
    condition_names,
    condition_title,
    level_names,
    mean_title,
)
from vvlib.reading.model import Program


def plot_cloud(x: ArrayLike, y: ArrayLike, ax: Axes, **labels: Any) -> Axes:
    style.cloud(ax, x, y)
    ax.set(**labels)
    return ax


def plot_histogram(values: Floats, title: str, ax: Axes) -> Axes:
    bins = int(np.clip(len(values) ** 0.5, 5, 40))
    ax.hist(values, bins, histtype="stepfilled", color=style.SIM)
    ax.set(title="Histogram", xlabel=title, ylabel="count")
    return ax


def plot_normal_scores(
    scores: Floats, ordered: Floats, line: tuple[float, float], title: str, ax: Axes
) -> Axes:
    plot_cloud(scores, ordered, ax, title="Normal probability", xlabel="normal score", ylabel=title)
    ax.axline((0, line[0]), slope=line[1], color=style.GREY, lw=1)
    return ax


def plot_by_factor(
    program: Program,
    name: str,
    factor: str,
    sim: Floats,
    live: tuple[Floats, Floats],
    ax: Axes,
    *,
    beside: int,
    part: str,
) -> Axes:
    """`sim` has five percentiles a level, `live` levels and values; `beside` panels share a row."""
    response, labels = program.spec.responses[name], program.spec.factors[factor].labels
    at, known = np.arange(len(labels)), np.isfinite(live[1])
    ax.vlines(at - 0.15, sim[:, 0], sim[:, 4], color=style.SIM, lw=1)
    ax.vlines(at - 0.15, sim[:, 1], sim[:, 3], color=style.SIM, lw=7, alpha=0.45)
    ax.plot(at - 0.15, sim[:, 2], "o", color=style.SIM, ms=4)
    style.cloud(ax, live[0][known] + 0.15, live[1][known], **style.LIVE_MARK)
    every = -(-len(labels) // 12)
    ax.set_xticks(at[::every], level_names(program, factor, labels[::every], 90 // beside))
    title = mean_title(program, name) + (f"\n({part})" if part else "")
    ax.set(xlabel=axis_title(program, factor), ylabel=title, xlim=(-0.6, len(labels) - 0.4))
    if response.log:
        style.log_axis(ax, "y")
    return ax


def plot_among_runs(
    program: Program, name: str, condition: Sequence[int], live: Floats, runs: Floats, ax: Axes
) -> Axes:
    at = np.arange(len(live))
    ax.hlines(at, runs[:, 0], runs[:, 4], color=style.SIM, lw=0.8)
    ax.hlines(at, runs[:, 1], runs[:, 3], color=style.SIM, lw=5, alpha=0.4)
    ax.plot(runs[:, 2], at, "|", color=style.SIM)
    ax.plot(live, at, "x", color=style.LIVE, mew=1.5, ms=5)
    starts = [i for i in range(len(at)) if not i or condition[i] != condition[i - 1]]
    starts = starts[:: -(-len(starts) // 30)]
    labels = program.conditions.labels
    ax.set_yticks(starts, condition_names(program, [labels[condition[i]] for i in starts]))
    ax.set(xlabel=axis_title(program, name), ylabel=condition_title(program))
    ax.invert_yaxis()
    if program.spec.responses[name].log:
        style.log_axis(ax, "x")
    return ax


def plot_agreement(
    program: Program, name: str, measured: Floats, predicted: Floats, bound: Mask, ax: Axes
) -> Axes:
    both = np.concatenate([measured, predicted])
    ax.plot(*[[both.min(), both.max()]] * 2, color=style.GREY, lw=1)
    response, title = program.spec.responses[name], axis_title(program, name)
    ax.set(xlabel=f"live {title}", ylabel=f"simulated {title}")
    if response.log:
        style.log_axis(ax, "x")
        style.log_axis(ax, "y")
    style.cloud(ax, measured[~bound], predicted[~bound])
    if (censored := response.censored) and bound.any():
        lower = censored.side > 0
        # A triangle points to where the true value lies, where only one side can be the bound.
        marker = "v^"[lower] if censored.sim else "<>"[lower]
        style.cloud(ax, measured[bound], predicted[bound], colour=style.LIVE, marker=marker, ms=6)
        whose = " or ".join(side for side in ("live", "sim") if getattr(censored, side))
        mark = Line2D([], [], ls="", marker=marker, color=style.LIVE)
        style.legend(
            ax, [(mark, f"the {whose} value is {'at least' if lower else 'at most'} this")]
        )
    return ax
