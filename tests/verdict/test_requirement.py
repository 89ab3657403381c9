"""The system's requirement: its counts, its status, and a simulation that would reverse it."""

from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vvlib
from benchmarks.requirement import CASES
from tests.helpers import keys, rng, sides

WINCH = Path(__file__).parents[2] / "data" / "examples" / "winch"


def even(shape, n):
    return shape.ppf((np.arange(n) + 0.5) / n)


def one(live, sim, wanted, data=None, **response):
    frames = [v if isinstance(v, pd.DataFrame) else pd.DataFrame({"y": v}) for v in (live, sim)]
    spec = {
        "responses": {"y": {"tolerance": 2, "requirement": wanted, **response}},
        "data": data or {},
    }
    return vvlib.load(spec, live=frames[0], sim=frames[1])


def status(study, name="y"):
    return study.requirement().to_dict()[name]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_simulation_that_reverses_the_live_decision_is_not_usable(sign):
    live, sim = even(stats.norm(50, 1.45), 60), even(stats.norm(50, 0.95), 2000)
    study = one(sign * live, sign * sim, {"at_most" if sign > 0 else "at_least": sign * 51.3})
    result, judged = status(study), study.judge()
    exact = stats.binomtest(49, 60).proportion_ci(0.8)
    assert result["status"] == "not_met"
    assert (result["live"]["low"], result["live"]["high"]) == pytest.approx(exact)
    assert judged.conditions[0].verdict == "within"
    assert judged.recommendation == "usable_with_limitations"
    assert "would reverse" in judged.limitations[0]
    assert "does not meet its requirement" in study.decision()._repr_html_()


def test_a_simulation_that_would_fail_a_good_system_is_not_usable():
    study = one(even(stats.norm(50), 80), even(stats.norm(51), 1000), {"at_most": 52})
    assert status(study)["status"] == "met"
    assert study.judge().recommendation == "usable_with_limitations"


def test_a_reversal_is_seen_over_conditions_too_thin_to_show_it_alone():
    live, sim = sides("abcdef", live=10, sim=300)
    live["y"] = np.tile(even(stats.norm(50.6), 10), 6)
    study = vvlib.load(keys("abcdef", {"requirement": {"at_most": 51.5}}), live=live, sim=sim)
    assert {row["live"]["status"] for row in status(study)["conditions"]} == {"unknown"}
    assert status(study)["status"] == "not_met"
    assert study.judge().recommendation == "usable_with_limitations"


def test_runs_are_counted_and_no_shape_is_fitted():
    misses = stats.rayleigh(scale=5.4)
    wanted = {"at_most": 6, "share": 0.5}
    study = one(even(misses, 40), even(misses, 2000), wanted, scale="log", tolerance="25%")
    result, share = status(study), misses.cdf(6)
    assert (result["status"], result["conditions"][0]["basis"]) == ("not_met", "sim")
    assert result["sim"]["share"] == pytest.approx(share, abs=1e-3)
    assert study.variation()["y"].conditions[0].meeting_at_least < share
    assert study.regression_bounds()["y"].worst["meeting_at_least"] < share
    assert study.regression_bounds()["y"].failing == 1
    assert "By the simulation, the system does not meet" in study.decision()._repr_html_()


def test_runs_do_not_fail_a_system_whose_live_results_lean_the_other_way():
    result = status(one(even(stats.norm(50), 20), even(stats.norm(50.4), 2000), {"at_most": 51.4}))
    assert (result["sim"]["status"], result["status"]) == ("not_met", "unknown")


def test_the_simulation_is_silent_where_it_is_not_within():
    study = vvlib.load(WINCH)
    result = status(study, "recovery_time")
    assert [row["status"] for row in result["conditions"]] == ["met_by_simulation"] * 5 + [
        "not_met"
    ]
    assert result["conditions"][-1]["sim"] is None
    assert "4 of 4 live results miss it" in study.decision()._repr_html_()
    assert study.variation()["recovery_time"].conditions[-1].meeting_at_least is None
    assert "every condition" not in study.variation()._repr_html_()
    assert study.requirement().plot().get_xlabel().startswith("outcomes that meet")


@pytest.mark.parametrize(("limit", "expected"), [(51.4, "unknown"), (53, "met_by_simulation")])
def test_the_runs_must_meet_it_by_more_than_their_own_error(limit, expected):
    result = status(one(even(stats.norm(50), 10), even(stats.norm(50), 2000), {"at_most": limit}))
    assert (result["sim"]["status"], result["status"]) == ("met", expected)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_runs_that_may_be_too_narrow_do_not_show_it(scale):
    live, sim = even(stats.norm(50), 20), even(stats.norm(50, 0.7), 2000)
    result = status(one(live, sim, {"at_most": 51.4}, scale=scale, tolerance="4%"))
    assert (result["sim"]["status"], result["status"]) == ("met", "unknown")


