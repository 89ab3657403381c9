"""Figures of the corrected prediction, and of a calibration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib.analyses.plots.titles import axis_title, level_names, row_names
from vvlib.reading.model import Program

_REAL = "#5b3f8f"


def plot_corrected(
    program: Program, name: str, factor: str, line: Sequence[Floats], live: Floats, ax: Axes
) -> Axes:
    """`line` has the factor's values, the simulation, and the corrected mean with its interval."""
    x, sim, mean, low, high = line
    band: Any
    if levels := program.spec.factors[factor].levels:
        band = ax.errorbar(x + 0.12, mean, [mean - low, high - mean], fmt="o", ms=3, color=_REAL)
        (simulated,) = ax.plot(x - 0.12, sim, "s", ms=4, color=style.SIM)
        ax.set_xticks(x, level_names(program, factor, (levels[int(i)] for i in x), 30))
        ax.margins(x=0.25)
    else:
        band = (
            ax.fill_between(x, low, high, alpha=0.25, lw=0, color=_REAL),
            *ax.plot(x, mean, color=_REAL),
        )
        (simulated,) = ax.plot(x, sim, ls="--", color=style.SIM)
    (dots,) = ax.plot(*live[:, : style.MOST_POINTS], "o", ms=3, mew=0, alpha=0.7, color=style.LIVE)
    ax.set(xlabel=axis_title(program, factor), ylabel=axis_title(program, name))
    style.legend(ax, [(simulated, "simulation"), (dots, "live"), (band, "corrected")])
    return ax


def plot_left_out(live: Floats, interval: Sequence[Floats], title: str, ax: Axes) -> Axes:
    mean, low, high = interval
    ax.plot(*[[live.min(), live.max()]] * 2, color=style.GREY, lw=1)
    ax.errorbar(live, mean, np.abs([mean - low, high - mean]), fmt="o", ms=3, lw=0.7, color=_REAL)
    ax.set(xlabel=f"live {title}", ylabel=f"{title}, predicted without it")
    return ax


def plot_estimates(
    rows: Mapping[str, tuple[float, float, float, float | None]],
    limit: float | None,
    title: str,
    ax: Axes,
) -> Axes:
    """Each row has an estimate, its interval, and what the simulation alone says."""
    mean, low, high, sim = np.array(list(rows.values()), dtype=float).T
    y = np.arange(len(rows))
    bars = ax.errorbar(mean, y, xerr=np.abs([mean - low, high - mean]), fmt="o", ms=4, color=_REAL)
    entries: list[tuple[Any, str]] = [(bars, "the real system")]
    entries.append((ax.plot(sim, y, "s", ms=4, color=style.SIM)[0], "simulation alone"))
    if limit is not None:
        entries.append((ax.axvline(limit, color=style.LIVE, ls="--"), "requirement"))
    ax.set_yticks(y, row_names(rows))
    ax.set(xlabel=title, ylim=(len(rows) - 0.4, -0.6))
    style.legend(ax, entries)
    return ax


def plot_posterior(prior: Floats, draws: Floats, estimate: float, title: str, ax: Axes) -> Axes:
    edges = np.linspace(prior.min(), prior.max(), 41)
    before = ax.stairs(np.histogram(prior, edges, density=True)[0], edges, color=style.GREY)
    shares = np.histogram(np.clip(draws, edges[0], edges[-1]), edges, density=True)[0]
    after = ax.stairs(shares, edges, fill=True, alpha=0.5, color=_REAL)
    tuned = ax.axvline(estimate, color=style.INK, lw=1)
    ax.set(xlabel=title, yticks=[])
    style.legend(ax, [(before, "prior"), (after, "posterior"), (tuned, "tuned value")])
    return ax


def plot_trade_off(draws: Floats, titles: Sequence[str], ax: Axes) -> Axes:
    style.cloud(ax, *draws.T, colour=_REAL)
    ax.set(xlabel=titles[0], ylabel=titles[1])
    return ax
