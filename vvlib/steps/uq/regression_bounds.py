"""Where the margin to the requirement is least, by a regression of the runs on the factors."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from vvlib.blocks import Blocks, Finding
from vvlib.blocks.chart import Chart
from vvlib.emulation.space import Space
from vvlib.errors import NotComputable
from vvlib.methods._linear import least_squares
from vvlib.methods.design.model import Model
from vvlib.methods.intervals import regression_intervals
from vvlib.phrases import listing, number, percent
from vvlib.plots.titles import axis_title
from vvlib.plots.uncertainty import plot_bounds
from vvlib.program.model import Program
from vvlib.program.region import to_frame
from vvlib.results.memo import memo
from vvlib.results.plain import FOR_VIEWS
from vvlib.steps.accreditation.system_requirement import requirement_of
from vvlib.steps.requirement import Status
from vvlib.steps.section import NUMBERS, Censoring, ResponseSection
from vvlib.steps.uq.variation import runs_meeting
from vvlib.terms import ORDERS


@dataclass(frozen=True, kw_only=True)
class RegressionBounds:
    """One-sided bounds about a regression of the runs on the factors (guidebook 4.3.2)."""

    model: str
    points: int
    failing: int
    """Points whose tolerance bound misses the limit, or whose condition is not counted as met."""
    worst: dict[str, Any]
    bounds: tuple[float, ...] = field(metadata=FOR_VIEWS)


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
    worst = {
        key: back(getattr(intervals[i], key)[upper])
        for key in ("confidence", "prediction", "tolerance")
    }
    condition = sim.condition[rows][points]
    there = (sim.points[:, space.columns] == at[points[i], space.columns]).all(axis=1)
    share, least = runs_meeting(program, name, sim.values[there], int(condition[i]))
    met = [c.index for c in requirement_of(program, name).conditions if c.status == Status.MET]
    beyond = np.greater(bounds, limit) if upper else np.less(bounds, limit)
    factors = to_frame(spec, at[points[[i]]]).iloc[0].to_dict() if space.names else {}
    return RegressionBounds(
        model=order,
        points=len(intervals),
        failing=int((beyond | ~np.isin(condition, met)).sum()),
        worst={"factors": factors, **worst, "meeting": share, "meeting_at_least": least},
        bounds=tuple(sorted(bounds)),
    )


def _show(program: Program, name: str, one: RegressionBounds) -> Blocks:
    response, worst = program.spec.responses[name], one.worst
    assert response.requirement
    panel = partial(plot_bounds, one.bounds, response.requirement.limit, axis_title(program, name))
    at = listing(
        f"{k} {v if isinstance(v, str) else number(v)}" for k, v in worst["factors"].items()
    )
    text = (
        f"By a regression of the runs, the bounds{f' where the margin is least ({at})' * bool(at)} "
        f"are {number(worst['confidence'])} for the mean, {number(worst['prediction'])} "
        f"for the next run and {number(worst['tolerance'])} for "
        f"{percent(response.requirement.share)} of runs. They assume "
        f"{'log-' * response.log}normal scatter and take no account of live results, so they do "
        "not decide whether the system meets its requirement."
    )
    caption = (
        f"One-sided tolerance bounds of {name} from a regression ({one.model}), against the "
        "requirement."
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
