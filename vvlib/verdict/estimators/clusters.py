"""Clusters that cross conditions, such as test days: an error that those conditions share."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import codes


class Crossing:
    """How units, each of one cluster and one condition, tie the conditions together."""

    def __init__(self, cluster: Ints, condition: Ints, main_effects: Floats) -> None:
        self._cluster, self._condition, self._size = codes(cluster), condition, len(main_effects)
        self._reached = np.bincount(self._cluster)
        self.confounded, self.df = condition[:0], np.inf
        if self._reached.max(initial=0) < 2:
            return
        units = np.arange(len(condition))
        self._member = sparse.csr_array((np.ones(len(units)), (self._cluster, units)))
        within = self._within(main_effects[condition])
        within[np.abs(within) < 1e-12] = 0
        self._effects = linalg.orth(main_effects[condition])
        self._within_effects = linalg.orth(within, rcond=1e-9)
        if df := len(self._reached) + self._within_effects.shape[1] - self._effects.shape[1]:
            self.df = df
        else:
            self.confounded = np.unique(condition[self._reached[self._cluster] > 1])

    def _within(self, values: Floats) -> Floats:
        return np.asarray(
            values - ((self._member @ values) / self._reached[:, None])[self._cluster]
        )

    def variance(self, d: Floats) -> Floats:
        """What clusters explain beyond the main effects (Henderson's method 3), for each column."""
        if np.isinf(self.df):
            return np.zeros(d.shape[1])
        left = _residual_squares(self._within(d), self._within_effects)
        left_df = len(d) - self._effects.shape[1] - self.df
        explained = _residual_squares(d, self._effects) - left
        excess = explained - self.df * left / left_df if left_df else explained
        return np.asarray(
            np.maximum(excess, 0) / (len(d) - ((self._member @ self._effects) ** 2).sum())
        )

    @cached_property
    def loadings(self) -> Floats:
        """Of the conditions' means on independent errors, for clusters of unit variance."""
        if np.isinf(self.df):
            return np.zeros((self._size, 0))
        share = 1 / np.bincount(self._condition)[self._condition]
        shape = self._size, len(self._reached)
        loadings = sparse.csr_array((share, (self._condition, self._cluster)), shape=shape)
        sizes, axes = np.linalg.eigh((loadings @ loadings.T).toarray())
        solid = sizes > 1e-12
        return np.asarray(axes[:, solid] * np.sqrt(sizes[solid]))


def _residual_squares(values: Floats, basis: Floats) -> Floats:
    return np.asarray(((values - basis @ (basis.T @ values)) ** 2).sum(axis=0))
