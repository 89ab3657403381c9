"""What was run, and how it covers the intended region."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from vvlib.assessment.judgement import judge_response
from vvlib.assessment.memo import memo
from vvlib.assessment.plain import FOR_VIEWS
from vvlib.methods._checks import Floats
from vvlib.methods._groups import codes
from vvlib.program.curves import Curves
from vvlib.program.loading import Program
from vvlib.program.region import band_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Coverage:
    n_live: int
    n_sim: int
    live_points: int
    sim_points: int
    matched: int
    """Live results with a sim run at their own point."""
    replicated_points: int
    runs_a_point: tuple[int, int]
    gaps: int
    """Conditions with no live result."""
    confounded: tuple[tuple[str, str, float], ...]
    """Pairs of factors that the live results vary together, with Cramér's V."""
    live_by_condition: tuple[int, ...] = field(metadata=FOR_VIEWS)
    sim_by_condition: tuple[int, ...] = field(metadata=FOR_VIEWS)
    live_at: Floats = field(metadata=FOR_VIEWS)
    sim_at: Floats = field(metadata=FOR_VIEWS)


def locations(program: Program, name: str) -> tuple[Floats, Floats]:
    """The factor values of every live result and every sim run."""
    found = program.evidence[name]
    if isinstance(found, Curves):
        width = len(program.spec.factors)
        sides = ([curve.factors for curve in side] for side in (found.live, found.sim))
        live, sim = (np.array(rows).reshape(len(rows), width) for rows in sides)
        return live, sim
    return np.vstack([found.live.points, found.unmatched.points]), found.sim.points


@memo
def coverage_of(program: Program, name: str) -> Coverage:
    found, size = program.evidence[name], len(program.conditions)
    if isinstance(found, Curves):
        live, sim = (np.array([c.point for c in s], dtype=int) for s in (found.live, found.sim))
    else:
        live, sim = np.concatenate([found.live.point, found.unmatched.point]), found.sim.point
    live_at, sim_at = locations(program, name)
    if not isinstance(found, Curves) and found.matched_on is None and len(live):
        # Rows of one table are matched by row, but it is the factors that make them one point.
        setting = np.zeros(found.runs.size, dtype=np.intp)
        setting[found.sim.point] = codes(np.zeros(len(sim)), *np.nan_to_num(sim_at).T)
        if not len(found.unmatched):
            live, sim = setting[live], setting[sim]
    runs = np.bincount(sim, minlength=live.max(initial=-1) + 1)
    by_live = np.bincount(program.conditions.locate(live_at) + 1, minlength=size + 1)[1:]
    by_sim = np.zeros(size, dtype=int)
    for row in judge_response(program, name).conditions:
        by_sim[row.index] += row.n_sim
    used = runs[runs > 0]
    first = np.zeros(len(runs), dtype=np.intp)
    first[sim] = np.arange(len(sim))
    return Coverage(
        n_live=len(live),
        n_sim=len(sim),
        live_points=len(np.unique(live)),
        sim_points=len(used),
        matched=int((runs[live] > 0).sum()),
        replicated_points=int((np.bincount(live) > 1).sum()),
        runs_a_point=(int(used.min()), int(used.max())) if len(used) else (0, 0),
        gaps=int((by_live == 0).sum()),
        confounded=_confounded(program, live_at),
        live_by_condition=tuple(by_live.tolist()),
        sim_by_condition=tuple(by_sim.tolist()),
        live_at=live_at,
        sim_at=sim_at[first[runs > 0]],
    )


def coverage(program: Program) -> dict[str, Coverage]:
    return {name: coverage_of(program, name) for name in program.spec.responses}


def _confounded(program: Program, points: Floats) -> tuple[tuple[str, str, float], ...]:
    factors = program.spec.factors.items()
    bands = {name: band_of(f, values) for (name, f), values in zip(factors, points.T, strict=True)}
    varied = {n: codes(b) for n, b in bands.items() if len(b) and b.min() >= 0 and np.ptp(b)}
    pairs = []
    for (one, a), (other, b) in combinations(varied.items(), 2):
        table = np.zeros((a.max() + 1, b.max() + 1))
        np.add.at(table, (a, b), 1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(a)
        v = np.sqrt(((table - expected) ** 2 / expected).sum() / len(a) / (min(table.shape) - 1))
        if v >= 0.7:
            pairs.append((one, other, float(v)))
    return tuple(pairs)
