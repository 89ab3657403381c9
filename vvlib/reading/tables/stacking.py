"""Tell files that were joined end to end from a second table under the first."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from vvlib._base.errors import InputError
from vvlib._base.phrases import listing, shorten
from vvlib._base.text import fold
from vvlib.reading.tables.layout import Expected, Layout, Rows, holds_text, is_value
from vvlib.reading.tables.numbers import COMMENT_MARKS, is_blank


def _filled(row: Sequence[str]) -> tuple[str, ...]:
    return tuple(filter(None, (fold(cell).lstrip("#% ") for cell in row)))


@dataclass
class Stack:
    """The rows of a file, counted from 0. Those above the data are its `heading`."""

    label: str
    layout: Layout
    expected: Expected
    heading: Rows
    row: Callable[[int], Sequence[str]]
    end: int

    def repeats(self, named: Sequence[int], after_gaps: Sequence[int]) -> list[int]:
        """The rows that only repeat the heading. A table with one of its own is refused.

        `named` are rows that hold some column's name, and `after_gaps` follow an empty row.
        """
        repeats: list[int] = []
        starts = set()
        names = _filled(self.layout.names)
        if {fold(value) for _, value in self.expected.values}.issuperset(names):
            named = []
        for i in named:
            cells = _filled(self.row(i))
            if cells == names or cells in self._heading_lines:
                top, bottom = self._extent(i, -1), self._extent(i, 1)
                repeats += range(top, bottom + 1)
                if (
                    top > self.layout.first
                    and self._is_title(top - 1)
                    and not self._is_aside(top - 1)
                ):
                    starts.add(top - 1)
            elif len({*cells} & {*names}) > 1 and not any(map(is_value, cells)):
                starts.add(i - 1 if i > self.layout.first and self._is_title(i - 1) else i)
        # Where most rows follow a gap, it parts nothing.
        if 3 * len(after_gaps) < self.end - self.layout.first:
            starts |= {i for i in {*after_gaps[:1000]} - {*repeats} if self._opens_table(i)}
        if starts:
            raise self._refusal(sorted(starts))
        return repeats

    @cached_property
    def _heading_lines(self) -> set[tuple[str, ...]]:
        worded = (row for row in self.heading if not self._is_result(row))
        return {(), *map(_filled, worded)}

    def _extent(self, i: int, step: int) -> int:
        while self.layout.first <= i + step < self.end:
            if _filled(self.row(i + step)) not in self._heading_lines:
                break
            i += step
        return i

    def _is_result(self, row: Sequence[str]) -> bool:
        cells = [cell.strip() for cell in row]
        if not self.layout.numeric:
            return len(_filled(cells)) >= min(2, len(self.layout.names))
        values = any(is_value(cells[j]) for j in self.layout.numeric if j < len(cells))
        words = holds_text(cells, self.layout.numeric)
        return values and (not words or len(_filled(cells)) == len(_filled(self.layout.names)))

    def _is_title(self, i: int) -> bool:
        """Words that are neither a result nor a run that gave none."""
        row = self.row(i)
        cells = [cell for cell in _filled(row) if not is_blank(cell)]
        stated = {*map(fold, self.expected.words), *map(fold, self.layout.missing)}
        if not cells or self._is_result(row) or stated.intersection(cells):
            return False
        if len(cells) == 1 and cells[0][0] in "<>≤≥":
            return False
        return len(cells) == 1 or holds_text([cell.strip() for cell in row], self.layout.numeric)

    def _is_aside(self, i: int) -> bool:
        """A comment straight after the data, where the first table has no title to differ from."""
        titled = any(map(any, self.heading[: self.layout.header]))
        return self._is_comment(i) and not titled and self._is_result(self.row(i - 1))

    def _is_comment(self, i: int) -> bool:
        return self.row(i)[0].lstrip().startswith(COMMENT_MARKS)

    def _opens_table(self, i: int) -> bool:
        if self._is_comment(i) or not self._is_title(i):
            return False
        below = range(i + 1, min(i + 8, self.end))
        return i > self.layout.first and sum(self._is_result(self.row(k)) for k in below) > 1

    def _spans(self, starts: list[int]) -> Iterator[str]:
        for top, end in zip([self.layout.first, *starts], [*starts, self.end], strict=True):
            rows = range(top, end)
            first = next((i for i in rows if self._is_result(self.row(i))), None)
            if first is not None:
                last = next(i for i in reversed(rows) if self._is_result(self.row(i)))
                yield f"rows {first + 1} to {last + 1}"

    def _refusal(self, starts: list[int]) -> InputError:
        title = shorten(" ".join(filter(None, map(str.strip, self.row(starts[0])))), 60)
        return InputError(
            f"{self.label}, row {starts[0] + 1}: {title!r} begins another table. The data lie in "
            f"{listing(self._spans(starts), most=12)}. Give each table a file or sheet of its own, "
            "or choose one with `header_row`, `first_row` and `last_row` beside the file's name. "
            "If they are one table, delete the headings between them."
        )
