"""Read CSV, TSV and whitespace-separated text."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vvlib._base.arrays import Ints, Mask
from vvlib._base.errors import InputError
from vvlib._base.phrases import count
from vvlib._base.text import decode, fold
from vvlib.reading.tables import grid, records
from vvlib.reading.tables.layout import HEAD, Expected, Layout, find_layout
from vvlib.reading.tables.naming import columns_offer, declared_names
from vvlib.reading.tables.numbers import (
    COMMENT_MARKS,
    Marks,
    decimals_shown,
    is_blank,
    looks_numeric,
)
from vvlib.reading.tables.offers import Offer
from vvlib.reading.tables.records import Lines, Records
from vvlib.reading.tables.separators import (
    bare_rows,
    guess_separator,
    opening_rows,
    with_units_attached,
)
from vvlib.reading.tables.stacking import Stack
from vvlib.reading.tables.table import Column, Table
from vvlib.spec import limits
from vvlib.spec.keys.source import SEPARATORS, Source

_LINE_END = re.compile(rb"\r\n|\r|\n")
_REMARKS = re.compile(r"(comment|note|remark|annotation|kommentar|bemerkung)(s|e|en)?")


def read_delimited(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    text, encoding = _in_utf8(raw, label, source)
    lines = (_count(text, "\n") or _count(text, "\r")) if len(text) > limits.ROWS else 0
    grid.check_size(lines, 1, label)
    depth = HEAD + max(source.header_row or 0, source.first_row or 0, source.units_row or 0)
    opening = text[: _after_lines(text, depth)].decode()
    if len(opening) > 2000 * limits.COLUMNS:
        raise InputError(f"{label} has rows too long to be a table. Check that it is text.")

    names = source.columns or declared_names(opening, label, source)
    separator = source.separator
    if separator is None:
        separator = guess_separator(opening, label, expected, len(names))
    typed = opening_rows(opening, separator, label)
    head = bare_rows(typed, separator)
    if separator == " ":
        head = with_units_attached(head)
    if names and not (source.header_row or source.units_row):
        head = [[] if _is_remark(row[0]) else bare for row, bare in zip(typed, head, strict=True)]
    layout = find_layout(head, label, source.model_copy(update={"columns": names}), expected)
    grid.check_size(lines, len(layout.names), label)

    above = (cell.encode() for row in typed[: layout.first] for cell in row)
    inner = sum(len(_LINE_END.findall(cell)) for cell in above)
    start = _after_lines(text, layout.first + inner)
    if start == len(text) and inner:
        records.check_quotes(records.regular(text, separator), separator, label, 1)
    data = records.regular(text, separator, start)
    body = _body(data, separator, label, source, layout, typed[layout.first :])

    def row(i: int) -> list[str]:
        return body.rows(np.array([i - layout.first]))[0] or [""]

    end = layout.first + len(body.widths)
    stack = Stack(label, layout, expected, typed[: layout.first], row, end)
    at, notes = _data_rows(body, separator, source, stack)
    rows = at + (layout.first + 1)

    seen = decimals_shown(cell for row in head[layout.first :][:60] for cell in row[:100])
    marks = Marks(source.decimal, source.thousands, seen, separator)
    name = {v: k for k, v in SEPARATORS.items()}.get(separator, repr(separator))
    notes = [encoding, f"separator {name}", *(["decimal comma"] if "," in seen else []), *notes]
    columns = {
        j: Column(_cells(body, j, at), unit=layout.units[j], marks=marks)
        for j in range(len(layout.names))
    }
    table = grid.assemble(label, layout, columns, rows, source, expected, notes)
    assumed = encoding != source.encoding and not encoding.startswith("utf")
    return replace(table, code_page=encoding) if assumed else table


def _in_utf8(raw: bytes, label: str, source: Source) -> tuple[bytes, str]:
    """As Arrow parses it, without DOS's mark for the end of a file. ASCII needs no copy."""
    encoding = "utf-8"
    if source.encoding or not raw.isascii() or b"\0" in raw:
        text, encoding = decode(raw, label, source.encoding)
        raw = text.encode(errors="replace")
    return raw.removesuffix(b"\x1a"), encoding


