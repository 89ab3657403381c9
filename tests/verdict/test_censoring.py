from itertools import islice

import numpy as np
import pandas as pd
import pytest
from helpers import keys, rng
from scipy import stats

import vvlib
from benchmarks import censoring


def times(n, median=20.0, limit=60.0):
    y = median * np.exp(0.5 * stats.norm.ppf((rng().permutation(n) + 0.5) / n))
    return pd.DataFrame({"y": np.minimum(y, limit), "cut": (y > limit).astype(int)})


def study_of(live, sim, bound="lower", methods="recommended", **response):
    censored = {"live": "cut", "sim": "cut", "bound": bound}
    y = {"tolerance": "25%", "scale": "log", "censored": censored, **response}
    frames = {"sim": sim} if live is None else {"live": live, "sim": sim}
    return vvlib.load({"responses": {"y": y}, "methods": [methods]}, **frames)


def only_row(study):
    return study.judge().responses["y"].conditions[0]


@pytest.mark.parametrize("statistic", [None, "mean", "median"])
def test_one_time_out_does_not_end_the_analysis(statistic):
    study = study_of(times(60, limit=100), times(1000, limit=100), statistic=statistic)
    assert study.survival()["y"].conditions[0].sim.censored == 1
    row = only_row(study)
    assert row.verdict == "within" and row.difference == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("statistic", [None, "mean"])
@pytest.mark.parametrize(("bound", "power"), [("lower", 1), ("upper", -1)])
def test_a_simulation_twice_as_fast_is_outside(bound, power, statistic):
    live, sim = (side.assign(y=side.y**power) for side in (times(60, 40), times(1000)))
    study = study_of(live, sim, bound, statistic=statistic)
    row, survival = only_row(study), study.survival()["y"]
    assert row.verdict == "outside" and row.difference == pytest.approx(0.5**power, rel=0.02)
    assert survival.log_rank["p_value"] < 1e-6
    assert study.spread()["y"].ratio == pytest.approx(1, abs=0.1)
    assert study.agreement()["y"].censored.sum() == live.cut.sum()
    assert survival.conditions[0].live.median == pytest.approx(40.0**power, rel=0.01)


@pytest.mark.parametrize("statistic", [None, "mean"])
@pytest.mark.parametrize("side", ["live", "sim"])
def test_time_outs_that_are_no_tail_of_the_rest_are_a_limitation(side, statistic):
    sides = {"live": times(200, limit=150), "sim": times(400, limit=150)}
    keys = {"tolerance": "90%", "spread": [0.1, 10], "statistic": statistic}
    plain = study_of(**sides, **keys).judge()
    assert plain.recommendation == "usable"
    sides[side].loc[::8] = 150, 1
    assert any("too many for that" in s for s in study_of(**sides, **keys).judge().limitations)


def test_different_limits_are_not_a_difference():
    study = study_of(times(60, limit=25), times(1000), methods="all")
    assert study.judge().recommendation == "usable"
    assert study.diagnose()["y"].mean == pytest.approx(0, abs=0.02)
    results = study.analyze().to_dict()["responses"]["y"]
    assert results["methods"]["log_rank"]["p_value"] > 0.5
    assert "censored" in results["methods"]["ks"]["reason"]
    assert results["survival"]["conditions"][0]["live"]["censored"] == 20
    assert "Kaplan–Meier curves of y" in study.survival()._repr_html_()
    assert "every simulated point has a censored run" in study.variation()._repr_html_()


@pytest.mark.parametrize("statistic", [None, "mean"])
def test_two_sides_that_all_time_out_show_nothing(statistic):
    study = study_of(times(30, limit=2), times(99, limit=2), statistic=statistic)
    row = only_row(study)
    assert row.verdict == "inconclusive" and row.difference is None
    assert "beyond the bounds" in study.survival()._repr_html_()


@pytest.mark.parametrize("randomness", ["none", "low", None])
def test_a_prediction_that_is_only_a_bound_is_never_within(randomness):
    table = pd.DataFrame({"f": np.repeat(["a", "b"], 20), "x": np.linspace(50, 90, 40)})
    table = table.assign(y=table.x + rng().normal(0, 0.3, 40), cut=[0] * 39 + [1])
    response = {"live": "y", "sim": "x", "censored": {"sim": "cut"}}
    study = vvlib.load(keys(response=response, simulation={"randomness": randomness}), table=table)
    rows = study.judge().responses["y"].conditions
    assert [row.verdict for row in rows] == ["within", "inconclusive"] and rows[1].high is None
    assert "leaves out 1 live result and 1 run" in study.diagnose()._repr_html_()


