"""Find rows of means, totals and the like, which would pass for more results.

A word alone is not enough, since `max` may be a throttle setting and `average` a sea state.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.errors import InputError
from vvlib._base.phrases import listing, shorten
from vvlib._base.quoting import quoting
from vvlib._base.text import fold
from vvlib.reading.tables.layout import Expected
from vvlib.reading.tables.numbers import is_blank, looks_numeric
from vvlib.reading.tables.table import Column, Table
from vvlib.reading.tables.times import is_time

Statistic = Callable[[Floats], Any]
_SPREAD = (partial(np.std, ddof=1), np.std)
# Words that seldom mean anything else.
_PLAIN: dict[str, tuple[Statistic, ...]] = {
    "total totals subtotal subtotals sum summe gesamt gesamtergebnis somme suma totale": (np.sum,),
    "mean means average averages avg mittelwert durchschnitt moyenne promedio": (np.mean,),
    "median": (np.median,),
    "std sd stdev stddev stdv standardabweichung": _SPREAD,
}
_AMBIGUOUS: dict[str, tuple[Statistic, ...]] = {
    "min minimum": (np.min,),
    "max maximum": (np.max,),
    "count anzahl": (len,),
    "range": (np.ptp,),
    "deviation sigma": _SPREAD,
    "variance": (partial(np.var, ddof=1), np.var),
    "sem stderr": (lambda x: np.std(x, ddof=1) / np.sqrt(len(x)),),
    "all overall summary ave media ergebnis": (np.mean, np.sum),
}
_STATISTICS = {w: how for words, how in (_PLAIN | _AMBIGUOUS).items() for w in words.split()}
_PLAIN_WORDS = frozenset(" ".join(_PLAIN).split())
_COMMONEST_FIRST = [letter for letter, _ in Counter("".join(_STATISTICS)).most_common()]
_ANY_WORD = rf"(?i)(^|[^a-z])({'|'.join(_STATISTICS)}|st\.? ?dev|s\.d)([^a-z]|$)"
_COMPANION = (
    r"(?i)^\s*(n|cv|cov|rsd|se|var|rms|rmse|mode|iqr|skew(ness)?|kurtosis|.*percentile|.*quartile"
    r"|\d+ ?% ?ci)[ .:=(%)]*$"
)
_SPELLINGS = (
    (r"\b(st|std|standard) dev(iation)?\b|^s d$", "std"),
    (r"\b(std|standard) err(or)?\b", "sem"),
    (r"^(grand|sub|overall|arithmetic|sample) (?=\w)", ""),
)
_MOST_LABELS = 200
_MOST_ROWS = 20


def with_summaries(
    table: Table,
    cells: Sequence[tuple[str, Column]],
    expected: Expected,
    formulas: Mapping[int, str] | None = None,
) -> Table:
    """The table with its summary rows marked, or refused if no filter could remove them.

    `cells` has every column of the file with its name, and `formulas` those that sum up a column,
    by row number.
    """
    marked = dict(_Search(table, cells, expected).rows())
    if table.source.last_row and marked and min(marked) >= len(table) - 4:
        finding = quoting(
            f"{table.place(min(marked))}: ",
            marked[min(marked)],
            " looks like a row of totals or "
            "statistics, but counts as a result, since `last_row` takes it in",
        )
        remedy = f"End `last_row` above {table.place(min(marked))}. If it is a result, reword it."
        total = doubt(Suspicion.TOTALS_ROW, finding, remedy)
        table, marked = replace(table, warnings=(*table.warnings, total)), {}
    for i in np.flatnonzero(np.isin(table.rows, list(formulas))).tolist() if formulas else ():
        marked.setdefault(i, f"the formula {shorten((formulas or {})[table.rows[i]], 60)!r}")
    if not marked:
        return table
    signs = np.full(len(table), "", dtype=object)
    signs[list(marked)] = list(marked.values())
    table = replace(table, summaries=signs)
    if not expected.filtered:
        refuse_summaries(table)
    return table


def refuse_summaries(table: Table) -> None:
    if table.summaries is None or not len(at := np.flatnonzero(table.summaries != "")):
        return
    first = int(at[0])
    same_file = at if table.file_of is None else at[table.file_of[at] == table.file_of[first]]
    others = listing(map(str, table.rows[same_file[1:]]), most=12)
    at_end = 0 < first == len(table) - len(at) and table.file_of is None
    raise InputError(
        f"{table.place(first)}: {table.summaries[first]} looks like a row of totals or statistics"
        + (f" (also row{'s' * (len(same_file) > 2)} {others})" if others else "")
        + ", which would count as a result. Delete such rows, "
        + (f"state `last_row: {table.rows[first - 1]}` beside the file's name, " if at_end else "")
        + "or set them aside in `data.drop`. If it is a result, declare its level or reword it."
    )


def _words(cell: str) -> list[str]:
    text = " ".join(re.findall(r"[^\W_]+", fold(cell)))
    for spelling, word in _SPELLINGS:
        text = re.sub(spelling, word, text)
    return text.split()


def _labels(text: Any) -> list[str]:
    """The distinct cells that hold a statistic's name. Most columns lack even the letters."""
    if text is None or not len(text) or (buffer := text.buffers()[2]) is None:
        return []
    if np.frombuffer(buffer, np.uint8).max(initial=0) < ord("A"):
        return []
    data = buffer.to_pybytes()
    words = list(_STATISTICS)
    for letter in _COMMONEST_FIRST:
        if ord(letter) not in data and ord(letter.upper()) not in data:
            words = [word for word in words if letter not in word]
        if not words:
            return []
    if len(pc.unique(text[:2000])) < 1000:
        text = pc.unique(text)
    named = pc.unique(text.filter(pc.match_substring_regex(text, _ANY_WORD)))
    return [*named[:_MOST_LABELS].to_pylist(), *named[_MOST_LABELS:][-20:].to_pylist()]


