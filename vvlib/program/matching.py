"""Pair live results with the simulation's runs, and find each one's condition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vvlib.errors import InputError
from vvlib.phrases import listing
from vvlib.program.keys.program import Spec
from vvlib.program.selection import Rows, combine, selected, shared_codes
from vvlib.program.tables.table import Floats, Ints


@dataclass(frozen=True, eq=False)
class Match:
    """Rows that share a `point` belong together; −1 marks a blank in a matching column."""

    live: Ints
    sim: Ints
    on: tuple[str, ...]
    live_points: Floats
    sim_points: Floats
    """The factor values, completed from the other side where only that holds a factor."""


def factor_codes(spec: Spec, name: str, points: Floats) -> Ints:
    values, factor = points[:, list(spec.factors).index(name)], spec.factors[name]
    if not factor.numeric:
        return np.fmax(values, -1).astype(np.intp)
    # Rounded, so that 0.1 + 0.2 in one file meets 0.3 in the other.
    return pd.factorize(np.round(values / (factor.span[1] - factor.span[0]), 11))[0]


def match(spec: Spec, live: Rows | None, sim: Rows | None) -> Match:
    sides = [rows for rows in (live, sim) if rows is not None]
    common = [n for n in spec.operational if all(rows.table.find(n) for rows in sides)]
    on = list(common if spec.data.match is None else spec.data.match)
    # Whatever `match` says, a live result is never set against runs of another category.
    keys = [*on, *(n for n in common if n not in on and not spec.factors[n].numeric)]
    points = np.concatenate([rows.points for rows in sides])
    codes = []
    for name in keys:
        for rows in sides:
            rows.table.require(name, "data.match")
        codes.append(
            factor_codes(spec, name, points)
            if name in spec.factors
            else shared_codes([rows.table for rows in sides], name, "data.match")
        )
    point = combine(codes, len(points), gaps=True)
    n = len(live.table) if live else 0
    if live and sim:
        for name in spec.operational:
            j = list(spec.factors).index(name)
            here, there = live.table.find(name), sim.table.find(name)
            if there and not here:
                points[:n, j] = _constant_at(point[n:], points[n:, j], point)[point[:n]]
            elif here and not there:
                points[n:, j] = _constant_at(point[:n], points[:n, j], point)[point[n:]]
    if live:
        for name in spec.judged:
            unknown = np.isnan(points[:n, list(spec.factors).index(name)])
            if n and not live.table.find(name) and unknown.all():
                live.table.require(name, "a factor to judge by; add it, or change `judge_by`")
    return Match(point[:n], point[n:], tuple(on), points[:n], points[n:])


def _constant_at(point: Ints, values: Floats, every: Ints) -> Floats:
    """Each point's value where all its rows agree; the last entry, for −1, stays NaN."""
    found = np.full(int(every.max(initial=0)) + 2, np.nan)
    found[point] = values
    found[point[found[point] != values]] = np.nan
    found[-1] = np.nan
    return found


def confounded(spec: Spec, live: Rows, sim: Rows) -> list[str]:
    """A warning for each factor in which the two sides have nothing in common."""
    warnings = []
    for j, (name, factor) in enumerate(spec.factors.items()):
        if np.isin(live.points[:20, j], sim.points[:2000, j]).any():
            continue
        ours, theirs = (pd.unique(rows.points[:, j]) for rows in (live, sim))
        ours, theirs = ours[~np.isnan(ours)], theirs[~np.isnan(theirs)]
        if not (ours.size and theirs.size) or name not in spec.operational:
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
        warnings.append(
            f"Source is confounded with {name}: {detail}. Run the simulation where the live "
            "results were taken."
        )
    return warnings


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
    found = np.full(len(rows.table), -1, dtype=np.intp)
    for i in sorted(range(len(spec.referent)), key=lambda i: not spec.referent[i].where):
        for name in spec.referent[i].where:
            rows.table.require(name, "referent.where")
        found[selected(rows.table, spec.referent[i].where) & (found < 0)] = i
    if spec.referent and (found < 0).any():
        raise InputError(
            f"{rows.table.place(int(np.argmax(found < 0)))}: no referent's `where` selects this "
            "row. Widen one, or add a referent with no `where` for the rest."
        )
    return found
