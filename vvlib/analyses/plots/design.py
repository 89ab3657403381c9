"""Where the points lie, and what a design can detect."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib.analyses.plots.titles import abbreviated, axis_title, level_names, row_names
from vvlib.reading.model import Program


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


def plot_power(runs: Sequence[int], power: Mapping[str, Sequence[float | None]], ax: Axes) -> Axes:
    # Terms often have the same power, and hollow marks let each show through the others.
    entries = [
        (ax.plot(runs, np.array(values, dtype=float), marker=mark, ms=5, mfc="none")[0], term)
        for term, values, mark in zip(row_names(power), power.values(), style.SHAPES, strict=False)
    ]
    ax.set(xlabel="live trials", ylabel="power", ylim=(0, 1.03), title="Power against trials")
    style.legend(ax, entries)
    return ax


def plot_cost_of_plots(
    split: Mapping[str, float | None], independent: Mapping[str, float | None], ax: Axes
) -> Axes:
    """A term that cannot be tested has no mark."""
    at, entries = np.arange(len(split)), []
    for label, power, look in (
        ("in whole plots", split, {"color": style.INK}),
        ("with no shared error", independent, {"color": style.GREY, "mfc": "none", "ms": 9}),
    ):
        values = np.array(list(power.values()), dtype=float)
        entries.append((ax.plot(values, at, "o", **look)[0], label))
    ax.set(xlabel="power", xlim=(0, 1.03), ylim=(len(at) - 0.5, -0.5))
    ax.set_yticks(at, row_names(split))
    style.legend(ax, entries)
    return ax


def plot_prediction_variance(quantiles: Floats | None, ax: Axes) -> Axes:
    if quantiles is not None:
        ax.plot(np.linspace(0, 1, len(quantiles)), quantiles, color=style.INK)
    ax.set(xlabel="share of the region", ylabel="variance / noise variance", ylim=(0, None))
    ax.set_title("Prediction variance")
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


def plot_chance_of_usable(curve: Sequence[tuple[int, float]], aim: float, ax: Axes) -> Axes:
    ax.plot(*np.array(curve).T, "o-", ms=4)
    ax.axhline(aim, color=style.GREY, ls="--", lw=1)
    ax.set(xlabel="independent live trials in all", ylabel="chance of usable", ylim=(0, 1.03))
    if curve[-1][0] > 20 * curve[0][0]:
        style.log_axis(ax, "x")
    return ax


def plot_outlook(chances: Mapping[str, float], aim: float, ax: Axes) -> Axes:
    bars = ax.barh(range(len(chances)), list(chances.values()), height=0.6)
    ax.bar_label(bars, fmt="{:.0%}", padding=3)
    ax.axvline(aim, color=style.GREY, ls="--", lw=1)
    factors, counts = zip(*(name.rsplit(" ", 1) for name in chances), strict=True)
    names = map(" ".join, zip(row_names(factors), counts, strict=True))
    ax.set_yticks(range(len(chances)), list(names))
    ax.set(xlabel="chance of usable", xlim=(0, 1.1), ylim=(len(chances) - 0.5, -0.5))
    return ax
