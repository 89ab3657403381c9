"""Verdicts on a percentile, a share, and the mean on the log scale."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from helpers import judged, keys, rng, said, sides, verdicts
from scipy import stats

import vvlib
from benchmarks.percentiles import CASES
from vvlib._base.errors import InputError

BY_NAME = {case.name: case for case in CASES}


def spec(**response):
    return {"responses": {"y": response}, "simulation": {"randomness": "high"}}


def frames(live, sim):
    return {"live": pd.DataFrame({"y": live}), "sim": pd.DataFrame({"y": sim})}


def even(distribution, n):
    return distribution.ppf((np.arange(n) + 0.5) / n)


def row_of(results):
    return results["responses"]["y"]["conditions"][0]


@pytest.mark.parametrize(("statistic", "share", "n"), [("median", 0.5, 41), ("p90", 0.9, 60)])
def test_the_limits_lie_at_the_order_statistics_of_an_exact_interval(statistic, share, n):
    live = np.sort(rng().rayleigh(3, n))
    stated = spec(statistic=statistic, tolerance=2) | {"simulation": {"randomness": "none"}}
    row = row_of(judged(stated, **frames(live, [4.0])))
    assert row["live_percentile"] == pytest.approx(np.quantile(live, share, method="weibull"))
    low, high = stats.quantile_test(live, p=share).confidence_interval(0.8)
    assert low <= 4 - row["high"] <= live[live > low].min()
    assert live[live < high].max() <= 4 - row["low"] <= high


def test_a_right_mean_does_not_hide_a_wrong_tail():
    data = frames(even(stats.norm(50, 1.8), 200), even(stats.norm(50, 1), 2000))
    assert verdicts(judged(spec(tolerance=0.5), **data)) == ["within"]
    study = vvlib.load(spec(statistic="p90", tolerance=0.5), **data)
    assert "the 90th percentile of y is 1" in study.judge().limitations[0]
    assert "tolerance is for the 90th" in study.diagnose()._repr_html_()


def test_too_few_results_say_how_many_a_percentile_needs():
    study = vvlib.load(
        spec(statistic="p90", tolerance="50%"),
        **frames(even(stats.rayleigh, 21), even(stats.rayleigh, 500)),
    )
    [row] = study.judge().responses["y"].conditions
    assert row.verdict == "inconclusive" and "at least 22 independent" in row.reason
    assert "at least 22 independent" in study.judge().limitations[0] + study.risks()["y"].reason
    assert 22 <= study.risks()["y"].trials_needed <= 60


def test_an_open_interval_claims_only_its_end():
    data = frames(even(stats.rayleigh(scale=30), 12), even(stats.rayleigh(scale=10), 500))
    results = judged(spec(statistic="p90", tolerance="20%"), **data)
    assert row_of(results)["low"] is None
    assert f"at least {-row_of(results)['high']:.0f} too low" in said(results)


def test_the_mean_on_logs_is_coxs_estimate():
    live, sim = rng().lognormal(0, 0.9, 300), rng(2).lognormal(0, 0.4, 2000)
    row = row_of(judged(spec(statistic="mean", scale="log", tolerance="15%"), **frames(live, sim)))
    cox = [np.log(x).mean() + np.log(x).var(ddof=1) / 2 for x in (sim, live)]
    assert row["difference"] == pytest.approx(np.exp(cox[0] - cox[1]))


def test_the_mean_on_logs_is_not_usable_for_values_that_are_not_log_normal():
    data = frames(even(stats.expon, 60), even(stats.expon, 2000))
    results = judged(spec(statistic="mean", scale="log", tolerance="50%"), **data)
    assert "assume log-normal" in said(results) and results["recommendation"] != "usable"
    assert "skewed" not in said(judged(spec(statistic="median", tolerance="50%"), **data))


@pytest.mark.parametrize(("side", "sign"), [("at_most", 1), ("at_least", -1)])
def test_a_share_is_judged_as_its_yes_or_no_would_be(side, sign):
    live, sim = rng().rayleigh(14, 150), rng(2).rayleigh(8, 2000)
    stated = spec(statistic={side: 15}, tolerance="10%", unit="m")
    results = judged(stated, **frames(live, sim))
    outcomes = frames(sign * (15 - live) >= 0, sign * (15 - sim) >= 0)
    expected = row_of(judged(spec(kind="binary", tolerance=0.1), **outcomes))
    assert row_of(results) == expected and expected["verdict"] == "outside"
    assert f"the share of y that is {side.replace('_', ' ')} 15 m is" in said(results)
    assert "percentage points too" in said(results)


def test_a_share_rounds_the_runs_as_the_live_readings_were():
    data = frames(even(stats.norm(15, 1), 400).round(), even(stats.norm(15, 1), 2000))
    row = row_of(judged(spec(statistic={"at_most": 15}, tolerance=0.1), **data))
    assert row["sim_rate"] == pytest.approx(stats.norm.cdf(0.5), abs=0.001)
    assert row["verdict"] == "within"


@pytest.mark.parametrize(
    ("statistic", "tolerance", "verdict"),
    [
        ("median", "30%", "within"),
        ("p90", "30%", "inconclusive"),
        ({"at_most": 1.5}, 0.15, "within"),
        ({"at_most": 2.5}, 0.15, "inconclusive"),
    ],
)
def test_time_outs_matter_only_if_they_hide_what_is_judged(statistic, tolerance, verdict):
    data = frames(even(stats.rayleigh, 100), even(stats.rayleigh, 1000))
    data = {side: f.assign(y=f.y.clip(upper=1.8), out=f.y > 1.8) for side, f in data.items()}
    censored = {"live": "out", "sim": "out"}
    results = judged(spec(statistic=statistic, tolerance=tolerance, censored=censored), **data)
    assert verdicts(results) == [verdict]
    assert verdict == "within" or row_of(results)["reason"].startswith("Censored")
    assert "enter the means" not in said(results)


def test_clusters_and_a_shared_bias_widen_a_percentiles_interval():
    data = frames(even(stats.norm(50), 60), even(stats.norm(50), 1000))
    days = data | {"live": data["live"].assign(day=np.repeat(np.arange(6), 10))}
    stated = spec(statistic="median", tolerance=0.4)
    assert verdicts(judged(stated, **data)) == ["within"]
    assert verdicts(judged(stated | {"data": {"cluster": "day"}}, **days)) == ["inconclusive"]
    biased = spec(statistic="median", tolerance=0.4, measurement_bias=0.3)
    assert verdicts(judged(biased, **data)) == ["inconclusive"]


@pytest.mark.parametrize(
    ("statistic", "tolerance"), [("p90", 2), ({"at_most": 51}, 0.3), ({"at_least": 49}, 0.3)]
)
def test_thin_conditions_borrow_and_a_faulty_one_is_still_found(statistic, tolerance):
    live, sim = sides("abcdef", live=12, sim=200)
    live.loc[live.f == "f", "y"] += 4 if statistic != {"at_least": 49} else -4
    stated = keys("abcdef", {"statistic": statistic, "tolerance": tolerance})
    study = vvlib.load(stated, live=live, sim=sim)
    *sound, faulty = study.judge().responses["y"].conditions
    assert faulty.verdict == "outside" and sum(row.basis == "model" for row in sound) >= 4
    assert sum(row.verdict == "within" for row in sound) >= 3
    assert study.risks()["y"].usable_if_off <= 0.15


def test_an_event_that_may_not_happen_takes_a_share():
    live, sim = even(stats.norm(52), 100), even(stats.norm(50), 1000)
    live[::5] = sim[::5] = np.nan
    data = {side: frame.assign(trial=1) for side, frame in frames(live, sim).items()}
    stated = spec(statistic={"at_most": 51}, tolerance=0.1, no_event={"tolerance": 0.2})
    assert "percentage points too high" in said(judged(stated, **data))


@pytest.mark.parametrize(
    ("response", "message"),
    [
        ({"statistic": "p100"}, "between p0 and p100"),
        ({"statistic": {"at_most": 5}, "tolerance": 2}, "difference in probability"),
        ({"statistic": {"at_most": 5}, "scale": "log"}, "same on any scale"),
        ({"statistic": {"at_most": 5}, "measurement_bias": 1}, "Judge a percentile"),
        ({"statistic": "median", "kind": "series"}, "statistic"),
        ({"statistic": "median", "kind": "binary"}, "statistic"),
    ],
)
def test_what_cannot_be_judged_is_refused(response, message):
    with pytest.raises(InputError, match=message):
        vvlib.load(spec(**{"tolerance": 0.1} | response))


@pytest.mark.parametrize(
    ("name", "trials"),
    [
        ("Median of 40 Rayleigh misses, 30%: perfect", 60),
        ("Median of 40: too low", 100),
        ("p90 of 60 Rayleigh misses, 30%: perfect", 60),
        ("p90 of 60: too high", 100),
        ("Mean on logs: equal medians, the mean too low", 60),
        ("Twelve normal p90s: right means, one tail wrong", 40),
        ("Twelve shares of 10: one too high", 40),
    ],
)
def test_the_first_of_the_benchmarks_studies_meet_its_target(name, trials):
    figure = BY_NAME[name].figure(list(islice(BY_NAME[name].outcomes(), trials)))
    assert figure.met, figure
