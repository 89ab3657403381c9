"""How often the requirement's status is wrong, and what the rule on reversals costs."""

import zlib
from collections.abc import Iterator
from functools import partial as study
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

import vvlib
from benchmarks.figures import Figure
from benchmarks.synthetic import CELLS, FACTORS, only
from benchmarks.verdicts import Case

TRIALS = 300


class StatusCase(Case):
    """Its event is of the whole study, since the status is no part of the verdicts."""

    def outcomes(self) -> Iterator[bool]:
        rng = np.random.default_rng(zlib.crc32(self.name.encode()))
        while True:
            yield self.event(self.make(rng))


def met(made: vvlib.Study) -> bool:
    """On either ground: the limits hold for the two statuses together."""
    return made.requirement()["y"].status in ("met", "met_by_simulation")


def not_met(made: vvlib.Study) -> bool:
    return made.requirement()["y"].status == "not_met"


def reversed_(made: vvlib.Study) -> bool:
    return any("would reverse" in text for text in made.judge().limitations)


def trials(
    rng: Generator,
    each: int,
    keeping: float,
    *,
    tolerance: float = 1.0,
    conditions: int = 1,
    live: Any = stats.norm,
    sim: Any = None,
    worse: Any = 0.0,
    off: Any = 0.0,
    days: int = 0,
) -> vvlib.Study:
    """90% must keep to the limit, and `keeping` do, except where they are `worse`."""

    def side(n: int, shape: Any, shift: Any) -> pd.DataFrame:
        at = np.repeat(np.arange(conditions), n)
        values = shape.rvs(size=len(at), random_state=rng) + np.full(conditions, shift)[at]
        return CELLS.take(at).assign(y=50 + values).reset_index(drop=True)

    frames = {
        "live": side(each, live, worse),
        "sim": side(2000 if conditions == 1 else 200, sim or live, np.add(worse, off)),
    }
    wanted = {"at_most": 50 + float(live.ppf(keeping)), "share": 0.9}
    keys: dict[str, Any] = {
        "responses": {"y": {"tolerance": tolerance, "requirement": wanted}},
        "simulation": {"randomness": "high"},
    }
    if conditions > 1:
        keys["factors"] = {name: {"levels": levels} for name, levels in FACTORS.items()}
    if days:
        day = np.arange(len(frames["live"])) % days
        shared = 50 + (frames["live"]["y"] - 50 + rng.normal(size=days)[day]) / 2**0.5
        frames["live"] = frames["live"].assign(day=day, y=shared)
        keys["data"] = {"cluster": "day"}
    return vvlib.load(keys, **frames)


def designed(
    rng: Generator,
    keeping: float,
    *,
    slope: float = 10.0,
    live: Any = stats.norm,
    bend: float = 0.0,
    twist: float = 0.0,
    growth: float = 1.0,
) -> vvlib.Study:
    """A factorial in four factors with six centre points, fitted to main effects.

    At every point 99% must keep to the limit, and at the worst `keeping` do. `bend` raises the
    centre, `twist` is an interaction, and the scatter at the worst is `growth` times the least.
    """
    x = rng.permutation(np.vstack([list(product((-1, 1), repeat=4)), np.zeros((6, 4))]))
    a, b = x.T[:2]
    mean, sd = slope * (a + b) + twist * a * b + bend * (a == 0), growth ** ((a + b + 2) / 4)
    wanted = {"at_most": float((mean + sd * live.ppf(keeping)).max()), "share": 0.99}
    keys = {
        "factors": {name: {"range": [-1, 1]} for name in "abcd"},
        "judge_by": [],
        "design_model": "main",
        "responses": {"y": {"tolerance": 1, "requirement": wanted}},
    }
    y = mean + sd * live.rvs(size=len(x), random_state=rng)
    return vvlib.load(keys, live=pd.DataFrame(x, columns=list("abcd")).assign(y=y))


def met_at_the_corner(made: vvlib.Study) -> bool:
    at = made.regression_bounds()["y"].at
    return next(one for one in at if set(one.factors.values()) == {1}).status == "met"


def events(rng: Generator, chance: float, simulated: float, *, valued: bool) -> vvlib.Study:
    """40 trials of an event that must happen 80% of the time, as a yes/no or as a range."""

    def side(n: int, p: float) -> pd.DataFrame:
        happens = rng.random(n) < p
        ranges = np.where(happens, rng.normal(50, 1, n), np.nan)
        return pd.DataFrame({"y": ranges if valued else 1 * happens})

    keys: dict[str, Any] = {"kind": "binary", "tolerance": 0.25, "requirement": {"at_least": 0.8}}
    if valued:
        wanted = {"at_least": 40, "share": 0.8}
        keys = {"tolerance": 2, "no_event": {"tolerance": 0.25}, "requirement": wanted}
    return vvlib.load({"responses": {"y": keys}}, live=side(40, chance), sim=side(1000, simulated))


