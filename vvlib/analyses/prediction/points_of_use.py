"""What the real system will do in the cases that `predict_at` names."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import number, percent, sentence, span
from vvlib.analyses.charts import REAL_SYSTEM_COLOUR
from vvlib.analyses.prediction.corrected import correction_of, predictable, tuned_points
from vvlib.analyses.prediction.curves import curves_of_use, show_curves, tabulate_curves
from vvlib.analyses.prediction.points import (
    check_of,
    covers_too_few,
    interval_of,
    sim_in_unit,
    statistic_words,
)
from vvlib.analyses.section import AppliesTo, Section
from vvlib.analyses.titles import axis_title, row_names
from vvlib.emulation.simulated import points_in_use, simulated_at
from vvlib.methods._discrepancy import Mixture
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import named_point
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge
from vvlib.verdict.requirement import requirement_words

_DRAWS = 120


@dataclass(frozen=True, kw_only=True)
class PointOfUse:
    mean: float
    low: float
    high: float
    sim: float
    extrapolated: bool
    distance: float
    """To the nearest live result, in widths of the ranges of the factors that the case sets."""
    chance_of_meeting: float | None = None
    """That one trial meets the requirement."""


def _chance_of_meeting(response: Response, single: Mixture) -> float:
    wanted = response.requirement
    assert wanted is not None
    below = single.below(math.log(max(wanted.limit, 1e-300)) if response.log else wanted.limit)
    # No model of the scatter supports a certainty.
    chance = float(np.clip(below.mean(), 1e-6, 1 - 1e-6))
    return chance if wanted.at_least is None else 1 - chance


@memo
def points_of_use(program: Program, name: str) -> Mapping[str, PointOfUse]:
    spec, cases = program.spec, {}
    if not spec.predict_at:
        raise NotComputable("the program has no `predict_at`")
    correction, response = correction_of(program, name), spec.responses[name]
    for case in spec.predict_at:
        point = named_point(spec, case)[0]
        set_ = np.isfinite(point)
        fixed = {n: v for n, v, known in zip(spec.factors, point, set_, strict=True) if known}
        points = points_in_use(program, _DRAWS, fixed)
        mixture = correction.at(points, average=len(points) > 1)
        mean, low, high = (float(end[0]) for end in interval_of(program, name, mixture))
        sim = simulated_at(program, name, tuned_points(program, points))[0].mean(keepdims=True)
        # The factors that the case leaves open are taken as each live result has them.
        beside = np.where(set_, point, correction.live.points[:2000])
        chance = None
        if response.requirement:
            chance = _chance_of_meeting(response, correction.at(points, single=True))
        cases[case] = PointOfUse(
            mean=mean,
            low=low,
            high=high,
            sim=float(sim_in_unit(response, sim)[0]),
            extrapolated=bool(correction.beyond(beside).all()),
            distance=float(correction.distance(beside).min()),
            chance_of_meeting=chance,
        )
    return cases


def _finding(program: Program, name: str, case: str, point: PointOfUse) -> Finding:
    response, untested = program.spec.responses[name], case in judge(program).untested_points
    text = (
        f"the real {statistic_words(program, name)} should be {number(point.mean, response.unit)} "
        f"({span(point.low, point.high)}); the simulation alone says "
        f"{number(point.sim, response.unit)}."
    )
    if point.chance_of_meeting is not None:
        chance = percent(point.chance_of_meeting)
        text += f" The chance that one trial is {requirement_words(response)} is {chance}."
    check = attempt(check_of, program, name)
    if not isinstance(check, Skipped) and covers_too_few(check, program.spec.confidence):
        text += (
            " The interval is probably too narrow: at live points left out, those like it "
            f"covered only {percent(check.coverage)}."
        )
    if point.extrapolated:
        text += " All this is extrapolation, and assumes that no new fault begins on the way."
    elif untested:
        text += " The point lies among the live results, but no verdict reaches it."
    near = (
        f"The nearest live result is {number(point.distance, digits=2)} of a factor's range away."
    )
    text += f" {near}" if point.distance > 1e-9 else " Live results were taken there."
    return Finding(text, "open" if point.extrapolated or untested else "plain", f"{case}:")


def findings_at_points(program: Program) -> Blocks:
    """For the first page and the documents."""
    said = []
    for name in predictable(program) if program.spec.predict_at else ():
        cases, label = attempt(points_of_use, program, name), program.spec.label(name)
        if isinstance(cases, Skipped):
            said.append(Finding(sentence(cases.reason), "open", f"{label} cannot be predicted."))
        else:
            said += (_finding(program, name, case, point) for case, point in cases.items())
    return Blocks(said)


def _show(program: Program, name: str, cases: Mapping[str, PointOfUse]) -> Blocks:
    response = program.spec.responses[name]
    rows = {
        case + (" (extrapolated)" if p.extrapolated else ""): (p.mean, p.low, p.high, p.sim)
        for case, p in cases.items()
    }
    limit = response.requirement.limit if response.requirement else None
    panel = partial(plot_estimates, rows, limit, axis_title(program, name))
    caption = (
        f"The real {statistic_words(program, name)} in each case, with its "
        f"{percent(program.spec.confidence)} interval."
    )
    return Blocks(
        Chart({"cases": panel}, caption, (6.5, 1.2 + 0.3 * len(rows))),
        (_finding(program, name, case, point) for case, point in cases.items()),
    )


def plot_estimates(
    rows: Mapping[str, tuple[float, float, float, float | None]],
    limit: float | None,
    title: str,
    ax: Axes,
) -> Axes:
    """Each row has an estimate, its interval, and what the simulation alone says."""
    mean, low, high, sim = np.array(list(rows.values()), dtype=float).T
    y = np.arange(len(rows))
    bars = ax.errorbar(
        mean, y, xerr=np.abs([mean - low, high - mean]), fmt="o", ms=4, color=REAL_SYSTEM_COLOUR
    )
    entries: list[tuple[Any, str]] = [(bars, "the real system")]
    entries.append((ax.plot(sim, y, "s", ms=4, color=style.SIM)[0], "simulation alone"))
    if limit is not None:
        entries.append((ax.axvline(limit, color=style.LIVE, ls="--"), "requirement"))
    ax.set_yticks(y, row_names(rows))
    ax.set(xlabel=title, ylim=(len(rows) - 0.4, -0.6))
    style.legend(ax, entries)
    return ax


def _of_any_kind(program: Program, name: str) -> Mapping[str, Any]:
    if name in program.series:
        return curves_of_use(program, name, points_of_use)
    return points_of_use(program, name)


def _tabulate(program: Program, name: str, cases: Mapping[str, Any]) -> pd.DataFrame:
    if name in program.series:
        return tabulate_curves(cases)
    return records({"case": case, **vars(point)} for case, point in cases.items())


POINTS_OF_USE = Section(
    title="Points of use",
    key="predictions",
    reported=True,
    applies_to=AppliesTo(
        lambda program: [*predictable(program), *program.series],
        "a number, a series or a yes/no response",
    ),
    analyse=_of_any_kind,
    show=lambda program, name, cases: (show_curves if name in program.series else _show)(
        program, name, cases
    ),
    tabulate=_tabulate,
)
