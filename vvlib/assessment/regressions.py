"""How the tests that use the factors are applied to a response's sample."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vvlib.assessment.memo import attempt
from vvlib.assessment.needs import pairs, unpaired, with_runs
from vvlib.assessment.plain import plain
from vvlib.assessment.sample import Sample
from vvlib.errors import NotComputable
from vvlib.methods import factors
from vvlib.methods._linear import least_squares


def _fitting(s: Sample, n: int) -> dict[str, np.ndarray]:
    """The factors, in their order, for as long as they leave two degrees of freedom."""
    kept, used = {}, 1
    for name, columns in s.terms[1].items():
        if used + columns.shape[1] <= n - 2:
            kept[name], used = columns, used + columns.shape[1]
    return kept


def _for_regression(s: Sample) -> Sample:
    if s.one_prediction:
        pairs(s)
    s = s.pairs
    return s.thinned() if s.clustered and (not s.one_prediction or _mixed(s)) else s


def matched_regression(s: Sample) -> dict[str, Any]:
    s = _for_regression(s)
    predicted, live, rows = s.units
    terms = {name: x[rows] for name, x in _fitting(s, len(rows)).items()}
    runs = np.inf if s.one_prediction else s.runs[rows]
    found: dict[str, Any] = plain(
        factors.matched_regression(predicted - live, terms, point=s.live_point[rows], runs=runs)
    )
    if s.extras:
        fit = least_squares(
            np.column_stack([np.ones(len(rows)), *terms.values()]), predicted - live
        )
        exact = (sd := fit.residuals.std()) <= 1e-12 * np.abs(predicted - live).max()
        z = np.zeros(len(rows)) if exact else fit.residuals / sd
        checks = {"sd": fit.sd, "skewness": (z**3).mean(), "lag": z[1:] @ z[:-1] / len(z)}
        found["residuals"] = plain(checks | {"largest": np.abs(z).max()})
        found["left_out"] = [name for name in s.terms[1] if name not in terms]
    return found


def _mixed(s: Sample) -> bool:
    """Whether a cluster spans several factor settings, so that its mean has none."""
    rows = np.column_stack([s.cluster, np.nan_to_num(s.live_at)])
    return len(np.unique(rows, axis=0)) > len(np.unique(s.cluster))


def _regression_of_pairs(s: Sample) -> dict[str, Any]:
    symmetric, s = s.own_random_run, _for_regression(s)
    predicted, live, rows = s.units
    found: dict[str, Any] = plain(
        factors.regression_of_pairs(
            predicted,
            live,
            {name: x[rows] for name, x in _fitting(s, len(rows)).items()},
            rng=s.rng,
            symmetric=symmetric,
            logs=s.response.log,
            resamples=min(5_000_000 // len(rows), s.resamples),
        )
    )
    if s.extras:
        fit = matched_regression(s)
        found["as_published"] = {key: fit[key] for key in ("statistic", "p_value")}
        found |= {key: fit[key] for key in ("residuals", "left_out")}
    return found


def regression(s: Sample) -> dict[str, Any]:
    if s.one_prediction:
        return _regression_of_pairs(s)
    one = s.independent
    terms = _fitting(one, len(one.live))
    found: dict[str, Any] = plain(
        factors.regression(
            one.sensed, one.live, terms, rng=s.rng, points=one.points, resamples=s.resamples
        )
    )
    if s.extras:
        found["as_published"] = plain(
            attempt(factors.pooled_regression, one.sim, one.live, *one.terms)
        )
        with suppress(NotComputable):
            found |= {key: matched_regression(s)[key] for key in ("residuals", "left_out")}
    return found


def bootstrap_regression(s: Sample) -> dict[str, Any]:
    one, a = with_runs(s), (1 - s.confidence) / 2
    tested = regression(replace(s, extras=False))
    terms = _fitting(one, len(one.live))
    drawn = factors.bootstrap_regression(
        one.sim, one.live, terms, rng=s.rng, points=one.points, resamples=2000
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


def two_model(s: Sample) -> Any:
    s = unpaired(s).independent
    return factors.two_model(s.sim, s.live, *s.terms)


def anova(s: Sample) -> Any:
    if s.paired:
        s = s.independent if _mixed(s) else s
        predicted, live, rows = s.units
        return factors.anova(predicted - live, {(n,): x[rows] for n, x in s.terms[1].items()})
    s = s.independent
    terms = factors.with_source(*s.terms, len(s.sim), len(s.live))
    found = factors.anova(np.r_[s.sim, s.live], terms)
    source = factors.pooled_regression(s.sim, s.live, *s.terms)
    return replace(found, statistic=source.statistic, p_value=source.p_value)
