"""What the live results cover. A condition's verdict says nothing of the rest of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import codes, members
from vvlib.reading.evidence import Account
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions, band_of
from vvlib.verdict.boxes import Extent, Range, between, of_levels, united
from vvlib.verdict.results import Gap, Lack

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
                yield Gap(Lack.RECORD, tuple(tested.tolist()), throughout=True, factor=name)
        elif factor.numeric:
            yield from _stretches(conditions, name, values[known], at[known], tested)
        elif name not in conditions.factors:
            yield from _levels(conditions, name, band_of(factor, values[known]), at[known], tested)


def _levels(
    conditions: Conditions, name: str, level: Ints, at: Ints, tested: Ints
) -> Iterator[Gap]:
    factor = conditions.spec.factors[name]
    missing = conditions.parts(name)[1].copy()
    missing[at, level] = False
    lacking: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for c in tested[missing[tested].any(axis=1)].tolist():
        lacking[tuple(np.flatnonzero(missing[c]).tolist())].append(c)
    for levels, having in lacking.items():
        throughout = not np.isin(levels, level).any()
        yield Gap(Lack.RESULTS, tuple(having), throughout, name, of_levels(factor, levels))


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

    def uncovered(taken: Floats, part: int, reach: float) -> list[Range]:
        """The values at which results were taken are no part of it."""
        low, high = edges[part : part + 2]
        band, piece = band_of(factor, edges[part : part + 1]), between(factor, low, high)
        if pooled and band not in band_of(factor, taken):
            return [piece]
        if factor.integer:
            low, high = np.ceil(low), np.floor(high)
        stretches = _beyond_reach(taken, low, high, reach * widths[part])
        return [
            piece & Range(float(a), float(b), a not in taken, b not in taken) for a, b in stretches
        ]

    reach = REACH_AT_LEVELS if pooled else REACH
    for_all = [uncovered(everywhere, part, reach) for part in range(len(widths))]
    lacking: dict[tuple[Extent, bool], list[int]] = defaultdict(list)
    for c in tested.tolist():
        parts, taken = np.flatnonzero(allowed[c]).tolist(), at_levels[levels[c]]
        shared = united(factor, (stretch for part in parts for stretch in for_all[part]))
        own = (stretch for part in parts for stretch in uncovered(taken, part, REACH_AT_LEVELS))
        if extent := united(factor, [*shared, *own]):
            lacking[extent, extent == shared].append(c)
    for (extent, throughout), having in lacking.items():
        yield Gap(Lack.RESULTS, tuple(having), throughout, name, extent)


def _beyond_reach(taken: Floats, low: float, high: float, reach: float) -> list[Stretch]:
    """The stretches between sorted values in which some point is too far from both ends."""
    far = 4 * (reach + high - low)
    taken = taken[(taken > low - far) & (taken < high + far)]
    before, after = np.r_[low - far, taken], np.r_[taken, high + far]
    farthest = np.clip((before + after) / 2, low, high)
    beyond = np.minimum(farthest - before, after - farthest) > reach * (1 + 1e-9)
    return [(max(a, low), min(b, high)) for a, b in zip(before[beyond], after[beyond], strict=True)]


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
