"""Values along one coordinate: a series over time, or a profile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.phrases import with_unit
from vvlib.analyses.fields.curves import ConditionCurves
from vvlib.analyses.fields.marks import MOST_VECTORS, mark_points
from vvlib.analyses.fields.orientation import stand_up, uprightness
from vvlib.reading.curves import Axis

_MOST_MARKED = 60
"""A profile with no more points than this shows each, with a bar of its own."""


@dataclass(frozen=True, kw_only=True)
class Along:
    """How a panel lies, and what it is called."""

    axis: Axis
    series: bool
    title: str
    quantity: str
    limits: tuple[float, float] | None = None

    def xy(self, positions: Any, values: Any) -> tuple[Any, Any]:
        return (values, positions) if uprightness(self.axis) > 0 else (positions, values)

    def marks_each(self, one: ConditionCurves) -> bool:
        return not self.series and len(one.at) <= _MOST_MARKED

    def fill(self, ax: Axes, t: Floats, ends: Floats, colour: str, alpha: float) -> Any:
        between = self.xy(ax.fill_between, ax.fill_betweenx)[0]
        return between(t, *ends, color=colour, alpha=alpha, lw=0)

    def bars(self, ax: Axes, t: Floats, ends: Floats, colour: str) -> Any:
        return self.xy(ax.vlines, ax.hlines)[0](t, *ends, color=colour, lw=1.1)

    def label(self, ax: Axes, entries: style.Legend) -> Axes:
        x, y = self.xy(with_unit(self.axis.label, self.axis.unit), self.quantity)
        ax.set(title=self.title, xlabel=x, ylabel=y)
        if self.limits:
            self.xy(ax.set_ylim, ax.set_xlim)[0](self.limits)
        if uprightness(self.axis) > 0:
            stand_up(self.axis, ax)
        style.legend(ax, entries)
        return ax


def _thin(positions: Floats, rows: Floats, lead: int | None = None) -> tuple[Floats, Floats]:
    """About a point a pixel, keeping where the `lead` first rows are at their extremes."""
    at = np.arange(0, len(positions), 1 + len(positions) // 600)
    first = np.nan_to_num(rows[:lead])
    at = np.union1d(at, [*first.argmax(axis=1), *first.argmin(axis=1), len(positions) - 1])
    return positions[at], rows[:, at]


def plot_curves(one: ConditionCurves, along: Along, ax: Axes) -> Axes:
    t, sim = _thin(one.times, one.sim) if one.own is None else _thin(one.own[0], one.own[1:])
    entries, several = [], bool((sim[2] > sim[0]).any())
    if several:
        entries.append((along.fill(ax, t, sim[::2], style.SIM, 0.22), "range of the runs"))
    if np.isfinite(sim[1]).any():
        mean = ax.plot(*along.xy(t, sim[1]), "--", color=style.SIM, zorder=3)[0]
        entries.append((mean, "their mean" if several else "simulated"))
    t, live = _thin(one.times, one.live)
    look: dict[str, Any] = {"lw": 0.7}
    if along.marks_each(one):
        look = {"marker": "o", "ms": 3.5, "ls": ""} if len(live) == 1 else {"marker": ".", "ms": 3}
        look |= {"lw": 0.4, "rasterized": live.size > 3 * MOST_VECTORS}
    for i, values in enumerate(live):
        # A gap in a series is a hole. Experiments may just have sensors at different points.
        seen = np.isfinite(values) | along.series
        line = ax.plot(*along.xy(t[seen], values[seen]), color=style.LIVE, **look)[0]
        entries += [] if i else [(line, "live")]
    if one.live_bar is not None:
        t, ends = _thin(one.times, one.live_bar)
        bars = (
            along.bars(ax, t, ends, style.LIVE)
            if along.marks_each(one)
            else along.fill(ax, t, ends, style.LIVE, 0.2)
        )
        entries.append((bars, "live mean ± 2 measurement sd"))
    return along.label(ax, entries)


def plot_difference_band(
    one: ConditionCurves, along: Along, failing: Sequence[tuple[float, float]], ax: Axes
) -> Axes:
    assert one.band is not None
    (t, band), entries, each = _thin(one.times, one.band, 1), [], along.marks_each(one)
    if np.isfinite(band[3]).any():
        wide = along.fill(ax, t, band[3:5], style.SIM, 0.15)
        entries.append((wide, "band over all times" if along.series else "band over all points"))
    if np.isfinite(band[1]).any():
        interval = (
            along.bars(ax, t, band[1:3], style.SIM)
            if each
            else along.fill(ax, t, band[1:3], style.SIM, 0.35)
        )
        entries.append((interval, "interval"))
    mean = ax.plot(*along.xy(t, band[0]), ".-" if each else "-", color=style.SIM, lw=1)[0]
    rule = along.xy(ax.axhline, ax.axvline)[0]
    limits = [rule(x, ls=":", color=style.COLOURS["within"], lw=1.3) for x in band[5:, 0]]
    entries += [(mean, "mean difference"), (limits[0], "tolerance")]
    if along.series:
        spans = [ax.axvspan(*ends, color=style.FILLS["outside"], zorder=0) for ends in failing[:50]]
        entries += [(shaded, "beyond the tolerance") for shaded in spans[:1]]
    else:
        values = np.where(one.unreached, one.band[5:].mean(axis=0), one.band[0])
        entries += mark_points(one, *along.xy(one.times, values), ax)
    return along.label(ax, entries)
