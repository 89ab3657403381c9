"""A series that is emulated through its principal components: tuned, judged and predicted."""

import json

import numpy as np
import pandas as pd
import pytest

import vvlib
from benchmarks.calibration import (
    ASKED,
    RANGES,
    TESTED,
    TIMES,
    slab,
    slab_keys,
    slab_tables,
    specimens,
    tuned_usable,
)
from vvlib.emulation.calibration import folds_of
from vvlib.emulation.components import curve_emulator
from vvlib.methods.uq import gaussian_process

K, C = 0.058, 420


@pytest.fixture(scope="module")
def tables():
    rng = np.random.default_rng(0)
    return slab_tables(rng, specimens(rng, TESTED, K, C, differ=0), runs=40)


@pytest.fixture(scope="module")
def study(tables):
    keys = slab_keys(kind="series") | {"predict_at": {"Fire": {"q": 3500, "L": 1.9}}}
    return vvlib.load(keys, **tables)


@pytest.mark.parametrize("kernel", ["matern", "gaussian", "anova"])
def test_crossed_means_are_those_at_the_tiled_points(kernel):
    rng = np.random.default_rng(1)
    x, points, settings = (rng.uniform(-1, 1, (n, 3)) for n in (20, 4, 5))
    process = gaussian_process.fit(x, np.sin(x @ [1, 2, 1]), [0] * 3, kernel=kernel)
    tiled = [process.mean(np.where([False, True, False], row, points)) for row in settings]
    np.testing.assert_allclose(process.crossed(points, [1])(settings), tiled, atol=1e-5)


def test_the_emulator_follows_unseen_curves_and_knows_its_error(study):
    emulator, (low, high) = curve_emulator(study._program, "y"), np.transpose([*RANGES.values()])
    points = np.random.default_rng(2).uniform(low, high, (100, 4))
    components = emulator.components(TIMES)
    mean, variance = emulator.at(points, components)
    assert np.median(np.abs(mean / slab(*points.T) - 1)) < 0.005
    assert np.mean(np.abs(mean - slab(*points.T)) < 1.28 * np.sqrt(variance)) > 0.7
    np.testing.assert_allclose(emulator.at_position(components, 3).mean(points), mean[:, 3])


def test_curves_give_the_parameters_and_verdicts_on_the_tuned_simulation(study):
    assert study.calibrate().to_frame()["estimate"].tolist() == pytest.approx([K, C], rel=0.02)
    assert set(study.judge().to_frame()["verdict"]) == {"within", "untested"}
    pairs = study.pairs()
    assert (pairs["n_sim"] == 0).all() and pairs["difference"].abs().max() < 8


def test_a_fault_that_no_tuning_takes_out_is_not_usable():
    rng = np.random.default_rng(3)
    assert [tuned_usable(rng, fault) for fault in (0, 1.5)] == [True, False]


def test_a_curve_is_not_set_against_a_tuning_that_saw_it():
    def table(thetas):
        theta, t = (each.ravel() for each in np.meshgrid(thetas, [1, 2, 3], indexing="ij"))
        return pd.DataFrame({"run": theta, "theta": theta, "t": t, "y": theta * t})

    keys = slab_keys(kind="series") | {"calibrate": ["theta"]}
    keys["factors"] = {"theta": {"range": [0, 1], "role": "calibration"}}
    live = table([0.3, 0.31, 0.5]).drop(columns="theta")
    pairs = vvlib.load(keys, live=live, sim=table(np.linspace(0, 1, 7))).pairs()
    assert pairs["sim"].iloc[-3:].tolist() == pytest.approx([0.305, 0.61, 0.915], rel=0.03)


def test_the_predicted_curve_holds_the_truth_and_is_stored(study):
    asked = ASKED.assign(t=[250, 1000])
    predicted, real = study.predict(asked), slab(ASKED["q"], ASKED["L"], K, C, asked[["t"]].values)
    assert predicted["time"].tolist() == [250, 1000]
    assert predicted["extrapolated"].tolist() == [False, True]
    assert predicted["mean"].tolist() == pytest.approx(real.ravel(), rel=0.02)
    result = study.points_of_use()
    fire = json.loads(json.dumps(result.to_dict()))["y"]["Fire"]
    assert fire["time"] == TIMES.tolist() and fire["extrapolated"]
    assert (fire["low"] < slab(3500, 1.9, K, C)).all() and (
        slab(3500, 1.9, K, C) < fire["high"]
    ).all()
    assert fire["high"][-1] == pytest.approx(predicted["high"].iloc[1])
    assert len(result.to_frame()) == len(TIMES) and "Extrapolated" in result._repr_html_()


