"""The validation level, a program across its versions, and candidates side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vvlib._base import figures as style
from vvlib.analyses.plots.titles import abbreviated, row_names


def plot_validation_levels(levels: Mapping[str, tuple[float, float]], ax: Axes) -> Axes:
    """Each response's score, and the authority that bounds it."""
    at, (scores, authorities) = np.arange(len(levels)), zip(*levels.values(), strict=True)
    most = ax.barh(at, authorities, 0.6, color="#dfe9f5")
    reached = ax.barh(at, scores, 0.6, color=style.SIM)
    ax.set_yticks(at, row_names(levels))
    ax.set(xlim=(0, 9), xlabel="Model Validation Level", ylim=(len(at) - 0.5, -0.5))
    style.legend(ax, [(reached, "reached"), (most, "the referent's authority")])
    return ax


def plot_referents(rows: Sequence[tuple[Any, ...]], label: str, ax: Axes) -> Axes:
    """A row is a condition, a referent, its verdict, estimate and two ends, and the limits."""
    entries = {}
    for at, (_, _, verdict, estimate, low, high, limits) in enumerate(rows):
        colour = style.COLOURS[verdict]
        if limits:
            ax.fill_betweenx([at - 0.5, at + 0.5], *limits, color=style.TOLERANCE, linewidth=0)
        ax.plot(np.array([low, high], dtype=float), [at, at], color=colour)
        point = np.array([estimate], dtype=float)
        (entries[verdict],) = ax.plot(point, [at], style.MARKERS[verdict], color=colour)
    ax.set_yticks(range(len(rows)), row_names(f"{row[0]}: {row[1]}" for row in rows))
    bounds = [
        (at, high if low is None else low, -1 if low is None else 1, style.COLOURS[verdict])
        for at, (_, _, verdict, _, low, high, _) in enumerate(rows)
        if (low is None) != (high is None)
    ]
    arrows = style.open_ends(ax, bounds)
    ax.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
    style.legend(ax, [*((mark, str(verdict)) for verdict, mark in entries.items()), *arrows])
    return ax


def plot_verdict_history(names: Sequence[str], verdicts: Sequence[list[str]], ax: Axes) -> Axes:
    base, entries = np.zeros(len(names)), []
    for verdict in style.HATCHES:
        heights = np.array([seen.count(verdict) for seen in verdicts])
        bars = ax.bar(range(len(names)), _drawn(heights), 0.6, bottom=base, **_look(verdict))
        entries.append((bars, verdict))
        base = base + heights
    ax.set_ylabel("conditions")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    style.legend(ax, entries)
    return _over_versions(names, ax)


def plot_level_history(names: Sequence[str], levels: Sequence[float | None], ax: Axes) -> Axes:
    ax.plot(np.array(levels, dtype=float), "o-")
    ax.set(ylabel="validation level", ylim=(0, 9), xlim=(-0.5, len(names) - 0.5))
    return _over_versions(names, ax)


def plot_candidate_verdicts(counts: Mapping[str, Mapping[str, int]], ax: Axes) -> Axes:
    """For each candidate, the number of conditions with each verdict."""
    base, entries = np.zeros(len(counts)), []
    for verdict in style.HATCHES:
        widths = np.array([own[verdict] for own in counts.values()])
        bars = ax.barh(range(len(counts)), _drawn(widths), 0.6, base, **_look(verdict))
        entries.append((bars, verdict))
        base = base + widths
    ax.set_yticks(range(len(counts)), row_names(counts, beside=2))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(xlabel="conditions", ylim=(len(counts) - 0.5, -0.5))
    style.legend(ax, entries)
    return ax


def plot_candidate_errors(errors: Mapping[str, float | None], ax: Axes) -> Axes:
    """Each candidate's typical error, in tolerances."""
    sizes = np.array(list(errors.values()), dtype=float)
    ax.axvspan(0, 1, color=style.TOLERANCE, linewidth=0)
    ax.plot(sizes, range(len(errors)), "o", color=style.SIM, clip_on=False)
    ax.set_yticks(range(len(errors)), row_names(errors, beside=2))
    ax.set(xlabel="typical error ÷ tolerance", ylim=(len(errors) - 0.5, -0.5))
    ax.set_xlim(0, 1.1 * np.nanmax([1, *sizes]))
    return ax


def _drawn(lengths: np.ndarray) -> np.ndarray:
    """A bar of no length would still draw its edge."""
    return np.where(lengths > 0, lengths, np.nan)


def _look(verdict: str) -> dict[str, Any]:
    edge, fill, hatch = style.COLOURS[verdict], style.FILLS[verdict], style.HATCHES[verdict]
    return {"color": fill, "edgecolor": edge, "hatch": hatch}


def _over_versions(names: Sequence[str], ax: Axes) -> Axes:
    every = -(-len(names) // 5)
    ax.set_xticks(range(0, len(names), every), abbreviated(names, 24)[::every])
    ax.set_xlabel("report: version")
    return ax
