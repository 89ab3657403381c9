"""Each condition's row: the interval that decides, its limits, the verdict and the reason."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.phrases import clause, listing, sentence
from vvlib._base.states import Verdict
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import (
    Estimate,
    against_limits,
    decide,
    is_outside,
    is_within,
    margins_needed,
    shown_within,
)
from vvlib.verdict.matched.dependence import Dependence
from vvlib.verdict.results import ConditionVerdict, Part, shown

_REASONS = {
    Verdict.UNTESTED: "No live result counts here, so using the simulation is extrapolation.",
    Verdict.WITHIN: "The whole interval lies inside the tolerance.",
    Verdict.OUTSIDE: "The whole interval lies beyond the tolerance.",
    Verdict.INCONCLUSIVE: "The interval crosses the edge of the tolerance.",
}
_AT_EDGE = "The error changes across the band, so the figures are those at its worse edge."
_INTERPOLATED = "No live result was taken here: the fit across conditions stands in."
_ABSENT = -1.0


@dataclass(frozen=True, kw_only=True)
class Cell:
    """What is known of a condition before it is judged."""

    index: int
    factors: Mapping[str, str]
    tested: bool
    """Whether live results were taken there, usable or not."""
    n_live: int
    n_sim: int
    n_independent: int
    cause: str = Cause.TOO_LITTLE
    """What keeps it inconclusive, if it is."""
    too_few: str = "There are too few independent live results to estimate the scatter."
    """The reason, if nothing but that leaves its interval open."""
    note: str = ""
    """A sentence to follow the reason."""
    dependence: Dependence | None = None
    """That which its interval allows for."""
    spans: tuple[Mapping[str, str], ...] = ()
    extra: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Estimated:
    """A response, or one part of it, ready to be judged. A cell takes its worst estimate."""

    cells: Sequence[Cell]
    estimates: Sequence[Estimate]
    part: Part | None = None
    has_own_tolerance: bool = False
    """Whether its margin comes from another key than the response's `tolerance`."""


@dataclass(frozen=True, eq=False)
class _Figures:
    """One estimate's, in each condition; for a curve, at its worst position."""

    estimate: Estimate
    of_points: bool
    """Whether they are of a share of points, whose counts are the reason for the verdict."""
    badness: Floats
    position: Floats
    observed: Floats
    value: Floats
    low: Floats
    high: Floats
    least: Floats
    most: Floats
    borrowed: Floats


def _figures(estimate: Estimate, level: float) -> _Figures:
    of_points, estimate = bool(estimate.share), estimate.as_judged()
    (low, high), least, most = estimate.ends(level), estimate.margin.low, estimate.margin.high
    with np.errstate(all="ignore"):
        reach = np.fmin(np.maximum(most - low, high - least) / (most - least), np.inf)
    # The verdict ranks first, and then the reach, whose arc tangent is under 2.
    rank = 2 - 2 * is_within(low, high, least, most) + 2 * is_outside(low, high, least, most)
    badness = np.where(estimate.present, rank + np.arctan(reach), _ABSENT)
    observed = estimate.value if estimate.observed is None else estimate.observed
    positions = np.arange(low.shape[2]) if low.ndim > 2 else 0
    arrays = badness, positions, observed, estimate.value, low, high, least, most, estimate.borrowed
    by_position = [np.broadcast_to(array, low.shape).reshape(low.shape[1], -1) for array in arrays]
    at = np.arange(low.shape[1]), by_position[0].argmax(axis=1)
    return _Figures(estimate, of_points, *(array[at] for array in by_position))