def test_risks_name_the_side_that_is_censored():
    table = pd.DataFrame({"f": np.repeat(["a", "b"], 5), "x": 50, "y": rng().normal(50, 0.3, 10)})
    spec = keys(response={"live": "y", "sim": "x", "censored": {"sim": "cut"}})
    page = vvlib.load(spec, table=table.assign(cut=1 * (table.f == "b"))).risks()._repr_html_()
    assert "in 1 condition, simulated values are censored" in page
    assert "usable live result" not in page


def test_trials_are_planned_from_runs_that_time_out():
    cut, whole = (study_of(None, times(1000, limit=t)).risks()["y"] for t in (35, 999))
    assert whole.trials_needed <= cut.trials_needed <= 1.3 * whole.trials_needed


@pytest.mark.parametrize("case", censoring.CASES[:3], ids=lambda case: case.name)
def test_error_rates(case):
    figure = case.figure(list(islice(case.outcomes(), 100)))
    assert figure.met, figure


def along(x, scatter, limit, seed):
    """Times that rise smoothly with `x`, by much more than they scatter."""
    y = np.exp(2 + 2 * x + np.random.default_rng(seed).normal(0, scatter, len(x)))
    return pd.DataFrame({"x": x, "y": np.minimum(y, limit), "cut": (y > limit).astype(int)})


def study_along(live, sim, **response):
    y = {"tolerance": "25%", "scale": "log", "censored": {"live": "cut", "sim": "cut"}, **response}
    spec = {"responses": {"y": y}, "factors": {"x": {"range": [0, 1]}}, "judge_by": []}
    return vvlib.load(spec | {"simulation": {"randomness": "high"}}, live=live, sim=sim)


X = np.linspace(0, 1, 60)


def test_a_tail_fitted_over_many_points_does_not_widen_narrow_runs():
    study = study_along(along(X, 0.1, 25, 1), along(X.repeat(3), 0.02, 25, 2))
    spread = study.spread()["y"]
    assert spread.verdict == "outside" and spread.low < 0.25 and spread.ratio < 0.3


def test_the_onset_of_time_outs_is_no_jump():
    study = study_along(along(X, 0.01, 25, 1), along(X.repeat(2), 0.01, 25, 2))
    (sweep,) = study.sweeps()["y"]
    assert not sweep.jumps and sweep.y.max() < 25
    assert "This leaves out" in study.sweeps()._repr_html_()


def test_the_difference_model_marks_only_recorded_results():
    live, sim = along(X, 0.1, 40, 1), along(X.repeat(5), 0.1, 999, 2)
    marks = study_along(live, sim).difference_model()["y"].live
    ratios = np.exp(np.log(sim.y).groupby(sim.x).mean().to_numpy()) / live.y
    np.testing.assert_allclose(marks, ratios.where(live.cut == 0))


def test_an_emulator_that_stands_in_is_reported_despite_a_time_out():
    study = study_along(along(X[5:45] + 0.003, 0.1, 999, 1), along(X.repeat(5), 0.1, 62, 2))
    assert study.survival()["y"].conditions[0].sim.censored
    assert only_row(study).n_live == 40
    assert not any("cannot stand in" in text for text in study.judge().warnings)


def test_fidelity_is_that_of_the_uncensored_values():
    def fidelity(limit):
        y = {"tolerance": "25%", "scale": "log", "censored": {"live": "cut"}}
        spec = {"responses": {"y": y}, "referent": {"authority": 9}}
        study = vvlib.load(spec, live=times(200, limit=limit), sim=times(1000, limit=999))
        return study.validation_level().value["y"].fidelity

    assert fidelity(17) == pytest.approx(fidelity(999), abs=0.005)


def test_the_budget_counts_censored_results():
    study = study_of(times(60, limit=20), times(1000, limit=999), input_sd="5%")
    assert study.verification()["y"].budget.error == pytest.approx(0, abs=0.02)
    bounds = study_of(times(60, limit=12), times(1000, limit=999), input_sd="5%")
    assert "only bounds" in bounds.verification()["y"].budget.reason


def test_a_limit_neither_makes_a_skew_nor_hides_one():
    def skewed(live, sim):
        return bool(study_of(live, sim, statistic="mean").judge().responses["y"].limitations)

    assert not skewed(times(300, limit=17), times(1000, limit=999))
    logs = 3 - stats.expon.ppf((rng().permutation(1000) + 0.5) / 1000)
    long_tail = pd.DataFrame({"y": np.exp(logs), "cut": 1 * (logs == logs.max())})
    assert skewed(long_tail[:100], long_tail)


def test_one_time_out_does_not_hide_a_drift():
    live = times(60, limit=999)
    live = live.iloc[np.argsort(live["y"].rank() + rng().normal(0, 6, 60))]
    for limit in (100, 999):
        assert study_of(live, times(1000, limit=limit)).judge().responses["y"].dependence
