import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import cases, close, reference, rng
from scipy import stats

from vvlib.methods import binary, factors, intervals, probabilities, proportions, sequential, tails
from vvlib.methods._linear import least_squares, product


def three_way(data):
    main = {name: factors.categorical(data[name]) for name in ("source", "A", "B")}
    terms = {(name,): x for name, x in main.items()}
    for key in [("source", "A"), ("source", "B"), ("A", "B"), ("source", "A", "B")]:
        terms[key] = product(terms[key[:-1]], main[key[-1]])
    return terms


@pytest.mark.parametrize("kind", [2, 3])
def test_anova(kind):
    for case in reference("regression", f"anova_type{kind}")[:3]:
        terms = {
            t: x
            for t, x in three_way(case["input"]["data"]).items()
            if f"F.{':'.join(t)}" in case["expected"]
        }
        result = factors.anova(case["input"]["data"]["y"], terms, kind=kind)
        assert len(result.terms) == len(terms) > 3
        for term, test in result.terms.items():
            assert [test.statistic, test.p_value] == close(
                [case["expected"][f"{k}.{term}"] for k in "Fp"]
            )


def test_numbered_levels_are_categories():
    terms = {("level",): factors.categorical([1, 1, 2, 2, 3, 3])}
    assert factors.anova([0, 0.1, 5, 5.1, 0, 0.1], terms).p_value == pytest.approx(9.5e-6, rel=0.01)


def test_matched_regression_agrees_with_gls():
    point, x = np.repeat(np.arange(6), 3), np.repeat(rng().normal(size=6), 3)[:, None]
    d = rng(2).normal(0.5, 1, 18)
    peer = sm.GLS(d, sm.add_constant(x), sigma=np.eye(18) + (point[:, None] == point) / 4).fit()
    result = factors.matched_regression(d, {"x": x}, point=point, runs=4)
    assert [result.p_value, result.terms["source:x"].p_value] == close(
        [peer.f_test(np.eye(2)).pvalue, peer.pvalues[1]]
    )


def test_bootstrap_agrees_with_ols():
    sim, live, each = rng().normal(size=8), rng(2).normal(size=8), np.arange(8)
    terms = {"x": np.linspace(-1, 1, 8)[:, None]}
    result = factors.bootstrap_regression(
        sim, live, terms, rng=rng(), points=(each, each), resamples=3
    )
    x = np.column_stack([np.ones(16), *factors.with_source(terms, terms, 8, 8).values()])
    assert result.p_values[0].tolist() == close(sm.OLS(np.r_[sim, live], x).fit().pvalues)


def test_two_models_without_factors_are_welch():
    x, y = rng().normal(size=9), rng(2).normal(1, 3, 7)
    assert factors.two_model(x, y, {}, {}).statistic == close(
        stats.ttest_ind(x, y, equal_var=False).statistic ** 2
    )


def test_regression_does_not_read_spread_as_bias():
    draw, points = rng(), (np.repeat(np.arange(12), 100), np.arange(12))
    result = [
        factors.regression(
            draw.normal(size=1200), draw.normal(0, 2, 12), {}, rng=draw, points=points, resamples=99
        ).p_value
        for _ in range(500)
    ]
    assert np.mean(np.array(result) <= 0.2) < 0.25


def outcomes(table):
    return [[1] * yes + [0] * no for yes, no in table]


@cases("binary", "fisher_exact")
def test_fisher_exact(given, expected):
    result = binary.fisher_exact(*outcomes(given["table"]))
    wanted = [
        expected[key] for key in ("p", "odds_ratio_tight", "ci80_low_tight", "ci80_high_tight")
    ]
    assert [result.p_value, result.estimate, result.low, result.high] == close(wanted)


def test_chi_square():
    for case in reference("binary", "chi_square")[:5]:
        sides = outcomes(case["input"]["table"])
        result = [binary.chi_square(*sides, correction=c).p_value for c in (True, False)]
        assert result == close([case["expected"]["p_yates"], case["expected"]["p"]])


@cases("binary", "clopper_pearson")
def test_clopper_pearson(given, expected):
    result = proportions.clopper_pearson(
        given["x"] / given["n"], given["n"], a=(1 - given["conf"]) / 2
    )
    assert list(map(float, result)) == close([expected["ci_low"], expected["ci_high"]])


@cases("binary", "firth")
def test_firth(given, expected):
    data, names = pd.DataFrame(given["data"]), given["formula"].split(" ~ ")[1].split(" + ")
    x = sm.add_constant(data[names]).to_numpy(float)
    full, without = binary.firth(x, data.y), binary.firth(x, data.y, zero=[1])
    assert full.coefficients[1:].tolist() == pytest.approx(
        [expected[f"coef.{n}"] for n in names], rel=1e-5, abs=1e-6
    )
    assert stats.chi2.sf(2 * (full.log_likelihood - without.log_likelihood), 1) == close(
        expected["p.source"], 1e-4
    )


