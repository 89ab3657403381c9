"""Censored values as recorded: counts, Kaplan–Meier curves, the log-rank test, and its choice."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Finding, Note, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, number, p_value, percent
from vvlib._base.plain import FOR_VIEWS, plain
from vvlib.analyses.charts import of_rows
from vvlib.analyses.comparisons.choice import Choice
from vvlib.analyses.comparisons.comparison import CONTINUOUS, Comparison, Entry
from vvlib.analyses.section import AppliesTo, Section
from vvlib.analyses.titles import axis_title, condition_names, condition_title
from vvlib.methods import survival
from vvlib.methods._groups import codes, members
from vvlib.methods.survival import Curve, kaplan_meier, turnbull
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.frames import records

ALLOW_FOR_CENSORING = frozenset({"log_rank", "t", "paired_t", "skewed_t", "regression"})
"""All but the first are about means, and can take pseudo-values."""
_MOST_POINTS = 1000
_FEW_EVENTS = 10


@memo
def log_rank_of(program: Program, name: str) -> Entry:
    evidence, rng = program.scalars[name], program.rng("method", name, "log_rank")
    live, sim = evidence.live, evidence.sim
    if not evidence.open_side:
        raise NotComputable(
            "it ranks bounds in one direction only, and these lie in both, or between inspections"
        )
    if not len(live):
        raise NotComputable("no live result has sim runs at its point")
    # Runs that all time out together agree, however random the simulation is.
    if not (evidence.varies or evidence.randomness == "high"):
        raise NotComputable("it needs random runs: several at a point, or `randomness: high`")
    order = rng.permutation(len(live))
    live = live.take(order[np.unique(live.cluster[order], return_index=True)[1]])
    points = rng.permutation(np.unique(live.point))[:_MOST_POINTS]
    live, sim = live.take(np.isin(live.point, points)), sim.take(np.isin(sim.point, points))
    both = live.joined(sim)
    stratum = both.point
    if len(sim) == len(live) == len(points):
        condition = np.zeros(len(evidence.runs), dtype=np.intp)
        condition[live.point] = live.condition
        stratum = condition[both.point]
    is_live, side = np.arange(len(both)) < len(live), evidence.open_side
    test = survival.log_rank(both.values, both.censored, is_live, codes(stratum), side)
    notes = []
    if len(live) < len(evidence.live):
        notes.append(f"It uses {len(live):,} live results: one a cluster, or a sample.")
    if (~live.censored).sum() < _FEW_EVENTS:
        notes.append(
            f"With under {_FEW_EVENTS} exact live values, its p-value tends to be too small."
        )
    return {**plain(test), **({"note": " ".join(notes)} if notes else {})}


def for_censored(choice: Choice, *, ranked: bool) -> Choice:
    """Table 2's choice, less the methods that would take a censored value for an exact one."""
    kept = [method for method in choice.methods if method in ALLOW_FOR_CENSORING]
    if not ranked:
        why = "Some values are censored, so tests of means take those that a censored fit gives."
        return replace(choice, methods=tuple(kept), why=why)
    return replace(
        choice,
        methods=(*kept, "log_rank"),
        why="Some values are censored, so the log-rank test compares the distributions, and "
        "tests of means take the values that a censored fit gives.",
    )


SURVIVAL_METHODS = (
    Comparison(
        "log_rank",
        "Log-rank test",
        CONTINUOUS,
        lambda subject: log_rank_of(subject.program, subject.name),
    ),
)

