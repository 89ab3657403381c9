"""A table whose cells stay as they were typed until a column's use is known."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import InputError, unknown
from vvlib._base.phrases import count, listing, shorten
from vvlib._base.text import as_words, fold, tidy
from vvlib.reading.tables.identifiers import fractional_twins, identity, key, spelling, twins
from vvlib.reading.tables.members import fits, members
from vvlib.reading.tables.numbers import (
    Marks,
    Unreadable,
    bound_sign,
    is_blank,
    is_no_level,
    looks_numeric,
    parse_numbers,
)
from vvlib.reading.tables.times import is_date, is_time, parse_times
from vvlib.reading.tables.units import is_unit, same_unit, split_unit
from vvlib.spec.keys.source import Source

_TRUTH = {"0": 0.0, "1": 1.0, "false": 0.0, "true": 1.0}


@dataclass(frozen=True, eq=False)
class Column:
    """Text cells, numbers that the file stored as numbers, or both for a workbook's mixture."""

    text: Any = None
    stored: NDArray[Any] | None = None
    unit: str = ""
    marks: Marks = field(default_factory=Marks)
    converted: bool = False
    """Whether it has left the file's unit, in which `missing` is stated."""
    scaled: bool = False
    """Whether `scale` has changed the numbers that `missing` speaks of."""

    def take(self, at: Ints) -> Column:
        return replace(
            self,
            text=None if self.text is None else self.text.take(at),
            stored=None if self.stored is None else self.stored[at],
        )

    def labels(self) -> tuple[Ints, list[str]]:
        """Each row's index into the distinct cells."""
        if self.text is None:
            codes, values = pd.factorize(self.stored, use_na_sentinel=False)
            return codes, ["" if v != v else repr(v).removesuffix(".0") for v in values.tolist()]
        encoded = pc.dictionary_encode(self.text)
        codes = encoded.indices.to_numpy()
        return codes, [tidy(cell) for cell in encoded.dictionary.to_pylist()]


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    names: tuple[str, ...]
    """Every column of the file, read or not."""
    columns: Mapping[str, Column]
    rows: Ints
    """Each row's number in its file, as a spreadsheet would show it."""
    source: Source
    notes: tuple[str, ...] = ()
    claimed: frozenset[str] = frozenset()
    """Names that the program uses, so that `c` never borrows the column of `C`."""
    files: tuple[str, ...] = ()
    file_of: Ints | None = None
    digests: tuple[str, ...] = ()
    """The hash of each file that it was read from."""
    spread: tuple[Mapping[str, Ints], ...] = ({},)
    """For each file, the columns with fewer values than rows, and which value each row shows."""
    warnings: tuple[str, ...] = ()
    """The reader's doubts, as sentences that name the file. They end up in the report."""
    summaries: NDArray[np.object_] | None = None
    """For each row, what shows it to be a total or a statistic; "" for a result."""
    unnamed: tuple[int, ...] = ()
    """The columns, numbered from 1, that lie among the names and have none."""
    beside: tuple[Table, ...] = field(default=(), repr=False)
    """The tables that are compared with each other, this one too, with all their rows."""
    quantities: tuple[str, ...] = ()
    """The factors with a range, whose cells are numbers however they are spelled."""
    others: Mapping[str, Column] = field(default_factory=dict, repr=False)
    """The columns that the program leaves unused, in which dependence may show."""
    code_page: str = ""
    """The encoding that was assumed, where the text is not Unicode and none was stated."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Mask | Ints) -> Table:
        if which.dtype == bool and which.all():
            return self
        at = np.flatnonzero(which) if which.dtype == bool else which.astype(np.intp)
        return replace(
            self,
            columns={name: column.take(at) for name, column in self.columns.items()},
            others={name: column.take(at) for name, column in self.others.items()},
            rows=self.rows[at],
            summaries=None if self.summaries is None else self.summaries[at],
            file_of=None if self.file_of is None else self.file_of[at],
        )

    def place(self, i: int, name: str | None = None) -> str:
        file = self.label if self.file_of is None else self.files[self.file_of[i]]
        return f"{file}, row {self.rows[i]}" + (f", column {name!r}" if name else "")

    def find(self, name: str) -> str | None:
        """The column meant by `name`: in another case or spacing, or with a unit, if need be."""
        if name in self.columns:
            return name
        if f"'{name}" in self.columns:
            return f"'{name}"
        free = [header for header in self.columns if header not in self.claimed]
        bare, unit = split_unit(name)
        cased = [h for h in free if split_unit(h)[0] == name and is_unit(self.columns[h].unit)]
        if len(cased) == 1:
            return cased[0]
        for same in (
            lambda header: fold(header) == fold(name),
            lambda header: as_words(header) == as_words(name),
            lambda header: (
                as_words(split_unit(header)[0]) == as_words(bare)
                and (not unit or same_unit(unit, self.columns[header].unit))
            ),
        ):
            headers = [header for header in free if same(header)]
            if len(headers) > 1:
                headers = [h for h in headers if split_unit(h)[0] == bare] or headers
            if len(headers) > 1:
                raise InputError(
                    f"{self.label}: the columns {listing(map(repr, headers))} could each be "
                    f"{name!r}. Rename one, or spell the name exactly."
                )
            if headers:
                return headers[0]
        return None

    def require(self, name: str, purpose: str) -> str:
        if (header := self.find(name)) is None:
            cause = f"{unknown(name, self.names, 'column')} ({purpose})"
            raise InputError(f"{self.label}: {cause}{self._if_garbled(''.join(self.names))}")
        return header

    def _if_garbled(self, text: str) -> str:
        if text.isascii() or not self.code_page:
            return ""
        return (
            f" The file was read as {self.code_page}. If its letters look wrong, state its "
            "`encoding` beside its name, such as cp1251 or shift_jis."
        )

    def matching(self, pattern: str, purpose: str) -> list[str]:
        """The columns that a name, or a pattern with `*`, stands for."""
        if "*" not in pattern or self.find(pattern):
            return [self.require(pattern, purpose)]
        headers = members(pattern, [n for n in self.columns if n not in self.claimed], self.label)
        if not headers:
            raise InputError(
                f"{self.label}: no column matches {pattern!r} ({purpose}). "
                f"It has {listing(map(repr, self.names), most=12)}."
            )
        return headers

    def fault(self, name: str, bad: Mask, cause: str) -> InputError:
        """An error at the first of the `bad` rows, which quotes the cell."""
        at = int(np.argmax(bad))
        cell = self.columns[name].take(np.array([at])).labels()[1][0]
        more = f" ({count(int(bad.sum()), 'row')} in all)" if bad.sum() > 1 else ""
        return InputError(f"{self.place(at, name)}{more}: {shorten(cell, 60)!r} {cause}.")

    def labels(self, name: str, *, bounds: bool = False) -> tuple[Ints, list[str]]:
        """Each row's index into the distinct cells; what `missing` lists becomes a blank.

        With `bounds`, a cell such as `<0.6` is a result, whatever `missing` lists.
        """
        codes, cells = self.columns[name].labels()
        if missing := set(map(identity, self.missing(name))):
            cells = [
                "" if identity(cell) in missing and not (bounds and bound_sign(cell)) else cell
                for cell in cells
            ]
        return codes, cells

    def missing(self, name: str) -> tuple[str, ...]:
        """What `missing` lists for the column."""
        stated, column = self.source.missing, self.columns.get(name)
        if column and (column.converted or column.scaled):
            return ()
        if isinstance(stated, tuple):
            return stated
        return tuple(mark for to in stated if name in self.named_by(to) for mark in stated[to])

    def named_by(self, name: str) -> list[str]:
        """The columns read that a key such as `missing` means by a name or pattern."""
        header = self.find(name)
        return [header] if header else [n for n in self.columns if fits(name, n)]

    def twins(self, name: str) -> set[str]:
        """The values that this column, here or in a table beside, spells in more than one way."""
        if any(self.find(quantity) == name for quantity in self.quantities):
            return set()
        headers = ((t, t.find(name) or t.find(split_unit(name)[0])) for t in self.beside)
        holders = [(table, header) for table, header in headers if header] or [(self, name)]
        return set().union(*(twins(table.labels(header)[1]) for table, header in holders))

    def text(self, name: str) -> NDArray[np.object_]:
        codes, cells = self.labels(name)
        return np.array(cells, dtype=object)[codes]

    def numbers(
        self, name: str, *, unit: str | None = None, share: bool = False, bounds: bool = False
    ) -> Floats:
        """The column as floats, with NaN for a blank. With `bounds`, `<0.6` gives 0.6."""
        column = self.columns[name]
        self.check_unit(name, unit)
        values = None if self.missing(name) else _quickly(column)
        if values is None:
            codes, cells = self.labels(name, bounds=bounds)
            values = np.full(len(self), np.nan)
            if column.stored is not None:
                known = np.array([bool(cell) for cell in cells], dtype=bool)[codes]
                values = np.where(known, column.stored, np.nan)
            if column.text is not None:
                open_ = np.isnan(values)
                used = np.bincount(codes[open_], minlength=len(cells))
                cells = [cell if n else "" for cell, n in zip(cells, used, strict=True)]
                try:
                    parsed = parse_numbers(
                        cells, column.marks, unit=unit, share=share, bounds=bounds
                    )
                except Unreadable as error:
                    bad, cause = codes == error.index, error.cause
                    lone = bad[0] and bad.sum() == 1 and cells[error.index][0].isalpha()
                    if lone and not self._opens_with_a_number():
                        cause += f". If the row holds units, state `units_row: {self.rows[0]}`"
                    raise self.fault(name, bad, cause) from None
                values[open_] = np.array(parsed, dtype=float)[codes[open_]]
        if (huge := (values > 1e100) | (values < -1e100)).any():
            raise self.fault(name, huge, "is infinite or too large. Correct it, or leave it blank")
        return values / 100 if share and column.unit == "%" and np.any(values > 1) else values

    def _opens_with_a_number(self) -> bool:
        first = (column.take(np.arange(1)).labels()[1][0] for column in self.columns.values())
        return any(map(looks_numeric, first))

    def seconds(self, name: str) -> Floats | None:
        """The column as seconds if it holds dates or clock times, and otherwise None."""
        if self.columns[name].text is None:
            return None
        if not any(map(is_time, map(tidy, self.columns[name].text[:50].to_pylist()))):
            return None
        codes, cells = self.labels(name)
        try:
            return np.array(parse_times(cells, self.source.dates, self.source.year), dtype=float)[
                codes
            ]
        except Unreadable as error:
            raise self.fault(name, codes == error.index, error.cause) from None

    def check_unit(self, name: str, unit: str | None) -> None:
        stated = self.columns[name].unit
        remark = stated == split_unit(name)[1] and name in self.claimed and not is_unit(stated)
        if unit and stated and not remark and not same_unit(stated, unit):
            raise InputError(
                f"{self.label}, column {name!r}: the file's unit is {stated}, but the program's "
                f"is {unit}. Convert the values or correct `unit`; `units_row: 0` beside the "
                "file's name ignores the file's units."
            )

    def levels(self, name: str, declared: Sequence[str], what: str = "level") -> Ints:
        """Each row's index into `declared`, or −1 for a blank."""
        codes, index = self.label_levels(name, declared, what)
        return index.take(codes)

    def label_levels(self, name: str, declared: Sequence[str], what: str) -> tuple[Ints, Ints]:
        """Like `labels`, with each distinct cell's index into `declared`, or −1 for a blank."""
        codes, cells = self.labels(name)
        forms: list[dict[str, list[int]]] = [{}, {}, {}]
        for i, level in enumerate(declared):
            for form, how in zip(forms, (tidy, spelling, identity), strict=True):
                form.setdefault(how(level), []).append(i)
        apart = fractional_twins(cells)
        index = np.full(len(cells), -1, dtype=np.intp)
        problems: list[str] = []
        for i, cell in enumerate(cells):
            hits = forms[0].get(cell) or forms[1].get(spelling(cell))
            if not hits and identity(cell) not in apart:
                hits = forms[2].get(identity(cell))
            # Our own CSV sheets put an apostrophe before text that looks like a formula.
            hits = hits or forms[0].get(cell.removeprefix("'"))
            if hits and len(hits) == 1:
                index[i] = hits[0]
            elif not is_no_level(cell) and len(problems) < 10:
                cause = (
                    f"{cell!r} could be {listing((repr(declared[j]) for j in hits), 'or')}. "
                    "Spell it exactly."
                    if hits
                    else unknown(cell, declared, what)
                    + " Correct it, declare it, or list it under `missing`."
                    + self._if_garbled(cell)
                )
                problems.append(f"{self.place(int(np.argmax(codes == i)), name)}: {cause}")
        if problems:
            raise InputError(*problems)
        return codes, index

    def keys(self, name: str) -> tuple[Ints, list[str]]:
        """Like `labels`, in a form that compares between files. A blank is ""."""
        codes, cells = self.labels(name)
        if any(map(is_date, cells[:5])):
            with suppress(Unreadable):
                moments = parse_times(cells, self.source.dates, self.source.year)
                return codes, ["" if t != t else f"@{t!r}" for t in moments]
        apart = self.twins(name)
        return codes, [key(cell, apart) for cell in cells]

    def equals(self, name: str, values: Collection[str | None]) -> Mask:
        """The rows that hold one of `values`, of which None stands for a blank."""
        codes, cells = self.labels(name)
        hit, apart = np.zeros(len(cells), dtype=bool), self.twins(name)
        for value in values:
            if value is None:
                blank = is_blank if any(map(looks_numeric, cells[:20])) else is_no_level
                hit |= np.array([blank(cell) for cell in cells], dtype=bool)
            else:
                wanted = key(value, apart)
                hit |= np.array([key(cell, apart) == wanted for cell in cells], dtype=bool)
        return hit[codes]

    def flags(self, name: str, success: str | None, *, remedy: str) -> tuple[Floats, set[str]]:
        """1 for a yes, 0 for a no and NaN for a blank; and the words that stood for a no."""
        codes, cells = self.labels(name)
        words = [identity(cell) for cell in cells]
        yes = identity(success) if success is not None else "1"
        if yes == "yes" and "yes" not in words and "no" not in words:
            yes = "1"
        if yes in _TRUTH and all(word in _TRUTH or is_blank(word) for word in words):
            truth = [float(_TRUTH[w] == _TRUTH[yes]) if w in _TRUTH else np.nan for w in words]
            return np.array(truth, dtype=float)[codes], set()
        if success is None:
            odd = [i for i, word in enumerate(words) if word not in _TRUTH and not is_blank(word)]
            raise self.fault(name, np.isin(codes, odd), f"is not 0, 1, true or false. {remedy}")
        values = np.array([1.0 if w == yes else np.nan if is_blank(w) else 0.0 for w in words])
        return values[codes], {word for word in words if word != yes and not is_blank(word)}


def _quickly(column: Column) -> Floats | None:
    """The column's numbers if every cell is plainly one, at the speed of compiled code."""
    if column.text is None:
        return np.asarray(column.stored, dtype=float)
    if column.stored is not None or not column.marks.plain:
        return None
    for attempt in range(2):
        cells = column.text
        if attempt:
            cells = pc.ascii_trim_whitespace(cells)
            blank = pc.is_in(cells, pa.array(["", "*", "NA", "N/A", "#N/A", "null"], cells.type))
            cells = pc.if_else(blank, "nan", cells)
        with suppress(pa.ArrowInvalid):
            return np.asarray(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False))
    return None


def together(tables: Sequence[Table], quantities: tuple[str, ...] = ()) -> list[Table]:
    """The tables, each knowing the others, so that all keep the same identifiers apart."""
    return [replace(table, beside=tuple(tables), quantities=quantities) for table in tables]
