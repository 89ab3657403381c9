"""Tests of the two sides as samples: centre, spread, distribution, pairs and yes/no results."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib._base.phrases import number, span
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import (
    BINARY,
    CONTINUOUS,
    PROBABILITY,
    Comparison,
    Entry,
    Fault,
    Subject,
    adding,
    describe_test,
    estimating,
    on_sample,
    permuted,
)
from vvlib.analyses.comparisons.sample import Sample, pairs, unpaired, with_runs
from vvlib.methods import binary, centre, paired, probabilities, shape
from vvlib.methods._groups import members, moments
from vvlib.verdict.matched.sensor import on_scale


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
CENTRE_METHODS = (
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


def _variance_f(sample: Sample) -> Any:
    sample = unpaired(sample)
    return shape.variance_f(
        sample.sensed, sample.live, confidence=sample.confidence, points=sample.points
    )


def _levene(sample: Sample) -> Any:
    sample = unpaired(sample).independent
    return shape.levene(sample.sensed, sample.live, points=sample.points)


SHAPE_METHODS = (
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


def _paired_regression(sample: Sample) -> Any:
    return paired.paired_regression(*pairs(sample), confidence=sample.confidence)


def _describe_slope(entry: Entry) -> str:
    return f"Slope {span(entry['slope']['low'], entry['slope']['high'])}."


def _bias_factor(sample: Sample) -> Entry:
    if not sample.one_prediction:
        pairs(sample)
    sim, live = (np.exp(v) if sample.response.log else v for v in (sample.predicted, sample.live))
    sd = on_scale(sample.response.measurement_sd, np.where(live > 0, live, 1), log=True).mean()
    factor = paired.bias_factor(sim, live, measurement_sd=float(sd))
    return {
        "statistic": factor.unweighted.bias_factor,
        "measurement_sd": float(sd),
        **plain(factor),
    }


def _describe_bias_factor(entry: Entry) -> str:
    forms = {"unweighted": "Unweighted", "nist_weighted": "With NIST's bin weights"}
    figures = " ".join(
        f"{label}: {entry[key]['bias_factor']:.3f}, scatter {entry[key]['scatter']:.3f}."
        for key, label in forms.items()
    )
    return f"{figures} It counts every row and grows with the scatter, unlike the mean error."


PAIRED_METHODS = (
    Comparison(
        "paired_regression",
        "Live on predicted",
        CONTINUOUS,
        on_sample(_paired_regression),
        adding(_describe_slope),
    ),
    Comparison(
        "bias_factor",
        "Bias factor",
        CONTINUOUS,
        on_sample(_bias_factor, None),
        adding(_describe_bias_factor),
    ),
)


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


OUTCOMES_METHODS = (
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
