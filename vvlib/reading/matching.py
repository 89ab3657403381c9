"""Pair live results with the simulation's runs, and find each one's condition."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
import pandas as pd
import pyarrow as pa

from vvlib._base.arrays import Floats, Ints
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib.reading.selection import Rows, combine, selected, shared_codes
from vvlib.reading.tables.identifiers import names_rows
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import cell_numbers


@dataclass(frozen=True, eq=False)
class Match:
    """Rows that share a `point` belong together; −1 marks a blank in a matching column."""

    live: Ints
    sim: Ints
    on: tuple[str, ...]
    live_points: Floats
    sim_points: Floats
    """The factor values, completed from the other side where only that holds a factor."""
    grid: tuple[str, ...] | None = None
    """The factors, if any, whose `cell_numbers` the points are."""


def factor_codes(spec: Spec, name: str, *points: Floats) -> Ints:
    """Codes of one factor down several sets of points, end to end; −1 for a blank."""
    j, factor = list(spec.factors).index(name), spec.factors[name]
    values = np.concatenate([part[:, j] for part in points])
    if not factor.numeric:
        values[np.isnan(values)] = -1
        return values.astype(np.intp)
    # Integers hash more quickly than floats.
    bits = pa.array(values.view(np.int64)).dictionary_encode()
    distinct = bits.dictionary.to_numpy().view(np.float64)
    # Rounded, so that 0.1 + 0.2 in one file meets 0.3 in the other.
    shares = np.round(distinct / (factor.span[1] - factor.span[0]), 11)
    return pd.factorize(shares)[0].take(bits.indices.to_numpy())


def match(spec: Spec, live: Rows | None, sim: Rows | None) -> Match:
    sides = [rows for rows in (live, sim) if rows is not None]
    common = [n for n in spec.operational if all(rows.table.find(n) for rows in sides)]
    on = list(common if spec.data.match is None else spec.data.match)
    # Whatever `match` says, a live result is never set against runs of another category.
    keys = [*on, *(n for n in common if n not in on and not spec.factors[n].numeric)]
    for name, rows in product(keys, sides):
        rows.table.require(name, "data.match")
    names, nowhere = list(spec.factors), np.empty((0, len(spec.factors)))
    points = [rows.points if rows else nowhere for rows in (live, sim)]
    sizes = [len(spec.factors[n].levels or ()) if n in spec.factors else 0 for n in keys]
    # A small grid of categories needs no search for its distinct points.
    grid = tuple(keys) if keys and 0 < prod(sizes) <= 1000 else None
    if grid:
        point = [cell_numbers([part[:, names.index(n)] for n in grid], sizes) for part in points]
    else:
        point = _distinct_points(spec, keys, sides, points)
    for name in spec.operational:
        held = [bool(rows.table.find(name)) for rows in sides]
        if len(set(held)) == 2:
            j, given, lacking = names.index(name), held.index(True), held.index(False)
            known = _constant_at(point[given], points[given][:, j], point[lacking])
            points[lacking] = points[lacking].copy(order="F")
            points[lacking][:, j] = known
    if live and len(live.table):
        for name in spec.judged:
            if np.isnan(points[0][:, names.index(name)]).all():
                live.table.require(name, "a factor to judge by; add it, or change `judge_by`")
    return Match(point[0], point[1], tuple(on), points[0], points[1], grid)


def _distinct_points(
    spec: Spec, keys: list[str], sides: list[Rows], points: list[Floats]
) -> list[Ints]:
    codes = [
        factor_codes(spec, name, *points)
        if name in spec.factors
        else shared_codes([rows.table for rows in sides], name, "data.match")
        for name in keys
    ]
    return np.split(combine(codes, sum(map(len, points)), gaps=True), [len(points[0])])


def _constant_at(point: Ints, values: Floats, wanted: Ints) -> Floats:
    """The value at each wanted point, where all of that point's rows agree; NaN for point −1."""
    by_point = np.full(int(max(point.max(initial=0), wanted.max(initial=0))) + 2, np.nan)
    by_point[point] = values
    by_point[point[by_point[point] != values]] = np.nan
    by_point[-1] = np.nan
    return by_point[wanted]


