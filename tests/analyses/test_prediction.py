"""The corrected prediction, points of use, the simulation's worth, and calibration."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import analysed, close, rng, said
from scipy import stats

import vvlib
from benchmarks import prediction as benchmark
from vvlib.methods import _discrepancy
from vvlib.methods.prediction import combined_mean

PAIRED = {"live": "y", "sim": "x", "tolerance": 2}


def line(n=20, upto=1.0, response=None, **more):
    """The simulation is 1 too high, and was run over the whole range."""
    u, runs = np.linspace(0, upto, n), np.linspace(0, 1, 21)
    keys = {
        "simulation": {"randomness": "none"},
        "factors": {"u": {"range": [0, 1]}},
        "responses": {"y": {"tolerance": 2, **(response or {})}},
    }
    live = pd.DataFrame({"u": u, "y": rng().normal(10 + 5 * np.sin(4 * u), 0.3)})
    return vvlib.load(
        keys | more, live=live, sim=pd.DataFrame({"u": runs, "y": 11 + 5 * np.sin(4 * runs)})
    )


@pytest.mark.parametrize("single", [False, True])
def test_with_no_factor_it_is_least_squares(single):
    x = rng().uniform(10, 30, 15)
    table = pd.DataFrame({"x": x, "y": rng(2).normal(2 + 0.9 * x)})
    asked = pd.DataFrame({"x": [15.0, 50.0]}, index=["near", "far"])
    ours = vvlib.load({"responses": {"y": PAIRED}}, table=table).predict(asked, single=single)
    theirs = sm.OLS(table.y, sm.add_constant(x)).fit().get_prediction(sm.add_constant(asked))
    assert ours[["low", "high"]].to_numpy().ravel() == close(theirs.conf_int(single, 0.2).ravel())
    assert ours.extrapolated.to_dict() == {"near": False, "far": True}


@pytest.mark.parametrize("clustered", [False, True])
def test_leaving_out_equals_fitting_again(clustered):
    x, cluster = rng().random((12, 2)), np.arange(12) // 2 if clustered else None
    sim = benchmark.truth(*x.T)
    units = _discrepancy.Units.of(x, sim, rng(2).normal(sim + 3 * x[:, 0]), cluster, (0, 0))
    out = units.cluster == units.cluster[0] if clustered else np.arange(12) == 0
    again = _discrepancy.fit(units.take(~out)).at(units.x[:1], units.sim[:1]).single
    left_out = _discrepancy.fit(units).left_out()
    assert left_out.quantile(0.9)[0] == pytest.approx(again.quantile(0.9)[0], abs=0.01)


@pytest.mark.parametrize(("fault", "most"), [("a trend", 0.7), ("a bump", 0.7), ("unrelated", 1.2)])
def test_it_covers_and_beats_the_live_results_alone(fault, most):
    coverage, error = benchmark.corrected(fault, 12, 20)
    assert 0.75 <= coverage <= 0.95 and error <= most


def test_chances_are_covered():
    assert benchmark.chances(lambda u, _: 1 + 0 * u, 60, 12) >= 0.75


def test_a_simulation_that_adds_nothing_is_called_so():
    table = benchmark.spread(rng(), 24).assign(x=rng(2).random(24))
    table["y"] = rng(3).normal(benchmark.truth(table.u, table.v))
    check = vvlib.load(
        {"factors": benchmark.SQUARE, "responses": {"y": PAIRED}}, table=table
    ).prediction_check()
    assert "adds nothing" in str(check.finding()) and not check["y"].simulation_helps


def test_the_interval_grows_beyond_the_live_results_and_with_a_biased_sensor():
    asked = pd.DataFrame({"u": [0.2, 0.6, 1.0]})
    plain, biased = (
        line(upto=0.4, response=r).predict(asked) for r in ({}, {"measurement_bias": 1})
    )
    assert plain.extrapolated.tolist() == [False, True, True]
    assert (np.diff(plain.high - plain.low) > 0).all()
    assert plain["mean"][0] == pytest.approx(10 + 5 * np.sin(0.8), abs=0.2)
    assert (biased.high - biased.low)[0] == pytest.approx(2 * stats.norm.ppf(0.9), rel=0.06)


def test_a_point_of_use_has_its_chance_of_meeting_the_requirement():
    limit = 10 + 5 * np.sin(2) + 0.3
    study = line(
        150, response={"requirement": {"at_most": limit}}, predict_at={"mid": {"u": 0.5}, "any": {}}
    )
    stored = study.points_of_use().to_dict()["y"]
    assert stored["mid"]["chance_of_meeting"] == pytest.approx(stats.norm.cdf(1), abs=0.08)
    assert stored["any"]["mean"] == pytest.approx(10 + 5 * (1 - np.cos(4)) / 4, abs=0.1)
    assert not stored["mid"]["extrapolated"] and "mid:" in study.decision()._repr_html_()


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ({"far": {"u": 1}}, "insufficient_evidence"),
        ({"beyond": {"u": 3}}, "insufficient_evidence"),
        ({"far": {"u": 1}, "near": {"u": 0.1}}, "usable_with_limitations"),
    ],
)
def test_untested_points_of_use_do_not_pass_on_the_strength_of_others(cases, expected):
    assert line(upto=0.4, predict_at=cases).judge().recommendation == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"predict_at": {"a": {"w": 1}}}, "'w' is not a known"),
        ({"predict_at": {"a": {"u": "high"}}}, "give it a number"),
        ({"calibrate": ["u"]}, "role: calibration"),
    ],
)
def test_a_wrong_key_is_refused(keys, message):
    with pytest.raises(vvlib.InputError, match=message):
        line(**keys)


def test_the_combined_mean_is_the_regression_estimator():
    x, everywhere = rng().normal(10, 3, 12), np.full(9, 11.0)
    y = rng(2).normal(x)
    ours = combined_mean(x, y, everywhere)
    theirs = sm.OLS(y, sm.add_constant(x)).fit().get_prediction([1, 11]).conf_int(alpha=0.2)[0]
    assert [ours.low, ours.high] == close(theirs)
    n = ours.worth_trials
    assert stats.t.ppf(0.9, n - 1) * y.std(ddof=1) / n**0.5 == pytest.approx(
        ours.high - ours.estimate
    )


def test_trials_that_are_no_sample_of_the_use_claim_no_worth():
    assert "tell as much as" in str(line().operational().finding())
    finding = str(line(upto=0.4).operational().finding())
    assert "not a sample of the use" in finding and "tell as much" not in finding


def swept(**keys):
    runs = pd.DataFrame(
        [(f, t) for f in (1, 2, 3) for t in np.linspace(0, 10, 9)], columns=["f", "t"]
    )
    live = pd.DataFrame({"f": [1, 2, 3] * 8})
    keys |= {
        "simulation": {"randomness": "none"},
        "factors": {"f": {"levels": [1, 2, 3]}, "t": {"range": [0, 10], "role": "calibration"}},
        "responses": {"y": {"tolerance": 4}},
    }
    live["y"] = rng().normal(10 * live.f + 32, 0.3)
    return vvlib.load(keys, live=live, sim=runs.assign(y=10 * runs.f + 4 * runs.t))


def test_a_sweep_is_calibrated_or_else_warned_of():
    assert "`calibrate: [t]`" in said(swept().judge().to_dict())
    study = swept(calibrate=["t"])
    assert study.calibrate().to_frame().loc["t", "estimate"] == pytest.approx(8, abs=0.1)
    assert study.judge().recommendation == "usable"
    assert study.design(as_flown=True)["t"].tolist() == pytest.approx([8] * 3, abs=0.1)
    assert study.pairs().groupby("f")["sim"].nunique().min() > 1, "each fold has its own tuning"


def test_calibration_keeps_its_error_rates():
    assert benchmark.parameter_covered(lambda u: 2 * u, 20) >= 0.65
    assert benchmark.tuned_usable(benchmark.beyond_tuning, 20) <= 0.13
    assert benchmark.tuned_usable(np.zeros_like, 8) >= 0.75


def test_many_parameters_are_sampled_from_several_responses():
    """y shows only a + b, z shows c, and nothing shows d."""

    def outputs(x):
        return {"y": 10 * (x.a + x.b) * (1 + x.u), "z": 20 * x.c * x.u + 1e-3 * x.d}

    runs, live = (
        benchmark.spread(rng(), 40, "uabcd"),
        pd.DataFrame({"u": np.linspace(0.05, 0.95, 10)}),
    )
    real = outputs(live.assign(a=0.5, b=0.5, c=0.3, d=0.5))
    factors = {name: {"range": [0, 1], "role": "calibration"} for name in "abcd"}
    keys = {
        "simulation": {"randomness": "none"},
        "factors": {"u": {"range": [0, 1]}, **factors},
        "calibrate": list(factors),
        "responses": {name: {"tolerance": 1} for name in "yz"},
    }
    live = live.assign(**{name: rng(2).normal(values, 0.1) for name, values in real.items()})
    result = vvlib.load(keys, live=live, sim=runs.assign(**outputs(runs))).calibrate()
    frame, calibration = result.to_frame(), result.value
    assert frame.identified.to_dict() == {"a": False, "b": False, "c": True, "d": False}
    assert [frame.estimate["c"], frame.estimate[["a", "b"]].sum()] == pytest.approx(
        [0.3, 1], abs=0.04
    )
    assert calibration.trade_offs[0].between == ("a", "b") and calibration.convergence.converged


def test_a_dense_live_side_is_interpolated_to_the_runs():
    u = np.linspace(0, 1, 30)
    live = pd.DataFrame({"u": u, "y": rng().normal(np.exp(2 * u), 0.01)})
    sim = pd.DataFrame({"u": [0.1, 0.9], "y": np.exp([0.2, 1.8]) + np.array([0, 0.5])})
    keys = {
        "simulation": {"randomness": "none"},
        "factors": {"u": {"range": [0, 1]}},
        "responses": {"y": {"tolerance": 0.2}},
    }
    result = vvlib.load(keys, live=live, sim=sim).judge()
    rows = result["y"].conditions
    assert [row.verdict for row in rows] == ["within", "inconclusive", "outside"]
    assert rows[2].difference == pytest.approx(0.5, abs=0.02) and rows[0].untested
    assert "--as-flown" in said(result.to_dict())
    assert "it was compared only at those points" in said(result.to_dict())
    steps = vvlib.load(keys, live=live, sim=sim).next_steps().value
    assert steps[0].startswith("Run the simulation at the 20 live points")
    assert not any(step.startswith("Test it") for step in steps)


def test_advice_on_the_live_test_uses_the_range_of_use():
    runs = benchmark.spread(rng(), 30)
    factors = {"u": {"range": [0, 1]}, "v": {"range": [0, 1], "interval": [0.5, 0.501]}}
    study = vvlib.load(
        {"factors": factors, "responses": {"y": {"tolerance": 1}}},
        sim=runs.assign(y=runs.u + runs.v),
    )
    pinned = study.sensitivity()["y"]["v"]
    assert pinned["total"] < 0.01 and not pinned["may_drop"]


def test_the_heat_example_covers_its_truth_at_high_flux():
    stored = analysed("heat").to_dict()
    fire = stored["responses"]["temperature"]["predictions"]["Design fire"]
    assert fire["extrapolated"] and fire["low"] < 794 < fire["high"]
    assert stored["calibrated"].keys() == {"conductivity", "capacity"}


def test_spot_welds(real):
    study = vvlib.load(real / "spot_weld")
    assert study.judge()["diameter"].n_live == 120 and study.judge().recommendation != "usable"
    assert study.prediction_check()["diameter"].error <= 0.5


@pytest.mark.parametrize(("n", "widest"), [(6, 0.19), (12, 0.13)])
def test_the_mean_of_the_fire_tests_from_a_few(real, n, widest):
    """The widths are those of ppi-python 0.2.3."""
    logs = np.log(vvlib.load(real / "fds_layer_temperature").pairs()[["sim", "live"]].to_numpy())
    draw = rng()
    each = [
        combined_mean(*logs[draw.choice(len(logs), n, False)].T, logs[:, 0]) for _ in range(1000)
    ]
    assert np.mean([m.low <= logs[:, 1].mean() <= m.high for m in each]) >= 0.76
    assert np.mean([m.high - m.low for m in each]) <= widest


def test_equal_predictions_of_different_cases_keep_their_weight():
    draw = rng()
    p = np.where(draw.random(3000) < 0.6, 0.0, draw.random(3000).round(2))
    table = pd.DataFrame({"f": draw.choice(["a", "b"], 3000), "p": p})
    table["wet"] = draw.random(3000) < p**0.5
    keys = {
        "factors": {"f": {"levels": ["a", "b"]}},
        "responses": {"y": {"kind": "probability", "live": "wet", "sim": "p", "tolerance": 0.1}},
    }
    use = vvlib.load(keys, table=table).operational()["y"]
    assert use.low < table.wet.mean() < use.high < use.low + 0.03
