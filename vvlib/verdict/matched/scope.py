"""What the live results cover. A condition's verdict says nothing of the rest of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.phrases import listing, number
from vvlib.methods._groups import codes, members
from vvlib.reading.evidence import Account
from vvlib.spec.keys.factors import Factor, whole_numbers
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions, band_of
from vvlib.verdict.results import Gap

REACH = 0.6
"""How far a live result speaks along a numeric factor, in widths of the band."""
REACH_AT_LEVELS = 0.75
"""The same, counting only the results at a condition's own levels of the categorical factors."""
MANY_BLANK = 0.1
MANY_BLANK_IN_ONE = 0.5
"""The shares of blank live results, overall and in one condition, that are a limitation."""

Stretch = tuple[float, float]


def factor_gaps(conditions: Conditions, live_at: Floats) -> Iterator[Gap]:
    at = conditions.locate(live_at)
    live_at, at = live_at[at >= 0], at[at >= 0]
    tested = np.flatnonzero(np.bincount(at, minlength=len(conditions)))
    for values, (name, factor) in zip(live_at.T, conditions.spec.factors.items(), strict=True):
        known = ~np.isnan(values)
        if not len(at) or factor.role == "calibration":
            continue
        if not known.any():
            # A distribution or an interval says how the factor varies, in the trials too.
            if not (factor.distribution or factor.interval):
                label = conditions.spec.label(name)
                words = f"at any given {label}, which the live results do not record"
                yield Gap(words, tuple(tested.tolist()), throughout=True)
        elif factor.numeric:
            yield from _stretches(conditions, name, values[known], at[known], tested)
        elif name not in conditions.factors:
            yield from _levels(conditions, name, band_of(factor, values[known]), at[known], tested)


def _levels(
    conditions: Conditions, name: str, level: Ints, at: Ints, tested: Ints
) -> Iterator[Gap]:
    factor, label = conditions.spec.factors[name], conditions.spec.label(name)
    missing = conditions.parts(name)[1].copy()
    missing[at, level] = False
    lacking: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for c in tested[missing[tested].any(axis=1)].tolist():
        lacking[tuple(np.flatnonzero(missing[c]).tolist())].append(c)
    for levels, having in lacking.items():
        named = (factor.shown(factor.labels[i]) for i in levels)
        words = f"where {label} is {listing(named, 'or', most=8)}"
        yield Gap(words, tuple(having), throughout=not np.isin(levels, level).any())


def _stretches(
    conditions: Conditions, name: str, values: Floats, at: Ints, tested: Ints
) -> Iterator[Gap]:
    factor, pooled = conditions.spec.factors[name], name not in conditions.factors
    edges, allowed = conditions.parts(name)
    widths = np.diff(factor.edges)[band_of(factor, edges[:-1])]
    categorical = [not f.numeric for f in conditions.factors.values()]
    levels = codes(np.zeros(len(conditions)), *conditions.cells.T[categorical])
    at_levels = [np.unique(values[rows]) for rows in members(levels[at], int(levels.max()) + 1)]
    everywhere = np.unique(values)

    def uncovered(taken: Floats, part: int, reach: float) -> list[Stretch]:
        low, high = edges[part : part + 2]
        band = band_of(factor, edges[part : part + 1])
        if pooled and band not in band_of(factor, taken):
            return [(low, high)]
        if factor.integer:
            return _whole_beyond_reach(taken, low, high, reach * widths[part])
        return _beyond_reach(taken, low, high, reach * widths[part])

    reach = REACH_AT_LEVELS if pooled else REACH
    for_all = [uncovered(everywhere, part, reach) for part in range(len(widths))]
    lacking: dict[tuple[tuple[Stretch, ...], bool], list[int]] = defaultdict(list)
    for c in tested.tolist():
        parts = np.flatnonzero(allowed[c]).tolist()
        shared = [stretch for part in parts for stretch in for_all[part]]
        own = [
            stretch
            for part in parts
            for stretch in for_all[part] or uncovered(at_levels[levels[c]], part, REACH_AT_LEVELS)
        ]
        if own:
            lacking[_joined(own), own == shared].append(c)
    for (stretches, throughout), having in lacking.items():
        words = f"where {conditions.spec.label(name)} is {_in_words(factor, stretches, everywhere)}"
        yield Gap(words, tuple(having), throughout)


def _beyond_reach(taken: Floats, low: float, high: float, reach: float) -> list[Stretch]:
    """The stretches between sorted values in which some point is too far from both ends."""
    far = 4 * (reach + high - low)
    taken = taken[(taken > low - far) & (taken < high + far)]
    before, after = np.r_[low - far, taken], np.r_[taken, high + far]
    farthest = np.clip((before + after) / 2, low, high)
    beyond = np.minimum(farthest - before, after - farthest) > reach * (1 + 1e-9)
    return [(max(a, low), min(b, high)) for a, b in zip(before[beyond], after[beyond], strict=True)]


def _whole_beyond_reach(taken: Floats, low: float, high: float, reach: float) -> list[Stretch]:
    """Like `_beyond_reach`, but only whole numbers need to be reached."""
    stretches = _beyond_reach(taken, np.ceil(low), np.floor(high), reach)
    inner = [(a + (a in taken), b - (b in taken)) for a, b in stretches]
    return [(a, b) for a, b in inner if a <= b]


def _joined(stretches: list[Stretch]) -> tuple[Stretch, ...]:
    joined = stretches[:1]
    for low, high in stretches[1:]:
        if low <= joined[-1][1]:
            low = joined.pop()[0]
        joined.append((low, high))
    return tuple(joined)


def _in_words(factor: Factor, stretches: tuple[Stretch, ...], taken: Floats) -> str:
    width = factor.span[1] - factor.span[0]
    digits = 3 + max(0, int(np.log10(max(map(abs, factor.span)) / width)))

    def named(low: float, high: float) -> str:
        if factor.integer:
            return whole_numbers(low, high)
        start, end = number(low, digits=digits), number(high, factor.unit, digits=digits)
        tested_ends = low in taken and high in taken
        return f"between {start} and {end}" if tested_ends else f"{start} to {end}"

    return listing((named(*stretch) for stretch in stretches), "or", most=4)


def covers(spec: Spec, live_at: Floats, point: Floats) -> bool:
    """Whether live results at a point's own levels come within reach of it in each factor."""
    factors, near = list(spec.factors.values()), []
    for j in np.flatnonzero(np.isfinite(point)):
        if not factors[j].numeric:
            live_at = live_at[live_at[:, j] == point[j]]
    for j in np.flatnonzero(np.isfinite(point)):
        width = (
            np.diff(factors[j].edges)[band_of(factors[j], point[[j]])] if factors[j].numeric else 0
        )
        near.append((np.abs(live_at[:, j] - point[j]) <= REACH * width).any())
    return all(near)


def many_blank(account: Account, taken: Ints) -> Ints:
    """The conditions whose verdicts may be biased by the live results that have no value."""
    blank = np.bincount(account.blank + 1, minlength=len(taken) + 1)
    if blank.sum() >= 2 and blank.sum() > MANY_BLANK * (blank.sum() + taken.sum()):
        # A blank result whose condition is not known may belong to any.
        return np.flatnonzero((taken > 0) & (blank[1:] + blank[0] > 0))
    blank = blank[1:]
    return np.flatnonzero(
        (taken > 0) & (blank >= 2) & (blank >= MANY_BLANK_IN_ONE * (blank + taken))
    )
