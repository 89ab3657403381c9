"""Curves as DataFrames, with a row for each sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.states import Verdict
from vvlib.methods._circle import wrapped
from vvlib.reading.curves import Curve
from vvlib.reading.model import Program
from vvlib.reading.resampling import on_times
from vvlib.verdict.frames import factor_frame, file_rows, own_column
from vvlib.verdict.matched.curves import gridded, run_moments
from vvlib.verdict.results import ResponseVerdicts


def samples(program: Program, curves: Sequence[Curve]) -> pd.DataFrame:
    """The factors, `run`, `time` and `row`."""
    spec, lengths = program.spec, [len(curve.times) for curve in curves]
    points = np.repeat(locations(program, curves), lengths, axis=0)
    rows = np.concatenate([np.empty(0, dtype=np.intp), *(curve.row for curve in curves)])
    columns = {
        own_column(spec, "run"): np.repeat([curve.name for curve in curves], lengths),
        own_column(spec, "time"): np.concatenate([[], *(curve.times for curve in curves)]),
        **file_rows(spec, curves[0].table if curves else None, rows),
    }
    return factor_frame(spec, points).assign(**columns)


def locations(program: Program, curves: Sequence[Curve]) -> Floats:
    rows = [curve.factors for curve in curves]
    return np.array(rows).reshape(len(rows), len(program.spec.factors))


def values(curves: Sequence[Curve]) -> Floats:
    return np.concatenate([[], *(curve.values for curve in curves)])


def curve_pairs(program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
    """Each live sample beside the mean of its point's runs, interpolated to its time."""
    evidence = program.series[name]
    response, parts = evidence.response, [np.empty((3, 0))]
    start, end = response.window or (-np.inf, np.inf)
    words: list[str] = []
    for i, curve in enumerate(evidence.live):
        runs = [run for run in evidence.sim if run.point == curve.point]
        scaled = on_times(runs, curve.times, response)
        n, mean, _ = run_moments(scaled)
        if program.spec.calibrate and len((grid := gridded(program, name)).times):
            mean = np.interp(curve.times, grid.times, grid.predicted[i], np.nan, np.nan)
            scaled = mean[None]
        parts.append(np.array([n, mean, run_moments(np.exp(scaled))[1] if response.log else mean]))
        verdict = verdicts.conditions[curve.condition].verdict
        words += (str(verdict if start <= t <= end else Verdict.UNTESTED) for t in curve.times)
    (n, mean, sim), live = np.hstack(parts), values(evidence.live)
    difference = sim - live
    if period := response.period:
        signed = (values(evidence.sim) < 0).any()
        sim = wrapped(sim, period) if signed else sim % period
        difference = wrapped(difference, period)
    columns = {"live": live, "sim": sim, "difference": difference, "n_sim": n.astype(np.intp)}
    columns["verdict"] = np.array(words, dtype=object)
    if response.log:
        columns[own_column(program.spec, "log_ratio")] = mean - np.log(live)
    return samples(program, evidence.live).assign(**columns)
