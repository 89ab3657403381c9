"""Where the margin to the requirement is least, by a regression of the runs on the factors."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import number, percent
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib._base.terms import ORDERS
from vvlib.analyses.accreditation.system_requirement import requirement_of
from vvlib.analyses.plots.titles import axis_title
from vvlib.analyses.plots.uncertainty import plot_bounds
from vvlib.analyses.section import NUMBERS, Censoring, ResponseSection
from vvlib.analyses.uq.variation import runs_meeting
from vvlib.emulation.space import Space
from vvlib.methods._linear import least_squares
from vvlib.methods.design.model import Model
from vvlib.methods.intervals import regression_intervals
from vvlib.reading.model import Program
from vvlib.spec.region import to_frame
from vvlib.spec.wording import setting_words
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.requirement import Status

_BOUNDS = ("confidence", "prediction", "tolerance")
_MODELS = {
    "main": "main effects",
    "interactions": "main effects and interactions",
    "quadratic": "main effects, interactions and squares",
}


@dataclass(frozen=True, kw_only=True)
class RegressionBounds:
    """One-sided bounds about a regression of the runs on the factors (guidebook 4.3.2)."""

    model: str
    points: int
    failing: int
    """Points whose tolerance bound misses the limit, or whose condition is not counted as met."""
    worst: dict[str, Any]
    bounds: tuple[float, ...] = field(metadata=FOR_VIEWS)
    within: bool = field(metadata=FOR_VIEWS)
    """Whether the simulation is within its tolerance at the worst point."""


@memo
def regression_bounds_of(program: Program, name: str) -> RegressionBounds:
    evidence, spec = program.scalars[name].exact, program.spec
    response, sim = evidence.response, evidence.sim
    if response.requirement is None:
        raise NotComputable("the response has no `requirement`")
    if evidence.deterministic or not len(sim):
        raise NotComputable("it needs runs of a random simulation")
    rows = np.arange(0, len(sim), 1 + len(sim) // 20_000)
    at, y = sim.points[rows], evidence.x[rows]
    space = Space(
        spec, tuple(n for n, v in zip(spec.factors, at.T, strict=True) if np.isfinite(v).all())
    )
    fits = {
        order: least_squares(Model(space.levels, order).matrix(space.coded(at)), y)
        for order in ORDERS
    }
    fits = {order: fit for order, fit in fits.items() if fit.df >= 3 and fit.squares > 0}
    if not fits:
        raise NotComputable("the runs are too few for a regression")
    order = min(fits, key=lambda o: len(y) * math.log(fits[o].squares) + 2 * fits[o].rank)
    model, points = (
        Model(space.levels, order),
        np.unique(at[:, space.columns], axis=0, return_index=True)[1][:500],
    )
    intervals = regression_intervals(
        model.matrix(space.coded(at)),
        y,
        model.matrix(space.coded(at[points])),
        coverage=response.requirement.share,
        confidence=spec.confidence,
        sides=1,
    )
    upper = response.requirement.at_most is not None
    back = math.exp if response.log else float
    bounds = [back(one.tolerance[upper]) for one in intervals]
    i = int(np.argmax(bounds) if upper else np.argmin(bounds))
    limit = response.requirement.limit
    worst = {key: back(getattr(intervals[i], key)[upper]) for key in _BOUNDS}
    condition = sim.condition[rows][points]
    there = (sim.points[:, space.columns] == at[points[i], space.columns]).all(axis=1)
    share, least = runs_meeting(program, name, sim.values[there], int(condition[i]))
    met = [c.index for c in requirement_of(program, name).conditions if c.status == Status.MET]
    beyond = np.greater(bounds, limit) if upper else np.less(bounds, limit)
    factors = to_frame(spec, at[points[[i]]]).iloc[0].to_dict() if space.names else {}
    verdicts = judge_response(program, name).whole_verdicts
    return RegressionBounds(
        model=order,
        points=len(intervals),
        failing=int((beyond | ~np.isin(condition, met)).sum()),
        worst={"factors": factors, **worst, "meeting": share, "meeting_at_least": least},
        bounds=tuple(sorted(bounds)),
        within=all(
            v == Verdict.WITHIN
            for v in (verdicts if condition[i] < 0 else [verdicts[condition[i]]])
        ),
    )


def _show(program: Program, name: str, one: RegressionBounds) -> Blocks:
    response, worst = program.spec.responses[name], one.worst
    assert response.requirement
    panel = partial(plot_bounds, one.bounds, response.requirement.limit, axis_title(program, name))
    at = setting_words(program.spec, worst["factors"])
    mean, single, most = (number(worst[key], response.unit) for key in _BOUNDS)
    text = f"The margin is least {at}. " * bool(at) + (
        f"By a regression of the runs, the bounds{' there' * bool(at)} are {mean} for the mean, "
        f"{single} for the next run and {most} for {percent(response.requirement.share)} of runs. "
        f"They assume {'log-' * response.log}normal scatter and take no account of live results, "
        "so they do not decide whether the system meets its requirement."
    )
    if not one.within:
        text += f" The simulation is not shown to be within its tolerance{' there' * bool(at)}."
    label = program.spec.label(name)
    caption = (
        f"One-sided tolerance bounds of {label} from a regression on {_MODELS[one.model]}, "
        "against the requirement."
    )
    return Blocks(
        Chart({"bounds": panel}, caption, (6, 2.4)),
        Finding(text),
    )


REGRESSION_BOUNDS = ResponseSection(
    title="The margin to the requirement, by regression",
    key="regression_bounds",
    reported=True,
    applies_to=NUMBERS,
    analyse=regression_bounds_of,
    show=_show,
    censoring=Censoring.LEFT_OUT,
)
