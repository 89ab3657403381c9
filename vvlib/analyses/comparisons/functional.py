"""Functional data analysis of a series response."""

from __future__ import annotations

from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, percent
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import SERIES, Comparison, Entry, asked_for, on_curves
from vvlib.analyses.comparisons.in_family import common_stretch, families
from vvlib.methods import series
from vvlib.methods._linear import least_squares
from vvlib.methods._skew import SYMMETRIC, floor_skewness, skewness
from vvlib.methods.series.functional import Components
from vvlib.reading.model import Program
from vvlib.verdict.matched.curves import column_moments, gridded, rating_of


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


METHODS = (
    Comparison("fpca", "Functional principal components", SERIES, on_curves(_fpca)),
    Comparison("mean_curves", "Test of equal mean curves", SERIES, on_curves(_mean_curves)),
    Comparison(
        "functional_regression", "Functional regression", SERIES, on_curves(_functional_regression)
    ),
)
