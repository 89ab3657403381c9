"""Functional data analysis: each run is one observation, however many samples it has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import read_only
from vvlib.methods._groups import members
from vvlib.methods._results import Test
from vvlib.methods._shuffle import Points, Pool, p_of
from vvlib.methods.series.alignment import as_curves

_BATCH = 500_000


def smooth(curves: ArrayLike) -> Floats:
    """A smoothing spline on even samples, by generalised cross-validation (Garcia, 2010).

    Args:
        curves: One curve, or curves × times. All get the same amount of smoothing, and curves of
            under five samples get none. The result has a row for each.

    >>> smooth([1, 2, 3, 4, 5]).round(6).tolist()
    [[1.0, 2.0, 3.0, 4.0, 5.0]]
    """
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
    """What `fpca` returns.

    Attributes:
        explained: Each component's share of the variance of the smoothed runs.
        shapes: Components × times, each of unit length.
        sim_scores: Runs × components, in standard deviations of the runs' scores.
        live_scores: Live curves × components, in the same unit.
        live_tails: For each live curve, the share of curves whose scores lie at least as far out,
            among the runs and itself.
    """

    explained: Floats
    shapes: Floats
    sim_scores: Floats
    live_scores: Floats
    live_tails: Floats


def fpca(sim: ArrayLike, live: ArrayLike, *, components: int = 3) -> Components:
    """Functional principal components of the smoothed runs, with the live curves placed among them.

    Args:
        sim: Runs × times, five runs or more.
        live: One curve on those times, or several.
        components: The most components to keep.

    >>> line = np.arange(6.0)
    >>> fpca(np.outer([-1, -1, 0, 1, 1], line), 3 * line).live_scores.round(6).tolist()
    [[3.0]]
    """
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
    """A permutation test that the mean curves are equal.

    The statistic is the mean over time of the squared, standardised difference.

    Args:
        sim: Runs × times, two runs or more.
        live: Live curves × the same times.
        rng: Draws the permutations.
        points: The point of each sim run and of each live curve, as a pair of arrays. Whole curves
            are permuted within points; by default there is one point.
        paired: Pair the rows of `sim` and `live`, and change the signs of their differences.
        resamples: The number of permutations.

    >>> rng = np.random.default_rng(0)
    >>> sim, live = rng.normal(size=(2, 20, 8))
    >>> mean_curves(sim + 5, live, rng=rng, resamples=99).p_value
    0.01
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
    """What `functional_regression` returns.

    Attributes:
        statistic: The F ratio, with sums of squares added over time.
        p_value: The larger of the two resampling p-values.
        coefficients: A smoothed curve for each column of the model.
    """

    coefficients: Floats


def functional_regression(
    curves: ArrayLike, x: ArrayLike, *, rng: np.random.Generator, resamples: int = 999
) -> FunctionalFit:
    """Regress curves on a model matrix at each time, and test all but the intercept together.

    The p-value is the larger of two: from permuting the curves, and from changing their signs
    about the mean, which keeps each one's scatter in its place. The resamples share one projection,
    where SciPy would fit each afresh.

    Args:
        curves: Curves × times, three curves or more.
        x: The model matrix, with a row for each curve and a column for the intercept.
        rng: Draws the permutations and signs.
        resamples: The number of each.

    >>> x = np.column_stack([np.ones(4), np.arange(4)])
    >>> fit = functional_regression(x @ [[5, 5], [1, 2]], x, rng=np.random.default_rng(0))
    >>> fit.coefficients.round(6).tolist()
    [[5.0, 5.0], [1.0, 2.0]]
    """
    y, matrix = as_curves(curves, name="live", least=3), np.asarray(x, dtype=float)
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    n, rank = len(y), int((sizes > 1e-10 * sizes.max(initial=0)).sum())
    # Sums over time need no more columns than there are curves.
    centred = np.transpose(np.linalg.qr((y - y.mean(axis=0)).T, mode="r"))
    total = (centred**2).sum()
    if rank < 2 or n <= rank or total == 0:
        raise NotComputable("it needs a factor that varies, and more live runs than it has levels")
    whiten, columns = right[:rank] / sizes[:rank, None], sparse.csr_array(matrix.T)

    def fitted_squares(resampled: Floats) -> Floats:
        """Of each resample, in curves × resamples × times."""
        scores = whiten @ (columns @ resampled.reshape(n, -1))
        return np.asarray((scores**2).sum(axis=0).reshape(resampled.shape[1:]).sum(axis=1))

    orders = np.array([np.arange(n), *(rng.permutation(n) for _ in range(resamples))])
    signs = np.vstack([np.ones(n), rng.choice([-1.0, 1.0], (resamples, n))])
    step = 1 + _BATCH // centred.size
    batches = [slice(at, at + step) for at in range(0, resamples + 1, step)]
    explained = np.concatenate([fitted_squares(centred[orders[b].T]) for b in batches]) / total
    f = explained[0] / (rank - 1) / (max(1 - explained[0], 1e-15) / (n - rank))
    flipped = (signs[b].T[..., None] * centred[:, None] for b in batches)
    fitted = np.concatenate(list(map(fitted_squares, flipped)))
    mean = ((signs @ centred) ** 2).sum(axis=1) / n
    wild = (fitted - mean) / np.maximum(total - mean, 1e-12 * total)
    return FunctionalFit(
        statistic=float(f),
        p_value=max(p_of(explained), p_of(wild)),
        coefficients=read_only(smooth(whiten.T @ (left[:, :rank].T @ y))),
    )
