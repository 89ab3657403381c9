"""Tell from a file's opening lines what stands between its columns."""

from __future__ import annotations

import re
from collections import Counter

from vvlib._base.errors import InputError
from vvlib.reading.tables import records
from vvlib.reading.tables.layout import Expected
from vvlib.reading.tables.numbers import is_blank, looks_numeric

_TWO_NUMBERS = re.compile(r",(?!\d{3}\.)\d*\.|\.\d*,\d*\.")
_BRACKETS = re.compile(r"\(.+\)|\[.+\]")
_PLAIN = re.compile(r"[+-]?\d+([.,]\d*)?(?<!,)([eEdD][+-]?\d+)?")


def opening_rows(opening: str, separator: str, label: str) -> list[list[str]]:
    data = records.regular(opening.encode("utf-8", "replace"), separator)
    return records.split(data, separator, label).rows()


def _uncommented(row: list[str], separator: str) -> list[str]:
    """A row's bare cells. Solvers often write their names in a comment."""
    row = [cell.strip() for cell in row]
    if separator == " " and row[0].startswith("#") and not is_blank(row[0]):
        return [row[0][1:], *row[1:]] if row[0] != "#" else row[1:]
    if len(row) > 1 and re.match(r"# \w", row[0]):
        return [row[0][2:], *row[1:]]
    return row


def bare_rows(rows: list[list[str]], separator: str) -> list[list[str]]:
    """Rows of bare cells. `%` opens a comment only where it could not be a name or a unit."""
    bare = [_uncommented(row, separator) for row in rows]
    width = len(next((row for row in reversed(bare) if any(row) and row[0][:1] != "%"), []))
    for i, row in enumerate(bare):
        if not row:
            continue
        if separator == " " and len(row) == width + 1 and row[0] in ("%", "!", "//"):
            bare[i] = row[1:]
        elif i and len(row) == width and row[0].startswith("% ") and rows[i - 1][0][:1] == "%":
            bare[i] = [row[0][2:].strip(), *row[1:]]
    return bare


def with_units_attached(rows: list[list[str]]) -> list[list[str]]:
    """Between spaces, `x (s) y (m)` names two columns if the data have two.

    >>> with_units_attached([["x", "(s)", "y", "[m]"], ["1", "2"]])
    [['x (s)', 'y [m]'], ['1', '2']]
    """
    filled = [row for row in rows if any(row)]
    width = Counter(map(len, reversed(filled[-12:]))).most_common(1)[0][0] if filled else 0

    def attached(row: list[str]) -> list[str]:
        cells = row[:1]
        for cell in row[1:]:
            if _BRACKETS.fullmatch(cell) and cells[-1][:1].isalpha():
                cells[-1] += f" {cell}"
            else:
                cells.append(cell)
        return cells if len(cells) == width else row

    return [attached(row) if len(row) > width else row for row in rows]


def _is_one_column(opening: str) -> bool:
    """Whether lines with no separator are followed by lines that each hold one number."""
    numbers = False
    for line in (line.strip().strip('"').strip() for line in opening.splitlines()):
        if looks_numeric(line) and " " not in line and not _TWO_NUMBERS.search(line):
            numbers = True
        elif not (is_blank(line) or (numbers and line.startswith("# "))) and (
            numbers or re.search("[,;\t|]", line)
        ):
            return False
    return numbers


def guess_separator(opening: str, label: str, expected: Expected, named: int) -> str:
    """`named` is the number of columns, where their names come from elsewhere."""
    if stated := re.match(r'"?sep=([^"\r\n])', opening, re.IGNORECASE):
        return stated[1]
    if named < 2 and _is_one_column(opening):
        return ""
    if not any(mark in opening for mark in "\t;| "):
        return ","

    def score(separator: str) -> tuple[int, float]:
        try:
            typed = opening_rows(opening, separator, label)
        except InputError:
            return 0, 0.0
        # Of a long comment above the table, only the end can hold the names.
        top = next((i for i, row in enumerate(typed) if not row[0].startswith(("#", "%"))), 0)
        bare = bare_rows(typed, separator)
        rows = [row for row in bare[max(top - 6, 0) :] if any(row)]
        widths = Counter([len(row) for row in bare[top:] if any(row)][-50:])
        if named and rows:
            widths = Counter(len(row) for row in rows[-3:])
        width, agreeing = widths.most_common(1)[0] if rows else (0, 0)
        if width < 2:
            return 0, 0.0
        hits = int(width == named) if named else max(expected.hits(r[:200]) for r in rows[:60])
        return hits, agreeing / widths.total() / (3 if separator == " " else 1)

    # In a tie the comma comes late, since it also stands inside numbers and names.
    scores = {mark: score(mark) for mark in "\t;|, " if mark in opening}
    last = opening.rstrip().splitlines()[-1].split() if opening.strip() else []
    if len(last) > 1 and all(map(_PLAIN.fullmatch, last)) and " " in scores:
        # Spaces part whole numbers here, so commas and tabs need a row of names to speak for them.
        for mark in scores.keys() - {" "}:
            if (named or not scores[mark][0]) and (mark != "\t" or not scores[mark][1]):
                del scores[mark]
    best = max(scores, key=scores.__getitem__, default=",")
    return best if scores.get(best, (0, 0.0))[1] else ","