twelve = study(trials, conditions=12, tolerance=2)
SKEWED = stats.expon(-1)
SHORT = stats.norm.ppf(0.99) - stats.norm.ppf(0.89)
thin_tail = study(trials, keeping=0.89, sim=stats.norm(0, 0.7))

# fmt: off
CASES = (
    StatusCase("89% keep to it, perfect, 60 results: met", study(trials, each=60, keeping=0.89), 0.13, event=met),
    StatusCase("89%, runs half a tolerance low, 20 results: met", study(trials, each=20, keeping=0.89, off=-0.5), 0.13, event=met),
    StatusCase("89%, skewed, runs half a tolerance low, 20 results: met", study(trials, each=20, keeping=0.89, off=-0.5, live=SKEWED), 0.13, event=met),
    StatusCase("89%, 60 results on six days, runs low: met", study(trials, each=60, keeping=0.89, off=-0.5, days=6), 0.13, event=met),
    StatusCase("89% in one of twelve, 5 each, hidden by the runs: met", study(twelve, each=5, keeping=0.99, worse=only(4, SHORT), off=only(4, -SHORT)), 0.13, event=met),
    StatusCase("89%, runs 0.7 times as wide, 20 results: met", study(thin_tail, each=20), 0.13, event=met),
    StatusCase("80%, runs 0.55 times as wide, 20 results: met", study(trials, each=20, keeping=0.8, sim=stats.norm(0, 0.55)), 0.13, event=met),
    StatusCase("89%, skewed, but the runs are normal, 20 results: met", study(trials, each=20, keeping=0.89, live=SKEWED, sim=stats.norm), event=met),
    StatusCase("A yes/no at 79% of 80%, runs at 88%, 40 results: met", study(events, chance=0.79, simulated=0.88, valued=False), 0.13, event=met),
    StatusCase("`no_event` at 79% of 80%, runs at 88%, 40 results: met", study(events, chance=0.79, simulated=0.88, valued=True), 0.13, event=met),
    StatusCase("91%, runs a quarter of a tolerance high, 20 results: not met", study(trials, each=20, keeping=0.91, off=0.25), event=not_met),
    StatusCase("90%, perfect, 60 results: not met", study(trials, each=60, keeping=0.9), 0.2, event=not_met),
    StatusCase("90% in twelve, perfect, 5 each: not met", study(twelve, each=5, keeping=0.9), 0.2, event=not_met),
    StatusCase("99%, perfect, 12 results: met", study(trials, each=12, keeping=0.99), event=met),
    StatusCase("99.9% in twelve, perfect, 5 each: met", study(twelve, each=5, keeping=0.999), event=met),
    StatusCase("90%, perfect, 60 results: reversed", study(trials, each=60, keeping=0.9), 0.1, event=reversed_),
    StatusCase("95%, perfect, 60 results: reversed", study(trials, each=60, keeping=0.95), 0.02, event=reversed_),
    StatusCase("90% in twelve, perfect, 5 each: reversed", study(twelve, each=5, keeping=0.9), 0.1, event=reversed_),
    StatusCase("80%, runs say 91%, 60 results: reversed", study(trials, each=60, keeping=0.8, off=-0.5), event=reversed_),
)
# fmt: on


_SHORT, _LONG = stats.weibull_min(8), stats.lognorm(0.5)
CASES += tuple(
    StatusCase(f"Regression, {name}", study(designed, keeping=keeping, **keys), *limits, event)
    for name, keeping, keys, limits, event in (
        ("every point just meets it: not met", 0.99, {"slope": 0}, (0.1, None), not_met),
        ("a corner just meets it: not met", 0.99, {}, (0.1, None), not_met),
        ("the same, a missing square", 0.99, {"bend": 3}, (0.1, None), not_met),
        ("the same, a missing interaction", 0.99, {"twist": -1}, (0.1, None), not_met),
        ("the same, scatter falls to a third", 0.99, {"growth": 1 / 3}, (0.1, None), not_met),
        ("the same, a short tail", 0.99, {"live": _SHORT}, (0.1, None), not_met),
        ("half miss at a corner: not met", 0.5, {}, (None, 0.8), not_met),
        ("nearly all miss, a missing term: not met", 0.01, {"twist": 3}, (None, 0.7), not_met),
        ("a corner just fails: met there", 0.9899, {}, (0.1, None), met_at_the_corner),
        ("the same, a missing interaction ", 0.9899, {"twist": 1}, (0.1, None), met_at_the_corner),
        ("the same, scatter triples", 0.9899, {"growth": 3}, (None, None), met_at_the_corner),
        ("the same, a long tail", 0.9899, {"live": _LONG}, (None, None), met_at_the_corner),
        ("a corner 5 sd inside: met there", 1 - 3e-7, {}, (None, 0.8), met_at_the_corner),
    )
)


def figures() -> Iterator[Figure]:
    for case in CASES:
        outcomes = case.outcomes()
        yield case.figure([next(outcomes) for _ in range(TRIALS)])