def _count(raw: bytes, char: str) -> int:
    """Like `bytes.count`, but several times as fast."""
    data, step = np.frombuffer(raw, np.uint8), 1 << 18
    starts = range(0, len(data), step)
    return sum(int(np.count_nonzero(data[at : at + step] == ord(char))) for at in starts)


def _after_lines(text: bytes, lines: int) -> int:
    ends = [0, *(end.end() for end in islice(_LINE_END.finditer(text), lines))]
    return ends[-1] if len(ends) > lines else len(text)


def _body(
    data: Lines, separator: str, label: str, source: Source, layout: Layout, top: list[list[str]]
) -> Records:
    """The rows from the first of data to `last_row`, with a column for each name."""
    most = None if source.last_row is None else max(source.last_row - layout.first, 0)
    records.check_quotes(data, separator, label, layout.first + 1, source.last_row)
    width = len(layout.names)
    usual = int(np.argmax(np.bincount([len(row) for row in top] or [1])))
    body = records.split(data, separator, label, 1 if width == 1 else max(usual, 2))
    return body.cut(most, width)


def _cells(body: Records, j: int, at: Ints) -> Any:
    column = body.columns[j]
    unbroken = not len(at) or at[-1] == len(at) - 1
    return (column.slice(0, len(at)) if unbroken else column.take(at)).combine_chunks()


def _data_rows(
    body: Records, separator: str, source: Source, stack: Stack
) -> tuple[Ints, list[str]]:
    """The rows that are no gap, comment or heading, once each is known to fit the names."""
    label, layout, width = stack.label, stack.layout, len(stack.layout.names)
    # In a single column, "" is a blank result, while an empty line is only a gap.
    if width == len(body.columns) == 1:
        skipped = _blank(body.columns[0].fill_null(" ")) & ~_is_empty(body.columns[0])
    else:
        skipped = _all_blank(body.columns, len(body.widths))
    after_gaps = np.flatnonzero(skipped[:-1] & ~skipped[1:]) + 1 + layout.first
    repeats = stack.repeats((_named(body, layout) + layout.first).tolist(), after_gaps.tolist())
    skipped[np.array(repeats, dtype=np.intp) - layout.first] = True
    marked = _marked(body.columns[0])
    comments = marked[[_is_comment(row, width, separator) for row in body.rows(marked)]]
    skipped[comments] = True
    notes = [f"{count(len(comments), 'comment line')} skipped"] if len(comments) else []
    notes += ["repeats of the names skipped"] if repeats else []
    at = np.flatnonzero(~skipped) if skipped.any() else np.arange(len(skipped))

    short = (body.widths < width) & ~skipped
    misfit = ~_all_blank(body.columns[width:], len(skipped)) & ~skipped
    if short.any():
        misfit |= short & (body.widths < _fewest_cells(body.widths[at], layout, separator))
        notes.append(f"{count(int(short.sum()), 'short row')} filled with blanks")
    if misfit.any():
        raise _misfit(body, at, misfit, separator, label, source, layout)
    return at, notes


def _named(body: Records, layout: Layout) -> Ints:
    """The rows that hold a name in the last column of numbers, which is quick to rule out."""
    named = [j for j, name in enumerate(layout.names) if name]
    column = body.columns[max({*layout.numeric} & {*named} or named, default=0)]
    buffers = filter(None, (chunk.buffers()[2] for chunk in column.chunks))
    highest = max((np.frombuffer(b, np.uint8).max(initial=0) for b in buffers), default=0)
    names = [layout.names[j].lower() for j in named]
    if highest < min((max(name.upper().encode()) for name in names), default=0):
        return np.zeros(0, np.intp)
    cells = pc.utf8_lower(pc.utf8_trim(column, " \t\ufeff#"))
    return np.flatnonzero(np.asarray(pc.is_in(cells, pa.array(names, pa.string()))))


