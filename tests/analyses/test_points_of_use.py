"""The requirement at a point of use, and scatter that changes from point to point."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import rng
from scipy import special, stats

import vvlib
from benchmarks import points_of_use as benchmark
from benchmarks.prediction import TUNABLE
from vvlib.analyses.prediction.meeting import Interval, share_words
from vvlib.methods import _discrepancy
from vvlib.methods.prediction import combined_mean
from vvlib.report.documents.letter import letter

SPECIMENS = benchmark.SYSTEMS["specimens that differ"]


def test_under_a_shape_with_no_factor_it_is_weighted_least_squares():
    sim = rng().uniform(1, 9, 14)
    y = rng(2).normal(2 + sim, sim / 4)
    units = _discrepancy.Units.of(np.zeros((14, 0)), sim, y, None, ())
    model = replace(_discrepancy.fit(units), sd=units.sim)
    ours = model.at(np.zeros((1, 0)), np.array([12.0]), 12.0).single
    fits = [sm.WLS(y, sm.add_constant(sim), weights=w).fit() for w in (sim**-2, np.ones(14))]
    theirs = fits[0].get_prediction([1, 12], weights=12.0**-2).conf_int(obs=True, alpha=0.2)[0]
    assert [ours.quantile(p)[0] for p in (0.1, 0.9)] == pytest.approx(theirs, rel=1e-5)
    restricted = [
        np.log(fit.model.weights).sum() / 2
        - 6 * np.log(fit.ssr)
        + np.linalg.slogdet(fit.normalized_cov_params)[1] / 2
        for fit in fits
    ]
    logs = model.log_likelihood(np.array([units.sim, np.ones(14)]))
    assert np.diff(logs) == pytest.approx(np.diff(restricted))


def test_the_mean_over_the_use_covers_where_the_ends_are_noisy():
    x = np.linspace(0, 1, 20)
    scatter, draws = 0.1 + 3 * x**3, rng()
    each = [combined_mean(x, draws.normal(x, scatter), [0.9], scatter=scatter) for _ in range(300)]
    assert np.mean([m.low <= 0.9 <= m.high for m in each]) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("tuned", [False, True])
def test_specimens_that_differ_do_not_meet_what_they_miss(tuned):
    short = benchmark.outcomes("specimens that differ", 10, 0.95, 5, tuned=tuned)
    assert short["met"] == 0 and short["holds"] >= 0.8


@pytest.mark.parametrize(("chance", "status"), [(0.3, "not_met"), (0.999999, "met")])
def test_the_status_reaches_the_first_page_and_the_letter(chance, status):
    study = benchmark.spring(rng(), SPECIMENS, 5, chance, n=80, tuned=False)
    point = study.points_of_use().to_dict()["y"]["use"]
    assert point["status"] == status
    assert point["chance_low"] <= point["chance_of_meeting"] <= point["chance_high"]
    lead = f"use: the requirement is predicted {'not ' * (status == 'not_met')}to be met"
    signed = letter(study._program, "", lambda _: 1).blocks
    assert lead in str(study.decision()) and any(lead in getattr(b, "lead", "") for b in signed)


def test_outliers_among_the_trials_bar_a_pass():
    def real(draws, load):
        return draws.normal(benchmark.stretch(load, 1.0)) + 60 * (np.arange(len(load)) % 80 == 40)

    study = benchmark.spring(rng(), real, 5, 0.989, n=80, tuned=False)
    assert study.points_of_use()["y"]["use"].chance_low <= 79 / 80


@pytest.mark.parametrize(("key", "limit"), [("at_least", 0.6), ("at_most", 0.6)])
def test_a_yes_or_no_is_held_to_its_own_chance(key, limit):
    u = np.tile(np.linspace(0, 1, 10), 30)
    chance = special.expit(3 - 2 * u)
    live, sim = (pd.DataFrame({"u": u, "y": rng(k).random(300) < chance}) for k in (1, 2))
    response = {"kind": "binary", "tolerance": 0.1}
    keys = {
        "simulation": {"randomness": "high"},
        "factors": {"u": {"range": [0, 1]}},
        "responses": {"y": response | {"requirement": {key: limit}}},
        "predict_at": {"middle": {"u": 0.5}},
    }
    point = vvlib.load(keys, live=live, sim=sim).points_of_use()["y"]["middle"]
    yes = key == "at_least"
    assert point.chance_of_meeting == pytest.approx(special.expit(2 if yes else -2), abs=0.04)
    assert point.status == ("met" if yes else "not_met")


def test_one_trial_and_one_run_are_covered_at_both_ends():
    assert benchmark.ends_covered(6).to_numpy() == pytest.approx(0.8, abs=0.11)


def test_a_new_setting_is_covered():
    assert benchmark.new_setting_covered(15) >= 0.7


def test_intervals_that_cover_too_few_are_widened():
    size = np.where(np.arange(60) % 3, 0.02, 1) * np.tile([1, -1], 30)
    table = pd.DataFrame({"x": np.arange(60.0), "y": np.arange(60) + rng().permutation(size)})
    study = vvlib.load({"responses": {"y": {"live": "y", "sim": "x", "tolerance": 2}}}, table=table)
    check = study.prediction_check()["y"]
    assert check.widened > 1.1 and check.coverage >= 0.8
    assert "times as wide" in str(study.prediction_check())


def test_the_box_at_a_point_holds_the_inputs_there():
    runs = benchmark.spread(rng(), 30)
    wear = {"range": [0, 1], "distribution": {"kind": "normal", "mean": 0.5, "sd": 0.1}}
    keys = {
        "simulation": {"randomness": "none"},
        "factors": {"u": {"range": [0, 1]}, "v": wear},
        "responses": {"y": {"tolerance": 1, "requirement": {"at_most": 14}}},
        "predict_at": {"high": {"u": 0.8}, "beyond": {"u": 3}},
    }
    study = vvlib.load(keys, sim=runs.assign(y=10 * runs.u + 10 * runs.v))
    boxes = study.propagation().to_dict()["y"]["at_points"]
    assert boxes["high"]["quantiles"]["0.95"] == pytest.approx([14.645] * 2, abs=0.03)
    assert boxes["high"]["chance_of_meeting"] == pytest.approx([stats.norm.cdf(1)] * 2, abs=0.01)
    assert "beyond the simulated range" in boxes["beyond"]["reason"]


def test_trials_that_leave_an_end_untested_are_no_sample_of_the_use():
    keys = {"factors": benchmark.LOAD, "responses": {"y": {"tolerance": 3}}}
    load, runs = np.linspace(1, 7.7, 15), np.linspace(1, 10, 10)
    live = pd.DataFrame({"load": load, "y": rng().normal(load)})
    study = vvlib.load(keys, live=live, sim=pd.DataFrame({"load": runs, "y": runs}))
    assert study.operational()["y"].unlike_use == ("load",)


def test_a_chance_is_not_rounded_onto_the_other_side_of_its_limit():
    assert share_words(Interval(0.995, 0.98996, 0.99999), 0.99) == "99.5% (at least 98.996%)"


def test_spot_welds_are_covered_at_settings_left_out(real):
    check = vvlib.load(real / "spot_weld").prediction_check()["diameter"]
    assert check.points == 12 and check.coverage >= 8 / 12


def test_the_peak_of_a_curve_has_its_chance():
    def curves(loads, gains):
        time = np.arange(5.0)
        each = enumerate(zip(loads, gains, strict=True))
        return pd.concat(
            pd.DataFrame(
                {"run": i, "load": x, "time": time, "y": (x + g) * np.sin(time * np.pi / 4)}
            )
            for i, (x, g) in each
        )

    loads, runs = np.tile(np.linspace(1, 10, 10), 8), np.linspace(1, 10, 10)
    keys = {
        "simulation": {"randomness": "none"},
        "factors": benchmark.LOAD,
        "responses": {"y": {"kind": "series", "tolerance": 1, "requirement": {"at_most": 5}}},
        "predict_at": {"middle": {"load": 5}},
        "data": {"run": "run", "time": "time"},
    }
    study = vvlib.load(
        keys, live=curves(loads, rng().normal(0, 0.2, 80)), sim=curves(runs, 0 * runs)
    )
    point = study.points_of_use().to_dict()["y"]["middle"]
    assert point["status"] == "not_met" and point["chance_of_meeting"] == pytest.approx(
        0.5, abs=0.15
    )
    assert "The chance that the peak of y is at most 5" in str(study.decision())


def test_runs_that_are_not_tuned_do_not_speak_for_a_tuned_simulation():
    """Most of the runs are at values of t that reality does not have, and meet the limit."""
    runs, live = benchmark.spread(rng(), 300, "ut"), benchmark.spread(rng(2), 12, "u")
    keys = TUNABLE | {"simulation": {"randomness": "low"}, "judge_by": []}
    keys["responses"] = {"y": {"tolerance": 3, "requirement": {"at_most": 9.3, "share": 0.8}}}
    sim = runs.assign(y=rng(3).normal(10 * runs.t, 0.3))
    study = vvlib.load(keys, live=live.assign(y=rng(4).normal(9, 0.3, 12)), sim=sim)
    assert study.judge()["y"].conditions[0].verdict == "within"
    assert study.requirement()["y"].status == "unknown" and "not tuned" in str(study.requirement())
