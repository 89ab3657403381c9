"""Short runs of `benchmarks.kinds`, on one condition."""

from itertools import islice

import pytest
from scipy import stats

from benchmarks.kinds import CASES

BY_NAME = {case.name: case for case in CASES}


@pytest.mark.parametrize(
    "name",
    [
        "Category, one share too low",
        "Category, perfect",
        "Skewed angle, too far anticlockwise",
        "Angle, perfect",
        "Event, too rare",
        "Event, perfect",
    ],
)
def test_the_rate_agrees_with_its_limit(name):
    case, trials = BY_NAME[name], 60
    usable = sum(islice(case.outcomes(), trials))
    limit, side = (case.at_most, "greater") if case.at_most else (case.at_least, "less")
    assert stats.binomtest(usable, trials, limit, side).pvalue > 0.1
