"""The sheets of an xlsx workbook."""

from __future__ import annotations

import io
import re
from functools import partial
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from vvlib.reading.tables.sheet import Cells, Sheet, Tab, as_percent, check_span, is_percent

# openpyxl's streaming reader, the only one quick enough for long sheets, leaves these out.
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\bhidden=["'](?:1|true)[^<>]*>""")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def xlsx_tabs(raw: bytes, archive: ZipFile, label: str) -> list[Tab]:
    if "_rels/.rels" in archive.namelist() and _STRICT.search(archive.read("_rels/.rels")):
        raw = _transitional(archive)
    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return [
        Tab(sheet.title, _values(sheet, label, 60), partial(_read, sheet, raw, archive, label))
        for sheet in book.worksheets
    ]


def _transitional(archive: ZipFile) -> bytes:
    """A Strict workbook under the usual namespaces, which are all that openpyxl knows."""
    with ZipFile(copy := io.BytesIO(), "w") as usual:
        for name in archive.namelist():
            part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            usual.writestr(name, part)
    return copy.getvalue()


def _read(saved: Any, raw: bytes, archive: ZipFile, label: str) -> Sheet:
    sheet = Sheet(_values(saved, label))
    xml = archive.read(saved._worksheet_path)
    for area in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(area.decode())
        sheet.merge(range(top - 1, bottom), range(left - 1, right))
    sheet.hidden = {int(n) - 1 for tag in _HIDDEN.findall(xml) for n in _ROW_NUMBER.findall(tag)}
    if not _FORMULA.search(xml):
        return sheet
    typed = load_workbook(io.BytesIO(raw), read_only=True)[saved.title]
    typed.reset_dimensions()
    calculated = set()
    for i, (row, results) in enumerate(zip(typed.iter_rows(), saved.iter_rows(), strict=False)):
        for j, (cell, result) in enumerate(zip(row, results, strict=False)):
            if cell.data_type == "f":
                sheet.formulas[i, j] = str(getattr(cell.value, "text", cell.value))
                if result.value is None and result.data_type == "n":
                    sheet.uncalculated.append((i, j))
                elif result.value != 0:
                    calculated.add(j)
    # Libraries that write formulas store 0 for each, and ask for them to be worked out later.
    books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    if any(_CALCULATE_ON_OPENING.search(archive.read(name)) for name in books):
        sheet.uncalculated += [place for place in sheet.formulas if place[1] not in calculated]
    return sheet


def _values(sheet: Any, label: str, most: int | None = None) -> Cells:
    # The size that a sheet claims is often wrong, and would cut rows off.
    sheet.reset_dimensions()
    cells: Cells = []
    size = 0
    for row in sheet.iter_rows(max_row=most):
        size += len(row) + 1
        check_span(size, label)
        values = list(map(_value, row))
        while values and values[-1] is None:
            values.pop()
        cells.append(values)
    return cells


def _value(cell: Any) -> Any:
    if type(cell.value) in (int, float) and is_percent(cell.number_format or ""):
        return as_percent(cell.value)
    if isinstance(cell.value, str):
        return _CONTROL.sub(lambda code: chr(int(code[1], 16)), cell.value)
    return cell.value
