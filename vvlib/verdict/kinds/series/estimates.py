"""The estimates of a series, which is within only if it is within at every time."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.memo import memo
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, one_shared_run
from vvlib.verdict.equivalence import Estimate, Interval, Level, is_outside
from vvlib.verdict.estimators.curves import curve_estimate
from vvlib.verdict.estimators.student import Student
from vvlib.verdict.kinds.series.bands import bands, curve_margin
from vvlib.verdict.kinds.series.scope import covered_times, rated_times, times_in_words
from vvlib.verdict.matched.curves import gridded, stretches
from vvlib.verdict.matched.failures import noted, of_curves
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.results import ConditionVerdict
from vvlib.verdict.rows import Cell, Estimated


def _bars(program: Program, name: str) -> dict[int, str]:
    own = {c: band.cause for c, band in bands(program, name).items() if band.cause}
    return own | {c: why[0] for c, why in program.series[name].account.blocked.items()}


@memo
def estimate_over_time(program: Program, name: str) -> Estimate:
    evidence, each, size = program.series[name], bands(program, name), len(program.conditions)
    times = 1 if evidence.response.rating else max(len(gridded(program, name).times), 1)
    arrays, length = np.full((5, 1, size, times), np.nan), np.full(size, np.inf)
    for c, band in each.items():
        if len(band.mean.value):
            arrays[:, 0, c] = [getattr(band.mean, field.name) for field in fields(Student)]
            length[c] = band.length
    curves, margin, bars = Student(*arrays), curve_margin(program, name), _bars(program, name)
    judged = np.isfinite(curves.se)
    # A condition whose noise is not known still shows its largest difference.
    sizes = np.nan_to_num(np.abs(curves.value), nan=-1)
    largest = (np.arange(times) == sizes.argmax(axis=2, keepdims=True)) & (sizes >= 0)
    present = np.where(judged.any(axis=2, keepdims=True), judged, largest)

    def by_condition(values: Any) -> Any:
        return np.reshape(values, (-1, 1))

    low, high, *base = map(by_condition, (margin.low, margin.high, *margin.base))
    margin = replace(margin, low=low, high=high, base=(base[0], base[1]))
    estimate = curve_estimate(curves, present, length, margin)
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
    evidence, grid, each = program.series[name], gridded(program, name), bands(program, name)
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
                cause=bars.get(c, Cause.TOO_LITTLE),
                note=note,
                extra=extra,
            )
        )
    if (failed := evidence.account.failed) and not evidence.response.rating:
        margin = curve_margin(program, name)
        cells = noted(cells, 2 * of_curves(failed, grid), margin.high - margin.low)
    return Estimated(cells, [estimate_over_time(program, name)])


def _details(program: Program, name: str, c: int) -> tuple[str, dict[str, Any]]:
    evidence, grid, band = program.series[name], gridded(program, name), bands(program, name)[c]
    seen, compared = (np.isfinite(x[grid.condition == c]) for x in (grid.live, grid.differences))
    extra: dict[str, Any] = {
        "noise_from": band.noise_from or None,
        "share_compared": float(compared.sum() / max(seen.sum(), 1)),
        "times_judged": covered_times(program, name)[c],
    }
    notes = []
    if not evidence.response.rating:
        extra["not_judged"] = stretches(grid.times, seen.any(axis=0) & ~band.judged)
        notes += ["The figures are those of its worst time."] if band.judged.any() else []
    elif rated := rated_times(program, name, c):
        extra["times_rated"] = rated
        notes.append(f"The active times, {times_in_words([rated], evidence.time_unit)}, are rated.")
    if band.units == 1 and band.noise_from:
        notes.append(f"With one live run, the noise is taken from {band.noise_from}.")
    return " ".join(notes), extra


@memo
def deciding_band(program: Program, name: str, level: float) -> tuple[Floats, Floats]:
    """The ends of the intervals at each time, with a row for each condition."""
    estimate = estimate_over_time(program, name)
    low, high = (np.where(estimate.present, end, np.nan)[0] for end in estimate.ends(level))
    return low, high


def with_times(program: Program, name: str, row: ConditionVerdict) -> ConditionVerdict:
    """Add when a condition's figures are from, and when it fails."""
    if "not_judged" not in row.extra:
        return row
    times, margin, c = gridded(program, name).times, curve_margin(program, name), row.index
    failing: tuple[tuple[float, float], ...] = ()
    if row.level:
        low, high = deciding_band(program, name, row.level)
        failing = stretches(times, is_outside(low[c], high[c], margin.low[c], margin.high[c]))
    time = None if row.position is None else times[row.position]
    return replace(row, failing=failing, extra={**row.extra, "time": time, "failing": failing})
