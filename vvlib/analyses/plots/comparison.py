"""Figures of the comparison methods."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib.analyses.plots.titles import difference_title, row_names
from vvlib.reading.model import Program


def plot_error_by_level(
    program: Program,
    name: str,
    errors: Sequence[tuple[str, float]],
    limits: tuple[float, float] | None,
    ax: Axes,
) -> Axes:
    """`errors` and `limits` are on the scale of the analysis."""
    back = np.exp if program.spec.responses[name].ratio else np.asarray
    at, values = np.arange(len(errors)), back([error for _, error in errors])
    if limits:
        style.tolerance_band(ax, [-0.5, len(at) - 0.5], *back(np.transpose([limits] * 2)))
    ax.hlines(at, back(0.0), values, color=style.SIM, lw=1)
    ax.plot(values, at, "o", ms=5, color=style.SIM)
    ax.set_yticks(at, row_names((label for label, _ in errors), beside=2))
    title = difference_title(program, name)
    ax.set(xlabel=title, title="Mean error by level", ylim=(len(at) - 0.5, -0.5))
    return ax


def plot_rank_histogram(counts: np.ndarray, ax: Axes) -> Axes:
    ax.stairs(counts, np.linspace(0, 1, len(counts) + 1), fill=True, alpha=0.7)
    ax.axhline(counts.sum() / len(counts), color=style.INK, ls="--", lw=1)
    ax.set(title="Live results among their runs", xlabel="share of runs below", ylabel="results")
    return ax


def plot_reliability(curves: Mapping[str, Any], groups: Mapping[str, Any], ax: Axes) -> Axes:
    entries = [(ax.plot([0, 1], [0, 1], color=style.GREY, lw=1)[0], "ideal")]
    entries += [
        (ax.plot(curves["predicted"], curves[key], dashes, color=style.SIM)[0], key)
        for key, dashes in (("parametric", "-"), ("nonparametric", "--"))
        if key in curves
    ]
    dots = ax.plot(groups["predicted"], groups["observed"], "^", color=style.LIVE)
    ax.set(xlabel="predicted chance", ylabel="observed rate", ylim=(-0.03, 1.03))
    style.legend(ax, [*entries, (dots[0], "group averages")])
    return ax


def plot_outcomes(histograms: Mapping[str, Any], ax: Axes) -> Axes:
    edges = np.linspace(0, 1, len(histograms["yes"]) + 1)
    ax.stairs(histograms["yes"], edges, fill=True, color=style.LIVE)
    ax.stairs(-np.array(histograms["no"]), edges, fill=True, color=style.GREY)
    ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}")
    ax.set(xlabel="predicted chance", ylabel="cases: no below, yes above")
    return ax


def plot_wald(sides: Mapping[str, Mapping[str, Any]], ax: Axes) -> Axes:
    entries = []
    for (side, test), look in zip(sides.items(), ("o-", "s--"), strict=False):
        path = [0, *test["path"][: test["stopped_at"]]]
        entries.append((ax.plot(path, look, ms=4)[0], f"evidence that it is {side}"))
    for key, colour, label in (("upper", "outside", "off"), ("lower", "within", "agrees")):
        entries.append((ax.axhline(test[key], color=style.COLOURS[colour]), f"stop: {label}"))
    ax.set(xlabel="live results, in order", ylabel="log likelihood ratio")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    style.legend(ax, entries)
    return ax


def _shading(verdict: str) -> dict[str, Any]:
    colours = {"facecolor": style.FILLS[verdict], "edgecolor": style.COLOURS[verdict]}
    return {**colours, "hatch": style.HATCHES[verdict], "lw": 0}


def _region_legend(ax: Axes) -> None:
    names = ("inside the tolerance", "beyond it", "unsettled", "extrapolation")
    shaded = zip(style.HATCHES, names, strict=True)
    style.legend(ax, [(Patch(**_shading(verdict)), label) for verdict, label in shaded])


def plot_difference_curve(
    x: Floats, band: Floats, state: np.ndarray, live: tuple[Floats, Floats], ax: Axes, **labels: str
) -> Axes:
    """`band` has the mean, its limits and the tolerance's; `state` a verdict for each `x`."""
    mean, low, high, *limits = band
    ax.fill_between(x, low, high, color=style.SIM, alpha=0.25, lw=0)
    ax.plot(x, mean, color=style.SIM)
    ax.plot(x, np.transpose(limits), "--", color=style.COLOURS["within"], lw=1)
    style.cloud(ax, *live, **style.LIVE_MARK)
    edges, strip = np.repeat(x, 2)[1:-1], ax.get_xaxis_transform()
    for verdict in style.HATCHES:
        here = np.repeat(state[:-1] == verdict, 2).tolist()
        ax.fill_between(edges, 0, 0.06, where=here, transform=strip, **_shading(verdict))
    ax.margins(y=0.15)
    ax.set(**labels)
    _region_legend(ax)
    return ax


def plot_difference_surface(
    grid: Floats, state: np.ndarray, live_at: Floats, ax: Axes, **labels: str
) -> Axes:
    side = math.isqrt(len(grid))
    x, y, states = (values.reshape(side, side) for values in (*grid.T, state))
    for verdict, hatch in style.HATCHES.items():
        if (states == verdict).any():
            fill = ListedColormap([style.FILLS[verdict]])
            area = ax.contourf(x, y, states == verdict, [0.5, 1.5], cmap=fill)
            area.set(hatch=hatch, edgecolor=style.COLOURS[verdict], linewidth=0)
    style.cloud(ax, *live_at.T, colour=style.INK)
    ax.set(**labels)
    _region_legend(ax)
    return ax
