"""What the scatter of live results may change with, and the words for the shape that it has."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.memo import attempt
from vvlib._base.phrases import listing
from vvlib.emulation.calibration import tuned_points
from vvlib.emulation.emulator import Emulator, emulator_of
from vvlib.emulation.inputs import values_at
from vvlib.emulation.simulated import simulated_at
from vvlib.emulation.space import Space
from vvlib.methods._scatter import Shape, level_columns
from vvlib.reading.model import Program


@dataclass(frozen=True, eq=False)
class Covariates:
    """The factors and the prediction, which are `free`; then `sizes`, to be in proportion to.

    Those are the prediction, the scatter of the runs, and the effect of each property that the
    trials do not record, as it would be of specimens that differ in it; and of all together.
    """

    program: Program
    name: str
    space: Space
    points: Floats
    sim: Floats
    """At `points`, which are those of the live results."""

    @cached_property
    def _emulator(self) -> Emulator | None:
        evidence = self.program.scalars[self.name]
        hidden = len(self.program.spec.operational) < len(self.program.spec.factors)
        if evidence.matched_on is None or not (hidden or evidence.varies):
            return None
        emulator = attempt(emulator_of, self.program, self.name)
        return emulator if isinstance(emulator, Emulator) else None

    @cached_property
    def _properties(self) -> list[str]:
        varied, spec = self._emulator.space.names if self._emulator else (), self.program.spec
        return [n for n in varied if n not in spec.operational and spec.factors[n].numeric]

    def _effect(self, factor: str, points: Floats) -> Floats:
        """Of a move through the middle half of its distribution, made about its tuned value."""
        emulator, j = self._emulator, list(self.program.spec.factors).index(factor)
        assert emulator
        low, middle, high = values_at(self.program, factor, np.array([0.25, 0.5, 0.75]))
        ends, known = [], emulator.simulated[:, j]
        for step in (low - middle, high - middle):
            moved = emulator.completed(tuned_points(self.program, points), 0)
            moved[:, j] = np.clip(moved[:, j] + step, known.min(), known.max())
            ends.append(emulator.fitted.mean(emulator.coded(moved)))
        return np.abs(ends[1] - ends[0])

    def _of_runs(self, points: Floats) -> Floats:
        assert self._emulator
        return self._emulator.fitted.noise(
            self._emulator.coded(self._emulator.completed(points, 0))
        )

    def at(self, points: Floats, sim: Floats | None = None) -> Floats:
        if sim is None:
            sim = simulated_at(self.program, self.name, tuned_points(self.program, points))[0]
        effects = [self._effect(factor, points) for factor in self._properties]
        runs = np.sqrt(self._of_runs(points)) if self._emulator else np.zeros(len(sim))
        together = np.sqrt(sum((e**2 for e in effects), 0 * runs)) * (len(effects) > 1)
        size = np.abs(sim) * (not self.program.spec.responses[self.name].log)
        factors = level_columns(self.space.unit(points), self.space.levels)[0]
        return np.column_stack([factors, sim, size, runs, together, *effects])

    @cached_property
    def of_units(self) -> Floats:
        return self.at(self.points, self.sim)

    @cached_property
    def _factors(self) -> list[str]:
        factor_of = level_columns(self.space.unit(self.points), self.space.levels)[1]
        return [self.space.names[j] for j in factor_of]

    @property
    def free(self) -> int:
        return len(self._factors) + 1

    @property
    def sizes(self) -> range:
        return range(self.free, self.of_units.shape[1])

    def words(self, shape: Shape) -> list[str]:
        """What the scatter changes with."""
        labels = [self.program.spec.label(name) for name in self._properties]
        columns = [
            *map(self.program.spec.label, self._factors),
            *["the prediction"] * 2,
            "the scatter of the runs",
            *(f"the effect of {each}" for each in (listing(labels), *labels)),
        ]
        return list(dict.fromkeys(columns[ramp.column] for ramp in shape))
