import numpy as np
import pytest
from helpers import cases, close, rng

from vvlib._base.errors import NotComputable
from vvlib.methods.censored_fit import LOG_NORMAL, NORMAL, WEIBULL, censored_fit, pseudo_values
from vvlib.methods.survival import kaplan_meier, log_rank, turnbull


def columns(given):
    y, bound, group = (np.array(given[key]) for key in ("y", "bound", "group"))
    return y.astype(float), bound == 1, group, given["side"][0]


def ends(y, bound, side):
    open_end = np.where(bound, side * np.inf, y)
    return np.minimum(y, open_end), np.maximum(y, open_end)


def check_fit(shape, given, expected):
    y, bound, group, side = columns(given)
    y = np.log(y) if shape.logs else y
    fit = censored_fit(*ends(y, bound, side), group, np.arange(3) * given["own"][0], shape)
    assert fit.location == close(expected["location"], 1e-5)
    assert fit.scale == close(expected["scale"], 1e-5)
    jacobian = y[~bound].sum() * shape.logs
    assert [fit.log_likelihood.sum() - jacobian] == close(expected["log_likelihood"])
    if given["own"][0]:
        errors = np.sqrt(np.bincount(group, fit.influence[0] ** 2))
        assert errors == close(expected["robust_se"], 1e-4)


@cases("survival", "gaussian")
def test_normal_fit_agrees_with_survreg(given, expected):
    check_fit(NORMAL, given, expected)


@cases("survival", "lognormal")
def test_log_normal_fit_agrees_with_survreg(given, expected):
    check_fit(LOG_NORMAL, given, expected)


@cases("survival", "weibull")
def test_weibull_fit_agrees_with_survreg(given, expected):
    check_fit(WEIBULL, given, expected)


def check_interval_fit(shape, given, expected):
    least, most = (np.array(given[key], float) for key in ("least", "most"))
    least, most = np.log([least, most]) if shape.logs else (least, most)
    least, most = np.nan_to_num(least, nan=-np.inf), np.nan_to_num(most, nan=np.inf)
    fit = censored_fit(least, most, np.array(given["group"]), np.arange(3) * given["own"][0], shape)
    assert fit.location == close(expected["location"], 1e-6)
    assert fit.scale == close(expected["scale"], 1e-6)
    jacobian = least[least == most].sum() * shape.logs
    assert [fit.log_likelihood.sum() - jacobian] == close(expected["log_likelihood"])


@cases("survival", "interval_gaussian")
def test_normal_fit_of_intervals_agrees_with_survreg(given, expected):
    check_interval_fit(NORMAL, given, expected)


@cases("survival", "interval_lognormal")
def test_log_normal_fit_of_intervals_agrees_with_survreg(given, expected):
    check_interval_fit(LOG_NORMAL, given, expected)


@cases("survival", "interval_weibull")
def test_weibull_fit_of_intervals_agrees_with_survreg(given, expected):
    check_interval_fit(WEIBULL, given, expected)


def test_turnbull_is_kaplan_meier_for_lower_bounds():
    y, withdrawn = rng().lognormal(3, 0.5, 80).round(), rng(2).uniform(0, 90, 80).round()
    y, bound = np.minimum(y, withdrawn), y > withdrawn
    ours, theirs = turnbull(*ends(y, bound, 1)), kaplan_meier(y, bound, 1, confidence=0.8)
    after = dict(zip(ours.values, ours.beyond, strict=True))
    assert [after[t] for t in theirs.values] == pytest.approx(theirs.beyond, abs=1e-6)


def test_turnbull_splits_a_range_as_the_other_values_do():
    curve = turnbull(np.array([0.0, 0, 0, 2, 0]), np.array([2.0, 2, 2, 4, 4]))
    assert curve.values.tolist() == [0, 2, 2, 4]
    assert curve.beyond == pytest.approx([1, 0.25, 0.25, 0], abs=1e-6)


@cases("survival", "log_rank")
def test_log_rank_agrees_with_survdiff(given, expected):
    y, bound, group, side = columns(given)
    test = log_rank(y, bound, np.array(given["live"]) == 1, group, side)
    assert [test.statistic, test.p_value] == close(expected["statistic"] + expected["p_value"])


@cases("survival", "kaplan_meier")
def test_kaplan_meier_agrees_with_survfit(given, expected):
    y, bound, _, side = columns(given)
    curve = kaplan_meier(y, bound, side, confidence=0.8)
    for key in ("values", "beyond", "low", "high", "median"):
        np.testing.assert_allclose(getattr(curve, key), np.array(expected[key], float), atol=1e-9)


def test_log_rank_needs_an_exact_value():
    with pytest.raises(NotComputable, match="no exact value"):
        log_rank(np.full(6, 9.0), np.ones(6, bool), np.arange(6) < 3, np.zeros(6, int), 1)


@pytest.mark.parametrize(
    ("unlog", "cox", "truth"),
    [(False, False, 3), (False, True, 3.125), (True, False, np.exp(3.125))],
)
def test_pseudo_values_give_the_mean_and_its_error(unlog, cox, truth):
    group = np.repeat(np.arange(400), 200)
    y = rng().normal(3, 0.5, len(group))
    values = pseudo_values(
        *ends(np.minimum(y, 3.2), y > 3.2, 1),
        group,
        np.arange(400),
        LOG_NORMAL,
        offset=0 * y,
        unlog=unlog,
        cox=cox,
    ).values.reshape(400, 200)
    assert values.mean() == pytest.approx(truth, rel=0.01)
    stated = values.std(axis=1, ddof=1).mean() / np.sqrt(200)
    assert stated == pytest.approx(values.mean(axis=1).std(), rel=0.1)
