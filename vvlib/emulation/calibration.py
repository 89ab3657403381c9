"""Estimate the factors of `calibrate` from the live results, through the emulators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import listing
from vvlib.emulation.emulator import Emulator, emulator_of
from vvlib.emulation.inputs import values_at
from vvlib.emulation.space import Space
from vvlib.methods._calibration import Posterior, misfit, posterior
from vvlib.methods._discrepancy import Units
from vvlib.methods._groups import codes
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program

FOLDS = 10
_MOST_POINTS = 150


def columns_of(program: Program) -> list[int]:
    return [list(program.spec.factors).index(name) for name in program.spec.calibrate]


def values_of(program: Program, chances: Floats) -> Floats:
    """From chances under the priors, along the last axis."""
    names = enumerate(program.spec.calibrate)
    return np.stack([values_at(program, name, chances[..., j]) for j, name in names], axis=-1)


def set_to(program: Program, points: Floats, values: Floats) -> Floats:
    points = points.copy()
    points[:, columns_of(program)] = values
    return points


@dataclass(frozen=True, eq=False)
class _Target:
    """One response's live results, with the emulator that is tuned to them."""

    program: Program
    emulator: Emulator
    space: Space
    live: Side
    y: Floats
    point: Ints
    points: Floats

    @cached_property
    def _means(self) -> Callable[[Floats], Floats]:
        return self.emulator.crossed(self.points, columns_of(self.program))

    def predicted(self, chances: Floats) -> Floats:
        """A row for each row of chances, and a column for each point."""
        return self._means(values_of(self.program, chances))

    def misfit(self, kept: np.ndarray, error: Floats) -> Callable[[Floats], Floats]:
        """Of rows of `predicted`, from some of the live results."""
        if not kept.any():
            return lambda predicted: np.zeros(len(predicted))
        x, levels = self.space.unit(self.live.points[kept]), self.space.levels
        # The point's number stands in for the prediction, so that each unit knows its column.
        units = Units.of(x, self.point[kept] * 1.0, self.y[kept], self.live.cluster[kept], levels)
        at = units.sim.astype(np.intp)
        log_likelihood = misfit(units, error[np.ix_(at, at)])
        return lambda predicted: log_likelihood(predicted[:, at])


