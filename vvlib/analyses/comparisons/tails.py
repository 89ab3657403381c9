"""Tests of where the live results fall among their own runs."""

from __future__ import annotations

from typing import Any

import numpy as np

from vvlib._base.memo import attempt
from vvlib._base.phrases import number, percent
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import (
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
from vvlib.methods import tails
from vvlib.methods._groups import members
from vvlib.methods._shuffle import Pool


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


METHODS = (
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