def test_paired_outcomes_get_mcnemars_mid_p():
    sim, live, each = [1] * 7 + [0] * 2 + [1] * 11, [0] * 7 + [1] * 13, np.arange(20)
    mid = 2 * (stats.binom.cdf(1, 9, 0.5) + stats.binom.pmf(2, 9, 0.5) / 2)
    assert binary.permutation(sim, live, points=(each, each)).p_value == close(mid)


@cases("calibration", "val_prob")
def test_calibration(given, expected):
    result = probabilities.calibration(given["p"], given["y"], rng=rng(), resamples=40)
    assert result.p_value == close(expected["S:p"])
    names = {
        "c_index": "C (ROC)",
        "spiegelhalter_z": "S:z",
        "e_max": "Emax",
        "e_90": "E90",
        "e_avg": "Eavg",
    }
    for name, index in result.indices.items():
        assert index.estimate == close(expected[names.get(name, name.capitalize())], 1e-5), name
        assert index.low < index.high


def test_calibration_intervals_widen_for_clusters():
    p = rng().random(60)
    y = (rng(2).random(60) < p).astype(int)
    twice = {"sim": np.repeat(p, 6), "live": np.repeat(y, 6), "rng": rng(), "resamples": 200}
    rows, groups = (
        probabilities.calibration(**twice, cluster=c).indices["brier"]
        for c in (None, np.repeat(range(60), 6))
    )
    assert (groups.high - groups.low) / (rows.high - rows.low) == pytest.approx(6**0.5, rel=0.25)


@cases("tolerance", "k_one_sided", "k_two_sided")
def test_tolerance_factor(given, expected):
    n, sides = given["n"], 2 if "k_howe_default" in expected else 1
    k = intervals.tolerance_factor(
        1 / n, n - 1, coverage=given["coverage"], confidence=given["conf"], sides=sides
    )
    assert k == close(expected["k_tight"])


@cases("tolerance", "nonparametric_n")
def test_runs_for_an_order_interval(given, expected):
    asked = {"coverage": given["coverage"], "confidence": given["conf"], "sides": given["sides"]}
    assert intervals.runs_for_order_interval(**asked) == expected["n"]
    assert intervals.order_interval(range(expected["n"]), **asked) == (0, expected["n"] - 1)


@cases("tolerance", "regression_tolerance")
def test_regression_tolerance(given, expected):
    new = pd.DataFrame(given["newdata"])
    x, at = (
        np.column_stack([np.ones(len(f)), f[new.columns]])
        for f in (pd.DataFrame(given["data"]), new)
    )
    for sides, key in ((1, "one_sided_high"), (2, "exact_two_sided_high")):
        result = intervals.regression_intervals(
            x,
            given["data"]["y"],
            at,
            coverage=given["coverage"],
            confidence=given["conf"],
            sides=sides,
        )
        assert [one.tolerance[1] for one in result] == close(
            [expected[f"{key}.{i}"] for i in range(len(at))], 1e-5
        )


@cases(
    "published",
    "mws_upper_confidence",
    "mws_upper_prediction",
    "mws_upper_tolerance",
    "mws_percent_below_spec",
)
def test_the_guidebooks_22_runs(given, expected):
    a, b, c, d = (np.array(given[name]) for name in "ABCD")
    x = np.column_stack([np.ones(22), a, b, c, d, a * b, a * d])
    result = intervals.regression_intervals(
        x, given["y"], x, coverage=0.99, confidence=0.95, sides=1
    )
    if "limit" in given:
        shares = [
            100 * intervals.share_meeting(result[run - 1], 500, side="at_most", confidence=0.95)[1]
            for run in given["runs"]
        ]
        assert shares == close(expected["percent_exact_lower_bound"], 1e-4)
    else:
        kind = (
            "tolerance"
            if "content" in given
            else "confidence"
            if "runs_that_differ" in expected
            else "prediction"
        )
        assert [getattr(one, kind)[1] for one in result] == close(
            expected.get("upper") or expected["upper_exact_noncentral_t"], 1e-5
        )


