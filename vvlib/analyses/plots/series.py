"""Curves, their differences, and the methods that judge them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.phrases import percent
from vvlib.methods.series.evaluation import Score
from vvlib.methods.series.functional import Components


def _thin(times: np.ndarray, *rows: np.ndarray) -> list[np.ndarray]:
    """About a point a pixel, keeping where the first curve is at its extremes."""
    at = np.arange(0, len(times), 1 + len(times) // 600)
    lead = np.nan_to_num(np.atleast_2d(rows[0]))
    at = np.union1d(at, [*lead.argmax(axis=1), *lead.argmin(axis=1), len(times) - 1]).astype(int)
    return [times[at], *(row[..., at] for row in rows)]


def plot_curves(times: Floats, live: Floats, sim: Floats, ax: Axes, **labels: str) -> Axes:
    """`sim` has the least run, the mean and the greatest."""
    t, live, sim = _thin(times, live, sim) if len(live) else (times, live, sim)
    envelope = ax.fill_between(t, sim[0], sim[2], color=style.SIM, alpha=0.22, lw=0)
    lines = ax.plot(t, live.T, color=style.LIVE, lw=0.7) if len(live) else []
    mean = ax.plot(t, sim[1], "--", color=style.SIM)[0]
    measured = [(line, "live") for line in lines[:1]]
    style.legend(ax, [(envelope, "range of the runs"), (mean, "their mean"), *measured])
    ax.set(**labels)
    return ax


def plot_difference_band(
    times: Floats, band: Floats, failing: Sequence[tuple[float, float]], ax: Axes, **labels: Any
) -> Axes:
    """`band` has the mean, its pointwise limits, its simultaneous ones, and the tolerance."""
    t, band = _thin(times, band[:1], band)[::2]
    shade: dict[str, Any] = {"color": style.SIM, "lw": 0}
    entries = [
        (ax.fill_between(t, band[3], band[4], alpha=0.15, **shade), "band over all times"),
        (ax.fill_between(t, band[1], band[2], alpha=0.35, **shade), "interval"),
        (ax.plot(t, band[0], color=style.SIM, lw=1)[0], "mean"),
        (ax.plot(t, band[5:].T, "--", color=style.COLOURS["within"], lw=1)[0], "tolerance"),
    ]
    spans = [ax.axvspan(*ends, color=style.FILLS["outside"], zorder=0) for ends in failing[:50]]
    style.legend(ax, [*entries, *((shaded, "fails") for shaded in spans[:1])])
    ax.set(**labels)
    return ax


def plot_component_shapes(components: Components, ax: Axes) -> Axes:
    lines = ax.plot(np.linspace(0, 1, components.shapes.shape[1]), components.shapes.T)
    for line, dashes in zip(lines, ("-", "--", ":"), strict=False):
        line.set(linestyle=dashes)
    ax.set(xlabel="share of the time that all runs cover", ylabel="component", yticks=[0])
    shares = (f"{percent(float(share))} of the variation" for share in components.explained)
    style.legend(ax, list(zip(lines, shares, strict=True)))
    return ax


def plot_component_scores(components: Components, ax: Axes) -> Axes:
    sim, live = components.sim_scores, components.live_scores
    second = min(1, len(components.explained) - 1)
    style.cloud(ax, sim[:, 0], sim[:, second])
    style.cloud(ax, live[:, 0], live[:, second], **style.LIVE_MARK)
    ax.set(xlabel="score on the first (sd)", ylabel="on the next (sd)")
    return ax


def plot_operating_curves(scores: Mapping[str, Score], ax: Axes) -> Axes:
    entries = []
    for (method, score), marker in zip(scores.items(), style.SHAPES, strict=False):
        _, kept, caught = np.array(score.sweep).T
        colour = ax.plot(1 - kept, caught, lw=1)[0].get_color()
        usual = ax.plot(1 - score.sensitivity, score.specificity, marker, color=colour)
        entries.append((usual[0], method))
    ax.set(xlabel="false alarms", ylabel="other scenario rejected")
    ax.set(xlim=(-0.02, 1.02), ylim=(0, 1.03))
    style.legend(ax, entries)
    return ax
