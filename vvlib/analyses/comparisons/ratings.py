"""Ratings and metrics of each live curve against the simulation's mean."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt
from vvlib._base.phrases import count, number
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import SERIES, Comparison, Entry, on_curves
from vvlib.methods import series
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause
from vvlib.verdict.matched.curves import as_rated, column_moments, gridded, rated_span
from vvlib.verdict.matched.sensor import on_scale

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
        curves = grid.times, grid.predicted[i], grid.live[i]
        rating = asdict(rate(*(np.exp(side) if log else side for side in as_rated(*curves))))
        return {**rating, "interval": grid.times[rated_span(*curves)][[0, -1]].tolist()}

    entry = _per_run(program, name, measure, "rating")
    ends = [end for run in entry["runs"] for end in run.get("interval", ())]
    times = f"{number(min(ends))} to {number(max(ends), program.series[name].time_unit)}"
    return {**entry, "summary": f"{entry['summary']} The active times, {times}, are rated."}


def _metrics(program: Program, name: str) -> Entry:
    grid, response = gridded(program, name), program.spec.responses[name]
    why: dict[str, str] = {}

    def measure(i: int) -> dict[str, Any]:
        at = np.isfinite(grid.differences[i])
        own = at & np.isin(grid.times, program.series[name].live[i].times)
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
            times=grid.times[at],
            sim_sd=np.sqrt(grid.variance[grid.live_point[i]][at]) * (sim if response.log else 1),
            live_sd=np.maximum(scatter, on_scale(response.measurement_sd, live, log=False)),
            live_covariance=np.cov(mates.T) if enough else None,
        )
        why.update(metrics.not_offered)
        return {"samples": int(at.sum()), **metrics.values}

    return {**_per_run(program, name, measure, "rms"), "not_offered": why}


METHODS = (
    Comparison(
        "iso18571", "ISO/TS 18571 rating", SERIES, on_curves(partial(_rating, series.iso18571))
    ),
    Comparison("cora", "CORA rating", SERIES, on_curves(partial(_rating, series.cora))),
    Comparison("metrics", "Validation metrics", SERIES, on_curves(_metrics)),
)
