"""The sheets of an OpenDocument spreadsheet, whose cells state their own types."""

from __future__ import annotations

import re
from datetime import timedelta
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from vvlib.reading.tables.sheet import Sheet, Tab, as_percent, check_span

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "table", "text")
)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def ods_tabs(archive: ZipFile, label: str) -> list[Tab]:
    tables = fromstring(archive.read("content.xml")).iterfind(
        f"*/{_OFFICE}spreadsheet/{_TABLE}table"
    )
    return [
        Tab(t.get(f"{_TABLE}name", ""), _read(t, label, 60).cells, partial(_read, t, label))
        for t in tables
    ]


def _read(table: Element, label: str, most: int | None = None) -> Sheet:
    sheet, i, size = Sheet(), 0, 0
    for row in table.iter(f"{_TABLE}table-row"):
        if most and i >= most:
            break
        values = _row(row, i, sheet, label)
        repeats = _times(row, "rows-repeated")
        # The empty rows that pad a sheet to its full height are never written out.
        if values:
            size += i - len(sheet.cells) + repeats * (len(values) + 1)
            check_span(size, label)
            sheet.cells += [[] for _ in range(i - len(sheet.cells))]
            sheet.cells += [values.copy() for _ in range(repeats)]
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                sheet.hidden.update(range(i, i + repeats))
        i += repeats
    return sheet


def _row(row: Element, i: int, sheet: Sheet, label: str) -> list[Any]:
    values: list[Any] = []
    j = 0
    for cell in row:
        value, repeats = _value(cell), _times(cell, "columns-repeated")
        if cell.tag == f"{_TABLE}covered-table-cell":
            j += repeats
            continue
        if formula := cell.get(f"{_TABLE}formula"):
            # of:=SUM([.B2:.B9]) becomes =SUM(B2:B9), and [$Other.B2] becomes $Other.B2.
            sheet.formulas[i, j] = re.sub(r"^\w+:|\[\.?|\]|(?<=:)\.", "", formula)
            if value is None:
                sheet.uncalculated.append((i, j))
        if (height := _times(cell, "rows-spanned")) > 1:
            sheet.merged.append(((i, j), height))
        if value is not None:
            check_span(j + repeats, label)
            values += [None] * (j - len(values)) + [value] * repeats
        j += repeats
    return values


def _times(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = cell.findall(f"{_TEXT}p")
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    shown = " ".join("".join(paragraph.itertext()) for paragraph in paragraphs)
    # A formula that failed is stored as 0 or as no text, and only shows its error.
    if f"{_TABLE}formula" in cell.attrib and re.fullmatch(r"#[A-Z].*|Err:\d+", shown):
        return "#N/A"
    if kind in ("float", "currency", "percentage") and f"{_OFFICE}value" in cell.attrib:
        number = float(cell.attrib[f"{_OFFICE}value"])
        return as_percent(number) if kind == "percentage" else number
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind == "date":
        return cell.attrib[f"{_OFFICE}date-value"].removesuffix("T00:00:00")
    if kind == "time" and (time := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in time.groups()[1:])
        span = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return -span if time[1] else span
    return shown if paragraphs or kind else None
