"""The comparison methods for curves: the family of runs, ratings, and functional analysis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, number, percent
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import SERIES, Comparison, Entry, asked_for, on_curves
from vvlib.methods import series
from vvlib.methods._linear import least_squares
from vvlib.methods._skew import SYMMETRIC, floor_skewness, skewness
from vvlib.methods.series import family
from vvlib.methods.series.functional import Components
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause
from vvlib.verdict.matched.curves import (
    as_rated,
    column_moments,
    gridded,
    rated_span,
    rating_of,
    same_runs,
)
from vvlib.verdict.matched.sensor import on_scale, sensor_sd


@memo
def families(program: Program, name: str) -> dict[int, tuple[Floats, np.ndarray]]:
    """For each point with several runs: those runs as a sensor reads them, and its live rows."""
    grid, response, rng = (
        gridded(program, name),
        program.spec.responses[name],
        program.rng("sensor", name),
    )
    first = np.zeros(len(grid.cluster), dtype=bool)
    first[np.unique(grid.cluster, return_index=True)[1]] = True
    by_point: dict[int, tuple[Floats, np.ndarray]] = {}
    for point in np.unique(grid.live_point[first]).tolist():
        runs = grid.runs.get(point, grid.live[:0])
        if len(runs) >= 3 and grid.variance[point].any():
            by_point[point] = (
                runs + sensor_sd(response, runs) * rng.standard_normal(runs.shape),
                np.flatnonzero(first & (grid.live_point == point)),
            )
    if not by_point:
        raise NotComputable("it needs three or more differing sim runs at a live run's point")
    return by_point


def common_stretch(*parts: Floats) -> list[Floats]:
    """The parts at the times that every curve of all of them covers."""
    kept = np.isfinite(np.vstack(parts)).all(axis=0)
    if not kept.any():
        raise NotComputable(Cause.NO_OVERLAP)
    return [part[:, kept] for part in parts]


@memo
def _joint(program: Program, *names: str) -> Any:
    sim: list[Any] = []
    live: list[Any] = []
    points = (list[int](), list[int]())
    for point in families(program, names[0]):
        channels = []
        for name in names:
            runs, rows = families(program, name)[point]
            channels.append(np.vstack(common_stretch(runs, gridded(program, name).live[rows])))
        order = family.pooled_extremeness(channels)
        sim.extend(order[: len(runs)])
        live.extend(order[len(runs) :])
        points[0].extend([point] * len(runs))
        points[1].extend([point] * len(rows))
    return family.combined(np.array(sim), np.array(live), points, program.rng("envelope", *names))


def _envelope(program: Program, name: str) -> Entry:
    points = families(program, name).keys()
    others = {n: attempt(families, program, n) for n in same_runs(program, name)}
    channels = [
        n for n, theirs in others.items() if isinstance(theirs, dict) and theirs.keys() == points
    ]
    own = _joint(program, name).p_value
    summary = (
        f"Joint over {count(len(channels), 'channel')}; for this one alone, p = "
        f"{number(own, digits=2)}."
    )
    entry = {**plain(_joint(program, *channels)), "channels": channels, "channel_p_value": own}
    return entry | {"summary": summary if len(channels) > 1 else ""}


@memo
def _apl_scores(program: Program, name: str) -> list[tuple[dict[str, Floats], dict[str, Floats]]]:
    pairs = (
        common_stretch(runs, gridded(program, name).live[rows])
        for runs, rows in families(program, name).values()
    )
    return [((one := family.Family(runs)).scores(None), one.scores(live)) for runs, live in pairs]


def _apl(method: str, program: Program, name: str) -> Entry:
    own, live = (
        np.concatenate([pair[k][method] for pair in _apl_scores(program, name)]) for k in (0, 1)
    )
    out, alarms = int(family.is_out(method, live).sum()), float(family.is_out(method, own).mean())
    return {
        "statistic": float(live.max()),
        "threshold": family.THRESHOLDS[method],
        "live_runs": len(live),
        "out_of_family": out,
        "false_alarm_rate": alarms,
        "decision": f"{out} of {len(live)} out of family",
        "summary": f"As published. It also rejects {percent(alarms)} of the simulation's own runs.",
    }


_APL_TITLES = {
    "band": "APL band test",
    "area_outside": "APL area outside",
    "extrema": "APL extrema",
    "extrema_p": "APL extrema p-value",
}
IN_FAMILY_METHODS = (
    Comparison("envelope", "Envelope rank test", SERIES, on_curves(_envelope)),
    *(
        Comparison(id_, title, SERIES, on_curves(partial(_apl, id_)))
        for id_, title in _APL_TITLES.items()
    ),
)

_MEASURES = {"rms": "RMS error", "rating": "rating"}


def _per_run(
    program: Program, name: str, measure: Callable[[int], dict[str, Any]], key: str
) -> Entry:
    runs = []
    for i, curve in enumerate(program.series[name].live):
        measured = (
            attempt(measure, i)
            if np.isfinite(gridded(program, name).differences[i]).any()
            else Skipped(Cause.NO_OVERLAP)
        )
        runs.append({"run": curve.name, **plain(measured)})
    done = [run for run in runs if key in run]
    if not done:
        raise NotComputable(runs[0]["reason"] if runs else "there is no live run")
    keys = [k for k in done[0] if isinstance(done[0][k], float)]
    median = {k: float(np.median([run[k] for run in done if k in run])) for k in keys}
    worst = (max if key == "rms" else min)(done, key=lambda run: run[key])
    summary = (
        f"Median {_MEASURES[key]} over {count(len(done), 'run')}; the worst is "
        f"{number(worst[key])}, in run {worst['run']}."
    )
    return {"statistic": median[key], "median": median, "runs": runs, "summary": summary}


def _rating(rate: Callable[[Floats, Floats], Any], program: Program, name: str) -> Entry:
    grid, log = gridded(program, name), program.spec.responses[name].log

    def measure(i: int) -> dict[str, Any]:
        curves = grid.positions, grid.predicted[i], grid.live[i]
        rating = asdict(rate(*(np.exp(side) if log else side for side in as_rated(*curves))))
        return {**rating, "interval": grid.positions[rated_span(*curves)][[0, -1]].tolist()}

    entry = _per_run(program, name, measure, "rating")
    ends = [end for run in entry["runs"] for end in run.get("interval", ())]
    times = f"{number(min(ends))} to {number(max(ends), program.series[name].time_unit)}"
    return {**entry, "summary": f"{entry['summary']} The active times, {times}, are rated."}


def _metrics(program: Program, name: str) -> Entry:
    grid, response = gridded(program, name), program.spec.responses[name]
    why: dict[str, str] = {}

    def measure(i: int) -> dict[str, Any]:
        at = np.isfinite(grid.differences[i])
        own = at & np.isin(grid.positions, program.series[name].live[i].positions)
        at = own if own.sum() >= 2 else at
        sim, live = (
            np.exp(v[at]) if response.log else v[at] for v in (grid.predicted[i], grid.live[i])
        )
        mates = grid.live[grid.live_point == grid.live_point[i]][:, at]
        scatter = np.sqrt(np.nan_to_num(column_moments(mates)[2])) * (live if response.log else 1)
        enough = len(mates) > at.sum() and np.isfinite(mates).all() and not response.log
        metrics = series.metrics(
            sim,
            live,
            times=grid.positions[at],
            sim_sd=np.sqrt(grid.variance[grid.live_point[i]][at]) * (sim if response.log else 1),
            live_sd=np.maximum(
                scatter, on_scale(program.series[name].response.measurement_sd, live, log=False)
            ),
            live_covariance=np.cov(mates.T) if enough else None,
        )
        why.update(metrics.not_offered)
        return {"samples": int(at.sum()), **metrics.values}

    return {**_per_run(program, name, measure, "rms"), "not_offered": why}


RATINGS_METHODS = (
    Comparison(
        "iso18571", "ISO/TS 18571 rating", SERIES, on_curves(partial(_rating, series.iso18571))
    ),
    Comparison("cora", "CORA rating", SERIES, on_curves(partial(_rating, series.cora))),
    Comparison("metrics", "Validation metrics", SERIES, on_curves(_metrics)),
)


@memo
def components_of(program: Program, name: str) -> Components:
    """Of each curve's departure from the mean at its point."""
    grid, by_point = gridded(program, name), families(program, name)
    sim: Floats = np.vstack([runs - grid.mean[p] for p, (runs, _) in by_point.items()])
    sim, live = common_stretch(
        sim, np.vstack([grid.live[rows] - grid.mean[p] for p, (_, rows) in by_point.items()])
    )
    every = 1 + sim.shape[1] // 500
    return series.fpca(sim[:: 1 + len(sim) // 1000, ::every], live[:, ::every])


def far_out(components: Components, confidence: float) -> int:
    """How many live runs lie further out than that share of the sim runs."""
    return int((components.live_tails <= 1 - confidence).sum())


def _fpca(program: Program, name: str) -> Entry:
    components = components_of(program, name)
    far = far_out(components, program.spec.confidence)
    summary = (
        f"{count(len(components.explained), 'component')} hold "
        f"{percent(min(1.0, float(components.explained.sum())))} of the "
        f"variation; {far} of {len(components.live_tails)} live runs lie beyond "
        f"{percent(program.spec.confidence)} of the runs."
    )
    return {
        **{k: plain(getattr(components, k)) for k in ("explained", "live_scores", "live_tails")},
        "summary": summary,
    }


def _independent(program: Program, name: str) -> np.ndarray:
    grid = gridded(program, name)
    rows = np.sort(np.unique(grid.cluster, return_index=True)[1])
    return rows[np.isfinite(grid.differences[rows]).any(axis=1)]


def _mean_curves(program: Program, name: str) -> Any:
    by_name = "mean_curves" in asked_for(program, [], ["mean_curves"])
    if not by_name and _skewed_pairs(program, name):
        raise NotComputable("the differences are skewed, which would give it false alarms")
    grid, rng, by_point = (
        gridded(program, name),
        program.rng("mean_curves", name),
        attempt(families, program, name),
    )
    if isinstance(by_point, Skipped):
        rows = _independent(program, name)
        if len(rows) < 2:
            raise NotComputable("it needs two live runs, or several sim runs")
        return series.mean_curves(
            *common_stretch(grid.predicted[rows], grid.live[rows]), rng=rng, paired=True
        )
    rows = np.concatenate([rows for _, rows in by_point.values()])
    points = (
        np.concatenate([np.full(len(runs), p) for p, (runs, _) in by_point.items()]),
        grid.live_point[rows],
    )
    curves = common_stretch(np.vstack([runs for runs, _ in by_point.values()]), grid.live[rows])
    return series.mean_curves(*curves, rng=rng, points=points)


def _skewed_pairs(program: Program, name: str) -> bool:
    """Whether `mean_curves` would change the signs of differences that are not symmetric."""
    if not isinstance(attempt(families, program, name), Skipped):
        return False
    grid, rows = gridded(program, name), _independent(program, name)
    times = np.flatnonzero(np.isfinite(grid.differences[rows]).all(axis=0))
    if len(rows) < 3 or not len(times):
        return False
    pairs = [(grid.predicted[rows, t], grid.live[rows, t]) for t in times[:: 1 + len(times) // 50]]
    floor = not program.spec.responses[name].log and np.median([floor_skewness(*p) for p in pairs])
    return bool(floor or abs(np.mean([skewness(sim - live) for sim, live in pairs])) > SYMMETRIC)


def _functional_regression(program: Program, name: str) -> Entry:
    grid, rows, response = (
        gridded(program, name),
        _independent(program, name),
        program.spec.responses[name],
    )
    if len(rows) < 3:
        raise NotComputable("it needs three live runs")
    kept, effects = np.isfinite(grid.differences[rows]).all(axis=0), program.conditions.main_effects
    (d,), x = common_stretch(grid.differences[rows]), effects[grid.condition[rows]]
    fit = series.functional_regression(d, x, rng=program.rng("functional", name))
    simulated, ratings = {(c.condition, c.point) for c in program.series[name].sim}, []
    for c in np.flatnonzero(least_squares(x, d[:, 0]).estimable(effects))[:200]:
        points = set(grid.live_point[rows][grid.condition[rows] == c].tolist()) or {
            p for at, p in simulated if at == c
        }
        if points:
            sim, gap = (
                column_moments(np.array([grid.mean[p] for p in sorted(points)]))[1],
                np.full(len(kept), np.nan),
            )
            gap[kept] = effects[c] @ fit.coefficients
            if not isinstance(
                rating := attempt(rating_of, grid, response, sim, sim - gap), Skipped
            ):
                ratings.append({"factors": program.conditions.labels[c], "rating": rating})
    summary = "It tests only whether the difference depends on the factors."
    return {
        "statistic": fit.statistic,
        "p_value": fit.p_value,
        "ratings": ratings,
        "summary": summary,
    }


FUNCTIONAL_METHODS = (
    Comparison("fpca", "Functional principal components", SERIES, on_curves(_fpca)),
    Comparison("mean_curves", "Test of equal mean curves", SERIES, on_curves(_mean_curves)),
    Comparison(
        "functional_regression", "Functional regression", SERIES, on_curves(_functional_regression)
    ),
)
