"""The short cuts for large studies give what the plain calculations give."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.api import Logit
from statsmodels.nonparametric.smoothers_lowess import lowess as library_lowess

from vvlib.methods import binary
from vvlib.methods._groups import codes
from vvlib.methods._main_effects import MainEffects
from vvlib.methods.factors import categorical
from vvlib.methods.probabilities import calibration, lowess
from vvlib.methods.proportions import clopper_pearson
from vvlib.verdict.equivalence import Margin, decide
from vvlib.verdict.estimators.means import Summary, mean_estimates, pooled_means
from vvlib.verdict.estimators.pooling import Layout, noisier, sums_of
from vvlib.verdict.estimators.student import t_critical


def models(shape):
    """With the largest factor absorbed, and with a column for each of its levels."""
    cells = np.array(list(np.ndindex(shape)))
    parts = [np.eye(size)[cells[:, j], 1:] for j, size in enumerate(shape)]
    return MainEffects.of(cells, shape), MainEffects(np.column_stack([np.ones(len(cells)), *parts]))


@pytest.mark.parametrize("shape", [(15,), (3, 14), (13, 2, 2)])
def test_an_absorbed_factor_gives_the_fit_of_the_whole_matrix(shape):
    (absorbed, plain), rng = models(shape), np.random.default_rng(1)
    x, size = plain.columns, len(plain.columns)
    weight = rng.uniform(0.1, 9, (4, size)) * (rng.random((4, size)) < [[1], [0.8], [0.5], [0.2]])
    y, own, across = rng.normal(size=(4, size)), rng.random(size), rng.normal(size=(size, 3))
    fit = absorbed.weighted(weight)
    assert absorbed.absorbed is not None
    assert absorbed.terms == x.shape[1]
    for i, w in enumerate(weight):
        inverse = np.linalg.pinv((x.T * w) @ x, rtol=1e-11)
        hat = (x @ inverse @ x.T) * w
        known = np.isclose(hat @ x, x).all(axis=1)
        assert fit.estimable[i].tolist() == known.tolist()
        assert fit.rank[i] == np.linalg.matrix_rank(x[w > 0])
        assert fit.fitted(y)[i, known] == pytest.approx((hat @ y[i])[known])
        assert fit.leverage[i, known] == pytest.approx(np.diag(x @ inverse @ x.T)[known])
        variance = np.diag(hat @ (np.diag(own) + across @ across.T) @ hat.T)
        assert fit.variance(own, across)[i, known] == pytest.approx(variance[known])
    logs = [m.weighted(np.array([weight[2], weight[2] ** 2])) for m in (absorbed, plain)]
    assert np.ptp(logs[0].log_information) == pytest.approx(np.ptp(logs[1].log_information))


def test_trials_ruled_together_get_the_verdicts_that_each_gets_alone():
    (absorbed, plain), rng = models((14, 3)), np.random.default_rng(2)
    at, ones = np.repeat(np.arange(42), 3), np.ones(42)
    errors = rng.normal(0, 0.4, (25, 42)) + 5 * (rng.random((25, 42)) < 0.04)
    sums = sums_of(rng.normal(errors[:, at]), at, 42)

    def ruled(sums, effects):
        layout = Layout(
            main_effects=effects,
            weights=(ones, np.linspace(0.5, 2, 42)),
            floor=0.01 * ones,
            shared=0.02 * ones,
            across=0.1 * ones[:, None],
            shared_df=19 * ones,
            clusters=np.zeros((42, 0)),
        )
        summary, margin = Summary(sums), Margin(-1.7 * ones, 1.7 * ones)
        means = pooled_means(summary, layout, 0.1)
        decision = decide(mean_estimates(means, summary, layout, margin, 0.1), 0.1)
        return np.stack([decision.within, decision.outside], axis=2)

    together = ruled(sums, absorbed)
    assert together.any(axis=(0, 1)).all()
    assert (together == np.vstack([ruled(sums[i][None], plain) for i in range(25)])).all()


def test_the_interpolated_critical_values_are_those_of_scipy():
    df = 1 + np.random.default_rng(3).lognormal(2, 2, (4, 1000))
    df[:, :3] = np.nan, np.inf, 1
    level = np.array([[0.001], [0.01], [0.1], [0.2]])
    assert t_critical(df, level) == pytest.approx(stats.t.isf(level, df), rel=2e-4, nan_ok=True)


@pytest.mark.parametrize("beside", [False, True])
def test_the_logistic_tests_do_not_depend_on_how_a_large_factor_is_coded(beside):
    rng = np.random.default_rng(4)
    site = np.r_[np.repeat(np.arange(14), 8), rng.integers(13, size=30)]
    y, terms = rng.random(len(site)) < site / 14, {"site": categorical(site)}
    if beside:
        terms |= {"light": categorical(rng.integers(2, size=142)), "coast": categorical(site < 5)}

    def tested(scale):
        sides = ({n: scale * x[rows] for n, x in terms.items()} for rows in np.s_[:112, 112:])
        result = binary.logistic(y[:112], y[112:], *sides)
        return {name: test.p_value for name, test in result.terms.items()}

    # Doubled columns are no longer sum contrasts, and so go through `firth`.
    assert tested(1) == pytest.approx(tested(2), rel=1e-6)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.beta(2, 2, 3000),
        lambda rng: rng.beta(0.1, 8, 3000),
        lambda rng: rng.beta(0.2, 0.2, 3000).round(2),
        lambda rng: rng.choice([0.1, 0.5, 0.9], 3000),
        lambda rng: np.r_[rng.uniform(0, 1e-4, 2998), 0.6, 0.9],
    ],
    ids=["even", "rare", "rounded", "three values", "outliers"],
)
def test_lowess_of_many_points_is_that_of_statsmodels(draw):
    rng = np.random.default_rng(5)
    p = np.sort(draw(rng))
    y = (rng.random(len(p)) < p).astype(float)
    expected = library_lowess(y, p, it=0, delta=0.01 * np.ptp(p), is_sorted=True)[:, 1]
    assert lowess(p, y) == pytest.approx(expected, abs=1e-7)


def test_the_calibration_line_is_that_of_statsmodels():
    rng = np.random.default_rng(6)
    p = rng.beta(2, 2, 6000)
    y = (rng.random(len(p)) < p**2).astype(float)
    indices = calibration(p, y, rng=rng, resamples=10).indices
    line = Logit(y, np.column_stack([np.ones(len(p)), np.log(p / (1 - p))])).fit(disp=False).params
    assert [indices[name].estimate for name in ("intercept", "slope")] == pytest.approx(line)
    assert indices["slope"].low < indices["slope"].high


def test_exact_limits_of_repeated_counts_keep_their_places():
    yeses, a = np.random.default_rng(7).integers(1, 9, (30, 4)), np.tile([[0.1], [0.02]], (15, 1))
    low, high = clopper_pearson(yeses / 9, 9, a=a)
    assert low == pytest.approx(stats.beta.ppf(a, yeses, 10 - yeses))
    assert high == pytest.approx(stats.beta.isf(a, yeses + 1, 9 - yeses))


@pytest.mark.parametrize("first", [[3, 0, 3, 7], [3, -1, 3, 7], [3, 0, 3, 10**12], list("babc")])
def test_codes_follow_the_order_of_the_keys(first):
    assert codes(np.array(first), np.array([5, 1, 2, 0])).tolist() == [2, 0, 1, 3]


@pytest.mark.parametrize("level", [0.002, 0.06, 0.19, 0.25])
def test_a_noisy_condition_is_one_that_the_f_test_finds(level):
    at, ones = np.repeat(np.arange(3), [2, 9, 40]), np.ones(3)
    sums = sums_of(np.random.default_rng(4).standard_t(3, (2000, len(at))), at, 3)
    layout = Layout(
        main_effects=models((3,))[1],
        weights=(ones,),
        floor=0 * ones,
        shared=0 * ones,
        across=0 * ones[:, None],
        shared_df=ones,
        clusters=np.zeros((3, 0)),
    )
    df, others = sums.n - 1, sums.squares.sum(axis=1, keepdims=True) - sums.squares
    expected = stats.f.sf(sums.squares / df / (others / (48 - df)), df, 48 - df) < level
    assert expected.any(axis=0).all()
    assert (noisier(sums, layout, ones, np.array(level)) == expected).all()
