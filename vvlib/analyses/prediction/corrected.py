"""The simulation corrected by the live results. It predicts, and has no part in a verdict."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib.emulation.calibration import posterior_of, set_to, tuned_values, values_of
from vvlib.emulation.simulated import is_smoothed, simulated_at
from vvlib.emulation.space import Space
from vvlib.methods import _discrepancy
from vvlib.methods._discrepancy import Discrepancy, Mixture, Units
from vvlib.methods.uq._reach import among_runs
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sensor import on_scale

_MOST_UNITS = 200
_SETTINGS = 7
"""The draws of the calibrated factors over which a prediction is mixed."""
_RAREST = 0.01
"""A simulated chance is kept this far from 0 and 1, where it has no logit."""


def predictable(program: Program) -> list[str]:
    scalars = program.scalars.items()
    return [name for name, e in scalars if name in program.continuous or e.response.yes_no]


def to_model(response: Response, sim: Floats) -> Floats:
    """From the scale of the analysis to that of the discrepancy."""
    return special.logit(np.clip(sim, _RAREST, 1 - _RAREST)) if response.yes_no else sim


def to_unit(response: Response, values: Floats) -> Floats:
    if response.yes_no:
        return np.asarray(special.expit(values))
    return np.exp(np.minimum(values, 700)) if response.log else values


def tuned_points(program: Program, points: Floats) -> Floats:
    return set_to(program, points, tuned_values(program)) if program.spec.calibrate else points


@dataclass(frozen=True, eq=False)
class Correction:
    program: Program
    name: str
    live: Side
    sim: Floats
    """At each live result, on the scale of the analysis."""
    space: Space
    model: Discrepancy

    @property
    def response(self) -> Response:
        return self.program.spec.responses[self.name]

    def fitted(self, sim: Floats, *, with_sim: bool = True) -> Discrepancy:
        return _fitted(self.program, self.name, self.live, sim, self.space, with_sim=with_sim)

    def at(
        self,
        points: Floats,
        *,
        single: bool = False,
        average: bool = False,
        sim: Floats | None = None,
    ) -> Mixture:
        """With the errors of the emulator, the tuning and the sensor. `sim` may be given."""
        program, response, parts = self.program, self.response, []
        single &= not response.yes_no
        for values, model in _models(program, self.name) if sim is None else [(None, self.model)]:
            at = points if values is None else set_to(program, points, values)
            mean, variance = simulated_at(program, self.name, at) if sim is None else (sim, 0 * sim)
            if response.yes_no:
                chance = np.clip(mean, 0.1, 0.9)
                variance = variance / (chance * (1 - chance)) ** 2
            if single and sim is None:
                variance = variance + _case_variance(program, self.name)
            variance = model.slope**2 * variance + self.drift(at, mean) ** 2
            variance = np.asarray(np.sqrt(variance).mean() ** 2) if average else variance
            part = model.at(
                self.space.unit(at), to_model(response, mean), single=single, average=average
            )
            bias = on_scale(
                response.measurement_bias, to_unit(response, part.mean), log=response.log
            )
            parts.append(part.widened(variance + bias**2))
        weight, centre, scale = (
            np.vstack([getattr(p, key) for p in parts]) for key in ("weight", "centre", "scale")
        )
        return Mixture(weight / len(parts), centre, scale, parts[0].df)

    @cached_property
    def _taken_up_by_tuning(self) -> float:
        """How far tuning moved the predictions, as a mean square. It may have hidden a fault."""
        program = self.program
        if not program.spec.calibrate:
            return 0.0
        medians = values_of(program, np.full(len(program.spec.calibrate), 0.5))
        untuned = simulated_at(program, self.name, set_to(program, self.live.points, medians))[0]
        return float(np.mean((self.sim - untuned) ** 2))

    def drift(self, points: Floats, sim: Floats) -> Floats:
        """The standard deviation that is allowed for going beyond the live results."""
        x = self.space.unit(points)
        return _discrepancy.extrapolation_sd(self.model, x, sim, self._taken_up_by_tuning)

    def distance(self, points: Floats) -> Floats:
        """To the nearest live result, in widths of the ranges; another level counts as one."""
        ours, theirs = (self._spread_out(at) for at in (points, self.live.points))
        return KDTree(theirs).query(ours)[0] if self.space.names else np.zeros(len(points))

    def _spread_out(self, points: Floats) -> Floats:
        x, columns = self.space.unit(points), [np.zeros((len(points), 1))]
        for values, levels in zip(x.T, self.space.levels, strict=True):
            columns.append(
                np.eye(levels)[values.astype(np.intp)] / 2**0.5 if levels else values[:, None]
            )
        return np.hstack(columns)

    def beyond(self, points: Floats) -> Mask:
        """Outside the live results' range of a factor, at a level that has none, or in a hole."""
        ours, theirs = self.space.unit(points), self.space.unit(self.live.points)
        inside, numeric = np.ones(len(points), dtype=bool), np.array(self.space.levels) == 0
        for x, known, is_numeric in zip(ours.T, theirs.T, numeric, strict=True):
            inside &= (
                (x > known.min() - 1e-9) & (x < known.max() + 1e-9)
                if is_numeric
                else np.isin(x, known)
            )
        if numeric.any():
            inside &= among_runs(ours[:, numeric], theirs[:, numeric])
        return ~inside


