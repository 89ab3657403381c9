"""A series or a field at one position, or at its peak, as a program of one number to predict."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, know
from vvlib.emulation.calibration import FOLDS, held_out_values, posterior_of, tuned_values
from vvlib.emulation.components import MOST_POSITIONS, curve_emulator
from vvlib.emulation.emulator import emulator_of
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.fields import point_words
from vvlib.reading.model import Program
from vvlib.reading.resampling import common_positions, on_positions
from vvlib.spec.keys.responses import Requirement

_LEAST_CURVES = 3


def _checked(evidence: Curves) -> Curves:
    if evidence.response.period:
        raise NotComputable("curves of a direction are not predicted")
    if not evidence.sim:
        raise NotComputable("there are no sim runs yet")
    if len(evidence.live) < _LEAST_CURVES:
        raise NotComputable(f"it needs three {evidence.noun}s")
    return evidence


def _covered(live: Floats, runs: Floats) -> np.ndarray:
    """Runs that last longer may differ from those that stop, so every one must reach a position."""
    return np.asarray(np.isfinite(runs).all(0) & (np.isfinite(live).sum(0) >= _LEAST_CURVES))


def predicted_positions(program: Program, name: str, most: int) -> Floats:
    """Live positions, evenly chosen from those at which the curves can be predicted."""
    evidence = _checked(program.fields[name])
    positions = common_positions(evidence.live, evidence.response, MOST_POSITIONS)[0]
    sides = (
        on_positions(side, positions, evidence.response) for side in (evidence.live, evidence.sim)
    )
    if not len(positions := positions[_covered(*sides)]):
        raise NotComputable(
            f"no {evidence.place} is covered by three {evidence.noun}s and by every run"
        )
    return positions[np.unique(np.linspace(0, len(positions) - 1, most).round().astype(int))]


def _with_values(side: Side, scaled: Floats, log: bool) -> Side:
    return replace(side, values=np.exp(scaled) if log else scaled).take(np.isfinite(scaled))


def as_number(
    program: Program, name: str, lives: Floats, runs: Floats, requirement: Requirement | None
) -> Program:
    """With one scaled value for each curve, and the whole program's calibration."""
    evidence = _checked(program.fields[name])
    keys = {"kind": "continuous", "requirement": requirement}
    response = evidence.response.model_copy(update=keys)
    live = _with_values(evidence.all_live, lives, response.log)
    sim = _with_values(evidence.all_runs, runs, response.log)
    matched = np.isin(live.point, sim.point)
    values = Evidence(
        name=name,
        response=response,
        live=live.take(matched),
        unmatched=live.take(~matched),
        sim=sim,
        failed=sim.take(np.arange(0)),
        taken=np.bincount(live.condition, minlength=len(program.conditions)),
        account=evidence.account,
        matched_on=tuple(program.spec.operational),
        randomness=evidence.randomness,
    )
    number = replace(program.with_keys(name, response), evidence={name: values})
    if program.spec.calibrate:
        know(posterior_of(program), posterior_of, number)
        know(tuned_values(program), tuned_values, number)
        # Only a verdict needs a tuning that has not seen the trial.
        know(np.tile(tuned_values(program), (FOLDS, 1)), held_out_values, number)
    return number


def instants(program: Program, name: str, positions: Floats) -> Iterator[Program]:
    """Each has the emulator of the whole curve."""
    evidence = _checked(program.fields[name])
    lives, runs = (
        on_positions(s, positions, evidence.response) for s in (evidence.live, evidence.sim)
    )
    start, end = evidence.response.window or (-np.inf, np.inf)
    if (beyond := ~_covered(lives, runs) | (positions < start) | (positions > end)).any():
        at = point_words(evidence.axes, evidence.coordinates_of(positions[beyond])[0].tolist())
        inside = "lie within any `window`, and " if evidence.sites is None else ""
        raise NotComputable(
            f"{at} must {inside}be covered by three {evidence.noun}s and by every run"
        )
    emulator = attempt(curve_emulator, program, name)
    components = None if isinstance(emulator, Skipped) else emulator.components(positions)
    for j in range(len(positions)):
        instant = as_number(program, name, lives[:, j], runs[:, j], None)
        if components and not isinstance(emulator, Skipped):
            know(emulator.at_position(components, j), emulator_of, instant, name)
        yield instant
