"""Say in few words where some conditions are."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from vvlib.phrases import count, listing
from vvlib.program.keys.factors import Factor
from vvlib.program.region import Conditions

ANYWHERE = "anywhere in the intended use"
_MOST = 4
Box = list[list[int]]


def boxes(conditions: Conditions, chosen: Sequence[int]) -> list[tuple[Box, list[int]]]:
    """Cover the chosen conditions, and no others, by a few blocks of levels; largest first."""
    cells, left = conditions.cells, np.isin(np.arange(len(conditions)), chosen)
    others = cells[~left]
    covering: list[Any] = []
    while left.any() and len(covering) < _MOST:
        open_ = np.flatnonzero(left)
        seeds = open_[:: -(-len(open_) // 3)]
        orders = [np.roll(np.arange(cells.shape[1]), -k) for k in range(min(cells.shape[1], 4))]
        grown = [
            _grow(cells[seed], order, others, conditions.shape)
            for seed in seeds
            for order in orders
        ]
        covers = [(box, np.flatnonzero(left & _inside(cells, box))) for box in grown or [[]]]
        box, covered = max(covers, key=lambda cover: len(cover[1]))
        covering.append(([np.flatnonzero(levels).tolist() for levels in box], covered.tolist()))
        left[covered] = False
    return covering


def _inside(cells: np.ndarray, box: Sequence[np.ndarray]) -> np.ndarray:
    inside = np.ones(len(cells), dtype=bool)
    for column, levels in zip(cells.T, box, strict=True):
        inside &= levels[column]
    return inside


def _grow(
    seed: np.ndarray, order: np.ndarray, others: np.ndarray, shape: Sequence[int]
) -> list[np.ndarray]:
    box = [np.arange(size) == level for size, level in zip(shape, seed, strict=True)]
    for j in order:
        box[j] = np.ones(shape[j], dtype=bool)
        box[j][others[_inside(others, box), j]] = False
    return box


def _levels(factor: Factor, levels: list[int]) -> str:
    labels = factor.labels
    if factor.numeric:
        runs = [[i for _, i in run] for _, run in groupby(enumerate(levels), lambda p: p[1] - p[0])]
        edges = factor.edge_names
        names = [f"{edges[run[0]]} to {edges[run[-1] + 1]}" for run in runs]
    else:
        names = [labels[i] for i in levels]
    gap = "" if factor.unit in ("°", "%") else " "
    return listing(names, "or", most=8) + (f"{gap}{factor.unit}" if factor.unit else "")


def place_of(conditions: Conditions, box: Box) -> str | None:
    """None stands for everywhere."""
    parts = [
        f"{name} is {_levels(factor, levels)}"
        for (name, factor), levels in zip(conditions.factors.items(), box, strict=True)
        if len(levels) < len(factor.labels)
    ]
    return f"where {listing(parts)}" if parts else None


def where(conditions: Conditions, chosen: Sequence[int]) -> str:
    covering = boxes(conditions, chosen)
    places = [place_of(conditions, box) or ANYWHERE for box, _ in covering]
    if rest := len(set(chosen)) - sum(len(covered) for _, covered in covering):
        places.append(f"in {count(rest, 'more condition')} marked on the map")
    return "; and ".join(places)
