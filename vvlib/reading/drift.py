"""Trials are not flown exactly as planned. Which results beyond a factor's range still count."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.phrases import count, number
from vvlib._base.quoting import quoting
from vvlib.reading.points import read_points
from vvlib.reading.tables import Table
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import beyond_range

_MOST_DRIFT = 0.2
"""As a share of the range. A result further from its plan is another trial, or a typing error."""


def _widths(spec: Spec) -> Floats:
    return np.array([np.ptp(factor.span) for factor in spec.factors.values()])


def overshoot(spec: Spec, points: Floats) -> Floats:
    """How far each value lies beyond its range: 0 for one inside it, or unknown."""
    low, high = np.reshape([factor.span for factor in spec.factors.values()], (-1, 2)).T
    beyond = np.fmax(np.maximum(low - points, points - high), 0)
    return np.where(beyond > 1e-12 * (high - low), beyond, 0)


def _beyond_slack(spec: Spec, points: Floats) -> Mask:
    slack = np.array([factor.slack for factor in spec.factors.values()])
    return np.asarray(overshoot(spec, points) > slack * (1 + 1e-9))


def _trial_names(spec: Spec, table: Table, other: Table) -> list[tuple[str, ...]]:
    """What tells each trial from the others, in the columns that both tables have."""
    stated = [n for n in (*spec.data.run, *(spec.data.match or ())) if n not in spec.factors]
    shared = [name for name in ("run", *stated) if table.find(name) and other.find(name)]
    columns = (table.keys(table.require(name, "")) for name in shared)
    return list(zip(*(np.array(keys, dtype=object)[codes] for codes, keys in columns), strict=True))


def flown_to_plan(spec: Spec, live: Table, points: Floats, plan: Table | None) -> Mask:
    """The rows that lie near a planned point of the same run, where that point is in range."""
    if plan is None or not (names := _trial_names(spec, live, plan)):
        return np.zeros(len(points), dtype=bool)
    planned = read_points(spec, plan)
    each = zip(_trial_names(spec, plan, live), ~beyond_range(spec, planned), strict=True)
    rows = {name: i for i, (name, inside) in enumerate(each) if inside and all(name)}
    row = np.array([rows.get(name, -1) for name in names])
    drift = np.abs(points - planned[row])
    categorical = [not factor.numeric for factor in spec.factors.values()]
    near = (drift <= _MOST_DRIFT * _widths(spec)) | ~_beyond_slack(spec, points)
    return np.asarray((row >= 0) & near.all(axis=1) & ~(drift[:, categorical] > 0).any(axis=1))


@dataclass(frozen=True, eq=False)
class Drift:
    """The rows of one side that lie beyond a range."""

    spec: Spec
    table: Table
    points: Floats

    def too_far(self, counted: Floats) -> Mask:
        """Beyond `slack`, in some value that none of the `counted` live results has."""
        far = _beyond_slack(self.spec, self.points)
        for j in np.flatnonzero(far.any(axis=0)):
            width = _widths(self.spec)[j]
            ours, theirs = (np.round(x[:, j] / width, 11) for x in (self.points, counted))
            far[:, j] &= ~np.isin(ours, theirs)
        return np.asarray(far.any(axis=1))

    def warnings(self, aside: Mask) -> Iterator[str]:
        """For each factor: how far out its live results lie, and what became of them."""
        beyond, far = overshoot(self.spec, self.points), _beyond_slack(self.spec, self.points)
        for j, (name, factor) in enumerate(self.spec.factors.items()):
            for rows, counts in ((~aside & (beyond[:, j] > 0), True), (aside & far[:, j], False)):
                if not rows.any():
                    continue
                worst = int((beyond[:, j] * rows).argmax())
                advice = (
                    "Each counts for the nearest band, as its planned point or `slack` allows."
                    if counts
                    else "To count results that only drifted, state on the factor how far they "
                    "may, as `slack`; or name the run sheet in `plan`, and keep its `run` column."
                )
                yield quoting(
                    f"In {count(int(rows.sum()), 'live row')}, {name} is beyond its range "
                    "by up to ",
                    number(beyond[worst, j], factor.unit),
                    f" ({self.table.place(worst)}). {advice}",
                )
