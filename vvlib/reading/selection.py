"""Choose the rows of each side, and account for every row that is left out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import InputError, unknown
from vvlib.reading.drift import Drift, flown_to_plan
from vvlib.reading.fill_values import fill_values, fill_warning
from vvlib.reading.points import read_points
from vvlib.reading.tables import Table
from vvlib.reading.tables.identifiers import identity
from vvlib.reading.tables.numbers import is_blank
from vvlib.reading.tables.summaries import refuse_summaries
from vvlib.spec.keys.base import Where
from vvlib.spec.keys.program import Spec
from vvlib.spec.mixtures import off_the_sum
from vvlib.spec.region import beyond_range, excluded

NOT_SELECTED = "not selected by `where`"
NOT_REACHED = "not reached, as what it is `given` is a no"
NATURAL = (NOT_SELECTED, NOT_REACHED)
"""The reasons for which a row is no result of a response, and so is not lost."""
OUTRANKED = "outranked by a more authoritative referent"


@dataclass(frozen=True)
class Tally:
    """Rows of one side that were set aside for one reason."""

    side: str
    reason: str
    count: int
    first: str
    """The place of the first of them."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one side that are still in play."""

    side: str
    table: Table
    points: Floats
    read: int
    aside: tuple[Tally, ...] = ()
    warnings: tuple[str, ...] = ()

    def without(self, rows: Mask, reason: str) -> Rows:
        if not rows.any():
            return self
        tally = Tally(self.side, reason, int(rows.sum()), self.table.place(int(np.argmax(rows))))
        table, points = self.table.take(~rows), self.points[~rows]
        return replace(self, table=table, points=points, aside=(*self.aside, tally))

    def holds(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.table.find(name)]


def selected(table: Table, where: Where) -> Mask:
    """The rows that match `where`, in the columns that the table has."""
    keep = np.ones(len(table), dtype=bool)
    for name, values in where.items():
        if column := table.find(name):
            keep &= table.equals(column, values)
    return keep


def combine(codes: Sequence[Ints], n: int, *, gaps: bool = False) -> Ints:
    """One code for each distinct combination; −1 if any part is −1.

    They are numbered as they appear, unless `gaps` are allowed in the numbers, which is quicker.
    """
    joint = codes[0].astype(np.int64) if codes else np.zeros(n, dtype=np.int64)
    blank, size = joint < 0, int(joint.max(initial=0)) + 1
    for part in codes[1:]:
        blank |= part < 0
        width = int(part.max(initial=0)) + 1
        if size * width > 1 << 60:
            joint, size = pd.factorize(joint)[0], n
        joint *= width
        joint += part
        size *= width
    if gaps and size <= 1000:
        joint[blank] = -1
        return joint.astype(np.intp, copy=False)
    if not blank.any():
        return pd.factorize(joint)[0]
    result = np.full(n, -1, dtype=np.intp)
    result[~blank] = pd.factorize(joint[~blank])[0]
    return result


def shared_codes(tables: Sequence[Table], name: str, purpose: str) -> Ints:
    """Codes of one column down several tables, end to end; −1 for a blank."""
    known = {"": -1}
    parts = []
    for table in tables:
        codes, keys = table.keys(table.require(name, purpose))
        mapped = [known.setdefault(key, len(known) - 1) for key in keys]
        parts.append(np.array(mapped, dtype=np.intp)[codes])
    return np.concatenate(parts)


