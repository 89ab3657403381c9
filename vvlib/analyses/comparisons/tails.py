"""Tests of where the live results fall among their own runs, or the simulation's intervals."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt
from vvlib._base.phrases import number, percent
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import (
    BINARY,
    CONTINUOUS,
    Comparison,
    Entry,
    Subject,
    adding,
    on_sample,
    permuted,
)
from vvlib.analyses.comparisons.joint import contour
from vvlib.analyses.comparisons.sample import Sample, with_runs
from vvlib.emulation.emulator import emulator_of
from vvlib.methods import binary, tails
from vvlib.methods._groups import codes, means, members
from vvlib.methods._shuffle import Pool
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sensor import sensor_sd


def _fisher_combined(sample: Sample) -> Entry:
    entry: dict[str, Any] = plain(permuted(tails.fisher_combined)(sample))
    if sample.extras:
        one = sample.independent
        groups = members(one.sim_point)
        beyond = [
            (one.sim[groups[p]] > y).mean() for p, y in zip(one.live_point, one.live, strict=True)
        ]
        entry["as_published"] = plain(attempt(tails.combine_tails, beyond))
    return entry


def _fisher_with_contour(subject: Subject) -> Entry:
    entry = on_sample(_fisher_combined)(subject)
    if subject.name in (subject.program.spec.contour or ()):
        return {**entry, "contour": plain(attempt(contour, subject.program))}
    return entry


def _rank_histogram(sample: Sample) -> Any:
    return permuted(tails.rank_histogram, confidence=sample.confidence)(sample)


def _describe_rank_histogram(entry: Entry) -> str:
    return (
        f"The central range of the runs holds {percent(entry['coverage'])} of live results. The "
        f"ranked probability score (CRPS) is {number(entry['crps'])}."
    )


def tail_counts(sample: Sample) -> np.ndarray:
    """The live results in each fifth, or tenth, of their runs."""
    one = with_runs(sample)
    pool = Pool.of(one.sensed, one.live, one.points)
    return np.histogram(pool.tails[: pool.n_live], 10 if pool.n_live > 50 else 5, (0, 1))[0]


def mean_score(sample: Sample) -> float:
    """Of the normal scores that the regression tests: positive if live results lie high."""
    one = with_runs(sample)
    pool = Pool.of(one.sensed, one.live, one.points)
    return float(pool.scores[: pool.n_live].mean())


TAILS_METHODS = (
    Comparison("fisher_combined", "Fisher's combined test", CONTINUOUS, _fisher_with_contour),
    Comparison(
        "uniformity", "Uniformity of tails", CONTINUOUS, on_sample(permuted(tails.uniformity))
    ),
    Comparison(
        "combination", "Combination test", CONTINUOUS, on_sample(permuted(tails.combination))
    ),
    Comparison(
        "rank_histogram",
        "Rank histogram",
        CONTINUOUS,
        on_sample(_rank_histogram),
        adding(_describe_rank_histogram),
    ),
)

_MOST_RUNS, _NEIGHBOURS = 5000, 30


def effective_runs(missed: np.ndarray, point: np.ndarray) -> float:
    """The runs' number over Pearson's dispersion: those at a point share its level of noise."""
    n, shares = means(missed.astype(float), codes(point))
    share = missed.mean()
    if len(n) in (1, len(missed)) or share in (0, 1):
        return len(missed)
    dispersion = n @ (shares - share) ** 2 / (share * (1 - share) * (len(n) - 1))
    return float(len(missed) / max(dispersion, 1))


def _outside_emulator(program: Program, name: str) -> dict[str, Any]:
    """Count the live results outside the emulator's intervals, against the runs near them."""
    evidence, rng = program.scalars[name].exact, program.rng("method", name, "emulation")
    if not evidence.varies and program.spec.simulation.randomness == "none":
        raise NotComputable("a deterministic emulator predicts no scatter to compare results with")
    emulator, live = emulator_of(program, name), differences(program, name).live
    live = live.take(np.unique(live.cluster, return_index=True)[1])
    sim = evidence.sim.take(rng.permutation(len(evidence.sim))[:_MOST_RUNS])
    theirs, ours = (emulator.coded(emulator.completed(side.points, 0)) for side in (sim, live))
    near = sim.take(np.unique(KDTree(theirs).query(ours, k=min(len(sim), _NEIGHBOURS))[1]))

    def outside(side: Side, sensor: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        mean, low, high = map(evidence.scaled, emulator.at(side.points, single=True))
        gap = evidence.scaled(side.values) - mean
        wider = special.ndtri((1 + program.spec.confidence) / 2) * sensor
        return gap < -np.hypot(mean - low, wider), gap > np.hypot(high - mean, wider)

    sensor = sensor_sd(evidence.response, evidence.scaled(live.values))
    below, above = (int(which.sum()) for which in outside(live, sensor))
    # The emulator's noise is coarse, and may be too low where the live results lie. All
    # its intervals share that error, so the count is beta-binomial.
    missed = np.logical_or(*outside(near, 0.0))
    share = max(1 - program.spec.confidence, (int(missed.sum()) + 0.5) / (len(near) + 1))
    m = effective_runs(missed, near.point)
    chances = tails.beta_binomial(len(live), share * m, (1 - share) * m)
    return {
        "statistic": below + above,
        "p_value": float(min(1, chances[below + above :].sum())),
        "expected": share * len(live),
        "below": below,
        "above": above,
        "note": "The intervals are the emulator's, so the p-value is approximate.",
    }


def _outside_runs(sample: Sample) -> Any:
    one = with_runs(sample)
    test = binary.emulation if sample.response.yes_no else tails.emulation
    return test(one.sensed, one.live, confidence=sample.confidence, points=one.points)


def _run(subject: Subject) -> Entry:
    program, name = subject.program, subject.name
    if name in program.continuous and differences(program, name).n_emulated:
        return _outside_emulator(program, name)
    return on_sample(_outside_runs)(subject)


def _describe(entry: Entry) -> str:
    expected = number(entry["expected"], digits=2)
    return (
        f"Live results outside their prediction intervals: {entry['statistic']}, where {expected} "
        "are expected."
    )


PREDICTION_METHODS = (
    Comparison(
        "emulation", "Emulation and prediction", CONTINUOUS | BINARY, _run, adding(_describe)
    ),
)