def _case_variance(program: Program, name: str) -> float:
    """Where each trial has its own prediction, the part of those that the factors leave open."""
    evidence = program.scalars[name]
    if not evidence.one_to_one or evidence.randomness in ("low", "high"):
        return 0.0
    return float(np.var(evidence.x - simulated_at(program, name, evidence.sim.points)[0]))


def _fitted(
    program: Program, name: str, live: Side, sim: Floats, space: Space, *, with_sim: bool = True
) -> Discrepancy:
    evidence = program.scalars[name]
    x, y = space.unit(live.points), evidence.scaled(live.values)
    units = Units.of(x, to_model(evidence.response, sim), y, live.cluster, space.levels)
    if len(units.n) > _MOST_UNITS:
        units = units.take(
            np.sort(program.rng("correction").choice(len(units.n), _MOST_UNITS, replace=False))
        )
    fit = _discrepancy.fit_outcomes if evidence.response.yes_no else _discrepancy.fit
    return fit(units, with_sim=with_sim)


@memo
def correction_of(program: Program, name: str) -> Correction:
    if name not in predictable(program):
        raise NotComputable("only numbers, series and yes/no results are predicted")
    evidence, matched = program.scalars[name], differences(program, name)
    if (
        evidence.live.censored.any()
        or evidence.unmatched.censored.any()
        or evidence.sim.censored.any()
    ):
        raise NotComputable(
            "some values are censored, and leaving them out would bias a prediction"
        )
    if evidence.response.no_event:
        raise NotComputable("the event does not always happen, so it has no one value to predict")
    if matched.compared_at is not None:
        raise NotComputable("the runs are too few for an emulator")
    live, sim = matched.live, matched.predicted
    if len(live) < 3:
        raise NotComputable("it needs three live results with a prediction")
    if program.spec.calibrate or (is_smoothed(program, name) and not evidence.one_to_one):
        sim = simulated_at(program, name, tuned_points(program, live.points))[0]
    space = Space.recorded(program.spec, live.points)
    return Correction(program, name, live, sim, space, _fitted(program, name, live, sim, space))


@memo
def _models(program: Program, name: str) -> list[tuple[Floats | None, Discrepancy]]:
    """The correction of the simulation at each of several likely settings."""
    correction = correction_of(program, name)
    if not program.spec.calibrate:
        return [(None, correction.model)]
    models: list[tuple[Floats | None, Discrepancy]] = []
    for values in values_of(program, posterior_of(program).draws(_SETTINGS)):
        sim = simulated_at(program, name, set_to(program, correction.live.points, values))[0]
        models.append((values, correction.fitted(sim)))
    return models
