"""Methods that read the results in their order, and stop when they are enough."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, number
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import (
    BINARY,
    CONTINUOUS,
    PROBABILITY,
    Comparison,
    Entry,
    adding,
    on_sample,
)
from vvlib.analyses.comparisons.sample import Sample
from vvlib.methods import sequential
from vvlib.verdict.matched.sensor import on_scale


def _of_a_mean(sample: Sample) -> None:
    if judged := sample.response.statistic_words:
        raise NotComputable(f"it settles the average error, and the tolerance is for the {judged}")


def _wald(sample: Sample) -> Entry:
    """One test for each direction: a perfect simulation, against one off by its tolerance."""
    _of_a_mean(sample)
    a = (1 - sample.confidence) / 2
    predicted, live, rows = (
        sample.independent if sample.response.yes_no and sample.clustered else sample
    ).units
    ends = {"too low": float(sample.limits[0].max()), "too high": float(sample.limits[1].min())}
    tests, stated = {}, sample.response.scatter
    for side, limit in ends.items():
        if sample.response.yes_no:
            null = np.clip(predicted, 0.005, 0.995)
            other = np.clip(null - limit, 0.001, 0.999)
            if limit:
                tests[side] = sequential.wald_probability(
                    live, null=null, alternative=other, alpha=a, beta=a
                )
            continue
        variance = (sample.sim_variance * (1 + 1 / sample.runs)).mean()
        if stated:
            variance = (
                on_scale(
                    stated, np.exp(live) if sample.response.log else live, log=sample.response.log
                )
                ** 2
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


def _describe_wald(entry: Entry) -> str:
    expected = max(test["expected_if_null"] for test in entry["sides"].values())
    return f"A perfect simulation needs about {count(math.ceil(expected), 'result')}."


def _stein(sample: Sample) -> Any:
    _of_a_mean(sample)
    predicted, live, _ = sample.units
    half = float((sample.limits[1] - sample.limits[0]).min()) / 4
    if not half > 0:
        raise NotComputable("the tolerance has no width")
    first = max(2, min(len(live), 10))
    plan = sequential.stein(
        predicted - live, first=first, half_width=half, confidence=sample.confidence
    )
    return {**plain(plan), "half_width": half}


def _describe_stein(entry: Entry) -> str:
    half_width = number(entry["half_width"])
    return f"{count(entry['needed'], 'result')} fix the mean error to ±{half_width}."


def _inverse_binomial(sample: Sample) -> Entry:
    """Count the rarer outcome, until its rate is known to about the tolerance."""
    sample = sample.independent if sample.clustered else sample
    rare = float(sample.predicted.mean() < 0.5)
    rate = max(float(np.abs(1 - rare - sample.predicted).mean()), 0.01)
    z = special.ndtri((1 + sample.confidence) / 2)
    events = max(2, math.ceil((z * rate / max(sample.limits[1].min(), 0.01)) ** 2 * (1 - rate)))
    progress = sequential.inverse_binomial(
        sample.live == rare, events=events, confidence=sample.confidence
    )
    return {**plain(progress), "counting": "yes" if rare else "no", "needed": events}


def _describe_inverse_binomial(entry: Entry) -> str:
    return f"It needs {entry['needed']} “{entry['counting']}” outcomes, and has {entry['events']}."


SEQUENTIAL_METHODS = (
    Comparison(
        "wald",
        "Wald's sequential test",
        CONTINUOUS | BINARY | PROBABILITY,
        on_sample(_wald, None),
        adding(_describe_wald),
    ),
    Comparison(
        "stein",
        "Stein's double sampling",
        CONTINUOUS,
        on_sample(_stein, None),
        adding(_describe_stein),
    ),
    Comparison(
        "inverse_binomial",
        "Inverse binomial sampling",
        BINARY | PROBABILITY,
        on_sample(_inverse_binomial, None),
        adding(_describe_inverse_binomial),
    ),
)
