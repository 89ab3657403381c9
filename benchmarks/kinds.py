"""Error rates of the verdicts on categories, angles, and events that may not happen."""

from collections.abc import Callable, Iterator
from functools import partial as study
from itertools import islice

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

import vvlib
from benchmarks.figures import Figure
from benchmarks.synthetic import CELLS, FACTORS
from benchmarks.verdicts import Case

TRIALS = 400
LEVELS = ["none", "light", "kill"]
Values = Callable[[Generator, int], ArrayLike]


def trial(
    rng: Generator,
    response: dict,
    each: int,
    live: Values,
    sim: Values | None = None,
    *,
    conditions: int = 1,
) -> vvlib.Study:
    """Ten runs for each live result. They are perfect, but for `sim` in the last condition."""

    def side(n: int, last: Values) -> pd.DataFrame:
        values = np.concatenate([live(rng, n * (conditions - 1)), last(rng, n)])
        return CELLS.take(np.repeat(np.arange(conditions), n)).assign(y=values)

    keys = {"responses": {"y": response}, "simulation": {"randomness": "high"}}
    if conditions > 1:
        keys["factors"] = {name: {"levels": levels} for name, levels in FACTORS.items()}
    return vvlib.load(keys, live=side(each, live), sim=side(10 * each, sim or live))


def by_day(rng: Generator, sim: Values) -> vvlib.Study:
    """Thirty test days of ten results, each day with its own shares about those of `category`."""
    days = [rng.choice(LEVELS, 10, p=chances) for chances in rng.dirichlet([1.5, 2, 1.5], 30)]
    keys = {
        "responses": {"y": category.keywords["response"]},
        "simulation": {"randomness": "high"},
        "data": {"cluster": "day"},
    }
    live = pd.DataFrame({"y": np.concatenate(days), "day": np.repeat(np.arange(30), 10)})
    return vvlib.load(keys, live=live, sim=pd.DataFrame({"y": sim(rng, 3000)}))


def shares(*chances: float) -> Values:
    return lambda rng, n: rng.choice(LEVELS, n, p=chances)


def headings(centre: float, concentration: float) -> Values:
    return lambda rng, n: (centre + np.degrees(rng.vonmises(0, concentration, n))) % 360


def veering(centre: float) -> Values:
    """A wrapped exponential of scale 20°, whose mean direction is `centre`."""
    return lambda rng, n: (centre - np.degrees(np.arctan(np.pi / 9)) + rng.exponential(20, n)) % 360


def ranges(chance: float, times: float = 1.0) -> Values:
    return lambda rng, n: np.where(rng.random(n) < chance, times * rng.lognormal(3, 0.5, n), np.nan)


category = study(
    trial,
    response={"kind": "category", "levels": LEVELS, "tolerance": 0.15},
    each=150,
    live=shares(0.3, 0.4, 0.3),
)
angle = study(trial, response={"kind": "angle", "tolerance": 10}, each=20, live=headings(0, 25))
wide = study(angle, response={"kind": "angle", "tolerance": 30}, each=60, live=headings(0, 1))
event = study(
    trial,
    response={"scale": "log", "tolerance": "30%", "no_event": {"tolerance": 0.15}},
    each=100,
    live=ranges(0.8),
)

# fmt: off
CASES = (
    Case("Category, one share too high", study(category, sim=shares(0.45, 0.325, 0.225)), 0.13),
    Case("Category, one share too low", study(category, sim=shares(0.375, 0.25, 0.375)), 0.13),
    Case("Category, one of twelve conditions off", study(category, each=250, sim=shares(0.45, 0.325, 0.225), conditions=12), 0.13),
    Case("Clustered category, one share too high", study(by_day, sim=shares(0.45, 0.325, 0.225)), 0.13),
    Case("Clustered category, perfect", study(by_day, sim=shares(0.3, 0.4, 0.3)), at_least=0.60),
    Case("Category, perfect", category, at_least=0.90),
    Case("Category, perfect in twelve conditions", study(category, each=250, conditions=12), at_least=0.80),
    Case("Angle, too far clockwise", study(angle, sim=headings(10, 25)), 0.13),
    Case("Angle, too far anticlockwise", study(angle, sim=headings(350, 25)), 0.13),
    Case("Skewed angle, too far clockwise", study(angle, live=veering(0), sim=veering(10)), 0.13),
    Case("Skewed angle, too far anticlockwise", study(angle, live=veering(0), sim=veering(350)), 0.13),
    Case("Widely scattered angle, off", study(wide, sim=headings(30, 1)), 0.13),
    Case("Angle, one of twelve conditions off", study(angle, sim=headings(350, 25), conditions=12), 0.13),
    Case("Angle, perfect", angle, at_least=0.90),
    Case("Widely scattered angle, perfect", wide, at_least=0.60),
    Case("Angle, perfect in twelve conditions", study(angle, conditions=12), at_least=0.60),
    Case("Event, too frequent", study(event, sim=ranges(0.95)), 0.13),
    Case("Event, too rare", study(event, sim=ranges(0.65)), 0.13),
    Case("Event, its value too high", study(event, sim=ranges(0.8, 1.3)), 0.13),
    Case("Event, its value too low", study(event, sim=ranges(0.8, 1 / 1.3)), 0.13),
    Case("Event, too rare in one of twelve conditions", study(event, each=150, sim=ranges(0.65), conditions=12), 0.13),
    Case("Event, its value off in one of twelve conditions", study(event, each=150, sim=ranges(0.8, 1.3), conditions=12), 0.13),
    Case("Event, perfect", event, at_least=0.90),
    Case("Event, perfect in twelve conditions", study(event, each=150, conditions=12), at_least=0.80),
)
# fmt: on


def figures() -> Iterator[Figure]:
    for case in CASES:
        yield case.figure(list(islice(case.outcomes(), TRIALS)))
