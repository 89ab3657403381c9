import numpy as np
import pytest
from helpers import cases, close, rng

from vvlib._base.errors import NotComputable
from vvlib.methods.censored_fit import LOG_NORMAL, NORMAL, WEIBULL, censored_fit, pseudo_values
from vvlib.methods.survival import kaplan_meier, log_rank


def columns(given):
    y, bound, group = (np.array(given[key]) for key in ("y", "bound", "group"))
    return y.astype(float), bound == 1, group, given["side"][0]


def check_fit(shape, given, expected):
    y, bound, group, side = columns(given)
    y = np.log(y) if shape.logs else y
    fit = censored_fit(y, bound, group, np.arange(3) * given["own"][0], shape, side)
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
        np.minimum(y, 3.2),
        y > 3.2,
        group,
        np.arange(400),
        LOG_NORMAL,
        1,
        offset=0 * y,
        unlog=unlog,
        cox=cox,
    )[0].reshape(400, 200)
    assert values.mean() == pytest.approx(truth, rel=0.01)
    stated = values.std(axis=1, ddof=1).mean() / np.sqrt(200)
    assert stated == pytest.approx(values.mean(axis=1).std(), rel=0.1)
