"""Distributions by name, correlations, samples, and small chances."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from helpers import write_program
from scipy import special, stats

import vvlib
from benchmarks.inputs import NORMAL, PROBLEMS
from vvlib._base.errors import InputError
from vvlib.emulation.emulator import emulator_of
from vvlib.emulation.inputs import points_at, values_at
from vvlib.emulation.simulated import points_in_use
from vvlib.methods.uq._rare import SMALLEST, chance_of
from vvlib.reading.inputs import Inputs

PEARSON = 2 * np.sin(0.6 * np.pi / 6)
TIED = {"correlations": [{"between": ["a", "b"], "rank": 0.6}]}


def keys(factors, requirement=None, **more):
    return {
        "simulation": {"randomness": "none"},
        "factors": factors,
        "judge_by": [],
        "responses": {"y": {"tolerance": 1, "requirement": requirement}},
        **more,
    }


def one(span, **distribution):
    return {"a": {"range": span, "distribution": distribution}}


def line(low, high, n=12):
    return pd.DataFrame({"a": np.linspace(low, high, n)}).eval("y = a")


def cube(names, n=24):
    unit = stats.qmc.LatinHypercube(len(names), rng=1).random(n)
    return pd.DataFrame(12 * unit - 6, columns=list(names))


def missing(spec, **frames):
    return vvlib.load(spec, **frames).propagation()["y"].chance_of_missing


@pytest.mark.parametrize(
    ("span", "stated", "truth"),
    [
        ([1e-6, 1e3], {"kind": "log-uniform"}, stats.loguniform(1e-6, 1e3)),
        ([0, 12], {"kind": "Weibull", "shape": 2, "scale": 8}, stats.weibull_min(2, scale=8)),
        ([0, 90], {"kind": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
        ([-9, 9], {"kind": "t", "df": 3, "loc": 1}, stats.t(3, 1)),
        ([0, 50], {"kind": "burr12", "c": 2, "d": 3, "scale": 5}, stats.burr12(2, 3, scale=5)),
        ([2, 6], {"kind": "triangular", "mode": 3}, stats.triang(0.25, 2, 4)),
        ([2, 6], {"kind": "PERT", "mode": 3}, stats.beta(2, 4, 2, 4)),
        ([-1, 9], {"kind": "lognormal", "median": 2, "log_sd": 1}, stats.lognorm(1, scale=2)),
        ([10, 39], {"kind": "normal", "mean": 0, "sd": 1}, stats.truncnorm(10, 39)),
        ([-60, -50], {"kind": "normal", "mean": 0, "sd": 1}, stats.truncnorm(-60, -50)),
    ],
)
def test_a_named_distribution_has_scipys_quantiles_within_the_range(span, stated, truth):
    chances = np.array([1e-6, 0.05, 0.5, 0.95, 1 - 1e-6])
    first, last = truth.cdf(span)
    program = vvlib.load(keys(one(span, **stated)))._program
    expected = truth.ppf(first + chances * (last - first))
    assert values_at(program, "a", chances) == pytest.approx(expected, rel=1e-3)


def test_a_normal_cut_off_in_its_far_tail_keeps_its_spread():
    study = vvlib.load(keys(one([10, 39], kind="normal", mean=0, sd=1)), sim=line(10, 39))
    assert study.input_distributions().value.factors["a"].sd == pytest.approx(0.0972, abs=2e-4)
    assert "cuts off" in str(study.input_distributions().finding())
    assert study.propagation()["y"].quantiles["0.95"] == pytest.approx([10.292] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (keys(one([0, 9], kind="weibul")), "Weibull"),
        (keys(one([0, 9], kind="poisson", mu=2)), "discrete"),
        (keys(one([0, 9], kind="Weibull", shape=2)), "shape and scale"),
        (keys(one([0, 9], kind="log-uniform")), "does not exist"),
        (keys(one([0, 9], kind="normal", mean=1, sd=1, skew=2)), "skew"),
        (keys({"a": NORMAL, "b": {"levels": ["p", "q"]}}, **TIED), "no ranks"),
        (
            keys(
                dict.fromkeys("abc", NORMAL),
                correlations=[{"between": list(pair), "rank": 0.9} for pair in ("ab", "bc")],
            ),
            "cannot all hold",
        ),
    ],
)
def test_what_cannot_be_drawn_is_refused(spec, words):
    with pytest.raises(InputError, match=words):
        vvlib.load(spec)


def test_draws_have_the_stated_rank_and_follow_a_factor_that_is_set():
    program = vvlib.load(keys({"a": {"range": [0, 1]}, "b": NORMAL}, **TIED))._program
    drawn = points_at(program, np.random.default_rng(0).random((20_000, 2)), {})
    for points in drawn, points_in_use(program, 20_000, {}):
        assert stats.spearmanr(points).statistic == pytest.approx(0.6, abs=0.015)
        assert stats.kstest(points[:, 1], "norm").pvalue > 0.01
    b = points_in_use(program, 2000, {"a": special.ndtr(2)})[:, 1]
    assert [b.mean(), b.var()] == pytest.approx([2 * PEARSON, 1 - PEARSON**2], abs=0.01)


def test_correlation_reaches_the_box_the_indices_and_what_is_left_unset():
    spec = keys(dict.fromkeys("abc", NORMAL), **TIED)
    study, variance = vvlib.load(spec, sim=cube("abc").eval("y = a + b + c")), 3 + 2 * PEARSON
    p95 = study.propagation()["y"].quantiles["0.95"]
    assert p95 == pytest.approx([1.645 * variance**0.5] * 2, rel=0.06)
    indices = study.sensitivity()["y"]
    assert list(indices) == ["a + b", "c"] and "does not apply" in str(
        study.sensitivity().finding()
    )
    assert indices["c"]["total"] == pytest.approx(1 / variance, abs=0.01)
    given_a = emulator_of(study._program, "y").mean(np.array([[2, np.nan, 0]]))
    assert given_a == pytest.approx([2 + 2 * PEARSON], abs=0.02)


def test_two_correlated_factors_have_no_indices_and_move_the_operational_mean():
    live = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    spec, formula = keys(dict.fromkeys("ab", NORMAL), **TIED), "y = a * b"
    study = vvlib.load(spec, sim=cube("ab").eval(formula), live=live.eval(formula))
    assert "correlated" in study.sensitivity().idle[0]
    use = study.operational()["y"]
    assert use.sim == pytest.approx(PEARSON, abs=0.05) and use.unlike_use == ("a", "b")


def sampled(folder, values, requirement=None, **stated):
    factors = one([0, 30], **{"kind": "normal", "samples": "measured.csv", **stated})
    write_program(folder, keys(factors, requirement), sim=line(0, 30))
    pd.DataFrame({"day": range(len(values)), "a": values}).to_csv(
        folder / "measured.csv", index=False
    )
    return vvlib.load(folder)


def test_few_samples_widen_the_box_by_students_interval_and_are_a_hashed_input(tmp_path):
    values = np.random.default_rng(3).normal(15, 2, 10)
    study = sampled(tmp_path, values, {"at_most": 22})
    box = study.propagation()["y"]
    student = stats.ttest_1samp(values, 0).confidence_interval(0.8)
    assert box.quantiles["0.5"] == pytest.approx(student, abs=0.08)
    chance = box.chance_of_missing
    assert chance.estimate == pytest.approx(stats.norm.sf(22, *stats.norm.fit(values)), rel=0.1)
    assert chance.stages["unknown inputs"][1] > 2 * chance.stages["sampling"][1]
    file = tmp_path / "measured.csv"
    assert study._program.files.hashes[file.name] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert Inputs().add_program(tmp_path).roles(file)
    assert study.input_distributions().to_dict()["factors"]["a"]["fit"]["n"] == 10
    assert "<img" in study.input_distributions()._repr_html_() + study.propagation()._repr_html_()


def test_a_family_that_does_not_fit_is_told(tmp_path):
    study = sampled(tmp_path, np.r_[np.linspace(5, 6, 20), np.linspace(20, 21, 20)])
    assert "do not look like" in str(study.input_distributions().finding())


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([1, 2, 3], "a fit needs 5"),
        ([1, 2, "high", 4, 5, 6], "row 4, column 'a'"),
        ([1, 2, -999, 4, 5, 6], "row 4.*fill value"),
        ([1, 2, 0, 4, 5, 6], "row 4.*not above 0"),
        ([100, 200, 300, 400, 500], "Correct the unit"),
    ],
)
def test_samples_that_cannot_be_fitted_are_refused(tmp_path, values, words):
    with pytest.raises(InputError, match=f"measured.csv.*{words}"):
        sampled(tmp_path, values, kind="Weibull")


def test_a_normal_fit_bounds_a_percentile_at_its_confidence(tmp_path):
    values = np.random.default_rng(0).normal(15, 2, 15)
    ends = sampled(tmp_path, values).input_distributions().value.factors["a"].fit.p95
    # The bounds are the mean plus multiples of the sd, so their coverage is a noncentral t's.
    scores = (np.array(ends) - values.mean()) / stats.sem(values)
    assert np.ptp(stats.nct.cdf(scores, 14, 1.645 * 15**0.5)) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize(
    ("excess", "size", "truth"),
    [
        (lambda z: np.abs(z[:, 0]) - 4.4, 2, 2 * special.ndtr(-4.4)),
        (lambda z: z.sum(axis=1) / 5 - 3.7, 25, special.ndtr(-3.7)),
        (lambda z: z.sum(axis=1) / 2 - 0.5, 4, special.ndtr(-0.5)),
    ],
)
def test_a_chance_has_the_error_that_it_states(excess, size, truth):
    found = [chance_of(excess, size, rng=np.random.default_rng(i), draws=5000) for i in range(30)]
    scores = [(chance.estimate - truth) / chance.error for chance in found]
    assert abs(np.mean(scores)) < 0.7 and 0.6 < np.std(scores) < 1.5


def test_one_in_ten_thousand_through_a_program():
    chance = PROBLEMS["Ratio of correlated lognormals"].missing(1e-4, 0)[0]
    assert (
        chance.estimate == pytest.approx(1e-4, rel=0.1) and chance.low < 1e-4 < chance.high < 2e-4
    )


def test_a_lower_limit_among_what_is_not_excluded():
    spec = keys({"a": NORMAL}, {"at_least": -4}, exclude=[{"a": [0, 6]}])
    assert missing(spec, sim=line(-6, 6, 49)).estimate == pytest.approx(
        2 * special.ndtr(-4), rel=0.08
    )


def test_no_chance_is_claimed_beyond_the_runs_nor_a_certainty_within_them():
    spec = keys({"a": NORMAL}, {"at_most": 4})
    short = missing(spec, sim=line(-3, 3))
    assert short.misses_beyond_runs == 1 and short.low == 0
    assert short.high == pytest.approx(2 * special.ndtr(-3), rel=0.4)
    never = vvlib.load(keys({"a": NORMAL}, {"at_most": 9}), sim=line(-6, 6)).propagation()
    assert SMALLEST <= never["y"].chance_of_missing.high < 1e-5
    assert "No live result vouches" in str(never.finding())


def test_model_form_moves_the_bound_on_its_own_side():
    live = line(-6, 6).assign(y=lambda f: f.y + 0.3)
    for requirement, high in (({"at_most": 4}, -3.7), ({"at_least": -4}, -4)):
        chance = missing(keys({"a": NORMAL}, requirement), sim=line(-6, 6), live=live)
        assert chance.high == pytest.approx(special.ndtr(high), rel=0.15)


@pytest.mark.parametrize("requirement", [{"at_most": 1}, {"at_least": -1}])
def test_a_random_simulation_has_the_bounds_of_its_box_and_no_small_chance(requirement):
    spec = keys({"a": NORMAL}, requirement) | {"simulation": {"randomness": "high"}}
    runs = pd.DataFrame({"a": np.repeat(np.linspace(-6, 6, 13), 40)})
    runs["y"] = runs.a + np.random.default_rng(1).normal(0, 0.5, len(runs))
    box = vvlib.load(spec, sim=runs).propagation().to_dict()["y"]
    assert "scatter" in box["chance_of_missing"]["reason"]
    assert box["chance_of_meeting"] == pytest.approx([special.ndtr(1.25**-0.5)] * 2, abs=0.04)


def test_a_chance_past_a_kink_has_only_bounds_until_the_simulator_confirms_it(tmp_path):
    (tmp_path / "model.py").write_text("def run(x):\n    return {'y': max(x['a'], x['b'])}\n")
    spec = {
        "simulation": {"randomness": "none"},
        "simulator": {"function": "model.py:run"},
        "factors": {"a": NORMAL, "b": NORMAL},
        "judge_by": [],
        "responses": {"y": {"tolerance": 1, "requirement": {"at_most": stats.norm.isf(5e-5)}}},
    }
    (tmp_path / "program.yaml").write_text(json.dumps(spec))
    x = 12 * stats.qmc.LatinHypercube(2, rng=0).random(40) - 6
    runs = pd.DataFrame(x, columns=["a", "b"]).assign(y=x.max(axis=1))
    study = vvlib.load(tmp_path, sim=runs)
    before = study.propagation()["y"].chance_of_missing
    assert before.estimate is None
    assert before.low < 1e-4 < before.high
    assert "--near-misses" in str(study.propagation())
    more = study.simulate(study.design(near_misses=True), jobs=1)
    after = missing(spec, sim=pd.concat([runs, more[runs.columns]], ignore_index=True))
    assert after.estimate == pytest.approx(1e-4, rel=0.1)
    assert after.low < 1e-4 < after.high < 1.3e-4
    with pytest.raises(vvlib.InputError, match="requirement"):
        vvlib.load(spec | {"responses": {"y": {"tolerance": 1}}}, sim=runs).design(near_misses=True)
