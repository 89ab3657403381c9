"""Each condition's live and simulated values and their difference, whole or in a slice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import InputError, NotComputable, unknown
from vvlib._base.memo import memo
from vvlib.reading.curves import Curve, Curves
from vvlib.reading.fields import at_sites
from vvlib.reading.model import Program
from vvlib.reading.resampling import on_positions
from vvlib.verdict.estimators.curves import simultaneous_level
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds.field.bands import bands, curve_margin
from vvlib.verdict.kinds.field.estimates import deciding_band, point_verdicts
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.curves import column_moments, gridded, sensor_noise

_MOST_LIVE, _MOST_OWN_POINTS = 30, 2000
_POINTS_OF_A_PLANE, _SLABS = 3, 8
_BESIDE = 1e-5
"""How far to each side of a run's own point it is read, as a share of the range, to show a step."""


@dataclass(frozen=True)
class Slice:
    """The points at which one coordinate has one value or, if they are scattered, a range."""

    axis: int
    low: float
    high: float

    def holds(self, at: Floats) -> Mask:
        return (at[:, self.axis] >= self.low) & (at[:, self.axis] <= self.high)


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionCurves:
    """The last axis of each array runs over the points `at`."""

    condition: int
    at: Floats
    """A row for each time or point, and a column for each coordinate."""
    live: Floats
    """The first few curves or experiments."""
    live_bar: Floats | None
    """A field's live mean less and plus twice `measurement_sd`."""
    means: Floats
    """Of the live values, and of their predictions."""
    sim: Floats
    """The least run, the mean and the greatest."""
    runs: int
    beyond: float | None
    """The share of live samples that lie beyond every run."""
    band: Floats | None
    """The mean difference, the interval that decides, a simultaneous band, and the tolerance."""
    shown: Mask
    """Whether it is shown to be inside the tolerance, and whether beyond it."""
    cut: Slice | None = None
    own: Floats | None = None
    """Of a profile: the runs' own points along it, and then what `sim` is at those."""

    @property
    def times(self) -> Floats:
        """Or the positions along a profile."""
        return self.at[:, self.free[0]]

    @property
    def free(self) -> list[int]:
        """The coordinates that are left to draw over."""
        return [j for j in range(self.at.shape[1]) if not self.cut or j != self.cut.axis]

    @property
    def unreached(self) -> Mask:
        return np.asarray(np.isfinite(self.means[0]) & np.isnan(self.means[1]))

    def only(self, kept: Mask | Ints) -> ConditionCurves:
        return replace(
            self,
            at=self.at[kept],
            live=self.live[:, kept],
            live_bar=None if self.live_bar is None else self.live_bar[:, kept],
            means=self.means[:, kept],
            sim=self.sim[:, kept],
            band=None if self.band is None else self.band[:, kept],
            shown=self.shown[:, kept],
        )

    def sliced(self, cut: Slice) -> ConditionCurves:
        part = replace(self.only(cut.holds(self.at)), cut=cut, own=None)
        return part.only(np.argsort(part.times, kind="stable"))


def measured_points(parts: Sequence[ConditionCurves]) -> Floats:
    return np.unique(np.vstack([one.at for one in parts]), axis=0)


def slices(at: Floats, axis: int) -> list[Slice]:
    """The planes in which the points lie or, where they lie in none, slabs that hold them all."""
    levels = np.unique(at[:, axis])
    if len(levels) <= max(_SLABS, len(at) / _POINTS_OF_A_PLANE):
        return [Slice(axis, level, level) for level in levels.tolist()]
    return [Slice(axis, part[0], part[-1]) for part in np.array_split(levels, _SLABS)]


def usual_slices(at: Floats) -> list[Slice]:
    """Across the coordinate with the fewest values; of equals, the last."""
    return slices(at, min(reversed(range(at.shape[1])), key=lambda j: len(np.unique(at[:, j]))))


def _envelope(runs: Floats) -> Floats:
    least, most = np.fmin.reduce(runs, initial=np.nan), np.fmax.reduce(runs, initial=np.nan)
    return np.array([least, column_moments(runs)[1], most])


def _runs_of(evidence: Curves, c: int) -> list[Curve]:
    """Those at the points of a condition's live results or, if it has none, all of its own."""
    points = {curve.point for curve in evidence.live if curve.condition == c}
    return [run for run in evidence.sim if (run.point in points if points else run.condition == c)]