def _equal(text: Any, cells: Sequence[str]) -> Mask:
    return np.asarray(pc.is_in(text, pa.array(cells, text.type)), dtype=bool)


def _empty(column: Column) -> Mask:
    if column.text is None:
        return np.isnan(np.asarray(column.stored, dtype=float))
    return np.asarray(pc.binary_length(column.text)) == 0


class _Search:
    def __init__(
        self, table: Table, cells: Sequence[tuple[str, Column]], expected: Expected
    ) -> None:
        self.table, self.cells, self.expected = table, cells, expected
        self.labels = {j: self._undeclared(j) for j in range(len(cells))}

    def rows(self) -> Iterator[tuple[int, str]]:
        """Each summary row, and what gave it away."""
        if len(self.table) < 2 or not self.cells:
            return
        if 0 < len(self.unlabelled) <= _MOST_LABELS:
            for i in self.unlabelled.tolist():
                if self._adds_up(i, (np.mean, np.sum), digits=3):
                    yield i, "a mean or sum of the rows above, with no label,"
        for j, labels in self.labels.items():
            name, column = self.cells[j]
            rows = {cell: np.flatnonzero(_equal(column.text, [cell])) for cell in labels}
            if sure := [cell for cell, at in rows.items() if self._is_summary(j, cell, at)]:
                # Beside a sure one, such as Mean, a word such as Range needs no other sign.
                sure += [cell for cell in labels if len(_words(cell)) == 1]
                marked = _equal(column.text, sure)
                marked |= np.asarray(pc.match_substring_regex(column.text, _COMPANION), dtype=bool)
                where = f"column {name!r}" if name else f"column {j + 1}"
                for i in np.flatnonzero(marked).tolist():
                    yield i, f"{shorten(column.text[i].as_py().strip(), 60)!r} in {where}"

    def _undeclared(self, j: int) -> list[str]:
        name, column = self.cells[j]
        if not (labels := _labels(column.text)):
            return []
        declared = {
            fold(value)
            for owner, value in self.expected.values
            if Expected(frozenset([owner])).names(name)
        }
        declared |= {fold(name), *map(fold, self.table.missing(name))}
        return [
            cell
            for cell in labels
            if fold(cell) not in declared
            and len(words := _words(cell)) <= 6
            and not looks_numeric(cell)
            and _STATISTICS.keys() & words
        ]

    @cached_property
    def unlabelled(self) -> Ints:
        """Rows that leave the first column empty, where most rows fill it."""
        empty = _empty(self.cells[0][1])
        return np.flatnonzero(empty) if 2 * empty.sum() < len(empty) else np.empty(0, np.intp)

    @cached_property
    def plain(self) -> Mask:
        """Rows that nothing casts doubt on."""
        plain = np.ones(len(self.table), dtype=bool)
        for j, labels in self.labels.items():
            if labels:
                named = _equal(self.cells[j][1].text, labels)
                # A word in most rows is a setting.
                plain &= ~named | (named.sum() > max(len(named) / 2, len(labels)))
        plain[self.unlabelled] = False
        return plain

    @cached_property
    def numbers(self) -> list[Floats]:
        """The columns of numbers that the program reads."""
        numbers = []
        for name, column in list(self.table.columns.items())[:50]:
            with suppress(InputError):
                numbers.append(self.table.numbers(name, unit=column.unit or "%", bounds=True))
        return numbers

    def _is_summary(self, j: int, cell: str, at: Ints) -> bool:
        words = _words(cell)
        statistics = [how for word in words for how in _STATISTICS.get(word, ())]
        if 2 * len(at) > len(self.table):
            return False
        if _PLAIN_WORDS.intersection(words) and self._out_of_place(j, words, at):
            return True
        at = at[:_MOST_ROWS]
        others = (column for k, (_, column) in enumerate(self.cells[:50]) if k != j)
        unnamed = ~_equal(self.cells[j][1].text, self.labels[j])
        gaps = [
            empty[at]
            for empty in map(_empty, others)
            if not empty[self.plain].any() and 4 * empty[unnamed].sum() < unnamed.sum()
        ]
        # A failed run leaves its results blank; a summary leaves the settings blank.
        valued = [~np.isnan(values[at]) for values in self.numbers[-1:]]
        rare = 2 * len(at) <= self.plain.sum()
        bare = bool(rare and gaps and valued and (np.any(gaps, axis=0) & valued[0]).all())
        adds_up = (self._adds_up(i, statistics, digits=2) for i in at.tolist())
        if _PLAIN_WORDS.intersection(words):
            return bare or all(adds_up)
        if len(words) == 1 and bare:
            return True
        # One trial at `max`, or with the remark "max wind", can hold the largest value by chance.
        return (bare or len(at) > 2 or self._out_of_place(j, words, at)) and all(adds_up)

    def _out_of_place(self, j: int, words: list[str], at: Ints) -> bool:
        """Whether the rest of the column shows that the word is none of its values."""
        name, column = self.cells[j]
        unnamed = np.flatnonzero(~_equal(column.text, self.labels[j]))
        rest = list(map(fold, column.text.take(unnamed[:500]).to_pylist()))
        filled = [cell for cell in rest if not is_blank(cell) and cell != fold(name)]
        if sum(looks_numeric(cell) or is_time(cell) for cell in filled) > 0.7 * len(filled):
            return True
        if len(words) > 1:
            group = [w for w in words if w not in _STATISTICS and w not in ("of", "for")]
            return bool(group) and group in map(_words, set(filled)) and len(at) == 1
        closes = len(at) == 1 and at[0] >= len(self.table) - 4
        leads = all(_empty(left)[at[0]] for _, left in self.cells[:j])
        names_rows = len(set(filled)) == len(filled) >= max(len(rest) / 2, 2 * len(at))
        return not filled or names_rows or bool(closes and leads)

    def _adds_up(self, i: int, statistics: Sequence[Statistic], digits: int) -> bool:
        """Whether some number of the row is such a statistic, to the digits that it shows."""
        others = np.arange(len(self.table)) != i
        groups = [group & others for group in self._groups(i)]
        for values in self.numbers:
            if np.isnan(value := values[i]):
                continue
            whole, _, decimals = f"{abs(value):.10f}".rstrip("0").partition(".")
            if len((whole + decimals).lstrip("0")) < digits:
                continue
            half = 0.501 * 10.0 ** -len(decimals)
            for group in groups:
                x = values[group & ~np.isnan(values)]
                # Coarse values, such as a factor's settings, agree by chance.
                if len(x) < 2 or np.ptp(x) < 10 * half or len(np.unique(x[:40])) < len(x[:40]) / 2:
                    continue
                if any(abs(how(x) - value) <= max(half, 1e-9 * abs(value)) for how in statistics):
                    return True
        return False

    def _groups(self, i: int) -> Iterator[Mask]:
        """All results, the block of them above the row, and those that share a level with it."""
        yield self.plain
        if len(above := np.flatnonzero(self.plain[:i])):
            start = np.flatnonzero(~self.plain[: above[-1]]).max(initial=-1) + 1
            block = np.zeros(len(self.plain), dtype=bool)
            block[start : above[-1] + 1] = True
            yield block
        for _, column in self.cells[:10]:
            if column.text is not None and (level := column.text[i].as_py()):
                yield self.plain & _equal(column.text, [level])
