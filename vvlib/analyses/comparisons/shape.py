"""Tests of whether the two sides have the same spread, or the same distribution."""

from __future__ import annotations

from typing import Any

from vvlib.analyses.comparisons.comparison import (
    CONTINUOUS,
    Comparison,
    Fault,
    estimating,
    on_sample,
    permuted,
)
from vvlib.analyses.comparisons.sample import Sample, unpaired
from vvlib.methods import shape


def _variance_f(sample: Sample) -> Any:
    sample = unpaired(sample)
    return shape.variance_f(
        sample.sensed, sample.live, confidence=sample.confidence, points=sample.points
    )


def _levene(sample: Sample) -> Any:
    sample = unpaired(sample).independent
    return shape.levene(sample.sensed, sample.live, points=sample.points)


METHODS = (
    Comparison(
        "variance_f",
        "F test of variances",
        CONTINUOUS,
        on_sample(_variance_f, Fault.SPREAD),
        estimating("Sim variance over live variance, if the data are normal"),
    ),
    Comparison("levene", "Levene's test", CONTINUOUS, on_sample(_levene, Fault.SPREAD)),
    Comparison("ks", "Kolmogorov–Smirnov test", CONTINUOUS, on_sample(permuted(shape.ks))),
    Comparison(
        "anderson_darling",
        "Anderson–Darling test",
        CONTINUOUS,
        on_sample(permuted(shape.anderson_darling)),
    ),
)