@memo
def _targets(program: Program) -> dict[str, _Target]:
    spec, targets, varied = program.spec, {}, set[str]()
    for name, evidence in program.continuous.items():
        live = evidence.all_live.take(~evidence.all_live.censored)
        if not len(live):
            continue
        if evidence.sim.censored.any():
            raise NotComputable(f"some runs of {name} are censored, so it cannot be emulated")
        emulator = emulator_of(program, name)
        varied |= set(emulator.space.names)
        live = live.take(emulator.reaches(live.points))
        if len(live) and set(emulator.space.names) & set(spec.calibrate):
            point = codes(*np.nan_to_num(live.points).T)
            live = live.take(point % -(-(point.max() + 1) // _MOST_POINTS) == 0)
            point = codes(*np.nan_to_num(live.points).T)
            points = live.points[np.unique(point, return_index=True)[1]]
            space, y = Space.recorded(spec, live.points), evidence.scaled(live.values)
            targets[name] = _Target(program, emulator, space, live, y, point, points)
    if varied and (idle := [name for name in spec.calibrate if name not in varied]):
        raise NotComputable(f"the runs do not vary {listing(idle)}")
    if not targets:
        raise NotComputable("no live result of a continuous response lies among the runs")
    for j, name in zip(columns_of(program), spec.calibrate, strict=True):
        ends = values_at(program, name, np.array([0.05, 0.95]))
        runs = np.concatenate([t.emulator.simulated[:, j] for t in targets.values()])
        if max(runs.min() - ends[0], ends[1] - runs.max()) > 0.15 * np.ptp(ends):
            raise NotComputable(
                f"the runs cover only part of the prior of {name}; narrow it, or run the rest"
            )
    return targets


@memo
def _emulator_errors(program: Program) -> dict[str, Floats]:
    """Each emulator's covariance at the live points, averaged over the prior, over the noise."""
    chances = program.rng("calibration", "prior").random((200, len(program.spec.calibrate)))
    errors = {}
    for name, target in _targets(program).items():
        emulator, y, point = target.emulator, target.y, target.point
        covariance = np.zeros((len(target.points),) * 2)
        for values in values_of(program, chances[:8]):
            points = emulator.completed(set_to(program, target.points, values), 0)
            loadings = emulator.fitted.errors(emulator.coded(points))
            covariance += loadings @ loadings.T / 8
        replicates = len(y) - len(target.points)
        within = ((y - pd.Series(y).groupby(point).transform("mean")) ** 2).sum()
        best = ((target.predicted(chances)[:, point] - y) ** 2).mean(axis=1).min()
        noise = within / replicates if replicates >= 5 and within else best
        errors[name] = covariance / max(noise, 1e-8 * covariance.trace(), 1e-300)
    return errors


def _misfits(program: Program, without_fold: int = -1) -> list[Callable[[Floats], Floats]]:
    errors = _emulator_errors(program)
    return [
        target.misfit(folds_of(program, target.live) != without_fold, errors[name])
        for name, target in _targets(program).items()
    ]


def _predictions(program: Program, chances: Floats) -> list[Floats]:
    return [target.predicted(chances) for target in _targets(program).values()]


def _summed(misfits: list[Callable[[Floats], Floats]], predictions: list[Floats]) -> Floats:
    return np.sum([of(each) for of, each in zip(misfits, predictions, strict=True)], axis=0)


@memo
def posterior_of(program: Program) -> Posterior:
    if not program.spec.calibrate:
        raise NotComputable("the program has no `calibrate`")
    misfits, rng = _misfits(program), program.rng("calibration")
    return posterior(
        lambda chances: _summed(misfits, _predictions(program, chances)),
        len(program.spec.calibrate),
        rng,
    )


def _tuned(program: Program, known: Posterior, misfits: list[Callable[[Floats], Floats]]) -> Floats:
    chances = known.tuned(lambda chances: _summed(misfits, _predictions(program, chances)))
    return values_of(program, chances[None])[0]


@memo
def tuned_values(program: Program) -> Floats:
    return _tuned(program, posterior_of(program), _misfits(program))


def _trial_names(program: Program, live: Side) -> list[tuple[object, ...]]:
    """What tells an independent trial from another, in whichever response it appears."""
    table = live.table
    if table is None:
        return []
    columns = [
        table.text(table.require(name, "data.cluster")) for name in program.spec.data.cluster
    ]
    rows = [table.rows] if table.file_of is None else [table.file_of, table.rows]
    return list(zip(*(column[live.row].tolist() for column in columns or rows), strict=True))


@memo
def _fold_of_trial(program: Program) -> dict[tuple[object, ...], int]:
    """Dealt in the order of their points, so that the order of the file changes nothing."""
    names: list[tuple[object, ...]] = []
    for evidence in program.scalars.values():
        live = evidence.all_live
        order = np.lexsort([live.values, *np.nan_to_num(live.points).T[::-1]])
        names += _trial_names(program, live.take(order))
    return {name: i % FOLDS for i, name in enumerate(dict.fromkeys(names))}


def folds_of(program: Program, live: Side) -> Ints:
    fold = _fold_of_trial(program)
    return np.array([fold[name] for name in _trial_names(program, live)], dtype=np.intp)


@memo
def held_out_values(program: Program) -> Floats:
    """For each fold, the values tuned without it."""
    known, folds = posterior_of(program), len(set(_fold_of_trial(program).values()))
    if folds < 2:
        raise NotComputable("a tuned model can be judged only on trials that it was not tuned to")
    predictions, rows = _predictions(program, known.chances), []
    for fold in range(folds):
        misfits = _misfits(program, fold)
        rows.append(_tuned(program, known.under(_summed(misfits, predictions)), misfits))
    return np.array(rows)
