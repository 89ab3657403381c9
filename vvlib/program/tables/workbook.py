"""Read a sheet of an xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
from openpyxl import load_workbook

from vvlib.errors import InputError, unknown
from vvlib.phrases import listing
from vvlib.program import limits
from vvlib.program.keys.source import Source
from vvlib.program.tables import grid
from vvlib.program.tables.layout import HEAD, Expected, find_layout
from vvlib.program.tables.numbers import Marks, decimals_shown
from vvlib.program.tables.table import Column, Table
from vvlib.program.text import fold

Cells = list[list[Any]]


def read_workbook(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            title, cells = _sheet(raw, label, source, expected)
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook fails in the zip, XML or style reader, each with errors of its own.
        raise InputError(
            f"{label} is not a readable xlsx workbook ({type(error).__name__}). "
            "Save it again as xlsx or CSV."
        ) from None
    label = f"{label}, sheet {title!r}"
    rows = [[_text(value) for value in row] for row in cells]
    depth = HEAD + max(source.header_row or 0, source.first_row or 0, source.units_row or 0)
    layout = find_layout(rows[:depth], label, source, expected)
    width = len(layout.names)
    body = [i for i in range(layout.first, len(rows[: source.last_row])) if any(rows[i][:width])]
    grid.check_totals([(i + 1, rows[i]) for i in body[-200:]], label, source, expected)

    typed = (value for i in body[:60] for value in cells[i] if isinstance(value, str))
    marks = Marks(source.decimal, source.thousands, decimals_shown(typed))
    columns = {}
    for j in grid.wanted(layout.names, expected):
        values = [cells[i][j] if j < len(cells[i]) else None for i in body]
        stored = [value if type(value) in (int, float) else np.nan for value in values]
        text = pa.array([_text(value) for value in values], pa.string())
        columns[j] = Column(text, np.array(stored, dtype=float), layout.units[j], marks)
    numbers = np.array(body, dtype=np.intp) + 1
    return grid.assemble(label, layout, columns, numbers, source, expected, ["xlsx"])


def _text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


def _sheet(raw: bytes, label: str, source: Source, expected: Expected) -> tuple[str, Cells]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > min(limits.WORKBOOK_BYTES, max(20 << 20, 100 * len(raw))):
            raise InputError(
                f"{label} expands to {size >> 20:,} MB, past the limit. Save the sheet as CSV."
            )
        formulas = any(
            b"</f>" in (xml := archive.read(name)) or b"<f " in xml or b":f>" in xml
            for name in archive.namelist()
            if "worksheets/" in name
        )
    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    sheet = _choose(book.worksheets, label, source, expected)
    cells = _values(sheet, label)
    if formulas:
        typed = load_workbook(io.BytesIO(raw), read_only=True)[sheet.title]
        typed.reset_dimensions()
        for row, saved in zip(typed.iter_rows(), sheet.iter_rows(), strict=False):
            for cell, result in zip(row, saved, strict=False):
                if cell.data_type == "f" and result.value is None and result.data_type == "n":
                    raise InputError(
                        f"{label}, sheet {sheet.title!r}, cell {cell.coordinate}: the formula has "
                        "no saved result. Open the workbook in a spreadsheet program, and save it."
                    )
    return sheet.title, cells


def _choose(sheets: list[Any], label: str, source: Source, expected: Expected) -> Any:
    if source.sheet is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(source.sheet):
                return sheet
        raise InputError(f"{label}: {unknown(source.sheet, [s.title for s in sheets], 'sheet')}")
    heads = {s: [[_text(v) for v in row] for row in _values(s, label, 60)] for s in sheets}
    filled = [sheet for sheet, rows in heads.items() if any(map(any, rows))]
    least = min(2, max((expected.hits(r) for s in filled for r in heads[s]), default=0))
    fitting = [sheet for sheet in filled if max(map(expected.hits, heads[sheet])) >= least]
    if len(fitting) > 1:
        raise InputError(
            f"{label}: the sheets {listing(repr(s.title) for s in fitting)} could each be meant. "
            f"Choose one, as {{file: {source.file}, sheet: {fitting[0].title}}}."
        )
    return (fitting or sheets)[0]


def _values(sheet: Any, label: str, most: int | None = None) -> Cells:
    # The size that a sheet claims is often wrong, and would cut rows off.
    sheet.reset_dimensions()
    cells: Cells = []
    size = 0
    for row in sheet.iter_rows(max_row=most):
        size += len(row) + 1
        if size > limits.WORKBOOK_CELLS:
            raise InputError(
                f"{label} spans more than {limits.WORKBOOK_CELLS:,} cells, the limit. "
                "Save the sheet as CSV."
            )
        values = [cell.value for cell in row]
        for j, value in enumerate(values):
            # A cell that shows 15% stores 0.15; which one is meant depends on the program's unit.
            if type(value) in (int, float) and (row[j].number_format or "").endswith("0%"):
                values[j] = f"{100 * value:.14e}%"
        while values and values[-1] is None:
            values.pop()
        cells.append(values)
    return cells
