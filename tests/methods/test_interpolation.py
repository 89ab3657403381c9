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
