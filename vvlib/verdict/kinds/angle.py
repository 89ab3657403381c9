"""A response that is a direction. Its mean direction is judged, and differences wrap."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import number
from vvlib.methods._circle import wrapped
from vvlib.methods._groups import means
from vvlib.reading.model import Program
from vvlib.reading.tables.conversion import full_turn
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import (
    Estimate,
    Interval,
    Level,
    choose,
)
from vvlib.verdict.kinds.assumptions import scalar_warnings
from vvlib.verdict.kinds.continuous import Continuous
from vvlib.verdict.kinds.continuous.criteria import cases, spread
from vvlib.verdict.kinds.continuous.means import estimated_means
from vvlib.verdict.kinds.continuous.population import mean_population
from vvlib.verdict.kinds.derived import derived, with_evidence
from vvlib.verdict.kinds.kind import Departures, Errors, View
from vvlib.verdict.kinds.scalar import ScalarKind, scalar_errors
from vvlib.verdict.matched.sensor import resolution_of
from vvlib.verdict.population import Population
from vvlib.verdict.results import ResponseVerdicts
from vvlib.verdict.rows import Estimated

DIFFUSE = "the directions are so diffuse that they show no mean direction"
_GATHERED = 0.7
"""A mean resultant length that needs no test. The circular standard deviation is then 48°."""
_RAYLEIGH = -np.log(0.005)
"""The n·R² that uniform directions exceed one time in 200."""
_TURNS = 100
"""Unwrapped values lie this many turns from zero, which the rule for numbers takes as a floor."""


def _period(response: Response) -> float:
    return response.period or 360.0


def _resultant(
    angles: Floats, group: Ints, size: int, period: float
) -> tuple[Floats, Floats, Mask]:
    """Each group's mean direction and mean resultant length, and whether it is too diffuse."""
    radians = angles * (2 * np.pi / period)
    n, east = means(np.sin(radians), group, size)
    north = means(np.cos(radians), group, size)[1]
    length = np.hypot(east, north)
    diffuse = (length < _GATHERED) & (n * length**2 < _RAYLEIGH)
    return np.arctan2(east, north) * (period / (2 * np.pi)), length, diffuse


@dataclass(frozen=True, kw_only=True, eq=False)
class Unwrapped:
    """Programs of plain numbers, in which each point's runs are turned to one direction."""

    angles: Program
    """Each value is as far from its mean direction as the angle was."""
    scores: Program
    """Their mean is the mean direction, and their scatter gives its standard error."""
    sim_direction: Floats
    diffuse: Mask


@memo
def _unwrapped(program: Program, name: str) -> Unwrapped:
    evidence, size = program.scalars[name], len(program.conditions)
    live, sim, period = evidence.live, evidence.sim, _period(evidence.response)
    direction, gathered, vague = _resultant(sim.values, sim.point, len(evidence.runs), period)
    errors = direction[live.point] - live.values
    error, length, diffuse = _resultant(errors, live.condition, size, period)
    diffuse[live.condition[vague[live.point]]] = True
    error = wrapped(error, period)[live.condition]
    about_error, about_runs = errors - error, sim.values - direction[sim.point]

    def score(angles: Floats, length: Floats) -> Floats:
        radian = period / (2 * np.pi)
        return np.asarray(radian * np.sin(angles / radian) / np.maximum(length, 0.01))

    def as_numbers(live_scatter: Floats, sim_scatter: Floats) -> Program:
        keys = {"kind": "continuous", "resolution": resolution_of(evidence) or None}
        unmatched = np.full(len(evidence.unmatched), np.nan)
        # Rounding keeps equal angles equal.
        sides = np.r_[-error - live_scatter, unmatched], sim_scatter
        values = (period * (_TURNS + np.round(side / period, 12)) for side in sides)
        numbers = derived(program, name, keys, *values).scalars[name]
        blocked = dict.fromkeys(evidence.unaccounted(evidence.unmatched), (str(Cause.UNMATCHED),))
        blocked |= dict.fromkeys(np.flatnonzero(diffuse).tolist(), (DIFFUSE,))
        account = replace(numbers.account, blocked={**blocked, **numbers.account.blocked})
        return with_evidence(program, replace(numbers, account=account, taken=evidence.taken))

    return Unwrapped(
        angles=as_numbers(wrapped(about_error, period), wrapped(about_runs, period)),
        scores=as_numbers(
            score(about_error, length[live.condition]), score(about_runs, gathered[sim.point])
        ),
        sim_direction=direction,
        diffuse=diffuse,
    )


def _on_the_circle(estimate: Estimate, period: float) -> Estimate:
    """An interval that goes round to the tolerance again says nothing."""

    def interval(level: Level) -> Interval:
        low, high = estimate.interval(level)
        round_again = (high - period >= estimate.margin.low) | (
            low + period <= estimate.margin.high
        )
        return choose(round_again, (-np.inf, np.inf), (low, high))

    return replace(estimate, interval=interval)


