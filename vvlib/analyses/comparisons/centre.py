"""Tests of whether the two sides have the same centre."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib._base.phrases import number
from vvlib.analyses.comparisons.comparison import (
    BINARY,
    CONTINUOUS,
    Comparison,
    Entry,
    describe_test,
    estimating,
    on_sample,
    permuted,
)
from vvlib.analyses.comparisons.sample import Sample, pairs, unpaired, with_runs
from vvlib.methods import binary, centre
from vvlib.methods._groups import members


def _t(sample: Sample) -> Any:
    sample = unpaired(sample)
    return centre.t(sample.sim, sample.live, confidence=sample.confidence)


def _skewed_t(sample: Sample) -> Any:
    return centre.skewed_t(*pairs(sample), confidence=sample.confidence, logs=sample.response.log)


def _paired_t(sample: Sample) -> Any:
    return centre.paired_t(*pairs(sample), confidence=sample.confidence)


def _describe_skewed_t(entry: Entry) -> str:
    allowance = (
        f"It allows for a skewness of up to {number(entry['skewness'], digits=2)} in the direction "
        "that would give a false alarm."
    )
    return f"{allowance} {describe_test(entry, 'The plain test')}"


def _rank(sample: Sample) -> Any:
    return centre.signed_rank(*pairs(sample)) if sample.single else permuted(centre.rank)(sample)


def _permutation(sample: Sample) -> Any:
    if sample.response.yes_no:
        return _binary_permutation(sample)
    if not sample.single:
        return permuted(centre.permutation)(sample)
    return centre.paired_permutation(
        *pairs(sample.independent), rng=sample.rng, resamples=sample.resamples
    )


def _binary_permutation(sample: Sample) -> Any:
    sample = sample.independent if sample.clustered or len(sample.live) > 20_000 else sample
    if sample.single and not sample.shares_a_run:
        each = np.arange(len(sample.live))
        return binary.permutation(sample.predicted, sample.live, points=(each, each))
    return binary.permutation(sample.sim, sample.live, points=sample.points)


def _single_value(sample: Sample) -> Any:
    sample = with_runs(sample)
    if np.bincount(sample.live_point).max() > 1 or len(sample.live) > 50:
        raise NotComputable("it is for a few points, each with one live figure")
    groups = members(sample.sim_point)
    tests = [
        centre.single_value(sample.sensed[groups[p]], y, confidence=sample.confidence)
        for p, y in zip(sample.live_point, sample.live, strict=True)
    ]
    worst = min(tests, key=lambda one: one.p_value)
    return replace(worst, p_value=1 - (1 - worst.p_value) ** len(tests))


_MEAN = estimating("Mean of sim − live")
METHODS = (
    Comparison("t", "Welch's t test, pooled", CONTINUOUS, on_sample(_t), _MEAN),
    Comparison("paired_t", "Paired t test", CONTINUOUS, on_sample(_paired_t), _MEAN),
    Comparison(
        "skewed_t",
        "Paired t test allowing for skew",
        CONTINUOUS,
        on_sample(_skewed_t),
        _describe_skewed_t,
    ),
    Comparison("rank", "Wilcoxon's rank test", CONTINUOUS, on_sample(_rank)),
    Comparison("permutation", "Permutation test", CONTINUOUS | BINARY, on_sample(_permutation)),
    Comparison(
        "empirical_median",
        "Empirical median test",
        CONTINUOUS,
        on_sample(permuted(centre.empirical_median)),
    ),
    Comparison(
        "empirical_quartile",
        "Empirical quartile test",
        CONTINUOUS,
        on_sample(permuted(centre.empirical_quartile)),
    ),
    Comparison("single_value", "One value against its runs", CONTINUOUS, on_sample(_single_value)),
)
