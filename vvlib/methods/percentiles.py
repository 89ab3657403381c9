"""Percentiles and their limits from order statistics, which assume no shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats

_SLACK = 1e-9


def results_needed(share: float, a: float) -> int:
    """The fewest results whose extremes bound a percentile, each at the one-sided level `a`.

    >>> results_needed(0.5, 0.1), results_needed(0.9, 0.1), results_needed(0.01, 0.1)
    (4, 22, 230)
    """
    return math.ceil(math.log(a) / math.log(max(share, 1 - share)) - _SLACK)


def limit_places(share: float, size: Floats, a: Floats | float) -> tuple[Floats, Floats]:
    """Where a percentile's limits lie among `size` results, as rank / (size + 1).

    The rank is the one, whole or not, at which the binomial tail is `a`. A limit that would lie
    beyond the results is at minus or plus infinity.
    """
    distinct, at = np.unique(np.maximum(size, 1) + 1j * np.asarray(a), return_inverse=True)
    n, level = distinct.real, distinct.imag

    def from_below(share: float) -> Floats:
        low, high = np.ones(len(n)), n
        for _ in range(30):
            rank = (low + high) / 2
            safe = special.betaincc(rank, n + 1 - rank, share) <= level
            low, high = np.where(safe, rank, low), np.where(safe, high, rank)
        return np.where((1 - share) ** n <= level * (1 + _SLACK), low / (n + 1), -np.inf)

    return from_below(share)[at], 1 - from_below(1 - share)[at]


@dataclass(frozen=True, kw_only=True, eq=False)
class Ordered:
    """Samples sorted along their last axis, and padded with NaN."""

    values: Floats
    """Censored ones are at their bounds, or half way between two."""
    least: Floats
    most: Floats
    """The same, with each censored value as low, or as high, as it could be."""
    size: Floats
    """Each one's effective sample size."""

    def percentile(self, share: float) -> Floats:
        return _at(self.values, np.full(self.size.shape, share))

    def limits(self, share: float, a: Floats | float) -> tuple[Floats, Floats]:
        low, high = limit_places(share, self.size, a)
        return _at(self.least, low), _at(self.most, high)


def _at(ordered: Floats, place: Floats) -> Floats:
    count = np.maximum((~np.isnan(ordered)).sum(axis=-1), 1)
    index = np.clip(place * (count + 1), 1, count) - 1
    below, above = (
        np.take_along_axis(ordered, nearest(index).astype(np.intp)[..., None], axis=-1)[..., 0]
        for nearest in (np.floor, np.ceil)
    )
    return np.where(np.isinf(place), place, _between(below, above, index % 1))


def _between(below: Floats, above: Floats, part: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(below), below, below + part * (above - below))


def weighted_percentiles(values: Floats, weights: Floats, places: Floats) -> Floats:
    """With equal weights, the kth of n values lies at k / (n + 1). Infinite places stay so.

    >>> weighted_percentiles(np.array([3.0, 1, 2]), np.ones(3), np.array([0.25, 0.625])).tolist()
    [1.0, 2.5]
    """
    order = np.lexsort((weights, values))
    weights = weights[order] / weights.sum()
    typical = (weights**2).sum()
    positions = (np.cumsum(weights) + (typical - weights) / 2) / (1 + typical)
    index = np.interp(places, positions, np.arange(len(values)))
    below, above = (
        values[order[nearest(index).astype(np.intp)]] for nearest in (np.floor, np.ceil)
    )
    return np.where(np.isinf(places), places, _between(below, above, index % 1))
