"""Short runs of `benchmarks.comparisons`, and the choices that keep its rates."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, keys, rng, sides
from scipy import stats

import vvlib
from benchmarks import perfect
from benchmarks.comparisons import fisher_power, rate
from vvlib.analyses.comparisons.tails import effective_runs


def holds(case, study, expected, trials=200, **options):
    """The limits are 2.5 standard errors above the levels."""
    found = perfect.p_values(case, study, trials, **options)
    assert expected <= found.keys()
    for id_, p in found.items():
        for alpha in (0.2, 0.05):
            limit = alpha + 2.5 * np.sqrt(alpha * (1 - alpha) / trials)
            assert rate(p, alpha) <= limit, (id_, alpha)
    return found


@pytest.mark.parametrize("shape", [*perfect.SHAPES, "binary"])
def test_with_many_runs(shape):
    binary = shape == "binary"
    study = perfect.runs_of(shape, 12, 4 if binary else 1, 10)
    expected = {"logistic" if binary else "fisher_combined"}
    for id_, p in holds(shape, study, expected, 400).items():
        assert rate(p, 0.2) < 0.27, id_


@pytest.mark.parametrize("shape", perfect.SHAPES)
def test_with_the_exact_mean(shape):
    study = perfect.pairs_of(shape, 12, exact=True, randomness="none")
    holds(shape, study, {"skewed_t", "regression"})


def test_with_one_random_run():
    study = perfect.pairs_of("log-normal", 12, exact=False, randomness="high")
    holds("own", study, {"paired_t", "rank", "regression"})
    holds("shared", perfect.runs_of("normal", 12, 6, 1, randomness="high"), {"skewed_t"})


def test_with_two_skewed_responses():
    holds("two", perfect.runs_of("log-normal", 1, 10, 30, "yz"), {"hotelling"}, only=["hotelling"])


def test_with_an_emulator():
    holds("emulator", perfect.unmatched_of("normal", 30, 1, 36), {"emulation"}, 100)


def test_fishers_power():
    assert fisher_power(0.75, 1, 200) >= 0.75


def paired(sim, live, randomness="none", response=None, **more):
    columns = {"live": "y", "sim": "x", **(response or {})}
    spec = keys("ab", columns, simulation={"randomness": randomness}, **more)
    table = pd.DataFrame({"f": np.resize(["a", "b"], len(live)), "x": sim, "y": live})
    return vvlib.load(spec, table=table)


def entries(program):
    return program.compare().to_dict()["responses"]["y"]["methods"]


EVEN = stats.norm.ppf((np.arange(12) + 0.5) / 12)


@pytest.mark.parametrize(
    ("sim", "live", "randomness", "tests", "why"),
    [
        (50, 50 + EVEN, "none", ("skewed_t", "paired_t"), "The differences have skewness 0."),
        (50, 50 + EVEN[::2], "none", ("skewed_t",), "too few"),
        (50, 50 + np.exp(EVEN), "none", ("skewed_t",), "differences have skewness"),
        (2, 2 + EVEN, None, ("skewed_t",), "keep one sign"),
        (-2, -2 + EVEN, None, ("skewed_t",), "keep one sign"),
        (np.exp(EVEN[::-1]), np.exp(EVEN), "high", ("paired_t", "rank"), "one random run"),
    ],
)
def test_the_choice_for_pairs_says_why(sim, live, randomness, tests, why):
    choice = paired(sim, live, randomness).method_choice()["y"]
    assert choice.methods == (*tests, "regression", "bias_factor")
    assert why in choice.why


def test_a_bias_in_skewed_pairs_is_still_found():
    live = np.exp(rng().standard_normal(36))
    for times in (1 / 3, 3):
        assert entries(paired(times * np.exp(0.5), live))["skewed_t"]["p_value"] < 0.05


def test_the_unit_does_not_matter_on_logs():
    log = {"scale": "log", "tolerance": "20%"}
    found = [
        entries(paired(unit * 3.0, unit * 2 * np.exp(EVEN / 3), response=log))["skewed_t"]
        for unit in (1, 0.4, 1000)
    ]
    assert [one["p_value"] for one in found] == close([found[0]["p_value"]] * 3)


def test_the_finding_says_when_the_plain_test_disagrees():
    study = paired(10, [2, 3, 4, 6, 9, 14])
    assert "The plain test calls it significant" in study.diagnose()._repr_html_()


def test_results_that_share_a_random_run_count_as_one():
    live, sim = sides("abcdef", live=5, sim=1)
    spec = keys("abcdef", methods=["paired_t"])
    means = live.groupby("f").y.mean()
    for randomness, d in (
        ("high", sim.y - means.values),
        ("none", sim.y.repeat(5) - live.y.values),
    ):
        program = vvlib.load({**spec, "simulation": {"randomness": randomness}}, live=live, sim=sim)
        assert entries(program)["paired_t"]["p_value"] == close(stats.ttest_1samp(d, 0).pvalue)
    live, sim = sides("a", sim=1)
    found = entries(vvlib.load(keys("a"), live=live, sim=sim))
    assert "randomness: none" in found["skewed_t"]["reason"]


def test_runs_that_all_say_yes_are_not_taken_for_pairs():
    live, sim = pd.DataFrame({"y": [1] * 9 + [0]}), pd.DataFrame({"y": [1] * 30})
    spec = {"responses": {"y": {"kind": "binary", "tolerance": 0.1}}}
    assert vvlib.load(spec, live=live, sim=sim).method_choice()["y"].methods == ("fisher_exact",)


@pytest.mark.parametrize(("z", "offered"), [(EVEN, True), (np.exp(EVEN), False)])
def test_hotelling_is_left_out_for_skewed_pairs(z, offered):
    table = pd.DataFrame({"x": 50, "y": 50 + rng().permutation(EVEN), "z": 50 + z})
    spec = {"responses": {name: {"live": name, "sim": "x", "tolerance": 2} for name in "yz"}}
    choice = vvlib.load(spec, table=table).method_choice()["y"]
    assert ("hotelling" in choice.methods) == offered != ("Hotelling" in choice.why)


def test_skewed_curves_get_mean_curves_only_by_name():
    recommended = perfect.curves_of("log-normal", 0)(rng())
    assert "skewed" in entries(recommended)["mean_curves"]["reason"]
    named = perfect.curves_of("log-normal", 0, methods=["mean_curves"])(rng())
    assert 0 < entries(named)["mean_curves"]["p_value"] <= 1


@pytest.mark.parametrize(("sensor", "flagged"), [(None, True), (3, False)])
def test_the_emulator_test_allows_for_the_sensor(sensor, flagged):
    draw = rng()
    sides = (draw.uniform(0, 9, 40), np.sqrt(10)), (np.repeat(np.arange(10), 20), 1)
    live, sim = (pd.DataFrame({"x": x, "y": 4 * x + draw.normal(0, sd, len(x))}) for x, sd in sides)
    spec = {
        "factors": {"x": {"range": [0, 9]}},
        "responses": {"y": {"tolerance": 2, "measurement_sd": sensor}},
    }
    p = entries(vvlib.load(spec, live=live, sim=sim))["emulation"]["p_value"]
    assert (p < 0.01) == flagged


def test_runs_count_for_less_where_their_points_differ_in_noise():
    point = np.repeat([3, 5, 8, 9], 10)
    misses = np.array([0, 1, 4, 7])
    missed = np.tile(np.arange(10), 4) < misses.repeat(10)
    pearson = stats.chi2_contingency([misses, 10 - misses]).statistic
    assert effective_runs(missed, point) == close(40 / (pearson / 3))
    assert effective_runs(np.arange(40) % 5 == 0, point) == 40
    assert effective_runs(missed, np.arange(40)) == effective_runs(missed & False, point) == 40


def test_the_emulator_test_allows_for_a_noisy_corner():
    def frame(x):
        return pd.DataFrame({"x": x, "y": 9 * x + draw.normal(0, np.where(x >= 8, 4, 1))})

    draw, spec = rng(), {"factors": {"x": {"range": [0, 9]}}, "responses": {"y": {"tolerance": 2}}}
    live, sim = frame(draw.uniform(8, 9, 60)), frame(np.repeat(np.arange(10), 40))
    found = entries(vvlib.load(spec, live=live, sim=sim))["emulation"]
    # The emulator follows the scatter, so about a fifth of the results are expected outside.
    assert found["expected"] == pytest.approx(12, abs=4) and found["p_value"] > 0.05


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_live_zeros_beside_huge_predictions_count_as_skewed():
    choice = paired(1e12 * (3 + EVEN), np.zeros(12)).method_choice()["y"]
    assert choice.distribution == "skewed"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_result_beside_runs_that_agree_has_a_power():
    live, sim = pd.DataFrame({"y": [5.0]}), pd.DataFrame({"y": [2.0, 2.0]})
    spec = {"responses": {"y": {"tolerance": 1}}, "methods": "all"}
    found = entries(vvlib.load(spec, live=live, sim=sim)).values()
    assert 0 <= max(entry["power"] for entry in found if "power" in entry) < 0.2


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1, 1e12])
def test_a_factor_that_explains_everything_leaves_no_residuals(unit):
    found = entries(paired(unit * 3.1, unit * np.resize([1.0, 2.3], 10)))["regression"]
    assert found["p_value"] < 0.05
    assert found["residuals"]["largest"] == 0
