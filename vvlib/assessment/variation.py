"""The simulation's own run-to-run variation, and intervals for what it predicts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from vvlib.assessment.differences import limits
from vvlib.assessment.memo import Skipped, attempt, each, memo
from vvlib.assessment.plain import FOR_VIEWS
from vvlib.assessment.space import Space
from vvlib.errors import NotComputable
from vvlib.methods._groups import members
from vvlib.methods._linear import least_squares
from vvlib.methods.design.model import ORDERS, Model
from vvlib.methods.intervals import (
    Intervals,
    normal_intervals,
    order_interval,
    regression_intervals,
    share_meeting,
)
from vvlib.methods.proportions import clopper_pearson
from vvlib.program.keys.responses import Response
from vvlib.program.loading import Program
from vvlib.program.region import to_frame

Pair = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """The runs of one condition. On the log scale, `mean` is geometric and `sd` is of logs."""

    factors: Mapping[str, str]
    runs: int
    mean: float
    sd: float
    """Between runs at one point."""
    runs_needed: int
    """For the Monte Carlo error of the mean to be a tenth of the tolerance."""
    confidence: Pair
    prediction: Pair | None = None
    tolerance: Pair | None = None
    nonparametric: Pair | Skipped | None = None
    meeting: float | None = None
    meeting_at_least: float | None = None
    """The share of outcomes that meet the response's requirement, and its lower bound."""


@dataclass(frozen=True, kw_only=True)
class Variation:
    coverage: float
    enough_runs: bool
    conditions: tuple[RunSummary, ...]


def coverage_of(response: Response) -> float:
    return response.requirement.share if response.requirement else 0.9


def meeting(about: Intervals, response: Response, confidence: float) -> tuple[float, float]:
    wanted = response.requirement
    assert wanted is not None
    limit = math.log(max(wanted.limit, 1e-300)) if response.log else wanted.limit
    if wanted.at_most is None:
        return share_meeting(about, limit, side="at_least", confidence=confidence)
    return share_meeting(about, limit, side="at_most", confidence=confidence)


@memo
def variation_of(program: Program, name: str) -> Variation:
    evidence = program.scalars[name].exact
    response, confidence, sim = evidence.response, program.spec.confidence, evidence.sim
    if not len(sim):
        raise NotComputable("there are no sim runs yet")
    if not evidence.varies:
        raise NotComputable("no two runs at one point differ")
    groups = members(sim.condition + 1, len(program.conditions) + 1)[1:]
    sizes = np.array([abs(sim.values[at].mean()) if len(at) else np.nan for at in groups])
    low, high = limits(program, name, sizes)
    share, rows = coverage_of(response), []

    def back(pair: Pair) -> Pair:
        return (math.exp(pair[0]), math.exp(min(pair[1], 700))) if response.log else pair

    for c, at in enumerate(groups):
        x, point = evidence.x[at], sim.point[at]
        df = len(at) - np.count_nonzero(np.bincount(point))
        if df < 1:
            continue
        sd = math.sqrt(((x - evidence.mean[point]) ** 2).sum() / df)
        z, half = special.ndtri((1 + confidence) / 2), (high[c] - low[c]) / 2
        needed = max(2, math.ceil(min((10 * z * sd / half) ** 2, 1e12))) if half > 0 else 10**12
        common: dict[str, Any] = {
            "factors": program.conditions.labels[c],
            "runs": len(at),
            "sd": sd,
        }
        if response.yes_no:
            ends = clopper_pearson(x.mean(), len(x), a=(1 - confidence) / 2)
            rate = (float(ends[0]), float(ends[1]))
            rows.append(RunSummary(**common, mean=x.mean(), runs_needed=needed, confidence=rate))
            continue
        about = normal_intervals(x, coverage=share, confidence=confidence)
        met = meeting(about, response, confidence) if response.requirement and about.sd else None
        rows.append(
            RunSummary(
                **common,
                mean=back((about.fit, about.fit))[0],
                runs_needed=needed,
                confidence=back(about.confidence),
                prediction=back(about.prediction),
                tolerance=back(about.tolerance),
                nonparametric=attempt(
                    order_interval, sim.values[at], coverage=share, confidence=confidence
                ),
                meeting=met[0] if met else None,
                meeting_at_least=met[1] if met else None,
            )
        )
    if not rows:
        raise NotComputable("the runs lack the factors that would place them in a condition")
    enough = all(row.runs >= row.runs_needed for row in rows)
    return Variation(coverage=share, enough_runs=enough, conditions=tuple(rows))


def variation(program: Program) -> dict[str, Variation | Skipped]:
    return each(variation_of, program, program.scalars)


@dataclass(frozen=True, kw_only=True)
class RegressionBounds:
    """One-sided bounds about a regression of the runs on the factors (guidebook 4.3.2)."""

    model: str
    points: int
    failing: int
    """Points whose tolerance bound does not meet the requirement."""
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
    found = regression_intervals(
        model.matrix(space.coded(at)),
        y,
        model.matrix(space.coded(at[points])),
        coverage=response.requirement.share,
        confidence=spec.confidence,
        sides=1,
    )
    upper = response.requirement.at_most is not None
    back = math.exp if response.log else float
    bounds = [back(one.tolerance[upper]) for one in found]
    i = int(np.argmax(bounds) if upper else np.argmin(bounds))
    limit = response.requirement.limit
    worst = {
        key: back(getattr(found[i], key)[upper])
        for key in ("confidence", "prediction", "tolerance")
    }
    share, least = meeting(found[i], response, spec.confidence)
    factors = to_frame(spec, at[points[[i]]]).iloc[0].to_dict() if space.names else {}
    return RegressionBounds(
        model=order,
        points=len(found),
        failing=sum(b > limit if upper else b < limit for b in bounds),
        worst={"factors": factors, **worst, "meeting": share, "meeting_at_least": least},
        bounds=tuple(sorted(bounds)),
    )


def regression_bounds(program: Program) -> dict[str, RegressionBounds | Skipped]:
    return each(regression_bounds_of, program, program.continuous)
