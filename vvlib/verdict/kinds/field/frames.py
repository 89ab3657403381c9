"""Curves as DataFrames, with a row for each sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.states import Verdict
from vvlib.methods._circle import wrapped
from vvlib.reading.curves import Curve, Curves, Samples
from vvlib.reading.model import Program
from vvlib.reading.resampling import on_positions
from vvlib.verdict.frames import (
    coordinate_column,
    factor_frame,
    file_rows,
    own_column,
    response_column,
)
from vvlib.verdict.kinds.field.estimates import point_verdicts
from vvlib.verdict.matched.curves import gridded, run_moments
from vvlib.verdict.results import ConditionVerdict, ResponseVerdicts


def _samples(
    program: Program, name: str, curves: Sequence[Curve], each: Sequence[Samples]
) -> pd.DataFrame:
    """The factors, `run`, the coordinates and `row`."""
    spec, axes, lengths = program.spec, program.fields[name].axes, [len(one.row) for one in each]
    factors = np.reshape([curve.factors for curve in curves], (len(curves), len(spec.factors)))
    points = np.repeat(factors, lengths, axis=0)
    rows = np.concatenate([np.empty(0, dtype=np.intp), *(one.row for one in each)])
    at = np.vstack([np.empty((0, len(axes))), *(one.at for one in each)])
    columns = {
        own_column(spec, "run"): np.repeat([curve.name for curve in curves], lengths),
        **{coordinate_column(spec, axis.name): x for axis, x in zip(axes, at.T, strict=True)},
        **file_rows(spec, curves[0].table if curves else None, rows),
    }
    return factor_frame(spec, points).assign(**columns)


def _own(evidence: Curves, curve: Curve) -> Samples:
    return Samples(evidence.coordinates_of(curve.positions), curve.values, curve.row)


def as_read(program: Program, name: str, curves: Sequence[Curve]) -> pd.DataFrame:
    each = [curve.as_read or _own(program.fields[name], curve) for curve in curves]
    column = {response_column(name): np.concatenate([[], *(one.values for one in each)])}
    return _samples(program, name, curves, each).assign(**column)


def values(curves: Sequence[Curve]) -> Floats:
    return np.concatenate([[], *(curve.values for curve in curves)])


def _shown(program: Program, name: str, row: ConditionVerdict, positions: Floats) -> np.ndarray:
    """What a condition's interval at each position shows."""
    known = gridded(program, name).positions
    if not len(known):
        return np.full(len(positions), "neither", dtype=object)
    at = np.minimum(np.searchsorted(known, positions), len(known) - 1)
    shown = (mask[at] & (known[at] == positions) for mask in point_verdicts(program, name, row))
    return np.select(list(shown), ["inside", "beyond"], "neither").astype(object)


def curve_pairs(program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
    """Each live sample beside the mean of its point's runs, interpolated to it."""
    evidence = program.fields[name]
    response, parts = evidence.response, [np.empty((3, 0))]
    start, end = response.window or (-np.inf, np.inf)
    words: list[str] = []
    shown: list[np.ndarray] = []
    for i, curve in enumerate(evidence.live):
        runs = [run for run in evidence.sim if run.point == curve.point]
        scaled = on_positions(runs, curve.positions, response)
        n, mean, _ = run_moments(scaled)
        if program.spec.calibrate and len((grid := gridded(program, name)).positions):
            mean = np.interp(curve.positions, grid.positions, grid.predicted[i], np.nan, np.nan)
            scaled = mean[None]
        parts.append(np.array([n, mean, run_moments(np.exp(scaled))[1] if response.log else mean]))
        verdict = (row := verdicts.conditions[curve.condition]).verdict
        shown += [_shown(program, name, row, curve.positions)] if response.tolerance else []
        words += (str(verdict if start <= t <= end else Verdict.UNTESTED) for t in curve.positions)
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
    if response.tolerance:
        columns[own_column(program.spec, "shown")] = np.concatenate([[], *shown])
    each = [_own(evidence, curve) for curve in evidence.live]
    return _samples(program, name, evidence.live, each).assign(**columns)
