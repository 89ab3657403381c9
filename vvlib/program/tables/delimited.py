"""Read CSV, TSV and whitespace-separated text."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from vvlib.errors import InputError
from vvlib.phrases import count
from vvlib.program import limits
from vvlib.program.keys.source import SEPARATORS, Source
from vvlib.program.tables import grid
from vvlib.program.tables.layout import HEAD, Expected, Layout, find_layout
from vvlib.program.tables.numbers import Marks, decimals_shown, is_blank, looks_numeric
from vvlib.program.tables.table import Column, Ints, Mask, Table
from vvlib.program.text import decode

_LARGE = 100_000
_RECENT = 200
_FIELD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_LINE_END = re.compile(r"\r\n|\r|\n")


def read_delimited(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    text, encoding = decode(raw, label, source.encoding)
    text = text.removesuffix("\x1a")
    lines = (_count(raw, "\n") or _count(raw, "\r")) if len(text) > limits.ROWS else 0
    grid.check_size(lines, 1, label)
    depth = HEAD + max(source.header_row or 0, source.first_row or 0, source.units_row or 0)
    ends = [end.end() for end in islice(_LINE_END.finditer(text), depth)]
    opening = text[: ends[-1]] if len(ends) == depth else text
    if len(opening) > 2000 * limits.COLUMNS:
        raise InputError(f"{label} has rows too long to be a table. Check that it is text.")
    separator = source.separator
    if separator is None:
        separator = _separator(opening, expected)
    head = _opening_rows(opening, separator)
    layout = find_layout(head, label, source, expected)
    grid.check_size(lines, len(layout.names), label)

    keep = grid.wanted(layout.names, expected)
    body = None
    if len(text) > _LARGE and keep and len(_opening_rows(opening, "")) == len(head):
        start = ends[layout.first - 1] if layout.first <= len(ends) else len(text)
        as_read = encoding == "utf-8" and len(raw) == len(text)
        data = raw if as_read else text[start:].encode("utf-8", "replace")
        body = _at_once(data, start * as_read, separator, layout, keep, source)
    if body is None:
        body = _row_by_row(text, separator, layout, keep, label, source, expected)
    else:
        tail = _opening_rows("\n".join(_LINE_END.split(text[-20_000:])[1:][-_RECENT:]), separator)
        last = list(enumerate(filter(any, tail), int(body[1][-1]) - sum(map(any, tail)) + 1))
        grid.check_totals(last, label, source, expected)
    cells, rows, notes = body

    seen = decimals_shown(cell for row in head[layout.first :][:60] for cell in row[:100])
    marks = Marks(source.decimal, source.thousands, seen, separator)
    name = {v: k for k, v in SEPARATORS.items()}.get(separator, repr(separator))
    notes = [encoding, f"separator {name}", *(["decimal comma"] if "," in seen else []), *notes]
    columns = {j: Column(cells[j], unit=layout.units[j], marks=marks) for j in keep}
    return grid.assemble(label, layout, columns, rows, source, expected, notes)


def _count(raw: bytes, char: str) -> int:
    """Like `bytes.count`, but several times as fast."""
    data, step = np.frombuffer(raw, np.uint8), 1 << 18
    starts = range(0, len(data), step)
    return sum(int(np.count_nonzero(data[at : at + step] == ord(char))) for at in starts)


def _records(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    stream = io.StringIO(text, newline="")
    if separator == " ":
        for line in stream:
            fields = _FIELD.findall(re.sub(r"^\s*#", "", line) if not strict else line)
            yield [bare or quoted.replace('""', '"') for quoted, bare in fields]
    elif separator == "":
        yield from ([line.strip().strip('"')] if line.strip() else [] for line in stream)
    else:
        if '" ' in text:
            stream = io.StringIO(re.sub(f'" +(?=[{re.escape(separator)}\r\n]|$)', '"', text), "")
        yield from csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)


def _opening_rows(text: str, separator: str) -> list[list[str]]:
    rows = []
    try:
        for row in _records(text, separator, strict=False):
            rows.append([cell.strip() for cell in row])
    except csv.Error:
        pass  # The full read names the row.
    for row in rows:
        if len(row) > 1 and re.match(r"# ?\w", row[0]) and not is_blank(row[0]):
            row[0] = row[0][2:] if row[0][1] == " " else row[0]
    return rows


def _is_one_column(opening: str) -> bool:
    """Whether lines with no separator are followed by lines that each hold one number."""
    numbers = False
    for line in (row[0] for row in _records(opening, "", strict=False) if row):
        if looks_numeric(line.strip()) and " " not in line.strip():
            numbers = True
        elif not is_blank(line) and (numbers or re.search("[,;\t|]", line.strip())):
            return False
    return numbers


def _separator(opening: str, expected: Expected) -> str:
    if stated := re.match(r'"?sep=([^"\r\n])', opening, re.IGNORECASE):
        return stated[1]
    if _is_one_column(opening):
        return ""

    def score(separator: str) -> tuple[int, float]:
        rows = [row for row in _opening_rows(opening, separator) if any(row)]
        widths = Counter(len(row) for row in rows[-50:])
        width, agreeing = widths.most_common(1)[0] if rows else (0, 0)
        if width < 2:
            return 0, 0.0
        hits = max(expected.hits(row[:200]) for row in rows[:60])
        return hits, agreeing / len(rows[-50:]) / (3 if separator == " " else 1)

    # In a tie the comma comes late, since it also stands inside numbers and names.
    scores = {mark: score(mark) for mark in "\t;|, " if mark in opening}
    best = max(scores, key=scores.__getitem__, default=",")
    return best if scores.get(best, (0, 0.0))[1] else ","


def _at_once(
    data: bytes, start: int, separator: str, layout: Layout, keep: list[int], source: Source
) -> tuple[dict[int, Any], Ints, list[str]] | None:
    """Read a large, regular body in compiled code. None leaves it to the careful reader."""
    if separator == " " or not separator.isascii() or source.last_row:
        return None
    quoted, end = data.find(b'"', start) >= 0, len(data) - 1000 + len(data[-1000:].rstrip(b"\r\n"))
    if quoted and (b' "' in data or b'" ' in data or data.count(b'"', start) % 2):
        return None
    if data.find(b"#", start) >= 0 and re.search(rb"(?:^|[\r\n])#", data[start:]):
        return None
    names = [str(j) for j in range(len(layout.names))]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(data)[start:end],
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 20),
            arrow_csv.ParseOptions(delimiter=separator or "\x1f", ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[str(j) for j in keep],
                check_utf8=False,
            ),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    cells = {j: table[str(j)].combine_chunks() for j in keep}
    if quoted and any(pc.any(pc.match_substring(c, "\n")).as_py() for c in cells.values()):
        return None
    empty = np.ones(table.num_rows, dtype=bool)
    for column in cells.values():
        if empty.any():
            empty &= _blank(column)
    # A row that is blank in the kept columns may be a failed run, so it needs a closer look.
    first = layout.first + 1
    return None if empty.any() else (cells, np.arange(first, first + table.num_rows), [])


def _blank(column: Any) -> Mask:
    data = column.buffers()[2]
    if data is not None and np.frombuffer(data, np.uint8).min(initial=255) <= ord(" "):
        column = pc.ascii_trim_whitespace(column)
    return pc.binary_length(column).to_numpy() == 0


def _row_by_row(
    text: str,
    separator: str,
    layout: Layout,
    keep: list[int],
    label: str,
    source: Source,
    expected: Expected,
) -> tuple[dict[int, Any], Ints, list[str]]:
    width = len(layout.names)
    cells: dict[int, list[str]] = {j: [] for j in keep}
    numbers: list[int] = []
    recent: list[tuple[int, list[str]]] = []
    comments = number = 0
    try:
        records = islice(_records(text, separator, strict=True), source.last_row)
        for number, row in enumerate(records, 1):
            filled = "".join(row).strip()
            # In a single column, "" is a blank result, while an empty line is only a gap.
            if number <= layout.first or not (filled or (width == 1 and row == [""])):
                continue
            if _is_comment(row, width, separator):
                comments += 1
                continue
            if len(row) < width or "".join(row[width:]).strip():
                raise InputError(
                    f"{label}, row {number}: {count(len(row), 'value')} under "
                    f"{count(width, 'column name')}. Mend the row, and quote any value that holds "
                    "the separator; or state the `separator` or `last_row` beside the file's name."
                )
            numbers.append(number)
            recent.append((number, row))
            del recent[:-_RECENT]
            for j, column in cells.items():
                column.append(row[j])
    except csv.Error as error:
        raise InputError(
            f"{label}, row {number + 1}: a quote is not closed, or a value is too long ({error}). "
            "Mend the row."
        ) from None
    grid.check_totals(recent, label, source, expected)
    notes = [f"{count(comments, 'comment line')} skipped"] if comments else []
    try:
        arrays = {j: pa.array(column, pa.string()) for j, column in cells.items()}
    except UnicodeError:
        raise InputError(f"{label} holds broken characters. Save it as UTF-8.") from None
    return arrays, np.array(numbers, dtype=np.intp), notes


def _is_comment(row: list[str], width: int, separator: str) -> bool:
    first = row[0].strip()
    if not first.startswith("#") or is_blank(first):
        return False
    if separator == " ":
        return first == "#"
    return not "".join(row[1:]).strip() if len(row) == width > 1 else first.startswith("# ")