def not_simulated(spec: Spec, live: Rows, sim: Rows) -> Iterator[str]:
    """A mistyped column name would otherwise pool the runs over that factor without a word."""
    known = {*sim.table.columns, *live.table.names}
    spare = [repr(name) for name in sim.table.names if name not in known and not names_rows(name)]
    for name in live.holds(spec.operational) if spec.data.match is None else ():
        if sim.table.find(name):
            continue
        finding = (
            f"{sim.table.label} has no column for {name}, so each live result is set against the "
            f"same runs whatever its {name}"
        )
        otherwise = "or, if the simulation has no such input, state data.match."
        if spare:
            remedy = f"If {listing(spare, 'or', most=5)} holds {name}, rename it; {otherwise}"
            yield doubt(Suspicion.MISNAMED_FACTOR, finding, remedy)
        else:
            yield f"{finding}. Add the column; {otherwise}"


def confounded(spec: Spec, live: Rows, sim: Rows) -> dict[str, str]:
    """A warning for each factor in which the two sides have nothing in common."""
    warnings: dict[str, str] = {}
    for j, (name, factor) in enumerate(spec.factors.items()):
        if name not in spec.operational or np.isin(live.points[:20, j], sim.points[:2000, j]).any():
            continue
        ours, theirs = (pd.unique(rows.points[:, j]) for rows in (live, sim))
        ours, theirs = ours[~np.isnan(ours)], theirs[~np.isnan(theirs)]
        if not (ours.size and theirs.size):
            continue
        if factor.levels and not np.isin(ours, theirs).any():
            here, there = (listing(factor.labels[int(v)] for v in x) for x in (ours, theirs))
            detail = f"the live results are all at {here}, and the runs all at {there}"
        elif ours.min() > theirs.max() or ours.max() < theirs.min():
            if np.isclose(ours[0], theirs[0], rtol=1e-9, atol=0) or min(ours.size, theirs.size) < 2:
                continue
            detail = "the live results and the runs cover different parts of its range"
        else:
            continue
        warnings[name] = doubt(
            Suspicion.RUNS_ELSEWHERE,
            f"Source is confounded with {name}: {detail}",
            f"Run the simulation at the values of {name} where the live results were taken.",
        )
    return warnings


def at_own_settings(spec: Spec, live: Ints, sim: Ints, points: Floats) -> Ints:
    """New numbers for the runs' points, none of which is a live result's.

    Runs at other values of a calibrated factor are not the tuned simulation, so none is a match.
    """
    settings = [factor_codes(spec, name, points) for name in spec.calibrate]
    return live.max(initial=0) + 1 + combine([sim, *settings], len(sim))


def clusters(spec: Spec, rows: Rows) -> Ints:
    """Each row's cluster; with no `cluster` key, each row is its own."""
    if not spec.data.cluster:
        return np.arange(len(rows.table))
    codes = [shared_codes([rows.table], name, "data.cluster") for name in spec.data.cluster]
    for name, part in zip(spec.data.cluster, codes, strict=True):
        if (part < 0).any():
            column = rows.table.require(name, "")
            raise rows.table.fault(column, part < 0, "is blank, but names a cluster. Fill it in")
    return combine(codes, len(rows.table))


def referents(spec: Spec, rows: Rows) -> Ints:
    """Each row's index into the program's referents, or −1 where none is stated."""
    indices = np.full(len(rows.table), -1, dtype=np.intp)
    for i in sorted(range(len(spec.referent)), key=lambda i: not spec.referent[i].where):
        for name in spec.referent[i].where:
            rows.table.require(name, "referent.where")
        indices[selected(rows.table, spec.referent[i].where) & (indices < 0)] = i
    if spec.referent and (indices < 0).any():
        raise InputError(
            f"{rows.table.place(int(np.argmax(indices < 0)))}: no referent's `where` selects this "
            "row. Widen one, or add a referent with no `where` for the rest."
        )
    return indices
