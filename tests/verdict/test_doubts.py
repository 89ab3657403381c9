"""A warning that could make a verdict wrong limits the use, and its remedy lifts the limitation."""

import numpy as np
import pandas as pd
import pytest
from helpers import keys, rng, sides, write_program
from scipy import stats

import vvlib
from vvlib.analyses.accreditation.next_steps import next_steps
from vvlib.analyses.loading import load_program
from vvlib.report.withholding import handed_on
from vvlib.verdict.judgement import judge

NONE = {"randomness": "none"}


def grounds(spec, **frames):
    judged = vvlib.load(spec, **frames).judge()
    found = [one.ground for one in judged.responses["y"].limitations]
    assert not (found and judged.recommendation == "usable")
    return found


def test_a_fill_value_that_a_median_survives_is_a_limitation(tmp_path):
    live, sim = sides(live=60)
    live.loc[[3, 9], "y"] = -9999

    def found(**source):
        spec = keys(response={"statistic": "median"}, data={"live": {"file": "live.csv", **source}})
        return grounds(write_program(tmp_path, spec, live=live, sim=sim))

    assert found() == ["fill_values"]
    assert any("`missing: [-9999]`" in step for step in next_steps(load_program(tmp_path)))
    assert found(missing=[-9999]) == found(missing={"y": []}) == []


def test_a_limitation_quotes_no_withheld_row(tmp_path):
    live, sim = sides()
    live.loc[3, "y"] = -9999
    write_program(tmp_path, keys(documents={"withhold": ["rows"]}), live=live, sim=sim)
    program = load_program(tmp_path)
    whole, bare = (judge(one).responses["y"].limitations for one in (program, handed_on(program)))
    assert "-9999" in str(whole) and "-9999" not in str(bare) and len(whole) == len(bare)


def test_pasted_rows():
    live, sim = sides("a")
    twice = pd.concat([live, live])
    assert "repeated_rows" in grounds(keys("a"), live=twice, sim=sim)
    named = twice.assign(trial=range(50))
    assert "repeated_rows" not in grounds(keys("a", data={"run": "trial"}), live=named, sim=sim)


def test_a_factor_that_the_runs_may_hold_under_another_name():
    live, sim = sides()
    assert grounds(keys(), live=live, sim=sim.rename(columns={"f": "g"})) == ["misnamed_factor"]
    assert grounds(keys(), live=live, sim=sim.drop(columns="f").assign(seed=range(100))) == []
    assert grounds(keys(data={"match": []}), live=live, sim=sim.rename(columns={"f": "g"})) == []


def test_whole_plots_that_are_not_named():
    live, sim = sides()
    factors = {"f": {"levels": ["a", "b"], "hard_to_change": True}}
    live["trial"] = range(50)
    assert grounds(keys(factors=factors), live=live, sim=sim) == ["whole_plots"]
    assert grounds(keys(factors=factors, data={"cluster": "trial"}), live=live, sim=sim) == []


@pytest.mark.parametrize(
    ("factor", "data", "expected"),
    [
        ({}, {}, ["unsettled_sweep"]),
        ({"interval": [-0.1, 0.1]}, {}, ["unsettled_sweep"]),
        ({}, {"where": {"k": 0}}, []),
        ({"distribution": {"kind": "uniform"}}, {}, []),
    ],
)
def test_a_sweep_whose_errors_cancel(factor, data, expected):
    live, sweep = sides("a")[0], np.tile([-3, 0, 3], 10)
    spec = keys("a", simulation=NONE, data=data)
    spec["factors"]["k"] = {"range": [-3, 3], "role": "calibration", **factor}
    assert (
        grounds(spec, live=live, sim=pd.DataFrame({"f": "a", "k": sweep, "y": 50 + sweep}))
        == expected
    )


@pytest.mark.parametrize(
    ("randomness", "scatter", "expected"),
    [("none", 1, ["randomness"]), ("none", 1e-4, []), ("high", 1, [])],
)
def test_runs_that_differ(randomness, scatter, expected):
    live, sim = sides()
    sim["y"] = 50 + scatter * (sim.y - 50)
    assert grounds(keys(simulation={"randomness": randomness}), live=live, sim=sim) == expected


def test_directions_whose_plain_mean_agrees_with_the_opposite_way():
    live = pd.DataFrame({"y": rng().normal(0, 5, 400) % 360})

    def found(**response):
        spec = {"responses": {"y": {"tolerance": 45, **response}}, "simulation": NONE}
        return grounds(spec, live=live, sim=pd.DataFrame({"y": [180.0]}))

    assert "angle_period" in found(unit="deg") and "angle_period" in found()
    assert "angle_period" not in found(kind="angle") + found(unit="mm")


