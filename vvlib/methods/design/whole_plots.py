"""Runs that come in whole plots, and so share an error (Goos and Jones, 2011, chapter 10)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.methods._groups import codes
from vvlib.methods._linear import column_basis

__all__ = ["WholePlots"]


@dataclass(frozen=True, eq=False)
class WholePlots:
    """Which runs share a plot, and how much plots differ.

    Args:
        labels: Each run's plot.
        ratio: The variance between plots, over that of the runs within one.

    >>> WholePlots(np.array([7, 7, 9])).sizes.tolist()
    [2, 1]
    """

    labels: np.ndarray
    ratio: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.ratio < np.inf:
            raise InputError(f"the whole plots' variance ratio must be 0 or more, not {self.ratio}")

    @cached_property
    def _plot(self) -> Ints:
        return codes(np.asarray(self.labels))

    @cached_property
    def sizes(self) -> Ints:
        """The number of runs in each plot."""
        return np.bincount(self._plot)

    def means(self, x: Floats) -> Floats:
        """For each row of `x`, the mean row of its plot."""
        sums = np.zeros((len(self.sizes), x.shape[1]))
        np.add.at(sums, self._plot, x)
        return (sums / self.sizes[:, None])[self._plot]

    def within(self, x: Floats) -> Floats:
        """How the rows of `x` differ within their plots."""
        rest = x - self.means(x)
        return np.where(np.abs(rest) < 1e-12, 0.0, rest)

    def whitened(self, x: Floats) -> Floats:
        """The rows on which least squares is generalised least squares."""
        shrink = 1 - 1 / np.sqrt(1 + self.ratio * self.sizes)
        return np.asarray(x - shrink[self._plot, None] * self.means(x))

    def error_df(self, x: Floats) -> tuple[int, int]:
        """The degrees of freedom that a model matrix leaves between plots, and within them."""
        both = len(self.sizes) + column_basis(self.within(x)).shape[1]
        return both - column_basis(x).shape[1], len(x) - both
