"""One-sided bounds about a regression on the factors, against the requirement (guidebook 4.3.2)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import InputError, NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Status
from vvlib._base.terms import ORDERS, Terms
from vvlib.emulation.space import Space
from vvlib.methods._groups import codes
from vvlib.methods._linear import Fit, least_squares
from vvlib.methods._misfit import Misfit, misfit_of, pure_error
from vvlib.methods.design.model import Model
from vvlib.methods.intervals import Intervals, regression_intervals, share_meeting
from vvlib.reading.model import Program
from vvlib.spec.region import beyond_range, excluded, named_point, to_frame
from vvlib.spec.wording import term_words
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.outcomes import outcomes_of, sensor_margin

_MOST_POINTS, _MOST_RUNS, _LEAST_DF = 500, 20_000, 3
_MISFITS = {
    Misfit.LACK_OF_FIT: "the model misses the results by more than repeated trials differ",
    Misfit.UNEQUAL_VARIANCE: "the scatter about the model is not the same everywhere",
    Misfit.NOT_NORMAL: "the scatter about the model is not normal",
    Misfit.SERIAL: "neighbouring results are alike, so they are not independent",
}


@dataclass(frozen=True, kw_only=True)
class PointBounds:
    """Each bound is on the side of the limit."""

    case: str | None
    """Its name in `predict_at`; None for a point of the data."""
    factors: Mapping[str, str | float]
    fit: float
    confidence: float
    prediction: float
    tolerance: float
    share_low: float | None
    """The lower bound on the share of outcomes that meet the limit; None if the fit is in doubt."""
    extrapolated: bool
    status: Status
    point: Floats = field(metadata=FOR_VIEWS, compare=False)


@dataclass(frozen=True, kw_only=True)
class Bounds:
    model: str
    terms: tuple[str, ...]
    level: float
    doubt: str | None
    """Why live bounds may not be taken at their word."""
    at: tuple[PointBounds, ...]


@dataclass(frozen=True, eq=False)
class _Regression:
    program: Program
    name: str
    space: Space
    model: Model
    points: Floats
    y: Floats

    def matrix(self, points: Floats) -> Floats:
        return self.model.matrix(self.space.coded(points))

    @cached_property
    def fit(self) -> Fit:
        return least_squares(self.matrix(self.points), self.y)

    @property
    def sign(self) -> int:
        """+1 if an outcome misses by being too high."""
        return -1 if self.program.spec.responses[self.name].wanted.at_most is None else 1

    @cached_property
    def distinct(self) -> Floats:
        first = np.unique(self.cells(self.points[:0])[0], return_index=True)[1]
        return self.points[np.sort(first)]

    def cells(self, points: Floats) -> list[Ints]:
        """A number for each setting: those of the data's rows, and those of the `points`."""
        both = np.vstack([self.points, points])[:, self.space.columns]
        return np.split(codes(np.zeros(len(both)), *both.T), [len(self.y)])

    def worst(self, points: Floats, most: int) -> Floats:
        """Those that the model determines and puts nearest to a miss, in their own order."""
        points = points[self.fit.estimable(self.matrix(points))]
        nearness = self.sign * self.matrix(points) @ self.fit.coefficients
        return points[np.sort(np.argsort(-nearness, kind="stable")[:most])]

    def about(self, points: Floats, level: float, share: float | None = None) -> list[Intervals]:
        share = share or self.program.spec.responses[self.name].wanted.share
        x, at = self.fit.matrix, self.matrix(points)
        return regression_intervals(x, self.y, at, coverage=share, confidence=level, sides=1)

    def surrounds(self, point: Floats) -> bool:
        """Whether a point is in the data's convex hull, and sets no factor that they lack."""
        if np.isfinite(np.delete(point, self.space.columns)).any():
            return False
        plane, both = Model(self.space.levels), np.vstack([point, self.distinct])
        x = plane.matrix(self.space.coded(both))
        return bool(optimize.nnls(x[1:].T, x[0])[1] < 1e-8)

    def shows_curvature(self, point: Floats) -> bool:
        """Two values of a factor cannot show that the model holds between them."""
        pairs = zip(point[self.space.columns], self.distinct[:, self.space.columns].T, strict=True)
        return all(value in tried or len(np.unique(tried)) > 2 for value, tried in pairs)

    def limit(self, margin: float = 0.0) -> float:
        """On the scale of the analysis, moved by `margin` towards the misses."""
        response = self.program.spec.responses[self.name]
        limit = response.wanted.limit + self.sign * margin
        return math.log(max(limit, 1e-300)) if response.log else limit

    def bounds(
        self, point: Floats, about: Intervals, level: float, status: Status, case: str | None = None
    ) -> PointBounds:
        spec, upper = self.program.spec, self.sign > 0
        ends = [about.fit, about.confidence[upper], about.prediction[upper], about.tolerance[upper]]
        if spec.responses[self.name].log:
            ends = [math.exp(min(end, 700)) for end in ends]
        meeting = share_meeting(
            about, self.limit(), side="at_most" if upper else "at_least", confidence=level
        )
        return PointBounds(
            case=case,
            factors={n: v for n, (v,) in to_frame(spec, point[None]).to_dict("list").items()},
            fit=ends[0],
            confidence=ends[1],
            prediction=ends[2],
            tolerance=ends[3],
            # No model of the scatter supports a certainty.
            share_low=float(np.clip(meeting[1], 1e-6, 1 - 1e-6)),
            extrapolated=case is not None and not self.surrounds(point),
            status=status,
            point=point,
        )

    def words(self, term: tuple[int, ...]) -> str:
        return term_words([self.program.spec.label(self.space.names[j]) for j in term])

    def result(self, level: float, doubt: str | None, at: list[PointBounds]) -> Bounds:
        terms = tuple(map(self.words, self.model.terms))
        if doubt:
            at = [replace(one, share_low=None) for one in at]
        return Bounds(model=self.model.title, terms=terms, level=level, doubt=doubt, at=tuple(at))


