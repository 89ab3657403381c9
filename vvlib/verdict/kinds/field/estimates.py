"""The estimates of a field, which is within only if it is so at enough of its points."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.memo import memo
from vvlib._base.phrases import count, percent
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, one_shared_run
from vvlib.verdict.equivalence import Estimate, Interval, Level, is_outside, is_within
from vvlib.verdict.estimators.curves import curve_estimate
from vvlib.verdict.estimators.student import Student
from vvlib.verdict.kinds.field.bands import bands, curve_margin
from vvlib.verdict.kinds.field.scope import covered_times, rated_times, times_in_words
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.curves import gridded, stretches
from vvlib.verdict.matched.failures import noted, of_curves
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.results import ConditionVerdict, Region, shown
from vvlib.verdict.rows import Cell, Estimated

_UNREACHED = (Cause.UNREACHED, Cause.POINTS_UNREACHED)


def _bars(program: Program, name: str) -> dict[int, str]:
    """With `points`, one that the runs do not reach bars nothing. It is only not inside."""
    spared = _UNREACHED if program.spec.responses[name].share_of_points else ()
    causes = ((c, band.cause) for c, band in bands(program, name).items())
    own = {c: cause for c, cause in causes if cause and cause not in spared}
    return own | {c: why[0] for c, why in program.fields[name].account.blocked.items()}


@memo
def counted_points(program: Program, name: str) -> Mask:
    """In each condition: those that are judged, and those that no run predicts."""
    grid = gridded(program, name)
    counted = np.zeros((len(program.conditions), len(grid.positions)), dtype=bool)
    for c, band in bands(program, name).items():
        seen, compared = (
            np.isfinite(x[grid.condition == c]) for x in (grid.live, grid.differences)
        )
        lone = compared.any(axis=0) & ~band.judged & (band.units > 1)
        counted[c] = seen.any(axis=0) & ~lone
    return counted


@memo
def estimate_by_position(program: Program, name: str) -> Estimate:
    evidence, each, size = program.fields[name], bands(program, name), len(program.conditions)
    width = 1 if evidence.response.rating else max(len(gridded(program, name).positions), 1)
    arrays, length = np.full((5, 1, size, width), np.nan), np.full(size, np.inf)
    for c, band in each.items():
        if len(band.mean.value):
            arrays[:, 0, c] = [getattr(band.mean, field.name) for field in fields(Student)]
            length[c] = band.length
    curves, margin, bars = Student(*arrays), curve_margin(program, name), _bars(program, name)
    judged = np.isfinite(curves.se)
    # A condition whose noise is not known still shows its largest difference.
    sizes = np.nan_to_num(np.abs(curves.value), nan=-1)
    largest = (np.arange(width) == sizes.argmax(axis=2, keepdims=True)) & (sizes >= 0)
    present = np.where(judged.any(axis=2, keepdims=True), judged, largest)
    if (share := evidence.response.share_of_points) and len(gridded(program, name).positions):
        present = counted_points(program, name)[None]

    def by_condition(values: Any) -> Any:
        return np.reshape(values, (-1, 1))

    low, high, *base = map(by_condition, (margin.low, margin.high, *margin.base))
    margin = replace(margin, low=low, high=high, base=(base[0], base[1]))
    estimate = curve_estimate(curves, present, length, margin, share)
    if evidence.response.rating:
        estimate = _up_to_one(estimate)
    elif failed := evidence.account.failed:
        reach = by_condition(of_curves(failed, gridded(program, name)))
        estimate = estimate.widened(reach, reach)
    unknown = [bars.get(c) == one_shared_run(evidence) for c in range(size)]
    barred = by_condition(np.isin(np.arange(size), list(bars)))
    return replace(estimate.unknown_in(by_condition(unknown)), barred=barred)


def _up_to_one(rating: Estimate) -> Estimate:
    def interval(level: Level) -> Interval:
        low, high = rating.interval(level)
        return low, np.minimum(high, 1)

    return replace(rating, interval=interval)


def estimated_curves(program: Program, name: str) -> Estimated:
    evidence, grid, each = program.fields[name], gridded(program, name), bands(program, name)
    bars, cells, sampling = _bars(program, name), [], sampling_of(program, name)
    sizes = sampling.sizes
    for c, labels in enumerate(program.conditions.labels):
        rows = grid.condition == c
        runs = sum(len(grid.runs.get(p, ())) for p in set(grid.live_point[rows].tolist()))
        note, extra = _details(program, name, c) if c in each else ("", {})
        cells.append(
            Cell(
                index=c,
                factors=labels,
                tested=c in each,
                n_live=int(rows.sum()),
                n_sim=runs or sum(curve.condition == c for curve in evidence.sim),
                n_independent=round(sizes[c]),
                dependence=sampling.dependence,
                cause=bars.get(c) or _doubt(program, name, c),
                note=note,
                extra=extra,
            )
        )
    if (failed := evidence.account.failed) and not evidence.response.rating:
        margin = curve_margin(program, name)
        cells = noted(cells, 2 * of_curves(failed, grid), margin.high - margin.low)
    return Estimated(cells, [estimate_by_position(program, name)])


def _doubt(program: Program, name: str, c: int) -> str:
    """Points that are not reached are the cause only if they alone use up the share allowed."""
    band, share = bands(program, name).get(c), program.spec.responses[name].share_of_points
    if band and share and band.judged.sum() < share * counted_points(program, name)[c].sum():
        return band.cause or Cause.TOO_LITTLE
    return Cause.TOO_LITTLE


def _details(program: Program, name: str, c: int) -> tuple[str, dict[str, Any]]:
    evidence, grid, band = program.fields[name], gridded(program, name), bands(program, name)[c]
    seen, compared = (np.isfinite(x[grid.condition == c]) for x in (grid.live, grid.differences))
    extra: dict[str, Any] = {
        "noise_from": band.noise_from or None,
        "share_compared": float(compared.sum() / max(seen.sum(), 1)),
    }
    notes = []
    if evidence.sites is None:
        extra["times_judged"] = covered_times(program, name)[c]
    if not evidence.response.rating:
        if evidence.sites is None:
            extra["not_judged"] = stretches(grid.positions, seen.any(axis=0) & ~band.judged)
        if band.judged.any() and not evidence.response.share_of_points:
            notes.append(f"The figures are those of its worst {evidence.place}.")
    elif rated := rated_times(program, name, c):
        extra["times_rated"] = rated
        notes.append(f"The active times, {times_in_words([rated], evidence.time_unit)}, are rated.")
    if band.units == 1 and band.noise_from:
        notes.append(f"With one {evidence.noun}, the noise is taken from {band.noise_from}.")
    return " ".join(notes), extra


@memo
def deciding_band(program: Program, name: str, level: float) -> tuple[Floats, Floats]:
    """The ends of the intervals at each position, with a row for each condition."""
    estimate, bars = estimate_by_position(program, name), _bars(program, name)
    # A point that is not reached keeps its condition from passing, but not the other points.
    barred = [bars.get(c, _UNREACHED[0]) not in _UNREACHED for c in range(len(program.conditions))]
    estimate = replace(estimate, barred=np.reshape(barred, (-1, 1)))
    low, high = (np.where(estimate.present, end, np.nan)[0] for end in estimate.ends(level))
    return low, high


def point_verdicts(program: Program, name: str, row: ConditionVerdict) -> tuple[Mask, Mask]:
    """Which of a condition's points are shown to be inside the tolerance, and which beyond it."""
    margin, c = curve_margin(program, name), row.index
    low, high = deciding_band(program, name, row.level or one_sided_alpha(program.spec))
    ends = low[c], high[c], margin.low[c], margin.high[c]
    return is_within(*ends), is_outside(*ends)


