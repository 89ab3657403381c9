"""Each comparison method's id, and how it is applied to a response's sample."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from vvlib.assessment import regressions
from vvlib.assessment.criteria import on_scale
from vvlib.assessment.memo import attempt
from vvlib.assessment.needs import pairs, unpaired, with_runs
from vvlib.assessment.plain import plain
from vvlib.assessment.sample import Sample
from vvlib.errors import NotComputable
from vvlib.methods import binary, centre, paired, probabilities, sequential, shape, tails
from vvlib.methods._groups import members
from vvlib.methods._shuffle import Pool

Entry = dict[str, Any]


@dataclass(frozen=True)
class Method:
    apply: Callable[[Sample], Any]
    finds: str | None = "shift"
    """The fault whose chance of being found is its power: a shift, a wrong spread, or neither."""


def _permuted(test: Callable[..., Any], **options: Any) -> Callable[[Sample], Any]:
    def apply(s: Sample) -> Any:
        one = with_runs(s)
        return test(
            one.sensed, one.live, rng=s.rng, points=one.points, resamples=s.resamples, **options
        )

    return apply


def _t(s: Sample) -> Any:
    s = unpaired(s)
    return centre.t(s.sim, s.live, confidence=s.confidence)


def _skewed_t(s: Sample) -> Any:
    return centre.skewed_t(*pairs(s), confidence=s.confidence, logs=s.response.log)


def _rank(s: Sample) -> Any:
    return centre.signed_rank(*pairs(s)) if s.single else _permuted(centre.rank)(s)


def _permutation(s: Sample) -> Any:
    if not s.single:
        return _permuted(centre.permutation)(s)
    return centre.paired_permutation(*pairs(s.independent), rng=s.rng, resamples=s.resamples)


def _single_value(s: Sample) -> Any:
    s = with_runs(s)
    if np.bincount(s.live_point).max() > 1 or len(s.live) > 50:
        raise NotComputable("it is for a few points, each with one live figure")
    groups = members(s.sim_point)
    found = [
        centre.single_value(s.sensed[groups[p]], y, confidence=s.confidence)
        for p, y in zip(s.live_point, s.live, strict=True)
    ]
    worst = min(found, key=lambda one: one.p_value)
    return replace(worst, p_value=1 - (1 - worst.p_value) ** len(found))


def _variance_f(s: Sample) -> Any:
    s = unpaired(s)
    return shape.variance_f(s.sensed, s.live, confidence=s.confidence, points=s.points)


def _levene(s: Sample) -> Any:
    s = unpaired(s).independent
    return shape.levene(s.sensed, s.live, points=s.points)


def _fisher_combined(s: Sample) -> Entry:
    found: Entry = plain(_permuted(tails.fisher_combined)(s))
    if s.extras:
        one = s.independent
        groups = members(one.sim_point)
        beyond = [
            (one.sim[groups[p]] > y).mean() for p, y in zip(one.live_point, one.live, strict=True)
        ]
        found["as_published"] = plain(attempt(tails.combine_tails, beyond))
    return found


def _rank_histogram(s: Sample) -> Any:
    return _permuted(tails.rank_histogram, confidence=s.confidence)(s)


def _emulation(s: Sample) -> Any:
    one = with_runs(s)
    test = binary.emulation if s.response.yes_no else tails.emulation
    return test(one.sensed, one.live, confidence=s.confidence, points=one.points)


def _paired_regression(s: Sample) -> Any:
    return paired.paired_regression(*pairs(s), confidence=s.confidence)


def _bias_factor(s: Sample) -> Entry:
    if not s.one_prediction:
        pairs(s)
    sim, live = (np.exp(v) if s.response.log else v for v in (s.predicted, s.live))
    sd = on_scale(s.response.measurement_sd, np.where(live > 0, live, 1), log=True).mean()
    found = paired.bias_factor(sim, live, measurement_sd=float(sd))
    return {"statistic": found.unweighted.bias_factor, "measurement_sd": float(sd), **plain(found)}


def _fisher_exact(s: Sample) -> Any:
    s = unpaired(s)
    return binary.fisher_exact(s.sim, s.live, confidence=s.confidence)


def _chi_square(s: Sample) -> Any:
    s = unpaired(s)
    return binary.chi_square(s.sim, s.live)


def _binary_permutation(s: Sample) -> Any:
    s = s.independent if s.clustered or len(s.live) > 20_000 else s
    if s.single and not s.shares_a_run:
        each = np.arange(len(s.live))
        return binary.permutation(s.predicted, s.live, points=(each, each))
    return binary.permutation(s.sim, s.live, points=s.points)


def _logistic(s: Sample) -> Entry:
    s = unpaired(s).independent
    if not s.extras:
        return dict(plain(binary.logistic(s.sim, s.live, *s.terms)))
    groups, p_values = members(s.sim_point), []
    for _ in range(25):
        drawn = np.array([s.rng.choice(groups[p]) for p in s.live_point])
        with suppress(NotComputable):
            p_values.append(binary.logistic(s.sim[drawn], s.live, s.terms[1], s.terms[1]).p_value)
    matched = {"median_p": np.median(p_values)} if p_values else {"reason": "no outcome varies"}
    return dict(plain(binary.logistic(s.sim, s.live, *s.terms)), matched_size=plain(matched))


def _calibration(s: Sample) -> Entry:
    resamples = int(np.clip(1_000_000 // len(s.live), 30, 400)) if s.extras else 0
    cluster = s.cluster if s.clustered else None
    found: Entry = plain(
        probabilities.calibration(
            s.predicted,
            s.live,
            rng=s.rng,
            confidence=s.confidence,
            cluster=cluster,
            resamples=resamples,
        )
    )
    return {**found.pop("indices"), **found}


def _wald(s: Sample) -> Entry:
    """One test for each direction: a perfect simulation, against one off by its tolerance."""
    a = (1 - s.confidence) / 2
    predicted, live, rows = (s.independent if s.response.yes_no and s.clustered else s).units
    ends = {"too low": float(s.limits[0].max()), "too high": float(s.limits[1].min())}
    tests, stated = {}, s.response.scatter
    for side, limit in ends.items():
        if s.response.yes_no:
            null = np.clip(predicted, 0.005, 0.995)
            other = np.clip(null - limit, 0.001, 0.999)
            if limit:
                tests[side] = sequential.wald_probability(
                    live, null=null, alternative=other, alpha=a, beta=a
                )
            continue
        variance = (s.sim_variance * (1 + 1 / s.runs)).mean()
        if stated:
            variance = (
                on_scale(stated, np.exp(live) if s.response.log else live, log=s.response.log) ** 2
            ).mean()
        if not variance > 0:
            raise NotComputable("it needs a known scatter: several runs a point, or `scatter`")
        if limit:
            sd = math.sqrt(variance)
            tests[side] = sequential.wald_mean(
                predicted - live, null=0, alternative=limit, sd=sd, alpha=a, beta=a
            )
    if not tests:
        raise NotComputable("the tolerance has no width")
    decisions = {test.decision for test in tests.values()}
    decision = (
        "stop: it is off"
        if "reject" in decisions
        else "test on"
        if "test on" in decisions
        else "stop: it agrees"
    )
    sides = {side: plain(replace(test, path=test.path[:200])) for side, test in tests.items()}
    return {"decision": decision, "results": len(rows), "sides": sides}


def _stein(s: Sample) -> Any:
    predicted, live, _ = s.units
    half = float((s.limits[1] - s.limits[0]).min()) / 4
    if not half > 0:
        raise NotComputable("the tolerance has no width")
    first = max(2, min(len(live), 10))
    found = sequential.stein(
        predicted - live, first=first, half_width=half, confidence=s.confidence
    )
    return {**plain(found), "half_width": half}


def _inverse_binomial(s: Sample) -> Entry:
    """Count the rarer outcome, until its rate is known to about the tolerance."""
    s = s.independent if s.clustered else s
    rare = float(s.predicted.mean() < 0.5)
    rate = max(float(np.abs(1 - rare - s.predicted).mean()), 0.01)
    z = special.ndtri((1 + s.confidence) / 2)
    events = max(2, math.ceil((z * rate / max(s.limits[1].min(), 0.01)) ** 2 * (1 - rate)))
    found = sequential.inverse_binomial(s.live == rare, events=events, confidence=s.confidence)
    return {**plain(found), "counting": "yes" if rare else "no", "needed": events}


def tail_counts(s: Sample) -> np.ndarray:
    """The live results in each fifth of their runs."""
    one = with_runs(s)
    pool = Pool.of(one.sensed, one.live, one.points)
    return np.histogram(pool.tails[: pool.n_live], 10 if pool.n_live > 50 else 5, (0, 1))[0]


_SEQUENTIAL = {"wald": Method(_wald, None), "inverse_binomial": Method(_inverse_binomial, None)}
CATALOGUE = {
    "continuous": {
        "t": Method(_t),
        "paired_t": Method(lambda s: centre.paired_t(*pairs(s), confidence=s.confidence)),
        "skewed_t": Method(_skewed_t),
        "rank": Method(_rank),
        "permutation": Method(_permutation),
        "empirical_median": Method(_permuted(centre.empirical_median)),
        "empirical_quartile": Method(_permuted(centre.empirical_quartile)),
        "single_value": Method(_single_value),
        "variance_f": Method(_variance_f, "spread"),
        "levene": Method(_levene, "spread"),
        "ks": Method(_permuted(shape.ks)),
        "anderson_darling": Method(_permuted(shape.anderson_darling)),
        "fisher_combined": Method(_fisher_combined),
        "uniformity": Method(_permuted(tails.uniformity)),
        "combination": Method(_permuted(tails.combination)),
        "rank_histogram": Method(_rank_histogram),
        "regression": Method(regressions.regression),
        "matched_regression": Method(regressions.matched_regression),
        "bootstrap_regression": Method(regressions.bootstrap_regression, None),
        "two_model": Method(regressions.two_model),
        "anova": Method(regressions.anova, None),
        "emulation": Method(_emulation),
        "paired_regression": Method(_paired_regression),
        "bias_factor": Method(_bias_factor, None),
        "wald": _SEQUENTIAL["wald"],
        "stein": Method(_stein, None),
    },
    "binary": {
        "fisher_exact": Method(_fisher_exact),
        "chi_square": Method(_chi_square),
        "permutation": Method(_binary_permutation),
        "logistic": Method(_logistic),
        "emulation": Method(_emulation),
        **_SEQUENTIAL,
    },
    "probability": {"calibration": Method(_calibration), **_SEQUENTIAL},
}
