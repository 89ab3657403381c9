"""Estimate the factors of `calibrate` from the live results, through the emulators."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import listing
from vvlib.emulation.components import MOST_POSITIONS, curve_emulator
from vvlib.emulation.emulator import Emulator, emulator_of
from vvlib.emulation.inputs import values_at
from vvlib.emulation.space import Space
from vvlib.methods._calibration import Posterior, misfit, posterior
from vvlib.methods._discrepancy import Units
from vvlib.methods._groups import codes, moments
from vvlib.methods._scatter import in_proportion, relative_sd
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program
from vvlib.reading.resampling import common_positions, on_positions

FOLDS = 10
_MOST_POINTS = 150
_FAINT = 1e-4
"""A direction that the factors move less than this, in variance over the first, is not tuned to."""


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
    """One response's live results, with the emulators that are tuned to them.

    A number is one quantity, with one emulator. A curve is a few quantities, each a sum of the
    scores on its components, and each with a discrepancy and a noise of its own.
    """

    program: Program
    emulators: Sequence[Emulator]
    live: Side
    y: Floats
    """A row for each live result, and a column for each quantity."""
    loadings: Floats
    """A row for each emulator, and a column for each quantity."""
    truncation: Floats
    """The variance of each quantity that no emulator has a part in."""
    specimens: bool = False
    """Whether the scatter may follow the sensitivity, as when each specimen has its own values."""

    @cached_property
    def point(self) -> Ints:
        return codes(*np.nan_to_num(self.live.points).T)

    @cached_property
    def points(self) -> Floats:
        return self.live.points[np.unique(self.point, return_index=True)[1]]

    @cached_property
    def _means(self) -> list[Callable[[Floats], Floats]]:
        return [one.crossed(self.points, columns_of(self.program)) for one in self.emulators]

    def predicted(self, chances: Floats) -> Floats:
        """By row of chances, by point and by quantity."""
        values = values_of(self.program, chances)
        return np.dstack([means(values) for means in self._means]) @ self.loadings

    @cached_property
    def under_prior(self) -> Floats:
        return self.predicted(_prior_chances(self.program))

    def _shapes(self, quantity: int) -> Floats:
        """The scatter's relative sizes, by shape and by point."""
        moved = self.under_prior[..., [quantity]].std(axis=0)
        shapes = [(), in_proportion(moved[self.point], 0)] if self.specimens else [()]
        return np.array([relative_sd(shape, moved) for shape in shapes])

    @cached_property
    def _errors(self) -> list[Floats]:
        """The emulators' covariance at the live points, averaged over the prior, over the noise."""
        chances, size = _prior_chances(self.program), len(self.points)
        covariances = np.zeros((len(self.emulators), size, size))
        for values in values_of(self.program, chances[:8]):
            for emulator, covariance in zip(self.emulators, covariances, strict=True):
                points = emulator.completed(set_to(self.program, self.points, values), 0)
                loadings = emulator.fitted.errors(emulator.coded(points))
                covariance += loadings @ loadings.T / 8
        replicates, errors = len(self.y) - size, []
        best = ((self.under_prior[:, self.point] - self.y) ** 2).mean(axis=1).min(axis=0)
        for j, y in enumerate(self.y.T):
            covariance = covariances.T @ self.loadings[:, j] ** 2 + self.truncation[j] * np.eye(
                size
            )
            within = moments(y, self.point)[2].sum()
            noise = within / replicates if replicates >= 5 and within else best[j]
            errors.append(covariance / max(noise, 1e-8 * covariance.trace(), 1e-300))
        return errors

    def misfit(self, kept: Mask) -> Callable[[Floats], Floats]:
        """Of rows of `predicted`, from some of the live results."""
        if not kept.any():
            return lambda predicted: np.zeros(len(predicted))
        space, each = Space.recorded(self.program.spec, self.live.points), []
        x, cluster = space.unit(self.live.points[kept]), self.live.cluster[kept]
        for j, (y, error) in enumerate(zip(self.y[kept].T, self._errors, strict=True)):
            # The point's number stands in for the prediction, so that each unit knows its column.
            units = Units.of(x, self.point[kept].astype(float), y, cluster, space.levels)
            at = units.sim.astype(np.intp)
            each.append(misfit(units, error[np.ix_(at, at)], self._shapes(j)[:, at]))
        return lambda predicted: _summed(each, list(predicted[:, at].transpose(2, 0, 1)))


def _prior_chances(program: Program) -> Floats:
    return program.rng("calibration", "prior").random((200, len(program.spec.calibrate)))


