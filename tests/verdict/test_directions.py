"""Angles in the files' unit, and curves of directions."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import rng

import vvlib
from vvlib import InputError

TIMES = np.arange(60)


def study(folder, live, sim, response, **data):
    for side, columns in (("live", live), ("sim", sim)):
        pd.DataFrame(columns).to_csv(folder / f"{side}.csv", index=False)
    spec = {"responses": {"y": response}, "data": {"live": "live.csv", "sim": "sim.csv", **data}}
    (folder / "program.yaml").write_text(json.dumps(spec), encoding="utf-8")
    return vvlib.load(folder)


def test_the_unit_of_the_files_sets_an_angles_turn(tmp_path):
    live, sim = ({"y [rad]": rng(i).normal(0.05 * i, 0.02, 40) % (2 * np.pi)} for i in (0, 1))
    pairs = study(tmp_path, live, sim, {"kind": "angle", "tolerance": 0.1}).pairs("y")
    assert pairs["difference"].mean() == pytest.approx(0.05, abs=0.015)
    with pytest.raises(InputError, match="in rad, so the tolerance must be under half a turn"):
        study(tmp_path, live, sim, {"kind": "angle", "tolerance": 5})
    with pytest.raises(InputError, match="`period` does not fit"):
        study(tmp_path, live, sim, {"kind": "angle", "tolerance": 5, "period": 360})


def curves(start, bias, runs, seed, period=np.inf, shift=0.0):
    t = np.tile(TIMES + shift, runs)
    y = start + bias + 0.5 * t + rng(seed).normal(0, 1, len(t))
    return {"run": np.arange(runs).repeat(len(TIMES)), "t": t, "y [deg]": y % period}


def judged(study):
    row = study.judge().responses["y"].conditions[0]
    return row.verdict, row.difference, row.low, row.high


@pytest.mark.parametrize("bias", [2, 30, 170])
def test_a_curve_through_north_is_judged_as_any_other(tmp_path, bias):
    series, data = (
        {"kind": "series", "tolerance": 10, "window": [1, 58]},
        {"time": "t", "run": "run"},
    )
    results = []
    for start, period in ((1e5, np.inf), (350, 360), (170, 360)):
        live, sim = curves(start, 0, 4, 1, period), curves(start, bias, 12, 2, period, 0.5)
        keys = {"period": 360} if period == 360 else {}
        one = study(tmp_path, live, sim, series | keys, **data)
        results.append((judged(one), one.pairs("y")["difference"].to_numpy()))
    for figures, differences in results[1:]:
        assert figures[0] == results[0][0][0]
        assert figures[1:] == pytest.approx(results[0][0][1:], rel=1e-3)
        assert differences == pytest.approx(results[0][1], abs=1e-6, nan_ok=True)


def test_opposite_directions_do_not_cancel(tmp_path):
    series = {"kind": "series", "tolerance": 60, "period": 360}
    sides = curves(0, 0, 50, 1, 360), curves(0, 180, 5, 2, 360)
    verdict, difference, *_ = judged(study(tmp_path, *sides, series, time="t", run="run"))
    assert verdict == "outside"
    assert abs(difference) > 175


def test_a_curve_that_wraps_needs_its_period(tmp_path):
    sides = curves(350, 0, 1, 1, 360), curves(350, 2, 1, 2, 360)
    with pytest.raises(InputError, match=r"live.csv, row \d+.*`period: 360`"):
        study(tmp_path, *sides, {"kind": "series", "tolerance": 10}, time="t")
    with pytest.raises(InputError, match="no `rating`"):
        study(tmp_path, *sides, {"kind": "series", "rating": 0.8, "period": 360}, time="t")
