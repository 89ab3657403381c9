"""A simulated field is interpolated to live points, and never beyond its own or across a hole."""

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator

from vvlib.methods._interpolation import RepeatedPoints, interpolate_field


def grid(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes)).astype(float)


def linear(points):
    return 3 + points @ np.array([2.0, -5.0, 0.7])[: points.shape[1]]


def at(known, values, wanted, max_gap=()):
    known, values, wanted = (np.asarray(x, dtype=float) for x in (known, values, wanted))
    return interpolate_field(known, values[:, None], wanted, max_gap)[:, 0]


def reached(known, wanted, max_gap=()):
    wanted = np.asarray(wanted, dtype=float)
    found = at(known, linear(known), wanted, max_gap)
    good = ~np.isnan(found)
    assert found[good] == pytest.approx(linear(wanted)[good], abs=1e-5)
    return good


def polar(radii, angles):
    r, a = grid(radii, angles).T
    return np.column_stack([r * np.cos(a), r * np.sin(a)])


def turned(points, angle=0.5):
    turn = np.eye(points.shape[1])
    turn[:2, :2] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return points @ turn


EVEN = np.linspace(0, 1, 21)
AROUND = np.linspace(0, 2 * np.pi, 60, endpoint=False)
LAYER = np.append(0, np.geomspace(5e-5, 1, 40))


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_grid_is_multilinear(d):
    rng = np.random.default_rng(d)
    axes = [LAYER, EVEN, EVEN**2][:d]
    values = rng.normal(size=[*map(len, axes), 2])
    wanted = rng.uniform(-0.1, 1.1, (300, d))
    expected = RegularGridInterpolator(axes, values, bounds_error=False)(wanted)
    found = interpolate_field(grid(*axes), values.reshape(-1, 2), wanted)
    assert found == pytest.approx(expected, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("d", [2, 3])
def test_scatter_is_barycentric_and_has_no_holes(d):
    rng = np.random.default_rng(d)
    known = np.vstack([rng.random((2000, d)), np.zeros(d), np.ones(d)])
    values, wanted = rng.normal(size=len(known)), rng.uniform(0.1, 0.9, (1000, d))
    expected = LinearNDInterpolator(known, values)(wanted)
    assert at(known, values, wanted) == pytest.approx(expected, abs=1e-7)
    assert at(known, values, known[:200]) == pytest.approx(values[:200])


LAYOUTS = {
    "line": np.random.default_rng(0).random((50, 1)),
    "grid": grid(EVEN, LAYER),
    "turned grid": turned(grid(EVEN, EVEN, EVEN[::4])),
    "polar": polar(1 + LAYER, AROUND),
    "scatter": np.random.default_rng(0).random((500, 3)),
}


@pytest.mark.parametrize("known", LAYOUTS.values(), ids=LAYOUTS)
def test_order_and_units_change_nothing(known):
    rng = np.random.default_rng(1)
    d = known.shape[1]
    values = rng.normal(size=len(known))
    wanted = rng.uniform(known.min(axis=0), known.max(axis=0), (200, d))
    assert reached(known, wanted).mean() > 0.4
    order, unit, zero = rng.permutation(len(known)), [304.8, 1, 1e-6][:d], [273.15, 0, 0][:d]
    found = at(known[order] * unit + zero, values[order], wanted * unit + zero)
    assert found == pytest.approx(at(known, values, wanted), abs=1e-6, nan_ok=True)


def test_a_step_goes_to_the_side_that_it_resembles():
    z, y = np.array([0, 1, 1, 2, 2, 3, 3, 4.0]), np.array([9, 9, 5, 5, 6, 6, 0, 1.0])
    wanted = np.array([0, 0.9, 1, 1.1, 2.5, 3.5, 4])
    for seed in range(5):
        order = np.random.default_rng(seed).permutation(len(z))
        assert at(z[order, None], y[order], wanted[:, None]) == pytest.approx(
            np.interp(wanted, z, y)
        )


def test_runs_that_were_not_told_apart_are_refused():
    for points in (EVEN[:, None], grid(EVEN, EVEN), np.ones((1, 2))):
        known = np.vstack([points, points])
        values = linear(known)
        assert at(known, values, points) == pytest.approx(linear(points))
        values[len(points) :] += 0.1
        with pytest.raises(RepeatedPoints) as error:
            at(known, values, points)
        first, second = error.value.rows
        assert second - first == len(points)


def refined():
    fine = grid(np.linspace(0.4, 0.6, 33), np.linspace(0.4, 0.6, 33))
    return np.vstack([grid(EVEN, EVEN), fine])


def jittered(points, size):
    inner = (points > 0) & (points < 1)
    return points + inner * np.random.default_rng(0).uniform(-size, size, points.shape)


WHOLE = {
    "boundary layer": (grid(EVEN, LAYER), 0),
    "turned boundary layer": (grid(EVEN, LAYER), 0.5),
    "turned layer in space": (grid(EVEN[::2], LAYER, EVEN[::2]), 0.5),
    "refinement zone": (refined(), 0),
    "turned refinement zone": (refined(), 0.5),
    "unstructured": (jittered(grid(EVEN, EVEN), 0.02), 0),
    "rakes": (np.vstack([grid([x], np.linspace(0, 1, 90 + i)) for i, x in enumerate(EVEN)]), 0),
}


@pytest.mark.parametrize(("known", "angle"), WHOLE.values(), ids=WHOLE)
def test_a_graded_mesh_is_reached_up_to_its_boundary_and_no_further(known, angle):
    wanted = np.random.default_rng(2).random((600, known.shape[1]))
    wanted[:200, 1] **= 8
    wanted[200:250, 1], wanted[250:300, 0] = 0, 1
    stored = turned(known, angle).astype(np.float32).astype(float)
    assert reached(stored, turned(np.vstack([wanted, known[::7]]), angle)).all()
    wanted[:, 1] = -1e-4
    assert not reached(stored, turned(wanted, angle)).any()


def test_a_layer_around_a_body_is_reached_and_the_body_is_not():
    known = polar(1 + 4 * LAYER, AROUND)
    assert reached(known, polar(1 + np.geomspace(1e-4, 3.9, 20), np.arange(30))).all()
    assert not reached(known, polar(np.linspace(0, 0.95, 20), np.arange(30))).any()


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("layout", ["grid", "mesh", "scatter"])
@pytest.mark.parametrize("centre", [0.5, 1], ids=["body", "notch"])
def test_a_hole_is_not_bridged(d, layout, centre):
    rng = np.random.default_rng(3)
    known = grid(*[np.linspace(0, 1, 31)] * d)
    known = {"grid": known, "mesh": jittered(known, 0.01), "scatter": rng.random(known.shape)}
    known, wanted = known[layout], rng.uniform(0.05, 0.95, (1000, d))
    known = known[np.abs(known - centre)[:, :2].max(axis=1) > 0.31]
    away = np.abs(wanted - centre)[:, :2].max(axis=1)
    good = reached(known, wanted)
    assert not good[away < 0.22].any()
    assert good[away > 0.38].all()


@pytest.mark.parametrize("known", [EVEN[:, None], grid(EVEN, EVEN), turned(grid(EVEN, EVEN))])
def test_a_blank_is_a_hole_in_its_own_run(known):
    middle = len(known) // 2
    values = np.column_stack([linear(known)] * 2)
    values[middle, 0] = np.nan
    wanted = known[middle] + np.outer([0, 0.1, 1, 1.5], known[middle + 1] - known[middle])
    found = interpolate_field(known, values, wanted.astype(np.float32).astype(float))
    assert np.isnan(found[:, 0]).tolist() == [True, True, False, False]
    assert found[:, 1] == pytest.approx(linear(wanted), abs=1e-5)


@pytest.mark.parametrize("d, noise", [(1, 0), (2, 0), (2, 0.005)])
def test_a_long_gap_is_bridged_only_on_request(d, noise):
    known = jittered(grid(*[EVEN] * d), noise)
    known = known[np.abs(known[:, 0] - 0.5) > 0.22]
    wanted = np.array([[0.5, 0.52], [0.125, 0.52]])[:, :d]
    assert reached(known, wanted).tolist() == [False, True]
    assert reached(known, wanted, [0.6, None][:d]).all()
    assert not reached(known, wanted, [0.02, None][:d]).any()


@pytest.mark.parametrize("angle", [0, 0.5])
@pytest.mark.parametrize("axes", [([0.3], EVEN, EVEN), ([0.3], EVEN, [7]), ([0.3], [0.5], [7])])
def test_a_slice_reaches_only_what_lies_in_it(axes, angle):
    known = grid(*axes)
    on = (known[0] + 2 * known[-1]) / 3
    wanted = turned(np.array([on, np.add(on, [1e-3, 0, 0])]), angle)
    stored = turned(known, angle).astype(np.float32).astype(float)
    assert reached(stored, wanted).tolist() == [True, False]


@pytest.mark.parametrize("tilt", [0, 0.2])
def test_a_step_along_a_line_stays_sharp(tilt):
    rng = np.random.default_rng(4)
    known = grid(EVEN, [0, 0.2, 0.5, 0.5, 0.7, 1])
    upper = np.tile([0, 0, 0, 1, 1, 1], len(EVEN))
    wanted = rng.random((300, 2))
    expected = -10 * (wanted[:, 1] > 0.5)
    for points in (known, wanted):
        points[:, 1] += tilt * points[:, 0]
    order = rng.permutation(len(known))
    found = at(known[order], (linear(known) - 10 * upper)[order], wanted)
    assert found == pytest.approx(linear(wanted) + expected, abs=1e-5)


def test_random_spacing_on_a_line_is_no_gap_but_a_long_one_amid_it_is():
    known = np.random.default_rng(5).random((500, 1))
    known = known[np.abs(known[:, 0] - 0.5) > 0.1]
    wanted = np.linspace(0.025, 0.975, 20)[:, None]
    assert (reached(known, wanted) == (np.abs(wanted[:, 0] - 0.5) > 0.1)).all()


def test_a_large_mesh_reaches_the_points_inside_it():
    rng = np.random.default_rng(6)
    wanted = rng.uniform(-0.3, 1.3, (500, 3))
    inside = (np.abs(wanted - 0.5) < 0.5).all(axis=1)
    known = turned(grid(*[np.linspace(0, 1, 23)] * 3))
    assert (reached(known, turned(wanted)) == inside).all()
    assert not reached(known, turned(np.array([[-0.1, 0.5, 0.5]]))).any()
