"""Counts of events, and the ratio of rare yes/no rates."""

import re
from itertools import islice

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.rates import confint_poisson_2indep

import vvlib
from benchmarks.counts import CASES, alarms
from tests.helpers import close, rng


def study(live, sim, *, randomness="high", data=None, **response):
    response = {"kind": "count", "exposure": "hours", "tolerance": "50%"} | response
    keys = {"responses": {"y": response}, "simulation": {"randomness": randomness}}
    return vvlib.load(keys | {"data": data or {}}, live=pd.DataFrame(live), sim=pd.DataFrame(sim))


def condition(loaded):
    return loaded.judge().to_dict()["responses"]["y"]["conditions"][0]


def clumped(n, rate, hours, seed=1):
    hours, draw = np.broadcast_to(hours, n), rng(seed)
    return {"y": draw.poisson(rate * hours * draw.gamma(2, 0.5, n)), "hours": hours}


def test_the_ratio_is_that_of_a_poisson_regression_with_an_offset():
    live, sim = clumped(40, 4, np.linspace(0.5, 6, 40)), clumped(300, 5, np.linspace(1, 9, 300), 2)
    both = pd.concat([pd.DataFrame(live).assign(sim=0), pd.DataFrame(sim).assign(sim=1)])
    fit = sm.GLM(
        both.y, sm.add_constant(both.sim), sm.families.Poisson(), exposure=both.hours
    ).fit()
    row = condition(study(live, sim))
    assert row["difference"] == close(np.exp(fit.params["sim"]))
    assert row["live_rate"] == close(np.exp(fit.params["const"]))


def test_the_dispersion_is_that_of_a_quasi_poisson_fit():
    live = clumped(50, 4, 2.0)
    fit = sm.GLM(live["y"], np.ones(50), sm.families.Poisson()).fit(scale="X2")
    assert condition(study(live, clumped(300, 4, 1.0, 2)))["dispersion"] == close(fit.scale)


def test_over_uneven_hours_the_dispersion_is_that_of_a_sandwich_estimate():
    live = clumped(50, 4, np.linspace(0.5, 6, 50))
    y, hours = live["y"], live["hours"]
    fit = sm.WLS(y / hours, np.ones(50), weights=hours).fit(cov_type="HC2")
    row = condition(study(live, clumped(300, 4, 1.0, 2)))
    assert row["dispersion"] == close((fit.bse[0] * hours.sum()) ** 2 / y.sum())


def test_the_pages_speak_of_rates():
    live = clumped(60, 4, 2.0)
    loaded = study(live, {"y": rng().poisson(9, 400), "hours": 1}, tolerance=1)
    judged = loaded.judge()
    assert re.search(r"the rate of y is [\d.]+ events / hours too high", judged.limitations[0])
    assert "clump more than simulated" in " ".join(judged.warnings)
    assert not study(live, clumped(400, 4, 2.0, 2)).judge().warnings
    assert "Dispersion" in judged.table()._repr_html_()
    assert "the verdicts are the only comparison" in loaded.compare()._repr_html_()
    frame = loaded.live
    assert list(frame["y_events"]) == list(live["y"]) == list(frame["y"] * frame["y_exposure"])


@pytest.mark.parametrize("keys", [{}, {"kind": "binary", "exposure": None, "scale": "log"}])
def test_the_runs_needed_for_a_ratio_are_relative_to_the_rate(keys):
    sim = {"y": 1 * (np.arange(1000) < 100), "hours": 1}
    runs = study(sim, sim, **keys).variation()["y"].conditions[0]
    assert runs.runs_needed == close((10 * 1.28155 * 3 / np.log(1.5)) ** 2, 2e-3)
    assert runs.prediction is None


def test_many_steady_counts_get_the_limits_of_two_poisson_rates():
    live, sim = (
        {"y": np.resize(counts, 20_000), "hours": hours}
        for counts, hours in (([0, 0, 1], 2.0), ([1, 1, 0, 1], 4.0))
    )
    totals = sim["y"].sum(), 80_000, live["y"].sum(), 40_000
    ends = confint_poisson_2indep(*totals, method="mover", method_mover="exact-c", alpha=0.2)
    row = condition(study(live, sim))
    assert (row["low"], row["high"]) == close(ends, 1e-5)


def test_no_events_give_a_bound():
    quiet = {"y": [0] * 10, "hours": 3}
    steady = {"sim": {"y": [0.02], "hours": 1}, "randomness": "none"}
    row = condition(study(quiet, **steady, tolerance=0.1))
    assert (row["low"], row["high"]) == close((0.02 + np.log(0.1) / 30, 0.02))
    assert row["verdict"] == "within"
    assert condition(study(quiet, **steady, tolerance=0.05))["verdict"] == "inconclusive"


