"""Calibration on curves, and the CPU time of ten parameters against that of the release."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.stats import qmc

import vvlib
from benchmarks.figures import Figure
from benchmarks.reports import ROOT, released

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


def _parameters(studies: int) -> Iterator[Figure]:
    """The model's form is right, so each parameter has a true value: the specimens' mean."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(studies):
        truth = rng.normal(*np.transpose([*PRIORS.values()]))
        tables = slab_tables(rng, specimens(rng, TESTED, *truth))
        last = {side: table[table["t"] == TIMES[-1]] for side, table in tables.items()}
        both = vvlib.load(slab_keys(kind="series"), **tables), vvlib.load(slab_keys(), **last)
        rows.append(
            [one.calibrate().to_frame()[["estimate", "low", "high"]].T - truth for one in both]
        )
    error, low, high = np.moveaxis(np.array(rows, dtype=float), 2, 0)
    covered, errors = ((low <= 0) & (high >= 0)).mean(axis=0), np.sqrt((error**2).mean(axis=0))
    for j, name in enumerate(("conductivity", "capacity")):
        alone = f"the last time alone: {covered[1, j]:.2f}"
        yield Figure(f"Slab, {name}: coverage", covered[0, j], at_least=0.75, baseline=alone)
        sizes = f"{errors[0, j]:.3g} against {errors[1, j]:.3g}"
        ratio = errors[0, j] / errors[1, j]
        yield Figure("… error over that of the last time alone", ratio, 1, baseline=sizes)


def _inside(predicted: pd.DataFrame, real: np.ndarray) -> np.ndarray:
    low, high = (predicted[end].to_numpy().reshape(len(ASKED), -1, 1) for end in ("low", "high"))
    return ((low <= real) & (real <= high)).mean(axis=(1, 2))


def _bands(studies: int) -> Iterator[Figure]:
    """The simulation lacks the rise in conductivity. The truth is from 2,000 specimens."""
    rng, rows, real = np.random.default_rng(2), [], (0.0505, 402, 2.25e-5 * 0.7)
    many = np.array([specimens(rng, np.tile(at, (2000, 1)), *real).T for at in ASKED.to_numpy()])
    asked, many = ASKED.merge(pd.DataFrame({"t": TIMES[1::4]}), how="cross"), many[:, 1::4]
    for _ in range(studies):
        tables = slab_tables(rng, specimens(rng, TESTED, *real))
        study = vvlib.load(slab_keys(kind="series"), **tables)
        mean = _inside(study.predict(asked), many.mean(axis=2, keepdims=True))
        rows.append([*mean, *_inside(study.predict(asked, single=True), rng.normal(many))])
    cases = [(what, place) for what in ("the mean curve", "one trial") for place in ASKED.index]
    for (what, place), covered in zip(cases, np.mean(rows, axis=0), strict=True):
        yield Figure(f"Band for {what}, {place}: coverage at a time", covered, at_least=0.72)


def tuned_usable(rng: Generator, fault: float) -> bool:
    """The outer bands are off by `fault` tolerances, in opposite ways that no tuning takes out."""

    def table(u: np.ndarray, theta: np.ndarray | float, error: np.ndarray | float) -> pd.DataFrame:
        t = TIMES[:, None] / 1000
        y = (20 + 4 * u * t + 24 * theta * np.sin(3 * u) * np.sqrt(t) + error * t).T
        return long(u[:, None], y).assign(theta=np.repeat(theta + 0 * u, len(TIMES)))

    u, runs = (np.arange(24) + rng.random(24)) / 24, np.mgrid[0:1:7j, 0:1:3j].reshape(2, -1)
    error = 3 * fault * np.sign(np.floor(3 * u) - 1) + rng.standard_normal(24)
    live = table(u, rng.uniform(0.25, 0.75), error).drop(columns="theta")
    keys = slab_keys(kind="series", tolerance=3) | {"calibrate": ["theta"]}
    keys["factors"] = {"q": {"range": [0, 1]}, "theta": {"range": [0, 1], "role": "calibration"}}
    live["y"] += 0.2 * rng.standard_normal(len(live))
    return vvlib.load(keys, live=live, sim=table(*runs, 0)).judge().recommendation == "usable"


_JUDGE = """
import json, sys, time, vvlib
study, start = vvlib.load(sys.argv[1]), time.process_time()
study.judge()
spent = time.process_time() - start
print(json.dumps([spent, study.calibrate().to_frame()[["low", "high"]].to_numpy().tolist()]))
"""


def _ten_parameters(folder: Path, rough: bool) -> Path:
    """A `rough` simulation has a kink, so that its emulator takes the costlier Matérn kernel."""
    rng, names, k = np.random.default_rng(3), [f"t{k}" for k in range(10)], np.arange(10)

    def model(u: np.ndarray, theta: np.ndarray) -> np.ndarray:
        waves = 18 * theta * np.sin((k + 1) * np.pi * u[:, None] / 3 + k) / (3 + k)
        return 20 + 4 * u + waves.sum(axis=1) + (12 * np.abs(u - theta[..., 0]) if rough else 0)

    runs, u = qmc.LatinHypercube(11, rng=rng).random(200), (np.arange(36) + rng.random(36)) / 36
    sim = pd.DataFrame(runs, columns=["u", *names]).assign(y=model(runs[:, 0], runs[:, 1:]))
    live = pd.DataFrame({"u": u, "y": rng.normal(model(u, rng.uniform(0.25, 0.75, 10)), 0.5)})
    keys = {
        "simulation": {"randomness": "none"},
        "factors": {"u": {"range": [0, 1]}}
        | {name: {"range": [0, 1], "role": "calibration"} for name in names},
        "calibrate": names,
        "responses": {"y": {"tolerance": 3}},
        "data": {"live": "live.csv", "sim": "sim.csv"},
    }
    folder.mkdir()
    live.to_csv(folder / "live.csv", index=False)
    sim.to_csv(folder / "sim.csv", index=False)
    (folder / "program.yaml").write_text(json.dumps(keys))
    return folder


def _speed() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        trees = ROOT, released(Path(folder) / "release")
        for kind in ("smooth", "rough"):
            program = _ten_parameters(Path(folder) / kind, kind == "rough")
            # `python -c` imports the vvlib of the working folder.
            (ours, our_ends), (theirs, their_ends) = (
                json.loads(subprocess.check_output([sys.executable, "-c", _JUDGE, program], cwd=t))
                for t in trees
            )
            what = f"Ten parameters, {kind}: CPU time of `judge` over the release's"
            yield Figure(
                what, ours / theirs, 1 / 3, baseline=f"{ours:.3g} s against {theirs:.3g} s"
            )
            moved = np.abs(np.subtract(our_ends, their_ends)) / np.diff(their_ends)
            yield Figure(
                "… the furthest that an interval's end moves, in widths", moved.max(), 0.15
            )


def figures(studies: int = 100) -> Iterator[Figure]:
    yield from _parameters(studies)
    yield from _bands(30)
    rng = np.random.default_rng(4)
    off, exact = (np.mean([tuned_usable(rng, fault) for _ in range(studies)]) for fault in (1, 0))
    yield Figure("Curves off by the tolerance at their best tuning: usable", off, 0.13)
    yield Figure("Curves that are exact once tuned: usable", exact, at_least=0.75)
    yield from _speed()