def test_pairs_that_never_cross_the_cut_are_sound():
    table = pd.DataFrame({"p": rng().permutation(np.linspace(8, 352, 40))})
    table["m"] = rng(2).normal(table.p)
    response = {"live": "m", "sim": "p", "unit": "deg", "tolerance": 3}
    assert grounds({"responses": {"y": response}}, table=table) == []


def test_angles_that_could_be_radians():
    table = pd.DataFrame({"m": rng().uniform(0, 6, 30), "p": rng(2).uniform(0, 6, 30)})
    response = {"kind": "angle", "live": "m", "sim": "p", "tolerance": 3}
    assert "angle_period" in grounds({"responses": {"y": response}}, table=table)
    stated = {"responses": {"y": response | {"period": 360}}}
    assert "angle_period" not in grounds(stated, table=table)


def test_an_outlier_is_a_limitation_exactly_where_a_settled_verdict_needs_it():
    noise = 0.3 * stats.norm.ppf((rng().permutation(30) + 0.5) / 30)
    spec = {"responses": {"y": {"tolerance": 2}}, "simulation": NONE}

    def result(live):
        frames = {"live": pd.DataFrame({"y": live}), "sim": pd.DataFrame({"y": [50.0]})}
        return vvlib.load(spec, **frames).judge().responses["y"]

    limited = []
    for bias, outlier in [(1.935, 1.7), (1.9, -1.7), (1, 1.7), (0, 70), (2.065, -1.7)]:
        rest = 50 - bias + noise
        whole = result([*rest, 50 - bias + outlier])
        verdict = whole.conditions[0].verdict
        needs_it = verdict not in ("inconclusive", result(rest).conditions[0].verdict)
        limited.append("one_row" in [one.ground for one in whole.limitations])
        assert limited[-1] == needs_it
    assert any(limited) and not all(limited)


def curves(values):
    rows = [pd.DataFrame({"run": i, "t": np.arange(len(y)), "y": y}) for i, y in enumerate(values)]
    return pd.concat(rows)


def series(**response):
    response = {"kind": "series", "tolerance": 2, **response}
    return {"responses": {"y": response}, "data": {"time": "t", "run": "run"}, "simulation": NONE}


def test_a_dead_channel_and_a_copied_curve():
    truth = 0.5 * np.sin(np.arange(40) / 5)
    live, sim = list(rng().normal(truth, 0.1, (5, 40))), curves([truth])
    assert grounds(series(), live=curves(live), sim=sim) == []
    assert grounds(series(), live=curves([*live, live[1]]), sim=sim) == ["repeated_rows"]
    dead = curves([*live, 0 * truth])
    assert grounds(series(), live=dead, sim=sim) == ["dead_channel"]
    assert grounds(series(resolution=1), live=dead, sim=sim) == []


@pytest.mark.parametrize("side", ["live", "sim"])
def test_thinning_keeps_a_spike(monkeypatch, side):
    monkeypatch.setattr("vvlib.verdict.matched.curves._MOST_TIMES", 100)
    monkeypatch.setattr("vvlib.verdict.matched.curves._MOST_VALUES", 100)
    values = {"live": rng().normal(0, 0.1, (4, 3000)), "sim": np.zeros((1, 3000))}
    values[side][:, 1234] += 9
    judged = vvlib.load(series(), **{k: curves(v) for k, v in values.items()}).judge()
    assert judged.recommendation == "not_usable"


def test_a_total_that_last_row_takes_in(tmp_path):
    live, sim = sides("a")
    live = live.assign(trial=live.index.astype(str))
    live.loc[len(live)] = {"trial": "Mean", "f": "a", "y": live["y"].mean()}

    def found(last_row):
        spec = keys("a", data={"live": {"file": "live.csv", "last_row": last_row}})
        return grounds(write_program(tmp_path, spec, live=live, sim=sim))

    assert (found(len(live) + 1), found(len(live))) == (["totals_row"], [])


def test_a_success_that_neither_side_ever_has():
    live, sim = (pd.DataFrame({"f": "a", "y": ["hit"] * n}) for n in (60, 200))

    def found(success):
        response = {"kind": "binary", "tolerance": 0.2, "success": success}
        spec = keys("a", response | {"requirement": {"at_least": 0.8}})
        return grounds(spec, live=live, sim=sim)

    assert (found("hitt"), found("hit")) == (["mistyped_success"], [])


def test_yes_no_runs_that_may_be_draws():
    table = pd.DataFrame(rng().integers(0, 2, (300, 2)), columns=["y", "x"]).assign(f="a")
    response = {"kind": "binary", "tolerance": 0.2, "live": "y", "sim": "x"}
    assert grounds(keys("a", response), table=table) == ["randomness"]
    assert grounds(keys("a", response, simulation={"randomness": "high"}), table=table) == []
