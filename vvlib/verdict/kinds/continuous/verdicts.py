"""Verdicts on the mean of a continuous response."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.memo import memo
from vvlib._base.states import Verdict
from vvlib.methods._groups import means
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import Cause, reason_for
from vvlib.verdict.kinds.continuous.layout import layout_of
from vvlib.verdict.kinds.continuous.trend import axes_of, fails_at_edge
from vvlib.verdict.matched.criteria import one_sided_alpha, tolerance_limits
from vvlib.verdict.matched.differences import differences, run_counts, unmatched_causes
from vvlib.verdict.pooling import Layout, Sums, sums_of
from vvlib.verdict.results import ConditionVerdict
from vvlib.verdict.rule import ENOUGH_ALONE, Ruling, rule, verdict_of

_SURER = 4
"""With this many runs for each live result, the sim mean is much the better known."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RuledConditions:
    """What went into the rule and what came out, on the scale of the analysis."""

    sums: Sums
    low: Floats
    high: Floats
    tested_limits: tuple[Floats, Floats]
    """The same limits, with a percent taken of the better known mean."""
    layout: Layout
    ruling: Ruling
    causes: dict[int, str]
    """Why a condition cannot be within."""
    undecidable: frozenset[int]
    """Conditions that cannot be outside either."""


@memo
def ruled_conditions(program: Program, name: str) -> RuledConditions:
    evidence, matched = program.scalars[name], differences(program, name)
    size = len(program.conditions)
    values, condition, a = (
        matched.unit_values,
        matched.unit_condition,
        one_sided_alpha(program.spec),
    )
    sums = sums_of(values[None], condition, size)[0]
    n, squares = sums.n, sums.squares
    plan, unknown_errors = layout_of(program, name)
    live_mean, sim_mean = _means(program, name)
    smaller = np.fmin(np.abs(live_mean), np.abs(sim_mean))
    low, high = tolerance_limits(program, name, smaller)
    near_zero = _near_zero(evidence, live_mean, sim_mean, n, squares)

    causes: dict[int, str] = dict.fromkeys(near_zero, Cause.NEAR_ZERO)
    causes |= unknown_errors
    undecidable = frozenset(c for c, cause in causes.items() if cause != Cause.CONFOUNDED)
    limits = _tested_limits(program, name, live_mean, sim_mean, n)
    if _one_reading(evidence):
        causes = dict.fromkeys(np.flatnonzero(n).tolist(), Cause.NO_SCATTER) | causes
    causes |= unmatched_causes(matched)
    causes |= {c: why[0] for c, why in evidence.account.blocked.items()}
    sim_bound, live_bound = evidence.bounds
    causes |= dict.fromkeys(evidence.live.condition[live_bound].tolist(), Cause.LIVE_CENSORED)
    causes |= dict.fromkeys(evidence.live.condition[sim_bound].tolist(), Cause.SIM_CENSORED)
    sloping = fails_at_edge(axes_of(program, name), values[None], condition, limits, plan, a)[0]
    plan = replace(plan, barred=np.isin(np.arange(size), list(causes)) | sloping)
    ruling = rule(sums[None], *limits, plan, a)
    on_average = sloping & (ruling.p_within[0] <= a)
    return RuledConditions(
        sums=sums,
        low=low,
        high=high,
        tested_limits=limits,
        layout=plan,
        ruling=ruling,
        causes=dict.fromkeys(np.flatnonzero(on_average).tolist(), Cause.TREND) | causes,
        undecidable=undecidable,
    )


def _one_reading(evidence: Evidence) -> bool:
    values = evidence.all_live.values
    return not evidence.response.resolution and len(values) > 1 and np.ptp(values) == 0


def _tested_limits(
    program: Program, name: str, live: Floats, sim: Floats, n: Floats
) -> tuple[Floats, Floats]:
    """A percent of the smaller mean, written so that the noisier mean does not set its own limit.

    With sim above live, sim − live ≤ t·live is the same as sim − live ≤ t·sim / (1 + t).
    """
    evidence, size = program.scalars[name], len(n)
    low, high = tolerance_limits(program, name, np.abs(sim))
    if evidence.response.log:
        return low, high
    # The share is the part of a limit that grows with the mean, and so zero for one in the unit.
    ones, zeros = (tolerance_limits(program, name, np.full(size, base)) for base in (1.0, 0.0))
    below, above = np.abs(np.subtract(ones, zeros))
    few_runs = (run_counts(program, evidence) < _SURER * n) & (not evidence.deterministic)
    live_low, live_high = tolerance_limits(program, name, np.abs(live))
    return (
        np.where(sim < 0, low / (1 + below), np.where(few_runs, live_low / (1 + below), low)),
        np.where(sim < 0, np.where(few_runs, live_high / (1 + above), high), high / (1 + above)),
    )


def _means(program: Program, name: str) -> tuple[Floats, Floats]:
    evidence, matched = program.scalars[name], differences(program, name)
    size, live, sim = len(program.conditions), matched.live, evidence.sim
    live_mean = means(evidence.scaled(live.values), live.condition, size)[1]
    sim_mean = means(matched.predicted, live.condition, size)[1]
    if np.isnan(sim_mean).any():
        there = means(evidence.x, sim.condition + 1, size + 1)[1][1:]
        sim_mean = np.where(np.isnan(sim_mean), there, sim_mean)
        bounds = means(evidence.y, evidence.live.condition, size)[1]
        live_mean = np.where(np.isnan(live_mean), bounds, live_mean)
    return live_mean, sim_mean


