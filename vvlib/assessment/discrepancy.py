"""A smooth model of the difference over numeric factors. It guides the eye, and is no verdict."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vvlib.assessment.continuous import worked
from vvlib.assessment.differences import differences
from vvlib.assessment.memo import Skipped, each, memo
from vvlib.assessment.plain import FOR_VIEWS
from vvlib.assessment.space import Space
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.methods._groups import means
from vvlib.methods._student import t_quantile
from vvlib.methods.uq import gaussian_process as gp
from vvlib.program.loading import Program
from vvlib.program.region import excluded

STATES = ("within", "outside", "inconclusive", "untested")


@dataclass(frozen=True, kw_only=True, eq=False)
class Discrepancy:
    over: tuple[str, ...]
    held: dict[str, float | str]
    """The other factors, at the values that the picture is drawn for."""
    shares: dict[str, float]
    """Of the picture; `untested` is extrapolation, beyond the live points."""
    grid: Floats = field(metadata=FOR_VIEWS)
    band: Floats = field(metadata=FOR_VIEWS)
    """The mean, its two limits, and the tolerance's two, at each grid point."""
    state: np.ndarray = field(metadata=FOR_VIEWS)
    live_at: Floats = field(metadata=FOR_VIEWS)
    live: Floats = field(metadata=FOR_VIEWS)


@memo
def discrepancy_of(program: Program, name: str) -> Discrepancy:
    found, spec = differences(program, name), program.spec
    at = np.column_stack(
        [
            np.zeros(len(found.unit_values)),
            *(means(v, found.unit)[1] for v in found.live.points.T),
        ]
    )[:, 1:]
    varied = [
        n
        for n, v in zip(spec.factors, at.T, strict=True)
        if len(v) and np.isfinite(v).all() and np.ptp(v) > 0
    ]
    space = Space(spec, tuple(n for n in varied if spec.factors[n].numeric or n in spec.judged))
    if 0 not in space.levels or len(at) < 8 + len(space.names):
        raise NotComputable("it needs about ten live results that vary a numeric factor")
    rows = np.arange(0, len(at), 1 + len(at) // 1000)
    at, d = at[rows], found.unit_values[rows]
    model = gp.fit(space.coded(at), d, space.levels, noisy=True)
    numeric = sorted(
        (j for j, n in enumerate(space.levels) if not n), key=lambda j: model.parameters[j]
    )[:2]
    columns = [space.columns[j] for j in numeric]
    axes = [np.linspace(*space.factors[j].span, 81 if len(numeric) == 1 else 41) for j in numeric]
    grid = np.tile(np.sort(at, axis=0)[len(at) // 2], (int(np.prod([len(a) for a in axes])), 1))
    grid[:, columns] = np.column_stack([part.ravel() for part in np.meshgrid(*axes)])

    work, x = worked(program, name), space.coded(grid)
    mean, condition = model.mean(x), program.conditions.locate(grid)
    shared = (work.layout.shared + (work.layout.across**2).sum(axis=1))[condition]
    half = t_quantile(model.df, spec.confidence) * np.sqrt(model.sd(x) ** 2 + shared)
    low, high = work.low[condition], work.high[condition]
    inside, beyond = (
        (mean - half >= low) & (mean + half <= high),
        (mean - half > high) | (mean + half < low),
    )
    unseen = (
        ~_among(space.coded(at)[:, numeric], x[:, numeric]) | excluded(spec, grid) | (condition < 0)
    )
    state = np.select([unseen, beyond, inside & ~work.layout.barred[condition]], [3, 1, 0], 2)
    held = {
        n: float(grid[0, j]) if f.numeric else f.labels[int(grid[0, j])]
        for n, f, j in zip(space.names, space.factors, space.columns, strict=True)
        if j not in columns
    }
    back = np.exp if spec.responses[name].log else np.asarray
    return Discrepancy(
        over=tuple(space.names[j] for j in numeric),
        held=held,
        shares={label: float(np.mean(state == k)) for k, label in enumerate(STATES)},
        grid=grid[:, columns],
        band=back(np.array([mean, mean - half, mean + half, low, high])),
        state=state,
        live_at=at[:, columns],
        live=back(d),
    )


def _among(live: Floats, grid: Floats) -> np.ndarray:
    """Inside the convex hull of the live points."""
    from scipy.spatial import Delaunay, QhullError

    if live.shape[1] == 1:
        return np.asarray((grid[:, 0] >= live.min()) & (grid[:, 0] <= live.max()))
    try:
        return np.asarray(Delaunay(live).find_simplex(grid, tol=1e-9) >= 0)
    except QhullError:
        return np.zeros(len(grid), dtype=bool)


def discrepancies(program: Program) -> dict[str, Discrepancy | Skipped]:
    return each(discrepancy_of, program, program.continuous)
