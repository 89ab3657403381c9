"""Make a table from rows of cells, as text files and workbooks give them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vvlib._base.arrays import Ints
from vvlib._base.errors import InputError
from vvlib._base.phrases import count
from vvlib._base.text import tidy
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
    named = {layout.names[j]: columns[j] for j in wanted(layout.names, expected)}
    names = tuple(filter(None, layout.names))
    table = Table(label, names, named, rows, source, (*notes, *layout.notes), expected.columns)
    unnamed = tuple(j for j, name in enumerate(layout.names, 1) if not name)
    table = replace(table, warnings=layout.warnings, unnamed=unnamed)
    cells = [(layout.names[j], column) for j, column in columns.items()]
    table = with_summaries(table, cells, expected, formulas)
    # Files that were joined end to end repeat their names.
    if not all(_may_hold(column, tidy(name)) for name, column in reversed(named.items())):
        return table
    repeats = np.ones(len(rows), dtype=bool)
    for name, column in named.items():
        same = pc.equal(
            pc.utf8_trim(column.text, " \ufeff"), pa.scalar(tidy(name), column.text.type)
        )
        repeats &= same.to_numpy(zero_copy_only=False)
    if not named or not repeats.any():
        return table
    note = f"{count(int(repeats.sum()), 'repeat')} of the names skipped"
    return replace(table.take(~repeats), notes=(*table.notes, note))


def _may_hold(column: Column, word: str) -> bool:
    """Whether each byte of the word occurs in the column: a quick test that numbers fail."""
    if column.text is None or (buffer := column.text.buffers()[2]) is None:
        return False
    return all(map(buffer.to_pybytes().__contains__, word.encode("utf-8", "replace")))
