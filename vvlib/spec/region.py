"""The intended region, and the conditions that it is cut into.

A point is a row of floats, one for each factor: a value, a level's index, or NaN where unknown.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import InputError
from vvlib.spec import limits
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Spec
from vvlib.spec.mixtures import can_be_mixed, nearest_mixed

# Rows at a time, so that temporary arrays stay in the processor's cache.
BLOCK = 1 << 14


def named_point(spec: Spec, case: str) -> Floats:
    """A case of `predict_at`, as one row."""
    stated = spec.predict_at[case]
    values = [
        np.nan if name not in stated else f.levels.index(stated[name]) if f.levels else stated[name]
        for name, f in spec.factors.items()
    ]
    return np.array([[float(value) for value in values]])


def to_frame(spec: Spec, points: Floats) -> pd.DataFrame:
    """Points as the analyst writes them, without the factors that none of them sets."""
    columns = {}
    for values, (name, factor) in zip(points.T, spec.factors.items(), strict=True):
        if not np.isnan(values).all() or not len(values):
            levels = np.array([*factor.labels, ""], dtype=object)
            known = np.nan_to_num(values, nan=-1)
            columns[name] = values if factor.numeric else levels[known.astype(int)]
    return pd.DataFrame(columns, index=range(len(points)))


def band_of(factor: Factor, values: Floats) -> Ints:
    """Each value's level or band, or −1 where it is unknown."""
    return np.fmax(_place(factor, values), -1).astype(np.intp)


def _place(factor: Factor, values: Floats) -> np.ndarray:
    """Each value's level or band, or NaN where it is unknown."""
    if not factor.numeric:
        return values
    inner = factor.edges[1:-1]
    if len(inner) > 20:
        return np.searchsorted(inner, values, "right") + 0 * values
    # For a few edges, counting those passed is several times quicker than a search.
    passed = np.zeros(len(values), dtype=np.int8)
    for edge in inner:
        passed += values >= edge
    unknown = np.isnan(values)
    return np.where(unknown, np.nan, passed) if unknown.any() else passed


def cell_numbers(codes: Sequence[np.ndarray], sizes: Sequence[int]) -> Ints:
    """Each row's place in the grid of all combinations, or −1 where one of its codes is NaN.

    >>> cell_numbers([np.array([0, 1, np.nan]), np.array([2.0, 0, 1])], [2, 3]).tolist()
    [2, 3, -1]
    """
    flat = codes[0].astype(float)
    for part, size in zip(codes[1:], sizes[1:], strict=True):
        flat *= size
        flat += part
    flat[np.isnan(flat)] = -1
    return flat.astype(np.intp)


def beyond_range(spec: Spec, points: Floats) -> Mask:
    beyond = np.zeros(len(points), dtype=bool)
    for values, factor in zip(points.T, spec.factors.values(), strict=True):
        if factor.range:
            low, high = factor.range
            slack = 1e-12 * (high - low)
            beyond |= (values < low - slack) | (values > high + slack)
    return beyond


def excluded_part(factor: Factor, stated: Sequence[str], values: Floats) -> Mask:
    """Like a band, an excluded part holds its lower edge, and its upper only at the range's end."""
    if factor.levels:
        return np.isin(values, [factor.levels.index(level) for level in stated])
    low, high = map(float, stated)
    low = -np.inf if low <= factor.span[0] < high else low
    return (values >= low) & ((values < high) | (high >= factor.span[1]))


def excluded(spec: Spec, points: Floats) -> Mask:
    names, anywhere = list(spec.factors), np.zeros(len(points), dtype=bool)
    for box in spec.exclude:
        parts = [
            excluded_part(spec.factors[n], v, points[:, names.index(n)]) for n, v in box.items()
        ]
        anywhere |= np.all(parts, axis=0)
    return anywhere


def count_conditions(spec: Spec) -> int:
    return math.prod(len(spec.factors[n].labels) for n in spec.judged if n in spec.factors)


def too_many_conditions(spec: Spec, most: int) -> str:
    return (
        f"the factors make {count_conditions(spec):,} conditions, and the limit is {most:,}. "
        "Name the few factors that matter in `judge_by`, or pool with `judge_by: []`."
    )


