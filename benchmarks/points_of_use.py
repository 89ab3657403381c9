"""The requirement at a point of use, and intervals where the scatter changes: synthetic studies."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd
from numpy.random import Generator

import vvlib
from benchmarks.figures import Figure
from benchmarks.prediction import spread

Draw = Callable[[Generator, np.ndarray], np.ndarray]
"""Real trials at the given loads."""
LOAD = {"load": {"range": [1, 10]}}


def stretch(load: np.ndarray, stiffness: np.ndarray | float) -> np.ndarray:
    return 100 + 4 * load / stiffness


SYSTEMS: dict[str, Draw] = {
    "a noisy sensor": lambda rng, load: rng.normal(stretch(load, 1.0)),
    "specimens that differ": lambda rng, load: stretch(load, rng.normal(1, 0.05, len(load))),
    "skewed noise": lambda rng, load: stretch(load, 1.0) + rng.gamma(4, 0.5, len(load)),
}


@cache
def _limit(real: Draw, at: float, chance: float) -> float:
    return float(np.quantile(real(np.random.default_rng(0), np.full(1_000_000, at)), chance))


def spring(
    rng: Generator, real: Draw, at: float, chance: float, *, n: int = 30, tuned: bool = True
) -> vvlib.Study:
    """Tested up to a load of 8. One trial at a load of `at` meets the limit with this chance."""
    limit = _limit(real, at, chance)
    load, runs = np.linspace(1, 8, n), spread(rng, 24)
    sim = pd.DataFrame({"load": np.linspace(1, 10, 24), "stiffness": 0.7 + 0.6 * runs["u"]})
    keys = {
        "simulation": {"randomness": "none"},
        "factors": LOAD,
        "responses": {"y": {"tolerance": 3, "requirement": {"at_most": limit, "share": 0.99}}},
        "predict_at": {"use": {"load": at}},
    }
    if tuned:
        keys["factors"] = LOAD | {"stiffness": {"range": [0.7, 1.3], "role": "calibration"}}
        keys["calibrate"] = ["stiffness"]
    sim["y"] = stretch(sim["load"], sim["stiffness"] if tuned else 1.0)
    live = pd.DataFrame({"load": load, "y": real(rng, load)})
    return vvlib.load(keys, live=live, sim=sim if tuned else sim[["load", "y"]])


def outcomes(system: str, at: float, chance: float, studies: int, *, tuned: bool) -> pd.Series:
    """The share of studies that say `met`, and of intervals that hold the chance."""
    rng = np.random.default_rng(4)
    each = (spring(rng, SYSTEMS[system], at, chance, tuned=tuned) for _ in range(studies))
    points = pd.concat([study.points_of_use().to_frame() for study in each])
    holds = (points["chance_low"] <= chance) & (chance <= points["chance_high"])
    return pd.Series({"met": (points["status"] == "met").mean(), "holds": holds.mean()})


def growing(rng: Generator) -> vvlib.Study:
    """Of both sides, the standard deviation is a tenth of the load."""
    sides = (np.linspace(1, 10, 30), np.repeat(np.linspace(1, 10, 10), 12))
    live, sim = (pd.DataFrame({"load": x, "y": rng.normal(stretch(x, 1.0), x / 10)}) for x in sides)
    keys = {"simulation": {"randomness": "high"}, "responses": {"y": {"tolerance": 3}}}
    return vvlib.load(keys | {"factors": LOAD}, live=live, sim=sim)


def ends_covered(studies: int) -> pd.DataFrame:
    """For one trial, and for one run, at a low load and a high one."""
    rng, asked = np.random.default_rng(5), pd.DataFrame({"load": np.repeat([1.5, 9.5], 50)})
    rows = []
    for study in (growing(rng) for _ in range(studies)):
        y = rng.normal(stretch(asked["load"], 1.0), asked["load"] / 10)
        said = {"trial": study.predict, "run": study.emulate().predict}
        intervals = {name: predict(asked, single=True) for name, predict in said.items()}
        rows.append(
            asked.assign(**{n: i["low"].le(y) & i["high"].ge(y) for n, i in intervals.items()})
        )
    return pd.concat(rows).groupby("load").mean()


def new_setting_covered(studies: int) -> float:
    """Twelve settings have eight trials each, and each has an error of its own."""
    rng, covered = np.random.default_rng(6), []
    keys = {"factors": LOAD, "responses": {"y": {"live": "y", "sim": "x", "tolerance": 3}}}
    for _ in range(studies):
        load = rng.permutation(np.linspace(1, 10, 32))
        every = pd.DataFrame({"load": load, "x": stretch(load, 1.0)})
        real, table = rng.normal(every["x"]), every.loc[np.repeat(range(12), 8)]
        study = vvlib.load(keys, table=table.assign(y=rng.normal(real[table.index])))
        said = study.predict(every[12:])
        covered.append(((said["low"] <= real[12:]) & (real[12:] <= said["high"])).mean())
    return float(np.mean(covered))


def figures(studies: int = 100) -> Iterator[Figure]:
    cases = [(system, False) for system in SYSTEMS] + [("specimens that differ", True)]
    for (system, tuned), at in ((case, at) for case in cases for at in (7, 10)):
        name = f"{system}{', calibrated' if tuned else ''}, at {at}"
        short = outcomes(system, at, 0.985, studies, tuned=tuned)
        yield Figure(f"{name}, 98.5%: met", short["met"], 0.2)
        yield Figure("… its interval holds it", short["holds"], at_least=0.7)
        yield Figure("… 99.999%: met", outcomes(system, at, 0.99999, studies, tuned=tuned)["met"])
    for (load, what), share in ends_covered(studies).stack().items():
        yield Figure(f"One {what} at a load of {load}: coverage", share, 0.9, 0.72)
    yield Figure("A new setting: coverage", new_setting_covered(studies), at_least=0.72)
