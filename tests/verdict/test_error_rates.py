"""The verdicts' benchmark, against the limits that the docs print; and each report's own risks."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest
from helpers import ROOT, rng

from benchmarks import verdicts
from benchmarks.synthetic import grid
from benchmarks.verdicts import CASES, TRIALS
from vvlib.analyses.risks.risk import population_of
from vvlib.verdict.population import operating_characteristics

BY_NAME = {case.name: case for case in CASES}


ON_THE_CORE = [
    case.name
    for case in CASES
    if getattr(case.make, "func", None) is grid
    and not {"judge_by", "day_of", "errors"} & set(case.make.keywords)
]
"""Normal results on a grid, which the rule takes thousands at a time."""
EVENTS = {
    verdicts.usable: lambda outcome: outcome.usable,
    verdicts.any_within: lambda outcome: outcome.within.any(axis=1),
    verdicts.any_crossed_within: lambda outcome: outcome.within[:, verdicts.CROSSED > 0].any(
        axis=1
    ),
    verdicts.any_outside: lambda outcome: outcome.outside.any(axis=1),
    verdicts.fifth_outside: lambda outcome: outcome.outside[:, 4],
}


@pytest.mark.parametrize("name", ON_THE_CORE)
def test_the_rate_on_the_core_meets_its_limit(name):
    """Each study gives the layout that its runs imply; the results are drawn as they truly are."""
    case, draw, outcomes = BY_NAME[name], rng(), []
    sd, off = (
        np.full(12, case.make.keywords.get(*key), float) for key in (("noise", 1), ("off", 0))
    )
    for _ in range(10):
        population = population_of(case.make(draw)._program, "y")
        true = replace(population, sd=sd, skewness=np.zeros(12))
        drawn = true.draw(true.n, off, draw, 500)
        outcomes += EVENTS[case.event](operating_characteristics(drawn, true.alpha)).tolist()
    assert case.figure(outcomes).met, case.figure(outcomes)


@cache
def stream_of(name):
    return BY_NAME[name].outcomes(), []


def outcomes_of(name, studies):
    """The first of the benchmark's own, which the tests share."""
    stream, seen = stream_of(name)
    seen += islice(stream, max(studies - len(seen), 0))
    return seen[:studies]


@pytest.mark.parametrize("name", [name for name in BY_NAME if name not in ON_THE_CORE])
def test_the_rate_meets_its_limit(name):
    """The first of the benchmark's studies will do if they meet the limit with room to spare."""
    case = BY_NAME[name]
    limit = case.at_most or case.at_least
    for trials in (100, 300, TRIALS):
        figure = case.figure(outcomes_of(name, trials))
        if figure.met and abs(figure.value - limit) > (limit * (1 - limit) / trials) ** 0.5 / 2:
            break
    assert figure.met, figure


def test_the_docs_print_these_limits():
    rows = (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8").splitlines()
    printed = {cells[1]: cells[3] for row in rows if len(cells := f" {row} ".split(" | ")) == 5}
    for case in CASES:
        assert printed[case.name] == (
            f"≤ {case.at_most:g}" if case.at_most else f"≥ {case.at_least:g}"
        )


@pytest.mark.parametrize(
    "name",
    [
        "Ten exponential results",
        "Ten log-normal results, below zero",
        "Noise that grows with the mean, 1 each",
        "Runs too quiet in the faulty condition",
        "A 50% tolerance, too high",
    ],
)
def test_a_report_does_not_understate_its_risk(name):
    case, draw = BY_NAME[name], rng()
    stated = [case.make(draw).risks()["y"].usable_if_off for _ in range(9)]
    assert np.median(stated) >= np.mean(outcomes_of(name, 300)) - 0.04
