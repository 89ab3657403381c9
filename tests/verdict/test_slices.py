"""An average must not hide a slice, nor the spread of one condition."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vvlib
from benchmarks.slices import KINDS, pooled, predictions, scatters
from vvlib.analyses.risks.risk import population_of
from vvlib.verdict.estimators.contrasts import standing_out


def seeded(seed=0):
    return np.random.default_rng(seed)


def response(study):
    return study.judge().to_dict()["responses"]["y"]


def held(study, ground="slice"):
    return [one for one in response(study)["limitations"] if one["ground"] == ground]


def paired(table, factors=None, **keys):
    spec = {
        "simulation": {"randomness": "none"},
        "factors": factors or {},
        "judge_by": [],
        "responses": {"y": {"live": "m", "sim": "p", **keys}},
    }
    return vvlib.load(spec, table=pd.DataFrame(table))


@pytest.mark.parametrize("kind", KINDS)
def test_errors_that_cancel_are_prohibited_for_every_kind(kind):
    study = pooled(seeded(), [-2.5, 2.5, -2.5, 2.5], kind)
    assert study.judge().recommendation != "usable"
    found = {one["part"]: one["verdict"] for one in held(study)}
    assert found["where b is b0"] == "outside"
    assert set(found) <= {"where b is b0", "where b is b1"}
    assert not held(pooled(seeded(), [0] * 4, kind))


def test_an_interaction_is_named_by_both_factors():
    parts = {one["part"] for one in held(pooled(seeded(), [2, -2, -2, 2]))}
    assert parts == {f"where a is a{i} and b is b{j}" for i, j in product(range(2), repeat=2)}


def test_a_slice_limits_only_the_conditions_in_which_it_is_off():
    found = held(pooled(seeded(), [0, 0, 2, -2], judge_by=["a"]))
    assert [one["conditions"] for one in found] == [[1], [1]]


def test_an_error_that_varies_inside_the_tolerance_limits_nothing():
    assert pooled(seeded(), [-0.5, 0.5, -0.5, 0.5]).judge().recommendation == "usable"


@pytest.mark.parametrize("runs", [1, 8])
@pytest.mark.parametrize("slope", [-1, 0.3, 1.8])
def test_an_error_that_follows_the_prediction_has_its_place(slope, runs):
    found = held(predictions(seeded(), slope, runs=runs))
    assert "outside" in {one["verdict"] for one in found}
    for one in found:
        assert re.fullmatch(r"where the predicted y is [\d.]+ to [\d.]+ m", one["part"])
        assert one["part"] in one["remedy"]


@pytest.mark.parametrize(("runs", "spread"), [(1, 5), (2, 0.1), (2, 6), (4, 4)])
def test_regression_to_the_mean_is_no_fault(runs, spread):
    rng = seeded()
    studies = (predictions(rng, n=400, runs=runs, spread=spread, noise=6) for _ in range(10))
    assert sum(bool(held(study)) for study in studies) <= 1


def test_a_percent_is_of_each_slices_own_size():
    real = seeded().permutation(np.geomspace(5, 500, 60))
    live = real * seeded(1).lognormal(0, 0.02, 60)
    found = held(paired({"m": live, "p": real + 4}, tolerance="15%"))
    assert found[0]["part"].startswith("where the predicted y is 9 to")
    assert not held(paired({"m": live, "p": real * 1.08}, tolerance="15%"))


def test_a_thin_band_that_is_clearly_different_stops_the_permission():
    h = np.r_[0.5, 0.6, np.linspace(3, 9, 40)]
    error = np.r_[-2.2, -2.4, seeded().normal(1, 0.5, 40)]
    factors = {"h": {"range": [0, 9], "unit": "m"}}
    study = paired({"h": h, "m": 50 - error, "p": 50.0}, factors, tolerance=2)
    [found] = held(study)
    assert (found["part"], found["verdict"]) == ("where h is 0 to 3 m", "inconclusive")
    assert found["remedy"] in str(study.next_steps())


def test_a_percentile_is_sliced_where_only_the_scatter_differs():
    rng, level = seeded(), np.array(["p", "q"] * 1000)
    live = pd.DataFrame({"a": level[:400], "y": rng.normal(50, np.tile([1, 4], 200))})
    sim = pd.DataFrame({"a": level, "y": rng.normal(50, np.tile([4, 1], 1000))})
    spec = {"factors": {"a": {"levels": ["p", "q"]}}, "judge_by": []}
    spec["responses"] = {"y": {"statistic": "p90", "tolerance": 2}}
    assert len(held(vvlib.load(spec, live=live, sim=sim))) == 2


def test_the_screen_is_students_test_for_two_slices():
    y, cell = seeded().normal(np.repeat([0, 1], [8, 12])), np.repeat([0, 1], [8, 12])
    p = stats.ttest_ind(y[:8], y[8:]).pvalue
    for times, expected in ((1.01, True), (0.99, False)):
        # The level is shared among two slices, each tested alone and over all conditions.
        level = 4 * p * times
        found = standing_out(y, cell, np.arange(20), 0 * y, (1, 2), level, long_tailed=False)
        assert found.all() == expected


@pytest.mark.parametrize("seed", range(12))
def test_no_page_says_beyond_the_tolerance_without_a_limitation(seed):
    rng = seeded(seed)
    n = int(rng.choice([14, 30, 60]))
    h, f = 9 * rng.random(n), rng.choice(["p", "q"], n)
    error = rng.uniform(1.5, 3.5) * [h < 3, h > 8, (f == "p") * 1.0][seed % 3] + rng.normal(0, 1, n)
    factors = {"h": {"range": [0, 9]}, "f": {"levels": ["p", "q"]}}
    study = paired({"h": h, "f": f, "m": 50 + h - error, "p": 50 + h}, factors, tolerance=2)
    pages = " ".join(map(str, (study.diagnose(), study.signs(), study.difference_model())))
    said = re.search(r"beyond the (tolerance|tightest)", pages)
    statements = study.judge().to_dict()["statements"]
    limited = any(one["verdict"] in ("outside", "inconclusive") for one in statements)
    assert limited or not said


@pytest.mark.parametrize("curves", [False, True])
def test_the_spread_is_judged_in_each_condition(curves):
    study = scatters(seeded(), [1, 1, 1, 1, 1, 0.2], 20, curves=curves)
    assert 0.5 < response(study)["spread"]["ratio"] < 2
    [found] = held(study, "spread")
    assert (found["conditions"], found["verdict"]) == ([5], "outside")
    assert "too wide" in str(study.spread())
    assert scatters(seeded(), [1] * 6, curves=curves).judge().recommendation == "usable"


def test_the_spread_of_curves_is_the_ratio_of_time_averaged_deviations():
    study = scatters(seeded(), [4], curves=True)
    sim, live = (side.groupby("time")["y"].var().mean() for side in (study.sim, study.live))
    spread = response(study)["spread"]
    assert spread["ratio"] == pytest.approx(np.sqrt(sim / live), rel=1e-6)
    assert spread["verdict"] == "outside"
    assert study.judge().recommendation == "usable_with_limitations"


def test_the_risks_of_curves_include_their_spread():
    population = population_of(scatters(seeded(), [1], 3, curves=True)._program, "y")
    drawn = population.draw(population.n, np.zeros(1), seeded(), 4000)
    assert 0.003 < np.mean(drawn.limited) < 0.04


@pytest.mark.parametrize(
    ("wrong", "verdict"), [(0, "within"), (15, "inconclusive"), (99, "outside")]
)
def test_a_paired_category_is_judged_by_its_wrong_predictions(wrong, verdict):
    levels, at = np.array(["none", "light", "kill"]), np.arange(99) % 3
    table = {"m": levels[at], "p": levels[(at + (np.arange(99) < wrong)) % 3]}
    study = paired(table, kind="category", levels=list(levels), tolerance=0.15)
    [row] = response(study)["conditions"]
    assert (response(study)["measure"], row["verdict"]) == ("disagreement", verdict)
    assert row["high"] == pytest.approx(stats.binomtest(wrong, 99).proportion_ci(0.8).high)
    assert population_of(study._program, "y").paired


def test_an_error_at_the_end_of_a_pooled_range_is_not_lost_in_its_band():
    h = seeded().uniform(0, 9, 120)
    table = {"h": h, "m": seeded(1).normal(50 + 4 * (h > 8)), "p": 50.0}
    study = paired(table, {"h": {"range": [0, 9]}}, tolerance=2)
    assert [one["part"] for one in held(study)] == ["where h is 8 to 9"]
    assert study.difference_model().to_dict()["y"]["shares"]["outside"] > 0
