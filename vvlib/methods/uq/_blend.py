"""Several Gaussian processes of one output, averaged because the runs cannot choose among them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods.uq.gaussian_process import GaussianProcess


@dataclass(frozen=True, eq=False)
class Blend:
    """A mixture, whose errors include its members' disagreement. The output has no noise."""

    members: tuple[GaussianProcess, ...]
    weights: Floats
    noise: float = 0.0

    @property
    def df(self) -> float:
        return self.members[0].df

    def _means(self, x: Floats) -> Floats:
        return np.column_stack([member.mean(x) for member in self.members])

    def _disagreement(self, x: Floats) -> Floats:
        means = self._means(x)
        return np.asarray((means - (means @ self.weights)[:, None]) * np.sqrt(self.weights))

    def mean(self, x: Floats) -> Floats:
        return self._means(x) @ self.weights

    def sd(self, x: Floats) -> Floats:
        within = self.weights @ np.array([member.sd(x) ** 2 for member in self.members])
        return np.asarray(np.sqrt(within + (self._disagreement(x) ** 2).sum(axis=1)))

    def errors(self, x: Floats) -> Floats:
        own = (w**0.5 * one.errors(x) for w, one in zip(self.weights, self.members, strict=True))
        return np.hstack([*own, self._disagreement(x)])
