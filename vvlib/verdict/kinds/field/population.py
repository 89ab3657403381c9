"""What live curves are drawn from, for the risks of a series or a field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib.methods.dispersion import independent_times
from vvlib.reading.model import Program
from vvlib.verdict.estimators.criteria import CurveSpreadCriterion
from vvlib.verdict.estimators.curve_population import (
    CurveNoise,
    CurvePopulation,
    position_step,
    smoothed_variance,
)
from vvlib.verdict.estimators.curves import CurveLayout
from vvlib.verdict.estimators.draws import longer_tail
from vvlib.verdict.estimators.pooling import Sums
from vvlib.verdict.estimators.student import implied_skewness
from vvlib.verdict.kinds.field.bands import (
    bands,
    curve_margin,
    distance_from_floor,
    sensor_variances,
)
from vvlib.verdict.kinds.field.estimates import counted_points
from vvlib.verdict.matched.criteria import one_sided_alpha, screening_level
from vvlib.verdict.matched.curves import column_moments, gridded, sensor_noise
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.population import filled

_MOST_SAMPLES = 40_000
"""Conditions times the positions that are drawn. More would take minutes."""
_POINTS_FOR_A_SHARE = 300
_MOST_RESIDUALS, _LEAST_DF = 200, 9
_WHY_TWO = (
    "a condition needs two experiments. One alone is within only on an assumed scatter, so a "
    "second run can reopen a condition"
)


def _residuals(program: Program, name: str) -> tuple[list[Floats], Ints, bool]:
    """Sets of curves about their own means, the condition of each, and whether they are runs."""
    grid = gridded(program, name)
    lies_in = {curve.point: curve.condition for curve in program.fields[name].sim}
    lies_in |= dict(zip(grid.live_point.tolist(), grid.condition.tolist(), strict=True))
    if random := [point for point, variance in grid.variance.items() if variance.any()]:
        conditions = np.array([lies_in[point] for point in random])
        return [grid.runs[point] - grid.mean[point] for point in random], conditions, True
    each = {c: band.residuals for c, band in bands(program, name).items() if band.units > 1}
    return list(each.values()), np.array(list(each), dtype=np.intp), False


def _scatter(sets: list[Floats], condition: Ints, size: int, width: int) -> tuple[Floats, Floats]:
    """The variance of one curve in each condition and at each position; and standardised curves."""
    if not sets:
        return np.zeros((size, width)), np.zeros((1, width))
    squares = np.array([np.nansum(one**2, axis=0) for one in sets])
    df = np.array([np.maximum(np.isfinite(one).sum(axis=0) - 1, 0) for one in sets])
    known = df.any(axis=0)
    if not known.any():
        return _scatter([], condition, size, width)
    raw = np.interp(
        range(width), np.flatnonzero(known), squares.sum(axis=0)[known] / df.sum(axis=0)[known]
    )
    variance = smoothed_variance(raw, float(np.median(df.sum(axis=0)[known])))
    # A condition has a scale of its own if enough curves show it.
    seen, expected, curves = (
        np.bincount(condition + 1, part, size + 1)[1:]
        for part in (squares.sum(axis=1), df @ variance, df.max(axis=1))
    )
    scale = np.where(curves >= _LEAST_DF, seen / np.maximum(expected, 1e-300), 1)
    every = np.vstack(sets)
    some = np.nan_to_num(every[:: 1 + len(every) // _MOST_RESIDUALS])
    return scale[:, None] * variance, some / np.sqrt(
        np.maximum(variance, 1e-12 * variance.max() + 1e-300)
    )


def curve_population(program: Program, name: str) -> CurvePopulation:
    grid, response = gridded(program, name), program.spec.responses[name]
    size, each, margin = len(program.conditions), bands(program, name), curve_margin(program, name)
    if response.rating or not np.isfinite(margin.high).any():
        raise NotComputable(
            "a rating, or a percent before any live run, has no perfect value to simulate"
        )
    sets, condition, random = _residuals(program, name)
    of_curves, standard = _scatter(sets, condition, size, len(grid.positions))
    means = np.array(list(grid.mean.values()) or grid.live).reshape(-1, max(len(grid.positions), 1))
    level = np.nan_to_num(filled(column_moments(means)[1]))[: len(grid.positions)]
    of_sensor = sensor_noise(program, name, np.arange(len(grid.live)), level) ** 2
    of_sensor = of_sensor if random or not sets else np.zeros(len(level))
    variance = of_curves + of_sensor
    if not variance.any():
        raise NotComputable(
            "the scatter is not known yet. Add replicated runs, or `measurement_sd`"
        )
    white = float(of_sensor.mean() / variance.mean())
    at = slice(None, None, 1 if white > 0.01 else position_step(standard))
    if response.share_of_points:
        # A share is seen as well in some of the points, and its chance error is no smaller.
        at = slice(None, None, max(at.step, -(-len(level) // _POINTS_FOR_A_SHARE)))
    if variance[:, at].size > _MOST_SAMPLES:
        raise NotComputable(
            f"there are {variance[:, at].size:,} noisy samples over all the conditions, and at "
            f"most {_MOST_SAMPLES:,} are simulated. State `points`"
            + ("" if response.coordinates else " or a `window`, or filter the curves")
        )

    rounding, bias = sensor_variances(program, name, np.exp(level) if response.log else level)
    runs = np.bincount(program.fields[name].all_runs.condition + 1, minlength=size + 1)
    runs = np.maximum(runs[1:, None], 1)
    shared, shared_df = of_curves / runs * random + bias, np.maximum(runs - 1, 1) + 0 * variance
    curves = grid.live if len(grid.live) else np.vstack(list(grid.runs.values()))
    floor = np.tile(distance_from_floor(curves, response), (size, 1))
    judged, so_far = np.ones(variance.shape, dtype=bool), np.zeros((4, *variance.shape))
    so_far[1] = np.nan
    for c, band in each.items():
        assert band.sums and band.layout
        so_far[:, c] = band.sums.n, band.sums.mean, band.sums.squares, band.sums.cubes
        floor[c] = band.layout.predicted - band.sums.mean
        if band.judged.any():
            judged[c], shared[c], shared_df[c] = (
                band.judged,
                band.layout.shared,
                band.layout.shared_df,
            )
    floor = np.where(np.isnan(floor), np.inf, floor)[:, at]
    scatter, shown = (
        np.sqrt(variance[:, at]),
        -_skewness(standard) if random else _skewness(standard),
    )
    worst = np.nan_to_num(np.abs(so_far[1]), nan=-1).argmax(axis=1)
    spread = CurveSpreadCriterion(
        limits=response.spread,
        level=screening_level(program.spec) / 2,
        times=independent_times(standard * np.sqrt(variance.mean(axis=0))),
        runs_df=np.maximum(runs[:, 0] - 1.0, 1),
    )
    counted = counted_points(program, name)
    # Where too few points are reached, that is an obstacle, and the risks are for once it is gone.
    possible = judged.sum(axis=1) >= (response.share_of_points or 1) * counted.sum(axis=1)
    counted = np.where((possible & counted.any(axis=1))[:, None], counted, judged)
    return CurvePopulation(
        condition=np.arange(size),
        n=np.round(sampling_of(program, name).sizes),
        mean=so_far[1, np.arange(size), worst],
        sd=scatter.max(axis=1),
        margin=replace(margin, low=filled(margin.low), high=filled(margin.high)),
        alpha=one_sided_alpha(program.spec),
        noise_from="the simulation's runs"
        if random
        else "the live results"
        if sets
        else "measurement_sd",
        assumed_trials=3.0,
        least_needed=_WHY_TWO,
        noise=CurveNoise.like(standard[:, at], white),
        scatter=scatter,
        skewness=longer_tail(np.full(floor.shape, shown), implied_skewness(scatter, floor)),
        judged=judged[:, at],
        so_far=Sums(*so_far[..., at]),
        layout=CurveLayout(
            shared=np.nan_to_num(shared[:, at]),
            shared_df=np.where(shared > bias, shared_df, np.inf)[:, at],
            rounding=np.nan_to_num(rounding[at]),
            predicted=floor,
            skewness=np.full(floor.shape, shown if random else 0.0),
        ),
        bias=np.nan_to_num(bias[at]),
        share=response.share_of_points,
        counted=counted[:, at],
        known_df=np.where(random, spread.runs_df, np.inf) if random or not sets else None,
        spread=spread if random and program.fields[name].randomness != "none" else None,
    )


def _skewness(standard: Floats) -> float:
    """Over all positions; zero unless it would be clear at one."""
    shown = float(np.mean(standard**3) / max(np.mean(standard**2) ** 1.5, 1e-300))
    return shown if shown**2 * (len(standard) - 1) >= 2**2 * 6 else 0.0
