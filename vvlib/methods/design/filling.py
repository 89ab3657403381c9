"""Space-filling designs, for simulations (guidebook 3.2)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy import optimize, spatial

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.methods._groups import members
from vvlib.methods.design._annealing import compiled, swap
from vvlib.methods.design.optimal import Region

__all__ = ["fast_flexible", "latin_hypercube", "maximin", "maxpro", "sliced_latin_hypercube"]
_MOST_SEARCHED = 3000


def _categories(levels: Sequence[int], runs: int, rng: np.random.Generator) -> Floats:
    """Each combination of levels as evenly often as it can be, and each level too."""
    sizes = [n for n in levels if n]
    if np.prod([float(n) for n in sizes]) > runs:
        return np.column_stack([rng.permutation(np.arange(runs) % n) for n in sizes]).astype(float)
    every = np.array(list(product(*map(range, sizes))), dtype=float)
    rest = runs % len(every)
    extra = _categories(sizes, rest, rng) if rest else every[:0]
    return np.vstack([np.tile(every, (runs // len(every), 1)), extra])


def _assembled(levels: Sequence[int], unit: Floats, categories: Floats) -> Floats:
    design, numeric = np.empty((len(unit), len(levels))), np.array(levels) == 0
    design[:, numeric], design[:, ~numeric] = 2 * unit - 1, categories
    return design


def _start(levels: Sequence[int], runs: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    k = list(levels).count(0)
    if not k:
        raise InputError("A space-filling design needs a numeric factor. Use `factorial`.")
    if runs < 2:
        raise InputError("A space-filling design needs at least 2 runs.")
    unit = (np.column_stack([rng.permutation(runs) for _ in range(k)]) + 0.5) / runs
    return unit, _categories(levels, runs, rng)


def _mismatches(categories: Floats) -> Floats:
    return np.asarray((categories[:, None] != categories).sum(axis=2), dtype=float)


def _swapped(
    unit: Floats,
    categories: Floats,
    rng: np.random.Generator,
    *,
    projection: bool = False,
    mates: Ints | None = None,
) -> Floats:
    """Beyond a few thousand runs a search costs much and gains little, so none is made."""
    n, k = unit.shape
    if n > _MOST_SEARCHED or (k == 1 and not categories.size):
        return unit

    x, scale = np.ascontiguousarray(unit.T), 1.0
    mates = np.tile(np.arange(n), (n, 1)) if mates is None else mates
    hot, cold = (0.1, 0.003) if projection else (0.5, 0.01)
    moves = int(min(1.5e8 / (n + 50), 200 * n * n * k) / 100)
    for temperatures in np.array_split(np.geomspace(hot, cold, 100), 10):
        if projection:
            logs = -sum(np.log((row[:, None] - row) ** 2 + np.eye(n)) for row in x) - _mismatches(
                categories
            )
            state = np.exp(logs - np.max(logs))
        else:
            state = spatial.distance.cdist(x.T, x.T, "sqeuclidean") + _mismatches(
                categories
            ) * n ** (-2 / k)
        np.fill_diagonal(state, 0 if projection else 1e6)
        scale = scale if projection else float(state.min())
        seed = int(rng.integers(1 << 31))
        compiled(swap)(x, state, mates, projection, scale, temperatures, moves, seed)
    return x.T


def latin_hypercube(levels: Sequence[int], runs: int, *, rng: np.random.Generator) -> Floats:
    """A maximin Latin hypercube (Morris and Mitchell, 1995), at the centres of its cells.

    Args:
        levels: Each factor's number of levels, with 0 for a numeric one, which is coded −1 to 1.
        runs: The number of runs, at least 2.
        rng: The source of the search's random moves.

    >>> sorted(latin_hypercube([0], 4, rng=np.random.default_rng(0))[:, 0].tolist())
    [-0.75, -0.25, 0.25, 0.75]
    """
    unit, categories = _start(levels, runs, rng)
    return _assembled(levels, _swapped(unit, categories, rng), categories)


def sliced_latin_hypercube(levels: Sequence[int], runs: int, *, rng: np.random.Generator) -> Floats:
    """A Latin hypercube that is one too within each combination of levels (Qian, 2012).

    Args:
        levels: Each factor's number of levels, with 0 for a numeric one, which is coded −1 to 1.
        runs: A multiple of the number of combinations, with at least two runs for each.
        rng: The source of the search's random moves.

    >>> x, site = sliced_latin_hypercube([0, 2], 4, rng=np.random.default_rng(0)).T
    >>> sorted(x.tolist()), sorted(np.sign(x[site == 0]).tolist())
    ([-0.75, -0.25, 0.25, 0.75], [-1.0, 1.0])
    """
    slices = int(np.prod([n for n in levels if n]))
    if runs % slices or runs < 2 * slices:
        least = max(2, -(-runs // slices)) * slices
        raise InputError(f"{slices} slices need a multiple of {slices} runs: {least} would work.")
    unit, categories = _start(levels, runs, rng)
    each = runs // slices
    for column in unit.T:
        cells = rng.permuted(np.arange(runs).reshape(each, slices), axis=1)
        column[:] = (rng.permuted(cells, axis=0).ravel() + 0.5) / runs
    mates = np.arange(runs)[:, None] % slices + slices * np.arange(each)
    return _assembled(levels, _swapped(unit, categories, rng, mates=mates), categories)


def _polished(unit: Floats, cost: Callable[[Floats], tuple[Floats, Floats]]) -> Floats:
    """Free the points from their cells. `cost` gives each pair's log cost and its gradient."""
    if unit.size * len(unit) > 5e6:
        return unit
    apart = np.diag(np.full(len(unit), np.inf))

    def objective(flat: Floats) -> tuple[float, Floats]:
        x = flat.reshape(unit.shape)
        logs, slopes = cost(x[:, None] - x + np.eye(len(x))[:, :, None])
        logs = logs - apart
        weights = np.exp(logs - logs.max())
        gradient = 2 * np.einsum("ij,ijk->ik", weights, slopes) / weights.sum()
        return float(logs.max() + np.log(weights.sum())), gradient.ravel()

    bounds, options = optimize.Bounds(0, 1), {"maxiter": 120}
    solution = optimize.minimize(
        objective, unit.ravel(), jac=True, bounds=bounds, method="L-BFGS-B", options=options
    )
    return np.asarray(solution.x.reshape(unit.shape))