@pytest.mark.parametrize(
    ("bound", "wanted", "meeting", "undetermined"),
    [
        ("lower", {"at_most": 5}, 1, 1),
        ("lower", {"at_least": 5}, 3, 1),
        ("upper", {"at_most": 5}, 3, 1),
        ("upper", {"at_least": 5}, 1, 1),
    ],
)
def test_a_censored_value_counts_where_its_bound_settles_it(bound, wanted, meeting, undetermined):
    live = pd.DataFrame({"y": [1, 9, 2, 5, 8], "cut": [0, 0, 1, 1, 1]})
    censored = {"live": "cut", "bound": bound}
    counted = status(one(live, even(stats.norm(5), 50), wanted, censored=censored))["live"]
    assert (counted["meeting"], counted["undetermined"]) == (meeting, undetermined)


@pytest.mark.parametrize(("limit", "expected"), [(56, "unknown"), (50, "not_met"), (52.9, "met")])
def test_time_outs_show_nothing_beyond_their_own_time(limit, expected):
    def side(n):
        times = even(stats.norm(50, 3 if limit == 56 else 1), n)
        return pd.DataFrame({"y": times.clip(None, 53), "cut": 1 * (times > 53)})

    study = one(side(40), side(1000), {"at_most": limit}, censored={"live": "cut", "sim": "cut"})
    assert status(study)["status"] == expected


def test_blanks_clusters_and_a_biased_sensor_weaken_the_live_results():
    live, far = pd.DataFrame({"y": even(stats.norm(50), 30), "day": [1, 2, 3] * 10}), [70, 71]
    wanted = {"at_most": 53}
    assert status(one(live, far, wanted))["status"] == "met"
    assert status(one(live, far, wanted, measurement_bias=2))["status"] == "unknown"
    by_day = status(one(live, far, wanted, data={"cluster": "day"}))
    assert by_day["live"]["low"] == pytest.approx(0.1 ** (1 / 3))
    live.loc[:4, "y"] = np.nan
    assert status(one(live, far, wanted))["status"] == "unknown"


@pytest.mark.parametrize(
    ("wanted", "until", "meeting", "undetermined"),
    [
        ({"at_most": 12}, 10, 25, 0),
        ({"at_most": 8}, 10, 0, 0),
        ({"at_most": 8, "of": "final"}, 10, 25, 0),
        ({"at_least": 3, "of": "trough"}, 10, 0, 0),
        ({"at_most": 12}, 7, 0, 25),
        ({"at_most": 8}, 7, 0, 0),
        ({"at_most": 8, "of": "final"}, 7, 0, 25),
    ],
)
def test_a_series_is_counted_by_one_value_of_each_curve(wanted, until, meeting, undetermined):
    def curves(n, end):
        run, t = np.divmod(np.arange(n * (end + 1)), end + 1)
        y = 10 - 2 * np.abs(t - 5) + rng(n).normal(0, 0.2, n)[run]
        return pd.DataFrame({"run": run, "t": t, "y": y})

    data = {"run": "run", "time": "t"}
    study = one(curves(25, until), curves(40, 10), wanted, data, kind="series", window=[0, 10])
    counted = status(study)["live"]
    assert (counted["meeting"], counted["undetermined"]) == (meeting, undetermined)


def pulses(peaks, end=10):
    run, t = np.divmod(np.arange(len(peaks) * (end + 1)), end + 1)
    return pd.DataFrame({"run": run, "t": t, "y": peaks[run] * np.exp(-(((t - 5) / 3) ** 2))})


def of_curves(live, sim, wanted):
    return status(one(live, sim, wanted, {"run": "run", "time": "t"}, kind="series"))


@pytest.mark.parametrize(("live_sd", "expected"), [(1.5, "unknown"), (0.1, "met_by_simulation")])
def test_runs_of_a_series_are_widened_to_the_scatter_of_the_live_peaks(live_sd, expected):
    live, sim = pulses(even(stats.norm(20, live_sd), 8)), pulses(even(stats.norm(20, 0.1), 100))
    result = of_curves(live, sim, {"at_most": 22.5, "share": 0.97})
    assert (result["live"]["meeting"], result["sim"]["status"]) == (8, "met")
    assert result["status"] == expected


def test_live_curves_that_stop_before_the_peak_do_not_show_it():
    peaks = even(stats.norm(20), 25)
    result = of_curves(pulses(peaks, end=2), pulses(peaks), {"at_most": 15})
    assert (result["live"]["undetermined"], result["status"]) == (25, "unknown")


