"""The in-family tests, ratings, metrics and functional analysis of a series response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from vvlib.assessment.catalogue import Entry
from vvlib.assessment.comparison import refusal, wanted
from vvlib.assessment.criteria import on_scale, sensor_sd
from vvlib.assessment.memo import Skipped, attempt, each, memo
from vvlib.assessment.plain import plain
from vvlib.assessment.series_grid import column_moments, evenly, gridded
from vvlib.assessment.series_verdicts import NO_OVERLAP, rating_of
from vvlib.errors import NotComputable
from vvlib.methods import series
from vvlib.methods._checks import Floats
from vvlib.methods._linear import least_squares
from vvlib.methods._skew import SYMMETRIC, floor_skewness, skewness
from vvlib.methods.series import family
from vvlib.methods.series.functional import Components
from vvlib.phrases import count, number, percent
from vvlib.program.loading import Program


@memo
def _families(program: Program, name: str) -> dict[int, tuple[Floats, np.ndarray]]:
    """For each point with several runs: those runs as a sensor reads them, and its live rows."""
    g, response, rng = (
        gridded(program, name),
        program.spec.responses[name],
        program.rng("sensor", name),
    )
    first = np.zeros(len(g.cluster), dtype=bool)
    first[np.unique(g.cluster, return_index=True)[1]] = True
    found: dict[int, tuple[Floats, np.ndarray]] = {}
    for point in np.unique(g.live_point[first]).tolist():
        runs = g.runs.get(point, g.live[:0])
        if len(runs) >= 3 and g.variance[point].any():
            found[point] = (
                runs + sensor_sd(response, runs) * rng.standard_normal(runs.shape),
                np.flatnonzero(first & (g.live_point == point)),
            )
    if not found:
        raise NotComputable("it needs three or more differing sim runs at a live run's point")
    return found


def _covered(*parts: Floats) -> list[Floats]:
    kept = np.isfinite(np.vstack(parts)).all(axis=0)
    if not kept.any():
        raise NotComputable(NO_OVERLAP)
    return [part[:, kept] for part in parts]


@memo
def _joint(program: Program, *names: str) -> Any:
    sim: list[Any] = []
    live: list[Any] = []
    points = (list[int](), list[int]())
    for point in _families(program, names[0]):
        channels = []
        for name in names:
            runs, rows = _families(program, name)[point]
            channels.append(np.vstack(_covered(runs, gridded(program, name).live[rows])))
        order = family.pooled_extremeness(channels)
        sim.extend(order[: len(runs)])
        live.extend(order[len(runs) :])
        points[0].extend([point] * len(runs))
        points[1].extend([point] * len(rows))
    return family.combined(np.array(sim), np.array(live), points, program.rng("envelope", *names))


def same_runs(program: Program, name: str) -> list[str]:
    """The series that are channels of the same runs as this one."""

    def runs(other: str) -> list[list[tuple[str, int]]]:
        found = program.series[other]
        return [[(curve.name, curve.point) for curve in side] for side in (found.live, found.sim)]

    own = runs(name)
    return [other for other in program.series if runs(other) == own]


def _envelope(program: Program, name: str) -> Entry:
    points = _families(program, name).keys()
    others = {n: attempt(_families, program, n) for n in same_runs(program, name)}
    channels = [
        n for n, found in others.items() if isinstance(found, dict) and found.keys() == points
    ]
    own = _joint(program, name).p_value
    summary = (
        f"Joint over {count(len(channels), 'channel')}; for this one alone, p = "
        f"{number(own, digits=2)}."
    )
    found = {**plain(_joint(program, *channels)), "channels": channels, "channel_p_value": own}
    return found | {"summary": summary * (len(channels) > 1)}


@memo
def _apl_scores(program: Program, name: str) -> list[tuple[dict[str, Floats], dict[str, Floats]]]:
    pairs = (
        _covered(runs, gridded(program, name).live[rows])
        for runs, rows in _families(program, name).values()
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


def _per_run(
    program: Program, name: str, measure: Callable[[int], dict[str, Any]], key: str
) -> Entry:
    runs = []
    for i, curve in enumerate(program.series[name].live):
        found = (
            attempt(measure, i)
            if np.isfinite(gridded(program, name).differences[i]).any()
            else Skipped(NO_OVERLAP)
        )
        runs.append({"run": curve.name, **plain(found)})
    done = [run for run in runs if key in run]
    if not done:
        raise NotComputable(runs[0]["reason"] if runs else "there is no live run")
    keys = [k for k in done[0] if isinstance(done[0][k], float)]
    median = {k: float(np.median([run[k] for run in done if k in run])) for k in keys}
    worst = (max if key == "rms" else min)(done, key=lambda run: run[key])
    summary = (
        f"Median {key} over {count(len(done), 'run')}; the worst is {number(worst[key])}, in run "
        f"{worst['run']}."
    )
    return {"statistic": median[key], "median": median, "runs": runs, "summary": summary}


def _rating(rate: Callable[[Floats, Floats], Any], program: Program, name: str) -> Entry:
    g, back = gridded(program, name), np.exp if program.spec.responses[name].log else np.asarray
    return _per_run(
        program,
        name,
        lambda i: asdict(rate(*map(back, evenly(g.times, g.predicted[i], g.live[i])))),
        "rating",
    )


def _metrics(program: Program, name: str) -> Entry:
    g, response = gridded(program, name), program.spec.responses[name]
    why: dict[str, str] = {}

    def measure(i: int) -> dict[str, Any]:
        at = np.isfinite(g.differences[i])
        own = at & np.isin(g.times, program.series[name].live[i].times)
        at = own if own.sum() >= 2 else at
        sim, live = (np.exp(v[at]) if response.log else v[at] for v in (g.predicted[i], g.live[i]))
        mates = g.live[g.live_point == g.live_point[i]][:, at]
        scatter = np.sqrt(np.nan_to_num(column_moments(mates)[2])) * (live if response.log else 1)
        enough = len(mates) > at.sum() and np.isfinite(mates).all() and not response.log
        found = series.metrics(
            sim,
            live,
            times=g.times[at],
            sim_sd=np.sqrt(g.variance[g.live_point[i]][at]) * (sim if response.log else 1),
            live_sd=np.maximum(scatter, on_scale(response.measurement_sd, live, log=False)),
            live_covariance=np.cov(mates.T) if enough else None,
        )
        why.update(found.not_offered)
        return {"samples": int(at.sum()), **found.values}

    return _per_run(program, name, measure, "rms") | {"not_offered": why}


@memo
def components_of(program: Program, name: str) -> Components:
    """Of each curve's departure from the mean at its point."""
    g, found = gridded(program, name), _families(program, name)
    sim: Floats = np.vstack([runs - g.mean[p] for p, (runs, _) in found.items()])
    sim, live = _covered(
        sim, np.vstack([g.live[rows] - g.mean[p] for p, (_, rows) in found.items()])
    )
    every = 1 + sim.shape[1] // 500
    return series.fpca(sim[:: 1 + len(sim) // 1000, ::every], live[:, ::every])


def components(program: Program) -> dict[str, Components | Skipped]:
    return each(components_of, program, program.series)


def _fpca(program: Program, name: str) -> Entry:
    found = components_of(program, name)
    far = int((found.live_tails <= 1 - program.spec.confidence).sum())
    summary = (
        f"{count(len(found.explained), 'component')} hold "
        f"{percent(min(1.0, float(found.explained.sum())))} of the "
        f"variation; {far} of {len(found.live_tails)} live runs lie beyond "
        f"{percent(program.spec.confidence)} of the runs."
    )
    return {
        **{k: plain(getattr(found, k)) for k in ("explained", "live_scores", "live_tails")},
        "summary": summary,
    }


def _independent(program: Program, name: str) -> np.ndarray:
    g = gridded(program, name)
    rows = np.sort(np.unique(g.cluster, return_index=True)[1])
    return rows[np.isfinite(g.differences[rows]).any(axis=1)]


def _mean_curves(program: Program, name: str) -> Any:
    g, rng, found = (
        gridded(program, name),
        program.rng("mean_curves", name),
        attempt(_families, program, name),
    )
    if isinstance(found, Skipped):
        rows = _independent(program, name)
        if len(rows) < 2:
            raise NotComputable("it needs two live runs, or several sim runs")
        return series.mean_curves(*_covered(g.predicted[rows], g.live[rows]), rng=rng, paired=True)
    rows = np.concatenate([rows for _, rows in found.values()])
    points = (
        np.concatenate([np.full(len(runs), p) for p, (runs, _) in found.items()]),
        g.live_point[rows],
    )
    curves = _covered(np.vstack([runs for runs, _ in found.values()]), g.live[rows])
    return series.mean_curves(*curves, rng=rng, points=points)


def _skewed_pairs(program: Program, name: str) -> bool:
    """Whether `mean_curves` would change the signs of differences that are not symmetric."""
    if not isinstance(attempt(_families, program, name), Skipped):
        return False
    g, rows = gridded(program, name), _independent(program, name)
    times = np.flatnonzero(np.isfinite(g.differences[rows]).all(axis=0))
    if len(rows) < 3 or not len(times):
        return False
    pairs = [(g.predicted[rows, t], g.live[rows, t]) for t in times[:: 1 + len(times) // 50]]
    floor = not program.spec.responses[name].log and np.median([floor_skewness(*p) for p in pairs])
    return bool(floor or abs(np.mean([skewness(sim - live) for sim, live in pairs])) > SYMMETRIC)


def _functional_regression(program: Program, name: str) -> Entry:
    g, rows, response = (
        gridded(program, name),
        _independent(program, name),
        program.spec.responses[name],
    )
    if len(rows) < 3:
        raise NotComputable("it needs three live runs")
    kept, effects = np.isfinite(g.differences[rows]).all(axis=0), program.conditions.main_effects
    (d,), x = _covered(g.differences[rows]), effects[g.condition[rows]]
    fit = series.functional_regression(d, x, rng=program.rng("functional", name))
    simulated, ratings = {(c.condition, c.point) for c in program.series[name].sim}, []
    for c in np.flatnonzero(least_squares(x, d[:, 0]).estimable(effects))[:200]:
        points = set(g.live_point[rows][g.condition[rows] == c].tolist()) or {
            p for at, p in simulated if at == c
        }
        if points:
            sim, gap = (
                column_moments(np.array([g.mean[p] for p in sorted(points)]))[1],
                np.full(len(kept), np.nan),
            )
            gap[kept] = effects[c] @ fit.coefficients
            if not isinstance(rating := attempt(rating_of, g, response, sim, sim - gap), Skipped):
                ratings.append({"factors": program.conditions.labels[c], "rating": rating})
    summary = "Does the difference depend on the factors?"
    return {
        "statistic": fit.statistic,
        "p_value": fit.p_value,
        "ratings": ratings,
        "summary": summary,
    }


_METHODS: dict[str, Callable[[Program, str], Any]] = {
    "envelope": _envelope,
    **{method: partial(_apl, method) for method in family.THRESHOLDS},
    "iso18571": partial(_rating, series.iso18571),
    "cora": partial(_rating, series.cora),
    "metrics": _metrics,
    "fpca": _fpca,
    "mean_curves": _mean_curves,
    "functional_regression": _functional_regression,
}


def entry_of(program: Program, name: str, id_: str) -> Entry:
    if id_ not in _METHODS:
        return refusal("it is not for a series")
    try:
        unasked = id_ not in wanted(program, [], list(_METHODS))
        if id_ == "mean_curves" and unasked and _skewed_pairs(program, name):
            return refusal("the differences are skewed, which would give it false alarms")
        return dict(plain(_METHODS[id_](program, name)))
    except NotComputable as error:
        return refusal(error)


def entries(program: Program, name: str) -> dict[str, Entry]:
    recommended = ["envelope", "metrics", "iso18571", "mean_curves"]
    recommended += ["functional_regression"] if len(program.conditions) > 1 else []
    ids = wanted(program, recommended if program.series[name].live else [], list(_METHODS))
    return {id_: entry_of(program, name, id_) for id_ in ids}
