"""Which slices of some conditions have errors that clearly differ from the rest."""

from __future__ import annotations

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.methods._groups import codes, means, moments

_FEWEST = 2
"""One result that stands out is an outlier, and says nothing of its slice."""


def standing_out(
    values: Floats,
    cell: Ints,
    cluster: Ints,
    shared: Floats,
    shape: tuple[int, int],
    level: float,
    *,
    long_tailed: bool,
) -> Mask:
    """Student's contrast of each slice with its conditions, in each of them and over them all.

    `cell` numbers each value's place in `shape`, which is conditions × slices. A cluster counts
    once in a cell. `shared` is each value's covariance with all the others, summed. `level` is the
    chance of any false finding, by Bonferroni. For `long_tailed` values the variance has the
    further term of Bernstein's inequality, so that a few rare events show nothing.
    """
    size = shape[0] * shape[1]
    unit = codes(cell, cluster)
    at = np.zeros(unit.max(initial=-1) + 1, dtype=np.intp)
    at[unit] = cell
    y = means(values, unit)[1]
    n, mean, squares = (part.reshape(shape) for part in moments(y, at, size))
    df = len(y) - np.count_nonzero(n)
    varied = (n > 0) & (np.count_nonzero(n, axis=1) > 1)[:, None]
    if df < 2 or not varied.any():
        return np.zeros(shape, dtype=bool)
    total = np.nan_to_num(n * mean)
    share = n / np.maximum(n.sum(axis=1, keepdims=True), 1)
    excess = total - share * total.sum(axis=1, keepdims=True)
    scatter = max(squares.sum() / df, (1e-9 * np.abs(y).max()) ** 2, 1e-300)
    own = n * (scatter + np.nan_to_num(means(shared, cell, size)[1]).reshape(shape))
    variance = (1 - share) ** 2 * own + share**2 * (own.sum(axis=1, keepdims=True) - own)
    jump = np.abs(y - mean.ravel()[at]).max() if long_tailed else 0.0

    def clear(excess: Floats, variance: Floats, n: Floats) -> Mask:
        tested = n >= _FEWEST
        t = special.stdtrit(df, level / 4 / max(int(tested.sum()), 1))
        return np.asarray(tested & (excess**2 > t**2 * (variance + jump * np.abs(excess) / 6)))

    each = excess, variance, n * varied
    return varied & (clear(*each) | clear(*(part.sum(axis=0) for part in each)))
