"""An emulator of curves: one for the score on each principal component (Higdon et al., 2008)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib.emulation.emulator import Emulator, emulator_for
from vvlib.methods._groups import codes, members
from vvlib.methods.uq.emulators import Fitted
from vvlib.reading.curves import Curves
from vvlib.reading.model import Program
from vvlib.reading.resampling import common_positions, on_positions

MOST_POSITIONS = 500
"""At which components are found. They are then evaluated at any positions."""
_MOST_COMPONENTS = 8
_NEGLIGIBLE = 1e-6
"""The share of the runs' variance that the components may leave."""
_NO_GAIN = 0.1
"""Components are added until they leave less than this share of their emulators' own error."""


@dataclass(frozen=True, eq=False)
class Components:
    """A curve is `offset + scores @ loadings`. All are NaN at a position that some run lacks."""

    offset: Floats
    loadings: Floats
    residuals: Floats
    """What they leave of the mean curve at each simulated point, as loadings of an error."""


@dataclass(frozen=True, eq=False)
class _AtOnePosition:
    """The model of a curve's value. Its components are taken to err independently."""

    terms: list[tuple[float, Fitted]]
    offset: float
    truncation: float
    df: float
    noise: float

    def mean(self, x: Floats) -> Floats:
        return np.asarray(self.offset + sum(loading * one.mean(x) for loading, one in self.terms))

    def sd(self, x: Floats) -> Floats:
        variance = sum((loading * one.sd(x)) ** 2 for loading, one in self.terms)
        return np.asarray(np.sqrt(variance + self.truncation**2))

    def errors(self, x: Floats) -> Floats:
        own = (loading * one.errors(x) for loading, one in self.terms)
        return np.column_stack([*own, np.full(len(x), self.truncation)])


@dataclass(frozen=True, eq=False)
class CurveEmulator:
    evidence: Curves
    emulators: tuple[Emulator, ...]
    scores: Floats
    """A row for each run, and a column for each emulator."""
    point: Ints

    def components(self, positions: Floats) -> Components:
        runs = on_positions(self.evidence.sim, positions, self.evidence.response)
        scores, mean = self.scores - self.scores.mean(axis=0), runs.mean(axis=0)
        loadings = np.linalg.pinv(scores) @ (runs - mean)
        left = runs - mean - scores @ loadings
        residuals = np.array([left[at].mean(axis=0) for at in members(self.point)])
        df = max(len(residuals) - len(loadings) - 1, 1)
        return Components(mean - self.scores.mean(axis=0) @ loadings, loadings, residuals / df**0.5)

    def at(self, points: Floats, components: Components) -> tuple[Floats, Floats]:
        """The mean curve at each point on the scale of the analysis, and its error's variance."""
        scores = np.column_stack([one.mean(points) for one in self.emulators])
        errors = np.column_stack(
            [one.fitted.sd(one.coded(one.completed(points, 0))) for one in self.emulators]
        )
        variance = errors**2 @ components.loadings**2 + (components.residuals**2).sum(axis=0)
        return components.offset + scores @ components.loadings, variance

    def at_position(self, components: Components, j: int) -> Emulator:
        """An emulator of one number: the curve's value at the components' `j`th position."""
        first, fits = self.emulators[0], [one.fitted for one in self.emulators]
        terms = list(zip(components.loadings[:, j].tolist(), fits, strict=True))
        model = _AtOnePosition(
            terms=terms,
            offset=float(components.offset[j]),
            truncation=float(np.linalg.norm(components.residuals[:, j])),
            df=min(one.model.df for one in fits),
            noise=sum(loading**2 * one.model.noise for loading, one in terms),
        )
        return replace(first, fitted=replace(first.fitted, model=model, logs=False, widen=1.0))


@memo
def curve_emulator(program: Program, name: str) -> CurveEmulator:
    evidence = program.fields[name]
    if evidence.response.period:
        raise NotComputable("curves of a direction cannot be emulated")
    if not evidence.sim:
        raise NotComputable("there are no sim runs yet")
    positions = common_positions(evidence.sim, evidence.response, MOST_POSITIONS)[0]
    runs = on_positions(evidence.sim, positions, evidence.response)
    runs = runs[:, np.isfinite(runs).all(axis=0)]
    if not runs.size:
        raise NotComputable(
            f"no {evidence.place} is covered by every run; extend the runs that fall short"
        )
    points = evidence.all_runs.points
    _, sizes, axes = np.linalg.svd(runs - runs.mean(axis=0), full_matrices=False)
    variances, emulators, scores, error = sizes**2 / len(runs), [], [], 0.0
    for k, axis in enumerate(axes[:_MOST_COMPONENTS]):
        # Not centred, so that a score that is positive throughout can be emulated on logs.
        scores.append(runs @ axis * (1 if (runs @ axis).sum() >= 0 else -1))
        emulators.append(emulator_for(program, name, points, scores[-1]))
        error += emulators[-1].fitted.error ** 2 * variances[k]
        if variances[k + 1 :].sum() <= max(_NO_GAIN * error, _NEGLIGIBLE * variances.sum()):
            break
    point = codes(*np.nan_to_num(points).T)
    return CurveEmulator(evidence, tuple(emulators), np.column_stack(scores), point)
