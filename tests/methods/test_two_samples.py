import numpy as np
import pytest
from helpers import cases, close, reference, rng
from scipy import stats

from vvlib._base.errors import NotComputable
from vvlib.methods import centre, paired, shape, tails


@cases("two_sample", "welch_t", "paired_t")
def test_t(given, expected):
    test = (
        centre.t if "se" in expected and expected["df"] != len(given["x"]) - 1 else centre.paired_t
    )
    result = test(given["x"], given["y"], confidence=given["conf"])
    assert [result.statistic, result.p_value, result.low, result.high] == close(
        [expected[k] for k in ("t", "p", "ci_low", "ci_high")]
    )


@cases("two_sample", "wilcoxon_rank_sum")
def test_rank(given, expected):
    result = centre.rank(given["x"], given["y"], rng=rng())
    assert [result.statistic, result.p_value] == close([expected["W"], expected["p_r_default"]])


@cases("two_sample", "wilcoxon_signed_rank")
def test_signed_rank(given, expected):
    result = centre.signed_rank(given["x"], given["y"])
    assert [result.statistic, result.p_value] == close([expected["V"], expected["p_r_default"]])


@cases("two_sample", "ks_two_sample", "ks_two_sample_ties")
def test_ks(given, expected):
    result = shape.ks(given["x"], given["y"], rng=rng())
    assert [result.statistic, result.p_value] == close([expected["D"], expected["p"]])


@cases("two_sample", "f_test")
def test_variance_f(given, expected):
    result = shape.variance_f(given["x"], given["y"], confidence=given["conf"])
    assert [result.statistic, result.p_value, result.low, result.high] == close(
        [expected[k] for k in ("F", "p", "ci_low", "ci_high")]
    )


@pytest.mark.parametrize(
    ("method", "about"), [("brown_forsythe", "median"), ("levene_mean", "mean")]
)
def test_levene(method, about):
    for case in (c for c in reference("two_sample", method) if "/k2" in c["name"]):
        result = shape.levene(*case["input"]["samples"], centre=about)
        assert [result.statistic, result.p_value] == close(
            [case["expected"]["F"], case["expected"]["p"]]
        )


def test_anderson_darling():
    for case in (c for c in reference("two_sample", "anderson_darling_k") if "/k2" in c["name"]):
        result, expected = (
            shape.anderson_darling(*case["input"]["samples"], rng=rng()),
            case["expected"],
        )
        assert result.statistic == close(expected["AD_v2"])
        assert result.p_value == pytest.approx(
            expected.get("p_exact_v2", expected["p_asymptotic_v2"]), abs=0.04
        )


@cases("two_sample", "hotelling_one_sample")
def test_hotelling(given, expected):
    result = paired.hotelling(np.subtract(given["X"], given["mu"]))
    assert [result.statistic, result.p_value] == close([expected["T2"], expected["p"]])


@cases("uniformity", "fisher_combination")
def test_fisher_as_published(given, expected):
    result = tails.combine_tails(given["u"])
    assert [result.statistic, result.p_value] == close([expected["X_low"], expected["p_low"]])


@pytest.mark.parametrize(
    ("method", "key", "p"),
    [
        ("ks", "D", "p_exact"),
        ("anderson_darling", "A2", "p"),
        ("cramer_von_mises", "W2", "p"),
        ("kuiper", "V", None),
        ("watson", "U2", None),
    ],
)
def test_uniformity(method, key, p):
    for case in reference("uniformity", method):
        result = tails.uniformity_of_tails(case["input"]["u"], rng=rng()).parts[method]
        assert result.statistic == close(case["expected"][key])
        assert p is None or result.p_value == pytest.approx(case["expected"][p], abs=0.04)


@cases("published", "bank_t_test")
def test_one_live_day_is_random_too(given, expected):
    result = centre.single_value(given["sim_mean_delays"], given["live_mean_delay"])
    assert result.p_value == close(expected["p_if_live_is_one_random_day"], 1e-4)
    assert result.as_published.p_value == close(expected["p_value"], 1e-4)


def test_permutation_agrees_with_enumeration():
    x, y = rng().normal(1, 1, 7), rng(2).normal(0, 1, 5)
    exact = stats.permutation_test(
        (x, y), lambda a, b: abs(a.mean() - b.mean()), alternative="greater"
    )
    result = centre.permutation(x, y, rng=rng(), resamples=19_999)
    assert (result.statistic, result.p_value) == pytest.approx(
        (x.mean() - y.mean(), exact.pvalue), abs=0.01
    )


