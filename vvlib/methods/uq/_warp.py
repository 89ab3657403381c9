"""A smooth, rising transformation of each coded input, which the process learns.

For a positive input it is a Box–Cox power, and for any other an exponential bend.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints

POWER_SD, LEAST_SD = 1.0, 0.5
"""The prior's standard deviations: of the power about 1, and at least of the bend."""


@dataclass(frozen=True, eq=False)
class Warp:
    columns: Ints
    decades: Floats
    """ln(largest / smallest) of each positive input, and 0 for any other."""
    bends: Floats
    """The power times `decades`. Where it equals `decades`, nothing is changed."""

    @property
    def prior_sd(self) -> Floats:
        return np.maximum(POWER_SD * self.decades, LEAST_SD)

    def position(self, x: Floats) -> Floats:
        """From 0 to 1 over the runs: along the logarithm, for a positive input."""
        linear, decades = (x[:, self.columns] + 1) / 2, np.maximum(self.decades, 1e-9)
        # Toward zero, where there is no logarithm, an input stops at half its least value.
        return np.asarray(np.log1p(np.maximum(linear * np.expm1(decades), -0.5)) / decades)

    def __call__(self, x: Floats) -> Floats:
        warped = np.array(x, dtype=float)
        warped[:, self.columns] = bent(self.position(x), self.bends)
        return warped


def bent(position: Floats, bends: Floats) -> Floats:
    """From −1 to 1 over the runs."""
    growth = special.exprel(np.minimum(bends * position, 50)) / special.exprel(bends)
    return np.asarray(2 * position * growth - 1)
