"""Split delimited text into cells. Every file, and every trial of a separator, comes this way."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from vvlib._base.arrays import Ints
from vvlib._base.errors import InputError
from vvlib.reading.tables import grid

_QUOTED = '"[^"]*(?:""[^"]*)*"'
_NUMBER = r"(?:[-+]?[0-9.][-+0-9.eE]*|-?nan)"
_VECTOR = rf"\(+ ?({_NUMBER}(?: {_NUMBER})+) ?\)+"
_ROW_BYTES = 1 << 20
Lines = bytes | memoryview
"""A view, which saves a copy of the file, never holds a quote."""


@dataclass(frozen=True)
class Records:
    """Columns of text, blank where a row ends early, and the number of cells that each row had."""

    columns: list[Any]
    widths: Ints

    def rows(self, at: Ints | None = None) -> list[list[str]]:
        at = np.arange(len(self.widths)) if at is None else at
        if not len(at):
            return []
        start, span = int(at.min()), int(np.ptp(at)) + 1
        cells = [column.slice(start, span).take(at - start).to_pylist() for column in self.columns]
        rows = zip(zip(*cells, strict=True), self.widths[at], strict=True)
        return [[cell or "" for cell in row[:width]] for row, width in rows]

    def cut(self, rows: int | None, width: int) -> Records:
        """The first `rows`, with at least `width` columns."""
        widths = self.widths[:rows]
        columns = [column.slice(0, len(widths)) for column in self.columns]
        blanks = (
            pa.chunked_array([pa.repeat("", len(widths))]) for _ in range(len(columns), width)
        )
        return Records([*columns, *blanks], widths)


def regular(text: bytes, separator: str, start: int = 0) -> Lines:
    """The lines from `start`, with one byte between cells and no padding around quotes."""
    if separator != " " and separator.isascii() and text.find(b'"', start) < 0:
        return memoryview(text)[start:]
    data = text[start:]
    if separator == " ":
        return _single_spaced(data)
    mark = _delimiter(separator).encode()
    if not separator.isascii():
        data = data.replace(separator.encode(), mark)
    if b'"' in data and (b' "' in data or b'" ' in data):
        padded = b"(?<![^%s\r\n]) *(%s) *" % (re.escape(mark), _QUOTED.encode())
        return re.sub(padded, rb"\1", data)
    return data


def _delimiter(separator: str) -> str:
    return separator if separator and separator.isascii() else "\x1f"


def _single_spaced(data: bytes) -> bytes:
    """A vector such as `(1 0 0)` becomes a cell for each component."""
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" ") + b"\n", np.uint8)
    space = codes == ord(" ")
    codes = codes[~(space & np.roll(space, 1))]
    end = (codes == ord("\n")) | (codes == ord("\r"))
    codes = codes[~((codes == ord(" ")) & (np.roll(end, 1) | np.roll(end, -1)))]
    data = codes[1:-1].tobytes()
    if b"(" not in data:
        return data
    # A comment that holds a vector gives a probe's position, whose numbers could pass for names.
    text = pc.replace_substring_regex(_whole(data), f'(?m)^#[^\r\n"]*{_VECTOR}', "#")
    return bytes(pc.replace_substring_regex(text, _VECTOR, r"\1")[0].as_py())


def _whole(data: bytes) -> Any:
    return pa.array([data], pa.large_binary())


def check_quotes(
    data: Lines, separator: str, label: str, first: int, last: int | None = None
) -> None:
    """Arrow lets an open quote swallow the rows below it. `first` is the number of the top row."""
    if isinstance(data, memoryview) or b'"' not in data:
        return
    mark = f"\\x{ord(_delimiter(separator)):02x}"
    cell = f'(?:{_QUOTED}|[^"{mark}\r\n][^{mark}\r\n]*|)'
    row = f"{cell}(?:{mark}{cell})*"
    if pc.match_substring_regex(_whole(data), rf"\A{row}(?:[\r\n]{row})*\z")[0].as_py():
        return
    sound, at = re.compile(f"{row}(?:\r\n|\r|\n)".encode()), 0
    while match := sound.match(data, at):
        at, first = match.end(), first + 1
    if last is None or first <= last:
        raise InputError(
            f"{label}, row {first}: a quote is not closed where its value ends. Mend it."
        )


def split(data: Lines, separator: str, label: str, width: int = 1) -> Records:
    """`width` is the likeliest number of cells in a row, and affects only the speed."""
    if not len(data):
        return Records([pa.chunked_array([], pa.string())] * width, np.zeros(0, np.intp))
    mark = _delimiter(separator)
    table, others = _parse(data, mark, label, width)
    widths = np.full(table.num_rows + len(others), width, dtype=np.intp)
    if not others:
        return Records(table.columns, widths)
    at = np.array([row.number - 1 for row in others])
    widths[at] = [row.actual_columns for row in others]
    widest = max(width, int(widths.max()))
    grid.check_size(len(widths), widest, label)
    # The cells go in front, since a last row may end inside a quote.
    padded = "\n".join(mark * (widest - row.actual_columns) + row.text for row in others)
    rest = _parse(padded.encode(), mark, label, widest)[0]
    cells = pa.chunked_array(
        [[""], *(chunk for column in rest.columns for chunk in column.chunks)], pa.string()
    ).combine_chunks()
    order = np.empty(len(widths), np.intp)
    order[widths == width] = np.arange(table.num_rows)
    order[at] = table.num_rows + np.arange(len(at))
    columns = []
    for j in range(widest):
        place = 1 + (widest - widths[at] + j) * len(at) + np.arange(len(at))
        usual = table.column(j).chunks if j < width else [pa.repeat("", table.num_rows)]
        unusual = cells.take(np.where(j < widths[at], place, 0))
        columns.append(pa.chunked_array([*usual, unusual], pa.string()).take(order))
    return Records(columns, widths)


def _parse(data: Lines, mark: str, label: str, width: int) -> tuple[Any, list[Any]]:
    """The rows of `width` cells, and the others unsplit. In one column, an empty line is null."""
    others: list[Any] = []

    def set_aside(row: Any) -> str:
        others.append(row)
        return "skip"

    names = [str(j) for j in range(width)]
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=_ROW_BYTES),
            csv.ParseOptions(
                delimiter=mark,
                newlines_in_values=isinstance(data, bytes) and b'"' in data,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                check_utf8=False,
                null_values=[""],
                strings_can_be_null=width == 1,
                quoted_strings_can_be_null=False,
            ),
        )
    except pa.ArrowInvalid:
        raise InputError(
            f"{label} has a row too long to be a table's, or a quote that is not closed. "
            "Check that it is text, and mend the row."
        ) from None
    return table, others
