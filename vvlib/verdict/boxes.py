"""Regions as data: boxes of levels and ranges, with their intersections and differences."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions


@dataclass(frozen=True, order=True)
class Range:
    """Of a numeric factor. It may be one value."""

    low: float
    high: float
    has_low: bool = True
    has_high: bool = True

    def __bool__(self) -> bool:
        return self.low < self.high or (self.low == self.high and self.has_low and self.has_high)

    def __and__(self, other: Range) -> Range:
        low, lacks_low = max((one.low, not one.has_low) for one in (self, other))
        high, has_high = min((one.high, one.has_high) for one in (self, other))
        return Range(low, high, not lacks_low, has_high)


Extent = tuple[Any, ...]
"""Of one factor: its levels, or its ranges in order and apart."""
Box = Mapping[str, Extent]
"""A factor that it does not name may have any value of the intended use."""


def between(factor: Factor, low: float, high: float) -> Range:
    """Like a band, it holds its lower edge, and its upper only at the end of the factor's range."""
    return Range(float(low), float(high), has_high=bool(high >= factor.span[1]))


def _whole_numbers(part: Range) -> Range:
    low = math.ceil(part.low) if part.has_low else math.floor(part.low) + 1
    return Range(low, math.floor(part.high) if part.has_high else math.ceil(part.high) - 1)


def united(factor: Factor, parts: Iterable[Any]) -> Extent:
    """Levels or ranges in the one form in which equal extents compare equal."""
    if not factor.numeric:
        return tuple(filter(set(parts).__contains__, factor.labels))
    ranges = filter(None, map(_whole_numbers, parts) if factor.integer else parts)
    joined: list[Range] = []
    for part in sorted(ranges, key=lambda one: (one.low, not one.has_low)):
        if joined and _touch(joined[-1], part, step=int(factor.integer)):
            high, has_high = max((one.high, one.has_high) for one in (joined[-1], part))
            joined[-1] = replace(joined[-1], high=high, has_high=has_high)
        else:
            joined.append(part)
    return tuple(joined)


def _touch(first: Range, second: Range, *, step: int) -> bool:
    if second.low == first.high + step:
        return first.has_high or second.has_low
    return second.low < first.high + step


def whole(factor: Factor) -> Extent:
    return united(factor, [Range(*factor.span)]) if factor.numeric else tuple(factor.labels)


def of_levels(factor: Factor, chosen: Iterable[int]) -> Extent:
    """From the positions of some of its levels or bands."""
    if not factor.numeric:
        return united(factor, (factor.labels[i] for i in chosen))
    edges = factor.edges
    return united(factor, (between(factor, edges[i], edges[i + 1]) for i in chosen))


def complement(factor: Factor, extent: Extent) -> Extent:
    if not factor.numeric:
        return united(factor, set(factor.labels).difference(extent))
    lows = [(factor.span[0], True), *((part.high, not part.has_high) for part in extent)]
    highs = [*((part.low, not part.has_low) for part in extent), (factor.span[1], True)]
    pairs = zip(lows, highs, strict=True)
    return united(factor, (Range(low[0], high[0], low[1], high[1]) for low, high in pairs))


def _tidy(spec: Spec, box: Box) -> Box:
    return {n: box[n] for n, f in spec.factors.items() if n in box and box[n] != whole(f)}


def intersection(spec: Spec, one: Box, other: Box) -> Box | None:
    both = {**one, **other}
    for name in one.keys() & other.keys():
        if (factor := spec.factors[name]).numeric:
            both[name] = united(factor, (a & b for a in one[name] for b in other[name]))
        else:
            both[name] = united(factor, set(one[name]) & set(other[name]))
    return _tidy(spec, both) if all(both.values()) else None


def intersections(spec: Spec, ones: Iterable[Box], others: Sequence[Box]) -> list[Box]:
    each = (intersection(spec, one, other) for one in ones for other in others)
    return [box for box in each if box is not None]


def point_box(spec: Spec, point: Iterable[float]) -> Box:
    """A factor whose value is not known may have any."""
    return {
        name: (Range(float(x), float(x)),) if factor.numeric else (factor.labels[int(x)],)
        for (name, factor), x in zip(spec.factors.items(), point, strict=True)
        if name in spec.operational and not math.isnan(x)
    }


def merged(spec: Spec, boxes: Sequence[Box]) -> list[tuple[Box, list[int]]]:
    """Unite boxes that differ in one factor alone. Each comes with the positions of its parts."""
    groups = [(box, [i]) for i, box in enumerate(boxes)]
    for name, factor in reversed(spec.factors.items()):
        alike: dict[frozenset[Any], list[tuple[Box, list[int]]]] = {}
        for group in groups:
            rest = frozenset(item for item in group[0].items() if item[0] != name)
            alike.setdefault(rest, []).append(group)
        groups = []
        for same in alike.values():
            box = same[0][0]
            if len(same) > 1:
                parts = (part for one, _ in same for part in one.get(name) or whole(factor))
                box = _tidy(spec, {**box, name: united(factor, parts)})
            groups.append((box, [i for _, members in same for i in members]))
    return groups


def fewest(spec: Spec, boxes: Sequence[Box]) -> tuple[Box, ...]:
    return tuple(box for box, _ in merged(spec, boxes))


def boxes_of(conditions: Conditions, chosen: Sequence[int]) -> tuple[Box, ...]:
    """They hold exactly the chosen conditions."""
    if len(chosen) == len(conditions):
        return ({},)

    def around(cells: np.ndarray) -> Box:
        levels = zip(conditions.factors.items(), map(set, cells.T.tolist()), strict=True)
        return {n: of_levels(f, at) for (n, f), at in levels if len(at) < len(f.labels)}

    cells = conditions.cells[list(chosen)]
    if math.prod(len(set(column)) for column in cells.T.tolist()) == len(cells):
        return (around(cells),)
    return fewest(conditions.spec, [around(cell[None]) for cell in cells])
