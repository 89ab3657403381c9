"""The curves of a series on common times, or those of a field at its sites."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib.emulation.stand_ins import BEYOND, tuned_curves
from vvlib.methods._checks import read_only
from vvlib.methods._circle import gathered
from vvlib.methods.series.ratings import active_interval, iso18571
from vvlib.reading.curves import Curve
from vvlib.reading.model import Program
from vvlib.reading.resampling import at_own, common_positions, nearest_turn, on_positions
from vvlib.spec.keys.responses import Response
from vvlib.verdict.matched.sensor import sensor_sd

_MOST_TIMES, _MOST_VALUES = 20_000, 30_000_000
_SPIKES = 20
"""How many samples of each curve are put back where the times are thinned."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Gridded:
    """On the scale of the analysis, with NaN where a curve has no value."""

    positions: Floats
    live: Floats
    live_point: Ints
    condition: Ints
    cluster: Ints
    runs: dict[int, Floats]
    mean: dict[int, Floats]
    variance: dict[int, Floats]
    count: dict[int, Floats]
    predicted: Floats
    """For each live run, the mean of the runs at its point."""
    thinned: bool
    emulator_variance: Floats
    """Of the error in `predicted`, where that is the tuned simulation's. Its point has no runs."""
    why_left: str = ""
    """Why the tuned simulation has no prediction for some live runs."""

    @cached_property
    def differences(self) -> Floats:
        return read_only(self.predicted - self.live)


