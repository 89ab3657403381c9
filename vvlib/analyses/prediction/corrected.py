"""The simulation corrected by the live results. It predicts, and has no part in a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special, stats

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib.analyses.prediction.live_scatter import Covariates
from vvlib.emulation.calibration import posterior_of, set_to, tuned_points, values_of
from vvlib.emulation.simulated import is_smoothed, simulated_at
from vvlib.emulation.space import Space
from vvlib.methods import _discrepancy
from vvlib.methods._discrepancy import Discrepancy, Mixture, Units, fit_outcomes
from vvlib.methods._scatter import Shape, plausible_shapes, relative_sd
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
_BEYOND_DOUBT = 8.0
"""The gain in log-likelihood at which a shape of the scatter is used for the mean too."""
_UNLIKELY = 0.1
"""Intervals are too narrow if sound ones would cover so few points less often than this."""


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


@dataclass(frozen=True, eq=False)
class Correction:
    program: Program
    name: str
    live: Side
    sim: Floats
    """At each live result, on the scale of the analysis."""
    space: Space
    covariates: Covariates
    shapes: tuple[Shape, ...]
    """Those that the scatter may have, the best first."""
    clear: Shape
    """The best, if it is beyond doubt. A wrong one would spoil the mean, so that takes no other."""
    model: Discrepancy
    """Under that shape."""

    @property
    def response(self) -> Response:
        return self.program.spec.responses[self.name]

    def at(
        self,
        points: Floats,
        *,
        single: bool = False,
        average: bool = False,
        sim: Floats | None = None,
    ) -> Mixture:
        """With the errors of the emulator, the tuning and the sensor. `sim` may be given."""
        shape = self.shapes[0] if single else self.clear
        [mixture] = self.under([shape], points, average=average, sim=sim)
        return mixture.single if single else mixture

    def under(
        self,
        shapes: Sequence[Shape],
        points: Floats,
        *,
        average: bool = False,
        sim: Floats | None = None,
    ) -> list[Mixture]:
        """`at`, under each of these shapes of the scatter."""
        program, response, x = self.program, self.response, self.space.unit(points)
        settings = self._settings if sim is None else [(None, self.model)]
        own_noise = _case_variance(program, self.name) if sim is None else 0.0
        there = self.covariates.at(points, sim) if any(shapes) else x
        parts: list[list[Mixture]] = [[] for _ in shapes]
        for values, fitted in settings:
            at = points if values is None else set_to(program, points, values)
            mean, variance = simulated_at(program, self.name, at) if sim is None else (sim, 0 * sim)
            if response.yes_no:
                chance = np.clip(mean, 0.1, 0.9)
                variance = variance / (chance * (1 - chance)) ** 2
            drift = self.drift(at, mean)
            for shape, mixed in zip(shapes, parts, strict=True):
                model = fitted if shape == self.clear else replace(fitted, sd=self._sd(shape))
                sd = relative_sd(shape, there)
                part = model.at(x, to_model(response, mean), sd, average=average)
                error = np.sqrt(model.slope**2 * variance + drift**2)
                level = to_unit(response, part.mean)
                bias = on_scale(response.measurement_bias, level, log=response.log)
                added = (error.mean() if average else error) ** 2 + bias**2
                mixed.append(
                    part.stretched(self.widening).widened(added, model.slope**2 * own_noise)
                )
        return [
            replace(Mixture.evenly(m), df=self._df(s)) for s, m in zip(shapes, parts, strict=True)
        ]

    def _df(self, shape: Shape) -> Floats:
        """A fitted slope makes the scatter about as doubtful as with a third of the results."""
        fitted = any(ramp.column < self.covariates.free for ramp in shape)
        return np.array(max(self.model.df / 3, 2) if fitted else self.model.df)

    def _sd(self, shape: Shape) -> Floats:
        return relative_sd(shape, self.covariates.of_units)

    @cached_property
    def _settings(self) -> list[tuple[Floats | None, Discrepancy]]:
        """The correction of the simulation at each of several likely settings."""
        program, units = self.program, self.model.units
        if not program.spec.calibrate:
            return [(None, self.model)]
        models: list[tuple[Floats | None, Discrepancy]] = []
        for values in values_of(program, posterior_of(program).draws(_SETTINGS)):
            points = set_to(program, self.live.points[units.row], values)
            sim = to_model(self.response, simulated_at(program, self.name, points)[0])
            moved = replace(units, sim=sim)
            if self.model.yes_no:
                models.append((values, fit_outcomes(moved)))
            else:
                models.append((values, replace(self.model, units=moved)))
        return models

    @cached_property
    def left_out(self) -> Mixture | Skipped:
        return attempt(self.model.left_out)

    @cached_property
    def widening(self) -> float:
        """The factor on the model's error: 1, unless its intervals covered too few points."""
        unseen, live = self.left_out, self.model.units.mean
        if isinstance(unseen, Skipped) or self.model.yes_no:
            return 1.0
        confidence = self.program.spec.confidence
        covered = np.sum(np.abs(unseen.below(live) - 0.5) <= confidence / 2)
        if stats.binom.cdf(covered, len(live), confidence) >= _UNLIKELY:
            return 1.0
        low, high = (unseen.quantile(0.5 + side * confidence / 2) for side in (-1, 1))
        needed = (live - unseen.mean) / (np.where(live > unseen.mean, high, low) - unseen.mean)
        return float(np.quantile(np.abs(needed), confidence, method="higher")) * (1 + 1e-6)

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

    def gaps(self, points: Floats) -> Floats:
        """From each point to the live result in its row, in widths of the ranges.

        Another level counts as one.
        """
        gaps = self.space.unit(points) - self.space.unit(self.live.points[: len(points)])
        return np.linalg.norm(np.where(np.array(self.space.levels) > 0, gaps != 0, gaps), axis=1)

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
        raise NotComputable("some values are censored, which would bias a prediction")
    if evidence.response.no_event:
        raise NotComputable("the event does not always happen")
    if matched.compared_at is not None:
        raise NotComputable("the runs are too few for an emulator")
    live, sim = matched.live, matched.predicted
    if len(live) < 3:
        raise NotComputable("it needs three live results with a prediction")
    if program.spec.calibrate or (is_smoothed(program, name) and not evidence.one_to_one):
        sim = simulated_at(program, name, tuned_points(program, live.points))[0]
    space = Space.recorded(program.spec, live.points)
    x, y = space.unit(live.points), evidence.scaled(live.values)
    units = Units.of(x, to_model(evidence.response, sim), y, live.cluster, space.levels)
    if len(units.n) > _MOST_UNITS:
        chosen = program.rng("correction").choice(len(units.n), _MOST_UNITS, replace=False)
        units = units.take(np.sort(chosen))
    covariates = Covariates(program, name, space, live.points[units.row], sim[units.row])
    if evidence.response.yes_no:
        return Correction(
            program, name, live, sim, space, covariates, ((),), (), fit_outcomes(units)
        )
    model, known = _discrepancy.fit(units), covariates.of_units
    shapes = plausible_shapes(model.log_likelihood, known, covariates.free, covariates.sizes)
    best, constant = model.log_likelihood(
        np.array([relative_sd(s, known) for s in (shapes[0], ())])
    )
    clear = shapes[0] if best - constant > _BEYOND_DOUBT else ()
    model = replace(model, sd=relative_sd(clear, known))
    return Correction(program, name, live, sim, space, covariates, tuple(shapes), clear, model)