def _near_zero(
    evidence: Evidence, live: Floats, sim: Floats, n: Floats, squares: Floats
) -> list[int]:
    """Where a percent of the mean is no tolerance at all."""
    response = evidence.response
    assert response.tolerance is not None
    if response.log or not any(x.percent for x in response.tolerance.limits.values()):
        return []
    smaller, larger = np.minimum(abs(live), abs(sim)), np.maximum(abs(live), abs(sim))
    with np.errstate(all="ignore"):
        se = np.sqrt(squares / (n - 1) / n)
    straddles = evidence.y.min(initial=np.inf) <= 0 <= evidence.y.max(initial=-np.inf)
    noise = straddles & (smaller < 2 * se) & (larger < 4 * se)
    slight = (larger <= 0.02 * np.fmax.reduce(larger)) & (
        (live * sim <= 0) | (smaller < larger / 10)
    )
    return [int(c) for c in np.flatnonzero((n > 0) & (noise | slight))]


def shown(value: float, response: Response) -> float | None:
    """A difference on the scale of the analysis, as it is reported."""
    if not np.isfinite(value):
        return None
    return float(np.exp(min(value, 700)) if response.log else value)


def condition_verdicts(program: Program, name: str) -> list[ConditionVerdict]:
    evidence, ruled = program.scalars[name], ruled_conditions(program, name)
    matched, ruling, a = differences(program, name), ruled.ruling, one_sided_alpha(program.spec)
    size = len(program.conditions)
    lows, highs = (end[0] for end in ruling.estimate.interval(a))
    n_live = evidence.taken - np.bincount(matched.left.condition, minlength=size)
    used = np.bincount(matched.live.condition, minlength=size)
    used += np.bincount(evidence.live.condition[np.logical_or(*evidence.bounds)], minlength=size)
    n_live, n_sim = np.minimum(n_live, used), run_counts(program, evidence)

    results = []
    for c, labels in enumerate(program.conditions.labels):
        estimate, observed = ruling.estimate.value[0, c], ruled.sums.mean[c]
        low, high = lows[c], highs[c]
        basis = "own" if ruling.own[0, c] else "model" if ruled.sums.n[c] else None
        cause = ruled.causes.get(c, "")
        outside = ruling.outside[0, c] and c not in ruled.undecidable
        if not evidence.taken[c] and not (ruled.layout.interpolate and np.isfinite(lows[c])):
            verdict, cause = Verdict.UNTESTED, ""
        else:
            verdict = verdict_of(within=ruling.within[0, c], outside=outside)
            basis = basis if evidence.taken[c] else "interpolated"
        if verdict == Verdict.INCONCLUSIVE and not cause:
            cause = Cause.NO_SCATTER if _rounding_rules(evidence, ruled, c) else Cause.TOO_LITTLE
        low_limit, high_limit = (
            shown(ruled.low[c], evidence.response),
            shown(ruled.high[c], evidence.response),
        )
        results.append(
            ConditionVerdict(
                index=c,
                factors=labels,
                n_live=int(n_live[c]),
                n_sim=int(n_sim[c]),
                n_independent=int(ruled.sums.n[c]),
                observed=shown(observed, evidence.response),
                difference=shown(estimate, evidence.response),
                low=shown(low, evidence.response),
                high=shown(high, evidence.response),
                limits=None if low_limit is None or high_limit is None else (low_limit, high_limit),
                basis=basis,
                verdict=verdict,
                cause=cause,
                reason=_reason(verdict, cause, c, ruled, (low, high)),
            )
        )
    return results


def _rounding_rules(evidence: Evidence, ruled: RuledConditions, c: int) -> bool:
    """Whether a resolution that was only inferred is what keeps the interval wide."""
    repeats = ruled.sums.n[c] > 1 and ruled.ruling.scatter[0, c] <= ruled.layout.floor[c]
    tolerance = ruled.high[c] - ruled.low[c]
    return bool(
        repeats and not evidence.response.resolution and ruled.layout.floor[c] > tolerance / 20
    )


def _reason(
    verdict: Verdict, cause: str, c: int, ruled: RuledConditions, ends: tuple[float, float]
) -> str:
    inside = bool(ruled.low[c] <= ends[0] and ends[1] <= ruled.high[c])
    ruling = ruled.ruling
    disagrees = ruling.disagrees[0, c]
    if verdict == Verdict.INCONCLUSIVE and cause == Cause.TOO_LITTLE:
        if np.isnan(ends).all():
            return "There are too few independent live results to estimate the scatter."
        if not np.isfinite(ruled.high[c]):
            return "A percent tolerance needs a mean, and nothing was run here."
        if inside and ruling.unsupported[0, c]:
            return "The fit across conditions passes, but this condition's own results do not."
        if (
            inside
            and not ruled.tested_limits[0][c] <= ends[0] <= ends[1] <= ruled.tested_limits[1][c]
        ):
            return "The interval is inside the tolerance, but a percent of a mean has an error too."
        if inside and ruling.rival_fails[0, c]:
            return "It passes under one pattern of noise, but the data allow another."
        if disagrees and (inside or ruling.p_within[0, c] > 0.5):
            return "Its own results disagree with the fit across conditions, and settle nothing."
    if verdict == Verdict.OUTSIDE and disagrees:
        return (
            "Its own results disagree with the fit across conditions, and are beyond the tolerance."
        )
    text = reason_for(verdict, cause, inside)
    if verdict != Verdict.UNTESTED and not ruled.sums.n[c] and not ruled.causes.get(c):
        return f"{text} No live result was taken here: the fit across conditions stands in."
    if ruling.own[0, c] and ruled.sums.n[c] < ENOUGH_ALONE:
        return f"{text} It scatters more than the others, so it is judged alone."
    return text
