"""What the real system will do in the cases that `predict_at` names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Finding, Table, Tone
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import number, percent, sentence, span, with_unit
from vvlib._base.plain import FOR_VIEWS, plain_fields
from vvlib._base.states import Status
from vvlib.analyses.charts import REAL_SYSTEM_COLOUR
from vvlib.analyses.prediction.corrected import correction_of, predictable
from vvlib.analyses.prediction.curves import (
    curves_of_use,
    required_number,
    show_curves,
    tabulate_curves,
)
from vvlib.analyses.prediction.meeting import Interval, chance_of_meeting, share_words
from vvlib.analyses.prediction.points import interval_of, sim_in_unit, statistic_words
from vvlib.analyses.section import AppliesTo, Section
from vvlib.analyses.titles import axis_title, named_levels, row_names
from vvlib.emulation.calibration import tuned_points
from vvlib.emulation.inputs import fixed_by
from vvlib.emulation.simulated import points_in_use, simulated_at
from vvlib.reading.model import Program
from vvlib.spec.region import named_point
from vvlib.spec.wording import setting_words
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge
from vvlib.verdict.requirement import quantity_words, requirement_words

_DRAWS, _DRAWS_FOR_A_MEAN = 4000, 120
_STATUS: dict[Status | None, tuple[str, Tone]] = {
    Status.MET: ("the requirement is predicted to be met", "good"),
    Status.NOT_MET: ("the requirement is predicted not to be met", "bad"),
    Status.UNKNOWN: ("not known whether the requirement is met", "open"),
}


@dataclass(frozen=True, kw_only=True)
class PointOfUse:
    mean: float
    low: float
    high: float
    sim: float
    extrapolated: bool
    distance: float
    """To the nearest live result, in widths of the ranges of the factors that the case sets."""
    nearest: Mapping[str, str | float] = field(metadata=FOR_VIEWS)
    """That result's values of those factors."""
    chance_of_meeting: float | None = None
    """That one trial meets the requirement."""
    chance_low: float | None = None
    chance_high: float | None = None
    status: Status | None = None


def _against_requirement(program: Program, name: str, case: str) -> dict[str, Any]:
    response = program.spec.responses[name]
    if not response.requirement:
        return {}
    points = points_in_use(program, _DRAWS, fixed_by(program, case))
    sim = simulated_at(program, name, tuned_points(program, points))[0]
    chance, share = (
        chance_of_meeting(correction_of(program, name), points, sim),
        response.wanted.share,
    )
    return {
        "chance_of_meeting": chance.mean,
        "chance_low": chance.low,
        "chance_high": chance.high,
        "status": Status.of_bounds(chance.low, chance.high, share),
    }


@memo
def points_of_use(program: Program, name: str) -> Mapping[str, PointOfUse]:
    spec, cases = program.spec, {}
    if not spec.predict_at:
        raise NotComputable("the program has no `predict_at`")
    correction, response = correction_of(program, name), spec.responses[name]
    for case in spec.predict_at:
        point = named_point(spec, case)[0]
        points = points_in_use(program, _DRAWS_FOR_A_MEAN, fixed_by(program, case))
        mixture = correction.at(points, average=len(points) > 1)
        mean, low, high = (float(end[0]) for end in interval_of(program, name, mixture))
        sim = simulated_at(program, name, tuned_points(program, points))[0].mean(keepdims=True)
        # The factors that the case leaves open are taken as each live result has them.
        beside = np.where(np.isfinite(point), point, correction.live.points[:2000])
        live, gaps = correction.live.points[:2000], correction.gaps(beside)
        nearest = dict(zip(spec.factors, live[gaps.argmin()].tolist(), strict=True))
        known = [n for n in correction.space.names if n in fixed_by(program, case)]
        cases[case] = PointOfUse(
            mean=mean,
            low=low,
            high=high,
            sim=float(sim_in_unit(response, sim)[0]),
            extrapolated=bool(correction.beyond(beside).all()),
            distance=float(gaps.min()),
            nearest=named_levels(spec, {factor: nearest[factor] for factor in known}),
            **_against_requirement(program, name, case),
        )
    return cases


