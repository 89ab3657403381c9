"""Error rates of the verdicts on counts, and on the ratio of rare yes/no rates."""

from collections.abc import Iterator
from functools import partial as study
from itertools import islice

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

import vvlib
from benchmarks.figures import Figure
from benchmarks.synthetic import CELLS, FACTORS, only, point
from benchmarks.verdicts import Case, hits

TRIALS, MORE_TRIALS = 400, 2000
CLOSE = 0.02
"""A rate this near its target is measured on `MORE_TRIALS`."""


def alarms(
    rng: Generator,
    each: int,
    *,
    times: ArrayLike = 1.0,
    rate: ArrayLike = 4.0,
    conditions: int = 1,
    shape: float = 2.0,
    runs: int = 500,
    uneven: bool = False,
    days: int = 0,
    tolerance: float | str = "50%",
) -> vvlib.Study:
    """Negative binomial counts, whose live rate is `times` the simulated one.

    `uneven` spreads the live hours from a quarter to four, and a day scales its rates by about 30%.
    """

    def side(n: int, mean: ArrayLike, *, live: bool) -> pd.DataFrame:
        at = np.repeat(np.arange(conditions), n)
        hours = 4 ** rng.uniform(-1, 1, len(at)) if live and uneven else np.ones(len(at))
        intensity = np.full(conditions, mean)[at] * hours * rng.gamma(shape, 1 / shape, len(at))
        day = np.arange(len(at)) % max(days, 1)
        if live and days:
            intensity *= rng.gamma(10, 0.1, days)[day]
        columns = {"hours": hours, "day": day, "y": rng.poisson(intensity)}
        return CELLS.take(at).assign(**columns).reset_index(drop=True)

    keys = {
        "responses": {"y": {"kind": "count", "exposure": "hours", "tolerance": tolerance}},
        "simulation": {"randomness": "high"},
        "factors": {name: {"levels": x} for name, x in FACTORS.items() if conditions > 1},
        "data": {"cluster": "day"} if days else {},
    }
    live = side(each, np.multiply(rate, times), live=True)
    return vvlib.load(keys, live=live, sim=side(runs, rate, live=False))


def rare(rng: Generator, n: int, times: ArrayLike = 1.0, conditions: int = 1) -> vvlib.Study:
    """A simulated chance of 0.03, or of 0.1 in twelve conditions, to be right within a factor of two."""
    response = {"kind": "binary", "scale": "log", "tolerance": "100%"}
    if conditions == 1:
        return point(rng, hits(0.03 * times, n), hits(0.03, 10_000), **response)

    def side(each: int, chance: ArrayLike) -> pd.DataFrame:
        at = np.repeat(np.arange(12), each)
        return CELLS.take(at).assign(y=rng.random(len(at)) < np.full(12, chance)[at])

    keys = {
        "responses": {"y": response},
        "factors": {name: {"levels": levels} for name, levels in FACTORS.items()},
    }
    return vvlib.load(keys, live=side(n, 0.1 * np.asarray(times)), sim=side(1000, 0.1))


twelve = study(alarms, conditions=12, runs=100)
VARIED = np.geomspace(2, 20, 12)
# fmt: off
_STUDIES = (
    ("50 counts", study(alarms, each=50), 0.90),
    ("50 counts in bursts", study(alarms, each=50, shape=0.5), None),
    ("50 counts, uneven hours", study(alarms, each=50, uneven=True), None),
    ("60 counts on 10 days", study(alarms, each=60, days=10), None),
)
_GRIDS = (
    ("12 × 1 count of 60", study(twelve, each=1, rate=60, shape=200)),
    ("12 × 4 counts of 20", study(twelve, each=4, rate=20, shape=20)),
    ("12 × 10 counts of 20", study(twelve, each=10, rate=20, shape=10)),
    ("12 × 15 counts, rates 2 to 20", study(twelve, each=15, rate=VARIED, shape=8)),
)
CASES = (
    *(
        case
        for name, make, power in _STUDIES
        for case in (
            Case(f"{name}: perfect", make, at_least=power),
            Case(f"{name}: sim too low", study(make, times=1.5), 0.13),
            Case(f"{name}: sim too high", study(make, times=1 / 1.5), 0.13),
        )
    ),
    *(
        case
        for name, make in _GRIDS
        for case in (
            Case(f"{name}: perfect", make),
            Case(f"{name}: one too low", study(make, times=only(0, 1.5, 1)), 0.13),
            Case(f"{name}: one too high", study(make, times=only(0, 1 / 1.5, 1)), 0.13),
        )
    ),
    Case("50 counts, ±2 an hour: perfect", study(alarms, each=50, tolerance=2)),
    Case("50 counts, ±2 an hour: sim too low", study(alarms, each=50, tolerance=2, times=1.5), 0.13),
    Case("50 counts, ±2 an hour: sim too high", study(alarms, each=50, tolerance=2, times=0.5), 0.13),
    Case("30 mostly zero, ±0.2 an hour: perfect", study(alarms, each=30, rate=0.02, tolerance=0.2)),
    Case("30 mostly zero, ±0.2 an hour: sim too low", study(alarms, each=30, rate=0.02, tolerance=0.2, times=11), 0.13),
    Case("600 yes/no: perfect", study(rare, n=600)),
    Case("600 yes/no: sim too low", study(rare, n=600, times=2), 0.13),
    Case("600 yes/no: sim too high", study(rare, n=600, times=0.5), 0.13),
    Case("12 × 400 yes/no: perfect", study(rare, n=400, conditions=12)),
    Case("12 × 400 yes/no: one too low", study(rare, n=400, conditions=12, times=only(0, 2, 1)), 0.13),
    Case("12 × 400 yes/no: one too high", study(rare, n=400, conditions=12, times=only(0, 0.5, 1)), 0.13),
)
# fmt: on


def figures() -> Iterator[Figure]:
    for case in CASES:
        stream, target = case.outcomes(), case.at_most or case.at_least
        outcomes = list(islice(stream, TRIALS))
        if target and abs(np.mean(outcomes) - target) < CLOSE:
            outcomes += islice(stream, MORE_TRIALS - TRIALS)
        yield case.figure(outcomes)
