"""Whether a least-squares fit can bear normal bounds."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto

import numpy as np
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import moments
from vvlib.methods._linear import Fit, column_basis
from vvlib.methods.intervals import Intervals, _around

_LEVEL = 0.01
"""Of each of the five checks."""
_MOST_FOR_SHAPE = 5000


class Misfit(Enum):
    LACK_OF_FIT = auto()
    UNEQUAL_VARIANCE = auto()
    NOT_NORMAL = auto()
    SERIAL = auto()


def _p_of_more_terms(fit: Fit, explained: float, terms: int) -> float:
    """The F test of further terms, which explain so much of the residuals' squares."""
    if not 0 < terms < fit.df:
        return 1.0
    left = max(fit.squares - explained, 1e-12 * fit.squares) / (fit.df - terms)
    return float(stats.f.sf(explained / terms / left, terms, fit.df - terms))


def misfit_of(
    fit: Fit, y: Floats, cell: Ints, further: Iterable[Floats]
) -> tuple[Misfit | None, int | None]:
    """The first check that fails; and which of the `further` terms is wanted, if one is.

    Rows of one `cell` are replicates, and the rows are in the order of the trials.
    """
    basis, added = column_basis(fit.matrix), []
    for columns in further:
        left, sizes, _ = np.linalg.svd(columns - basis @ (basis.T @ columns), full_matrices=False)
        new = left[:, sizes > 1e-8 * np.linalg.norm(columns)]
        added.append(_p_of_more_terms(fit, ((fit.residuals @ new) ** 2).sum(), new.shape[1]))
    if added and min(added) < _LEVEL / len(added):
        return Misfit.LACK_OF_FIT, int(np.argmin(added))
    n, _, squares = moments(y, cell)
    if (
        _p_of_more_terms(fit, fit.squares - squares.sum(), int(np.count_nonzero(n)) - fit.rank)
        < _LEVEL
    ):
        return Misfit.LACK_OF_FIT, None

    # A row that the model must pass through says nothing of the scatter.
    room = 1 - (basis**2).sum(axis=1)
    free = room > 1e-8
    z = fit.residuals[free] / np.sqrt(room[free]) / fit.sd
    for along in (fit.matrix[free], (y - fit.residuals)[free, None]):
        varied = along[:, np.ptp(along, axis=0) > 1e-9 * np.abs(along).max()]
        exog = np.column_stack([np.ones(len(z)), column_basis(varied - varied.mean(axis=0))])
        if varied.size and het_breuschpagan(z, exog, robust=False)[1] < _LEVEL / 2:
            return Misfit.UNEQUAL_VARIANCE, None
    if stats.shapiro(z[:: 1 + len(z) // _MOST_FOR_SHAPE]).pvalue < _LEVEL:
        return Misfit.NOT_NORMAL, None
    if z[1:] @ z[:-1] / (z @ z) * len(z) ** 0.5 > stats.norm.isf(_LEVEL):
        return Misfit.SERIAL, None
    return None, None


def pure_error(
    y: Floats, cell: Ints, at: Ints, *, coverage: float, level: float
) -> list[Intervals | None]:
    """One-sided bounds about the means of the cells `at`, from the scatter within all cells."""
    n, mean, squares = moments(y, cell, int(max(cell.max(), at.max())) + 1)
    df = len(y) - int(np.count_nonzero(n))
    if not (df and squares.sum()):
        return [None] * len(at)
    sd = float(squares.sum() / df) ** 0.5
    return [_around(mean[c], sd, 1 / n[c], df, coverage, level, 1) if n[c] else None for c in at]