_MOST_PANELS = 12
_TRUTH_LIES = {
    "lower": "above those recorded",
    "upper": "below those recorded",
    "both": "above some of those recorded, and below others",
    "interval": "between two inspections, or beyond a bound",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class CensoredSide:
    n: int
    censored: int
    median: float | None
    """That of the curve. None where there are no values, or it lies beyond the bounds."""
    curve: Curve | None = field(metadata=FOR_VIEWS)


@dataclass(frozen=True, kw_only=True, eq=False)
class CensoredCondition:
    factors: Mapping[str, str]
    live: CensoredSide
    sim: CensoredSide


@dataclass(frozen=True, kw_only=True, eq=False)
class Survival:
    bound: str
    """`lower`, `upper`, `both` directions, or `interval` if some lie between two bounds."""
    conditions: tuple[CensoredCondition, ...]
    log_rank: Entry | Skipped


def _survival(program: Program, name: str) -> Survival:
    evidence, size = program.scalars[name], len(program.conditions)
    live, sim, side = evidence.all_live, evidence.sim, evidence.open_side

    def summary(rows: Side, weights: np.ndarray | None) -> CensoredSide:
        if not len(rows):
            return CensoredSide(n=0, censored=0, median=None, curve=None)
        if side:
            confidence = program.spec.confidence
            curve = kaplan_meier(
                rows.values, rows.censored, side, confidence=confidence, weights=weights
            )
        else:
            least = np.where(evidence.response.log & (rows.least <= 0), -np.inf, rows.least)
            curve = turnbull(least, rows.most, weights=weights)
        censored = int(rows.censored.sum())
        return CensoredSide(n=len(rows), censored=censored, median=curve.median, curve=curve)

    at_point, rows = members(sim.point), []
    groups = members(live.condition, size), members(sim.condition + 1, size + 1)[1:]
    for labels, results, runs in zip(program.conditions.labels, *groups, strict=True):
        weights = None
        if len(matched := results[results < len(evidence.live)]):
            # Each point weighs as much among the runs as among the live results.
            points, each = np.unique(live.point[matched], return_counts=True)
            runs = np.concatenate([at_point[point] for point in points])
            weights = np.repeat(each / evidence.runs[points], evidence.runs[points])
        if len(results) or len(runs):
            ours = summary(live.take(results), None)
            theirs = summary(sim.take(runs), weights)
            rows.append(CensoredCondition(factors=labels, live=ours, sim=theirs))
    if not rows:
        raise NotComputable("no condition has live results or runs yet")
    test = attempt(log_rank_of, program, name)
    bound = {1: "lower", -1: "upper", 0: "both"}[side]
    if live.bracketed.any() or sim.bracketed.any():
        bound = "interval"
    return Survival(bound=bound, conditions=tuple(rows), log_rank=test)


def _estimator(program: Program, name: str) -> str:
    return "Kaplan–Meier" if program.scalars[name].open_side else "Turnbull"


def _chart(program: Program, name: str, survival: Survival) -> Chart:
    rows = sorted(survival.conditions, key=lambda row: not (row.live.censored or row.sim.censored))
    stepped, shown = bool(program.scalars[name].open_side), min(len(rows), _MOST_PANELS)
    band = stepped and not program.spec.data.cluster
    panels = {}
    for row in rows:
        title = condition_names(program, [row.factors], 70)[0] if row.factors else ""
        curves = row.live.curve, row.sim.curve
        panel = partial(plot_kaplan_meier, program, name, title, *curves, band=band)
        panels[" · ".join(row.factors.values()) or "all"] = panel
    caption = f"{_estimator(program, name)} curves of {program.spec.label(name)}. "
    if stepped:
        caption += "Crosses mark censored values."
    else:
        caption += "They are drawn straight between inspections. Crosses mark open-ended values."
    if band and any(row.live.n for row in rows):
        caption += f" The band is the live curve's {percent(program.spec.confidence)} interval."
    if shown < len(rows):
        caption += f" Of {len(rows):,} conditions, {shown} are drawn, those with bounds first."
    size = (7.5, 0.3 + 2.1 * math.ceil(shown / 3)) if shown > 1 else (5.5, 3.2)
    return Chart(panels, caption, size, sharey=True, most=shown)


def _test(program: Program, test: Entry | Skipped) -> Finding | Note:
    if isinstance(test, Skipped):
        return Note(f"There is no log-rank test: {test.reason}.")
    figures, note = f"(log-rank test, {p_value(test['p_value'])})", test.get("note", "")
    if test["p_value"] < 1 - program.spec.confidence:
        text = f"The two sides' curves differ {figures}. The verdicts say whether that matters."
        return Finding(f"{text} {note}".strip(), "open")
    text = f"Chance could explain the gap between the curves {figures}. They may still differ."
    return Finding(f"{text} {note}".strip())


def _show_censoring(program: Program, name: str, survival: Survival) -> Blocks:
    def share(noun: str, sides: list[CensoredSide]) -> str:
        return f"{sum(s.censored for s in sides):,} of {count(sum(s.n for s in sides), noun)}"

    def cells(side: CensoredSide) -> list[str]:
        unknown = "beyond the bounds" if side.n else "–"
        return [
            f"{side.censored:,} of {side.n:,}",
            unknown
            if side.median is None
            else number(side.median, program.spec.responses[name].unit),
        ]

    rows = survival.conditions
    text = (
        f"{share('live result', [row.live for row in rows])} and "
        f"{share('run', [row.sim for row in rows])} are censored: their true values lie "
        f"{_TRUTH_LIES[survival.bound]}."
    )
    columns = [condition_title(program) or "Condition"]
    columns += ["Live, censored", "Live median", "Runs, censored", "Sim median"]
    table = [
        [condition_words(program.spec, row.factors), *cells(row.live), *cells(row.sim)]
        for row in rows
    ]
    label, estimator = program.spec.label(name), _estimator(program, name)
    return Blocks(
        of_rows(program, _chart(program, name, survival)),
        Finding(text),
        _test(program, survival.log_rank),
        folded(columns, table, f"Censored values of {label}, and the {estimator} medians."),
    )


def _tabulate_censoring(_: Program, __: str, survival: Survival) -> pd.DataFrame:
    rows = [
        {"factors": row.factors, "source": source}
        | {key: getattr(side, key) for key in ("n", "censored", "median")}
        for row in survival.conditions
        for source, side in (("live", row.live), ("sim", row.sim))
    ]
    return records(rows)


def plot_kaplan_meier(
    program: Program,
    name: str,
    title: str,
    live: Curve | None,
    sim: Curve | None,
    ax: Axes,
    *,
    band: bool,
) -> Axes:
    sides = (("live", live, style.LIVE), ("simulation", sim, style.SIM))
    drawn = [(label, curve, colour) for label, curve, colour in sides if curve]
    side = drawn[0][1].side
    start = side * min((side * np.r_[c.values, c.bounds]).min() for _, c, _ in drawn)
    entries: list[tuple[Any, str]] = []
    for label, curve, colour in drawn:
        end = side * (side * np.r_[curve.values, curve.bounds]).max()
        x = np.r_[start, curve.values, end]
        first = 1 if curve.stepped or not len(curve.beyond) else curve.beyond[0]
        y, low, high = (
            np.r_[first, v, np.r_[first, v][-1]] for v in (curve.beyond, curve.low, curve.high)
        )
        at = np.unique(np.linspace(0, len(x) - 1, style.MOST_POINTS).round().astype(int))
        how = "steps-post" if curve.stepped else "default"
        dashes = "-" if curve is live else "--"
        entries.append((ax.plot(x[at], y[at], dashes, drawstyle=how, color=colour)[0], label))
        if band and curve is live:
            ax.fill_between(x[at], low[at], high[at], step="post", color=colour, alpha=0.15, lw=0)
        marks = curve.bounds[:: 1 + len(curve.bounds) // 200]
        passed = np.searchsorted(side * curve.values, side * marks, side="right")
        ax.plot(marks, y[passed], "+", color=colour, ms=7)
    ylabel = "share above" if side > 0 else "share below"
    ax.set(title=title, xlabel=axis_title(program, name), ylabel=ylabel, ylim=(-0.03, 1.03))
    if program.spec.responses[name].log:
        style.log_axis(ax, "x")
    style.legend(ax, entries)
    return ax


SURVIVAL = Section(
    title="Censored values",
    key="survival",
    reported=True,
    applies_to=AppliesTo(
        lambda program: [n for n, e in program.continuous.items() if e.response.censored],
        "a response with censored values",
    ),
    analyse=_survival,
    show=_show_censoring,
    tabulate=_tabulate_censoring,
)