@pytest.mark.parametrize(
    ("live", "sim"),
    [(stats.norm(50), stats.norm(50.6)), (stats.norm(50), stats.norm(50, 1.6))],
    ids=["too high", "too wide"],
)
def test_runs_do_not_fail_a_system_by_their_own_error(live, sim):
    results = even(live, 19)
    results[-2:] = 51.8, 51.9
    result = status(one(results, even(sim, 2000), {"at_most": 51.7}))
    assert result["live"]["share"] < 0.9
    assert (result["sim"]["status"], result["status"]) == ("not_met", "unknown")


def test_runs_whose_scatter_is_unchecked_do_not_show_it():
    pairs = pd.DataFrame({"y": even(stats.norm(50, 1.6), 30), "x": even(stats.norm(50, 0.2), 30)})
    y = {"live": "y", "sim": "x", "tolerance": 2, "requirement": {"at_most": 52.7}}
    spec = {"responses": {"y": y}, "simulation": {"randomness": "high"}}
    result = status(vvlib.load(spec, table=pairs))
    assert (result["sim"]["status"], result["status"]) == ("met", "unknown")


@pytest.mark.parametrize(
    ("readings", "sensor", "unaware"),
    [
        (even(stats.norm(50), 200).round(), {"resolution": 1}, "met"),
        (even(stats.norm(50, 1.1), 200), {"measurement_sd": 1}, "not_met"),
    ],
)
def test_the_sensor_does_not_decide_it(readings, sensor, unaware):
    assert status(one(readings, [70, 71], {"at_most": 51}))["status"] == unaware
    assert status(one(readings, [70, 71], {"at_most": 51}, **sensor))["status"] == "unknown"


def test_a_trial_with_no_event_fails_on_both_sides():
    def side(n, missed):
        return pd.DataFrame(
            {"trial": range(n), "y": [*even(stats.norm(50), n - missed)] + [None] * missed}
        )

    keys = {"no_event": {"tolerance": 0.3}}
    result = status(one(side(40, 12), side(1000, 300), {"at_least": 40}, **keys))
    assert result["status"] == "not_met"
    assert [result[s][k] for s in ("live", "sim") for k in ("meeting", "n")] == [28, 40, 700, 1000]
    close = status(one(side(20, 2), side(1000, 70), {"at_least": 40}, **keys))
    assert (close["sim"]["status"], close["status"]) == ("met", "unknown")


@pytest.mark.parametrize(
    ("yeses", "wanted", "expected", "usable"),
    [
        (170, {"at_least": 0.7}, "met", True),
        (150, {"at_least": 0.8}, "not_met", False),
        (160, {"at_least": 0.8}, "unknown", True),
        (170, {"at_most": 0.95}, "met", True),
        (170, {"at_most": 0.5}, "not_met", True),
    ],
)
def test_the_limit_on_a_yes_or_no_is_a_chance(yeses, wanted, expected, usable):
    live, sim = 1 * (np.arange(200) < yeses), 1 * (np.arange(2000) < 1700)
    study = one(live, sim, wanted, kind="binary", tolerance=0.2)
    assert status(study)["status"] == expected
    assert (study.judge().recommendation == "usable") == usable


@pytest.mark.parametrize(("hours", "speaks"), [(2, True), (8, False)])
def test_runs_of_a_count_speak_only_with_the_trials_exposure(hours, speaks):
    live, sim = even(stats.poisson(4), 40), even(stats.poisson(2 * hours), 500)
    keys = {"kind": "count", "tolerance": "50%", "exposure": {"live": 2, "sim": hours}}
    study = one(live, sim, {"at_most": 3}, **keys)
    result = status(study)
    assert study.judge().recommendation == "usable"
    assert result["live"]["meeting"] == (live <= 6).sum()
    assert (result["sim"] is not None) == result["conditions"][0]["sim_speaks"] == speaks


@pytest.mark.parametrize(
    ("kind", "wanted", "said"),
    [
        ("binary", {"at_least": 1}, "a chance between"),
        ("binary", {"at_least": 0.8, "share": 0.9}, "no `share`"),
        ("angle", {"at_most": 10}, "requirement"),
    ],
)
def test_a_requirement_with_no_clear_meaning_is_refused(kind, wanted, said):
    with pytest.raises(vvlib.InputError, match=said):
        one([0, 1], [0, 1], wanted, kind=kind, tolerance=0.2)


def test_only_a_series_has_a_peak():
    with pytest.raises(vvlib.InputError, match="for a series"):
        one([1, 2], [1, 2], {"at_most": 3, "of": "peak"})


@pytest.mark.parametrize("case", [CASES[1], CASES[15]], ids=lambda case: case.name)
def test_error_rates(case):
    assert case.figure(list(islice(case.outcomes(), 100))).met
