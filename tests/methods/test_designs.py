from itertools import combinations

import numpy as np
import pytest
from helpers import cases, close, rng

from vvlib._base.errors import InputError
from vvlib.methods.design import classical, filling, merits
from vvlib.methods.design.model import Model, uniform
from vvlib.methods.design.optimal import Region, optimal


def fits_a_quadratic(design):
    model = Model((0,) * design.shape[1], "quadratic")
    return np.linalg.matrix_rank(model.matrix(design)) == model.size


@pytest.mark.parametrize(
    ("k", "least", "runs"),
    [(7, 3, 8), (8, 4, 16), (5, 5, 16), (6, 5, 32), (9, 5, 128), (11, 5, 128), (16, 4, 32)],
)
def test_a_fraction_has_its_resolution(k, least, runs):
    design = classical.fractional(k, resolution=least)
    assert len(design) == runs
    for length in range(1, least):
        assert all(
            design[:, word].prod(axis=1).sum() == 0 for word in combinations(range(k), length)
        )
    assert classical.resolution(design, 9) >= least


def test_aliases():
    assert classical.aliases(classical.fractional(3, runs=4), "abc") == [
        ["a", "b:c"],
        ["b", "a:c"],
        ["c", "a:b"],
    ]
    with pytest.raises(InputError, match="at least 128"):
        classical.fractional(9, resolution=5, runs=64)


@pytest.mark.parametrize("k", range(3, 48, 4))
def test_plackett_burman_is_orthogonal(k):
    x = np.column_stack([np.ones(k + 1), classical.plackett_burman(k)])
    assert np.array_equal(x.T @ x, (k + 1) * np.eye(k + 1))


@pytest.mark.parametrize("k", range(4, 17))
def test_definitive_screening(k):
    design = classical.definitive_screening(k)
    x = Model((0,) * k, "quadratic").matrix(design)
    assert len(design) == 2 * k + 1 + 2 * (k % 2)
    assert np.array_equal(x[:, 1 : k + 1].T @ x != 0, np.eye(k, x.shape[1], 1) > 0)


@pytest.mark.parametrize("k", range(3, 8))
def test_response_surface_designs(k):
    small, shell, box = (
        classical.small_composite(k, rng=rng()),
        classical.doehlert(k),
        classical.box_behnken(k),
    )
    composite, pairs = classical.central_composite(k, rotatable=True), classical.augmented_pairs(k)
    assert all(
        fits_a_quadratic(d) and np.abs(d).max() <= 1 + 1e-12
        for d in (small, shell, box, composite, pairs)
    )
    assert len(small) == [4, 8, 12, 16, 24][k - 3] + 2 * k + 1 or (
        k == 6 and len(small) < len(composite)
    )
    assert len(box) == [13, 25, 41, 49, 57][k - 3] and (box == 0).any(axis=1).all()
    assert np.linalg.norm(shell[:-1], axis=1).tolist() == close([1] * (k * k + k))
    assert (composite[:, 0] ** 4).sum() == close(3 * (composite[:, 0] ** 2 @ composite[:, 1] ** 2))


def test_moments_agree_with_sampling():
    model = Model((0, 3, 0), "quadratic")
    f = model.matrix(uniform(model.levels, 200_000, rng()))
    assert np.abs(f.T @ f / len(f) - model.moments()).max() < 0.01


def test_optimal_designs_reach_their_targets():
    model = Model((0,) * 6, "quadratic")
    d, i = (model.matrix(optimal(model, 40, rng=rng(), criterion=c)) for c in "di")
    assert np.linalg.det(d.T @ d / 40) ** (1 / 28) >= 0.507
    assert np.trace(np.linalg.solve(i.T @ i, model.moments())) <= 0.326


def test_each_criterion_wins_on_its_own_measure():
    model, at = Model((0, 0, 0), "quadratic"), np.array([[0.5, 0.5, 0.5], [0, 0.5, 1]])
    f, by_criterion = model.matrix(classical.factorial([(-1, 0, 1)] * 3)), {}
    for c in "dagev":
        x = model.matrix(optimal(model, 13, rng=rng(), criterion=c, at=at if c == "v" else None))
        v = np.linalg.inv(x.T @ x)
        by_criterion[c] = [
            np.linalg.det(v),
            np.trace(v),
            np.diag(f @ v @ f.T).max(),
            np.linalg.eigvalsh(v)[-1],
            np.trace(model.matrix(at) @ v @ model.matrix(at).T),
        ]
    table = np.array(list(by_criterion.values()))
    assert (np.diag(table) <= 1.02 * table.min(axis=0)).all()


