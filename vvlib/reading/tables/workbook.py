"""Read one sheet of an xlsx, xls or ods workbook as a table."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from openpyxl.utils import get_column_letter

from vvlib._base.errors import InputError, unknown
from vvlib._base.phrases import count, listing
from vvlib._base.text import fold, tidy
from vvlib.reading.tables import grid
from vvlib.reading.tables.isolation import Failed, isolated
from vvlib.reading.tables.layout import HEAD, Expected, Layout, find_layout
from vvlib.reading.tables.numbers import Marks, decimals_shown
from vvlib.reading.tables.ods import ods_tabs
from vvlib.reading.tables.sheet import Sheet, Tab, summarises, unzipped
from vvlib.reading.tables.stacking import Stack
from vvlib.reading.tables.table import Column, Table
from vvlib.reading.tables.xls import xls_tabs
from vvlib.reading.tables.xlsx import xlsx_tabs
from vvlib.spec.keys.source import Source


def read_workbook(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    if raw.startswith(b"PK"):
        return _read(raw, label, source, expected)
    try:
        # xlrd follows a damaged chain of sectors without end.
        return isolated(_read, raw, label, source, expected)
    except Failed as error:
        raise InputError(
            f"{label} is not a readable xls workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _read(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            kind, tabs = _tabs(raw, label)
            tab = _choose(tabs, label, source, expected)
            sheet = tab.read()
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook fails in the zip, XML or style reader, each with errors of its own.
        raise InputError(
            f"{label} is not a readable xlsx, xls or ods workbook ({type(error).__name__}). "
            "Save it again as xlsx or CSV, with no password."
        ) from None
    return _table(sheet, f"{label}, sheet {tab.title!r}", kind, source, expected)


def _tabs(raw: bytes, label: str) -> tuple[str, list[Tab]]:
    if not raw.startswith(b"PK"):
        return "xls", xls_tabs(raw, label)
    archive = unzipped(raw, label)
    if "content.xml" in archive.namelist():
        return "ods", ods_tabs(archive, label)
    return "xlsx", xlsx_tabs(raw, archive, label)


def _choose(tabs: list[Tab], label: str, source: Source, expected: Expected) -> Tab:
    if source.sheet is not None:
        for tab in tabs:
            if fold(tab.title) == fold(source.sheet):
                return tab
        raise InputError(f"{label}: {unknown(source.sheet, [t.title for t in tabs], 'sheet')}")
    heads = [(tab, [[_text(value) for value in row] for row in tab.opening]) for tab in tabs]
    filled = [(tab, max(map(expected.hits, rows))) for tab, rows in heads if any(map(any, rows))]
    least = min(2, max((hits for _, hits in filled), default=0))
    fitting = [tab for tab, hits in filled if hits >= least]
    if len(fitting) > 1:
        raise InputError(
            f"{label}: the sheets {listing(repr(t.title) for t in fitting)} could each be meant. "
            f"Choose one, as {{file: {source.file}, sheet: {fitting[0].title}}}."
        )
    return (fitting or tabs)[0]


def _table(sheet: Sheet, label: str, kind: str, source: Source, expected: Expected) -> Table:
    cells = sheet.cells
    rows = [[_text(value) for value in row] for row in cells[: source.last_row]]
    depth = HEAD + max(source.header_row or 0, source.first_row or 0, source.units_row or 0)
    layout = find_layout(rows[:depth], label, source, expected)
    width, wanted = len(layout.names), grid.wanted(layout.names, expected)
    body = [i for i in range(layout.first, len(rows)) if any(rows[i][:width])]
    names = set(filter(None, layout.names))
    named = [i for i in body if names.intersection(map(tidy, rows[i][:width]))]
    after_gaps = [i for before, i in pairwise(body) if i > before + 1]
    heading = [row[:width] for row in rows[: layout.first]]
    stack = Stack(label, layout, expected, heading, lambda i: rows[i][:width] or [""], len(rows))
    repeats = set(stack.repeats(named, after_gaps))
    body = [i for i in body if i not in repeats]
    statistics = _statistics(sheet, body, wanted)
    for i, j in sorted(sheet.uncalculated):
        read = i == layout.header or (i >= layout.first and j in wanted)
        if read and i + 1 not in statistics and i < (source.last_row or i + 1):
            raise InputError(
                f"{label}, cell {get_column_letter(j + 1)}{i + 1}: the formula has no saved "
                "result. Open the workbook in a spreadsheet program, recalculate it, and save it."
            )
    results = [j for j in wanted if Expected(expected.measured).names(layout.names[j])]
    filled = _fill_down(sheet, layout, results)

    typed = (v for i in body[:60] for v in cells[i] if isinstance(v, str) and "%" not in v)
    marks = Marks(source.decimal, source.thousands, decimals_shown(typed))
    grid.check_size(len(body), width, label)
    columns = {}
    for j in range(width):
        values = [cells[i][j] if j < len(cells[i]) else None for i in body]
        stored = [value if type(value) in (int, float) else np.nan for value in values]
        text = pa.array([_text(value) for value in values], pa.string())
        columns[j] = Column(text, np.array(stored, dtype=float), layout.units[j], marks)
    numbers = np.array(body, dtype=np.intp) + 1
    notes = [kind, *([f"{count(filled, 'merged range')} filled down"] if filled else [])]
    notes += ["repeats of the names skipped"] if repeats else []
    table = grid.assemble(label, layout, columns, numbers, source, expected, notes, statistics)
    return replace(table, warnings=(*table.warnings, *_doubts(sheet, layout, body, results, label)))


def _statistics(sheet: Sheet, body: Sequence[int], wanted: Collection[int]) -> dict[int, str]:
    """By row number, the formulas that sum up a column."""
    formulas = {at: f for at, f in sheet.formulas.items() if at[1] in wanted and summarises(f, at)}
    # One in nearly every row is a counter or a running mean.
    often = Counter(j for _, j in formulas)
    return {i + 1: f for (i, j), f in formulas.items() if often[j] < max(2, 0.7 * len(body))}


def _fill_down(sheet: Sheet, layout: Layout, results: Collection[int]) -> int:
    """Give each row the value of a merged cell, unless one result would then count as many."""
    cells, filled = sheet.cells, 0
    for (i, j), height in sheet.merged:
        inside = layout.first <= i < len(cells) and j < min(len(cells[i]), len(layout.names))
        if inside and height > 1 and j not in results:
            filled += 1
            for row in cells[i + 1 : i + height]:
                row += [None] * (j + 1 - len(row))
                row[j] = cells[i][j]
    return filled


def _doubts(
    sheet: Sheet, layout: Layout, body: Sequence[int], results: Collection[int], label: str
) -> Iterator[str]:
    if hidden := [str(i + 1) for i in body if i in sheet.hidden]:
        yield (
            f"{label}: {count(len(hidden), 'hidden row')} read like any other "
            f"({listing(hidden, most=8)}). To leave one out, delete it, or set it aside in "
            "`data.drop` with the reason."
        )
    for (i, j), height in sorted(sheet.merged):
        if height > 1 and j in results and i >= layout.first:
            yield (
                f"{label}, row {i + 1}, column {layout.names[j]!r}: a result is merged over "
                f"{height} rows. It counts once, and the other rows are blank."
            )
            return


def _text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        return "-" * (value < timedelta()) + clock.removesuffix(".000000")
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip()
