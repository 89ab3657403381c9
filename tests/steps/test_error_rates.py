"""The verdicts' benchmark, against the limits that the docs print; and each report's own risks."""

from itertools import islice

import numpy as np
import pytest
from helpers import ROOT, rng

from benchmarks.verdicts import CASES, TRIALS

BY_NAME = {case.name: case for case in CASES}


@pytest.mark.parametrize("name", BY_NAME)
def test_the_rate_meets_its_limit(name):
    """The first of the benchmark's studies will do if they meet the limit with room to spare."""
    case, outcomes = BY_NAME[name], []
    source, limit = case.outcomes(), case.at_most or case.at_least
    for trials in (100, 300, TRIALS):
        outcomes += islice(source, trials - len(outcomes))
        figure = case.figure(outcomes)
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
    stated = [case.make(draw).risks()["y"].usable_if_off for _ in range(5)]
    assert np.median(stated) >= np.mean(list(islice(case.outcomes(), 300))) - 0.04