def test_paired_regression_agrees_with_scipy():
    x = rng().uniform(5, 9, 20)
    y = 1 + 0.9 * x + rng(2).normal(0, 0.2, 20)
    result, peer = paired.paired_regression(x, y), stats.linregress(x, y)
    assert [result.slope.estimate, result.intercept.estimate] == close([peer.slope, peer.intercept])
    assert result.slope.high - result.slope.estimate == close(stats.t.ppf(0.9, 18) * peer.stderr)


def test_equal_constants_get_no_t_test():
    with pytest.raises(NotComputable, match="identical, with no variation"):
        centre.t([0.04] * 10, [0.04] * 30)


def test_nearly_equal_conditions_are_not_rejected():
    runs, point = np.tile(np.arange(10.0), 30), np.repeat(np.arange(30), 10)
    assert shape.anderson_darling(runs, runs + 0.01, rng=rng(), points=(point, point)).p_value > 0.2


def test_a_value_beyond_every_run_stays_finite():
    result = tails.fisher_combined(np.arange(30.0), [99.0], rng=rng())
    assert np.isfinite(result.statistic)
    assert result.p_value == pytest.approx(1 / 31, abs=0.01)


@pytest.mark.parametrize(
    ("shift", "spread", "fault"),
    [(1.2, 1, "too low"), (-1.2, 1, "too high"), (0, 4, "too narrow"), (0, 0.2, "too wide")],
)
def test_fisher_names_the_fault(shift, spread, fault):
    live = shift + spread * stats.norm.ppf(np.linspace(0.04, 0.96, 16))
    result = tails.fisher_combined(rng().standard_normal(300), live, rng=rng())
    assert (result.direction, result.p_value < 0.01) == (fault, True)


def test_contours_find_a_result_that_neither_coordinate_shows():
    runs = rng().standard_normal((200, 1)) + rng(2).normal(0, 0.1, (200, 2))
    assert tails.contour_tails(runs, [[1, -1], [-0.8, 0.7], [0.5, -0.9]], rng=rng()).p_value < 0.01
    assert tails.contour_tails(runs[3:], runs[:3], rng=rng()).p_value > 0.05


@pytest.mark.parametrize(
    "test",
    [
        centre.rank,
        centre.empirical_median,
        centre.empirical_quartile,
        shape.ks,
        shape.anderson_darling,
        tails.uniformity,
        tails.combination,
        tails.rank_histogram,
    ],
)
def test_error_rate_with_ties_and_unequal_points(test):
    draw, points = rng(), (np.repeat(np.arange(4), 10), np.repeat(np.arange(4), [1, 2, 3, 6]))
    result = [
        test(
            *(np.maximum(draw.standard_normal(len(p)), 0) * (1 + p) for p in points),
            rng=draw,
            points=points,
            resamples=99,
        ).p_value
        for _ in range(400)
    ]
    assert 0.1 < np.mean(np.array(result) <= 0.2) < 0.25


@pytest.mark.filterwarnings("error")
def test_welch_with_constant_runs_is_the_one_sample_test():
    live = [0.03, 0.05, 0.08, 0.06]
    result, peer = centre.t([0.04] * 10, live), stats.ttest_1samp(live, 0.04)
    assert [result.statistic, result.p_value, result.df] == close([-peer.statistic, peer.pvalue, 3])


def test_single_value_gives_the_normal_prediction_interval():
    half = stats.t.ppf(0.9, 2) * np.sqrt(1 + 1 / 3)
    assert list(centre.single_value([9, 10, 11], 12).prediction) == close([10 - half, 10 + half])


def test_levene_finds_nothing_in_a_shifted_copy():
    for sim in rng().normal(size=(100, 7)).round(1):
        assert shape.levene(sim, sim[::-1] + 1).p_value == close(1)


def test_live_zeros_lie_exactly_on_a_line():
    for sim in rng().normal(size=(20, 7)):
        with pytest.raises(NotComputable, match="exactly on a line"):
            paired.paired_regression(sim, np.zeros(7))


def test_a_permutation_test_ignores_the_size_of_the_unit():
    sim, live = np.array([4.0, 5, 6, 8]), np.array([1.0, 2, 3])
    tests = [centre.permutation(sim * by, live * by, rng=rng()) for by in (1, 1e-20, 1e20)]
    assert tests[0].p_value == tests[1].p_value == tests[2].p_value < 0.1
    pairs = [centre.paired_permutation(sim * by, sim * by / 2, rng=rng()) for by in (1, 1e-20)]
    assert pairs[0].p_value == pairs[1].p_value < 0.2