def _usable(emulator: Emulator, live: Side) -> Ints:
    """The live results that lie among the runs, at no more than so many points."""
    rows = np.flatnonzero(emulator.reaches(live.points))
    if not len(rows):
        return rows
    point = codes(*np.nan_to_num(live.points[rows]).T)
    return rows[point % -(-(point.max() + 1) // _MOST_POINTS) == 0]


def _of_numbers(program: Program, name: str) -> _Target | None:
    evidence = program.scalars[name]
    live = evidence.all_live.take(~evidence.all_live.censored)
    if not len(live):
        return None
    if evidence.sim.censored.any():
        raise NotComputable(f"some runs of {name} are censored, so it cannot be emulated")
    emulator = emulator_of(program, name)
    live = live.take(_usable(emulator, live))
    y = evidence.scaled(live.values)[:, None]
    return _Target(program, [emulator], live, y, np.ones((1, 1)), np.zeros(1))


def _complete(known: Mask) -> tuple[Ints, Mask]:
    """The rows, and the columns that all of them have, that together hold the most."""
    order = np.argsort(-known.sum(axis=1), kind="stable")
    shared = np.logical_and.accumulate(known[order])
    held = shared.sum(axis=1) * np.arange(1, len(order) + 1)
    columns = shared[held.argmax()]
    return np.flatnonzero(known[:, columns].all(axis=1)), columns


def _of_curves(program: Program, name: str) -> _Target | None:
    """Curves are projected on the directions in which the calibrated factors move them most.

    A direction is not tuned to twice, as it would be if each position were a result of its own.
    """
    evidence = program.fields[name]
    if not evidence.live:
        return None
    emulator, live = curve_emulator(program, name), evidence.all_live
    positions = common_positions(evidence.live, evidence.response, MOST_POSITIONS)[0]
    components, rows = emulator.components(positions), _usable(emulator.emulators[0], live)
    curves = on_positions(evidence.live, positions, evidence.response)[rows] - components.offset
    if not np.isfinite(curves).any():
        return None
    whole, shared = _complete(np.isfinite(curves))
    y, loadings = curves[whole][:, shared], components.loadings[:, shared]
    none = np.zeros(len(loadings))
    scores = _Target(
        program, emulator.emulators, live.take(rows[whole]), y, np.eye(len(none)), none
    )
    moved = scores.under_prior
    root = np.linalg.qr((moved - moved.mean(axis=0)).reshape(-1, len(none)), mode="r")
    _, sizes, axes = np.linalg.svd(root @ loadings, full_matrices=False)
    axes = axes[sizes**2 >= _FAINT * sizes[0] ** 2][: max(2, len(program.spec.calibrate))].T
    truncation = ((components.residuals[:, shared] @ axes) ** 2).sum(axis=0)
    return replace(
        scores, y=y @ axes, loadings=loadings @ axes, truncation=truncation, specimens=True
    )


@memo
def _targets(program: Program) -> list[_Target]:
    spec = program.spec
    numbers = (_of_numbers(program, name) for name in program.continuous)
    curves = (_of_curves(program, name) for name in program.fields)
    every = [target for target in (*numbers, *curves) if target]
    varied = [set(target.emulators[0].space.names) for target in every]
    if every and (idle := [name for name in spec.calibrate if name not in set.union(*varied)]):
        raise NotComputable(f"the runs do not vary {listing(idle)}")
    targets = [
        target
        for target, names in zip(every, varied, strict=True)
        if len(target.live) and names & set(spec.calibrate)
    ]
    if not targets:
        raise NotComputable("no live result that can be tuned to lies among the runs")
    for j, name in zip(columns_of(program), spec.calibrate, strict=True):
        ends = values_at(program, name, np.array([0.05, 0.95]))
        runs = np.concatenate([t.emulators[0].simulated[:, j] for t in targets])
        if max(runs.min() - ends[0], ends[1] - runs.max()) > 0.15 * np.ptp(ends):
            raise NotComputable(
                f"the runs cover only part of the prior of {name}; narrow it, or run the rest"
            )
    return targets


def _misfits(program: Program, without_fold: int = -1) -> list[Callable[[Floats], Floats]]:
    return [t.misfit(folds_of(program, t.live) != without_fold) for t in _targets(program)]


def _predictions(program: Program, chances: Floats) -> list[Floats]:
    return [target.predicted(chances) for target in _targets(program)]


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


def _live_sides(program: Program) -> list[Side]:
    numbers = [evidence.all_live for evidence in program.scalars.values()]
    return numbers + [evidence.all_live for evidence in program.fields.values()]


@memo
def _naming_runs(program: Program) -> list[str]:
    """The columns that tell runs apart, where every response's table has them."""
    tables = [side.table for side in _live_sides(program) if side.table]
    stated, files = (*program.spec.data.run, "*"), [t.source.file_column for t in tables[:1]]
    held = [name for name in (*stated, *files) if all(table.find(name) for table in tables)]
    return [name for name in held if name in stated] or held


def _trial_names(program: Program, live: Side) -> list[tuple[object, ...]]:
    """What tells an independent trial from another, in whichever response it appears."""
    table, cluster = live.table, program.spec.data.cluster
    if table is None:
        return []
    parts: list[np.ndarray]
    if cluster or program.fields:
        names = cluster or _naming_runs(program)
        parts = [table.text(table.require(name, "data.cluster"))[live.row] for name in names]
        # A trial's curve has many rows, and its name may be used again at another point.
        parts += [] if cluster else list(np.nan_to_num(live.points).T)
    else:
        parts = [part[live.row] for part in (table.file_of, table.rows) if part is not None]
    return list(zip(*(part.tolist() for part in parts), strict=True))


@memo
def _fold_of_trial(program: Program) -> dict[tuple[object, ...], int]:
    """Dealt in the order of their points, so that the order of the file changes nothing."""
    names: list[tuple[object, ...]] = []
    for live in _live_sides(program):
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


def tuned_points(program: Program, points: Floats) -> Floats:
    return set_to(program, points, tuned_values(program)) if program.spec.calibrate else points
