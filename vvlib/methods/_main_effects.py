"""Weighted least squares on main effects, at a cost in proportion to the conditions.

A factor of many levels is absorbed: it gets no columns, and the others are centred within its
levels (Frisch, Waugh and Lovell).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from vvlib._base.arrays import Floats, Ints

MOST_COLUMNS = 12
"""The largest factor is absorbed if it has more levels than this."""


@dataclass(frozen=True, eq=False)
class MainEffects:
    columns: Floats
    """The model matrix, less the absorbed factor and the intercept that goes with it."""
    absorbed: Ints | None = None
    """Each row's level of that factor."""
    levels: int = 0
    """How many it declares, for the count of `terms`."""

    @classmethod
    def of(cls, cells: Ints, shape: tuple[int, ...]) -> MainEffects:
        """`cells` has a row for each condition, and a column for each factor."""
        parts = [cells[:, j, None] == np.arange(1, size) for j, size in enumerate(shape)]
        if max(shape, default=0) <= MOST_COLUMNS:
            return cls(np.column_stack([np.ones(len(cells)), *parts]))
        largest = int(np.argmax(shape))
        parts[largest] = np.empty((len(cells), 0))
        return cls(np.column_stack(parts), cells[:, largest], shape[largest])

    @property
    def terms(self) -> int:
        return self.columns.shape[1] + self.levels

    @cached_property
    def matrix(self) -> Floats:
        """With a column for each absorbed level too."""
        if self.absorbed is None:
            return self.columns
        return np.hstack([self.columns, self._members.T.toarray()])

    @cached_property
    def _members(self) -> sparse.csr_array:
        rows = np.arange(len(self.columns))
        return sparse.csr_array((np.ones(len(rows)), (self.absorbed, rows)))

    @cached_property
    def _mates(self) -> Floats:
        return self.level_sums(np.ones((1, len(self.columns))))

    def level_sums(self, values: Floats) -> Floats:
        """For each condition, along axis 1, the sum over those at its absorbed level."""
        by_condition = values.swapaxes(0, 1)
        sums = self._members @ by_condition.reshape(len(self.columns), -1)
        return np.asarray(
            sums.take(self.absorbed, axis=0).reshape(by_condition.shape).swapaxes(0, 1)
        )

    def weighted(self, weight: Floats) -> Projection:
        """`weight` has a row for each replicate. Most are the same, and share the work."""
        of_replicate, kinds = pd.factorize(weight @ self._fingerprint, use_na_sentinel=False)
        distinct = np.empty(len(kinds), np.intp)
        distinct[of_replicate] = np.arange(len(weight))
        w, x = weight[distinct], self.columns[None]
        inverse, held = np.zeros(w.shape), np.ones(w.shape, dtype=bool)
        levels = logs = np.zeros((len(w), 1))
        if self.absorbed is not None:
            total, mates = self.level_sums(w), self._mates
            held = total > 0
            np.divide(1, total, out=inverse, where=held)
            x = x - self.level_sums(w[..., None] * x) * inverse[..., None]
            levels = np.rint((held / mates).sum(axis=1, keepdims=True))
            logs = (np.log(np.where(held, total, 1.0)) / mates).sum(axis=1, keepdims=True)
        sizes, axes = np.linalg.eigh((x.mT * w[:, None, :]) @ x)
        largest = sizes[:, -1:] if self.absorbed is None else w.sum(axis=1, keepdims=True)
        solid = sizes > 1e-11 * largest
        scores = x @ axes
        gain = (scores * np.divide(1, np.where(solid, sizes, np.inf))[:, None, :]) @ axes.mT
        estimable = held & ((scores**2 * ~solid[:, None, :]).sum(axis=2) < 1e-8)
        logs = logs + np.log(np.where(solid, sizes, 1.0)).sum(axis=1, keepdims=True)
        return Projection(
            effects=self,
            of_replicate=of_replicate,
            weight=w,
            inverse=inverse,
            centred=x,
            gain=gain,
            estimable=_by_replicate(estimable, of_replicate),
            leverage=_by_replicate(inverse + (gain * x).sum(axis=2), of_replicate),
            rank=(levels + solid.sum(axis=1, keepdims=True))[of_replicate],
            log_information=logs[of_replicate],
        )

    @cached_property
    def _fingerprint(self) -> Floats:
        return np.random.default_rng(0).uniform(1, 2, len(self.columns))


@dataclass(frozen=True, kw_only=True, eq=False)
class Projection:
    """From `weight` to `gain`, a row for each distinct weighting; then for each replicate."""

    effects: MainEffects
    of_replicate: Ints
    weight: Floats
    inverse: Floats
    """Of the total weight at each condition's absorbed level."""
    centred: Floats
    gain: Floats
    """Takes the weighted sums of the columns to each condition's fit."""
    estimable: NDArray[np.bool_]
    leverage: Floats
    """The variance of each condition's fit, for a unit of weighted noise."""
    rank: Floats
    log_information: Floats
    """Up to a constant, which depends only on which conditions have weight."""

    def fitted(self, values: Floats) -> Floats:
        """`values` has a row for each replicate."""
        at, effects = self.of_replicate, self.effects
        weight = _by_replicate(self.weight, at)
        pull = weight * values
        by_level: Floats | float = 0.0
        if effects.absorbed is not None:
            by_level = effects.level_sums(pull) * self.inverse[at]
            pull = pull - weight * by_level
        by_columns = self.gain[at] @ (pull @ effects.columns)[..., None]
        return np.asfortranarray(by_level + by_columns[..., 0])

    def variance(self, own: Floats, across: Floats) -> Floats:
        """Of each fit, from the values' `own` variances and the errors that reach `across`."""
        w, x, gain = self.weight, self.centred, self.gain
        pull = x.mT * w[:, None, :]
        reach = pull @ across
        covariance = (pull * own) @ pull.mT + reach @ reach.mT
        variance = ((gain @ covariance) * gain).sum(axis=2)
        if self.effects.absorbed is not None:
            sums, squares = self.effects.level_sums, w**2 * own
            shared = sums(w[..., None] * across)
            alone = sums(squares) + (shared**2).sum(axis=2)
            jointly = ((sums(squares[..., None] * x) + shared @ reach.mT) * gain).sum(axis=2)
            variance = np.maximum(variance + self.inverse * (self.inverse * alone + 2 * jointly), 0)
        return _by_replicate(variance, self.of_replicate)


def _by_replicate(values: NDArray[Any], of_replicate: Ints) -> NDArray[Any]:
    """`values[of_replicate]`, laid out down the columns as the rule's arrays are."""
    return values.T.take(of_replicate, axis=1).T
