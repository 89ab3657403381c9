"""Write tables as CSV, xlsx or Parquet, in which text stays text."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import pyarrow as pa
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from pyarrow import parquet

from vvlib._base.errors import InputError

Rows = Iterable[Sequence[Any]]
SHEET_ROWS = 1_048_576
ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
EPOCH = datetime(2000, 1, 1)
_FORMULA = re.compile(r"[=@\t\r].|[+-](?![\d.]+([eE][+-]?\d+)?$).", re.DOTALL)
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_safe(text: str) -> str:
    return _ILLEGAL.sub("\ufffd", text)


def _csv_cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else repr(float(value) + 0.0).removesuffix(".0")
    text = "" if value is None else str(value)
    return f"'{text}" if _FORMULA.match(text) else text


def to_csv(columns: Sequence[str], rows: Rows, separator: str = ",") -> str:
    """
    >>> to_csv(["a", "b"], [[-1.0, "=1+1"]])
    "a,b\\n-1,'=1+1\\n"
    """
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)
    return stream.getvalue()


def to_xlsx(columns: Sequence[str], rows: Rows, title: str, marking: str | None = None) -> bytes:
    book = Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = title, "A2"
    if marking:
        # In a header, one ampersand begins a code.
        printed = xml_safe(marking).replace("&", "&&")
        sheet.oddHeader.center.text = sheet.oddFooter.center.text = printed
    widths, wrapped = [10] * len(columns), Alignment(wrap_text=True, vertical="top")
    for i, row in enumerate([columns, *rows], 1):
        for j, value in enumerate(row):
            if isinstance(value, str):
                cell = sheet.cell(i, j + 1, xml_safe(value))
                cell.data_type, cell.number_format, cell.alignment = "s", "@", wrapped
                widths[j] = max(widths[j], min(len(value) + 2, 50))
            elif value is not None and value == value:
                sheet.cell(i, j + 1, value)
    for cell, width in zip(sheet[1], widths, strict=True):
        cell.font, sheet.column_dimensions[cell.column_letter].width = Font(bold=True), width
    stream = io.BytesIO()
    book.save(stream)
    return timeless(stream.getvalue())


def to_parquet(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    """A column has one type, so one that holds any text is all text."""
    arrays = []
    for j in range(len(columns)):
        cells = [None if row[j] == "" or row[j] != row[j] else row[j] for row in rows]
        try:
            arrays.append(pa.array(cells))
        except (pa.ArrowException, OverflowError, UnicodeError):
            arrays.append(pa.array([c if c is None else xml_safe(str(c)) for c in cells]))
    stream = io.BytesIO()
    parquet.write_table(pa.table(arrays, names=list(columns)), stream)
    return stream.getvalue()


def timeless(package: bytes) -> bytes:
    """An Office file without the times of its making, so that equal content gives equal bytes."""
    stream, stamp = io.BytesIO(), f"{EPOCH.isoformat()}Z".encode()
    with zipfile.ZipFile(io.BytesIO(package)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"\d{4}-\d\d-\d\dT[\d:.]+Z", stamp, content)
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            new.writestr(zipfile.ZipInfo(name, EPOCH.timetuple()[:6]), content, packing)
    return stream.getvalue()


def check_fits(name: str, rows: int) -> None:
    if not name.lower().endswith(ENDINGS):
        raise InputError(
            f"{name} names no format that a table is written in. End the name with one of "
            f"{', '.join(ENDINGS)}."
        )
    if name.lower().endswith(".xlsx") and rows >= SHEET_ROWS:
        raise InputError(
            f"{name} would need {rows + 1:,} rows, but a sheet holds {SHEET_ROWS:,}. Write a .csv "
            "file instead; any finished runs are stored, and will not be made again."
        )


def for_file(name: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    """The table in the format that a file's name asks for."""
    check_fits(name, len(rows))
    if name.lower().endswith(".xlsx"):
        return to_xlsx(columns, rows, "Runs")
    if name.lower().endswith(".parquet"):
        return to_parquet(columns, rows)
    separator = "\t" if name.lower().endswith(".tsv") else ","
    return to_csv(columns, rows, separator).encode("utf-8", "replace")