def turn_faults(response: Response) -> Iterator[str]:
    """Of the tolerances and errors of any response that is a direction."""
    stated = [*response.tolerance.limits.values()] if response.tolerance else []
    stated += [response.individual.within] if response.individual else []
    amounts = filter(None, (response.scatter, response.measurement_sd, response.measurement_bias))
    if not response.tolerance or any(x.percent for x in stated) or any(x.percent for x in amounts):
        yield "an angle has no natural zero, so state its tolerance and errors in its unit."
    half = _period(response) / 2
    if any(max(-limits.low, limits.high) >= half for limits in stated):
        yield f"the tolerance must be under half a turn, {number(half)}. Check `period`."


class Angle(ScalarKind):
    id = "angle"
    noun = "a direction"
    phrase = "an angle"
    keys = frozenset(
        {"period", "individual", "scatter", "measurement_sd", "measurement_bias", "resolution"}
    )
    has_mean = False

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        response = spec.responses[name]
        if response.period is None and response.unit and full_turn(response.unit) != 360:
            yield f"state `period`, a full turn in {response.unit}: in radians it is 6.283185307."
        yield from turn_faults(response)

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        turn = number(_period(response), response.unit, digits=6)
        return [
            f"The simulated mean direction is within {response.tolerance_words} of the live one, "
            f"the shorter way round a turn of {turn}.",
            *Continuous().criteria(spec, name)[1:],
        ]

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        numbers, period = _unwrapped(program, name), _period(program.spec.responses[name])
        straight = estimated_means(numbers.scores, name)
        cells = [
            replace(cell, cause=DIFFUSE) if numbers.diffuse[cell.index] else cell
            for cell in straight.cells
        ]
        gathered = (estimate.only(~numbers.diffuse) for estimate in straight.estimates)
        return [Estimated(cells, [_on_the_circle(estimate, period) for estimate in gathered])]

    def further(self, program: Program, name: str) -> dict[str, Any]:
        angles = _unwrapped(program, name).angles
        whole, held = spread(angles, name)
        return {"individual": cases(angles, name), "spread": whole, "limitations": tuple(held)}

    def errors(self, program: Program, name: str) -> list[Errors]:
        numbers, period = _unwrapped(program, name), _period(program.spec.responses[name])
        errors = scalar_errors(numbers.angles, name)
        if errors.predicted is None:
            return [errors]
        direction = numbers.sim_direction[errors.point]
        signed = (program.scalars[name].sim.values < 0).any()
        return [replace(errors, predicted=direction if signed else direction % period)]

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        return f"the mean direction of {program.spec.label(name)}"

    def pairs(self, program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
        """`sim` is the mean direction of the runs, written as their own angles are."""
        evidence, frame = program.scalars[name], super().pairs(program, name, verdicts)
        period, live = _period(evidence.response), evidence.all_live
        sim = np.full(len(live), np.nan)
        sim[: len(evidence.live)] = _unwrapped(program, name).sim_direction[evidence.live.point]
        sim = np.round(sim[np.argsort(live.row, kind="stable")], 10)
        sim = sim if (evidence.sim.values < 0).any() else sim % period
        return frame.assign(sim=sim, difference=wrapped(sim - frame["live"].to_numpy(), period))

    def views(self, program: Program, name: str) -> list[View]:
        """The circle is cut in the middle of its emptiest quarter, and laid straight."""
        evidence = program.scalars[name]
        period, sides = _period(evidence.response), (evidence.all_live.values, evidence.sim.values)
        counts = np.array([np.histogram(side % period, 36, (0, period))[0] for side in sides])
        shares = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).max(axis=0)
        crowd = sum(np.roll(shares, k) for k in range(-4, 5))
        cut = int(np.argmin(crowd))
        if np.min(crowd) > 0.05:
            raise NotComputable("the directions go all round the circle, so no axis shows them")
        start = (cut + 0.5) * period / 36
        straight = [start + (side - start) % period for side in sides]
        turn = period * bool(sum(map(len, sides)) and np.median(np.hstack(straight)) > 0.9 * period)
        numbers = derived(program, name, {"kind": "continuous"}, *(x - turn for x in straight))
        return [View("", f"{program.spec.label(name)}, unwrapped,", numbers)]

    def warnings(self, program: Program, name: str) -> Iterator[str]:
        evidence = program.scalars[name]
        values, period = (
            np.r_[evidence.all_live.values, evidence.sim.values],
            _period(evidence.response),
        )
        unstated = evidence.response.period is None and evidence.response.unit is None
        label = program.spec.label(name)
        size = np.abs(values).max(initial=0)
        radians = 0 < size <= 2 * np.pi and np.ptp(values) > 3
        if unstated and (radians or size > 2 * period):
            sign = "could be radians" if radians else "go beyond two turns"
            yield doubt(
                Suspicion.ANGLE_PERIOD,
                f"the values of {label} {sign}, but were read as degrees",
                f"State a full turn of {label} as its `period`.",
            )
        yield from scalar_warnings(_unwrapped(program, name).angles, name, ())

    def population(self, program: Program, name: str) -> Population:
        numbers = _unwrapped(program, name)
        if numbers.diffuse.any():
            raise NotComputable(DIFFUSE)
        return mean_population(numbers.scores, name)

    def departures(self, program: Program, name: str) -> Departures:
        return Continuous().departures(_unwrapped(program, name).angles, name)
