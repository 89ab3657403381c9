"""Emulators on standard test functions, and verdicts on unmatched data."""

import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

import vvlib
from benchmarks.figures import Figure

Function = Callable[[np.ndarray], np.ndarray]
BOREHOLE = [(0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110)]
BOREHOLE += [(63.1, 116), (700, 820), (1120, 1680), (9855, 12_045)]
ISHIGAMI = [(-np.pi, np.pi)] * 3
ISHIGAMI_FIRST, ISHIGAMI_TOTAL = (0.3139, 0.4424, 0.0), (0.5576, 0.4424, 0.2437)


def borehole(x: np.ndarray) -> np.ndarray:
    rw, r, tu, hu, tl, hl, length, kw = x.T
    g = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (g * (1 + 2 * length * tu / (g * rw**2 * kw) + tu / tl))


def ishigami(x: np.ndarray) -> np.ndarray:
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def branin(x: np.ndarray) -> np.ndarray:
    bowl = x[:, 1] - 5.1 * (x[:, 0] / 2 / np.pi) ** 2 + 5 * x[:, 0] / np.pi - 6
    return bowl**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[:, 0]) + 10


def friedman(x: np.ndarray) -> np.ndarray:
    return (
        10 * np.sin(np.pi * x[:, 0] * x[:, 1])
        + 20 * (x[:, 2] - 0.5) ** 2
        + 10 * x[:, 3]
        + 5 * x[:, 4]
    )


def frame(unit: np.ndarray, ranges: list) -> pd.DataFrame:
    return pd.DataFrame(qmc.scale(unit, *np.transpose(ranges))).add_prefix("x")


def study_of(function: Function, ranges: list, runs: int, seed: int = 0):
    unit = qmc.LatinHypercube(len(ranges), seed=seed).random(runs)
    sim = frame(unit, ranges)
    keys = {
        "simulation": {"randomness": "none"},
        "factors": {name: {"range": list(span)} for name, span in zip(sim, ranges, strict=True)},
        "judge_by": [],
        "responses": {"y": {"tolerance": 1}},
    }
    return vvlib.load(keys, sim=sim.assign(y=function(sim.to_numpy()))), unit


def accuracy(function: Function, ranges: list, runs: int) -> tuple[float, float, float, float]:
    """Our error and coverage, scikit-learn's error, and our fitting time over its."""
    study, unit = study_of(function, ranges, runs)
    tests = np.random.default_rng(1).random((2000, len(ranges)))
    truth = function(frame(tests, ranges).to_numpy())
    outputs = study.sim["y"].to_numpy()
    start = time.process_time()
    emulator = study.emulate("y")
    middle = time.process_time()
    kernel = ConstantKernel() * Matern(np.ones(len(ranges)), nu=2.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = GaussianProcessRegressor(kernel, normalize_y=True).fit(unit, outputs)
    ratio = (middle - start) / (time.process_time() - middle)
    found = emulator.predict(frame(tests, ranges))
    ours, theirs = (
        np.sqrt(np.mean((y - truth) ** 2)) / truth.std()
        for y in (found["mean"], peer.predict(tests))
    )
    return ours, float(np.mean((found.low <= truth) & (truth <= found.high))), theirs, ratio


def sobol_error(seed: int) -> float:
    indices = study_of(ishigami, ISHIGAMI, 300, seed)[0].sensitivity()["y"].values()
    exact = zip(indices, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, strict=True)
    return max(max(abs(f["first"] - first), abs(f["total"] - total)) for f, first, total in exact)


def unmatched(off: float, noise: float, trials: int) -> float:
    """The chance of `usable`: 36 live results over three bands, ±2σ, and 60 runs elsewhere."""
    rng, usable = np.random.default_rng(1), 0
    keys = {
        "simulation": {"randomness": "high" if noise else "none"},
        "factors": {"x": {"range": [0, 9]}},
        "responses": {"y": {"tolerance": 2}},
    }
    for _ in range(trials):
        ours, theirs = (np.arange(36) + rng.random(36)) / 4, np.linspace(0, 9, 60)
        live = pd.DataFrame({"x": ours, "y": 6 * np.sin(ours / 2) + rng.standard_normal(36)})
        y = 6 * np.sin(theirs / 2) + off + noise * rng.standard_normal(60)
        study = vvlib.load(keys, live=live, sim=pd.DataFrame({"x": theirs, "y": y}))
        usable += study.judge().recommendation == "usable"
    return usable / trials


def figures() -> Iterator[Figure]:
    accuracy(branin, [(-5, 10), (0, 15)], 20)
    for runs, most in ((80, 0.004), (400, 0.0012)):
        error, coverage, theirs, ratio = accuracy(borehole, BOREHOLE, runs)
        yield Figure(
            f"Borehole, {runs} runs: error", error, most, baseline=f"scikit-learn {theirs:.4f}"
        )
        yield Figure("… coverage of 80% intervals", coverage, 0.92, 0.70)
        yield Figure("… fitting time over scikit-learn's", ratio, 10)
    for name, function, ranges, runs in (
        ("Branin", branin, [(-5, 10), (0, 15)], 40),
        ("Friedman", friedman, [(0, 1)] * 5, 100),
        ("Ishigami", ishigami, ISHIGAMI, 300),
    ):
        error, _, theirs, _ = accuracy(function, ranges, runs)
        yield Figure(
            f"{name}, {runs} runs: error over scikit-learn's",
            error / theirs,
            1,
            baseline=f"{error:.4f} against {theirs:.4f}",
        )
    yield Figure(
        "Ishigami: largest error of a Sobol index, 5 designs", max(map(sobol_error, range(5))), 0.05
    )
    for noise, kind in ((0, "deterministic"), (1, "random")):
        yield Figure(f"Unmatched, {kind}, perfect: usable", unmatched(0, noise, 400), at_least=0.8)
        yield Figure(
            f"Unmatched, {kind}, off by the tolerance: usable", unmatched(2, noise, 400), 0.13
        )
