"""Predictions for the live results that have no run at their own point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import distance

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib.emulation.calibration import folds_of, held_out_values, set_to
from vvlib.emulation.components import curve_emulator
from vvlib.emulation.emulator import emulator_of, trusted_emulator
from vvlib.emulation.space import Space
from vvlib.methods._groups import codes, moments
from vvlib.methods.uq import gaussian_process
from vvlib.reading.model import Program

BEYOND = "they lie beyond the runs: beyond the simulated range, or in a gap within it"
NO_RUN = "their conditions have no run; simulate the points of `vv design --as-flown`"
_LEAST_POINTS, _MOST_POINTS = 6, 1500
_MARGIN = 0.1
"""How far beyond the live results a run may lie, as a share of the range."""


@dataclass(frozen=True, kw_only=True, eq=False)
class StandIns:
    reached: Mask
    """Among the unmatched live results. The other arrays have a row for each that is reached."""
    predicted: Floats
    errors: Floats
    df: float
    why_left: str = BEYOND
    compared_at: Floats | None = None
    """Where the live side was interpolated to the runs: the run that each result was taken to."""


@memo
def stand_ins(program: Program, name: str) -> StandIns:
    evidence = program.scalars[name]
    if evidence.matched_on is None or not set(evidence.matched_on) <= set(program.spec.factors):
        raise NotComputable("results are matched on a column that is not a factor")
    if evidence.sim.censored.any():
        raise NotComputable("some runs are censored")
    try:
        emulator = (trusted_emulator if evidence.response.yes_no else emulator_of)(program, name)
    except NotComputable:
        if (
            name in program.continuous
            and not program.spec.calibrate
            and (dense := _at_the_runs(program, name))
        ):
            return dense
        raise
    live, points = evidence.unmatched, evidence.unmatched.points
    reached = emulator.reaches(points) & ~live.censored
    if not reached.any():
        raise NotComputable("they are censored" if live.censored.all() else BEYOND)
    if program.spec.calibrate:
        points = set_to(program, points, held_out_values(program)[folds_of(program, live)])
    at = points[reached]
    errors = emulator.fitted.errors(emulator.coded(emulator.completed(at, 0)))
    df = float(emulator.fitted.model.df)
    return StandIns(reached=reached, predicted=emulator.mean(at), errors=errors, df=df)


def tuned_curves(program: Program, name: str, positions: Floats) -> tuple[Mask, Floats, Floats]:
    """Which live curves the runs reach; and for those, the simulation as tuned without each.

    It is on the scale of the analysis, and the variance of its error follows.
    """
    emulator, live = curve_emulator(program, name), program.fields[name].all_live
    if not (reached := emulator.emulators[0].reaches(live.points)).any():
        raise NotComputable(BEYOND)
    points = set_to(program, live.points, held_out_values(program)[folds_of(program, live)])
    return reached, *emulator.at(points[reached], emulator.components(positions))


def _at_the_runs(program: Program, name: str) -> StandIns | None:
    """Slide each live result, along a surface through them all, to its condition's nearest run."""
    evidence = program.scalars[name]
    every, live, sim = evidence.all_live, evidence.unmatched, evidence.sim
    space = Space.recorded(program.spec, np.vstack([every.points, sim.points]))
    if every.censored.any() or 0 not in space.levels:
        return None
    x = space.coded(every.points)
    point = codes(*x.T)
    first = np.unique(sim.point, return_index=True)[1]
    if not max(_LEAST_POINTS, 2 * len(first)) <= point.max() + 1 <= _MOST_POINTS:
        return None
    ours, theirs = space.coded(live.points), space.coded(sim.points[first])
    near = ((theirs >= x.min(axis=0) - 2 * _MARGIN) & (theirs <= x.max(axis=0) + 2 * _MARGIN)).all(
        axis=1
    )
    categorical = np.array(space.levels) > 0
    alike = (ours[:, None, categorical] == theirs[:, categorical]).all(axis=2)
    allowed = near & alike & (live.condition[:, None] == sim.condition[first])
    reached = allowed.any(axis=1)
    if not reached.any() or (evidence.randomness != "none" and evidence.runs[sim.point].min() < 2):
        return None
    run = np.where(allowed, distance.cdist(ours, theirs), np.inf).argmin(axis=1)[reached]
    n, mean, squares = moments(evidence.scaled(every.values), point)
    surface = gaussian_process.fit(
        x[np.unique(point, return_index=True)[1]],
        mean,
        space.levels,
        noisy=True,
        runs=n,
        within=(float(squares.sum()), float((n - 1).sum()) * bool(squares.sum())),
    )
    of_runs = sim.point[first]
    own_error = np.diag(np.sqrt(evidence.variance[of_runs] / evidence.runs[of_runs]))
    return StandIns(
        reached=reached,
        predicted=(evidence.mean[of_runs] - surface.mean(theirs))[run]
        + surface.mean(ours[reached]),
        errors=np.hstack([surface.errors(theirs), own_error])[run],
        df=surface.df,
        why_left=NO_RUN,
        compared_at=sim.points[first][run],
    )
