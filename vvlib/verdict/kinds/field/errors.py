"""The curves' errors over a few stretches of positions, for the search for a hidden slice."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.reading.model import Program
from vvlib.verdict.kinds.kind import Errors
from vvlib.verdict.matched.criteria import has_percent_limit
from vvlib.verdict.matched.curves import column_moments, gridded

_STRETCHES = 16


def _curve_means(curves: Floats) -> Floats:
    return column_moments(curves.T)[1]


def curve_errors(program: Program, name: str) -> list[Errors]:
    evidence, grid = program.fields[name], gridded(program, name)
    rows = np.flatnonzero(np.isfinite(grid.differences).any(axis=1))
    if not len(rows):
        return []
    response, d, point = evidence.response, grid.differences[rows], grid.live_point[rows]
    runs = np.array([len(grid.runs[p]) for p in point])
    variance = np.array([grid.variance[p].mean() for p in point])
    drawn = (runs == 1).any() and (variance.any() or evidence.randomness in ("low", "high"))
    predicted = _curve_means(grid.predicted[rows])
    stretches = np.array_split(d, min(_STRETCHES, d.shape[1]), axis=1)
    over = "the points" if response.coordinates else "time"
    errors = Errors(
        values=np.column_stack([_curve_means(stretch) for stretch in stretches]),
        sizes=_curve_means(np.abs(d)) if response.rating else None,
        counted=False,
        at=evidence.all_live.points[rows],
        point=point,
        condition=grid.condition[rows],
        cluster=grid.cluster[rows],
        predicted=None if drawn or response.period else predicted,
        prediction=f"the predicted {program.spec.label(name)}, averaged over {over},",
        run_variance=variance / np.maximum(runs, 1),
        magnitude=np.abs(predicted) if has_percent_limit(response) else None,
    )
    return [errors]
