"""A response's emulator, and what it says where the simulation was not run."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import sentence
from vvlib.emulation.inputs import correlated, mixed, values_at
from vvlib.emulation.space import Space
from vvlib.methods._groups import moments
from vvlib.methods._scatter import level_columns, of_squares, plausible_shapes, relative_sd
from vvlib.methods.uq._reach import among_runs
from vvlib.methods.uq.emulators import Fitted, choose
from vvlib.reading.matching import factor_codes
from vvlib.reading.model import Program
from vvlib.reading.points import read_points
from vvlib.reading.selection import combine
from vvlib.reading.tables import from_frame
from vvlib.spec.keys.responses import Response

_DRAWS = 16
_NEAR, _CROWDED = 0.08, 0.4
"""As shares of the range of the outputs, and of the runs."""


@dataclass(frozen=True, eq=False, repr=False)
class Emulator:
    """A fast stand-in for the simulation. Trust it only if it `holds`."""

    program: Program
    response: Response
    space: Space
    fitted: Fitted
    simulated: Floats
    """The distinct sim points, with every factor."""
    seen: tuple[np.ndarray | None, ...]
    """For each categorical factor of `space`, the levels that were simulated."""

    def __repr__(self) -> str:
        return f"<Emulator: {self.fitted.kind}; {'holds' if self.holds else 'fails'}>"

    @property
    def holds(self) -> bool:
        return self.fitted.holds

    def coded(self, points: Floats) -> Floats:
        """Numeric factors span the runs' own range, so neither unit nor stated range matters."""
        x, known = (
            points[:, self.space.columns].astype(float),
            self.simulated[:, self.space.columns],
        )
        for j, (name, seen) in enumerate(zip(self.space.names, self.seen, strict=True)):
            if seen is None:
                x[:, j] = np.round(2 * (x[:, j] - known[:, j].min()) / np.ptp(known[:, j]) - 1, 12)
            elif np.isin(x[:, j], seen).all():
                x[:, j] = np.searchsorted(seen, x[:, j])
            else:
                raise NotComputable(f"a level of {name} was never simulated")
        return x

    def completed(self, points: Floats, draw: int) -> Floats:
        """Factors that the points do not set take one of a set of values typical of the rest."""
        points, columns = points.copy(), self.space.columns
        if not np.isnan(points[:, columns]).any():
            return points
        order = [*columns, *(j for j in range(points.shape[1]) if j not in columns)]
        names = [list(self.program.spec.factors)[j] for j in order]
        steps = (draw * (2 * np.arange(len(order)) + 1) + _DRAWS // 2) % _DRAWS
        chances = np.tile((steps + 0.5) / _DRAWS, (len(points), 1))
        chances = correlated(self.program, names, chances, points[:, order])
        for k, j in enumerate(columns):
            if (blank := np.isnan(points[:, j])).any():
                values, known = values_at(self.program, names[k], chances[blank, k]), self.simulated
                points[blank, j] = np.clip(values, known[:, j].min(), known[:, j].max())
        return points

    def in_use(self, chances: Floats, whole_range: Sequence[str] = ()) -> Floats:
        """Points as they occur in use, from a uniform chance for each factor of `space`.

        The factors of `whole_range` span their range, whatever interval is stated for them.
        """
        program, space = self.program, self.space
        points = np.full((len(chances), len(program.spec.factors)), np.nan)
        joint = correlated(program, space.names, chances).T
        for u, factor, j, seen in zip(joint, space.names, space.columns, self.seen, strict=True):
            if factor in whole_range:
                low, high = program.spec.factors[factor].span
                points[:, j] = low + u * (high - low)
            elif seen is None:
                points[:, j] = values_at(program, factor, u)
            else:
                points[:, j] = seen[(u * len(seen)).astype(int)]
        points[:, space.columns] = mixed(
            program.spec, space.names, points[:, space.columns], chances
        )
        return points

    def mean(self, points: Floats) -> Floats:
        """On the scale of the analysis, averaged over any factor that is not set."""
        draws = _DRAWS if np.isnan(points[:, self.space.columns]).any() else 1
        return np.mean(
            [self.fitted.mean(self.coded(self.completed(points, k))) for k in range(draws)], axis=0
        )

    def crossed(self, points: Floats, columns: Sequence[int]) -> Callable[[Floats], Floats]:
        """`mean` at the points, for each row of values of the numeric factors in `columns`."""
        points = points.copy()
        points[:, columns] = self.simulated[0, columns]
        draws = _DRAWS if np.isnan(points[:, self.space.columns]).any() else 1
        x = np.vstack([self.coded(self.completed(points, k)) for k in range(draws)])
        varied = [j for j, column in enumerate(self.space.columns) if column in columns]
        at = self.fitted.crossed(x, varied)

        def means(values: Floats) -> Floats:
            settings = np.tile(self.simulated[0], (len(values), 1))
            settings[:, columns] = values
            return at(self.coded(settings)).reshape(len(values), draws, len(points)).mean(axis=1)

        return means

    def at(self, points: Floats, *, single: bool = False) -> tuple[Floats, Floats, Floats]:
        x = self.coded(self.completed(points, 0))
        interval = np.array(self.fitted.interval(x, self.program.spec.confidence, single=single))
        if np.isnan(points[:, self.space.columns]).any():
            interval += self.mean(points) - interval[0]
        interval = np.clip(
            interval, *((0, 1) if self.response.yes_no else (self.fitted.floor, None))
        )
        mean, low, high = np.exp(interval) if self.response.log else interval
        return mean, low, high

    def reaches(self, points: Floats) -> np.ndarray:
        """Whether each point lies in the region that the runs fill, at its own levels."""
        inside, crowd = self._fills(points), _near_a_limit(self.program)
        if crowd:
            # Beside a crowd of runs the others look sparse, but they reach as far as they did.
            others = self.simulated[[point.tobytes() not in crowd for point in self.simulated]]
            if len(others):
                inside |= replace(self, simulated=others)._fills(points)
        return inside

    def _fills(self, points: Floats) -> np.ndarray:
        factors = list(self.program.spec.factors.values())
        set_ = np.isfinite(self.simulated).all(axis=0) & np.isfinite(points).all(axis=0)
        numeric = np.array([f.numeric for f in factors])
        both = np.vstack([points, self.simulated])
        slices = combine(
            [both[:, j].astype(np.intp) for j in np.flatnonzero(set_ & ~numeric)], len(both)
        )
        ours, theirs = np.split(slices, [len(points)])
        at, known = points[:, set_ & numeric], self.simulated[:, set_ & numeric]
        slack = 1e-9 * np.ptp(known, axis=0)
        # A Latin hypercube stops about one step short of each end of a range.
        steps = np.array([len(np.unique(values)) for values in known.T])
        end = slack + np.ptp(known, axis=0) * np.where(steps >= 20, np.minimum(2 / steps, 0.05), 0)
        inside = ((at >= known.min(axis=0) - end) & (at <= known.max(axis=0) + end)).all(axis=1)
        inside &= among_runs(at, known)
        for s in np.unique(ours):
            here = known[theirs == s]
            if not len(here):
                inside[ours == s] = False
                continue
            # A space-filling design leaves a gap at each end of a slice, as it does between runs.
            gap = np.ptp(here, axis=0) * min(3 / len(here), 0.15) + slack
            inside &= (ours != s) | (
                (at >= here.min(axis=0) - gap) & (at <= here.max(axis=0) + gap)
            ).all(axis=1)
            # Fewer runs than this have no shape of their own.
            if 4 * (known.shape[1] + 1) <= len(here) < len(known):
                inside[ours == s] &= among_runs(at[ours == s], here)
        return np.asarray(inside)

    def predict(self, frame: pd.DataFrame, *, single: bool = False) -> pd.DataFrame:
        """What the simulation would give: `mean`, `low` and `high`, in the response's unit.

        Args:
            frame: A row of factor values for each point. A calibration factor that it leaves
                out is averaged over.
            single: Give the interval of one more run, and not that of the mean.

        >>> study.emulate().predict(study.live.head(2)).columns.tolist()
        ['mean', 'low', 'high']
        """
        if not self.holds:
            warnings.warn(f"This emulator fails: {self.fitted.reason}.", stacklevel=2)
        spec = self.program.spec
        needed = [name for name in self.space.names if name in spec.operational]
        points = read_points(spec, from_frame(frame, "the frame"), needed)
        interval = self.at(points, single=single) if len(points) else ([], [], [])
        return pd.DataFrame(
            dict(zip(("mean", "low", "high"), interval, strict=True)), index=frame.index
        )

    def to_dict(self) -> dict[str, Any]:
        keys = ("kind", "holds", "validation", "error", "coverage", "candidates")
        stored = {key: getattr(self.fitted, key) for key in keys}
        sizes = {"points": len(self.simulated), "factors": list(self.space.names)}
        return {**stored, **sizes, "reason": sentence(self.fitted.reason)}


def _scatter_of_runs(
    first: Fitted, x: Floats, levels: list[int], runs: Floats, mean: Floats, squares: Floats
) -> Callable[[Floats], Floats] | None:
    """How it changes, if it does: from replicates, and lone runs' distance from a first fit."""

    def covariates(at: Floats) -> Floats:
        predicted = first.mean(at)
        return np.column_stack([level_columns(at, levels)[0], predicted, np.abs(predicted)])

    known, lone = covariates(x), runs == 1
    squares = np.where(lone, (mean - known[:, -2]) ** 2, squares)
    last = known.shape[1] - 1
    shape = plausible_shapes(of_squares(squares, runs - 1 + lone), known, last, [last])[0]
    typical = np.sqrt(np.average(relative_sd(shape, known) ** 2, weights=runs))
    return (lambda at: relative_sd(shape, covariates(at)) / typical) if shape else None


@memo
def _near_a_limit(program: Program) -> set[bytes]:
    """The points of runs that crowd about a requirement's limit, as those of near misses do."""
    crowd: set[bytes] = set()
    for evidence in program.continuous.values():
        wanted, sim = evidence.response.requirement, evidence.sim
        if wanted and evidence.deterministic and len(sim):
            near = np.abs(sim.values - wanted.limit) < _NEAR * np.ptp(sim.values)
            if near.mean() > _CROWDED:
                crowd |= {point.tobytes() for point in sim.points[near]}
    return crowd


@memo
def emulator_of(program: Program, name: str) -> Emulator:
    if name in program.fields:
        raise NotComputable(
            f"a {program.spec.responses[name].kind} is emulated only to calibrate and predict it"
        )
    if name not in program.averaged:
        raise NotComputable("an emulator needs values that can be averaged")
    evidence = program.scalars[name].exact
    return emulator_for(program, name, evidence.sim.points, evidence.x)


def emulator_for(program: Program, name: str, points: Floats, values: Floats) -> Emulator:
    """Of one value from each run of a response, on the scale of the analysis."""
    spec, evidence = program.spec, program.evidence[name]
    if not len(points):
        raise NotComputable("there are no sim runs yet")
    columns = zip(spec.factors, points.T, strict=True)
    space = Space(spec, tuple(n for n, v in columns if np.isfinite(v).all() and np.ptp(v) > 0))
    if not space.names:
        raise NotComputable("the runs vary no factor")
    point = combine([factor_codes(spec, factor, points) for factor in space.names], len(points))
    runs, mean, squares = moments(values, point)
    first = np.zeros(len(runs), dtype=np.intp)
    first[point] = np.arange(len(point))
    # In an order of their own, so that the order of the file cannot change the result.
    order = np.lexsort(points[first][:, space.columns].T)
    simulated = points[first][order]
    seen = tuple(
        None if f.numeric else np.unique(simulated[:, j])
        for f, j in zip(space.factors, space.columns, strict=True)
    )
    scatter = float(squares.sum()) if squares.sum() > 1e-24 * (values**2).sum() else 0.0
    stated = evidence.randomness
    random = stated != "none" if stated else True if scatter else False if runs.max() > 1 else None
    empty: Any = None
    shell = Emulator(program, evidence.response, space, empty, simulated, seen)
    levels = [0 if known is None else len(known) for known in seen]
    options: dict[str, Any] = {"runs": runs[order], "squares": scatter}
    varied = simulated[:, space.columns]
    # A factor that may be zero has no power, even where every run is above it.
    positive = np.array([[factor.numeric and factor.span[0] > 0] for factor in space.factors])
    options["ranges"] = np.column_stack([varied.min(axis=0), varied.max(axis=0)]) * positive
    options["yes_no"] = evidence.response.kind == "binary"

    x = shell.coded(simulated)

    def fitted(random: bool | None, **more: Any) -> Fitted:
        rng = program.rng("emulator", name)
        return choose(x, mean[order], levels, rng=rng, random=random, **(options | more))

    best = fitted(bool(random))
    if random is None and best.error > 0.01 and not options["yes_no"]:
        best = min(best, fitted(None), key=lambda one: one.error)
    if best.model.noise and not options["yes_no"]:
        shape = _scatter_of_runs(best, x, levels, runs[order], mean[order], squares[order])
        if shape:
            weighted = float(squares[order] @ shape(x) ** -2.0) if scatter else 0.0
            best = fitted(random, scatter=shape, squares=weighted)
    if evidence.response.kind == "count":
        best = replace(best, floor=0.0, predicted=np.maximum(best.predicted, 0))
    return Emulator(program, evidence.response, space, best, simulated, seen)


def trusted_emulator(program: Program, name: str) -> Emulator:
    emulator = emulator_of(program, name)
    if not emulator.holds:
        raise NotComputable(f"the emulator fails: {emulator.fitted.reason}")
    return emulator