@dataclass(frozen=True, eq=False)
class Conditions:
    """Every combination of the levels and bands of `judge_by` that is not wholly excluded."""

    spec: Spec
    cells: Ints
    """A row for each condition, a column for each judged factor."""

    @classmethod
    def of(cls, spec: Spec) -> Conditions:
        if spec.judge_by is None and count_conditions(spec) > limits.CONDITIONS_BY_DEFAULT:
            cause = too_many_conditions(spec, limits.CONDITIONS_BY_DEFAULT)
            raise InputError(f"Without `judge_by`, {cause}")
        shape = [len(spec.factors[name].labels) for name in spec.judged]
        cells = np.array(list(product(*map(range, shape))), dtype=np.intp)
        cells = cells[_holding(spec, cells, _allowed_pieces(spec)) & can_be_mixed(spec, cells)]
        if not len(cells):
            raise InputError("`exclude` leaves nothing of the intended region. Remove an entry.")
        return cls(spec, cells)

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def factors(self) -> dict[str, Factor]:
        return {name: self.spec.factors[name] for name in self.spec.judged}

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(factor.labels) for factor in self.factors.values())

    @cached_property
    def labels(self) -> list[dict[str, str]]:
        names = {name: factor.labels for name, factor in self.factors.items()}
        return [
            {name: names[name][code] for name, code in zip(names, cell, strict=True)}
            for cell in self.cells.tolist()
        ]

    @cached_property
    def main_effects(self) -> Floats:
        parts = [np.eye(size)[self.cells[:, j], 1:] for j, size in enumerate(self.shape)]
        return np.column_stack([np.ones(len(self)), *parts])

    def _codes(self, points: Floats) -> list[Ints]:
        names = list(self.spec.factors)
        return [band_of(f, points[:, names.index(name)]) for name, f in self.factors.items()]

    def locate(self, points: Floats) -> Ints:
        """Each point's condition, or −1 where that is unknown or excluded."""
        if not self.shape:
            return np.zeros(len(points), dtype=np.intp)
        names = list(self.spec.factors)
        codes = [_place(f, points[:, names.index(name)]) for name, f in self.factors.items()]
        return self.of_cells(cell_numbers(codes, self.shape))

    def of_cells(self, numbers: Ints) -> Ints:
        """Like `locate`, from the `cell_numbers` of the judged factors."""
        lookup = np.full(np.prod(self.shape) + 1, -1, dtype=np.intp)
        lookup[cell_numbers(list(self.cells.T), self.shape)] = np.arange(len(self))
        if self.spec.mixtures:
            every = np.array(list(np.ndindex(self.shape)), dtype=np.intp)
            lookup[:-1] = lookup[cell_numbers(list(nearest_mixed(self.spec, every).T), self.shape)]
        return lookup[numbers]

    def touched(self, points: Floats) -> Ints:
        """The conditions that any of the points could be in, an unknown value matching all."""
        hit = np.full(len(self), not self.shape and len(points) > 0)
        if self.shape:
            for codes in np.unique(np.column_stack(self._codes(points)), axis=0):
                hit |= ((self.cells == codes) | (codes < 0)).all(axis=1)
        return np.flatnonzero(hit)

    def parts(self, name: str) -> tuple[Floats, Mask]:
        """A factor cut at each edge of its bands and exclusions; and the parts of each condition.

        For a categorical factor, the parts are its levels.
        """
        spec, factor = self.spec, self.spec.factors[name]
        edges = _cuts(spec, name)
        middles = _middles(spec, name)
        within = np.ones((len(self), len(middles)), dtype=bool)
        if name in self.factors:
            within = self.cells[:, [spec.judged.index(name)]] == band_of(factor, middles)
        if any(name in box for box in spec.exclude):
            points = _allowed_pieces(spec)
            values = points[:, list(spec.factors).index(name)]
            each = [_holding(spec, self.cells, points[values == middle]) for middle in middles]
            within = within & np.column_stack(each)
        return edges, within


def _cuts(spec: Spec, name: str) -> Floats:
    factor = spec.factors[name]
    if factor.levels:
        return np.arange(len(factor.levels) + 1, dtype=float) - 0.5
    cuts = [float(edge) for box in spec.exclude for edge in box.get(name, ())]
    return np.unique([*factor.edges, *np.clip(cuts, *factor.span)])


def _middles(spec: Spec, name: str) -> Floats:
    edges = _cuts(spec, name)
    return (edges[1:] + edges[:-1]) / 2


def _named(spec: Spec) -> list[str]:
    return [name for name in spec.factors if any(name in box for box in spec.exclude)]


def _allowed_pieces(spec: Spec) -> Floats:
    """Cut the factors that `exclude` names at every edge: a point in each piece that is left."""
    named, names = _named(spec), list(spec.factors)
    pieces = [_middles(spec, name) for name in named]
    if np.prod([float(len(piece)) for piece in pieces]) > 1e6:
        raise InputError("`exclude` cuts the region into over a million pieces. Simplify it.")
    trials = np.array(list(product(*pieces)))
    points = np.full((len(trials), len(names)), np.nan)
    points[:, [names.index(name) for name in named]] = trials
    return points[~excluded(spec, points)]


def _holding(spec: Spec, cells: Ints, pieces: Floats) -> Mask:
    """The cells that hold any of the pieces."""
    both, names = [name for name in _named(spec) if name in spec.judged], list(spec.factors)
    if not both:
        return np.full(len(cells), len(pieces) > 0)
    codes = [band_of(spec.factors[name], pieces[:, names.index(name)]).tolist() for name in both]
    allowed = set(zip(*codes, strict=True))
    part = cells[:, [spec.judged.index(name) for name in both]]
    return np.array([tuple(cell) in allowed for cell in part.tolist()])
