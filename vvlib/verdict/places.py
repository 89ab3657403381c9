"""Say in few words where some conditions are, or any other region."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from vvlib._base.phrases import PRESENCE, count, listing, number
from vvlib.spec.keys.factors import Factor, whole_numbers
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions
from vvlib.verdict.boxes import Box, Extent, Range, complement, of_levels
from vvlib.verdict.results import Gap, Lack

ANYWHERE = "anywhere in the intended use"
_MOST_BLOCKS = 4
_MOST_LEVELS = 8
_Masks = list[np.ndarray]
"""For each judged factor, a mask of its levels."""


def places(
    conditions: Conditions, chosen: Iterable[int]
) -> Iterator[tuple[str | None, tuple[int, ...]]]:
    """Divide the chosen conditions into a few blocks, largest first, each with the words for it.

    The words name exactly the block's conditions, and are None for the whole intended use.
    """
    cells, left = conditions.cells, np.isin(np.arange(len(conditions)), list(chosen))
    if left.all():
        yield None, tuple(range(len(conditions)))
        return
    grid = (
        np.indices(conditions.shape).reshape(len(conditions.shape), -1).T if left.any() else cells
    )
    for _ in range(_MOST_BLOCKS):
        if not left.any():
            return
        # Excluded cells, and those of earlier blocks, must not be named either.
        taken = np.ravel_multi_index(tuple(cells[left].T), conditions.shape)
        box = _largest_box(cells[left], np.delete(grid, taken, axis=0), conditions.shape)
        block = np.flatnonzero(_inside(cells, box))
        left[block] = False
        named = {
            name: of_levels(factor, np.flatnonzero(levels))
            for (name, factor), levels in zip(conditions.factors.items(), box, strict=True)
            if not levels.all()
        }
        yield box_words(conditions.spec, named), tuple(block.tolist())
    if rest := tuple(np.flatnonzero(left).tolist()):
        yield f"in {count(len(rest), 'more condition')} marked on the map", rest


def where(conditions: Conditions, chosen: Iterable[int]) -> str:
    """All the blocks in one phrase, as a lettered list if there are several."""
    return _lettered([words or ANYWHERE for words, _ in places(conditions, chosen)])


def region_words(spec: Spec, boxes: Sequence[Box]) -> str:
    """Like `where`. Of many boxes it names the first few."""
    each = [box_words(spec, box) or ANYWHERE for box in boxes[:_MOST_BLOCKS]]
    if more := len(boxes) - len(each):
        each.append(f"in {count(more, 'more part')}, which results.json lists")
    return _lettered(each)


def gap_words(spec: Spec, gap: Gap) -> str:
    """Where in its conditions it lies, such as "where wind is 8.5 to 12"."""
    if gap.lack is Lack.RUNS:
        return "away from the few points that were simulated"
    if gap.lack is Lack.TIMES:
        return f"at times {times_in_words(gap.extent, gap.time_unit)}"
    label = spec.label(gap.factor)
    if gap.lack is Lack.RECORD:
        return f"at any given {label}, which the live results do not record"
    return f"where {label} is {_alternatives(spec.factors[gap.factor], gap.extent)}"


def times_in_words(parts: Sequence[tuple[float, float]], unit: str | None) -> str:
    """
    >>> times_in_words([(0, 10), (1000.25, 1000.5)], "s")
    '0 to 10 s and 1,000.25 to 1,000.5 s'
    """

    def words(start: float, end: float) -> str:
        digits = 3 + int(
            np.log10(max(abs(start), abs(end)) / (end - start) + 1) if end > start else 0
        )
        return f"{number(start, digits=digits)} to {number(end, unit, digits=digits)}"

    return listing((words(*part) for part in parts), most=4)


def _lettered(each: Sequence[str]) -> str:
    if len(each) == 1:
        return each[0]
    return "; ".join(f"({letter}) {words}" for letter, words in zip("abcde", each, strict=False))


def _largest_box(wanted: np.ndarray, others: np.ndarray, shape: Sequence[int]) -> _Masks:
    seeds = wanted[:: -(-len(wanted) // 3)]
    orders = [np.roll(np.arange(len(shape)), -k) for k in range(min(len(shape), 4))]
    grown = (_grow(seed, order, others, shape) for seed in seeds for order in orders)
    return max(grown, key=lambda box: int(_inside(wanted, box).sum()))


def _inside(cells: np.ndarray, box: _Masks) -> np.ndarray:
    inside = np.ones(len(cells), dtype=bool)
    for column, levels in zip(cells.T, box, strict=True):
        inside &= levels[column]
    return inside


def _grow(seed: np.ndarray, order: np.ndarray, others: np.ndarray, shape: Sequence[int]) -> _Masks:
    box = [np.arange(size) == level for size, level in zip(shape, seed, strict=True)]
    for j in order:
        box[j] = np.ones(shape[j], dtype=bool)
        box[j][others[_inside(others, box), j]] = False
    return box


def _range_words(factor: Factor, part: Range) -> str:
    """The edge of a band goes with the band above it, so that needs no word."""
    if factor.integer:
        return whole_numbers(part.low, part.high)
    edges = dict(zip(factor.edges, factor.edge_names, strict=True))
    width = part.high - part.low or factor.span[1] - factor.span[0]
    digits = 3 + max(0, int(np.log10(max(map(abs, factor.span)) / width)))
    low, high = (edges.get(end) or number(end, digits=digits) for end in (part.low, part.high))
    if part.low == part.high:
        return edges.get(part.low) or number(part.low, digits=max(digits, 6))
    if not part.has_low:
        return f"over {low} to {high}" if part.has_high else f"between {low} and {high}"
    if part.has_high or part.high in factor.edges[1:-1]:
        return f"{low} to {high}"
    return f"{low} to under {high}"


def _names(factor: Factor, extent: Extent) -> list[str]:
    return [_range_words(factor, one) if factor.numeric else factor.shown(one) for one in extent]


def _alternatives(factor: Factor, extent: Extent) -> str:
    unit = f"{'' if factor.unit in ('°', '%') else ' '}{factor.unit}" if factor.unit else ""
    if len(extent) <= _MOST_LEVELS:
        return listing(_names(factor, extent), "or") + unit
    if len(others := complement(factor, extent)) <= _MOST_LEVELS:
        return f"anything but {listing(_names(factor, others), 'or')}{unit}"
    noun = "ranges" if factor.numeric else "levels"
    return f"one of the {len(extent):,} {noun} that results.json lists"


def box_words(spec: Spec, box: Box) -> str:
    """A sentence never mixes "and" with "or": where it would, the factors are listed."""
    stated = [(spec.label(n), _alternatives(spec.factors[n], box[n])) for n in box]
    presences = [f"{PRESENCE[v.lower()]} {label}" for label, v in stated if v.lower() in PRESENCE]
    stated = [(label, value) for label, value in stated if value.lower() not in PRESENCE]
    if len(stated) > 1 and any(len(extent) > 1 for extent in box.values()):
        rest = f"in these conditions ({'; '.join(f'{k}: {v}' for k, v in stated)})"
    else:
        rest = f"where {listing(f'{k} is {v}' for k, v in stated)}" if stated else ""
    return ", ".join(filter(None, [listing(presences), rest]))
