"""Synthetic studies with a known fault. Each takes a generator, and returns a loaded study."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

import vvlib

FACTORS = {"a": ["a0", "a1"], "b": ["b0", "b1", "b2"], "c": ["c0", "c1"]}
CELLS = pd.DataFrame(list(product(*FACTORS.values())), columns=list(FACTORS))
Draw = Callable[[Generator], ArrayLike]


def only(condition: int, value: float = 1.0, elsewhere: float = 0.0) -> np.ndarray:
    return np.where(np.arange(12) == condition, value, elsewhere)


def _load(
    response: dict, randomness: str | None, frames: dict[str, pd.DataFrame], **keys: Any
) -> vvlib.Study:
    columns = {"live": "y", "sim": "x"} if "table" in frames else {}
    keys |= {"responses": {"y": response | columns}, "simulation": {"randomness": randomness}}
    return vvlib.load(keys, **frames)


def grid(
    rng: Generator,
    each: ArrayLike,
    tolerance: float | str,
    *,
    off: ArrayLike = 0.0,
    mean: ArrayLike = 50.0,
    noise: ArrayLike = 1.0,
    run_noise: ArrayLike | None = 1.0,
    day_of: Callable[[pd.DataFrame], ArrayLike] | None = None,
    errors: Callable[[Generator, int], np.ndarray] = Generator.standard_normal,
    **keys: Any,
) -> vvlib.Study:
    """A 2×3×2 design. A random simulation has 100 runs a condition, and a day's error is 1.5."""

    def side(n: ArrayLike, centre: ArrayLike, sd: ArrayLike) -> pd.DataFrame:
        at = np.repeat(np.arange(12), n)
        centre, sd = np.full(12, centre)[at], np.full(12, sd)[at]
        return CELLS.take(at).assign(y=centre + sd * errors(rng, len(at))).reset_index(drop=True)

    live, predicted = side(each, mean, noise), np.add(mean, off)
    sim = side(1, predicted, 0) if run_noise is None else side(100, predicted, run_noise)
    if day_of:
        live["day"] = pd.factorize(np.asarray(day_of(live)))[0]
        live["y"] += rng.normal(0, 1.5, live["day"].max() + 1)[live["day"]]
        keys["data"] = {"cluster": "day"}
    keys["factors"] = {name: {"levels": levels} for name, levels in FACTORS.items()}
    randomness = "none" if run_noise is None else "high"
    return _load({"tolerance": tolerance}, randomness, {"live": live, "sim": sim}, **keys)


def line(rng: Generator, at: Draw, error: Callable[[np.ndarray], np.ndarray]) -> vvlib.Study:
    """One numeric factor from 0 to 12, with unit noise and a tolerance of 2."""
    u = np.asarray(at(rng), dtype=float)
    table = pd.DataFrame({"u": u, "y": rng.normal(40 + 3 * u), "x": 40 + 3 * u + error(u)})
    return _load({"tolerance": 2}, "none", {"table": table}, factors={"u": {"range": [0, 12]}})


def point(
    rng: Generator, live: Draw, sim: Draw | float, randomness: str | None = "high", **response: Any
) -> vvlib.Study:
    """One condition. A number for `sim` is the answer of a deterministic simulation."""
    frames = {"live": live(rng), "sim": sim(rng) if callable(sim) else [sim]}
    frames = {side: pd.DataFrame({"y": values}) for side, values in frames.items()}
    return _load(response, randomness if callable(sim) else "none", frames)


def rounded(rng: Generator, n: int, step: float, sign: int) -> vvlib.Study:
    """Readings far steadier than their last digit, and a simulation half a step off."""
    truth = rng.uniform(20, 30)
    readings = step * np.round(rng.normal(truth, 0.1, n))
    off = (truth + sign / 2) * step
    return point(rng, lambda _: readings, off, tolerance=step / 2, resolution=step)


def single_cases(rng: Generator, n: int, noise: float) -> vvlib.Study:
    """Nine cases in ten must come within 2."""
    x = rng.uniform(30, 70, n)
    response = {"tolerance": 2, "individual": {"within": 2, "share": 0.9}}
    return _load(response, "none", {"table": pd.DataFrame({"x": x, "y": rng.normal(x, noise)})})


def outcomes(rng: Generator, n: int, live: float, sim: float) -> vvlib.Study:
    """Each trial beside one run of a random simulation."""
    table = pd.DataFrame({"y": rng.random(n) < live, "x": rng.random(n) < sim})
    return _load({"kind": "binary", "tolerance": 0.15}, "high", {"table": table})


def forecasts(rng: Generator, n: int, shape: tuple[float, float]) -> vvlib.Study:
    x = rng.beta(*shape, n)
    table = pd.DataFrame({"x": x, "y": rng.random(n) < x})
    return _load({"kind": "probability", "tolerance": 0.15}, "none", {"table": table})


def histories(
    rng: Generator,
    each: int,
    error: Callable[[np.ndarray], np.ndarray],
    *,
    conditions: int = 1,
    run_noise: float = 1.0,
    recorded: float = 40,
) -> vvlib.Study:
    """Curves from time 0 to 40, with smooth unit noise and a tolerance of 4."""
    levels = [f"a{i}" for i in range(conditions)]

    def side(n: int, t: np.ndarray, shift: ArrayLike, sd: float) -> pd.DataFrame:
        waves = np.array([np.ones(len(t)), np.sin(t / 6), np.cos(t / 6)]) * sd / 2**0.5
        y = 100 + 20 * np.sin(t / 10) + shift + rng.normal(size=(n * conditions, 3)) @ waves
        run, time = np.divmod(np.arange(y.size), len(t))
        return pd.DataFrame({"run": run, "a": np.take(levels, run // n), "t": time, "y": y.ravel()})

    t = np.arange(41.0)
    frames = {
        "live": side(each, t[t <= recorded], 0, 1),
        "sim": side(30 if run_noise else 1, t, error(t), run_noise),
    }
    return _load(
        {"kind": "series", "tolerance": 4, "window": [0, 40]},
        "high" if run_noise else "none",
        frames,
        factors={"a": {"levels": levels}},
        data={"run": "run", "time": "t"},
    )


def time_outs(rng: Generator, slow: float) -> vvlib.Study:
    """Times cut off at 45. A share `slow` of the live ones take 5.75 times as long."""

    def side(n: int, share: float) -> pd.DataFrame:
        times = rng.lognormal(3, 0.4, n) * np.where(rng.random(n) < share, 5.75, 1)
        return pd.DataFrame({"y": times.clip(None, 45), "cut": times > 45})

    response = {"scale": "log", "tolerance": "30%", "censored": {"live": "cut", "sim": "cut"}}
    return _load(response, "high", {"live": side(40, slow), "sim": side(600, 0)})


def skewed_histories(rng: Generator, sign: int) -> vvlib.Study:
    """Curves of log-normal size and unit scatter. The runs are a tolerance short of the tail."""

    def side(n: int, shift: float) -> pd.DataFrame:
        sizes = (rng.lognormal(0, 1, n) - np.exp(0.5)) / 2.161
        y = 100 + sign * (np.outer(sizes, np.linspace(0.3, 1, 15)) - shift)
        run, time = np.indices(y.shape)
        return pd.DataFrame({"run": run.ravel(), "t": time.ravel(), "y": y.ravel()})

    frames = {"live": side(10, 0), "sim": side(100, 0.6)}
    response = {"kind": "series", "tolerance": 0.6}
    return _load(response, "high", frames, data={"run": "run", "time": "t"})
