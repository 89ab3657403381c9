"""Skill scores: their values, the pairs that they are of, and their intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vvlib
from benchmarks.skill import CASES, SCORES, by_definition
from tests.helpers import rng
from vvlib.methods.skill import skill_scores

SIM = np.array([12.1, 15.3, 9.8, 22.4, 30.9, 18.2, 7.7, 11.5, 26.0, 14.9])
LIVE = np.array([10.4, 16.8, 8.1, 25.7, 38.2, 17.0, 6.9, 13.3, 24.1, 12.6])
HYDROERR = [-0.43, 2.939897957413, 2.35, 0.896173819657, 0.774600490367]
"""From HydroErr 2.1.0. hydroeval 0.1.0 gives the same RMSE and efficiencies."""


def paired(frame, data=None, **keys):
    response = {"live": "measured", "sim": "predicted", "tolerance": "20%", **keys}
    return vvlib.load({"responses": {"y": response}, "data": data or {}}, table=frame)


def stored(study):
    return study.skill().to_dict()["y"]


def estimates(skill):
    return [skill[key]["estimate"] for key in SCORES]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_scores_agree_with_another_implementation(scale):
    study = paired(pd.DataFrame({"measured": LIVE, "predicted": SIM}), scale=scale)
    assert estimates(stored(study)) == pytest.approx(HYDROERR, abs=1e-9)
    assert list(study.skill().to_frame()["score"]) == list(SCORES)


def test_equal_clusters_give_the_t_interval_of_their_means():
    cluster = np.arange(8) % 4
    found = skill_scores(SIM[:8], LIVE[:8], clusters=cluster, rng=rng(0))
    means = np.bincount(cluster, (SIM - LIVE)[:8]) / 2
    expected = stats.ttest_1samp(means, 0).confidence_interval(0.8)
    assert (found.bias.low, found.bias.high) == pytest.approx(expected)


def test_copies_within_a_cluster_add_nothing():
    frame = pd.DataFrame({"measured": LIVE, "predicted": SIM, "day": range(10)})
    copied = stored(paired(frame.loc[frame.index.repeat(5)], {"cluster": "day"}))
    assert (copied["n"], copied["units"]) == (50, 10)
    for key in SCORES:
        assert copied[key] == pytest.approx(stored(paired(frame))[key])


def test_censored_pairs_are_left_out_and_counted():
    frame = pd.DataFrame({"measured": LIVE, "predicted": SIM, "cut": [1, 1] + [0] * 8})
    study = paired(frame, censored={"live": "cut"})
    assert estimates(stored(study)) == pytest.approx(by_definition(SIM[2:], LIVE[2:]))
    assert "leave out 2 live values" in study.skill()._repr_html_()


@pytest.mark.parametrize(("curves", "unit", "units"), [(1, "sample", 21), (4, "curve", 4)])
def test_a_series_is_scored_at_its_live_samples_in_the_window(curves, unit, units):
    run, step = np.divmod(np.arange(curves * 30), 30)
    t = step + run / 8
    live = pd.DataFrame({"run": run, "t": t, "y": 10 + t + rng(1).normal(size=len(t))})
    sim = pd.DataFrame({"run": 0, "t": np.arange(0, 40, 3), "y": 11 + np.arange(0, 40, 3)})
    response = {"kind": "series", "tolerance": 3, "window": [0, 20.5]}
    keys = {"responses": {"y": response}, "data": {"run": "run", "time": "t"}}
    skill, at = stored(vvlib.load(keys, live=live, sim=sim)), t <= 20.5
    assert estimates(skill) == pytest.approx(by_definition(11 + t[at], live["y"][at].to_numpy()))
    assert (skill["unit"], skill["units"]) == (unit, units)


def test_results_that_share_random_runs_are_not_pairs():
    live, sim = pd.DataFrame({"y": LIVE}), pd.DataFrame({"y": SIM})
    study = vvlib.load({"responses": {"y": {"tolerance": 5}}}, live=live, sim=sim)
    assert "not paired" in study.skill()._repr_html_()


@pytest.mark.parametrize(
    ("sim", "live", "key", "why"),
    [
        (SIM, np.full(10, 0.1), "nse", "do not vary"),
        (np.full(10, 0.1), LIVE, "kge", "do not vary"),
        (SIM, LIVE - LIVE.mean(), "kge", "is zero"),
        (SIM, LIVE - 17, "kge", "could be zero"),
        (LIVE, LIVE, "rmse", "too few of the results differ"),
        (LIVE + 0.3, LIVE, "bias", "too few of the results differ"),
        (SIM[:2], LIVE[:2], "bias", "needs 3"),
    ],
)
def test_a_missing_score_or_interval_says_why(sim, live, key, why):
    score = getattr(skill_scores(sim, live, rng=rng(0)), key)
    assert (score.low, score.high) == (None, None)
    assert why in score.reason


def test_a_large_offset_costs_no_precision():
    found = skill_scores(SIM + 1e8, LIVE + 1e8, rng=rng(0))
    assert found.nse.estimate == pytest.approx(HYDROERR[3])


@pytest.mark.parametrize("case", [CASES[5], CASES[9]], ids=lambda case: case.name)
def test_coverage(case):
    covered = case.coverage(200)
    assert 0.72 <= covered.min() <= covered.max() <= 0.9
