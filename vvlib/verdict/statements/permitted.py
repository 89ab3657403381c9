"""The region that a permission names: the conditions that are within, less their gaps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from vvlib._base.phrases import count, listing
from vvlib._base.states import Verdict
from vvlib.spec.region import Conditions, named_point
from vvlib.verdict.boxes import (
    Box,
    boxes_of,
    complement,
    fewest,
    intersections,
    merged,
    point_box,
)
from vvlib.verdict.places import ANYWHERE, places, region_words, where
from vvlib.verdict.results import Gap, Lack, Limitation, ResponseVerdicts

_MOST_PLACES = 6


@dataclass(frozen=True)
class Place:
    words: str
    conditions: tuple[int, ...]
    boxes: tuple[Box, ...]


def covered(
    conditions: Conditions, chosen: Iterable[int], gaps: Iterable[Gap]
) -> dict[int, tuple[Box, ...]]:
    """What is left, which may be nothing, of each chosen condition that has a gap in a factor."""
    spec, chosen = conditions.spec, set(chosen)
    left: dict[int, Sequence[Box]] = {}
    for gap in gaps:
        if gap.lack is Lack.RUNS:
            kept = gap.compared_at
        elif gap.lack is Lack.RESULTS:
            kept = ({gap.factor: complement(spec.factors[gap.factor], gap.extent)},)
        else:
            continue
        for c in chosen.intersection(gap.conditions):
            left[c] = intersections(spec, left[c] if c in left else boxes_of(conditions, [c]), kept)
    return {c: fewest(spec, left[c]) for c in sorted(left)}


def permitted(
    conditions: Conditions, chosen: Iterable[int], left: Mapping[int, tuple[Box, ...]]
) -> list[Place]:
    """A few places, the largest first. `left` is from `covered`, and leaves something of each."""
    spec, chosen = conditions.spec, sorted(chosen)
    each = [
        Place(words or ANYWHERE, block, boxes_of(conditions, block))
        for words, block in places(conditions, (c for c in chosen if c not in left))
    ]
    each += (Place("", (c,), left[c]) for c in chosen if c in left)
    simple = [place for place in each if len(place.boxes) == 1]
    joined = [
        Place(place.words or region_words(spec, place.boxes), place.conditions, place.boxes)
        for place in each
        if len(place.boxes) > 1
    ]
    for box, parts in merged(spec, [place.boxes[0] for place in simple]):
        block = tuple(sorted(c for i in parts for c in simple[i].conditions))
        joined.append(Place(region_words(spec, [box]), block, (box,)))
    joined.sort(key=lambda place: (len(place.boxes) > 1, -len(place.conditions)))
    if len(joined) <= _MOST_PLACES:
        return joined
    rest = joined[_MOST_PLACES - 1 :]
    block = tuple(sorted(c for place in rest for c in place.conditions))
    words = f"in the parts of {count(len(block), 'more condition')} that results.json lists"
    boxes = tuple(box for place in rest for box in place.boxes)
    return [*joined[: _MOST_PLACES - 1], Place(words, block, boxes)]


def points_inside(conditions: Conditions, place: Place, cases: Iterable[str]) -> dict[str, Box]:
    """Of some points of use."""
    spec = conditions.spec
    points = {case: point_box(spec, named_point(spec, case)[0]) for case in cases}
    return {case: box for case, box in points.items() if intersections(spec, place.boxes, [box])}


def exceptions(
    conditions: Conditions,
    place: Place,
    responses: Mapping[str, ResponseVerdicts],
    untested_cases: Iterable[str],
) -> str:
    """To end a permission: whatever other statements forbid, or call untested, inside its place."""
    parts = [f"at the point of use “{case}”" for case in untested_cases]
    subject_to = []
    for name, result in responses.items():
        for held, shared in _prohibitions(result, place):
            some = where(conditions, shared) if len(shared) < len(place.conditions) else ""
            if held.part:
                parts.append(", ".join(filter(None, [some, held.part])))
            else:
                subject_to.append(f"{conditions.spec.label(name)} {some}".rstrip())
    text = f", but not {'; nor '.join(dict.fromkeys(parts))}." if parts else "."
    if subject_to:
        text += f" This is subject to what is ruled out for {listing(dict.fromkeys(subject_to))}."
    return text


def slices_inside(
    conditions: Conditions, place: Place, responses: Mapping[str, ResponseVerdicts]
) -> Iterator[Box]:
    """Those of its `exceptions` that are levels or bands of pooled factors."""
    spec = conditions.spec
    for result in responses.values():
        for held, shared in _prohibitions(result, place):
            if held.box:
                yield from intersections(spec, boxes_of(conditions, sorted(shared)), [held.box])


def _prohibitions(result: ResponseVerdicts, place: Place) -> Iterator[tuple[Limitation, set[int]]]:
    for held in result.limitations:
        shared = set(held.conditions).intersection(place.conditions)
        if shared and (held.verdict == Verdict.OUTSIDE or held.part):
            yield held, shared
