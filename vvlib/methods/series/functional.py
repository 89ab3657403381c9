"""Functional data analysis: each run is one observation, however many samples it has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats, read_only
from vvlib.methods._groups import members
from vvlib.methods._results import Test
from vvlib.methods._shuffle import Points, Pool, p_of
from vvlib.methods.series.alignment import as_curves


def smooth(curves: ArrayLike) -> Floats:
    """A smoothing spline on even samples, by generalised cross-validation (Garcia, 2010)."""
    from scipy import fft

    y = as_curves(curves, name="curves")
    n = y.shape[1]
    if n < 5:
        return y
    line = np.polynomial.polynomial.polyval(
        np.arange(n), np.polynomial.polynomial.polyfit(np.arange(n), y.T, 1)
    )
    spectrum = fft.dct(y - line, norm="ortho")
    gains = 1 / (
        1 + np.logspace(-3, 10, 53)[:, None] * (2 - 2 * np.cos(np.arange(n) * np.pi / n)) ** 2
    )
    scores = (1 - gains) ** 2 @ (spectrum**2).sum(axis=0) / (1 - gains.mean(axis=1)) ** 2
    return np.asarray(line + fft.idct(spectrum * gains[scores.argmin()], norm="ortho"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Components:
    explained: Floats
    shapes: Floats
    sim_scores: Floats
    live_scores: Floats
    """In standard deviations of the runs' scores."""
    live_tails: Floats
    """The share of runs whose scores lie at least as far out."""


def fpca(sim: ArrayLike, live: ArrayLike, *, components: int = 3) -> Components:
    """Principal components of the smoothed runs, with the live curves placed among their scores."""
    x = as_curves(sim, name="sim", least=5)
    both = smooth(np.vstack([x, as_curves(live, name="live", samples=x.shape[1])]))
    both -= both[: len(x)].mean(axis=0)
    if not np.ptp(x, axis=0).any():
        raise NotComputable("the runs are identical, so they have no components")
    _, sizes, shapes = np.linalg.svd(both[: len(x)], full_matrices=False)
    k = min(components, int((sizes > 1e-8 * sizes[0]).sum()))
    shapes = shapes[:k] * np.sign(shapes[:k].sum(axis=1, keepdims=True) + 1e-12)
    scores = both @ shapes.T / sizes[:k] * np.sqrt(len(x) - 1)
    distance = (scores**2).sum(axis=1)
    tails = (1 + (distance[: len(x)] >= distance[len(x) :, None]).sum(axis=1)) / (len(x) + 1)
    return Components(
        explained=read_only(sizes[:k] ** 2 / (sizes**2).sum()),
        shapes=read_only(shapes),
        sim_scores=read_only(scores[: len(x)]),
        live_scores=read_only(scores[len(x) :]),
        live_tails=read_only(tails),
    )


def mean_curves(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    points: Points = None,
    paired: bool = False,
    resamples: int = 999,
) -> Test:
    """Are the mean curves equal? The mean over time of the squared, standardised difference.

    Whole curves are permuted within points, or for `paired` ones, their differences change sign.
    """
    x = as_curves(sim, name="sim", least=2)
    y = as_curves(live, name="live", samples=x.shape[1])
    if paired:
        centred, n = x - y, len(y)
        weights = np.vstack([np.ones(n), rng.choice([-1.0, 1.0], (resamples, n))])
    else:
        pool = Pool.of(np.arange(len(x)), -1 - np.arange(len(y)), points)
        centred, n = np.vstack([y, x[pool.values[len(y) :].astype(int)]]), len(y)
        for at in members(pool.point):
            centred[at] -= centred[at].mean(axis=0)
        weights = np.zeros((resamples + 1, len(centred)))
        np.put_along_axis(weights, pool.picks(rng, resamples), 1.0, axis=1)
    scale = np.sqrt((centred**2).mean(axis=0))
    varies = scale > 1e-12 * np.abs(y).max()
    if not varies.any():
        raise NotComputable("the curves are identical, with no variation")
    statistics = ((weights @ (centred[:, varies] / scale[varies])) ** 2).mean(axis=1) / n
    return Test(statistic=float(statistics[0]), p_value=p_of(statistics))


@dataclass(frozen=True, kw_only=True, eq=False)
class FunctionalFit(Test):
    coefficients: Floats
    """A smoothed curve for each column of the model."""


def functional_regression(
    curves: ArrayLike, x: ArrayLike, *, rng: np.random.Generator, resamples: int = 999
) -> FunctionalFit:
    """Regress curves on a model matrix with an intercept, and test the rest.

    The p-value is the larger of two: from permuting the curves, and from changing their signs
    about the mean, which keeps each one's scatter in its place.
    """
    y, matrix = as_curves(curves, name="live", least=3), np.asarray(x, dtype=float)
    rank = np.linalg.matrix_rank(matrix)
    gram = (y - y.mean(axis=0)) @ (y - y.mean(axis=0)).T
    if rank < 2 or len(y) <= rank or np.trace(gram) == 0:
        raise NotComputable("it needs a factor that varies, and more live runs than it has levels")
    solver = np.linalg.pinv(matrix)
    hat, orders = (
        matrix @ solver,
        [np.arange(len(y)), *(rng.permutation(len(y)) for _ in range(resamples))],
    )
    explained = np.array([(hat * gram[np.ix_(order, order)]).sum() for order in orders]) / np.trace(
        gram
    )
    f = explained[0] / (rank - 1) / (max(1 - explained[0], 1e-15) / (len(y) - rank))
    signs = np.vstack([np.ones(len(y)), rng.choice([-1.0, 1.0], (resamples, len(y)))])
    fitted, mean = (((signs @ (part * gram)) * signs).sum(axis=1) for part in (hat, 1 / len(y)))
    wild = (fitted - mean) / np.maximum(np.trace(gram) - mean, 1e-12 * np.trace(gram))
    return FunctionalFit(
        statistic=float(f),
        p_value=max(p_of(explained), p_of(wild)),
        coefficients=read_only(smooth(solver @ y)),
    )