def _fewest_cells(widths: Ints, layout: Layout, separator: str) -> int:
    """A row may leave off a remark, or the last columns where most rows of the file do so."""
    fewest = len(layout.names)
    while fewest > 1 and _REMARKS.fullmatch(fold(layout.names[fewest - 1])):
        fewest -= 1
    usual = int(np.argmax(np.bincount(widths)))
    habit = usual > 1 and 2 * np.count_nonzero(widths == usual) > len(widths)
    # Between spaces, a cell that is left out could be any of them.
    return min(usual, fewest) if habit and separator != " " and widths.max() >= fewest else fewest


def _misfit(
    body: Records,
    at: Ints,
    misfit: Mask,
    separator: str,
    label: str,
    source: Source,
    layout: Layout,
) -> InputError:
    i = int(np.argmax(misfit))
    number = layout.first + i + 1
    cause = (
        f"{label}, row {number}: {count(int(body.widths[i]), 'value')} under "
        f"{count(len(layout.names), 'column name')}."
    )
    if 2 * np.count_nonzero(misfit) > len(at) and not source.columns:
        top = dict(zip((at[:HEAD] + layout.first + 1).tolist(), body.rows(at[:HEAD]), strict=True))
        cause += " Quote any value that holds the separator, or state the `separator`."
        return columns_offer(cause, top, layout.names, separator)
    remedy = "Mend the row, and quote any value that holds the separator; or state the `separator`"
    if source.columns:
        remedy = "Mend the row, or correct `columns`, `first_row` or `separator`"
    remedy += " beside the file's name."
    if i > at[0] and not looks_numeric(body.rows(np.array([i]))[0][0]):
        return Offer(
            f"{cause} {remedy}", "If the data end above it, write", {"last_row": number - 1}
        )
    return InputError(f"{cause} {remedy}")


def _lowest_byte(column: Any) -> int:
    buffers = filter(None, (chunk.buffers()[2] for chunk in column.chunks))
    return min((int(np.frombuffer(b, np.uint8).min(initial=255)) for b in buffers), default=255)


def _is_empty(column: Any) -> Mask:
    return np.asarray(pc.binary_length(column).fill_null(1)) == 0


def _blank(column: Any) -> Mask:
    return _is_empty(pc.utf8_trim_whitespace(column) if _lowest_byte(column) <= 32 else column)


def _all_blank(columns: list[Any], rows: int) -> Mask:
    blank = np.ones(rows, dtype=bool)
    for column in columns:
        at = np.flatnonzero(blank) if not blank.all() else None
        if at is None:
            blank &= _blank(column.fill_null("") if column.null_count else column)
        elif len(at):
            blank[at] = _blank(column.take(at).fill_null(""))
        else:
            break
    return blank


def _marked(column: Any) -> Ints:
    """The rows that open with a comment's mark."""
    held = [b.to_pybytes() for chunk in column.chunks if (b := chunk.buffers()[2])]
    if not any(mark[0].encode() in part for mark in COMMENT_MARKS for part in held):
        return np.zeros(0, np.intp)
    opens = pc.match_substring_regex(column, rf"^\s*({'|'.join(COMMENT_MARKS)})")
    return np.flatnonzero(np.asarray(opens.fill_null(False)))


def _is_remark(cell: str) -> bool:
    """`#N/A` is a blank, and `#3` a run's label."""
    cell = cell.strip()
    return cell.startswith(COMMENT_MARKS) and not is_blank(cell) and not cell[1:2].isdigit()


def _is_comment(row: list[str], width: int, separator: str) -> bool:
    first = row[0].strip()
    if not first.startswith("#") and (len(row) == width and separator != " "):
        return False
    if separator == " ":
        return first in COMMENT_MARKS or (len(row) != width and _is_remark(first))
    if len(row) == width > 1:
        return not is_blank(first) and not "".join(row[1:]).strip()
    return first.startswith("# ") or (len(row) != width and _is_remark(first))
