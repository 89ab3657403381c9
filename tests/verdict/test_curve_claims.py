"""What a verdict on curves may claim: its times, its assumptions and its errors."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, judged, rng, said, verdicts
from scipy import stats

import vvlib
from benchmarks.series import noise
from vvlib.analyses.risks.risk import risk_of
from vvlib.methods import series

TIMES = np.arange(41.0)


def spec(data=None, randomness="none", **response):
    response = {"kind": "series", **({} if "rating" in response else {"tolerance": 3}), **response}
    return {
        "simulation": {"randomness": randomness},
        "responses": {"y": response},
        "data": {"run": "run", "time": "t", **(data or {})},
    }


def table(values, times=TIMES):
    values = np.atleast_2d(values)
    run = np.repeat(range(len(values)), len(times))
    return pd.DataFrame({"run": run, "t": np.tile(times, len(values)), "y": values.ravel()})


def row(results):
    return results["responses"]["y"]["conditions"][0]


SHAPE = 100 + 20 * np.sin(TIMES / 8)
SIM, LIVE = table(SHAPE), table(SHAPE + noise(rng(1), 6, len(TIMES)))


@pytest.mark.parametrize(
    ("kept", "untested"),
    [
        ("t <= 20", "20 to 40"),
        ("t >= 15", "0 to 15"),
        ("t <= 10 or t >= 30", "10 to 30"),
        ("run == 0 or t <= 25", "25 to 40"),
        ("t == 0 or t == 20", "20 to 40"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_window_beyond_the_live_curves_is_untested(kept, untested, order):
    live = LIVE.query(kept).sort_values("run", ascending=order > 0, kind="stable")
    results = judged(spec(window=[0, 40]), live=live, sim=SIM)
    assert results["recommendation"] == "usable_with_limitations"
    assert row(results)["untested"] == [f"at times {untested}"]


def test_the_times_judged_are_named():
    results = judged(spec(), live=LIVE.query("t <= 20"), sim=SIM)
    assert results["recommendation"] == "usable" and "at times 0 to 20" in results["uses"][0]
    for window in ([0.5, 30.5], [0, 40.5]):
        assert judged(spec(window=window), live=LIVE, sim=SIM)["recommendation"] == "usable"


def test_one_curve_or_one_day_rests_on_an_assumption():
    for data, live in (({}, LIVE.query("run == 0")), ({"cluster": "day"}, LIVE.assign(day=1))):
        results = judged(spec(data, tolerance=9, measurement_sd=1), live=live, sim=SIM)
        assert results["recommendation"] == "usable_with_limitations"
        assert "no more than measurement_sd implies" in said(results)


def offsets(mean, sd=1.0):
    """Five curves whose differences have exactly this mean and standard deviation."""
    return SHAPE - mean + sd * stats.zscore(np.arange(5.0), ddof=1)[:, None]


def test_passes_over_conditions_control_the_false_discovery_rate():
    p = np.array([0.001, 0.03, 0.08, 0.4])
    means = 3 - stats.t.isf(p, 4) / 5**0.5
    live = pd.concat(table(offsets(m)).assign(a=a) for a, m in zip("wxyz", means, strict=True))
    keys = {**spec(), "factors": {"a": {"levels": list("wxyz")}}}
    results = judged(keys, live=live, sim=pd.concat(SIM.assign(a=a) for a in "wxyz"))
    passed = [verdict == "within" for verdict in verdicts(results)]
    assert passed == (stats.false_discovery_control(p) <= 0.1).tolist() == [True] * 2 + [False] * 2


def test_bias_and_rounding_do_not_shrink_with_more_runs():
    biased = row(judged(spec(measurement_bias=2), live=table(offsets(0, 1e-3)), sim=SIM))
    assert biased["high"] == pytest.approx(2 * stats.norm.isf(0.1), rel=1e-3)
    for unit in (1, 2.54):
        live, sim = table(np.tile(SHAPE.round(), (30, 1)) * unit), table(SHAPE.round() * unit)
        results = judged(spec(tolerance=0.3 * unit), live=live, sim=sim)
        assert verdicts(results) == ["inconclusive"]
        assert row(results)["high"] == close(unit * 0.1**0.5 * stats.t.isf(0.1, 29))


def test_a_percent_limit_has_an_error_of_its_own():
    # With the live mean m, this is the t test of sim − 1.5 m, whose error is 1.5 times that of m.
    live, edge = table(offsets(0, 10)), 1.5 * 10 / 5**0.5 * stats.t.isf(0.1, 4)
    for step, wanted in ((-0.01, "within"), (0.01, "inconclusive")):
        sim = table(SHAPE + SHAPE.mean() / 2 - edge + step)
        assert verdicts(judged(spec(tolerance="50%"), live=live, sim=sim)) == [wanted]


def test_the_risks_follow_the_rule():
    def risk(live, **keys):
        return risk_of(vvlib.load(spec(**keys), live=live, sim=SIM)._program, "y")

    assert risk(LIVE).usable_if_perfect > 0.95
    biased = risk(LIVE, measurement_bias=2)
    assert biased.usable_if_perfect < 0.3 and biased.usable_if_off < 0.14
    assert risk(LIVE.query("run == 0"), measurement_sd=0.1).usable_if_perfect == 0


@pytest.mark.parametrize(("before", "after", "sd"), [(0, 3, 0), (5, 5, 0), (40, 0, 0.005)])
def test_quiet_time_does_not_raise_a_rating(before, after, sd):
    pulse = np.sin(np.linspace(0, np.pi, 100))
    padded = np.pad(pulse, (100 * before, 100 * after))
    times = np.arange(len(padded)) - 100.0 * before
    live = table(padded + sd * rng(1).standard_normal((3, len(padded))), times)
    result = row(judged(spec(rating=0.85), live=live, sim=table(0.6 * padded, times)))
    assert result["verdict"] == "outside"
    assert result["observed"] == pytest.approx(series.iso18571(0.6 * pulse, pulse).rating, abs=0.08)
    assert result["times_rated"] == pytest.approx([0, 99], abs=12)


def stamped(frame, start):
    return frame.assign(t=pd.Timestamp("2024-03-01") + pd.to_timedelta(frame.t + start, "min"))


def test_equal_timestamps_are_compared():
    keys, live = spec({"time_unit": "min"}, window=[10, 40]), stamped(LIVE, 0)
    assert verdicts(judged(keys, live=live, sim=stamped(SIM, 6))) == ["outside"]
    early = np.arange(-9.0, 50)
    spun_up = stamped(table(100 + 20 * np.sin(early / 8), early), 0)
    wanted = row(judged(keys, live=LIVE, sim=SIM))
    assert row(judged(keys, live=live, sim=spun_up)) == wanted
    apart = judged(keys, live=live, sim=stamped(SIM, 5000))
    assert row(apart) == wanted and "their own starts" in said(apart)
    with pytest.raises(vvlib.InputError, match="cannot be counted in 'frames'"):
        judged(spec({"time_unit": "frames"}), live=live, sim=SIM)


def test_a_solvers_long_steps_are_no_gap():
    times = np.r_[0, 0.001, 0.01, 0.1, 1, 11, 30, 31, 31.1, 31.15, 31.2, 31.3, 31.6, 32, 40]
    live = table(TIMES + noise(rng(1), 6, len(TIMES)))
    assert verdicts(judged(spec(), live=live, sim=table(times, times))) == ["within"]
    assert verdicts(judged(spec(max_gap=5), live=live, sim=table(times, times))) == ["inconclusive"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_skewed_curve_gets_the_interval_of_a_skewed_number(sign):
    sizes = sign * stats.expon.ppf((np.arange(10) + 0.5) / 11)
    live, sim = table(np.outer(sizes, TIMES**0)), table(sign * 0.6 * TIMES**0)
    study = vvlib.load(spec(tolerance=0.45), live=live, sim=sim)
    numbers = {"responses": {"y": {"tolerance": 0.45}}, "simulation": {"randomness": "none"}}
    alike = vvlib.load(numbers, live=pd.DataFrame({"y": sizes}), sim=sim[["y"]][:1])
    curve, number = (s.judge().responses["y"].conditions[0] for s in (study, alike))
    assert (curve.low, curve.high) == pytest.approx((number.low, number.high))
    plain = stats.t.interval(0.8, 9, 0.6 - abs(sizes.mean()), stats.sem(sizes))
    assert plain[0] > -0.45 and curve.verdict == "inconclusive"


def test_the_risk_includes_a_lasting_fault_that_the_sensor_hides():
    live = table(SHAPE + 0.3 * noise(rng(1), 8, len(TIMES)))
    study = vvlib.load(spec(tolerance=2, measurement_bias=1), live=live, sim=SIM)
    assert 0.05 < study.risks()["y"].usable_if_off < 0.14


def test_many_blank_live_curves_are_a_limitation_and_undetermined():
    values = SHAPE + 0.3 * noise(rng(1), 40, len(TIMES))
    values[24:] = np.nan
    study = vvlib.load(spec(requirement={"at_most": 130}), live=table(values), sim=SIM)
    assert study.judge().recommendation == "usable_with_limitations"
    assert "16 of 40 live results" in study.judge().limitations[0]
    result = study.requirement()["y"]
    assert (result.status, result.live.undetermined) == ("unknown", 16)


def test_curves_are_analysed_before_any_live_run():
    study = vvlib.load(spec(randomness="high"), sim=LIVE)
    assert study.analyze().to_dict()["recommendation"] == "insufficient_evidence"
