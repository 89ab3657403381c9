"""Read any supported file, or a glob of them, as one table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vvlib._base.errors import InputError, Problems
from vvlib._base.phrases import count
from vvlib._base.text import as_text
from vvlib.reading.files import Files, public_name
from vvlib.reading.tables import grid
from vvlib.reading.tables.arrays import array_format, read_arrays
from vvlib.reading.tables.bounds import bound_signs, with_signs
from vvlib.reading.tables.delimited import read_delimited
from vvlib.reading.tables.formats import refuse_foreign, unpacked
from vvlib.reading.tables.frames import from_frame, read_parquet
from vvlib.reading.tables.layout import Expected
from vvlib.reading.tables.numbers import Marks
from vvlib.reading.tables.offers import Offer
from vvlib.reading.tables.reconciling import in_first_units
from vvlib.reading.tables.scaling import scaled
from vvlib.reading.tables.table import Column, Table
from vvlib.reading.tables.workbook import read_workbook
from vvlib.spec.keys.source import Source

__all__ = ["Expected", "Table", "from_frame", "read_bytes", "read_table"]
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    raw = unpacked(raw, label)
    try:
        return _by_content(raw, label, source, expected)
    except Offer as offer:
        text = "" if raw.startswith(_WORKBOOKS) else as_text(raw, source.encoding)[0]
        lines = re.split("\r\n?|\n", text)
        raise offer.tried(source, lambda s: _by_content(raw, label, s, Expected()), lines) from None


def _by_content(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    """The kind of file is told from its content, since extensions often lie."""
    if array_format(raw):
        return read_arrays(raw, label, source, expected)
    if raw.startswith(_WORKBOOKS):
        return read_workbook(raw, label, source, expected)
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        return read_parquet(raw, label, source, expected)
    refuse_foreign(raw, label)
    return read_delimited(raw, label, source, expected)


def read_table(source: Source, files: Files, expected: Expected | None = None) -> Table:
    expected = expected or Expected()
    names = files.find(source.file)
    if not names:
        raise files.missing(source.file)
    tables, problems = [], Problems()
    for name in names:
        with problems.gathering():
            tables.append(read_bytes(files.read(name), public_name(name), source, expected))
    problems.raise_any()
    shown = [public_name(name) for name in names]
    table = tables[0] if names == [source.file] else _stack(tables, shown, source)
    table = scaled(table)
    return replace(table, digests=tuple(files.hashes[name] for name in names))


def _stack(tables: Sequence[Table], files: Sequence[str], source: Source) -> Table:
    tables = in_first_units(tables)
    first = tables[0]
    grid.check_size(sum(map(len, tables)), len(first.columns), source.file)
    for table in tables:
        if not len(table):
            raise InputError(f"{table.label} has no rows. Make that run again, or move the file.")
        for name in table.columns:
            first.require(name, f"{table.label} has it, and a glob's files must agree")
    columns = {}
    for name in first.columns:
        why = f"{first.label} has it, and a glob's files must agree"
        columns[name] = _joined(tables, [table.require(name, why) for table in tables])
    if first.find(source.file_column):
        raise InputError(
            f"{first.label} has a column {source.file_column!r} of its own. "
            "Name the column of file names with `file_column`."
        )
    bare = [name.rpartition("/")[2] for name in files]
    file_of = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    shown = bare if len(set(bare)) == len(bare) else files
    columns[source.file_column] = Column(pa.array(shown, pa.string()).take(file_of))
    return replace(
        first,
        label=public_name(source.file),
        names=(*first.names, source.file_column),
        columns=columns,
        others={
            name: Column(pa.concat_arrays([_cells(table.others[name]) for table in tables]))
            for name in first.others
            if all(name in table.others for table in tables)
        },
        rows=np.concatenate([table.rows for table in tables]),
        notes=(count(len(tables), "file"), *dict.fromkeys(n for t in tables for n in t.notes)),
        warnings=tuple(text for table in tables for text in table.warnings),
        summaries=_summaries(tables),
        files=tuple(files),
        file_of=file_of,
        spread=tuple(table.spread[0] for table in tables),
    )


def _cells(column: Column) -> pa.Array:
    codes, cells = column.labels()
    return pa.array(cells, pa.string()).take(codes)


def _summaries(tables: Sequence[Table]) -> NDArray[np.object_] | None:
    if all(table.summaries is None for table in tables):
        return None
    return np.concatenate(
        [np.full(len(t), "", dtype=object) if t.summaries is None else t.summaries for t in tables]
    )


def _joined(tables: Sequence[Table], headers: Sequence[str]) -> Column:
    parts = [table.columns[header] for table, header in zip(tables, headers, strict=True)]
    unit = next((part.unit for part in parts if part.unit), "")
    if all(part.stored is None for part in parts) and all(part.marks.plain for part in parts):
        return Column(pa.concat_arrays([part.text for part in parts]), None, unit, parts[0].marks)
    # The files differ in how they write numbers, so each is read by its own marks.
    stored = []
    for table, header in zip(tables, headers, strict=True):
        try:
            stored.append(table.numbers(header, bounds=True))
        except InputError:
            stored.append(np.full(len(table), np.nan))
    text = np.concatenate([t.text(h) for t, h in zip(tables, headers, strict=True)])
    marks = Marks(seen=frozenset(".,"))
    joined = Column(pa.array(text, pa.string()), np.concatenate(stored), unit, marks)
    return with_signs(joined, np.concatenate([bound_signs(part) for part in parts]))
