"""A response's Model Validation Level: an estimate, not checked against the official tool."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib.assessment import reasons
from vvlib.assessment.continuous import worked
from vvlib.assessment.coverage import coverage_of
from vvlib.assessment.criteria import on_scale
from vvlib.assessment.differences import differences
from vvlib.assessment.judgement import judge_response
from vvlib.assessment.memo import memo
from vvlib.assessment.series_grid import column_moments, gridded
from vvlib.errors import NotComputable
from vvlib.methods import levels
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import codes, members
from vvlib.phrases import sentence
from vvlib.program.loading import Program

_ADVICE = {
    "fidelity": "Bring the simulation's mean and scatter closer to the live ones.",
    "evidence": "Add live results: with so few, even a perfect simulation scores little higher.",
    "coverage": "Test the conditions that have few live results or none.",
    "authority": "Compare it with a referent that is closer to real operation.",
    "nothing": "It is near the top of the scale.",
}


@dataclass(frozen=True, kw_only=True)
class Level:
    score: float | None = None
    fidelity: float | None = None
    coverage: float | None = None
    authority: float | None = None
    fidelity_ceiling: float | None = None
    """What a perfect simulation would get on average with as few live results."""
    limited_by: str | None = None
    advice: str | None = None
    reason: str | None = None


@dataclass(frozen=True, eq=False)
class _Paired:
    """A row for each live result, and a column for each time."""

    differences: Floats
    sim_variance: Floats | None
    condition: Ints
    referent: Ints
    fallback: Floats
    """The live variance to use where there are no replicates to show it."""
    resolution: float


def _paired(program: Program, name: str) -> _Paired:
    response = program.spec.responses[name]
    if name in program.series:
        g = gridded(program, name)
        rows = np.flatnonzero(np.isfinite(g.differences).any(axis=1))
        variance = np.array([g.variance[p] for p in g.live_point[rows]]).reshape(
            len(rows), len(g.times)
        )
        d, condition, values = g.differences[rows], g.condition[rows], np.nan_to_num(g.live[rows])
        referent = np.array([program.series[name].live[i].referent for i in rows], dtype=np.intp)
        values, fallback = np.exp(values) if response.log else values, np.zeros(len(g.times))
    else:
        found, evidence = differences(program, name), program.scalars[name]
        d, condition, referent, values = (
            found.values[:, None],
            found.live.condition,
            found.live.referent,
            found.live.values[:, None],
        )
        variance, fallback = (found.predicted * (1 - found.predicted))[:, None], np.zeros(1)
        if not response.yes_no:
            known = evidence.variance[evidence.runs > 1]
            variance = np.full((len(d), 1), known.mean() if len(known) else 0.0)
            own = len(d) - found.n_emulated
            point = found.live.point[:own]
            variance[:own, 0] = np.where(
                evidence.runs[point] > 1, evidence.variance[point], variance[:own, 0]
            )
            scatter = worked(program, name).ruling.scatter[0, condition]
            fallback = np.nan_to_num(scatter**2).mean(keepdims=True) if len(d) else fallback
    if not len(d):
        raise NotComputable("no live result has a prediction")
    sensor = on_scale(response.measurement_sd, values, log=response.log) ** 2
    step = (
        1.0
        if response.yes_no
        else (response.resolution or 0.0) / (values.mean() if response.log else 1)
    )
    fallback = np.where(fallback > 0, fallback, (sensor + variance).mean(axis=0))
    return _Paired(
        d, variance + sensor if variance.any() else None, condition, referent, fallback, step
    )


def _fidelities(found: _Paired, groups: list[Ints]) -> tuple[Floats, Floats]:
    """Each condition's fidelity, and a perfect simulation's. Scatter is pooled pro rata."""
    n, bias, variance = (
        np.array(part)
        for part in zip(*(column_moments(found.differences[at]) for at in groups), strict=True)
    )
    sim = (
        None
        if found.sim_variance is None
        else np.array([found.sim_variance[at].mean(axis=0) for at in groups])
    )
    shape = (
        np.ones(n.shape)
        if sim is None
        else np.where((sim > 0).all(axis=0), sim / np.maximum(sim.mean(axis=0), 1e-300), 1)
    )
    df = np.maximum(n - 1, 0).sum(axis=0)
    pooled = np.nansum(variance * (n - 1) / shape, axis=0) / np.maximum(df, 1)
    live = np.sqrt(shape * np.where(df >= 2, pooled, found.fallback))
    judged = (n > 0) & ((live > 0) | (found.resolution > 0))
    if not judged.any(axis=1).all():
        raise NotComputable("the live results have no scatter; state a `resolution`")
    each = np.zeros(n.shape)
    each[judged] = levels.fidelity(
        bias[judged],
        live[judged],
        None if sim is None else np.sqrt(sim[judged]),
        resolution=found.resolution,
    )
    perfect = np.sqrt(n / (n + 1) * (1 if sim is None else np.where(df >= 2, df / (df + 1), 1)))
    return (each * judged).sum(axis=1) / judged.sum(axis=1), (perfect * judged).sum(
        axis=1
    ) / judged.sum(axis=1)


def _reach(program: Program, name: str) -> float:
    """The share of each pooled factor that the live results span, multiplied."""
    share, spec = 1.0, program.spec
    for values, (factor_name, factor) in zip(
        coverage_of(program, name).live_at.T, spec.factors.items(), strict=True
    ):
        seen = np.unique(values[np.isfinite(values)])
        if factor_name in spec.operational and factor_name not in spec.judged and len(seen):
            span = np.ptp(seen) / np.ptp(factor.span) if factor.numeric else 0
            share *= (
                min(1, span + 2 * max(span, 0.05) / max(len(seen) - 1, 1))
                if factor.numeric
                else len(seen) / len(factor.labels)
            )
    return share


def _level(program: Program, name: str) -> Level:
    if not program.spec.referent:
        raise NotComputable(
            "the program states no `referent`, so the live data's authority is unknown"
        )
    found = _paired(program, name)
    rank = np.array([referent.authority for referent in program.spec.referent])[found.referent]
    best = np.zeros(len(program.conditions))
    np.maximum.at(best, found.condition, rank)
    # Where several referents cover a condition, the most authoritative one speaks for it.
    groups = [at[rank[at] == best[found.condition[at]]] for at in members(codes(found.condition))]
    tested = np.unique(found.condition)
    each, perfect = _fidelities(found, groups)
    evidence = np.zeros(len(best))
    for row in judge_response(program, name).conditions:
        evidence[row.index] += row.n_independent if row.cause in ("", reasons.TOO_LITTLE) else 0
    density = 1 - 0.25 ** np.minimum(evidence[tested], [len(at) for at in groups])
    fidelity, ceiling = float(each.mean()), float(perfect.mean())
    coverage = float(density.sum() / len(best) * _reach(program, name))
    authority = round(2 * float(np.log(np.exp(best[tested] / 2).mean())), 9)
    costs = {
        "nothing": 0.25,
        "fidelity": 2 * np.log(ceiling / max(fidelity, 1e-300)),
        "evidence": -2 * np.log(ceiling),
        "coverage": -2 * np.log(max(coverage, 1e-300)),
        "authority": 0.3 * (authority < 9),
    }
    limit = max(costs, key=costs.__getitem__)
    return Level(
        score=levels.score(authority, fidelity, coverage),
        fidelity=fidelity,
        coverage=coverage,
        authority=authority,
        fidelity_ceiling=ceiling,
        limited_by=limit,
        advice=_ADVICE[limit],
    )


@memo
def level_of(program: Program, name: str) -> Level:
    try:
        return _level(program, name)
    except NotComputable as error:
        stated = max((referent.authority for referent in program.spec.referent), default=None)
        return Level(authority=stated, reason=sentence(str(error)))


def validation_levels(program: Program) -> dict[str, Level]:
    return {name: level_of(program, name) for name in program.spec.responses}