def test_no_events_on_one_side_bound_the_ratio_from_one_side():
    quiet, busy = {"y": [0] * 10, "hours": 3}, clumped(200, 2, 1.0)
    loaded = study(quiet, busy)
    row = condition(loaded)
    assert (row["verdict"], row["difference"], row["high"]) == ("outside", None, None)
    assert "y is at least" in " ".join(loaded.judge().limitations)
    assert ">" in [line.get_marker() for line in loaded.judge().plot().lines]
    assert "too low" in " ".join(study(busy, quiet).judge().limitations)
    assert "neither side has an event" in condition(study(quiet, quiet))["reason"].lower()


def test_one_total_cannot_show_clumping():
    row = condition(study({"y": [400], "hours": 100}, clumped(500, 4, 1.0)))
    assert row["verdict"] == "inconclusive"
    assert "several periods" in row["reason"]


def test_a_cluster_counts_as_its_total():
    live, sim = (
        pd.DataFrame(clumped(60, 4, 1.0)).assign(day=np.arange(60) % 6),
        clumped(300, 4, 1.0),
    )
    by_day = condition(study(live, sim, data={"cluster": "day"}))
    summed = condition(study(live.groupby("day").sum(), sim))
    assert by_day["n_independent"] == 6
    assert (by_day["low"], by_day["high"]) == close((summed["low"], summed["high"]))


def test_the_unit_of_exposure_and_the_order_of_rows_change_nothing():
    live, sim = pd.DataFrame(clumped(30, 4, np.linspace(1, 3, 30))), clumped(300, 4, 2.0, 2)
    minutes = live.assign(minutes=60 * live.hours)[::-1]
    other = condition(study(minutes, {"y": sim["y"]}, exposure={"live": "minutes", "sim": 120}))
    usual = condition(study(live, sim))
    assert (other["low"], other["high"]) == close((usual["low"], usual["high"]))


@pytest.mark.parametrize(
    ("live", "words"),
    [
        ({"y": [1, 2.5], "hours": 1}, r"row \d.*'2.5' is not a whole number.*`exposure`"),
        ({"y": [1, -2], "hours": 1}, r"row \d.*'-2' is negative.*`missing`"),
        ({"y": [1, 2], "hours": [1, 0]}, r"row \d.*hours.*above zero"),
        ({"y": [1, 2], "hours": [1, None]}, r"row \d.*hours.*above zero"),
        ({"y": [1, 2]}, "no column 'hours'"),
        ({"y": [1, 2], "hours (min)": 60}, "min"),
    ],
)
def test_what_is_no_count_is_refused(live, words):
    with pytest.raises(vvlib.InputError, match=words):
        study(live, {"y": [1, 2], "hours (h)": 1})


def test_a_criterion_that_would_be_ignored_is_refused():
    with pytest.raises(vvlib.InputError, match="remove `spread`"):
        study(clumped(9, 4, 1.0), clumped(9, 4, 1.0), spread=[0.5, 2])


def test_few_counts_borrow_but_neighbours_cannot_vouch():
    times = np.where(np.arange(12) == 3, 2.5, 1)
    judged = alarms(rng(), 4, conditions=12, rate=30, shape=50, runs=100, times=times).judge()
    rows = judged.responses["y"].conditions
    assert rows[3].verdict == "outside"
    assert sum(row.verdict == "within" for row in rows) == 11
    # About one in five disagrees with the fit by chance, and then has its own interval.
    assert rows[3].basis == "own" and sum(row.basis == "model" for row in rows) >= 6


def test_the_risks_are_those_of_the_rule():
    risk = alarms(rng(), 50).risks()["y"]
    assert risk.usable_if_off <= 0.13 < 0.8 <= risk.usable_if_perfect


def test_rare_rates_are_judged_by_their_ratio():
    live, sim = {"y": np.arange(1000) < 30}, {"y": np.arange(20_000) < 120}
    keys = {"kind": "binary", "exposure": None, "scale": "log", "tolerance": "100%"}
    loaded = study(live, sim, **keys)
    row = condition(loaded)
    assert (row["verdict"], row["difference"], row["limits"]) == ("outside", close(0.2), [0.5, 2])
    assert (row["low"], row["high"]) == close(0.2 * np.exp([-0.258, 0.258]), 0.05)
    assert "the chance of y is 80% too low" in " ".join(loaded.judge().limitations)
    assert "80% too low, which is beyond" in loaded.diagnose()._repr_html_()


QUICK = ("50 counts: perfect", "50 counts: sim too low", "50 counts in bursts: sim too high")


@pytest.mark.parametrize("case", [c for c in CASES if c.name in QUICK], ids=lambda c: c.name)
def test_error_rates(case):
    assert case.figure(list(islice(case.outcomes(), 200))).met
