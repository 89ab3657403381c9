"""An emulator speaks for the region of its runs, whatever its shape."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import vvlib
from vvlib.methods.uq._reach import among_runs


def grid(*levels):
    return np.array(list(itertools.product(*(np.linspace(0, 1, n) for n in levels))))


LINE, FILLED = np.linspace(0, 1, 20), qmc.LatinHypercube(2, seed=1).random(80)
SHAPES = {
    "diagonal": (np.c_[LINE, LINE], [0.33, 0.33], [0.55, 0.45]),
    "two edges": (np.r_[np.c_[LINE, 0 * LINE], np.c_[0 * LINE, LINE]], [0.4, 0], [0.4, 0.4]),
    "L": (FILLED[FILLED.min(axis=1) < 0.5], [0.25, 0.75], [0.8, 0.8]),
    "L on a grid": (grid(6, 6)[grid(6, 6).min(axis=1) < 0.5], [0.3, 0.7], [0.8, 0.8]),
    "islands": (np.r_[0.3 * FILLED[:15], 0.7 + 0.3 * FILLED[15:30]], [0.15, 0.15], [0.5, 0.5]),
    "ring": (0.5 + 0.5 * np.c_[np.cos(6 * LINE), np.sin(6 * LINE)], [0.5, 0.98], [0.5, 0.5]),
    "two sweeps": (np.r_[LINE[:4], LINE[-4:]][:, None], [0.08], [0.5]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_runs_reach_only_their_own_region(shape):
    runs, near, far = SHAPES[shape]
    points = np.array([near, far])
    assert among_runs(points, runs).tolist() == [True, False]
    assert among_runs(32 + 1.8 * points, 32 + 1.8 * runs[::-1]).tolist() == [True, False]


DESIGNS = [grid(2, 2, 2), grid(3, 3), grid(40, 2), grid(5, 5, 5), np.geomspace(1, 1e3, 12)[:, None]]
DESIGNS += [qmc.LatinHypercube(d, seed=d).random(n) for d, n in [(1, 8), (2, 20), (3, 40), (6, 60)]]


@pytest.mark.parametrize("runs", DESIGNS, ids=lambda runs: str(runs.shape))
def test_ordinary_designs_reach_their_whole_box(runs):
    points = np.random.default_rng(0).uniform(runs.min(0), runs.max(0), (200, runs.shape[1]))
    assert among_runs(points, runs).all()


def test_a_live_result_beyond_the_runs_is_inconclusive():
    spec = {
        "simulation": {"randomness": "none"},
        "judge_by": [],
        "factors": {"a": {"range": [0, 1]}, "b": {"range": [0, 1]}},
        "responses": {"y": {"tolerance": 0.3}},
    }
    sim = pd.DataFrame({"a": LINE, "b": LINE, "y": 3 * LINE})
    a = np.linspace(0.7, 0.9, 8)
    live = pd.DataFrame({"a": a, "b": 1 - a, "y": 1.5 + 0.01 * np.sin(50 * a)})
    (row,) = vvlib.load(spec, live=live, sim=sim).judge().responses["y"].conditions
    assert row.verdict == "inconclusive" and "beyond the runs" in row.reason
