"""The tests that stand in for the plain ones where those would raise false alarms."""

from itertools import combinations, product

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import close, rng
from scipy import stats

from vvlib.methods import centre, factors, paired, probabilities


def test_skewed_t_is_johnsons_statistic_for_many_pairs():
    d = 0.08 - (rng().exponential(size=4000) - 1)
    result, t = centre.skewed_t(d, np.zeros(4000)), stats.ttest_1samp(d, 0).statistic
    skew = stats.skew(d) - 1.5 * np.sqrt(6 / 4000)
    johnson = t + skew * (2 * t**2 + 1) / (6 * np.sqrt(4000))
    assert result.statistic == pytest.approx(johnson, abs=0.1 * (t - johnson))
    assert result.as_published.statistic == close(t)


@pytest.mark.parametrize("seed", range(20))
def test_skewed_t_ignores_unit_and_sign_and_never_finds_more(seed):
    draw = rng(seed)
    sim, live = draw.lognormal(0, 1, (2, draw.integers(2, 30))) - seed % 2
    result = centre.skewed_t(sim, live)
    assert result.as_published.p_value <= result.p_value <= 1
    assert centre.skewed_t(-7 * sim, -7 * live).p_value == close(result.p_value)


@pytest.mark.parametrize(("n", "floor"), list(product((6, 12, 36), (0, 50))))
def test_skewed_t_holds_its_level_on_log_normal_errors(n, floor):
    every = floor + rng().lognormal(0, 1, (2000, n))
    p = np.array([centre.skewed_t(np.full(n, floor + np.exp(0.5)), y).p_value for y in every])
    assert np.mean(p <= 0.2) <= 0.23 and np.mean(p <= 0.05) <= 0.07


def test_regression_of_pairs_against_least_squares():
    draw = rng()
    x, live = draw.uniform(-1, 1, (40, 2)), draw.normal(0, 1, 40)
    sim = live + 3 * x[:, 0] + draw.normal(0, 1, 40)
    terms = {"a": x[:, :1], "b": x[:, 1:]}
    result = factors.regression_of_pairs(sim, live, terms, rng=draw, symmetric=True)
    fit = sm.OLS(sim - live, sm.add_constant(x)).fit()
    a, b = result.terms["source:a"], result.terms["source:b"]
    assert [a.statistic, b.statistic] == close(fit.tvalues[1:] ** 2)
    assert a.p_value == pytest.approx(fit.pvalues[1], rel=1e-6)
    assert b.p_value >= fit.pvalues[2] - 1e-9
    assert result.p_value == pytest.approx(3 * a.p_value, rel=1e-6)
    assert result.terms["source"].p_value == close(stats.ttest_rel(sim, live).pvalue)


def test_a_small_noisy_level_is_not_taken_for_an_effect():
    draw, level = rng(), np.arange(40) < 10
    terms, ours, plain = {"f": factors.categorical(level)}, [], []
    for d in draw.normal(0, np.where(level, 5, 1), (500, 40)):
        result = factors.regression_of_pairs(d, 0 * d, terms, rng=draw, resamples=199)
        ours.append(result.terms["source:f"].p_value <= 0.2)
        plain.append(factors.matched_regression(d, terms).terms["source:f"].p_value <= 0.2)
    assert np.mean(ours) < 0.25 < 0.35 < np.mean(plain)


def test_permuted_hotelling_against_every_arrangement():
    rows = rng().lognormal(0, 1, (10, 2))

    def t2(at):
        return paired.hotelling(rows[list(at)] - rows.mean(axis=0)).statistic

    result = paired.permuted_hotelling(rows[4:], rows[:4], rng=rng(), resamples=20_000)
    assert result.statistic == close(t2(range(4)))
    exact = np.mean([t2(at) >= t2(range(4)) for at in combinations(range(10), 4)])
    assert result.p_value == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(("n", "chance"), [(6, 0.95), (12, 0.99), (36, 0.9), (100, 0.05)])
def test_calibration_holds_its_level_on_rare_outcomes(n, chance):
    """Every count of yeses is tried, so the rates are exact."""
    counts = np.arange(n + 1)
    p = np.array(
        [
            probabilities.calibration(
                [chance] * n, np.arange(n) < k, rng=rng(), resamples=0
            ).p_value
            for k in counts
        ]
    )
    for alpha in (0.2, 0.05):
        assert stats.binom.pmf(counts, n, chance) @ (p <= alpha) <= alpha + 0.01


def test_one_miss_in_twelve_at_99_percent():
    result = probabilities.calibration([0.99] * 12, [0] + [1] * 11, rng=rng(), resamples=0)
    assert result.p_value == close(1 - 0.99**12)


def test_a_few_pairs_get_every_change_of_sign():
    d = np.array([1, 2, -3, 4, 1, 5, -2, 3])
    sums = np.array(list(product((-1, 1), repeat=len(d)))) @ d
    test = centre.paired_permutation(7 + d / 10, np.full(len(d), 7), rng=rng())
    assert test.p_value == close(np.mean(np.abs(sums) >= d.sum()))
