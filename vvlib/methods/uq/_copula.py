"""The Gaussian copula with given rank correlations."""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from vvlib._base.arrays import Floats


def _root(covariance: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T)


def correlate(scores: Floats, ranks: Floats, given: Floats) -> Floats:
    """Independent normal scores made dependent, and conditional on those of `given` not NaN.

    >>> ranks, given = np.array([[1, 0.5], [0.5, 1]]), np.array([[2, np.nan]])
    >>> correlate(np.zeros((1, 2)), ranks, given).round(3).tolist()
    [[2.0, 1.035]]
    """
    # At the very edge of what ranks allow, no normal has them, and a near one stands in.
    root = _root(2 * np.sin(np.pi * ranks / 6))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    pearson, joint, blank = root @ root.T, given.copy(), np.isnan(given)
    for free in blank[:1] if (blank == blank[:1]).all() else np.unique(blank, axis=0):
        rows, across = (blank == free).all(axis=1), pearson[np.ix_(~free, free)]
        slopes = np.linalg.pinv(pearson[np.ix_(~free, ~free)], 1e-10) @ across
        left = _root(pearson[np.ix_(free, free)] - across.T @ slopes)
        joint[np.ix_(rows, free)] = given[rows][:, ~free] @ slopes + scores[rows][:, free] @ left
    return joint


def rank_test(x: Floats, y: Floats, stated: float) -> tuple[float, float]:
    """Spearman's correlation of the complete pairs, and the p-value of its being as `stated`.

    By Fisher's transformation, with the variance of Bonett and Wright (2000).
    """
    x, y = (v[~np.isnan(x + y)] for v in (x, y))
    if len(x) < 5 or not (np.ptp(x) and np.ptp(y)):
        return stated, 1.0
    seen = float(stats.spearmanr(x, y).statistic)
    gap = np.ptp(np.arctanh(np.clip([seen, stated], -0.999, 0.999)))
    return seen, float(2 * special.ndtr(-gap * ((len(x) - 3) / (1 + stated**2 / 2)) ** 0.5))