def test_constraints_and_runs_already_made():
    region = Region([{1: lambda x: x == 2, 0: lambda x: x < 0}], [(np.array([1.0, 0, 1]), 0.5)])
    model, made = Model((0, 3, 0)), np.array([[-1.0, 0, -1]] * 4)
    for design in (
        optimal(model, 5, rng=rng(), region=region, existing=made),
        filling.fast_flexible(model.levels, 30, rng=rng(), region=region, existing=made),
    ):
        assert region.allows(design).all()
        assert not (design == made[0]).all(axis=1).any()
    with pytest.raises(InputError, match="at least 5 runs"):
        optimal(model, 4, rng=rng())


def test_space_filling():
    cube = filling.latin_hypercube((0,) * 5, 50, rng=rng())
    assert np.allclose(np.sort(cube, axis=0).T, np.linspace(-0.98, 0.98, 50))
    assert merits.spacing(cube).least_distance >= 0.55
    assert merits.spacing(filling.maxpro((0,) * 10, 100, rng=rng())).maxpro <= 29
    # Nine points in a square are at best half its side apart.
    assert merits.spacing(filling.maximin((0, 0), 9, rng=rng())).least_distance > 0.42
    sliced = filling.sliced_latin_hypercube((0, 3, 0), 24, rng=rng())
    for level in range(3):
        cells = np.floor((sliced[sliced[:, 1] == level][:, [0, 2]] + 1) * 4)
        assert (np.arange(8) == np.sort(cells, axis=0).T).all()


@cases("power", "linear_model")
def test_power(given, expected):
    names = list(given["design"])
    levels = tuple(len(set(v)) * isinstance(v[0], str) for v in given["design"].values())
    design = np.array(
        [
            np.unique(v, return_inverse=True)[1] if n else v
            for v, n in zip(given["design"].values(), levels, strict=True)
        ],
        dtype=float,
    ).T
    wanted = {key[6:]: value for key, value in expected.items() if key.startswith("power.")}
    terms = [[t[2:-3]] * 2 if t.startswith("I(") else t.split(":") for t in wanted]
    model = Model(levels, only=tuple(tuple(map(names.index, term)) for term in terms))
    assert merits.power(
        design, model, snr=given["snr"], alpha=given["alpha"], convention="alternating"
    ) == close(list(wanted.values()))


@cases("power", "t_two_sample", "t_unequal_n")
def test_power_of_t(given, expected):
    sizes = (given["n1"], given["n2"]) if "n1" in given else (given["n"],) * 2
    assert merits.t_power(*sizes, snr=given["delta"] / given["sd"], alpha=given["alpha"]) == close(
        expected["power"]
    )


@cases("power", "t_one_sample")
def test_power_of_paired_t(given, expected):
    assert merits.t_power(
        given["n"], snr=given["delta"] / given["sd"], alpha=given["alpha"]
    ) == close(expected["power"])


@cases("power", "two_proportion")
def test_power_of_proportions(given, expected):
    assert merits.proportions_power(
        given["n"], given["p1"], given["p2"], alpha=given["alpha"]
    ) == close(expected["power"])


def test_simulated_binary_power_agrees_with_the_approximation():
    powers = merits.binary_power(
        np.repeat([-1.0, 1.0], 50)[:, None], Model((0,)), rate=0.5, snr=1, alpha=0.05, rng=rng()
    )
    assert powers[0] == pytest.approx(
        merits.proportions_power(50, 0.3775, 0.6225, alpha=0.05), abs=0.07
    )


@pytest.mark.parametrize(("k", "runs"), [(3, 8), (4, 8), (5, 16), (8, 16), (12, 32), (10, 40)])
def test_spare_runs_of_a_plackett_burman_design_keep_interactions_off_main_effects(k, runs):
    design = classical.plackett_burman(k, runs=runs)
    assert design.shape == (runs, k)
    assert classical.resolution(design, 3) is None


def test_a_plackett_burman_design_takes_the_next_size_that_can_be_built():
    design = classical.plackett_burman(113)
    assert np.array_equal(design.T @ design, 120 * np.eye(113))
    with pytest.raises(InputError, match="12 would work"):
        classical.plackett_burman(7, runs=10)


@pytest.mark.parametrize("k", range(2, 17))
def test_a_definitive_screening_design_is_its_fold_over_and_then_its_centre(k):
    *runs, centre = classical.definitive_screening(k)
    half, mirrored = np.split(np.array(runs), 2)
    assert np.array_equal(half, -mirrored) and not centre.any()