def maximin(levels: Sequence[int], runs: int, *, rng: np.random.Generator) -> Floats:
    """Sphere packing (Johnson, Moore and Ylvisaker, 1990): keep the nearest two runs far apart.

    Args:
        levels: Each factor's number of levels, with 0 for a numeric one, which is coded −1 to 1.
        runs: The number of runs, at least 2.
        rng: The source of the search's random moves.

    >>> sorted(maximin([0], 4, rng=np.random.default_rng(0))[:, 0].round(2).tolist())
    [-1.0, -0.33, 0.33, 1.0]
    """
    unit, categories = _start(levels, runs, rng)

    def cost(gaps: Floats) -> tuple[Floats, Floats]:
        squares = (gaps**2).sum(axis=2) + _mismatches(categories) + 1e-12
        return -20 * np.log(squares), -40 * gaps / squares[:, :, None]

    return _assembled(levels, _polished(_swapped(unit, categories, rng), cost), categories)


def maxpro(levels: Sequence[int], runs: int, *, rng: np.random.Generator) -> Floats:
    """Maximum projection (Joseph, Gul and Ba, 2015): spread out in every subset of the factors.

    Args:
        levels: Each factor's number of levels, with 0 for a numeric one, which is coded −1 to 1.
        runs: The number of runs, at least 2.
        rng: The source of the search's random moves.

    >>> sorted(maxpro([0], 4, rng=np.random.default_rng(0))[:, 0].round(1).tolist())
    [-1.0, -0.3, 0.3, 1.0]
    """
    unit, categories = _start(levels, runs, rng)
    # The best designs crowd toward the faces, so the search starts from such values.
    unit = (unit + np.sin(np.pi * unit / 2) ** 2) / 2

    def cost(gaps: Floats) -> tuple[Floats, Floats]:
        squares = gaps**2 + 1e-18
        return -np.log(squares).sum(axis=2) - _mismatches(categories), -2 * gaps / squares

    for _ in range(2):
        unit = _polished(_swapped(unit, categories, rng, projection=True), cost)
    return _assembled(levels, unit, categories)


