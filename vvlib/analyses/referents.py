"""What each of several referents says on its own, and which of them the verdict rests on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Finding, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, figure_of, listing, nearest_gap
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.analyses.section import EVERY, Section
from vvlib.analyses.titles import row_names
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.referents import conflicts, each_alone, resting_on
from vvlib.verdict.results import Measure
from vvlib.verdict.statements.sizes import parts_of

_MOST_DRAWN = 30
_MEASURES = {
    Measure.DIFFERENCE: "sim − live",
    Measure.RATIO: "sim / live",
    Measure.SHARE: "share of points inside",
}


@dataclass(frozen=True, kw_only=True)
class ReferentVerdict:
    """One condition, judged on the results of one referent."""

    condition: str
    referent: str
    authority: int
    n_live: int
    part: str | None
    """Where the response has parts, the worst one, whose figures these are."""
    difference: float | None
    low: float | None
    high: float | None
    limits: tuple[float, float] | None
    verdict: Verdict
    decides: bool
    """Whether the condition's own verdict rests on this referent."""
    in_conflict: bool
    label: str = field(metadata=FOR_VIEWS)


def labelled_condition(program: Program, factors: Mapping[str, str]) -> str:
    """`factors` may hold an axis along which a response's kind divides its conditions."""
    stated = program.spec.factors
    return (
        ", ".join(
            f"{program.spec.label(name)} {stated[name].shown(level) if name in stated else level}"
            for name, level in factors.items()
        )
        or "all"
    )


def referent_verdicts(program: Program, name: str) -> list[ReferentVerdict]:
    referents = program.spec.referent
    if len(referents) < 2:
        raise NotComputable("the program does not state several referents")
    disputed = {(i, c) for pair, at in conflicts(program, name).items() for i in pair for c in at}
    rows = [(i, row) for i, each in enumerate(each_alone(program, name)) for row in each.conditions]
    rows.sort(key=lambda pair: (pair[1].index, -referents[pair[0]].authority))
    if not any(row.n_live for _, row in rows):
        raise NotComputable("no live result has a prediction")
    return [
        ReferentVerdict(
            condition=", ".join(f"{k} {v}" for k, v in row.factors.items()) or "all",
            label=labelled_condition(program, row.factors),
            referent=referents[i].name,
            authority=referents[i].authority,
            n_live=row.n_live,
            part=row.part,
            difference=row.difference,
            low=row.low,
            high=row.high,
            limits=row.limits,
            verdict=row.verdict,
            decides=bool(resting_on(program, name)[row.index, i]),
            in_conflict=(i, row.index) in disputed,
        )
        for i, row in rows
        if row.n_live
    ]


def _finding(rows: Sequence[ReferentVerdict]) -> Finding:
    deciding = dict.fromkeys(row.referent for row in rows if row.decides)
    text = f"The verdicts rest on {listing(deciding)}."
    if outranked := sum(row.n_live for row in rows if not row.decides):
        text += f" A better referent outranks {count(outranked, 'live result')}."
    if disputed := dict.fromkeys(row.condition for row in rows if row.in_conflict):
        text += f" The referents conflict in {count(len(disputed), 'condition')}."
    elif len({row.condition for row in rows}) == len(rows):
        text += " No two referents share a condition, so none checks another."
    else:
        text += " No conflict between the referents is shown."
    return Finding(text, "open" if disputed else "plain")


def _show(program: Program, name: str, rows: Sequence[ReferentVerdict]) -> Blocks:
    judged = parts_of(program, name, each_alone(program, name)[0])
    measures = {part.label or None: part.measure for part, _ in judged}
    titles = {part: _MEASURES.get(measure, measure) for part, measure in measures.items()}
    drawn = sorted(rows, key=lambda row: not row.in_conflict)[:_MOST_DRAWN]
    panels = {}
    for part in dict.fromkeys(row.part for row in drawn):
        lines = [
            (row.label, row.referent, row.verdict, row.difference, row.low, row.high, row.limits)
            for row in drawn
            if row.part == part
        ]
        subject = ", ".join(filter(None, [program.spec.label(name), part]))
        panels[part or "referents"] = partial(plot_referents, lines, f"{subject}: {titles[part]}")
    some = f" {len(drawn)} of {len(rows)} are drawn." if len(drawn) < len(rows) else ""
    chart = Chart(
        panels,
        f"Each referent judged on its own, with its interval; the tolerance is shaded.{some}",
        (7, 1.3 * len(panels) + 0.3 * len(drawn)),
        columns=1,
    )
    cells = [
        [
            " · ".join(filter(None, [row.label, row.part])),
            f"{row.referent} ({row.authority})",
            f"{row.n_live:,}",
            figure_of(
                row.difference, measures[row.part], gap=nearest_gap([row.difference], row.limits)
            ),
            row.verdict,
            ("decides" if row.decides else "outranked")
            + (", in conflict" if row.in_conflict else ""),
        ]
        for row in rows
    ]
    label = "; ".join(dict.fromkeys(titles[row.part] for row in rows))
    columns = ["Condition", "Referent (authority)", "Live", label, "On its own", "Standing"]
    return Blocks(chart, Table(columns, cells, "What each referent says."), _finding(rows))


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


REFERENTS = Section(
    title="Referents",
    key="referents",
    reported=True,
    applies_to=EVERY,
    analyse=referent_verdicts,
    show=_show,
    tabulate=lambda _, __, rows: records(rows),
)
