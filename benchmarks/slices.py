"""Synthetic studies in which an average could hide a slice, or a condition's spread."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import vvlib

TIMES = np.arange(16.0)
Draw = Callable[[Generator, np.ndarray], np.ndarray]
"""Results from their errors, which are in tolerances."""


def _numbers(rng: Generator, off: np.ndarray) -> np.ndarray:
    return rng.normal(50 + 2 * off)


def _timed_out(rng: Generator, off: np.ndarray) -> np.ndarray:
    return np.minimum(_numbers(rng, off), 56.0)


def _outcomes(rng: Generator, off: np.ndarray) -> np.ndarray:
    kill = rng.random(len(off)) < 0.5 + 0.15 * off
    return np.where(kill, "kill", rng.choice(["none", "light"], len(off)))


def _detections(rng: Generator, off: np.ndarray) -> np.ndarray:
    return np.where(rng.random(len(off)) < 0.5 + 0.15 * off, rng.normal(50, 1, len(off)), np.nan)


def _curves(rng: Generator, off: np.ndarray) -> np.ndarray:
    waves = np.array([TIMES**0, np.sin(TIMES / 3), np.cos(TIMES / 3)]) / np.sqrt(2)
    return 50 + 2 * np.outer(off, TIMES > 11) + rng.standard_normal((len(off), 3)) @ waves


KINDS: dict[str, tuple[dict[str, Any], Draw, int]] = {
    "mean": ({"tolerance": 2}, _numbers, 6),
    "percent": ({"tolerance": "4%"}, _numbers, 6),
    "geometric mean": ({"tolerance": "4%", "scale": "log"}, _numbers, 6),
    "median": ({"tolerance": 2, "statistic": "median"}, _numbers, 15),
    "censored mean": ({"tolerance": 2, "censored": {"live": "out", "sim": "out"}}, _timed_out, 15),
    "angle": ({"kind": "angle", "tolerance": 2}, lambda r, off: (_numbers(r, off) - 50) % 360, 6),
    "count": ({"kind": "count", "tolerance": 2}, lambda r, off: r.poisson(8 + 2 * off), 25),
    "yes/no": (
        {"kind": "binary", "tolerance": 0.15},
        lambda r, x: r.binomial(1, 0.5 + 0.15 * x),
        60,
    ),
    "category": (
        {"kind": "category", "levels": ["none", "light", "kill"], "tolerance": 0.15},
        _outcomes,
        60,
    ),
    "event": ({"tolerance": 2, "no_event": {"tolerance": 0.15}}, _detections, 60),
    "curves": ({"kind": "series", "tolerance": 2}, _curves, 6),
}
"""Each one's keys, results, and live results in a cell."""


def _table(cells: pd.DataFrame, y: np.ndarray) -> pd.DataFrame:
    if y.ndim == 1:
        return cells.assign(y=y, out=y == 56.0)
    long = cells.assign(run=range(len(y))).iloc[np.repeat(range(len(y)), len(TIMES))]
    return long.assign(t=np.tile(TIMES, len(y)), y=y.ravel())


def pooled(
    rng: Generator, off: Sequence[float], kind: str = "mean", judge_by: Sequence[str] = ()
) -> vvlib.Study:
    """Two factors of two levels. `off` has the error in a0 b0, a0 b1, a1 b0 and a1 b1."""
    keys, draw, each = KINDS[kind]
    cells = pd.DataFrame({"a": ["a0", "a0", "a1", "a1"], "b": ["b0", "b1"] * 2})
    live, sim = rng.permutation(np.repeat(range(4), each)), np.repeat(range(4), 5 * each)
    spec = {
        "simulation": {"randomness": "high"},
        "factors": {name: {"levels": [f"{name}0", f"{name}1"]} for name in "ab"},
        "judge_by": list(judge_by),
        "responses": {"y": keys},
        "data": {"run": "run", "time": "t"} if kind == "curves" else {},
    }
    return vvlib.load(
        spec,
        live=_table(cells.iloc[live], draw(rng, np.zeros(len(live)))),
        sim=_table(cells.iloc[sim], draw(rng, np.asarray(off)[sim])),
    )


def predictions(
    rng: Generator,
    slope: float = 1,
    n: int = 60,
    runs: int = 1,
    spread: float = 5,
    noise: float = 1,
) -> vvlib.Study:
    """Cases with no factor. With several `runs` of each, those are as noisy as live results."""
    real = rng.normal(50, spread, n)
    predicted = np.repeat(50 + slope * (real - 50), runs)
    spec = {
        "simulation": {"randomness": "high" if runs > 1 else "none"},
        "responses": {"y": {"tolerance": 2, "unit": "m"}},
        "data": {"match": ["case"]},
    }
    sim = rng.normal(predicted, noise) if runs > 1 else predicted
    return vvlib.load(
        spec,
        live=pd.DataFrame({"case": range(n), "y": rng.normal(real, noise)}),
        sim=pd.DataFrame({"case": np.repeat(range(n), runs), "y": sim}),
    )


def scatters(
    rng: Generator, live_sd: Sequence[float], each: int = 12, *, curves: bool = False
) -> vvlib.Study:
    """A condition for each `live_sd`. The runs' is 1, and their mean is right."""
    levels = pd.DataFrame({"a": [f"a{i}" for i in range(len(live_sd))]})

    def side(sd: np.ndarray, n: int) -> pd.DataFrame:
        at = rng.permutation(np.repeat(range(len(sd)), n))
        noise = (_curves if curves else _numbers)(rng, np.zeros(len(at))) - 50
        return _table(levels.iloc[at], 50 + (noise.T * sd[at]).T)

    spec = {
        "simulation": {"randomness": "high"},
        "factors": {"a": {"levels": list(levels["a"])}},
        "responses": {"y": {"kind": "series" if curves else "continuous", "tolerance": 8}},
        "data": {"run": "run", "time": "t"} if curves else {},
    }
    return vvlib.load(spec, live=side(np.array(live_sd), each), sim=side(np.ones(len(levels)), 40))