def _regions(program: Program, name: str, c: int, beyond: Mask) -> Iterator[Region]:
    evidence, error = program.fields[name], bands(program, name)[c].mean.value
    at = evidence.coordinates_of(gridded(program, name).positions)
    for too_high in (True, False):
        if len(own := np.flatnonzero(beyond & ((error > 0) == too_high))):
            worst = own[np.abs(error[own]).argmax()]
            yield Region(
                too_high=too_high,
                points=len(own),
                low=tuple(at[own].min(axis=0).tolist()),
                high=tuple(at[own].max(axis=0).tolist()),
                worst=shown(error[worst], ratio=evidence.response.log) or 0.0,
                worst_at=tuple(at[worst].tolist()),
                axes=evidence.axes,
            )


def located(program: Program, name: str, row: ConditionVerdict) -> ConditionVerdict:
    """Add how many of a condition's points pass, where it fails, and where its figures are from."""
    evidence, positions, c = program.fields[name], gridded(program, name).positions, row.index
    if evidence.response.rating or c not in bands(program, name):
        return row
    n, (inside, beyond) = int(counted_points(program, name)[c].sum()), np.zeros((2, 0), dtype=bool)
    if len(positions):
        inside, beyond = point_verdicts(program, name, row)
    counts = {"n": n, "inside": int(inside.sum()), "beyond": int(beyond.sum())}
    extra: dict[str, Any] = {**row.extra, "points": counts}
    share = evidence.response.share_of_points
    at = None if share or row.position is None else positions[[row.position]]
    if evidence.sites is None:
        row = replace(row, failing=stretches(positions, beyond))
        extra |= {"time": None if at is None else at[0], "failing": row.failing}
    elif at is not None:
        names = (axis.name for axis in evidence.axes)
        extra["at"] = dict(zip(names, evidence.coordinates_of(at)[0].tolist(), strict=True))
    if share or evidence.sites is not None:
        extra["regions"] = regions = tuple(_regions(program, name, c, beyond))
        row = replace(row, regions=regions)
    if share and row.level:
        said = f"Of {count(n, 'point')}, {counts['inside']:,} are shown to be inside the tolerance"
        said += f" and {counts['beyond']:,} beyond it; {percent(share)} must be inside."
        row = replace(row, reason=f"{said} {row.reason}".rstrip())
    return replace(row, extra=extra)