def _model(space: Space, terms: Terms) -> Model:
    try:
        return space.model(terms)
    except InputError:
        raise NotComputable("not every result records the factors of `design_model`") from None


def _is_usable(regression: _Regression) -> bool:
    fit = regression.fit
    return fit.df >= _LEAST_DF and fit.sd > 1e-10 * np.abs(regression.y).max()


def run_bounds(program: Program, name: str) -> Bounds:
    """Of the runs, on `design_model` or else the polynomial of least AIC. They decide nothing."""
    evidence, spec = program.scalars[name].exact, program.spec
    if evidence.deterministic or not len(evidence.sim):
        raise NotComputable("it needs runs of a random simulation")
    rows = np.arange(0, len(evidence.sim), 1 + len(evidence.sim) // _MOST_RUNS)
    at, y = evidence.sim.points[rows], evidence.x[rows]
    set_ = zip(spec.factors, np.isfinite(at).T, strict=True)
    space = Space(spec, tuple(n for n, known in set_ if known.all()))
    stated = ORDERS if spec.design_model is None else [spec.design_model]
    tried = (_Regression(program, name, space, _model(space, terms), at, y) for terms in stated)
    if not (usable := list(filter(_is_usable, tried))):
        raise NotComputable("the runs are too few for a regression")
    best = min(usable, key=lambda one: len(y) * math.log(one.fit.squares) + 2 * one.fit.rank)
    points, level = best.worst(best.distinct, _MOST_POINTS), spec.confidence
    pairs = zip(points, best.about(points, level), strict=True)
    return best.result(level, None, [best.bounds(*one, level, Status.UNKNOWN) for one in pairs])


def _of_live(program: Program, name: str) -> _Regression:
    spec = program.spec
    if spec.design_model is None:
        raise NotComputable("the program has no `design_model`")
    if name not in program.continuous:
        raise NotComputable("it needs a continuous response")
    evidence = program.scalars[name]
    live = evidence.all_live.take(~evidence.all_live.censored)
    live = live.take(np.argsort(live.row, kind="stable"))
    if not len(live):
        raise NotComputable("there are no exact live results")
    space = Space.recorded(spec, live.points)
    model = _model(space, spec.design_model)
    points = np.where(np.isin(list(spec.factors), space.names), live.points, np.nan)
    regression = _Regression(program, name, space, model, points, evidence.scaled(live.values))
    if not _is_usable(regression):
        raise NotComputable(
            f"`design_model` needs {regression.fit.rank + _LEAST_DF} live results that scatter "
            "about it"
        )
    return regression


def _places(regression: _Regression) -> tuple[list[str | None], Floats]:
    """The live points, and each case: at the worst live setting of what it leaves open."""
    spec = regression.program.spec
    points = [regression.worst(regression.distinct, _MOST_POINTS)]
    cases: list[str | None] = [None] * len(points[0])
    for case in spec.predict_at:
        stated = named_point(spec, case)
        filled = np.where(np.isfinite(stated), stated, regression.distinct)
        allowed = ~excluded(spec, filled)
        points.append(regression.worst(filled[allowed] if allowed.any() else filled, 1))
        cases += [case] * len(points[-1])
    return cases, np.vstack(points)


def _misfit(regression: _Regression) -> tuple[Misfit | None, str | None]:
    levels, coded = regression.space.levels, regression.space.coded(regression.points)
    others = [t for t in Model(levels, "quadratic").terms if t not in regression.model.terms]
    columns = (Model(levels, only=(term,)).matrix(coded) for term in others)
    cell = regression.cells(regression.points[:0])[0]
    misfit, term = misfit_of(regression.fit, regression.y, cell, columns)
    if term is not None:
        return misfit, f"the model lacks a term, such as {regression.words(others[term])}"
    return misfit, misfit and _MISFITS[misfit]


def _failing(regression: _Regression, points: Floats, misfit: Misfit | None, margin: float) -> Mask:
    """Where too few outcomes meet the limit. Any point can fail the system, so they share a level.

    A few results cannot show that the scatter is alike everywhere. So unless a live result at one
    of those points did miss, they must fail with half the scatter too.
    """
    spec, sign, y = regression.program.spec, regression.sign, regression.y
    level = one_sided_alpha(spec) / 2 / (len(regression.distinct) + len(spec.predict_at))
    share, limit = spec.responses[regression.name].wanted.share, regression.limit(margin)
    cell, own = regression.cells(points)

    def beyond(coverage: float) -> Mask:
        bounds: Sequence[Intervals | None] = [None] * len(points)
        if misfit is None:
            bounds = regression.about(points, level, coverage)
        elif misfit is Misfit.LACK_OF_FIT:
            # A point's own results need no model of the mean.
            bounds = pure_error(y, cell, own, coverage=coverage, level=level)
        return np.array([bool(b and sign * (b.tolerance[sign > 0] - limit) > 0) for b in bounds])

    failing = beyond(share)
    if failing.any() and not np.isin(cell[sign * (y - limit) > 0], own[failing]).any():
        failing &= beyond(float(special.ndtr(special.ndtri(share) / 2)))
    return failing


def _statuses(regression: _Regression, points: Floats) -> tuple[list[Status], str | None]:
    program, name, sign = regression.program, regression.name, regression.sign
    spec, live = program.spec, program.scalars[name].all_live
    response, a = spec.responses[name], one_sided_alpha(spec)
    statuses = [Status.UNKNOWN] * len(points)
    if live.censored.any():
        return statuses, "censored results are left out"
    if spec.data.cluster and len(np.unique(live.cluster)) < len(live):
        return statuses, "results share a cluster, so they are not independent"
    misfit, doubt = _misfit(regression)
    if doubt is None and len(outcomes_of(program, name)[0].least) > len(live):
        doubt = "some trials gave no value, and may be the very misses"
    # A sensor's noise widens the scatter that is fitted, and so moves the quantile itself.
    z = float(special.ndtri(max(1 - a, response.wanted.share)))
    margin = float(sensor_margin(response, np.array([response.wanted.limit]), z)[0])
    failing = _failing(regression, points, misfit, margin)
    for i, about in enumerate(regression.about(points, 1 - a)):
        inside = sign * (regression.limit(-margin) - about.tolerance[sign > 0]) >= 0
        if failing[i]:
            statuses[i] = Status.NOT_MET
        elif inside and doubt is None and regression.shows_curvature(points[i]):
            statuses[i] = Status.MET
    return statuses, doubt


@memo
def live_bounds(program: Program, name: str) -> Bounds:
    """Of the live results, on the program's `design_model`."""
    regression, spec = _of_live(program, name), program.spec
    cases, points = _places(regression)
    statuses, doubt = _statuses(regression, points)
    level, at = 1 - one_sided_alpha(spec), []
    in_use = ~(beyond_range(spec, points) | excluded(spec, points))
    for i, (case, about) in enumerate(zip(cases, regression.about(points, level), strict=True)):
        speaks = in_use[i] and (case is None or regression.surrounds(points[i]))
        status = statuses[i] if speaks else Status.UNKNOWN
        at.append(regression.bounds(points[i], about, level, status, case))
    return regression.result(level, doubt, at)


def failures(program: Program, name: str) -> list[PointBounds]:
    """Where the live bounds show the requirement to fail, the worst first."""
    if isinstance(bounds := attempt(live_bounds, program, name), Skipped):
        return []
    sign = 1 if program.spec.responses[name].wanted.at_most is None else -1
    failed = (one for one in bounds.at if one.status == Status.NOT_MET)
    return sorted(failed, key=lambda one: sign * one.fit)