def _with_own_curve(program: Program, name: str, one: ConditionCurves) -> ConditionCurves:
    evidence, (along, *across) = program.fields[name], one.free
    runs, slab = _runs_of(evidence, one.condition), one.cut and one.cut.low < one.cut.high
    if evidence.sites is None or across or slab or not runs or program.spec.calibrate:
        return one
    x = np.unique(np.concatenate([run.as_read.at[:, along] for run in runs if run.as_read]))
    x = np.r_[x[:: -(-len(x) // _MOST_OWN_POINTS)], x[-1]]
    beside = _BESIDE * np.ptp(x)
    x = np.unique(np.r_[x - beside, x + beside, one.times].clip(x[0], x[-1]))
    line = np.tile(one.at[0], (len(x), 1))
    line[:, along] = x
    on_line = list(at_sites(runs, evidence.response, line))
    sim = _envelope(on_positions(on_line, np.arange(len(x), dtype=float), evidence.response))
    return replace(one, own=np.vstack([x, np.exp(sim) if evidence.response.log else sim]))


def _band(program: Program, name: str, c: int, level: float) -> Floats:
    band, margin = bands(program, name)[c], curve_margin(program, name)
    over_all = np.full((2, len(band.judged)), np.nan)
    if band.judged.any() and not program.spec.responses[name].share_of_points:
        counts = band.judged.sum(), np.array(band.length), band.mean.df[band.judged].min()
        over_all[:] = band.mean.interval(simultaneous_level(level, *counts))
    deciding = [np.where(np.isinf(x[c]), np.nan, x[c]) for x in deciding_band(program, name, level)]
    limits = np.full(over_all.shape, [[margin.low[c]], [margin.high[c]]])
    difference = np.where(band.sums.n > 0, band.mean.value, np.nan) if band.sums else np.nan
    return np.array([difference, *deciding, *over_all, *limits])


def _of_condition(program: Program, name: str, c: int) -> ConditionCurves | None:
    grid, evidence = gridded(program, name), program.fields[name]
    back = np.exp if evidence.response.log else np.asarray
    rows = np.flatnonzero(grid.condition == c)
    live, points = grid.live[rows], sorted({run.point for run in _runs_of(evidence, c)})
    runs = np.vstack([live[:0], *(grid.runs[p] for p in points)])
    if not len(live) and not len(runs):
        return None
    sim = _envelope(grid.predicted[rows] if program.spec.calibrate and len(live) else runs)
    # Both means are of the same experiments, so that they differ by the mean difference.
    paired = np.isfinite(grid.differences[rows])
    measured = column_moments(np.where(paired | ~paired.any(axis=0), live, np.nan))[1]
    predicted = column_moments(np.where(paired, grid.predicted[rows], np.nan))[1]
    band, bar, shown = None, None, np.zeros((2, len(measured)), dtype=bool)
    row, field = judge_response(program, name).conditions[c], evidence.sites is not None
    if evidence.response.tolerance and len(live) and (row.level or field):
        band = back(_band(program, name, c, row.level or one_sided_alpha(program.spec)))
        shown = np.array(point_verdicts(program, name, row))
    if field and len(live) and evidence.response.measurement_sd:
        bar = back(measured + np.outer([-2, 2], sensor_noise(program, name, rows, measured)))
    compared = (np.isfinite(live) & np.isfinite(sim[0])).sum()
    outlying = ((live < sim[0]) | (live > sim[2])).sum()
    whole = ConditionCurves(
        condition=c,
        at=evidence.coordinates_of(grid.positions),
        live=back(live[:_MOST_LIVE]),
        live_bar=bar,
        means=back(np.array([measured, predicted if len(live) else sim[1]])),
        sim=back(sim),
        runs=len(runs),
        beyond=float(outlying / compared) if compared and len(runs) else None,
        band=band,
        shown=shown,
    )
    if field:
        whole = whole.only(np.isfinite(measured if len(live) else sim[1]))
    return whole if len(whole.at) else None


@memo
def whole_curves(program: Program, name: str) -> list[ConditionCurves]:
    if not len(gridded(program, name).positions):
        raise NotComputable("there are no values yet")
    each = (_of_condition(program, name, c) for c in range(len(program.conditions)))
    if not (parts := [one for one in each if one]):
        raise NotComputable("no condition has a value yet")
    if len(parts[0].free) == 2 and len(cuts := usual_slices(measured_points(parts))) == 1:
        # One traverse of a map is a profile.
        parts = [one.sliced(cuts[0]) for one in parts]
    return [_with_own_curve(program, name, one) for one in parts]


def check_slice(program: Program, at: Mapping[str, float]) -> None:
    names = {a.name for one in program.fields.values() if len(one.axes) > 1 for a in one.axes}
    if not isinstance(at, Mapping) or len(at) != 1 or not names:
        raise InputError(
            "`at` takes one coordinate of a field that has two or three, such as `{'z': 2.5}`."
        )
    ((coordinate, value),) = at.items()
    if coordinate not in names:
        raise InputError(unknown(coordinate, sorted(names), "coordinate"))
    if not (isinstance(value, Real) and np.isfinite(float(value))):
        raise InputError(f"`at`: {coordinate} must be a number, not {value!r}.")


def curves_of(
    program: Program, name: str, at: Mapping[str, float] | None = None
) -> Sequence[ConditionCurves]:
    """With `at`, only the measured slice that is nearest to it."""
    whole, names = whole_curves(program, name), [axis.name for axis in program.fields[name].axes]
    if at is None:
        return whole
    ((coordinate, value),) = at.items()
    if coordinate not in names or len(names) == 1:
        raise NotComputable(f"it has no slice across {coordinate}")
    cuts = slices(measured_points(whole), names.index(coordinate))
    cut = min(cuts, key=lambda cut: max(cut.low - value, value - cut.high))
    parts = (one.sliced(cut) for one in whole if cut.holds(one.at).any())
    return [_with_own_curve(program, name, part) for part in parts]
