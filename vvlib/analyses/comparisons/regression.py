"""Tests of whether the difference depends on the factors."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import CONTINUOUS, Comparison, adding, on_sample
from vvlib.analyses.comparisons.sample import Sample, pairs, unpaired, with_runs
from vvlib.methods import factors
from vvlib.methods._linear import least_squares


def _fitting(sample: Sample, n: int) -> dict[str, np.ndarray]:
    """The factors, in their order, for as long as they leave two degrees of freedom."""
    kept, used = {}, 1
    for name, columns in sample.terms[1].items():
        if used + columns.shape[1] <= n - 2:
            kept[name], used = columns, used + columns.shape[1]
    return kept


def independent_differences(sample: Sample) -> Sample:
    """The sample whose `units` a regression of the differences is fitted to."""
    if sample.one_prediction:
        pairs(sample)
    sample = sample.pairs
    return (
        sample.thinned()
        if sample.clustered and (not sample.one_prediction or _mixed(sample))
        else sample
    )


def _matched_regression(sample: Sample) -> dict[str, Any]:
    sample = independent_differences(sample)
    predicted, live, rows = sample.units
    terms = {name: x[rows] for name, x in _fitting(sample, len(rows)).items()}
    runs = np.inf if sample.one_prediction else sample.runs[rows]
    entry: dict[str, Any] = plain(
        factors.matched_regression(
            predicted - live, terms, point=sample.live_point[rows], runs=runs
        )
    )
    if sample.extras:
        fit = least_squares(
            np.column_stack([np.ones(len(rows)), *terms.values()]), predicted - live
        )
        exact = (sd := fit.residuals.std()) <= 1e-12 * np.abs(predicted - live).max()
        z = np.zeros(len(rows)) if exact else fit.residuals / sd
        checks = {"sd": fit.sd, "skewness": (z**3).mean(), "lag": z[1:] @ z[:-1] / len(z)}
        entry["residuals"] = plain(checks | {"largest": np.abs(z).max()})
        entry["left_out"] = [name for name in sample.terms[1] if name not in terms]
    return entry


def _mixed(sample: Sample) -> bool:
    """Whether a cluster spans several factor settings, so that its mean has none."""
    rows = np.column_stack([sample.cluster, np.nan_to_num(sample.live_at)])
    return len(np.unique(rows, axis=0)) > len(np.unique(sample.cluster))


def _regression_of_pairs(sample: Sample) -> dict[str, Any]:
    symmetric, sample = sample.own_random_run, independent_differences(sample)
    predicted, live, rows = sample.units
    entry: dict[str, Any] = plain(
        factors.regression_of_pairs(
            predicted,
            live,
            {name: x[rows] for name, x in _fitting(sample, len(rows)).items()},
            rng=sample.rng,
            symmetric=symmetric,
            logs=sample.response.log,
            resamples=min(5_000_000 // len(rows), sample.resamples),
        )
    )
    if sample.extras:
        fit = _matched_regression(sample)
        entry["as_published"] = {key: fit[key] for key in ("statistic", "p_value")}
        entry |= {key: fit[key] for key in ("residuals", "left_out")}
    return entry


def _regression(sample: Sample) -> dict[str, Any]:
    if sample.one_prediction:
        return _regression_of_pairs(sample)
    one = sample.independent
    terms = _fitting(one, len(one.live))
    if terms and not sample.by_term:
        terms = {"every factor": np.hstack(list(terms.values()))}
    entry: dict[str, Any] = plain(
        factors.regression(
            one.sensed,
            one.live,
            terms,
            rng=sample.rng,
            points=one.points,
            resamples=sample.resamples,
        )
    )
    if sample.extras:
        entry["as_published"] = plain(
            attempt(factors.pooled_regression, one.sim, one.live, *one.terms)
        )
        with suppress(NotComputable):
            entry |= {key: _matched_regression(sample)[key] for key in ("residuals", "left_out")}
    return entry


def _bootstrap_regression(sample: Sample) -> dict[str, Any]:
    one, a = with_runs(sample), (1 - sample.confidence) / 2
    tested = _regression(replace(sample, extras=False))
    terms = _fitting(one, len(one.live))
    drawn = factors.bootstrap_regression(
        one.sim, one.live, terms, rng=sample.rng, points=one.points, resamples=2000
    )
    low, middle, high = np.quantile(drawn.coefficients, [a, 0.5, 1 - a], axis=0)
    p = np.median(drawn.p_values, axis=0)
    shown = {
        name: {"coefficient": middle[j], "low": low[j], "high": high[j], "median_p": p[j]}
        for j, name in enumerate(drawn.names)
    }
    return {
        "statistic": tested["statistic"],
        "p_value": tested["p_value"],
        "as_published": plain(shown),
    }


def _two_model(sample: Sample) -> Any:
    sample = unpaired(sample).independent
    return factors.two_model(sample.sim, sample.live, *sample.terms)


def _anova(sample: Sample) -> Any:
    if sample.paired:
        sample = sample.independent if _mixed(sample) else sample
        predicted, live, rows = sample.units
        return factors.anova(predicted - live, {(n,): x[rows] for n, x in sample.terms[1].items()})
    sample = sample.independent
    terms = factors.with_source(*sample.terms, len(sample.sim), len(sample.live))
    table = factors.anova(np.r_[sample.sim, sample.live], terms)
    source = factors.pooled_regression(sample.sim, sample.live, *sample.terms)
    return replace(table, statistic=source.statistic, p_value=source.p_value)


REGRESSION_METHODS = (
    Comparison("regression", "Regression", CONTINUOUS, on_sample(_regression)),
    Comparison(
        "matched_regression",
        "Regression of differences",
        CONTINUOUS,
        on_sample(_matched_regression),
    ),
    Comparison(
        "bootstrap_regression",
        "Bootstrap regression",
        CONTINUOUS,
        on_sample(_bootstrap_regression, None),
    ),
    Comparison("two_model", "Two-model test", CONTINUOUS, on_sample(_two_model)),
    Comparison(
        "anova",
        "Analysis of variance",
        CONTINUOUS,
        on_sample(_anova, None),
        adding(lambda _: "As published: it assumes normal data with equal variances."),
    ),
)
