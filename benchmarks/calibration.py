"""Calibration on curves, and the CPU time of ten parameters against that of the release."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.stats import qmc

import vvlib
from benchmarks.figures import Figure

TIMES = np.linspace(100, 1000, 10)
RANGES = {"q": [1000, 3500], "L": [1.27, 2.54], "k": [0.03, 0.095], "c": [250, 550]}
PRIORS = {"k": (0.062, 0.009), "c": (402, 39)}
TESTED = np.repeat(
    [(1000, 1.27), (1000, 2.54), (2000, 1.27), (2000, 2.54), (3000, 1.9)], [4, 4, 4, 4, 2], axis=0
)
ASKED = pd.DataFrame({"q": [2500, 3500], "L": 1.9}, index=["inside", "beyond"])


def slab(q, L, k, c, t=TIMES) -> np.ndarray:
    """The heated face in Sandia's thermal challenge, with a row for each specimen."""
    q, L, c = (np.reshape(each, (-1, 1)) for each in (q, L, c))
    k = k if np.ndim(k) == 2 else np.reshape(k, (-1, 1))
    fourier = k / (1e3 * c) * t / (L / 100) ** 2
    waves = sum(np.exp(-((n * np.pi) ** 2) * fourier) / n**2 for n in range(1, 7))
    return 25 + q * L / 100 / k * (fourier + 1 / 3 - 2 / np.pi**2 * waves)


def specimens(
    rng: Generator, at: np.ndarray, k: float, c: float, warming: float = 0.0, differ: float = 1.0
) -> np.ndarray:
    """Their true curves. With `warming`, conductivity rises with temperature."""
    k, c = rng.normal([k, c], differ * np.array([0.0047, 39]), (len(at), 2)).T
    heated = np.full((len(at), len(TIMES)), 25.0)
    for _ in range(4):
        heated = slab(*at.T, k[:, None] + warming * heated, c)
    return heated


def long(points: np.ndarray, curves: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(points, columns=list(RANGES)[: points.shape[1]]).rename_axis("run")
    table = table.reset_index().loc[np.repeat(table.index, len(TIMES))]
    return table.assign(t=np.tile(TIMES, len(points)), y=curves.ravel()).reset_index(drop=True)


def slab_tables(rng: Generator, curves: np.ndarray, runs: int = 60) -> dict[str, pd.DataFrame]:
    """The sensor adds noise of 1 °C."""
    points = qmc.scale(
        qmc.LatinHypercube(4, rng=rng).random(runs), *np.transpose([*RANGES.values()])
    )
    return {"live": long(TESTED, rng.normal(curves)), "sim": long(points, slab(*points.T))}


def slab_keys(**response: object) -> dict:
    factors: dict = {name: {"range": ends} for name, ends in RANGES.items()}
    for name, (mean, sd) in PRIORS.items():
        prior = {"kind": "normal", "mean": mean, "sd": sd}
        factors[name] |= {"role": "calibration", "distribution": prior}
    return {
        "simulation": {"randomness": "none"},
        "factors": factors,
        "calibrate": list(PRIORS),
        "responses": {"y": {"tolerance": "10%", **response}},
        "data": {"run": "run", "time": "t"} if response.get("kind") == "series" else {},
    }


def _parameters(what: str, differ: float, studies: int) -> Iterator[Figure]:
    """The model's form is right, so each parameter has a true value: the specimens' mean."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(studies):
        truth = rng.normal(*np.transpose([*PRIORS.values()]))
        tables = slab_tables(rng, specimens(rng, TESTED, *truth, differ=differ))
        last = {side: table[table["t"] == TIMES[-1]] for side, table in tables.items()}
        both = vvlib.load(slab_keys(kind="series"), **tables), vvlib.load(slab_keys(), **last)
        rows.append(
            [one.calibrate().to_frame()[["estimate", "low", "high"]].T - truth for one in both]
        )
    error, low, high = np.moveaxis(np.array(rows, dtype=float), 2, 0)
    covered, errors = ((low <= 0) & (high >= 0)).mean(axis=0), np.sqrt((error**2).mean(axis=0))
    for j, name in enumerate(("conductivity", "capacity")):
        alone = f"the last time alone: {covered[1, j]:.2f}"
        yield Figure(f"{what}, {name}: coverage", covered[0, j], at_least=0.75, baseline=alone)
        sizes = f"{errors[0, j]:.3g} against {errors[1, j]:.3g}"
        ratio = errors[0, j] / errors[1, j]
        yield Figure("… error over that of the last time alone", ratio, 1, baseline=sizes)
