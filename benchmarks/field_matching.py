"""The cost of matching a million simulated points in three coordinates to 10,000 live ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import vvlib
from benchmarks.figures import Figure, command, cpu
from benchmarks.speed import ratio
from vvlib.methods._interpolation import interpolate_field

PROGRAM = {
    "simulation": {"randomness": "none"},
    "responses": {
        "T": {
            "kind": "field",
            "coordinates": {"x": {}, "y": {}, "z": {}},
            "tolerance": 4,
            "measurement_sd": 1,
            "points": "90%",
        }
    },
}


def synthetic(*, grid: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(1)
    known = np.indices((100,) * 3).reshape(3, -1).T / 99 if grid else rng.random((1_000_000, 3))
    live, sim = (
        pd.DataFrame(at, columns=list("xyz")).eval("T = 300 + 50 * sin(3 * x) * y + 20 * z")
        for at in (rng.random((10_000, 3)), known)
    )
    return live.assign(T=rng.normal(live["T"])), sim


def judged(live: pd.DataFrame, sim: pd.DataFrame) -> object:
    return vvlib.load(PROGRAM, live=live, sim=sim).decision()


def _times(layout: str, live: pd.DataFrame, sim: pd.DataFrame) -> Iterator[Figure]:
    known, wanted = (np.ascontiguousarray(table[list("xyz")]) for table in (sim, live))
    tree = cpu(lambda: KDTree(known).query(wanted))
    alone = cpu(lambda: interpolate_field(known, sim[["T"]].to_numpy(), wanted), 1)
    yield ratio(f"{layout}: interpolating, over a k-d tree", alone, tree, at_most=7)
    whole = cpu(lambda: judged(live, sim), 1)
    yield ratio(f"{layout}: loading and judging, over a k-d tree", whole, tree, at_most=15)


def figures() -> Iterator[Figure]:
    peak = command("-c", f"from {__name__} import *; judged(*synthetic())").megabytes
    yield Figure("Scattered: peak memory of loading and judging, MB", peak, at_most=2000)
    yield from _times("Scattered", *synthetic())
    yield from _times("Grid", *synthetic(grid=True))