def test_intervals_cover():
    draw = rng()
    result = [
        intervals.normal_intervals(draw.standard_normal(8), coverage=0.9, confidence=0.8)
        for _ in range(2000)
    ]
    assert np.mean([f.confidence[0] < 0 < f.confidence[1] for f in result]) == pytest.approx(
        0.8, abs=0.03
    )
    assert np.mean(
        [np.ptp(stats.norm.cdf([f.prediction for f in result]), axis=1)]
    ) == pytest.approx(0.8, abs=0.02)
    assert np.mean(
        np.ptp(stats.norm.cdf([f.tolerance for f in result]), axis=1) >= 0.9
    ) == pytest.approx(0.8, abs=0.03)


def test_wald_holds_its_risks_and_its_expected_count():
    draw = rng()
    for mean, wrong, expected in (
        (0, "reject", "expected_if_null"),
        (0.3, "accept", "expected_if_alternative"),
    ):
        result = [
            sequential.wald_mean(
                draw.normal(mean, 1, 400), null=0, alternative=0.3, sd=1, alpha=0.1, beta=0.1
            )
            for _ in range(1000)
        ]
        assert 0.05 < np.mean([f.decision == wrong for f in result]) < 0.12
        assert np.mean([f.stopped_at for f in result]) == pytest.approx(
            getattr(result[0], expected), rel=0.2
        )


def test_stein_reaches_its_width_and_covers():
    draw = rng()
    result = [
        sequential.stein(draw.normal(0, 3, 2000), first=6, half_width=0.5, confidence=0.8)
        for _ in range(1000)
    ]
    assert all(f.decision == "stop" and f.high - f.low <= 1 for f in result)
    assert np.mean([f.low < 0 < f.high for f in result]) == pytest.approx(0.8, abs=0.04)


def test_inverse_binomial_is_unbiased_and_covers():
    draw = rng()
    result = [
        sequential.inverse_binomial(draw.random(400) < 0.2, events=5, confidence=0.8)
        for _ in range(2000)
    ]
    assert np.mean([f.estimate for f in result]) == pytest.approx(0.2, abs=0.008)
    assert 0.79 < np.mean([f.low <= 0.2 <= f.high for f in result]) < 0.9
    assert sequential.inverse_binomial([0, 1, 0], events=5, confidence=0.8).decision == "test on"


def test_least_squares_drops_a_term_that_only_rounding_keeps_apart():
    x = rng().normal(size=(30, 2))
    aliased = np.column_stack([x, x.sum(axis=1) + rng(2).normal(0, 1e-13, 30)])
    y = x @ [1, 2] + rng(3).normal(size=30)
    fit, peer = least_squares(aliased, y), sm.OLS(y, x).fit()
    assert [fit.df, fit.squares] == close([peer.df_resid, peer.ssr])
    rows = np.array([[1.0, 0, 1], [1, 0, 0]])
    assert fit.estimable(rows).tolist() == [True, False]
    assert rows[0] @ fit.coefficients == close(peer.params[0])
    assert rows[0] @ fit.inverse @ rows[0] == close(peer.normalized_cov_params[0, 0])


def test_separated_outcomes_have_no_calibration_slope():
    result = probabilities.calibration([0.1, 0.2, 0.8, 0.9], [0, 0, 1, 1], rng=rng(), resamples=0)
    assert result.indices["slope"].estimate is None
    assert result.indices["c_index"].estimate == 1


def assert_frozen(value):
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            with pytest.raises(dataclasses.FrozenInstanceError):
                setattr(value, field.name, None)
            assert_frozen(getattr(value, field.name))
    elif isinstance(value, dict):
        for item in value.values():
            assert_frozen(item)
    elif isinstance(value, np.ndarray):
        assert not value.flags.writeable
    else:
        assert isinstance(value, tuple | str | int | float | None)


@pytest.mark.parametrize(
    "compute",
    [
        lambda: binary.firth([[1]], [4], 4),
        lambda: binary.logistic([1, 1, 0], [0, 0, 1]),
        lambda: factors.anova([0, 2, 4, 6], {("a",): factors.categorical([1, 1, 2, 2])}),
        lambda: factors.bootstrap_regression([1, 2, 3], [2, 3, 5], {}, rng=rng(), resamples=9),
        lambda: factors.matched_regression([1, 2, 4], {}),
        lambda: probabilities.calibration([0.2, 0.4, 0.7], [0, 1, 0], rng=rng(), resamples=9),
        lambda: sequential.wald_mean([1], null=0, alternative=1, sd=1, alpha=0.1, beta=0.1),
        lambda: tails.fisher_combined([1, 2, 3], [4], rng=rng()),
    ],
)
def test_a_result_cannot_be_changed_but_can_be_copied(compute):
    result = compute()
    assert_frozen(result)
    copied = pickle.loads(pickle.dumps(result))
    np.testing.assert_equal(dataclasses.asdict(copied), dataclasses.asdict(result))
