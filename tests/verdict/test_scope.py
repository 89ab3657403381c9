"""A verdict claims only what was tested, and a criterion is shown or is a limitation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import close, judged, keys, rng, said, sides, verdicts
from scipy import stats

import vvlib
from vvlib.verdict.estimators.pooling import sums_of

PAIRED = {"live": "y", "sim": "x", "tolerance": 2}


def along(u, error=0.0, f="a", **more):
    u = np.asarray(u, dtype=float)
    table = pd.DataFrame({"u": u, "f": f, "y": rng().normal(50, 0.3, len(u)), "x": 50 + error})
    factors = {"u": {"range": [0, 12], "unit": "m"}, "f": {"levels": sorted(set(f))}}
    return vvlib.load({"factors": factors, "responses": {"y": PAIRED}, **more}, table=table)


def at_one_point(live, sim, **response):
    frames = {"live": pd.DataFrame({"y": live}), "sim": pd.DataFrame({"y": [sim]})}
    return judged({"simulation": {"randomness": "none"}, "responses": {"y": response}}, **frames)


def test_use_it_names_the_statistic_and_the_region():
    live, sim = sides()
    assert judged(keys(), live=live, sim=sim)["uses"] == [
        "Use it anywhere in the intended use, for the mean of y."
    ]
    logs = keys(response={"scale": "log", "tolerance": "10%"}, judge_by=[])
    (use,) = judged(logs, live=live, sim=sim)["uses"]
    assert "typical value of y" in use and "not means" in use and "on average over f" in use


def test_a_pooled_level_with_no_live_result_is_untested():
    live, sim = sides("abc")
    results = judged(keys("abc", judge_by=[]), live=live[live.f != "b"], sim=sim)
    assert results["recommendation"] == "usable_with_limitations"
    assert results["limitations"] == [
        "Untested where f is b: no live result comes near enough to vouch for it."
    ]
    assert results["responses"]["y"]["conditions"][0]["untested"] == ["where f is b"]
    assert "anywhere" not in results["uses"][0]
    spec = keys("abc", judge_by=[], exclude=[{"f": "b"}])
    assert judged(spec, live=live[live.f != "b"], sim=sim)["recommendation"] == "usable"


def test_a_gap_between_two_tested_values_does_not_take_them_in():
    (gap,) = along([0, 12] * 6, judge_by=[]).judge().limitations
    assert gap.startswith("Untested where u is between 0 and 12 m:")


@pytest.mark.parametrize("judge_by", [["u"], []])
def test_a_band_barely_entered_is_partly_untested(judge_by):
    u = [2, 6, 8.5] * 6
    result = along(u, judge_by=judge_by).judge()
    assert any(
        text.startswith("Untested where u is over 8.5 to 12 m:") for text in result.limitations
    )
    assert result.conditions[-1].partly_untested and result.recommendation != "usable"
    ax = result.plot(panel="map")
    assert "partly untested" in [text.get_text() for text in ax.get_legend().get_texts()]
    excluded = along(u, judge_by=judge_by, exclude=[{"u": [10, 12]}])
    assert excluded.judge().recommendation == "usable"


def test_one_level_cannot_vouch_for_the_reach_of_another():
    result = along([2, 6, 10, 2, 6, 8.5] * 4, f=list("aaabbb") * 4).judge()
    assert [c.factors for c in result.conditions if c.partly_untested] == [
        {"u": "8 to 12", "f": "b"}
    ]


def test_an_error_that_grows_inside_a_band_must_pass_at_its_edge():
    u = np.linspace(0, 12, 48)
    study = along(u, error=1.5 * np.maximum(u - 10, 0))
    rows = study.judge()["y"].conditions
    assert [row.verdict for row in rows] == ["within", "within", "inconclusive"]
    assert rows[2].observed < 1 and rows[2].low < 2 < rows[2].difference
    assert "may fail at its edge" in rows[2].reason
    assert along(u, error=u / 10).judge().recommendation == "usable"
    assert 0 <= study.risks()["y"].usable_if_off_at_edge < 0.35


def test_a_slope_carried_far_beyond_the_results_shows_no_fault():
    u = np.r_[np.linspace(0, 7.9, 32), np.linspace(8, 8.6, 16)]
    top = along(u, error=2.5 * np.maximum(u - 8, 0)).judge()["y"].conditions[2]
    assert top.difference > 4 and top.low < 2 and top.verdict == "inconclusive"


def test_an_unsettled_criterion_on_single_cases_is_a_limitation():
    one = {**PAIRED, "individual": {"within": 2, "share": 0.9}}
    for n, expected in ((21, "usable_with_limitations"), (22, "usable")):
        table = pd.DataFrame({"x": 50.0, "y": rng().normal(50, 0.1, n)})
        assert judged({"responses": {"y": one}}, table=table)["recommendation"] == expected


def test_a_spread_estimated_beyond_its_limits_is_a_limitation():
    live, sim = sides("a", live=6, sim=200)
    ratio = judged(keys("a"), live=live, sim=sim)["responses"]["y"]["spread"]["ratio"]
    results = judged(keys("a", {"spread": [1.05 * ratio, 9]}), live=live, sim=sim)
    assert results["responses"]["y"]["spread"]["verdict"] == "inconclusive"
    assert results["recommendation"] == "usable_with_limitations" and "scatter" in said(results)


@pytest.mark.parametrize("unit", [1, 2.54])
def test_readings_with_no_scatter_ask_for_a_resolution(unit):
    live, sim = [7 * unit] * 3, 7 * unit
    results = at_one_point(live, sim, tolerance=0.1 * unit)
    assert verdicts(results) == ["inconclusive"] and "`resolution`" in said(results)
    assert verdicts(at_one_point(live, sim, tolerance=0.1 * unit, resolution=0.01)) == ["within"]
    assert verdicts(at_one_point(live, 3 * sim, tolerance=0.1 * unit)) == ["outside"]


def test_a_stated_sensor_error_limits_the_resolution_that_is_inferred():
    live = [7] * 39 + [8]
    assert verdicts(at_one_point(live, 7, tolerance=0.3)) == ["inconclusive"]
    assert verdicts(at_one_point(live, 7, tolerance=0.3, measurement_sd=0.02)) == ["within"]


def test_a_percent_is_of_the_smaller_mean():
    live = 100 + np.array([-0.1, 0, 0.1])
    for sim, verdict in (
        (90.5, "outside"),
        (91.5, "within"),
        (109.5, "within"),
        (110.5, "outside"),
    ):
        assert verdicts(at_one_point(live, sim, tolerance="10%")) == [verdict]
        assert verdicts(at_one_point(-live, -sim, tolerance="10%")) == [verdict]


@pytest.mark.parametrize("bias", [0.5, "1%"])
def test_more_trials_do_not_shrink_a_shared_bias(bias):
    results = at_one_point(rng().normal(50, 0.1, 5000), 50, tolerance=2, measurement_bias=bias)
    row = results["responses"]["y"]["conditions"][0]
    assert row["high"] - row["low"] == pytest.approx(2 * 0.5 * stats.norm.ppf(0.9), rel=1e-3)


def test_skew_lengthens_the_interval_on_its_own_side():
    y = rng().exponential(size=25)
    row = at_one_point(y, 1, tolerance=1)["responses"]["y"]["conditions"][0]
    t, se, cv = stats.t.ppf(0.9, 24), stats.sem(y), y.std(ddof=1) / y.mean()
    g = max(stats.skew(y, bias=False), 3 * cv + cv**3)
    expected = 1 - y.mean() + se * np.array([-t - g * (2 * t**2 + 1) / (6 * 5), t])
    assert [row["low"], row["high"]] == close(expected)


def test_days_that_cross_conditions_are_a_shared_error():
    table = pd.DataFrame({"f": list("abc") * 6, "day": np.repeat(np.arange(6), 3), "x": 50.0})
    table["y"] = rng().normal(50, 1, 6)[table.day] + rng(2).normal(0, 0.01, 18)
    spec = keys("abc", PAIRED, data={"cluster": "day"})
    row = judged(spec, table=table)["responses"]["y"]["conditions"][0]
    mixed = smf.mixedlm("y ~ f", table, groups="day").fit()
    assert (row["high"] - row["low"]) / 2 > stats.t.ppf(0.9, 5) * mixed.bse["Intercept"]


def test_a_day_for_each_level_settles_nothing():
    table = pd.DataFrame({"f": list("abc") * 4, "g": np.repeat(list("pqrs"), 3), "x": 50.0})
    table = table.assign(y=rng().normal(50, 0.1, 12), day=table.f)
    spec = keys("abc", PAIRED, data={"cluster": "day"})
    spec["factors"]["g"] = {"levels": list("pqrs")}
    results = judged(spec, table=table)
    assert set(verdicts(results)) == {"inconclusive"} and "several clusters" in said(results)


def test_sums_add_up():
    values, at = rng().exponential(size=(2, 9)), np.array([0, 0, 1, 0, 0, 1, 1, 0, 1])
    whole = sums_of(values, at, 2)
    joined = sums_of(values[:, :3], at[:3], 2) + sums_of(values[:, 3:], at[3:], 2)
    assert np.allclose(list(vars(joined).values()), list(vars(whole).values()))
