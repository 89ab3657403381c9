"""Interpolate in the Delaunay simplices of scattered points, where those span no hole."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from vvlib._base.arrays import Floats

#: How far from the unit box the corners of the first simplex lie.
_FAR = 100.0
#: A search takes about twenty exchanges. One that round-off keeps going stops at a near tie.
_MOST_EXCHANGES = 200


def among_scatter(
    points: Floats,
    values: Floats,
    wanted: Floats,
    slack: Floats,
    gaps: list[float | None],
    loose: np.ndarray,
) -> Floats:
    """Barycentric values in the unit box, from simplices that have a `loose` corner."""
    tree = KDTree(points, balanced_tree=False)
    rows, corners, weights = _simplices(tree, wanted)
    # A corner is not needed if the wanted point would hardly move without it.
    pull = weights * np.linalg.norm(corners - wanted[:, None], axis=2)
    needed = pull > 4 * np.linalg.norm(slack, axis=1, keepdims=True)
    needed[np.arange(len(wanted)), weights.argmax(axis=1)] = True
    reached = (needed & loose[rows]).any(axis=1)
    for a, b in combinations(range(rows.shape[1]), 2):
        used = reached & needed[:, a] & needed[:, b] & (rows[:, [a, b]] >= 0).all(axis=1)
        reached[used] = ~_spans_hole(tree, corners[used, a], corners[used, b], gaps)
    blank = (rows < 0)[..., None] | np.isnan(values[rows])
    shares = np.where(blank, 0, weights[..., None])
    total = (shares * np.where(blank, 0, values[rows])).sum(axis=1)
    good = reached[:, None] & ~(blank & needed[..., None]).any(axis=1)
    return np.asarray(total / np.where(good, shares.sum(axis=1), np.nan))


def far_outside(points: Floats, wanted: Floats) -> np.ndarray:
    """Wanted points that a plane clearly parts from all the points. Their search would be slow."""
    outside = np.zeros(len(wanted), dtype=bool)
    if len(points) > 10_000:
        faces = ConvexHull(points[:: len(points) // 1000], qhull_options="QJ").equations
        beyond = wanted[:: len(wanted) // 2000 + 1] @ faces[:, :-1].T + faces[:, -1]
        crossed = np.bincount(beyond.argmax(axis=1), weights=beyond.max(axis=1) > 0)
        for normal in faces[np.argsort(-crossed)[: min(50, np.count_nonzero(crossed))], :-1]:
            outside |= wanted @ normal > (points @ normal).max() + 1e-3
    return outside


def _simplices(tree: KDTree, wanted: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """The rows, positions and weights of the corners of the simplex around each wanted point.

    SciPy's `Delaunay` needs minutes and gigabytes for a million points, so only these simplices
    are found. Each starts around everything, with corners whose row is -1. While its sphere holds
    a point, that point replaces the corner that leaves the wanted one inside. This is the simplex
    method, for the weights that give the least mean squared distance to the corners.
    """
    count, d = wanted.shape
    corners = np.tile(_FAR * np.vstack([np.eye(d), np.full(d, -1.0)]), (count, 1, 1))
    rows = np.full((count, d + 1), -1)
    weights = _barycentric(corners, wanted)
    # Near points come first: they settle most of it, and are found quickly.
    near = tree.query(wanted, k=min(8 * d, tree.n))[1]
    todo = np.arange(count)
    for _ in range(_MOST_EXCHANGES):
        anchor = corners[todo, weights[todo].argmax(axis=1)]
        centre = _centres(corners[todo], anchor)
        depths = _depth(tree.data[near[todo]] - anchor[:, None], centre[:, None])
        new = near[todo, depths.argmax(axis=1)]
        ask = (depths.max(axis=1) <= 0) | (rows[todo] == new[:, None]).any(axis=1)
        new[ask] = tree.query(anchor[ask] + centre[ask])[1]
        inside = _depth(tree.data[new] - anchor, centre) > 0
        inside &= (rows[todo] != new[:, None]).all(axis=1)
        todo, new = todo[inside], new[inside]
        if not len(todo):
            break
        entering = _barycentric(corners[todo], tree.data[new])
        room = np.full(entering.shape, np.inf)
        np.divide(weights[todo], entering, out=room, where=entering > 1e-9)
        leaving, share = room.argmin(axis=1), room.min(axis=1)
        weights[todo] = np.maximum(weights[todo] - share[:, None] * entering, 0)
        weights[todo, leaving] = share
        rows[todo, leaving], corners[todo, leaving] = new, tree.data[new]
    return rows, corners, weights


def _barycentric(corners: Floats, points: Floats) -> Floats:
    """The weights of each simplex's corners that give its point."""
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    rest = np.linalg.solve(edges, (points - corners[:, 0])[..., None])[..., 0]
    return np.column_stack([1 - rest.sum(axis=1), rest])


def _centres(corners: Floats, anchor: Floats) -> Floats:
    """The centre of each simplex's sphere, as seen from the corner at `anchor`."""
    edges = corners - anchor[:, None]
    edges = edges[edges.any(axis=2)].reshape(len(corners), -1, corners.shape[2])
    return np.asarray(np.linalg.solve(edges, (edges**2).sum(axis=2, keepdims=True) / 2)[..., 0])


def _depth(offsets: Floats, centre: Floats) -> Floats:
    """Positive for points that are, beyond round-off, inside a sphere through the origin."""
    return np.asarray(np.einsum("...d,...d", offsets, 2 * centre - offsets * (1 + 1e-9)))


def _spans_hole(tree: KDTree, start: Floats, end: Floats, gaps: list[float | None]) -> np.ndarray:
    """Which edges are longer than the user allows, or than the spacing behind both their ends.

    Only the spacing in an edge's own direction counts, so that a flat cell is no hole. Six points
    within 0.45 of its length make that about five spacings, which random scatter hardly ever has.
    """
    limits = np.array([gap or np.inf for gap in gaps])
    too_long = (np.abs(end - start) > limits * (1 + 1e-9) + 1e-11).any(axis=1)
    edge = np.where(np.isinf(limits), end - start, 0)
    length = np.linalg.norm(edge, axis=1, keepdims=True)
    hole = length[:, 0] > 0
    for tip, outward in ((start, -edge), (end, edge)):
        distance, near = tree.query(tip[hole], k=min(24, tree.n))
        along = np.einsum("mkd,md->mk", tree.data[near] - tip[hole, None], outward[hole])
        behind = (along > 0.35 * distance * length[hole]) & (distance < 0.45 * length[hole])
        hole[hole] = behind.sum(axis=1) >= 6
    return np.asarray(too_long | hole)
