"""Figures of the emulator, of what drives it, and of what is not known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib.analyses.plots.titles import axis_title, level_names, row_names
from vvlib.methods.uq.emulators import Fitted
from vvlib.methods.uq.propagation import PBox
from vvlib.reading.model import Program

_SHADES = {
    "inputs": "#3b6ea5",
    "emulator": "#7ea3cd",
    "model form": "#c3d5ea",
    "numerical": "#e8c9a8",
}


def plot_validation(fitted: Fitted, title: str, ax: Axes) -> Axes:
    ax.plot(*[[fitted.observed.min(), fitted.observed.max()]] * 2, color=style.GREY, lw=1)
    style.cloud(ax, fitted.observed, fitted.predicted)
    ax.set(xlabel=f"simulated {title}", ylabel=f"emulated {title}, unseen")
    return ax


def plot_profile(
    program: Program,
    name: str,
    factor: str,
    line: Sequence[Floats],
    cross: tuple[float, float],
    ax: Axes,
) -> Axes:
    x, mean, low, high = line
    if levels := program.spec.factors[factor].levels:
        ax.errorbar(x, mean, [mean - low, high - mean], fmt="o", ms=4)
        ax.set_xticks(x, level_names(program, factor, (levels[int(i)] for i in x), 30))
        ax.margins(x=0.25)
    else:
        ax.fill_between(x, low, high, alpha=0.25, lw=0)
        ax.plot(x, mean)
    ax.plot(*cross, "x", color=style.LIVE, mew=2)
    ax.set(xlabel=axis_title(program, factor), ylabel=axis_title(program, name))
    return ax


def plot_sobol(name: str, indices: Mapping[str, Mapping[str, float]], ax: Axes) -> Axes:
    entries, shown = [], list(indices)
    for key, offset, colour, label in (
        ("first", -0.18, style.SIM, "alone"),
        ("total", 0.18, "#a9c1dd", "with its interactions"),
    ):
        value, low, high = np.array(
            [[indices[f][key + end] for f in shown] for end in ("", "_low", "_high")]
        )
        at = np.arange(len(shown)) + offset
        entries.append((ax.barh(at, value, 0.34, color=colour), label))
        ax.hlines(at, low, high, color=style.INK, lw=1)
    ax.set_yticks(range(len(shown)), row_names(shown))
    ax.set(xlabel=f"share of the variance of {name}", ylim=(len(shown) - 0.5, -0.5))
    style.legend(ax, entries)
    return ax


def plot_sweep(
    x: Floats, y: Floats, jumps: Sequence[tuple[float, float]], ax: Axes, **labels: str
) -> Axes:
    style.cloud(ax, x, y)
    for ends in jumps:
        ax.axvspan(*ends, color=style.FILLS["outside"])
    ax.set(**labels)
    return ax


def plot_bounds(bounds: Sequence[float], limit: float, title: str, ax: Axes) -> Axes:
    style.cloud(ax, np.arange(len(bounds)) + 1, bounds, marker="_", ms=9, mew=1.8)
    required = ax.axhline(limit, color=style.LIVE, ls="--")
    style.legend(ax, [(required, "requirement")])
    ax.locator_params("x", integer=True)
    ax.set(xlabel="sim points, in order of their bound", ylabel=f"bound on {title}")
    return ax


def plot_p_box(program: Program, name: str, stages: Mapping[str, PBox], ax: Axes) -> Axes:
    entries: list[tuple[Any, str]] = []
    for stage, box in reversed(list(stages.items())):
        chances = np.linspace(0, 1, len(box.low))
        area = ax.fill_betweenx(chances, box.low, box.high, color=_SHADES[stage], lw=1)
        entries.insert(0, (area, stage if stage == "inputs" else f"+ {stage}"))
    if wanted := program.spec.responses[name].requirement:
        entries.append((ax.axvline(wanted.limit, color=style.LIVE, ls="--"), "requirement"))
    ax.set(xlabel=axis_title(program, name), ylabel="chance of at most this")
    style.legend(ax, entries)
    return ax


def plot_shares(shares: Mapping[str, float], ax: Axes) -> Axes:
    ax.barh(list(shares), list(shares.values()), 0.6)
    ax.set_xlabel("share of the whole width")
    ax.invert_yaxis()
    return ax


def plot_convergence(sequences: Mapping[str, tuple[Floats, Floats]], title: str, ax: Axes) -> Axes:
    finest = min(h.min() for h, _ in sequences.values())
    entries = [
        (ax.plot(np.sort(h) / finest, y[np.argsort(h)], marker=marker, ms=4)[0], key)
        for (key, (h, y)), marker in zip(sequences.items(), style.SHAPES, strict=False)
    ]
    ax.set(xlabel="grid spacing / finest", ylabel=title)
    style.log_axis(ax, "x")
    if len(entries) > 1:
        style.legend(ax, entries)
    return ax
