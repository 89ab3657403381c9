"""Arithmetic on directions, which repeat with a period."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats


def wrapped(angles: Floats, period: float) -> Floats:
    """From just above minus half a turn, up to half a turn.

    >>> wrapped(np.array([350.0, -180.0, 725.0]), 360).tolist()
    [-10.0, 180.0, 5.0]
    """
    return np.asarray(angles - period * np.ceil(angles / period - 0.5 - 1e-12))


def gathered(rows: Floats, period: float) -> Floats:
    """Curves of directions, each value moved by whole turns to lie near their mean at its time.

    That mean has no jumps, and starts within half a turn of zero.

    >>> gathered(np.array([[350.0, 5], [10, 355]]), 360).tolist()
    [[-10.0, 5.0], [10.0, -5.0]]
    """
    radian, seen = period / (2 * np.pi), np.isfinite(rows).any(axis=0)
    mean = np.angle(np.nansum(np.exp(1j * rows / radian), axis=0))
    mean[seen] = np.unwrap(mean[seen])
    return np.asarray(rows - period * np.round((rows - mean * radian) / period))
