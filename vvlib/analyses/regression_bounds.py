"""The margin to the requirement at each point, by a regression of the live results or the runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Finding, Note, Tone, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, digits_for, listing, number, percent
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Status, Verdict
from vvlib.analyses.requirement import failure_words, requirement_of
from vvlib.analyses.section import NUMBERS, Censoring, Section
from vvlib.analyses.titles import axis_title
from vvlib.analyses.variation import runs_meeting
from vvlib.reading.model import Program
from vvlib.spec.wording import setting_words, value_words
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.regression import Bounds, PointBounds, failures, live_bounds, run_bounds

_BOUNDS = {
    "confidence": "the mean",
    "prediction": "the next outcome",
    "tolerance": "{} of outcomes",
}
_STATUS = {Status.MET: "met, if as assumed", Status.NOT_MET: "not met", Status.UNKNOWN: "unknown"}


@dataclass(frozen=True, kw_only=True)
class RegressionBounds(Bounds):
    basis: str
    """What was fitted: `live` or `sim`."""
    points: int
    failing: int
    """Points where the requirement is not shown to be met."""
    worst: dict[str, Any]
    within: bool = field(metadata=FOR_VIEWS)
    """Whether the simulation is within its tolerance at the worst point."""
    why_not_live: str | None = field(metadata=FOR_VIEWS)


@memo
def regression_bounds_of(program: Program, name: str) -> RegressionBounds:
    spec, sim = program.spec, program.scalars[name].exact.sim
    if (wanted := spec.responses[name].requirement) is None:
        raise NotComputable("the response has no `requirement`")
    live = attempt(live_bounds, program, name)
    why_not = live.reason if isinstance(live, Skipped) and spec.design_model else None
    bounds = attempt(run_bounds, program, name) if isinstance(live, Skipped) else live
    if isinstance(bounds, Skipped):
        raise NotComputable(why_not or bounds.reason)
    sign = -1 if wanted.at_most is None else 1
    worst = max(bounds.at, key=lambda one: (not one.extrapolated, sign * one.tolerance))
    condition = program.conditions.locate(np.array([one.point for one in bounds.at]))
    place = int(program.conditions.locate(worst.point[None])[0])
    shown = [one.status == Status.MET for one in bounds.at]
    share = least = None
    if isinstance(live, Skipped):
        met = [c.index for c in requirement_of(program, name).conditions if c.status.holds]
        inside = [sign * one.tolerance <= sign * wanted.limit for one in bounds.at]
        shown = list(np.isin(condition, met) & inside)
        there = (sim.points == worst.point)[:, np.isfinite(sim.points).all(axis=0)].all(axis=1)
        share, least = runs_meeting(program, name, sim.values[there], place)
    elif "rows" in program.withheld:
        bounds = replace(bounds, at=tuple(one for one in bounds.at if one.case or one is worst))
    verdicts = judge_response(program, name).whole_verdicts
    ends = {key: getattr(worst, key) for key in ("factors", *_BOUNDS)}
    return RegressionBounds(
        **vars(bounds),
        basis="sim" if isinstance(live, Skipped) else "live",
        points=len(shown),
        failing=len(shown) - int(sum(shown)),
        worst={**ends, "meeting": share, "meeting_at_least": least},
        within=all(v == Verdict.WITHIN for v in (verdicts if place < 0 else [verdicts[place]])),
        why_not_live=why_not,
    )


def _of_runs(program: Program, name: str, one: RegressionBounds) -> Blocks:
    response, at = program.spec.responses[name], setting_words(program.spec, one.worst["factors"])
    mean, single, most = (number(one.worst[key], response.unit) for key in _BOUNDS)
    text = (f"The margin is least {at}. " if at else "") + (
        f"By a regression of the runs, the bounds{' there' if at else ''} are {mean} for the mean, "
        f"{single} for the next run and {most} for {percent(response.wanted.share)} of runs. "
        f"They assume {'log-' if response.log else ''}normal scatter, use no live result, and "
        "decide nothing."
    )
    if not one.within:
        text += f" The simulation is not shown to be within its tolerance{' there' if at else ''}."
    lack = one.why_not_live
    return Blocks(Finding(text), Note(f"Live results give no bounds: {lack}.") if lack else None)


def _table(program: Program, name: str, one: RegressionBounds) -> Blocks:
    spec, response = program.spec, program.spec.responses[name]
    limit = response.wanted.limit
    factors = [n for n in spec.factors if all(n in row.factors for row in one.at)]
    named = any(row.case for row in one.at)

    def figure(value: float) -> str:
        return number(value, digits=digits_for(value, abs(value - limit) or np.inf, 4))

    rows = [
        [
            *([row.case or "live"] if named else []),
            *(value_words(spec, factor, row.factors[factor]) for factor in factors),
            *(figure(getattr(row, key)) for key in ("fit", *_BOUNDS)),
            percent(row.share_low),
            "beyond the trials" if row.extrapolated else _STATUS[row.status],
        ]
        for row in sorted(one.at, key=lambda row: row.case is None)
    ]
    columns = [*(["Point"] if named else []), *map(spec.label, factors), "Fit"]
    columns += [*map(str.capitalize, _BOUNDS), "Meeting, at least", "Status"]
    return Blocks(folded(columns, rows, f"Bounds on {axis_title(program, name)} at each point."))


def _of_live(program: Program, name: str, one: RegressionBounds) -> Blocks:
    failed = failures(program, name)
    met, text = one.points - one.failing, []
    tone: Tone = "bad" if failed else "open" if one.failing else "plain"
    if failed:
        text.append(failure_words(program, name))
    if one.doubt:
        text.append(f"The bounds show it to be met nowhere, since {one.doubt}.")
    else:
        shape = "log-normal" if program.spec.responses[name].log else "normal"
        text.append(
            f"The tolerance bound shows it to be met at {met:,} of {count(one.points, 'point')}, "
            f"if the scatter is alike everywhere, and {shape} far into its tail. That is an "
            "assumption, so "
            "only a failure here changes the system's status."
            if met
            else "The tolerance bound shows it to be met at no point."
        )
    if lost := [c for c in program.spec.predict_at if c not in {row.case for row in one.at}]:
        text.append(f"The trials do not determine the model at {listing(lost)}.")
    return Blocks(Finding(" ".join(text), tone, "The requirement."), _table(program, name, one))


def _show(program: Program, name: str, one: RegressionBounds) -> Blocks:
    live = one.basis == "live"
    side = "Lower" if program.spec.responses[name].wanted.at_most is None else "Upper"
    caption = (
        f"{side} {percent(one.level)} bounds on {program.spec.label(name)}, from a regression of "
        f"the {'live results' if live else 'runs'} on {listing(one.terms, most=10) or 'no factor'}."
    )
    return Blocks(
        Chart({"bounds": partial(plot_bounds, program, name, one.at)}, caption, (6.5, 2.8)),
        (_of_live if live else _of_runs)(program, name, one),
    )


def plot_bounds(program: Program, name: str, at: Sequence[PointBounds], ax: Axes) -> Axes:
    wanted, ordered = program.spec.responses[name].wanted, sorted(at, key=lambda r: r.tolerance)
    entries: list[tuple[Any, str]] = []
    for (key, label), marker in zip(_BOUNDS.items(), ".x_", strict=True):
        ends, size = [getattr(row, key) for row in ordered], 9 if marker == "_" else 4
        (marks,) = ax.plot(np.arange(len(at)) + 1, ends, marker, color=style.INK, ms=size)
        entries.append((marks, label.format(percent(wanted.share))))
    entries.append((ax.axhline(wanted.limit, color=style.LIVE, ls="--"), "requirement"))
    style.legend(ax, entries)
    ax.locator_params("x", integer=True)
    ax.set(xlabel="points, in order of their bound", ylabel=f"bound on {axis_title(program, name)}")
    return ax


REGRESSION_BOUNDS = Section(
    title="The margin to the requirement, by regression",
    key="regression_bounds",
    reported=True,
    applies_to=NUMBERS,
    analyse=regression_bounds_of,
    show=_show,
    tabulate=lambda _, __, one: records(one.at),
    censoring=Censoring.LEFT_OUT,
)
