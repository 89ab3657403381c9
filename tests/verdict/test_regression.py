"""Bounds on the live results about the `design_model`, and the status that they give."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import cases, close, rng

import vvlib

CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
DESIGN = np.vstack([CORNERS, CORNERS, np.zeros((6, 3))])


def fitted(y, wanted, x=DESIGN, response=None, columns=None, **more):
    keys = {
        "factors": {name: {"range": [-2, 2]} for name in "abc"},
        "judge_by": [],
        "design_model": "main",
        "responses": {"y": {"tolerance": "5%", "requirement": wanted, **(response or {})}},
    }
    live = pd.DataFrame(x, columns=list("abc")).assign(y=y, **(columns or {}))
    return vvlib.load(keys | more, live=live)


def plane(x=DESIGN):
    return 100 + x @ [10, 5, 3] + rng().normal(size=len(x))


def statuses(study):
    at = study.regression_bounds()["y"].at
    return {one.case or tuple(one.factors.values()): one.status for one in at}


@cases(
    "published",
    "mws_upper_confidence",
    "mws_upper_prediction",
    "mws_upper_tolerance",
    "mws_percent_below_spec",
)
def test_a_study_gives_the_guidebooks_tables(given, expected):
    live = pd.DataFrame({name: given[name] for name in "ABCDy"})
    live["D"] = live["D"].map({-1: "Low", 1: "High"})
    keys = {
        "confidence": 0.9,
        "factors": {name: {"range": [-1, 1]} for name in "ABC"}
        | {"D": {"levels": ["Low", "High"]}},
        "design_model": ["A", "B", "C", "D", "A:B", "A:D"],
        "responses": {"y": {"tolerance": 20, "requirement": {"at_most": 500, "share": 0.99}}},
    }
    study = vvlib.load(keys, live=live)
    table = live.merge(study.regression_bounds().to_frame(), how="left", on=list("ABCD"))
    if "limit" in given:
        shares = 100 * table["share_low"][np.subtract(given["runs"], 1)]
        assert list(shares) == close(expected["percent_exact_lower_bound"], 1e-4)
        assert list(np.flatnonzero(table["status"] != "met") + 1) == given["runs"]
        assert list(np.flatnonzero(table["status"] == "not_met") + 1) == [4, 12]
        assert study.requirement()["y"].status == "not_met"
        assert "fails where A is 1, B is 1, C is −1 and D is Low" in str(study.decision())
    elif "content" in given:
        assert list(table["tolerance"]) == close(expected["upper_exact_noncentral_t"], 1e-6)
    else:
        kind = "confidence" if "runs_that_differ" in expected else "prediction"
        assert list(table[kind]) == close(expected["upper"], 1e-6)


def test_lower_bounds_on_logs_are_those_of_statsmodels():
    y = np.exp(plane() / 20)
    study = fitted(y, {"at_least": 70}, response={"scale": "log"})
    table = study.regression_bounds().to_frame()
    fit = sm.OLS(np.log(y), sm.add_constant(DESIGN)).fit()
    theirs = fit.get_prediction(sm.add_constant(table[list("abc")].to_numpy())).summary_frame(0.2)
    assert list(table["confidence"]) == close(list(np.exp(theirs["mean_ci_lower"])), 1e-9)
    assert list(table["prediction"]) == close(list(np.exp(theirs["obs_ci_lower"])), 1e-9)
    assert [at for at, said in statuses(study).items() if said != "met"] == [(-1, -1, -1)]
    assert study.requirement()["y"].conditions[0].basis == "regression"


def test_nothing_is_claimed_beyond_the_trials_and_the_system_is_never_met_by_a_fit():
    cases = {
        "inside": {"a": 0.5},
        "low": {"a": -2, "b": 0, "c": 0},
        "high": dict.fromkeys("abc", 2),
    }
    study = fitted(plane(), {"at_most": 128, "share": 0.99}, predict_at=cases)
    assert [statuses(study)[case] for case in cases] == ["met", "unknown", "unknown"]
    assert study.regression_bounds()["y"].at[-3].factors == {"a": 0.5, "b": 1, "c": 1}
    assert study.requirement()["y"].status == "unknown"
    corners = fitted(plane()[:16], {"at_most": 128}, DESIGN[:16], predict_at=cases)
    assert statuses(corners)["inside"] == "unknown"


def test_a_model_that_does_not_fit_shows_nothing_met_but_a_points_own_results_can_fail():
    study = fitted(plane() + 8 * DESIGN[:, 0] * DESIGN[:, 1], {"at_most": 123, "share": 0.99})
    assert "a × b" in study.regression_bounds()["y"].doubt
    said = statuses(study)
    assert said.pop((1, 1, 1)) == "not_met"
    assert set(said.values()) == {"unknown"}


MANY = rng().uniform(-1, 1, (120, 3))
NOISE = np.random.default_rng(5).normal(size=120)


@pytest.mark.parametrize(
    ("noise", "more", "doubt"),
    [
        (NOISE * np.exp(1.5 * MANY[:, 1]), {}, "not the same"),
        (NOISE - 8 * (np.arange(120) % 12 == 0) - 4 * (np.arange(120) % 4 == 0), {}, "not normal"),
        (np.repeat(NOISE[:30], 4), {}, "neighbouring"),
        (np.r_[np.nan, NOISE[1:]], {}, "no value"),
        (NOISE, {"columns": {"day": np.arange(120) // 4}, "data": {"cluster": "day"}}, "cluster"),
    ],
)
def test_scatter_that_breaks_an_assumption_shows_nothing_met(noise, more, doubt):
    study = fitted(100 + MANY[:, 0] + noise, {"at_most": 200}, MANY, **more)
    assert study.regression_bounds()["y"].at[0].share_low is None
    assert doubt in study.regression_bounds()["y"].doubt
    assert set(statuses(study).values()) == {"unknown"}


def test_a_failure_that_the_sensor_could_explain_or_that_is_excluded_is_none():
    wanted = {"at_most": 117, "share": 0.99}
    assert statuses(fitted(plane(), wanted))[1, 1, 1] == "not_met"
    biased = fitted(plane(), wanted, response={"measurement_bias": 2})
    assert statuses(biased)[1, 1, 1] == "unknown"
    outside = fitted(plane(), wanted, exclude=[{"a": [0.5, 2], "b": [0.5, 2]}])
    assert "not_met" not in statuses(outside).values()


def test_too_few_results_say_how_many_are_needed():
    study = fitted(plane()[:5], {"at_most": 117}, DESIGN[:5])
    assert "needs 7 live results" in study.regression_bounds().to_frame()["reason"][0]
