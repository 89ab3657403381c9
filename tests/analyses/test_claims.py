"""What the pages of steps 4 and 5 say agrees with the figures beside it."""

import numpy as np
import pandas as pd
import pytest
from helpers import keys, rng
from scipy import stats

import vvlib
from vvlib.methods.skill import skill_scores


def paired(x, y):
    spec = {"responses": {"y": {"live": "y", "sim": "x", "tolerance": 2}}}
    return vvlib.load(spec, table=pd.DataFrame({"x": x, "y": y}))


def test_the_worth_is_that_of_the_interval_shown():
    x = rng().normal(50, 10, 60)
    analysis = paired(x, rng(2).normal(x)).operational()
    use, alone = analysis["y"], analysis["y"].live_alone
    narrower = (alone.high - alone.low) / (use.high - use.low)
    assert use.worth_trials == pytest.approx(60 * narrower**2, rel=0.05)
    assert "tell as much" not in str(analysis.finding())


def test_the_share_that_meets_a_requirement_counts_the_far_tail_of_the_use():
    u = np.linspace(0, 1, 21)
    spec = {
        "simulation": {"randomness": "none"},
        "factors": {"u": {"range": [0, 1]}},
        "responses": {"y": {"tolerance": 2, "requirement": {"at_most": 99.8, "share": 0.9}}},
    }
    live = pd.DataFrame({"u": u, "y": rng().normal(100 * u, 0.001)})
    study = vvlib.load(spec, live=live, sim=pd.DataFrame({"u": u, "y": 100 * u}))
    assert study.operational()["y"].meeting.combined.mean == pytest.approx(0.998, abs=0.001)


def test_a_dominant_error_is_named_in_place_of_an_absurd_interval():
    live = rng().normal(100, 20, 15)
    errors = stats.norm.ppf(np.linspace(0.1, 0.9, 15))
    assert skill_scores(live + errors, live, rng=rng()).rmse.high < 2
    errors[7] = 100
    rmse = skill_scores(live + errors, live, rng=rng()).rmse
    assert rmse.high is None and "one result has most" in rmse.reason


def test_points_left_out_weigh_as_their_live_results_do():
    sim = pd.DataFrame({"f": list("abc"), "y": [10.0, 20.0, 33.0]})
    live = pd.DataFrame({"f": list("a" * 8 + "b" * 8 + "cc")})
    live["y"] = live.f.map({"a": 10, "b": 20, "c": 30}) + np.tile([-0.5, 0.5], 9)
    study = vvlib.load(keys("abc", simulation={"randomness": "none"}), live=live, sim=sim)
    assert study.prediction_check()["y"].error_sim_alone == pytest.approx(1)


def test_a_test_of_ranks_does_not_vouch_for_a_gap_of_the_other_sign():
    sim = pd.DataFrame({"f": np.repeat(list("ab"), 200), "y": rng().normal(50, 1, 400)})
    live = pd.DataFrame({"f": np.repeat(list("ab"), 20), "y": rng(2).normal(49, 1, 40)})

    def said(live):
        return vvlib.load(keys("ab"), live=live, sim=sim).diagnose()._repr_html_()

    assert "The gap is statistically significant" in said(live)
    live.loc[[0, 20], "y"] = 90
    assert "too low" in said(live) and "lean the other way" in said(live)
