"""Tests of yes/no results, against simulated outcomes or predicted chances."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import (
    BINARY,
    PROBABILITY,
    Comparison,
    Entry,
    Subject,
    adding,
    estimating,
    on_sample,
)
from vvlib.analyses.comparisons.sample import Sample, unpaired
from vvlib.methods import binary, probabilities
from vvlib.methods._groups import members, moments


def _fisher_exact(sample: Sample) -> Any:
    sample = unpaired(sample)
    return binary.fisher_exact(sample.sim, sample.live, confidence=sample.confidence)


def _chi_square(sample: Sample) -> Any:
    sample = unpaired(sample)
    return binary.chi_square(sample.sim, sample.live)


def _logistic(sample: Sample) -> Entry:
    sample = unpaired(sample).independent
    if not sample.extras:
        test = binary.logistic if sample.by_term else binary.logistic_source
        return dict(plain(test(sample.sim, sample.live, *sample.terms)))
    groups, p_values = members(sample.sim_point), []
    for _ in range(25):
        drawn = np.array([sample.rng.choice(groups[p]) for p in sample.live_point])
        with suppress(NotComputable):
            p_values.append(
                binary.logistic_source(
                    sample.sim[drawn], sample.live, sample.terms[1], sample.terms[1]
                ).p_value
            )
    matched = {"median_p": np.median(p_values)} if p_values else {"reason": "no outcome varies"}
    return dict(
        plain(binary.logistic(sample.sim, sample.live, *sample.terms)), matched_size=plain(matched)
    )


def _calibration(sample: Sample) -> Entry:
    resamples = int(np.clip(1_000_000 // len(sample.live), 30, 400)) if sample.extras else 0
    cluster = sample.cluster if sample.clustered else None
    entry: dict[str, Any] = plain(
        probabilities.calibration(
            sample.predicted,
            sample.live,
            rng=sample.rng,
            confidence=sample.confidence,
            cluster=cluster,
            resamples=resamples,
        )
    )
    return {**entry.pop("indices"), **entry}


def _calibration_by_condition(subject: Subject) -> Entry:
    sample, labels = subject.sample(), subject.program.conditions.labels
    n, brier, _ = moments((sample.predicted - sample.live) ** 2, sample.condition)
    by_condition = [
        {"factors": labels[c], "n": int(n[c]), "brier": float(brier[c])} for c in np.flatnonzero(n)
    ]
    return {**on_sample(_calibration)(subject), "by_condition": by_condition}


METHODS = (
    Comparison(
        "fisher_exact",
        "Fisher's exact test",
        BINARY,
        on_sample(_fisher_exact),
        estimating("Odds ratio"),
    ),
    Comparison("chi_square", "Chi-square test", BINARY, on_sample(_chi_square)),
    Comparison("logistic", "Firth's logistic regression", BINARY, on_sample(_logistic)),
    Comparison(
        "calibration",
        "Calibration",
        PROBABILITY,
        _calibration_by_condition,
        adding(lambda _: "The statistic is Spiegelhalter's z."),
    ),
)
