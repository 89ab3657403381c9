"""What the simulation says at any point: by its own runs there, or else by the emulator."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt
from vvlib.emulation.emulator import emulator_of
from vvlib.emulation.inputs import outside_use, points_at
from vvlib.methods._groups import moments
from vvlib.reading.matching import factor_codes
from vvlib.reading.model import Program
from vvlib.reading.selection import combine


def is_smoothed(program: Program, name: str) -> bool:
    """Whether the emulator speaks at the simulated points too.

    A share of a few yeses is so noisy that it would cut a notch in a curve of chances.
    """
    evidence = program.scalars[name]
    if not evidence.response.yes_no or evidence.deterministic:
        return False
    emulator = attempt(emulator_of, program, name)
    return not isinstance(emulator, Skipped) and 0 in emulator.space.levels


def simulated_at(program: Program, name: str, points: Floats) -> tuple[Floats, Floats]:
    """The mean on the scale of the analysis, and the variance of its error."""
    evidence, spec = program.scalars[name], program.spec
    runs = evidence.sim
    if not len(runs):
        raise NotComputable("there are no sim runs yet")
    set_ = np.all(np.isfinite(runs.points), axis=0)
    varied = [n for j, n in enumerate(spec.factors) if set_[j] and np.ptp(runs.points[:, j]) > 0]
    keys = [factor_codes(spec, factor, runs.points, points) for factor in varied]
    theirs, ours = np.split(combine(keys, len(runs) + len(points)), [len(runs)])
    n, mean, squares = moments(evidence.x, theirs, int(ours.max(initial=0)) + 1)
    pooled = squares.sum() / max((n[n > 0] - 1).sum(), 1)
    value, variance = mean[ours], pooled / np.maximum(n[ours], 1)
    lone = (n[ours] == 1) & (evidence.randomness in ("low", "high"))
    if (unrun := (ours < 0) | (n[ours] == 0) | lone | is_smoothed(program, name)).any():
        emulator = emulator_of(program, name)
        x = emulator.coded(emulator.completed(points[unrun], 0))
        value[unrun], variance[unrun] = emulator.mean(points[unrun]), emulator.fitted.sd(x) ** 2
    return value, variance


def points_in_use(program: Program, size: int, fixed: Mapping[str, float]) -> Floats:
    """A Latin hypercube over the factors that are not `fixed`, given those that are."""
    spec, rng = program.spec, program.rng("in use")
    free = [name for name in spec.operational if name not in fixed]
    points = np.full((size if free else 1, len(spec.factors)), np.nan)
    names, n = list(spec.operational), len(points)
    chances = np.array([(rng.permutation(n) + 0.5) / n for _ in names]).reshape(-1, n).T
    columns = [list(spec.factors).index(name) for name in names]
    points[:, columns] = points_at(program, chances, None, fixed, names)
    allowed = ~outside_use(spec, points)
    return points[allowed] if allowed.any() else points
