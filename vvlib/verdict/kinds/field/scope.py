"""The times that a condition's live curves cover, and so all that its verdict speaks of."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from vvlib._base.memo import memo
from vvlib._base.phrases import number
from vvlib.methods._groups import codes, members
from vvlib.methods.series.alignment import long_steps
from vvlib.reading.curves import Curve
from vvlib.reading.fields import extent_words
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.matched.curves import gridded, rated_span
from vvlib.verdict.matched.scope import Stretch
from vvlib.verdict.places import times_in_words
from vvlib.verdict.results import Gap, Lack

_MOST_SHORT = 0.05
"""Curves may stop one step short of the window's end, if that is under this share of it."""


def _unbroken(curve: Curve, response: Response) -> list[Stretch]:
    """Within the window. A rating is of the longest alone."""
    times, (low, high) = curve.positions, response.window or (-np.inf, np.inf)
    breaks = np.flatnonzero(long_steps(times, response.max_gap))
    starts, ends = times[np.r_[0, breaks + 1]].clip(low), times[np.r_[breaks, -1]].clip(None, high)
    parts = [(a, b) for a, b in zip(starts.tolist(), ends.tolist(), strict=True) if a < b]
    if response.rating and parts:
        return [max(parts, key=lambda part: part[1] - part[0])]
    return parts


def _common(groups: Sequence[Sequence[Stretch]], least: int) -> tuple[Stretch, ...]:
    """Where at least `least` of the groups have a stretch."""
    edges = np.unique([end for group in groups for part in group for end in part])
    depth = np.zeros(len(edges), dtype=np.intp)
    for group in groups:
        inside = np.zeros(len(edges), dtype=bool)
        for part in group:
            inside[slice(*np.searchsorted(edges, part))] = True
        depth += inside
    ends = edges[np.flatnonzero(np.diff(np.r_[0, depth >= least]))].tolist()
    return tuple(zip(ends[::2], ends[1::2], strict=True))


@memo
def covered_times(program: Program, name: str) -> dict[int, tuple[Stretch, ...]]:
    """Where a condition has several independent runs, a time needs two, to show their scatter."""
    evidence, grid, covered = program.fields[name], gridded(program, name), {}
    for c in np.unique(grid.condition).tolist():
        rows = np.flatnonzero(grid.condition == c)
        units = [
            [part for i in rows[at] for part in _unbroken(evidence.live[i], evidence.response)]
            for at in members(codes(grid.cluster[rows]))
        ]
        covered[c] = _common(units, min(2, len(units)))
    return covered


def rated_times(program: Program, name: str, condition: int) -> Stretch | None:
    """From the first start to the last end of the intervals on which the live curves are rated."""
    grid = gridded(program, name)
    rows = np.flatnonzero(grid.condition == condition)
    spans = (rated_span(grid.positions, grid.predicted[i], grid.live[i]) for i in rows)
    ends = [float(t[end]) for span in spans if len(t := grid.positions[span]) for end in (0, -1)]
    return (min(ends), max(ends)) if ends else None


def time_gaps(program: Program, name: str) -> Iterator[Gap]:
    """The holes in the live curves, and the ends of the window that they do not reach."""
    evidence, covered = program.fields[name], covered_times(program, name)
    lacking: dict[tuple[Stretch, ...], list[int]] = defaultdict(list)
    for c, parts in covered.items():
        if not parts:
            continue
        missing = [(parts[i - 1][1], parts[i][0]) for i in range(1, len(parts))]
        if window := evidence.response.window:
            start, end = parts[0][0], parts[-1][1]
            step = min(np.median(np.diff(x.positions)) for x in evidence.live if x.condition == c)
            slack = min(float(step), _MOST_SHORT * (end - start)) * (1 + 1e-6)
            beyond = (window[0], start), (end, window[1])
            missing += (part for part in beyond if slack < part[1] - part[0] < np.inf)
        if missing:
            lacking[tuple(sorted(missing))].append(c)
    for parts, having in lacking.items():
        throughout = len(having) == len(covered)
        yield Gap(Lack.TIMES, tuple(having), throughout, extent=parts, time_unit=evidence.time_unit)


def claimed_points(program: Program, name: str, conditions: Sequence[int]) -> str:
    """The times or the points that were judged in every one of the conditions."""
    evidence, share = program.fields[name], program.spec.responses[name].share_of_points
    at = f"at {number(100 * share, '%', digits=6)} of the" if share else "at the"
    if evidence.sites is not None:
        own = [[c.positions for c in evidence.live if c.condition == one] for one in conditions]
        sites = [
            evidence.coordinates_of(np.concatenate(positions)) for positions in own if positions
        ]
        ends = np.array([[x.min(axis=0), x.max(axis=0)] for x in sites]).reshape(
            -1, 2, len(evidence.axes)
        )
        if not len(ends) or (ends != ends[0]).any():
            return f"{at} points measured in each condition"
        return f"{at} points measured, where {extent_words(evidence.axes, *ends[0])}"
    each = [covered_times(program, name)[c] for c in conditions]
    if not (common := _common(each, len(each))):
        return f"{at} times that each condition's live curves cover"
    words = f"{at if share else 'at'} times {times_in_words(common, evidence.time_unit)}"
    return (
        words if all(parts == common for parts in each) else f"{words} (longer in some conditions)"
    )