def test_a_time_that_was_never_measured_is_refused(study):
    with pytest.raises(vvlib.NotComputable, match="time 2,000"):
        study.predict(ASKED.assign(time=2000))


def test_a_trial_with_a_curve_and_a_number_is_in_one_fold(tables):
    keys = slab_keys(kind="series")
    keys["responses"]["last"] = {"tolerance": 20, "live": "y", "sim": "y", "where": {"t": 1000}}
    program = vvlib.load(keys, **tables)._program
    of_curves = folds_of(program, program.fields["y"].all_live)
    assert folds_of(program, program.scalars["last"].all_live).tolist() == of_curves.tolist()
    assert len(set(of_curves)) == 10


def test_curves_beyond_the_runs_or_their_times_are_not_within(tables):
    live, sim = tables["live"], tables["sim"]
    short = (sim["run"] == 5) & (sim["t"] > 800)
    study = vvlib.load(slab_keys(kind="series"), live=live, sim=sim[~short])
    assert set(study.judge().to_frame()["verdict"]) == {"inconclusive", "untested"}
    assert study.calibrate().to_frame()["estimate"].tolist() == pytest.approx([K, C], rel=0.03)


def test_runs_at_the_points_themselves_need_no_emulator():
    def table(level, runs, offset):
        rows = [(a, i, t) for a in "AB" for i in range(runs) for t in range(4)]
        frame = pd.DataFrame(rows, columns=["a", "run", "t"])
        noise = np.random.default_rng(runs).normal(0, level, len(frame))
        return frame.assign(y=frame["t"] * np.where(frame["a"] == "A", 1, 2) + offset + noise)

    keys = {
        "simulation": {"randomness": "none"},
        "factors": {"a": {"levels": ["A", "B"]}},
        "responses": {"y": {"kind": "series", "tolerance": 1}},
        "data": {"run": "run", "time": "t"},
    }
    study = vvlib.load(keys, live=table(0.02, 4, 0.5), sim=table(0, 1, 0))
    predicted = study.predict(pd.DataFrame({"a": ["B"]}))
    assert predicted["sim"].tolist() == [0, 2, 4, 6]
    assert predicted["mean"].tolist() == pytest.approx([0.5, 2.5, 4.5, 6.5], abs=0.05)


@pytest.mark.parametrize("sensor", [{"measurement_sd": 0.1}, {"measurement_bias": 0.3}])
def test_a_peak_is_predicted_as_a_number_is_whatever_the_sensor(sensor):
    def peaks(x, sd):
        y = 10 + 5 * x + np.random.default_rng(0).normal(0, sd, len(x))
        return pd.DataFrame({"run": range(len(x)), "x": x, "y": y})

    def chance(kind, data, **tables):
        keys = {
            "simulation": {"randomness": "none"},
            "factors": {"x": {"range": [0, 1]}},
            "responses": {
                "y": {"kind": kind, "tolerance": 2, "requirement": {"at_most": 12.8}, **sensor}
            },
            "predict_at": {"A": {"x": 0.5}},
            "data": data,
        }
        return vvlib.load(keys, **tables).points_of_use().to_dict()["y"]["A"]["chance_of_meeting"]

    numbers = {"live": peaks(np.arange(10) // 2 / 4, 0.3), "sim": peaks(np.arange(5) / 4, 0)}
    curves = {
        side: pd.concat([table.assign(t=0, y=table["y"] / 2), table.assign(t=1)])
        for side, table in numbers.items()
    }
    of_peaks = chance("series", {"time": "t", "run": "run"}, **curves)
    assert 0.5 < of_peaks < 0.99
    assert of_peaks == pytest.approx(chance("continuous", {}, **numbers), abs=0.01)
