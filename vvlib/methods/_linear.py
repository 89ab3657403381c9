"""Least squares that knows which of its terms the data determine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib.errors import InputError
from vvlib.methods._checks import Floats


@dataclass(frozen=True, eq=False)
class Fit:
    coefficients: Floats
    inverse: Floats
    """The pseudo-inverse of XᵀX."""
    axes: Floats
    """An orthonormal basis of the row space of X, a vector a row."""
    residuals: Floats

    @property
    def rank(self) -> int:
        return len(self.axes)

    @property
    def df(self) -> int:
        return len(self.residuals) - self.rank

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.squares / self.df))

    def estimable(self, rows: Floats) -> np.ndarray:
        left = rows - rows @ self.axes.T @ self.axes
        return np.asarray((left**2).sum(axis=1) <= 1e-14 * (rows**2).sum(axis=1))


def least_squares(x: Floats, y: Floats) -> Fit:
    if x.ndim != 2 or len(x) != len(y) or not np.isfinite(x).all():
        raise InputError(f"the model matrix must be finite, with a row for each of {len(y)} values")
    left, sizes, axes = np.linalg.svd(x, full_matrices=False)
    solid = sizes > 1e-10 * sizes.max(initial=0)
    left, sizes, axes = left[:, solid], sizes[solid], axes[solid]
    scores = left.T @ y
    return Fit(axes.T @ (scores / sizes), (axes.T / sizes**2) @ axes, axes, y - left @ scores)


def sum_contrasts(codes: np.ndarray, levels: int) -> Floats:
    """Columns for a categorical factor; the last level is −1 in each."""
    return np.vstack([np.eye(levels - 1), -np.ones(levels - 1)])[codes.astype(np.intp)]


def product(one: Floats, other: Floats) -> Floats:
    """The columns of the interaction of two terms."""
    return (one[:, None, :] * other[:, :, None]).reshape(len(one), one.shape[1] * other.shape[1])
