"""Chances and counts between the simulated points, and at them."""

import numpy as np
import pandas as pd
import pytest
from helpers import rng
from scipy import special

import vvlib

RUNS, TRIALS = (np.repeat(np.linspace(0, 1, points), 20) for points in (21, 5))


def loaded(response, live, sim):
    keys = {
        "simulation": {"randomness": "high"},
        "factors": {"x": {"range": [0, 1]}},
        "responses": {"y": response},
    }
    frames = {"live": {"x": TRIALS, "y": live}, "sim": {"x": RUNS, "y": sim}}
    return vvlib.load(keys, **{side: pd.DataFrame(columns) for side, columns in frames.items()})


def test_a_predicted_chance_has_no_notch_at_a_simulated_point():
    draw = rng()
    live, sim = (draw.binomial(1, special.expit(4 * x - 2)) for x in (TRIALS, RUNS))
    study, at = loaded({"kind": "binary", "tolerance": 0.2}, live, sim), np.unique(RUNS)[:-1]
    there, beside = (study.predict(pd.DataFrame({"x": x})) for x in (at, at + 1e-4))
    for key in ("mean", "low", "high", "sim"):
        assert there[key].to_numpy() == pytest.approx(beside[key], abs=1e-3)
    assert there["sim"].to_numpy() == pytest.approx(special.expit(4 * at - 2), abs=0.12)


def test_an_emulated_count_is_never_negative():
    draw = rng()
    live, sim = (draw.poisson(40 * np.maximum(x - 0.3, 0) ** 2) for x in (TRIALS, RUNS))
    response = {"kind": "count", "tolerance": "30%"}
    study = loaded(response, live, sim)
    emulator, along = study.emulate(), pd.DataFrame({"x": np.linspace(0, 1, 101)})
    for single in (False, True):
        predicted = emulator.predict(along, single=single)
        assert predicted.min().min() == 0
        assert (predicted["high"] > predicted["mean"]).all()
    assert predicted["mean"].iloc[-1] == pytest.approx(19.6, rel=0.1)
