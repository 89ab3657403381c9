"""Say in few words where some conditions are."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from vvlib._base.phrases import PRESENCE, count, listing
from vvlib.spec.keys.factors import Factor, whole_numbers
from vvlib.spec.region import Conditions

ANYWHERE = "anywhere in the intended use"
_MOST_BLOCKS = 4
_MOST_LEVELS = 8
Box = list[np.ndarray]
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
        yield _words(conditions, box), tuple(block.tolist())
    if rest := tuple(np.flatnonzero(left).tolist()):
        yield f"in {count(len(rest), 'more condition')} marked on the map", rest


def where(conditions: Conditions, chosen: Iterable[int]) -> str:
    """All the blocks in one phrase, as a lettered list if there are several."""
    each = [words or ANYWHERE for words, _ in places(conditions, chosen)]
    if len(each) == 1:
        return each[0]
    return "; ".join(f"({letter}) {words}" for letter, words in zip("abcde", each, strict=False))


def _largest_box(wanted: np.ndarray, others: np.ndarray, shape: Sequence[int]) -> Box:
    seeds = wanted[:: -(-len(wanted) // 3)]
    orders = [np.roll(np.arange(len(shape)), -k) for k in range(min(len(shape), 4))]
    grown = (_grow(seed, order, others, shape) for seed in seeds for order in orders)
    return max(grown, key=lambda box: int(_inside(wanted, box).sum()))


def _inside(cells: np.ndarray, box: Box) -> np.ndarray:
    inside = np.ones(len(cells), dtype=bool)
    for column, levels in zip(cells.T, box, strict=True):
        inside &= levels[column]
    return inside


def _grow(seed: np.ndarray, order: np.ndarray, others: np.ndarray, shape: Sequence[int]) -> Box:
    box = [np.arange(size) == level for size, level in zip(shape, seed, strict=True)]
    for j in order:
        box[j] = np.ones(shape[j], dtype=bool)
        box[j][others[_inside(others, box), j]] = False
    return box


def _level_names(factor: Factor, levels: np.ndarray) -> list[str]:
    """Neighbouring bands are joined."""
    chosen = np.flatnonzero(levels).tolist()
    if not factor.numeric:
        return [factor.shown(factor.labels[i]) for i in chosen]
    runs = [[i for _, i in run] for _, run in groupby(enumerate(chosen), lambda p: p[1] - p[0])]
    if factor.integer:
        return [whole_numbers(factor.edges[run[0]], factor.edges[run[-1] + 1]) for run in runs]
    edges = factor.edge_names
    return [f"{edges[run[0]]} to {edges[run[-1] + 1]}" for run in runs]


def _alternatives(factor: Factor, levels: np.ndarray) -> str:
    names, others = _level_names(factor, levels), _level_names(factor, ~levels)
    unit = f"{'' if factor.unit in ('°', '%') else ' '}{factor.unit}" if factor.unit else ""
    if len(names) <= _MOST_LEVELS:
        return listing(names, "or") + unit
    if len(others) <= _MOST_LEVELS:
        return f"anything but {listing(others, 'or')}{unit}"
    return f"one of the {levels.sum():,} levels marked on the map"


def _words(conditions: Conditions, box: Box) -> str:
    """A sentence never mixes "and" with "or": where it would, the factors are listed."""
    factors = zip(conditions.factors.items(), box, strict=True)
    named = [
        (conditions.spec.label(n), f, levels) for (n, f), levels in factors if not levels.all()
    ]
    stated = [(label, _alternatives(factor, levels)) for label, factor, levels in named]
    presences = [f"{PRESENCE[v.lower()]} {label}" for label, v in stated if v.lower() in PRESENCE]
    stated = [(label, value) for label, value in stated if value.lower() not in PRESENCE]
    if len(stated) > 1 and any(len(_level_names(f, levels)) > 1 for _, f, levels in named):
        rest = f"in these conditions ({'; '.join(f'{k}: {v}' for k, v in stated)})"
    else:
        rest = f"where {listing(f'{k} is {v}' for k, v in stated)}" if stated else ""
    return ", ".join(filter(None, [listing(presences), rest]))
