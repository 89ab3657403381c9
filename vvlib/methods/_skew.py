"""Two signs that paired differences are skewed: their own shape, and a floor at zero."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods._checks import is_constant

_Size = TypeVar("_Size", float, Floats)

SYMMETRIC = 0.5
"""The most skewness that still counts as symmetric."""


def skewness(values: Floats) -> float:
    """The moment coefficient. Power studies ask for it too often to pay for `stats.skew`."""
    if is_constant(values):
        return 0.0
    centred = values - values.mean()
    return float(((centred / centred.std()) ** 3).mean())


def side_of_zero(*samples: Floats) -> int:
    """1 where no value is negative, −1 where none is positive, and otherwise 0."""
    values = np.concatenate(samples)
    return int(values.min() >= 0) - int(values.max() <= 0)


def lognormal_skewness(relative_sd: _Size) -> _Size:
    return 3 * relative_sd + relative_sd**3


def floor_skewness(sim: Floats, live: Floats) -> float:
    """What wide scatter beside a floor at zero implies, though a small sample seldom shows it."""
    if not side_of_zero(sim, live):
        return 0.0
    sd, size = (sim - live).std(), abs(live.mean())
    relative = sd / max(size, sd / 100) if sd else 0.0
    return lognormal_skewness(relative) if relative > 0.25 else 0.0
