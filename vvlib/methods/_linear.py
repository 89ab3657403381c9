"""Least squares that knows which of its terms the data determine."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.methods._checks import read_only

# statsmodels' OLS cuts at 1e-15, where rounding error can pass an aliased term as a real one.
_RANK_TOLERANCE = 1e-10
"""A singular value below this share of the largest counts as zero."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A least-squares fit. Where terms are aliased, its coefficients are those of least norm."""

    matrix: Floats
    coefficients: Floats
    residuals: Floats
    rank: int

    @cached_property
    def inverse(self) -> Floats:
        """The pseudo-inverse of XᵀX."""
        solver = linalg.pinv(self.matrix, rtol=_RANK_TOLERANCE)
        return read_only(solver @ solver.T)

    @cached_property
    def axes(self) -> Floats:
        """An orthonormal basis of the row space of X, a vector a row."""
        return read_only(column_basis(self.matrix.T).T)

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
        """Whether the data determine the prediction at each row of a model matrix."""
        outside = rows - rows @ self.axes.T @ self.axes
        return np.asarray((outside**2).sum(axis=1) <= 1e-14 * (rows**2).sum(axis=1))


def least_squares(x: Floats, y: Floats) -> Fit:
    if x.ndim != 2 or len(x) != len(y) or not np.isfinite(x).all():
        raise InputError(f"the model matrix must be finite, with a row for each of {len(y)} values")
    coefficients, _, rank, _ = linalg.lstsq(x, y, cond=_RANK_TOLERANCE)
    return Fit(read_only(x), read_only(coefficients), read_only(y - x @ coefficients), int(rank))


def column_basis(x: Floats) -> Floats:
    """Orthonormal columns that span those of `x`."""
    # SciPy's `orth` spends longer on its checks than on a matrix of this size.
    u, sizes, _ = np.linalg.svd(x, full_matrices=False)
    return np.asarray(u[:, sizes > _RANK_TOLERANCE * sizes.max(initial=0)])


def sum_contrasts(codes: np.ndarray, levels: int) -> Floats:
    """Columns for a categorical factor; the last level is −1 in each."""
    return np.vstack([np.eye(levels - 1), -np.ones(levels - 1)])[codes.astype(np.intp)]


def product(one: Floats, other: Floats) -> Floats:
    """The columns of the interaction of two terms."""
    return (one[:, None, :] * other[:, :, None]).reshape(len(one), one.shape[1] * other.shape[1])
