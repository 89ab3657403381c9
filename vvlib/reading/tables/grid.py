"""Make a table from rows of cells, as text files and workbooks give them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from vvlib._base.arrays import Ints
from vvlib._base.errors import InputError
from vvlib.reading.tables.layout import Expected, Layout
from vvlib.reading.tables.summaries import with_summaries
from vvlib.reading.tables.table import Column, Table
from vvlib.spec import limits
from vvlib.spec.keys.source import Source


def check_names(names: Sequence[str], label: str) -> None:
    seen: dict[str, int] = {}
    for j, name in enumerate(names):
        if name and seen.setdefault(name, j) != j:
            raise InputError(
                f"{label}: column {seen[name] + 1} and column {j + 1} are both named {name!r}. "
                "Rename one of the duplicates."
            )


def check_size(rows: int, columns: int, label: str) -> None:
    for size, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if size > most:
            raise InputError(f"{label} has more than {most:,} {what}, the limit. Thin it out.")


def wanted(names: Sequence[str], expected: Expected) -> list[int]:
    """The columns to keep."""
    return [j for j, n in enumerate(names) if n and (not expected.columns or expected.names(n))]


def unused(names: Sequence[str], expected: Expected, rows: int) -> list[int]:
    """The other columns that are kept, to look for dependence in."""
    read = set(wanted(names, expected))
    others = [j for j, name in enumerate(names) if name and j not in read]
    return others[: min(limits.UNUSED_COLUMNS, limits.UNUSED_CELLS // max(rows, 1))]


def assemble(
    label: str,
    layout: Layout,
    columns: Mapping[int, Column],
    rows: Ints,
    source: Source,
    expected: Expected,
    notes: Sequence[str],
    formulas: Mapping[int, str] | None = None,
) -> Table:
    """Give every column, since the label of a summary row can stand in one that is not kept."""
    check_names(layout.names, f"{label}, row {layout.header + 1}")
    if (at := _in_table(layout.names, columns, expected)) is not None:
        columns, rows = {j: column.take(at) for j, column in columns.items()}, rows[at]
    named = {layout.names[j]: columns[j] for j in wanted(layout.names, expected)}
    names = tuple(filter(None, layout.names))
    table = Table(label, names, named, rows, source, (*notes, *layout.notes), expected.columns)
    unnamed = tuple(j for j, name in enumerate(layout.names, 1) if not name)
    others = {
        layout.names[j]: columns[j]
        for j in unused(layout.names, expected, len(rows))
        if j in columns
    }
    table = replace(table, warnings=layout.warnings, unnamed=unnamed, others=others)
    cells = [(layout.names[j], column) for j, column in columns.items()]
    return with_summaries(table, cells, expected, formulas)


def _in_table(
    names: Sequence[str], columns: Mapping[int, Column], expected: Expected
) -> Ints | None:
    """The rows with more than a side note, where a nameless column parts such notes off."""
    read = wanted(names, expected)
    gaps = [j for j, name in enumerate(names) if not name]
    if not (read and gaps):
        return None
    start = max((j + 1 for j in gaps if j < read[0] and any(names[:j])), default=0)
    end = min((j for j in gaps if j > read[-1]), default=len(names))
    if end - start == len(names):
        return None
    sizes = (pc.binary_length(columns[j].text).fill_null(0) for j in range(start, end))
    return np.flatnonzero(np.any([np.asarray(size) > 0 for size in sizes], axis=0))