def _chance_words(program: Program, name: str, point: PointOfUse) -> str:
    response = program.spec.responses[name]
    outcome = f"{quantity_words(program, name)} is {requirement_words(response)} in one trial"
    if response.yes_no:
        answer = "no" if response.wanted.at_least is None else "yes"
        outcome = f"one trial gives a {answer} for {program.spec.label(name)}"
    chance = Interval(point.chance_of_meeting or 0, point.chance_low or 0, point.chance_high or 0)
    return (
        f"The chance that {outcome} is {share_words(chance, response.wanted.share)}, "
        f"where {number(100 * response.wanted.share, '%', digits=7)} is needed."
    )


def _finding(program: Program, name: str, case: str, point: PointOfUse) -> Finding:
    response, untested = program.spec.responses[name], case in judge(program).untested_points
    said = [_chance_words(program, name, point)] if point.status else []
    if not point.status:
        said.append(
            f"The real {statistic_words(program, name)} should be "
            f"{number(point.mean, response.unit)} ({span(point.low, point.high)}); the simulation "
            f"alone says {number(point.sim, response.unit)}."
        )
    if point.extrapolated:
        said.append(
            "This is extrapolation, and assumes that no new fault begins past the nearest live "
            f"result, {setting_words(program.spec, point.nearest)}."
        )
    elif untested:
        said.append("The point lies among the live results, but no verdict reaches it.")
    status, tone = _STATUS.get(point.status, ("", "plain"))
    if tone != "bad" and (point.extrapolated or untested):
        tone = "open"
    return Finding(" ".join(said), tone, f"{case}: {status}." if status else f"{case}:")


def _findings(program: Program, name: str) -> Blocks:
    def of_number() -> Mapping[str, PointOfUse]:
        return points_of_use(required_number(program, name) if series else program, name)

    series = name in program.fields
    if series and not program.spec.responses[name].requirement:
        return Blocks()
    if isinstance(cases := attempt(of_number), Skipped):
        what = quantity_words(program, name) if series else program.spec.label(name)
        return Blocks(Finding(sentence(cases.reason), "open", f"No prediction of {what}."))
    return Blocks(_finding(program, name, case, point) for case, point in cases.items())


def findings_at_points(program: Program) -> Blocks:
    """For the first page and the documents."""
    names = POINTS_OF_USE.subjects(program) if program.spec.predict_at else []
    return Blocks(_findings(program, name) for name in names if name)


def _show(program: Program, name: str, cases: Mapping[str, Any]) -> Blocks:
    response = program.spec.responses[name]
    if name in program.fields:
        return Blocks(show_curves(program, name, cases), _findings(program, name))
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
        _means(program, name, cases) if response.requirement else None,
        _findings(program, name),
    )


def _means(program: Program, name: str, cases: Mapping[str, PointOfUse]) -> Table:
    rows = [[case, number(p.mean), span(p.low, p.high), number(p.sim)] for case, p in cases.items()]
    columns = ["Point of use", "The real system", "Interval", "The simulation alone"]
    what = with_unit(statistic_words(program, name), program.spec.responses[name].unit)
    return Table(columns, rows, f"The {what}.")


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
    if name in program.fields:
        return curves_of_use(program, name, points_of_use)
    return points_of_use(program, name)


def _tabulate(program: Program, name: str, cases: Mapping[str, Any]) -> pd.DataFrame:
    if name in program.fields:
        return tabulate_curves(cases)
    return records({"case": case, **plain_fields(point)} for case, point in cases.items())


POINTS_OF_USE = Section(
    title="Points of use",
    key="predictions",
    reported=True,
    applies_to=AppliesTo(
        lambda program: [*predictable(program), *program.fields],
        "a number, a series, a field or a yes/no response",
    ),
    analyse=_of_any_kind,
    show=_show,
    tabulate=_tabulate,
)