def _row(c: int, cell: Cell, each: Sequence[_Figures], level: float) -> ConditionVerdict:
    own = max(each, key=lambda figures: figures.badness[c])
    ratio, present = own.estimate.margin.ratio, own.badness[c] > _ABSENT
    least, most = shown(own.least[c], ratio=ratio), shown(own.most[c], ratio=ratio)
    observed, difference, low, high = (
        shown(values[c], ratio=ratio) if present else None
        for values in (own.observed, own.value, own.low, own.high)
    )
    limits = None if least is None or most is None else (least, most)
    verdict = Verdict.INCONCLUSIVE if present or cell.tested else Verdict.UNTESTED
    if limits:
        ends = -math.inf if low is None else low, math.inf if high is None else high
        verdict = against_limits(*ends, *limits) if present else verdict

    at_edge = own.estimate.at_edge and present
    band_mean = (each[0].value[c], each[0].low[c], each[0].high[c])
    cause, reason = "", "" if own.of_points and present else _REASONS[verdict]
    if verdict == Verdict.INCONCLUSIVE:
        cause = cell.cause
        on_average = is_within(each[0].low[c], each[0].high[c], own.least[c], own.most[c])
        # More trials can settle an edge whose estimate is inside the limits.
        edge_fits = is_within(own.value[c], own.value[c], own.least[c], own.most[c])
        if cause == Cause.TOO_LITTLE and at_edge and on_average and not edge_fits:
            cause = Cause.TREND
        if cause != Cause.TOO_LITTLE:
            reason = sentence(cause)
        elif low is None or high is None:
            reason = cell.too_few
        elif limits is None:
            reason = "A percent tolerance needs a mean, and nothing was run here."
    notes = [_AT_EDGE] if at_edge and cause != Cause.TREND else []
    if cell.dependence and cell.n_independent < cell.n_live:
        counted = f"its {cell.n_live:,} count as {cell.n_independent:,}"
        notes.append(f"As {cell.dependence.words} may be alike, {counted}.")
    basis = None
    if present and not cell.tested:
        basis, notes = "interpolated", [*notes, _INTERPOLATED]
    elif present and (difference, low, high) != (None, None, None):
        basis = "model" if own.borrowed[c] else "own"
    return ConditionVerdict(
        index=cell.index,
        factors=cell.factors,
        spans=cell.spans,
        n_live=cell.n_live,
        n_sim=cell.n_sim,
        n_independent=cell.n_independent,
        observed=observed,
        difference=difference,
        low=low,
        high=high,
        level=None if low is None and high is None else level,
        limits=limits,
        basis=basis,
        verdict=verdict,
        cause=cause,
        reason=" ".join(filter(None, [reason, *notes, cell.note])),
        extra=cell.extra,
        position=int(own.position[c]) if present else None,
        band_mean=tuple(shown(value, ratio=ratio) for value in band_mean) if at_edge else None,
        badness=float(own.badness[c]),
    )


def _worst_part(parts: Sequence[Part], rows: Sequence[ConditionVerdict]) -> ConditionVerdict:
    """The first part has the counts. A later one that is untested does not apply here."""
    judged = [
        (part, row)
        for part, row in zip(parts, rows, strict=True)
        if row is rows[0] or Verdict.UNTESTED not in (row.verdict, rows[0].verdict)
    ]
    order = list(Verdict).index
    part, worst = min(
        judged, key=lambda pair: (order(pair[1].verdict), pair[1].wants_trials, -pair[1].badness)
    )
    alike = listing((one.subject for one, row in judged if row.reason == worst.reason), most=4)
    untested = worst.verdict == Verdict.UNTESTED
    unanimous = worst.verdict == Verdict.WITHIN and all(row.reason == worst.reason for row in rows)
    return replace(
        worst,
        n_live=rows[0].n_live,
        n_sim=rows[0].n_sim,
        n_independent=rows[0].n_independent,
        reason=worst.reason if untested or unanimous else f"For {alike}, {clause(worst.reason)}.",
        parts={one.label: row for one, row in judged},
        part=part.label,
    )


def verdict_rows(parts: Sequence[Estimated], alpha: float) -> list[ConditionVerdict]:
    """Every verdict is read from the figures of its own row."""
    estimates = [estimate for part in parts for estimate in part.estimates]
    level = float(np.ravel(decide(estimates, alpha).level)[0])
    rows = []
    for part in parts:
        each = [_figures(estimate, level) for estimate in part.estimates]
        rows.append([_row(c, cell, each, level) for c, cell in enumerate(part.cells)])
    if not (named := [part.part for part in parts if part.part]):
        return rows[0]
    return [_worst_part(named, of_condition) for of_condition in zip(*rows, strict=True)]


def smallest_tolerance(parts: Sequence[Estimated], alpha: float) -> float | None:
    """The least `tolerance` at which every tested condition would pass; None if there is none."""
    sizes = []
    for part in parts:
        judged = np.any(
            [e.present.reshape(len(part.cells), -1).any(axis=1) for e in part.estimates], axis=0
        )
        if any(cell.tested and not has for cell, has in zip(part.cells, judged, strict=True)):
            return None
        if not part.has_own_tolerance:
            sizes.append(float(shown_within(part.estimates, alpha)[0]))
        elif margins_needed(part.estimates, alpha)[0] > 1:
            return None
    return shown(max(sizes), ratio=False)
