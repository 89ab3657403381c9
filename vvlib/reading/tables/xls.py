"""The sheets of an Excel 97–2003 workbook."""

from __future__ import annotations

import io
from functools import partial
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from vvlib.reading.tables.sheet import Cells, Sheet, Tab, as_percent, check_span, is_percent


def xls_tabs(raw: bytes, label: str) -> list[Tab]:
    book = xlrd.open_workbook(
        file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [Tab(s.name, _values(s, 60), partial(_read, s, label)) for s in book.sheets()]


def _read(saved: Any, label: str) -> Sheet:
    check_span(sum(map(saved.row_len, range(saved.nrows))), label)
    hidden = {i for i, row in saved.rowinfo_map.items() if row.hidden}
    sheet = Sheet(_values(saved, saved.nrows), hidden=hidden)
    for top, bottom, left, right in saved.merged_cells:
        sheet.merge(range(top, bottom), range(left, right))
    return sheet


def _values(sheet: Any, most: int) -> Cells:
    rows = map(sheet.row, range(min(most, sheet.nrows)))
    return [[_value(cell, sheet.book) for cell in row] for row in rows]


def _value(cell: Any, book: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    if cell.ctype == xlrd.XL_CELL_DATE:
        epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
        return from_excel(cell.value, epoch, timedelta=is_timedelta_format(shown))
    return as_percent(cell.value) if is_percent(shown) else cell.value
