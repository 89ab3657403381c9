"""A first look at the data: the four-plot, the response by factor, live results among runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt
from vvlib._base.phrases import count, hedged, number, percent, with_unit
from vvlib.analyses.charts import of_rows
from vvlib.analyses.comparisons.applied import choice_of
from vvlib.analyses.section import NUMBERS, SCALARS, Censoring, Section
from vvlib.analyses.titles import (
    axis_title,
    condition_names,
    condition_title,
    level_names,
    mean_title,
)
from vvlib.methods._groups import members, moments
from vvlib.reading.model import Program
from vvlib.spec.region import band_of
from vvlib.verdict.frames import records
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.kind import View
from vvlib.verdict.matched.dependence import Dependence, Source
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sampling import sampling_of


@dataclass(frozen=True, kw_only=True, eq=False)
class FourPlot:
    of: str
    """The differences, or the runs where there are too few live results."""
    values: Floats
    ordered: Floats
    scores: Floats
    line: tuple[float, float]
    lag: float
    skewness: float
    straightness: float
    dependence: Dependence | None
    """What the verdicts allow for."""
    shape: str | None
    """What the choice of methods takes the data for, once there are live results."""

    @property
    def autocorrelated(self) -> bool:
        return self.dependence is not None and self.dependence.source is Source.ORDER

    @property
    def normal(self) -> bool:
        straight = self.straightness >= (0.93 if len(self.values) < 30 else 0.97)
        return straight and self.shape != "skewed"


def _four_plot(program: Program, name: str) -> FourPlot:
    evidence, matched = program.scalars[name].exact, differences(program, name)
    of, values = "differences", matched.values[np.argsort(matched.live.row, kind="stable")]
    if len(values) < 4:
        of, values = "runs", evidence.x
        values = values - evidence.mean[evidence.sim.point] if evidence.varies else values
    if len(values) < 4 or values.std() <= 1e-12 * np.abs(values).max():
        raise NotComputable("it needs four values that differ")
    n, z = len(values), (values - values.mean()) / values.std()
    shown = np.unique(np.linspace(0, n - 1, 400).round().astype(int))
    ordered, scores = np.sort(values)[shown], special.ndtri((shown + 0.5) / n)
    choice = attempt(choice_of, program, name)
    return FourPlot(
        of=of,
        values=values,
        ordered=ordered,
        scores=scores,
        line=(float(values.mean()), float(values.std(ddof=1))),
        lag=float(z[1:] @ z[:-1] / n),
        skewness=float((z**2 * z).mean()),
        straightness=float(np.corrcoef(ordered, scores)[0, 1]),
        dependence=sampling_of(program, name).dependence,
        shape=None if isinstance(choice, Skipped) else choice.distribution,
    )


def _show_four_plot(program: Program, name: str, checks: FourPlot) -> Blocks:
    response, values = program.spec.responses[name], checks.values
    what = "sim − live" if checks.of == "differences" else "sim runs"
    title = f"{what}, in logs" if response.log else with_unit(what, response.unit)

    order: dict[str, Any] = {
        "title": "Run sequence",
        "xlabel": "order in the file",
        "ylabel": title,
    }
    lag: dict[str, Any] = {"title": "Lag", "xlabel": f"previous {title}", "ylabel": title}
    panels = {
        "sequence": partial(plot_cloud, np.arange(len(values)) + 1, values, **order),
        "lag": partial(plot_cloud, values[:-1], values[1:], **lag),
        "histogram": partial(plot_histogram, values, title),
        "normal": partial(plot_normal_scores, checks.scores, checks.ordered, checks.line, title),
    }
    said = []
    if alike := checks.dependence:
        said.append(
            f"The differences of {alike.words} resemble each other (correlation "
            f"{number(alike.correlation, digits=2)}), which the intervals allow for."
        )
    if checks.shape:
        logs = ", and are drawn in logs" if response.log else ""
        said.append(f"The data count as {checks.shape}{logs}.")
    caption = f"Four-plot of {program.spec.label(name)}: {count(len(values), 'value')} of {what}."
    return Blocks(
        of_rows(program, Chart(panels, caption, (7.5, 4.6), columns=2)),
        Finding(" ".join(said), "open" if alike else "plain") if said else None,
    )


def _tabulate_four_plot(_: Program, __: str, checks: FourPlot) -> pd.DataFrame:
    keys = ("of", "lag", "skewness", "straightness", "autocorrelated", "normal")
    figures = {key: getattr(checks, key) for key in keys}
    serial = (
        checks.dependence.correlation if checks.dependence and checks.autocorrelated else np.nan
    )
    return records([{"n": len(checks.values), **figures, "serial_correlation": serial}])


FOUR_PLOT = Section(
    title="Four-plot",
    applies_to=NUMBERS,
    analyse=_four_plot,
    show=_show_four_plot,
    summarise=lambda _, __, checks: {
        "Neighbouring rows": "alike" if checks.autocorrelated else "not clearly alike",
        "Shape": checks.shape or "",
    },
    tabulate=_tabulate_four_plot,
    censoring=Censoring.LEFT_OUT,
)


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


def _show_by_factor(program: Program, name: str, summaries: list[ByFactor]) -> Blocks:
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
        f"By factor: {view.subject.removesuffix(',')}. Dots: simulated {marks}. Crosses: live."
    )
    swing = number(summaries[0].swing, response.shown_unit, digits=2)
    moves = f"by {swing} in the {'runs' if summaries[0].simulated else 'live results'}"
    if view.program.scalars[name].has_censored:
        moves += ", with censored values at their bounds"
    changes = "changes most" if len(summaries) > 1 else "changes"
    factor = view.program.spec.label(summaries[0].factor)
    return Blocks(
        of_rows(
            view.program,
            Chart(panels, caption, (7.5, 2.7 * math.ceil(shown / 3)), sharey=True, most=shown),
        ),
        Finding(f"On average, {view.subject} {changes} with {factor}: {moves}."),
    )


def _summary_by_factor(program: Program, name: str, summaries: list[ByFactor]) -> dict[str, str]:
    views = kind_of(program, name).views(program, name)
    view = next(view for view in views if view.label == summaries[0].part)
    return {
        "Moves most with": program.spec.label(summaries[0].factor),
        "By": number(summaries[0].swing, view.program.spec.responses[name].shown_unit, digits=2),
    }


def _tabulate_by_factor(program: Program, _: str, summaries: list[ByFactor]) -> pd.DataFrame:
    columns = ["factor", "level", *(f"sim_p{p}" for p in (10, 25, 50, 75, 90)), "swing", "part"]
    rows = [
        (one.factor, label, *percentiles, one.swing, one.part)
        for one in summaries
        for label, percentiles in zip(program.spec.factors[one.factor].labels, one.sim, strict=True)
    ]
    return pd.DataFrame(rows, columns=columns)


BY_FACTOR = Section(
    title="By factor",
    applies_to=SCALARS,
    analyse=_by_factor,
    show=_show_by_factor,
    summarise=_summary_by_factor,
    tabulate=_tabulate_by_factor,
)

_MOST_SHOWN = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """Live results among their own runs."""

    condition: tuple[int, ...]
    live: Floats
    runs: Floats
    """For each: the least run, the 10th, 50th and 90th percentiles, and the greatest."""
    total: int
    above: int
    below: int
    expected: float
    """The share outside that a perfect simulation gives: over a fifth, the fewer its runs."""
    sampled: bool

    @property
    def share_outside(self) -> float:
        return (self.above + self.below) / self.total


def _placed(program: Program, name: str) -> Placed:
    evidence = program.scalars[name].exact
    live = evidence.live
    if not len(live) or not evidence.varies:
        raise NotComputable("it needs live results with several, differing sim runs each")
    groups = members(evidence.sim.point)
    shares = [0, 0.1, 0.5, 0.9, 1]
    order = np.lexsort((live.point, live.condition))
    order = order[:: 1 + len(order) // 2000]
    runs = {p: np.quantile(evidence.sim.values[groups[p]], shares) for p in set(live.point[order])}
    bands, values = np.array([runs[p] for p in live.point[order]]), live.values[order]
    shown = np.unique(np.linspace(0, len(order) - 1, _MOST_SHOWN).round().astype(int))
    return Placed(
        condition=tuple(live.condition[order][shown].tolist()),
        live=values[shown],
        runs=bands[shown],
        total=len(order),
        above=int((values > bands[:, 3]).sum()),
        below=int((values < bands[:, 1]).sum()),
        expected=float(np.mean(0.2 + 1.6 / (evidence.runs[live.point[order]] + 1))),
        sampled=len(order) < len(live),
    )


def _show_among_runs(program: Program, name: str, placed: Placed) -> Blocks:
    panel = partial(plot_among_runs, program, name, placed.condition, placed.live, placed.runs)
    some = (
        f" An even sample of {len(placed.live)} is drawn."
        if placed.total > len(placed.live)
        else ""
    )
    label = program.spec.label(name)
    caption = f"Live {label} (crosses) over the range, middle 80% and median of its runs.{some}"
    share = placed.share_outside
    text = (
        f"Of {'a sample of ' if placed.sampled else ''}{count(placed.total, 'live result')}, "
        f"{percent(share)} lie outside the middle 80% of their runs, where "
        f"{hedged('about', placed.expected)} is expected. "
        f"{placed.above:,} are above and {placed.below:,} below."
    )
    height = float(np.clip(0.9 + 0.19 * len(placed.live), 1.8, 6))
    return Blocks(
        of_rows(program, Chart({"runs": panel}, caption, (7.5, height))),
        Finding(text, "open" if share > placed.expected + 0.2 else "plain"),
    )


def _tabulate_among_runs(_: Program, __: str, placed: Placed) -> pd.DataFrame:
    keys = ("total", "above", "below", "share_outside")
    return records([{key: getattr(placed, key) for key in keys}])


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


AMONG_RUNS = Section(
    title="Live results among their runs",
    applies_to=NUMBERS,
    analyse=_placed,
    show=_show_among_runs,
    summarise=lambda _, __, placed: {
        "Above the middle 80%": percent(placed.above / placed.total),
        "Below it": percent(placed.below / placed.total),
        "Expected, each": percent(placed.expected / 2),
    },
    tabulate=_tabulate_among_runs,
    censoring=Censoring.LEFT_OUT,
)