def column_moments(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Count, mean and variance down each column, passing over blanks."""
    n = np.isfinite(rows).sum(axis=0).astype(float)
    mean = np.where(n > 0, np.nansum(rows, axis=0) / np.maximum(n, 1), np.nan)
    squares = np.nansum((rows - mean) ** 2, axis=0)
    squares = np.where(squares > 1e-26 * n * np.nan_to_num(mean) ** 2, squares, 0.0)
    return n, mean, np.where(n > 1, squares / np.maximum(n - 1, 1), np.nan)


def run_moments(runs: Floats) -> tuple[Floats, Floats, Floats]:
    """Count, mean and variance of one point's runs at each position."""
    count, mean, variance = column_moments(runs)
    # One straggler of many runs is no prediction.
    return count, np.where(count >= min(2, len(runs)), mean, np.nan), np.nan_to_num(variance)


def _beside(live: Floats, predicted: Floats, condition: Ints, period: float) -> Floats:
    """Live directions, on the turn that gathers a condition's differences about their mean."""
    errors = predicted - live
    for c in np.unique(condition):
        own = gathered(errors[condition == c], period)
        turns = np.round(column_moments(own)[1] / period)
        errors[condition == c] = own - period * turns
    return np.asarray(live + period * np.nan_to_num(np.round((predicted - errors - live) / period)))


def _spikes(curve: Curve, times: Floats) -> Floats:
    """The times at which a curve departs most from its thinned self, each in a step of its own."""
    thin = np.interp(times, curve.positions, curve.values)
    missed = np.abs(curve.values - np.interp(curve.positions, times, thin))
    inside = np.flatnonzero((curve.positions > times[0]) & (curve.positions < times[-1]))
    worst = curve.positions[inside[np.argsort(-missed[inside])[: 50 * _SPIKES]]]
    return worst[np.sort(np.unique(np.searchsorted(times, worst), return_index=True)[1])[:_SPIKES]]


@memo
def gridded(program: Program, name: str) -> Gridded:
    evidence = program.fields[name]
    longest = max((len(curve.positions) for curve in evidence.live or evidence.sim), default=0)
    most = min(
        max(2 * longest, 2000),
        max(_MOST_TIMES, _MOST_VALUES // (len(evidence.live) + len(evidence.sim) + 1)),
    )
    most = most if evidence.sites is None else len(evidence.sites)
    positions, thinned = common_positions(evidence.live or evidence.sim, evidence.response, most)
    if thinned := thinned and most < longest:
        spikes = (_spikes(curve, positions) for curve in (*evidence.live, *evidence.sim))
        positions = np.unique(np.concatenate([positions, *spikes]))
    grouped: dict[int, list[Curve]] = {}
    for curve in evidence.sim:
        grouped.setdefault(curve.point, []).append(curve)
    runs = {
        point: on_positions(curves, positions, evidence.response)
        for point, curves in grouped.items()
    }
    if period := evidence.response.period:
        level = next((np.nanmean(rows) for rows in runs.values() if np.isfinite(rows).any()), 0.0)
        runs = {point: nearest_turn(rows, float(level), period) for point, rows in runs.items()}
    count, mean, variance = {}, {}, {}
    for point, rows in runs.items():
        count[point], mean[point], variance[point] = run_moments(rows)
    results = evidence.all_live
    nothing = np.full(len(positions), np.nan)
    live = on_positions(evidence.live, positions, evidence.response)
    predicted = np.array([mean.get(p, nothing) for p in results.point]).reshape(live.shape)
    grid = Gridded(
        positions=positions,
        live=_beside(live, predicted, results.condition, period) if period else live,
        live_point=results.point,
        condition=results.condition,
        cluster=results.cluster,
        runs=runs,
        mean=mean,
        variance=variance,
        count=count,
        predicted=predicted,
        thinned=thinned,
        emulator_variance=np.broadcast_to(0.0, live.shape),
    )
    return _tuned(program, name, grid) if program.spec.calibrate and live.size and runs else grid


def sensor_noise(program: Program, name: str, rows: Ints, scaled: Floats) -> Floats:
    """`measurement_sd` at each position, of some live curves whose values are about `scaled`."""
    evidence, positions = program.fields[name], gridded(program, name).positions
    stated = [(curve, curve.sd) for i in rows if (curve := evidence.live[i]).sd is not None]
    if not stated:
        return sensor_sd(evidence.response, scaled)
    if evidence.sites is None:
        each = [np.interp(positions, curve.positions, sd) for curve, sd in stated]
    else:
        each = [at_own(curve, sd, positions) for curve, sd in stated]
    sd = np.sqrt(np.nan_to_num(column_moments(np.array(each) ** 2)[1]))
    return np.asarray(sd / np.exp(scaled) if evidence.response.log else sd)


def _tuned(program: Program, name: str, grid: Gridded) -> Gridded:
    try:
        reached, *emulated = tuned_curves(program, name, grid.positions)
    except NotComputable as error:
        return replace(grid, why_left=str(error))
    predicted, variance = grid.predicted.copy(), np.zeros(grid.live.shape)
    predicted[reached], variance[reached] = emulated[0], np.nan_to_num(emulated[1])
    points, none = np.unique(grid.live_point[reached]).tolist(), np.zeros(len(grid.positions))
    return replace(
        grid,
        runs=grid.runs | dict.fromkeys(points, grid.live[:0]),
        mean=grid.mean | {p: predicted[reached & (grid.live_point == p)].mean(0) for p in points},
        variance=grid.variance | dict.fromkeys(points, none),
        count=grid.count | dict.fromkeys(points, none),
        predicted=predicted,
        emulator_variance=variance,
        why_left="" if reached.all() else BEYOND,
    )


def _spans(where: np.ndarray) -> list[list[int]]:
    """The start and the end, exclusive, of each run of true values."""
    return list(np.flatnonzero(np.diff(np.r_[0, where, 0])).reshape(-1, 2).tolist())


def rated_span(times: Floats, sim: Floats, live: Floats) -> slice:
    """The active part of the longest stretch that both curves cover."""
    covered = _spans(np.isfinite(sim) & np.isfinite(live))
    start, end = max(covered, key=lambda pair: times[pair[1] - 1] - times[pair[0]], default=(0, 0))
    active = active_interval(times[start:end], sim[start:end], live[start:end])
    return slice(start + active.start, start + active.stop)


def as_rated(times: Floats, sim: Floats, live: Floats, most: int = 1500) -> list[Floats]:
    """Both curves on even samples of `rated_span`."""
    span = rated_span(times, sim, live)
    if len(times := times[span]) < 2:
        return [sim[:0], live[:0]]
    even = np.linspace(times[0], times[-1], min(len(times), most))
    return [np.interp(even, times, curve[span]) for curve in (sim, live)]


def stretches(times: Floats, where: np.ndarray) -> tuple[tuple[float, float], ...]:
    return tuple((float(times[start]), float(times[end - 1])) for start, end in _spans(where))


def rating_of(grid: Gridded, response: Response, sim: Floats, live: Floats) -> float:
    curves = as_rated(grid.positions, sim, live)
    return iso18571(*(np.exp(c) if response.log else c for c in curves)).rating


def same_runs(program: Program, name: str) -> list[str]:
    """The series that are channels of the same runs as this one."""

    def runs(other: str) -> list[list[tuple[str, int]]]:
        evidence = program.fields[other]
        return [
            [(curve.name, curve.point) for curve in side] for side in (evidence.live, evidence.sim)
        ]

    own = runs(name)
    return [other for other in program.series if runs(other) == own]
