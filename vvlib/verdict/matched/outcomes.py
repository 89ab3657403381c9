"""What each trial and each run gave for the quantity that a requirement is on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.memo import memo
from vvlib.methods.series.alignment import long_steps
from vvlib.reading.curves import Curve, Curves
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Requirement, Response
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.sensor import on_scale


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcomes:
    """Each value lies from `least` to `most`. Both are NaN where nothing happened."""

    least: Floats
    most: Floats
    condition: Ints
    point: Ints
    cluster: Ints
    points: Floats

    def joined(self, other: Outcomes) -> Outcomes:
        names = [field.name for field in fields(self)]
        return Outcomes(**{n: np.r_[getattr(self, n), getattr(other, n)] for n in names})

    def meets(self, wanted: Requirement, at: Ints, limit: float | Floats | None = None) -> Mask:
        """Which of those `at` are sure to meet the requirement, or another `limit` on its side."""
        limit = wanted.limit if limit is None else limit
        return self.least[at] >= limit if wanted.at_most is None else self.most[at] <= limit

    def may_meet(self, wanted: Requirement, at: Ints, limit: float | Floats | None = None) -> Mask:
        limit = wanted.limit if limit is None else limit
        return self.most[at] >= limit if wanted.at_most is None else self.least[at] <= limit


@memo
def outcomes_of(program: Program, name: str) -> tuple[Outcomes, Outcomes]:
    """The live results and the runs, with those that gave no value."""
    evidence = program.evidence[name]
    live, sim = curve_outcomes(evidence) if isinstance(evidence, Curves) else _of_numbers(evidence)
    z = -special.ndtri(one_sided_alpha(program.spec))

    least = live.least - sensor_margin(evidence.response, live.least, z)
    most = live.most + sensor_margin(evidence.response, live.most, z)
    return replace(live, least=least, most=most), sim


def sensor_margin(response: Response, readings: Floats, z: float) -> Floats:
    """How far the sensor may have put a reading from the truth."""
    sizes = np.where(np.isfinite(readings), readings, 0.0)
    stated = (response.measurement_bias, response.measurement_sd)
    error = np.hypot(*(on_scale(amount, sizes, log=False) for amount in stated))
    return np.asarray(z * error + (response.resolution or 0.0) / 2)


def _of_numbers(evidence: Evidence) -> tuple[Outcomes, Outcomes]:
    response, trials = evidence.response, evidence.occurrence or evidence
    live, sim = (_of_side(response, side) for side in (evidence.all_live, evidence.sim))
    if evidence.occurrence:
        valued = np.isin(trials.all_live.row, evidence.all_live.row)
        live = live.joined(_without_value(trials.all_live.take(~valued)))
        sim = sim.joined(_without_value(trials.sim.take(trials.sim.values == 0)))
    size = len(trials.taken)
    unusable = trials.taken - np.bincount(trials.all_live.condition, None, size)
    lost = np.r_[trials.account.blank, np.repeat(np.arange(size), unusable)]
    return live.joined(_lost(lost, live)), sim.joined(_without_value(trials.failed))


def _lost(condition: Ints, like: Outcomes) -> Outcomes:
    """Trials with no value. Their points and clusters are not kept: they count as one cluster."""
    nowhere, anything = np.full(len(condition), -1), np.full(len(condition), np.inf)
    return Outcomes(
        least=-anything,
        most=anything,
        condition=condition,
        point=nowhere,
        cluster=nowhere,
        points=np.full((len(condition), like.points.shape[1]), np.nan),
    )


def _between(side: Side, least: Floats, most: Floats) -> Outcomes:
    return Outcomes(
        least=least,
        most=most,
        condition=side.condition,
        point=side.point,
        cluster=side.cluster,
        points=side.points,
    )


def _without_value(side: Side) -> Outcomes:
    """The side has 0 where the event did not happen. Any other row may have had any value."""
    anything = np.where(side.values == 0, np.nan, np.inf)
    return _between(side, -anything, anything)


def _of_side(response: Response, side: Side) -> Outcomes:
    """A censored value lies strictly inside its range, so a bound at the limit settles it."""
    least, most = side.least, side.most
    if side.censored.any() and response.wanted.at_most is None:
        most = np.where(side.censored & np.isfinite(most), np.nextafter(most, -np.inf), most)
    elif side.censored.any():
        least = np.where(side.censored & np.isfinite(least), np.nextafter(least, np.inf), least)
    return _between(side, least, most)


def curve_outcomes(evidence: Curves) -> tuple[Outcomes, Outcomes]:
    """As they were read, with no allowance for the sensor."""
    due = _times_of_extremes(evidence)

    def features(side: Side, curves: Sequence[Curve]) -> Outcomes:
        ends = [_feature(curve, evidence.response, due.get(curve.point)) for curve in curves]
        return _between(side, *np.reshape(ends, (-1, 2)).T)

    live, sim = (
        features(evidence.all_live, evidence.live),
        features(evidence.all_runs, evidence.sim),
    )
    return live.joined(_lost(evidence.account.blank, live)), sim


def _times_of_extremes(evidence: Curves) -> dict[int, tuple[float, float]]:
    """With no window, the first and the last time at which a run of each point has its extreme."""
    response, times = evidence.response, defaultdict[int, list[float]](list)
    if response.window or response.wanted.of == "final":
        return {}
    sign = -1 if response.wanted.of == "trough" else 1
    for run in evidence.sim:
        times[run.point] += run.positions[sign * run.values == (sign * run.values).max()].tolist()
    return {point: (min(each), max(each)) for point, each in times.items()}


def _feature(
    curve: Curve, response: Response, due: tuple[float, float] | None
) -> tuple[float, float]:
    """Bounds on a curve's peak, trough or final value. They part where it falls short."""
    assert response.requirement is not None
    known = np.isfinite(curve.values)
    times, values = curve.positions[known], curve.values[known]
    if not len(times):
        return -np.inf, np.inf
    start, end = response.window or (times[0], times[-1])
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    begins, ends = times[0] - start < step or times[0] <= start, end - times[-1] < step
    ends = ends or times[-1] >= end
    if response.requirement.of == "final":
        last = float(np.interp(end, times, values))
        return (last, last) if ends and times[0] <= end else (-np.inf, np.inf)
    edges = [t for t in (start, end) if times[0] <= t <= times[-1]]
    seen = np.r_[values[(times >= start) & (times <= end)], np.interp(edges, times, values)]
    steps = long_steps(times, response.max_gap, solved=curve.simulated)
    whole = begins and ends and not (steps & (times[1:] > start) & (times[:-1] < end)).any()
    if due and (due[0] - times[-1] >= step or times[0] - due[1] >= step):
        whole = False
    if response.requirement.of == "trough":
        trough = float(seen.min(initial=np.inf))
        return trough if whole else -np.inf, trough
    peak = float(seen.max(initial=-np.inf))
    return peak, peak if whole else np.inf