@dataclass(eq=False)
class Selector:
    """Hands out each side's rows. Responses with the same `where` share the work."""

    spec: Spec
    tables: Mapping[str, Table]
    """By role: live and sim, or table; and factors."""
    plan: Table | None = None
    dropped: set[int] = field(default_factory=set)
    counted: Mask | None = None
    """By condition and referent, the live results that count; by default, all."""
    _drifted: list[Floats] = field(default_factory=list)
    """The live points so far that count only because of the plan."""
    _done: dict[tuple[str, str], Rows] = field(default_factory=dict)

    @property
    def paired(self) -> bool:
        return "table" in self.tables and self.spec.data.source is None

    def table_of(self, side: str) -> Table | None:
        return self.tables.get(side, self.tables.get("table"))

    def outranked(self, condition: Ints, referent: Ints) -> Mask:
        """A result with no known condition stays, if its referent counts anywhere."""
        if self.counted is None:
            return np.zeros(len(condition), dtype=bool)
        return ~np.vstack([self.counted, self.counted.any(axis=0)])[condition, referent]

    def rows(self, side: str, where: Where, table: Table | None = None) -> Rows | None:
        """`table` stands in for the side's own, once that has been reshaped."""
        if table is not None:
            return self._select(side, table, where)
        key = (side, repr(where))
        if key not in self._done and (table := self.table_of(side)) is not None:
            self._done[key] = self._select(side, table, where)
        return self._done.get(key)

    def _select(self, side: str, table: Table, where: Where) -> Rows:
        data = self.spec.data
        stray = None
        if data.source and "table" in self.tables:
            column = table.require(data.source.column, "data.source")
            other = data.source.sim if side == "live" else data.source.live
            table = table.take(~table.equals(column, other))
            stray = column
        rows = self._filter(Rows(side, table, np.empty((len(table), 0)), len(table)), where)
        if "factors" in self.tables:
            rows = self._filter(replace(rows, table=self._joined(rows.table)), where)
        refuse_summaries(rows.table)
        if stray and data.source:
            known = [*data.source.live, *data.source.sim]
            rows.table.levels(stray, known, "value of data.source")
            if (blank := ~rows.table.equals(stray, known)).any():
                raise rows.table.fault(stray, blank, "is neither live nor simulated. Fill it in")
        rows = replace(rows, points=read_points(self.spec, rows.table))
        rows = self._in_range(rows)
        rows = rows.without(off_the_sum(self.spec, rows.points), "off the sum in `constraints`")
        rows = rows.without(excluded(self.spec, rows.points), "in a region that `exclude` names")
        if side != "sim" and data.tuning:
            for name in data.tuning:
                rows.table.require(name, "data.tuning")
            rows = rows.without(selected(rows.table, data.tuning), "used to tune the model")
        return rows

    def _in_range(self, rows: Rows) -> Rows:
        """A live result that drifted out of range counts, and so do the runs made for it."""
        if not (beyond := beyond_range(self.spec, rows.points)).any():
            return rows
        aside = beyond.copy()
        filled, warnings = self._fills(rows)
        beyond &= ~filled
        drift = Drift(self.spec, rows.table.take(beyond), rows.points[beyond])
        if rows.side == "live":
            planned = flown_to_plan(self.spec, drift.table, drift.points, self.plan)
            aside[beyond] = drift.too_far(drift.points[:0]) & ~planned
            self._drifted.append(drift.points[planned])
            warnings += drift.warnings(aside[beyond])
        else:
            aside[beyond] = drift.too_far(np.vstack([drift.points[:0], *self._drifted]))
        return replace(rows, warnings=tuple(warnings)).without(aside, "beyond a factor's range")

    def _fills(self, rows: Rows) -> tuple[Mask, list[str]]:
        """The rows where a factor holds a mark for no reading, which is no drift; and warnings."""
        filled, warnings = np.zeros(len(rows.table), dtype=bool), []
        for values, (name, factor) in zip(rows.points.T, self.spec.factors.items(), strict=True):
            low, high = factor.span[0] - factor.slack, factor.span[1] + factor.slack
            if fills := [value for value in fill_values(values) if not low <= value <= high]:
                filled |= np.isin(values, fills)
                file = rows.table.label
                warnings.append(fill_warning(values, fills, name, rows.side, file, used=False))
        return filled, warnings

    def _filter(self, rows: Rows, where: Where) -> Rows:
        data = self.spec.data
        for wanted in filter(None, (data.where, where)):
            for name, values in wanted.items():
                column = rows.table.find(name)
                if column and len(rows.table) and not rows.table.equals(column, values).any():
                    cells = [c for c in rows.table.labels(column)[1] if not is_blank(c)]
                    if not self._somewhere(name, values):
                        cause = unknown(str(values[0]), cells[:500], f"value of {column!r}")
                        raise InputError(f"{rows.table.label}: `where` keeps no row. {cause}")
            rows = rows.without(~selected(rows.table, wanted), NOT_SELECTED)
        for i, drop in enumerate(data.drop):
            if len(rows.holds(drop.where)) == len(drop.where):
                hit = selected(rows.table, drop.where)
                self.dropped |= {i} if hit.any() else set()
                rows = rows.without(hit, f"dropped by the analyst: {drop.reason.rstrip('.')}")
        return rows

    def _somewhere(self, name: str, values: Sequence[str | None]) -> bool:
        columns = ((table, table.find(name)) for table in self.tables.values())
        return any(column and table.equals(column, values).any() for table, column in columns)

    def _joined(self, table: Table) -> Table:
        extra, on = self.tables["factors"], self.spec.data.match or self.spec.data.run
        if not on:
            raise InputError("data.factors is joined on `match`. Name its columns in data.match.")
        codes = [shared_codes([extra, table], name, "joins data.factors") for name in on]
        key = combine(codes, len(extra) + len(table))
        theirs, ours = key[: len(extra)], key[len(extra) :]
        column = extra.require(on[0], "")
        if (repeated := pd.Series(theirs).duplicated().to_numpy() | (theirs < 0)).any():
            raise extra.fault(column, repeated, "is blank or listed twice. Give each one row")
        if (missing := (ours < 0) | (ours >= len(extra))).any():
            cause = f"has no row in {extra.label}. Add one, or set these rows aside in data.drop"
            raise table.fault(table.require(on[0], ""), missing, cause)
        added = {}
        for name, values in extra.columns.items():
            own = table.find(name)
            if own is None:
                added[name] = values.take(ours)
                continue
            both = [table.text(own), extra.text(name)[ours]]
            if name in self.spec.factors and (differ := both[0] != both[1]).any():
                differ[differ] = np.not_equal(
                    [*map(identity, both[0][differ])], [*map(identity, both[1][differ])]
                )
                if differ.any():
                    raise table.fault(own, differ, f"disagrees with {extra.label}. Correct one")
        return replace(table, columns={**table.columns, **added}, names=(*table.names, *added))