def embedded(levels: Sequence[int], design: Floats) -> Floats:
    """Numeric factors from 0 to 1, and any two levels of a factor one unit apart."""
    columns = zip(levels, design.T, strict=True)
    return np.column_stack(
        [np.eye(n)[x.astype(int)] / 2**0.5 if n else (x + 1) / 2 for n, x in columns]
    )


def fast_flexible(
    levels: Sequence[int],
    runs: int,
    *,
    rng: np.random.Generator,
    region: Region | None = None,
    existing: Floats | None = None,
) -> Floats:
    """Cluster many points of the region, and take one from each (Lekivetz and Jones, 2015).

    Args:
        levels: Each factor's number of levels, with 0 for a numeric one, which is coded −1 to 1.
        runs: The number of new runs.
        rng: Draws the points to cluster.
        region: Where runs may go; by default anywhere.
        existing: Runs already made. They hold clusters of their own, so new runs fill the gaps.

    >>> triangle = Region(sums=[(np.array([1.0, 1.0]), 0.0)])
    >>> design = fast_flexible([0, 0], 5, rng=np.random.default_rng(0), region=triangle)
    >>> design.shape, bool((design.sum(axis=1) <= 0).all())
    ((5, 2), True)
    """
    _start(levels, max(runs, 2), rng)
    fixed = np.empty((0, len(levels))) if existing is None else existing
    size = max(2000, min(40 * (runs + len(fixed)), 20_000), 3 * runs)
    region = Region() if region is None else region
    points = region.sample(levels, size, rng)
    if region.counts:
        taken = set(map(tuple, np.round(fixed, 9).tolist()))
        points = rng.permutation(np.unique(np.round(points, 13), axis=0))
        fresh = points[[tuple(row) not in taken for row in np.round(points, 9).tolist()]]
        if len(fresh) <= runs:
            # Whole numbers leave no more points than runs, so each is taken, and then repeated.
            return np.vstack([fresh, np.resize(points, (runs - len(fresh), len(levels)))])
        points = fresh
    if len(points) < runs:
        raise InputError(f"The region is too thin to fill: at most {len(points)} runs were found.")
    cloud, made = embedded(levels, points), embedded(levels, fixed)
    gaps = spatial.KDTree(made).query(cloud)[0] if len(made) else np.full(len(cloud), np.inf)
    seeds = []
    for _ in range(runs):
        seeds.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(cloud - cloud[seeds[-1]], axis=1))
    for _ in range(6):
        nearest = spatial.KDTree(np.vstack([cloud[seeds], made])).query(cloud)[1]
        clusters = members(nearest, runs)[:runs]
        seeds = [
            at[((cloud[at] - cloud[at].mean(axis=0)) ** 2).sum(axis=1).argmin()] for at in clusters
        ]

    numeric, design = np.array(levels) == 0, np.vstack([points[seeds], fixed])
    for i, at in enumerate(clusters if runs <= _MOST_SEARCHED else []):
        at = at[
            np.argsort(((cloud[at] - cloud[seeds[i]]) ** 2).sum(axis=1))[
                : min(20, 1 + len(at) // 2)
            ]
        ]
        steps = np.abs(points[at][:, None] - np.delete(design, i, axis=0))
        logs = -2 * np.log(np.where(numeric, steps + 1e-9, 1.0 + (steps > 0))).sum(axis=2)
        design[i] = points[at[np.logaddexp.reduce(logs, axis=1).argmin()]]
    return design[:runs]
