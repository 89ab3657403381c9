"""Dependence that the live results show, though the program declares none.

It is sought in the order of the file, in stretches of it, at shared settings, and in each column
that the program leaves unused. The likeliest of these shrinks the effective sample sizes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.methods import _dependence
from vvlib.methods._groups import codes, count_distinct, means, moments
from vvlib.reading.model import Program
from vvlib.reading.tables import Table
from vvlib.spec.region import band_of
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.weights import pooled_factors

HEAD_START = 2
"""The fall in deviance that a dependence must bring, if it is the only one that is tried."""
_FEWEST, _MOST = 12, 1000
_STRETCHES, _LEAST_IN_STRETCH = 8, 5
_FEW_LABELS = 10
_CLEAR = 3
"""The t statistic of a slope that is taken out."""
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d+(e[-+]?\d+)?", re.IGNORECASE)
Labels = Callable[[Ints], Ints]
"""The group of each of some results."""


class Source(StrEnum):
    ORDER = auto()
    SETTING = auto()
    COLUMN = auto()

    __repr__ = str.__repr__


@dataclass(frozen=True, kw_only=True)
class Dependence:
    source: Source
    column: str | None
    correlation: float

    @property
    def words(self) -> str:
        """The results that are alike."""
        if self.source is Source.COLUMN:
            return f"results that share a value in the column “{self.column}”"
        return "neighbouring rows" if self.source is Source.ORDER else "results at one setting"


@dataclass(frozen=True, kw_only=True, eq=False)
class Units:
    """Results that are independent as far as the program says."""

    values: Floats
    live: Floats
    """What a file that is sorted by its results is sorted by."""
    weights: Floats
    condition: Ints
    points: Floats
    setting: Floats | Ints
    """Equal where they were predicted by the same runs."""
    row: Ints
    cluster: Ints
    table: Table | None


def _unused_columns(units: Units, some: Ints) -> Iterator[tuple[str, Labels]]:
    """Those that could name a day or a batch: not measurements, nor codes of the result."""
    if (table := units.table) is None:
        return
    if (file_of := table.file_of) is not None:
        yield table.source.file_column or "file", lambda at: file_of[units.row[at]]
    for name, column in table.others.items():

        def labels(at: Ints, name: str = name) -> Ints:
            label, cells = table.others[name].take(units.row[at]).labels()
            blank = np.array([not cell for cell in cells])[label]
            return codes(np.where(blank, len(cells) + np.arange(len(at)), label))

        label, cells = column.take(units.row[some]).labels()
        measured = sum(bool(_DECIMAL.fullmatch(cell)) for cell in cells)
        recodes = len(cells) <= _FEW_LABELS and moments(units.values[some], label)[2].max() < 1e-18
        if 2 * measured <= len(cells) and not recodes:
            yield name, labels


def _trend(values: Floats, x: Floats, stratum: Ints, band: Ints) -> Floats:
    """The part of the values that is a clear slope on `x`, which the strata of a band share."""
    x, y = (part - means(part, stratum)[1][stratum] for part in (np.nan_to_num(x), values))
    xx, xy, yy = (np.bincount(band, part) for part in (x * x, x * y, y * y))
    df = np.bincount(band, 1 - 1 / np.bincount(stratum)[stratum]) - 1
    clear = xy * xy * (df + _CLEAR**2) > _CLEAR**2 * xx * yy
    return x * np.divide(xy, xx, out=np.zeros(len(xx)), where=clear & (df >= 1))[band]


def _stratified(program: Program, units: Units, at: Ints) -> tuple[Floats, Ints]:
    """Some units' values without their slopes, and the stratum of each.

    A pooled factor's levels are all there is of it, so their differences show no dependence. Nor
    does a slope across a band, which is judged at the band's edges.
    """
    factors, pooled = program.spec.factors, pooled_factors(program)
    values, points = units.values[at], units.points[at]
    levels = [name in pooled and not factor.numeric for name, factor in factors.items()]
    stratum = codes(units.condition[at], *np.nan_to_num(points[:, levels], nan=-1).T)
    for (name, factor), x in zip(factors.items(), points.T, strict=True):
        if factor.numeric and name in program.spec.judged:
            values = values - _trend(values, x, stratum, codes(band_of(factor, x)))
    return values, stratum


def _in_order(values: Floats, units: Units, at: Ints, stratum: Ints) -> Floats | None:
    """Without what sorting the file by its results would cause. None if that is all there is."""
    live, is_sorted = units.live[at], _dependence.is_sorted
    if is_sorted(live, codes(stratum, units.setting[at])) or is_sorted(units.values[at], stratum):
        return None
    return values - _trend(values, live, stratum, stratum) if is_sorted(live, stratum) else values


def _groupings(
    program: Program, units: Units, some: Ints, ordered: bool
) -> Iterator[tuple[Source, str | None, Labels]]:
    numeric = [factor.numeric for factor in program.spec.factors.values()]

    def settings(at: Ints) -> Ints:
        return codes(units.setting[at], *np.nan_to_num(units.points[at][:, numeric]).T)

    yield Source.SETTING, None, settings
    yield from ((Source.COLUMN, *named) for named in _unused_columns(units, some))
    if ordered and len(some) >= _STRETCHES * _LEAST_IN_STRETCH:
        cuts = np.quantile(units.row[some], np.arange(1, _STRETCHES) / _STRETCHES)
        yield Source.ORDER, None, lambda at: np.searchsorted(cuts, units.row[at])


def dependence_in(program: Program, units: Units) -> tuple[Dependence | None, Floats]:
    """Also each condition's effective size, over what independent results would give it."""
    n, share = len(units.values), np.ones(len(program.conditions))
    order = np.argsort(units.row, kind="stable")
    # What the units of a declared cluster share is allowed for already, so one speaks for each.
    apart = order
    if count_distinct(units.cluster) < n:
        apart = order[np.sort(np.unique(units.cluster[order], return_index=True)[1])]
    if len(apart) < _FEWEST:
        return None, share
    first = apart[:_MOST]
    some = np.union1d(first, np.random.default_rng(0).choice(apart, len(first), replace=False))

    values, stratum = _stratified(program, units, first)
    in_order = _in_order(values, units, first, stratum)
    serial = _dependence.INDEPENDENT if in_order is None else _dependence.serial(in_order, stratum)
    ordered = in_order is values

    (values, stratum), groupings = _stratified(program, units, some), []
    for source, column, labels in _groupings(program, units, some, ordered):
        group = labels(some)
        splits = count_distinct(codes(group, stratum)) > stratum.max() + 1
        if splits and 3 <= count_distinct(group) < len(some):
            groupings.append((source, column, labels, _dependence.grouped(values, stratum, group)))

    # Each further model that is tried is a further chance to see a pattern in noise.
    tried = sum(len(response.levels or ()) or 1 for response in program.spec.responses.values())
    start = HEAD_START + 2 * np.log(tried)
    gains = [serial.gain, *(fit.gain - 2 * np.log(len(groupings) + 1) for *_, fit in groupings)]
    if max(gains) <= start:
        return None, share
    condition, level = units.condition, one_sided_alpha(program.spec)
    weights = units.weights / np.bincount(condition, units.weights)[condition]
    if best := int(np.argmax(gains)):
        source, column, labels, fit = groupings[best - 1]
        sizes = _dependence.grouped_sizes(
            weights, condition, labels(np.arange(n)), fit.correlation, level
        )
    else:
        source, column, fit = Source.ORDER, None, serial
        sizes = _dependence.serial_sizes(weights[order], condition[order], fit.correlation, level)
    share[: len(sizes)] = np.where(
        sizes > 0, np.minimum(sizes * np.bincount(condition, weights**2), 1), 1
    )
    if share.min() > 0.999:
        return None, np.ones(len(share))
    return Dependence(source=source, column=column, correlation=fit.correlation), share
