"""The estimates of a continuous response's mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.memo import memo
from vvlib.methods._groups import means
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.verdict.causes import JUDGED_ALONE, Cause
from vvlib.verdict.equivalence import Margin
from vvlib.verdict.estimators.means import PooledMeans, Summary, mean_estimates, pooled_means
from vvlib.verdict.estimators.pooling import Layout, Sums
from vvlib.verdict.kinds.cells import estimated
from vvlib.verdict.kinds.continuous.layout import layout_of, summarise
from vvlib.verdict.matched.criteria import (
    margin_about,
    one_sided_alpha,
    tolerance_limits,
)
from vvlib.verdict.matched.differences import differences, run_counts, unmatched_causes
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.weights import weighted_means
from vvlib.verdict.rows import Estimated

_SURER = 4
"""With this many runs for each live result, the sim mean is much the better known."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionMeans:
    """On the scale of the analysis."""

    summary: Summary
    layout: Layout
    pooled: PooledMeans
    margin: Margin
    low: Floats
    high: Floats
    """The margin's limits with any percent taken of the smaller mean, as if both were known."""
    bars: dict[int, str]
    """Why a condition cannot be within."""
    unknown: Mask
    """The conditions that cannot be outside either."""

    @property
    def sums(self) -> Sums:
        return self.summary.sums[0]

    @property
    def scatter(self) -> Floats:
        return np.asarray(self.pooled.scatter[0])


@memo
def condition_means(program: Program, name: str) -> ConditionMeans:
    evidence, matched = program.scalars[name], differences(program, name)
    summary = summarise(program, name)
    n, squares = summary.sums.n[0], summary.sums.squares[0]
    layout, unknown_errors = layout_of(program, name)
    live_mean, sim_mean = _means(program, name)
    low, high = tolerance_limits(program, name, np.fmin(np.abs(live_mean), np.abs(sim_mean)))
    few_runs = (run_counts(program, evidence) < _SURER * n) & (not evidence.deterministic)

    near_zero = _near_zero(evidence, live_mean, sim_mean, n, squares)
    bars: dict[int, str] = dict.fromkeys(near_zero, Cause.NEAR_ZERO)
    bars |= unknown_errors
    unknown = [c for c, cause in bars.items() if cause != Cause.CONFOUNDED]
    if _one_reading(evidence):
        bars = dict.fromkeys(np.flatnonzero(n).tolist(), Cause.NO_SCATTER) | bars
    bars |= unmatched_causes(matched)
    bars |= {c: why[0] for c, why in evidence.account.blocked.items()}
    sim_censored, live_censored = evidence.censored_pairs
    bars |= dict.fromkeys(evidence.live.condition[live_censored].tolist(), Cause.LIVE_CENSORED)
    bars |= dict.fromkeys(evidence.live.condition[sim_censored].tolist(), Cause.SIM_CENSORED)
    return ConditionMeans(
        summary=summary,
        layout=layout,
        pooled=pooled_means(summary, layout, one_sided_alpha(program.spec)),
        margin=margin_about(program, name, sim_mean, live_mean, few_runs),
        low=low,
        high=high,
        bars=bars,
        unknown=np.isin(np.arange(len(n)), unknown),
    )


def estimated_means(program: Program, name: str) -> Estimated:
    evidence, matched = program.scalars[name], differences(program, name)
    own, size = condition_means(program, name), len(program.conditions)
    alpha = one_sided_alpha(program.spec)
    estimates = mean_estimates(own.pooled, own.summary, own.layout, own.margin, alpha)
    n_live = evidence.taken - np.bincount(matched.left.condition, minlength=size)
    used = np.bincount(matched.live.condition, minlength=size)
    used += np.bincount(
        evidence.live.condition[np.logical_or(*evidence.censored_pairs)], minlength=size
    )
    rounded = _rounding_rules(evidence, own)
    return estimated(
        program,
        name,
        [estimate.unknown_in(own.unknown) for estimate in estimates],
        n_live=np.minimum(n_live, used),
        n_independent=np.round(own.sums.n),
        bars=own.bars,
        details=lambda c: {
            "cause": Cause.NO_SCATTER if rounded[c] else Cause.TOO_LITTLE,
            "note": JUDGED_ALONE if own.pooled.noisy[0, c] else "",
        },
    )


def _one_reading(evidence: Evidence) -> bool:
    values = evidence.all_live.values
    return not evidence.response.resolution and len(values) > 1 and np.ptp(values) == 0


def _means(program: Program, name: str) -> tuple[Floats, Floats]:
    evidence, matched = program.scalars[name], differences(program, name)
    size, live, sim = len(program.conditions), matched.live, evidence.sim
    weights = sampling_of(program, name).weights
    live_mean = weighted_means(evidence.scaled(live.values), weights, live.condition, size)
    sim_mean = weighted_means(matched.predicted, weights, live.condition, size)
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


def _rounding_rules(evidence: Evidence, own: ConditionMeans) -> Mask:
    """Where a resolution that was only inferred is what keeps the interval wide."""
    repeats = (own.sums.n > 1) & (own.scatter <= own.layout.floor)
    coarse = own.layout.floor > (own.high - own.low) / 20
    return repeats & coarse & (not evidence.response.resolution)
