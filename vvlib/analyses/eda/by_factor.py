"""How a response moves with each factor, on both sides."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import number
from vvlib.analyses.plots.exploration import plot_by_factor
from vvlib.analyses.section import SCALARS, ResponseSection
from vvlib.methods._groups import members, moments
from vvlib.reading.model import Program
from vvlib.spec.region import band_of
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.kind import View


@dataclass(frozen=True, kw_only=True, eq=False)
class ByFactor:
    factor: str
    part: str
    """The label of its view: empty, unless the response is drawn in parts."""
    sim: Floats
    """For each level: the 10th, 25th, 50th, 75th and 90th percentiles, or the rate five times."""
    live_level: Floats
    live: Floats
    swing: float
    """The range of the level means, on the side that has more values."""
    simulated: bool
    """Whether that side is the simulation."""


def _by_factor(program: Program, name: str) -> list[ByFactor]:
    views = kind_of(program, name).views(program, name)
    summaries = [one for view in views for one in _summaries(view.program, name, view.label)]
    if not summaries:
        raise NotComputable("there is no factor with results")
    return sorted(summaries, key=lambda item: -item.swing)


def _summaries(program: Program, name: str, part: str) -> Iterator[ByFactor]:
    evidence = program.scalars[name]
    live, at = evidence.all_live.values, evidence.all_live.points
    sim = evidence.sim.take(np.arange(0, len(evidence.sim), 1 + len(evidence.sim) // 100_000))
    for j, (factor_name, factor) in enumerate(program.spec.factors.items()):
        size = len(factor.labels)
        ours, theirs = band_of(factor, at[:, j]), band_of(factor, sim.points[:, j])
        if not ((ours >= 0).any() or (theirs >= 0).any()):
            continue
        rates = [
            moments(v, c + 1, size + 1)[1][1:] for v, c in ((live, ours), (sim.values, theirs))
        ]
        shown = ours[ours >= 0].astype(float), live[ours >= 0]
        if evidence.response.yes_no:
            boxes, shown = np.tile(rates[1][:, None], 5), (np.arange(size, dtype=float), rates[0])
        else:
            parts = (sim.values[rows] for rows in members(theirs + 1, size + 1)[1:])
            shares = [0.1, 0.25, 0.5, 0.75, 0.9]
            boxes = np.array([np.quantile(p, shares) if len(p) else [np.nan] * 5 for p in parts])
        simulated = bool((theirs >= 0).sum() >= (ours >= 0).sum())
        larger = rates[simulated]
        swing = float(np.nanmax(larger) - np.nanmin(larger))
        yield ByFactor(
            factor=factor_name,
            part=part,
            sim=boxes,
            live_level=shown[0],
            live=shown[1],
            swing=swing,
            simulated=simulated,
        )


def _show(program: Program, name: str, summaries: list[ByFactor]) -> Blocks:
    return Blocks(
        _show_view(view, name, own)
        for view in kind_of(program, name).views(program, name)
        if (own := [one for one in summaries if one.part == view.label])
    )


def _show_view(view: View, name: str, summaries: list[ByFactor]) -> Blocks:
    response, shown = view.program.spec.responses[name], min(len(summaries), 6)
    plot = partial(plot_by_factor, view.program, name, beside=min(shown, 3), part=view.label)
    suffix = f", {view.label}" if view.label else ""
    panels = {
        one.factor + suffix: partial(plot, one.factor, one.sim, (one.live_level, one.live))
        for one in summaries
    }
    marks = "rates" if response.yes_no else "median, middle half and middle 80%"
    caption = (
        f"How {view.subject} moves with each factor. Dots: the simulation's {marks}. Crosses: live."
    )
    swing = number(summaries[0].swing, response.shown_unit)
    moves = f"by {swing} in the {'runs' if summaries[0].simulated else 'live results'}"
    moves += ", with censored values at their bounds" * view.program.scalars[name].has_bounds
    changes = "changes most" if len(summaries) > 1 else "changes"
    factor = view.program.spec.label(summaries[0].factor)
    return Blocks(
        Chart(panels, caption, (7.5, 2.7 * math.ceil(shown / 3)), sharey=True, most=shown),
        Finding(f"On average, {view.subject} {changes} with {factor}: {moves}."),
    )


def _tabulate(program: Program, _: str, summaries: list[ByFactor]) -> pd.DataFrame:
    columns = ["factor", "level", *(f"sim_p{p}" for p in (10, 25, 50, 75, 90)), "swing", "part"]
    rows = [
        (one.factor, label, *percentiles, one.swing, one.part)
        for one in summaries
        for label, percentiles in zip(program.spec.factors[one.factor].labels, one.sim, strict=True)
    ]
    return pd.DataFrame(rows, columns=columns)


BY_FACTOR = ResponseSection(
    title="By factor", applies_to=SCALARS, analyse=_by_factor, show=_show, tabulate=_tabulate
)
