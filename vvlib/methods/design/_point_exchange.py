"""Exchange whole runs (Fedorov, 1972), for a region in which no factor can move alone."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods.design.model import Model

_SWEEPS = 12


class PointExchange:
    """`candidates` are the points that a run may take, and `fixed` the runs already made."""

    def __init__(self, model: Model, candidates: Floats, fixed: Floats) -> None:
        self.model, self.candidates, self.fixed = model, candidates, fixed
        self.f = model.matrix(candidates)

    def inverse(self, design: Floats) -> Floats:
        x = self.model.matrix(np.vstack([self.fixed, design]))
        return np.asarray(np.linalg.inv(x.T @ x + 1e-7 * np.eye(self.model.size)), float)

    def cost(self, design: Floats, moments: Floats | None) -> float:
        v = self.inverse(design)
        return float(np.linalg.slogdet(v)[1] if moments is None else (v * moments).sum())

    def _gains(self, design: Floats, i: int, moments: Floats | None) -> Floats:
        """What each candidate would add to the design without its run `i`."""
        v = self.inverse(np.delete(design, i, axis=0))
        fv = self.f @ v
        variance = (fv * self.f).sum(axis=1)
        return np.asarray(
            variance if moments is None else ((fv @ moments) * fv).sum(axis=1) / (1 + variance)
        )

    def _descended(self, design: Floats, moments: Floats | None) -> tuple[float, Floats]:
        design, least = design.copy(), np.inf
        for _ in range(_SWEEPS):
            for i in range(len(design)):
                design[i] = self.candidates[self._gains(design, i, moments).argmax()]
            before, least = least, self.cost(design, moments)
            if before - least <= 1e-6 * abs(least):
                break
        return least, design

    def anneal(
        self, design: Floats, moments: Floats | None, heat: Floats, rng: np.random.Generator
    ) -> Floats:
        """Descend, and again after each of a few shakes: one for every twenty steps of `heat`."""
        least, best = self.cost(design, moments), design
        affordable = int(2e8 / (len(design) * self.f.size * (self.model.size + 10)))
        for shake in range(1 + min(int(np.count_nonzero(heat)) // 20, affordable)):
            drawn = self.candidates[rng.integers(len(self.candidates), size=len(design))]
            shaken = np.where(rng.random((len(design), 1)) < 0.5 * bool(shake), drawn, best)
            cost, settled = self._descended(shaken, moments)
            if cost < least:
                least, best = cost, settled
        return best
