"""A synthetic study of every kind and statistic, whose simulation is off by a chosen amount.

`off` has, for each condition, the real sim − live as a multiple of the tolerance.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import special

import vvlib

Values = Callable[[Generator, np.ndarray], ArrayLike]
"""One value for each of some errors, which are all zero for the runs."""
LEVELS = ["none", "light", "kill"]


@dataclass(frozen=True)
class Design:
    response: dict[str, Any]
    values: Values
    each: int
    shape: tuple[int, ...] = (1,)
    runs: int = 200
    """In each condition. With none, the simulation is deterministic, and gives 50."""
    numeric: bool = False
    """Whether the factors are ranges, in three bands each."""
    keys: dict[str, Any] = field(default_factory=dict)

    @property
    def cells(self) -> np.ndarray:
        return np.array(list(product(*map(range, self.shape))))

    def factors(self) -> dict[str, Any]:
        levels = [{"levels": [f"k{i}" for i in range(size)]} for size in self.shape]
        return {
            n: {"range": [0, 3]} if self.numeric else f for n, f in zip("abc", levels, strict=False)
        }

    def side(self, rng: Generator, each: int, off: np.ndarray) -> pd.DataFrame:
        at = np.repeat(np.arange(len(off)), each)
        cells = self.cells[at]
        places = (
            cells + rng.random(cells.shape) if self.numeric else np.char.add("k", cells.astype(str))
        )
        return self.with_values(pd.DataFrame(places, columns=list(self.factors())), rng, off[at])

    def with_values(self, frame: pd.DataFrame, rng: Generator, off: np.ndarray) -> pd.DataFrame:
        return frame.assign(y=self.values(rng, off))

    def frames(self, rng: Generator, off: np.ndarray) -> dict[str, pd.DataFrame]:
        live = self.side(rng, self.each, off)
        if self.runs:
            return {"live": live, "sim": self.side(rng, self.runs, 0 * off)}
        return {"live": live, "sim": live.assign(y=50.0).drop_duplicates()}

    def program(self, **response: Any) -> dict[str, Any]:
        return self.keys | {
            "responses": {"y": self.response | response},
            "factors": self.factors(),
            "simulation": {"randomness": "high" if self.runs else "none"},
        }

    def study(self, rng: Generator, off: ArrayLike = 0.0, **response: Any) -> vvlib.Study:
        frames = self.frames(rng, np.full(len(self.cells), off, float))
        return vvlib.load(self.program(**response), **frames)


class Curves(Design):
    """`values` gives a row for each curve."""

    def with_values(self, frame: pd.DataFrame, rng: Generator, off: np.ndarray) -> pd.DataFrame:
        y = np.asarray(self.values(rng, off))
        run, t = np.divmod(np.arange(y.size), y.shape[1])
        return frame.take(run).assign(run=run, t=t, y=y.ravel())

    def frames(self, rng: Generator, off: np.ndarray) -> dict[str, pd.DataFrame]:
        sim = self.side(rng, self.runs or 1, 0 * off)
        return {
            "live": self.side(rng, self.each, off),
            "sim": sim if self.runs else sim.assign(y=50.0),
        }


class Forecasts(Design):
    def frames(self, rng: Generator, off: np.ndarray) -> dict[str, pd.DataFrame]:
        """The fault is in the lower of two bins."""
        x = rng.choice([0.3, 0.7], self.each) + rng.uniform(-0.05, 0.05, self.each)
        y = rng.random(self.each) < x - 0.12 * off * (x < 0.5)
        return {"table": pd.DataFrame({"a": "k0", "x": x, "y": y})}


class Stopped(Design):
    def with_values(self, frame: pd.DataFrame, rng: Generator, off: np.ndarray) -> pd.DataFrame:
        y = np.asarray(self.values(rng, off))
        return frame.assign(y=np.minimum(y, 30), out=y >= 30)


def normal(tolerance: float) -> Values:
    return lambda rng, off: rng.normal(50 - tolerance * off)


def log_normal(ratio: float) -> Values:
    return lambda rng, off: rng.lognormal(3, 0.4, len(off)) / ratio**off


def chance(rate: float, tolerance: float) -> Values:
    return lambda rng, off: rng.random(len(off)) < rate - tolerance * off


def outcomes(rng: Generator, off: np.ndarray) -> ArrayLike:
    light = 0.4 - 0.15 * off
    u = rng.random(len(off))
    return np.take(LEVELS, np.where(u < light, 1, np.where(u < (1 + light) / 2, 0, 2)))


def noisy_curves(tolerance: float, white: float) -> Values:
    """Of 200 samples, with that share of unit variance white and the rest smooth. The fault is brief."""
    t = np.arange(200)
    waves = np.array([t**0, np.sin(t / 25), np.cos(t / 25)]) * np.sqrt((1 - white) / 2)

    def values(rng: Generator, off: np.ndarray) -> ArrayLike:
        noise = rng.normal(size=(len(off), 3)) @ waves + white**0.5 * rng.normal(
            size=(len(off), 200)
        )
        return 50 + noise - tolerance * np.outer(off, t == 100)

    return values


TWELVE, OVER_TIME = (2, 3, 2), {"data": {"run": "run", "time": "t"}}
CENSORED = {"censored": {"live": "out", "sim": "out"}}
# fmt: off
DESIGNS = {
    "Means, 12 × 3": Design({"tolerance": 2}, normal(2), 3, TWELVE, runs=0),
    "Means, 12 × 1, random": Design({"tolerance": 3}, normal(3), 1, TWELVE, runs=100),
    "Means, two numeric factors": Design({"tolerance": 2}, normal(2), 4, (3, 3), runs=0, numeric=True),
    "Means, 6 results, random": Design({"tolerance": 3}, normal(3), 6),
    "Means, single cases": Design({"tolerance": 2, "individual": {"within": 2, "share": 0.85}}, normal(2), 40, runs=0),
    "Means, a percent": Design({"tolerance": "3%"}, lambda rng, off: rng.normal(50 / 1.03**off), 6, (3,)),
    "Geometric means": Design({"tolerance": "40%", "scale": "log"}, log_normal(1.4), 10, (3,)),
    "Means on logs": Design({"tolerance": "25%", "scale": "log", "statistic": "mean"}, log_normal(1.25), 25),
    "Censored means": Stopped({"tolerance": "25%", "scale": "log"} | CENSORED, log_normal(1.25), 30),
    "Medians": Design({"tolerance": 0.6, "statistic": "median"}, normal(0.6), 30, runs=500),
    "90th percentiles that borrow": Design({"tolerance": 2.5, "statistic": "p90"}, normal(2.5), 6, (2, 3)),
    "Shares": Design({"tolerance": 0.15, "statistic": {"at_most": 50}}, lambda rng, off: rng.normal(50 - special.ndtri(0.5 - 0.15 * off)), 80, runs=1000),
    "Shares that borrow": Design({"tolerance": 0.35, "statistic": {"at_most": 50}}, lambda rng, off: rng.normal(50 - special.ndtri(np.clip(0.5 - 0.35 * off, 0.01, 0.99))), 12, (2, 2)),
    "Yes/no": Design({"kind": "binary", "tolerance": 0.15}, chance(0.7, 0.15), 120, (3,), runs=500),
    "Yes/no, a ratio": Design({"kind": "binary", "scale": "log", "tolerance": "100%"}, lambda rng, off: rng.random(len(off)) < 0.1 / 2**off, 150, runs=2000),
    "Probabilities": Forecasts({"kind": "probability", "live": "y", "sim": "x", "tolerance": 0.12}, chance(0, 0), 300, runs=0),
    "Counts": Design({"kind": "count", "tolerance": "50%"}, lambda rng, off: rng.poisson(rng.gamma(10, 1 / 1.5**off)), 14, (2, 2)),
    "Categories": Design({"kind": "category", "levels": LEVELS, "tolerance": 0.15}, outcomes, 90, runs=1000),
    "Angles": Design({"kind": "angle", "tolerance": 12}, lambda rng, off: rng.normal(-12 * off, 10) % 360, 8, (3,)),
    "Events": Design({"tolerance": 0.6, "no_event": {"tolerance": 0.18}}, lambda rng, off: np.where(rng.random(len(off)) < 0.7, rng.normal(50 - 0.6 * off), np.nan), 50, runs=500),
    "Series, 3 curves of white noise": Curves({"kind": "series", "tolerance": 3}, noisy_curves(3, 1), 3, runs=0, keys=OVER_TIME),
    "Series, 6 curves of white noise, random": Curves({"kind": "series", "tolerance": 2.3}, noisy_curves(2.3, 1), 6, runs=30, keys=OVER_TIME),
    "Series, 2 × 4 curves, half smooth, random": Curves({"kind": "series", "tolerance": 3.2}, noisy_curves(3.2, 0.5), 4, (2,), runs=30, keys=OVER_TIME),
    "Series, 5 smooth curves, random": Curves({"kind": "series", "tolerance": 1.7}, noisy_curves(1.7, 0), 5, runs=60, keys=OVER_TIME),
}
# fmt: on
