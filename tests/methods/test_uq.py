"""Emulators, probability boxes and sensitivity, on arrays."""

from dataclasses import fields

import numpy as np
import pytest
from scipy import optimize
from sklearn.tree import DecisionTreeClassifier

from vvlib._base.errors import InputError
from vvlib.methods.uq import gaussian_process, surfaces
from vvlib.methods.uq._likelihood import Likelihood, Warp
from vvlib.methods.uq.emulators import Blend, choose
from vvlib.methods.uq.propagation import p_box
from vvlib.methods.uq.sensitivity import sobol
from vvlib.methods.uq.verification import grid_convergence

X = np.linspace(-1, 1, 12)[:, None]


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("points", [1000, 1024])
@pytest.mark.parametrize("weights", [[1], [1, 2, 3]])
def test_sobol_indices_of_a_sum_are_its_shares_of_variance(weights, points):
    indices = sobol(lambda x: x @ weights, len(weights), rng=rng(), points=points)
    for index, share in zip(indices, np.square(weights) / np.square(weights).sum(), strict=True):
        assert [index.first, index.total] == pytest.approx([share, share], abs=0.005)
        assert index.first_low <= share <= index.first_high
        assert index.total_low <= share <= index.total_high


def test_sobol_refuses_an_empty_sample():
    with pytest.raises(InputError, match="points"):
        sobol(lambda x: x[:, 0], 1, rng=rng(), points=0)


def test_a_surface_on_means_is_the_regression_on_every_run():
    runs = np.arange(12) % 3 + 1
    point = np.repeat(np.arange(12), runs)
    x = X[point, 0]
    y = 2 * x + rng().normal(size=len(x))
    means = np.bincount(point, y) / runs
    within = ((y - means[point]) ** 2).sum(), len(y) - 12
    surface = surfaces.regression(
        X, means, runs, within, surfaces.basis("main", [0]), logistic=False
    )
    line = np.polyfit(x, y, 1)
    assert surface.coefficients == pytest.approx(line[::-1])
    assert surface.noise == pytest.approx(((y - np.polyval(line, x)) ** 2).sum() / (len(y) - 2))


def test_an_emulator_on_logs_answers_in_the_outputs_unit():
    emulator = choose(X, np.exp(6 * X[:, 0]), [0], rng=rng())
    assert emulator.logs
    assert emulator.predicted == pytest.approx(emulator.observed, rel=0.01)
    assert emulator.mean(np.array([[0.5]])) == pytest.approx([np.exp(3)], rel=0.01)


def test_results_hold_only_read_only_arrays():
    x, yeses = X[:, 0], (X[:, 0] > 0).astype(float)
    emulators = [
        choose(X, np.sin(x), [0], rng=rng()),
        choose(X, x + rng().normal(size=12), [0], rng=rng(), random=True),
        choose(X, yeses, [0], rng=rng(), yes_no=True),
        choose(X, yeses, [0], rng=rng(), yes_no=True, random=True),
    ]
    box = p_box([[1, 2], [2, 3]])
    for result in (*emulators, *(one.model for one in emulators), box, box.widened(1, 1)):
        values = [getattr(result, field.name) for field in fields(result)]
        arrays = [value for value in values if isinstance(value, np.ndarray)]
        assert arrays and not any(array.flags.writeable for array in arrays), result


def test_a_process_keeps_its_own_copy_of_the_data():
    x, y = X.copy(), X[:, 0] ** 2
    process = gaussian_process.fit(x, y, [0])
    x[:], y[:] = 0, 0
    assert process.mean(X) == pytest.approx(X[:, 0] ** 2, abs=1e-3)


def test_an_order_far_above_the_formal_one_is_not_trusted():
    grids = [1, 2, 4], [1.0, 1.01, 1.3]
    doubted, stated = grid_convergence(*grids), grid_convergence(*grids, formal_order=5)
    assert doubted.order == pytest.approx(np.log2(29)) and "formal order" in doubted.warning
    assert doubted.gci == pytest.approx(3 * 0.01 / (2**2 - 1))
    assert stated.warning is None and stated.gci == pytest.approx(1.25 * 0.01 / 28)


@pytest.mark.parametrize("kernel", ["matern", "gaussian", "anova"])
def test_the_likelihoods_gradient_is_its_slope(kernel):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (15, 3))
    warp = Warp(np.array([0, 2]), np.array([2.0, 0.0]), np.array([2.0, 0.0]))
    y = np.sin(3 * x).sum(axis=1)
    likelihood = Likelihood.of(x, y, [0, 0, 0], kernel, np.ones(15), (0, 0), warp)
    at = np.r_[rng.normal(0, 0.3, 3), -6, 0.4, -0.7]
    slope = optimize.approx_fprime(at, lambda p: likelihood.cost(p)[0], 1e-6)
    np.testing.assert_allclose(likelihood.cost(at)[1], slope, atol=1e-4)


def test_an_input_over_four_decades_is_learned_as_its_logarithm():
    def truth(coded):
        return np.log(5000.5 + 4999.5 * coded[:, 0]) * (2 + coded[:, 1])

    rng = np.random.default_rng(0)
    x, fresh = rng.uniform(-1, 1, (20, 2)), rng.uniform(-0.9, 0.9, (200, 2))
    fitted = choose(x, truth(x), [0, 0], rng=rng, ranges=np.array([[1, 1e4], [0, 0]]))
    plain = gaussian_process.fit(x, truth(x), [0, 0])
    ours, theirs = (np.std(model.mean(fresh) - truth(fresh)) for model in (fitted, plain))
    assert ours < theirs / 10


def test_a_blends_errors_have_its_standard_deviation():
    x = np.linspace(-1, 1, 6)[:, None]
    members = [gaussian_process.fit(x, abs(x[:, 0]), [0], kernel=k) for k in ("matern", "gaussian")]
    blend, at = Blend(tuple(members), np.array([0.3, 0.7])), np.array([[0.0], [0.45], [1.3]])
    np.testing.assert_allclose(np.linalg.norm(blend.errors(at), axis=1), blend.sd(at), rtol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_tree_is_scikit_learns(seed):
    draw, levels = np.random.default_rng(seed), (0, 0, 0)
    x, unseen = draw.uniform(-1, 1, (300, 3)), draw.uniform(-1, 1, (2000, 3))
    y = 1.0 * ((x[:, 0] > 0.2) & (x[:, 1] < 0.5) | (x[:, 2] ** 2 + x[:, 0] < -0.6))
    ours, theirs = (
        surfaces.classifier(x, y, levels, tree=True),
        DecisionTreeClassifier(random_state=0),
    )
    assert ours.mean(x).tolist() == y.tolist()
    # They break ties between equally good splits differently.
    assert np.mean(ours.mean(unseen) == theirs.fit(x, y).predict(unseen)) > 0.97


def test_the_tree_separates_labels_that_alternate():
    x, y = np.linspace(-1, 1, 1200)[:, None], np.arange(1200) % 2
    assert surfaces.classifier(x, y, (0,), tree=True).mean(x).tolist() == y.tolist()
