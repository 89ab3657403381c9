"""Find the names, the units and the first row of data among a file's opening rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import pairwise

from vvlib._base.errors import InputError
from vvlib._base.phrases import shorten
from vvlib._base.quoting import quoting
from vvlib._base.text import as_words, fold, tidy
from vvlib.reading.tables.naming import columns_offer
from vvlib.reading.tables.numbers import is_blank, looks_numeric
from vvlib.reading.tables.offers import Offer
from vvlib.reading.tables.times import is_time
from vvlib.reading.tables.units import DASHES, NO_UNIT, is_unit, split_unit
from vvlib.spec import limits
from vvlib.spec.keys.source import Source

Rows = Sequence[Sequence[str]]
HEAD = 300
# How a logger reduced its samples, as in the fourth row of a Campbell table.
_PROCESSING = {"smp", "avg", "tot", "min", "max", "std", "med", "wvc", "tmn", "tmx", "smm", "hst"}
_RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")


@dataclass(frozen=True)
class Expected:
    """What the program says about its files. With no `columns`, every column is read."""

    columns: frozenset[str] = frozenset()
    words: frozenset[str] = frozenset()
    """Declared levels, which are therefore not stray text."""
    units: frozenset[str] = frozenset()
    """Declared units, however unusual."""
    values: frozenset[tuple[str, str]] = frozenset()
    """Columns, each with a value that the program declares or selects in it."""
    measured: frozenset[str] = frozenset()
    """The columns of live results."""
    simulated: frozenset[str] = frozenset()
    """The columns of the simulation's outputs."""
    filtered: bool = False
    """Whether `where` or `drop` may yet remove a summary row."""

    @cached_property
    def _forms(self) -> tuple[set[str], list[str]]:
        forms = {as_words(part) for name in self.columns for part in (name, split_unit(name)[0])}
        patterns = [fold(name).replace("[", "[[]") for name in self.columns if "*" in name]
        return forms - {""}, patterns

    def names(self, header: str) -> bool:
        forms, patterns = self._forms
        return bool(header) and (
            as_words(header.removeprefix("'")) in forms
            or as_words(split_unit(header)[0]) in forms
            or any(fnmatchcase(fold(header), pattern) for pattern in patterns)
        )

    def hits(self, row: Sequence[str]) -> int:
        return sum(map(self.names, set(row))) if self.columns else 0


@dataclass(frozen=True)
class Layout:
    """Rows are counted from 0."""

    names: list[str]
    units: list[str]
    header: int
    first: int
    notes: list[str]
    numeric: Sequence[int]
    """The columns that hold numbers or times."""
    missing: tuple[str, ...]
    """What `missing` lists, for any column."""
    warnings: tuple[str, ...] = ()


def is_value(cell: str) -> bool:
    return looks_numeric(cell) or is_time(cell)


def _numeric_columns(rows: Rows) -> list[int]:
    """The columns that hold values in most of the last rows."""
    filled = [row for row in rows if any(row)]
    tail = filled[len(filled) // 2 :][-12:]
    values = Counter(j for row in tail for j, cell in enumerate(row[:200]) if is_value(cell))
    cells = Counter(j for row in tail for j, cell in enumerate(row[:200]) if not is_blank(cell))
    return [j for j in sorted(values) if 2 * values[j] >= cells[j]]


def _at(row: Sequence[str], columns: Sequence[int]) -> list[str]:
    return [row[j] if j < len(row) else "" for j in columns]


def holds_text(row: Sequence[str], numeric: Sequence[int]) -> bool:
    return not all(is_blank(cell) or is_value(cell) for cell in _at(row, numeric))


def _is_units(row: Sequence[str], numeric: Sequence[int], expected: Expected) -> bool:
    cells = [cell for cell in _at(row, numeric) if fold(cell) not in NO_UNIT]
    known = sum(is_unit(cell) or cell in expected.units for cell in cells)
    return known > 0 and 2 * known >= len(cells) and not any(map(is_value, cells))


def _only_units(row: Sequence[str], numeric: Sequence[int], expected: Expected) -> bool:
    """Away from the names a row may be a note, such as `Operator, A`, so every cell counts."""
    cells = [cell for cell in row if fold(cell).rstrip(":") not in (*NO_UNIT, "unit", "units")]
    known = all(is_unit(cell) or cell in expected.units for cell in cells)
    return known and any(cell in cells for cell in _at(row, numeric))


def _is_formats(row: Sequence[str], below: Rows) -> bool:
    """The widths and types under the names of an RDB file, such as `5s 10d 8n`."""
    fitting = [all(re.fullmatch(r"\d*[sdn]", cell) for cell in r) for r in (row, *below[:1])]
    return len(row) > 1 and fitting == [True, False]


def _refuse_transposed(rows: Rows, header: int, label: str, expected: Expected) -> None:
    results = Expected(expected.measured | expected.simulated)
    if results.hits(rows[header][1:]):
        return
    for i, row in enumerate(rows):
        cells = [cell for cell in row[1:] if not is_blank(cell)]
        along = len(cells) > 2 and results.names(row[0]) and all(map(is_value, cells[1:]))
        if along and (i == header or not results.hits(rows[header])):
            raise InputError(
                f"{label}, row {i + 1}: the values of {row[0]!r} run along a row, so the table "
                "is transposed. Save it with the names in one row, and a row for each result."
            )


def _is_rule(row: Sequence[str], expected: Expected) -> bool:
    """A line drawn under the names, as printed tables have."""
    cells = [cell for cell in row if cell]
    return bool(cells) and all(_RULE.fullmatch(c) and c not in expected.words for c in cells)


def _is_run(row: Sequence[str], below: Rows, expected: Expected) -> bool:
    """Whether the row states a declared level, in a column that holds more of them."""
    levels = set(map(fold, expected.words)).difference(NO_UNIT)
    return any(
        fold(cell) in levels and any(fold(_at(later, [j])[0]) in levels for later in below[:12])
        for j, cell in enumerate(row)
    )


def _is_processing(row: Sequence[str]) -> bool:
    words = [fold(cell) for cell in row if cell]
    known = sum(word in _PROCESSING for word in words)
    return 2 * known > len(words) and not row[0] and not any(map(is_value, words))


def _header(rows: Rows, numeric: Sequence[int], expected: Expected) -> int:
    def is_data(row: Sequence[str]) -> bool:
        return 2 * sum(map(is_value, _at(row, numeric))) > len(numeric)

    hits = []
    for row in rows:
        hits.append(expected.hits(row))
        if max(hits) > 1 and is_data(row):
            break
    if max(hits) > 0:
        best = [i for i, n in enumerate(hits) if n == max(hits)]
        worded = [i for i in best if not all(map(is_value, filter(None, rows[i])))]
        # Of two tables, the first; the second is then found under it.
        for i in worded[:-1]:
            valued = [any(map(is_value, row)) for row in rows[i : i + 3]]
            if valued == [False, True, True] and len({*map(len, rows[i : i + 3])}) == 1:
                return i
        return max(worded or best, key=lambda i: len(set(filter(None, rows[i]))))
    for i, (marker, row) in enumerate(pairwise(rows), 1):
        if as_words("".join(marker).strip("*-#= ")) == "end of header" and all(_at(row, [0, 1])):
            return i
    rows = [() if row and row[0] in ("%", "!", "//") else row for row in rows]
    widths = [sum(map(bool, row)) for row in rows if any(row)]
    if not widths:
        return 0
    width = Counter(widths[-50:]).most_common(1)[0][0]
    wide = [i for i, row in enumerate(rows) if sum(map(bool, row)) >= max(0.6 * width, 1)]
    full = [i for i in wide if is_data(rows[i]) and sum(map(bool, rows[i])) >= width]
    first = next((i for i in full if not holds_text(rows[i], numeric)), min(full, default=None))
    if first is not None and first > 2 and _is_processing(rows[first - 1]):
        return first - 3
    if first is not None and first > 1 and _is_rule(rows[first - 1], expected):
        ruled = rows[first - 2]
        if sum(map(bool, ruled)) == width and not _is_units(ruled, numeric, expected):
            return first - 2
    above = [i for i in wide if first is not None and i < first and not is_data(rows[i])]
    if not above and first and not is_data(rows[first - 1]):
        # pandas leaves its index unnamed, so the names can be few, though they reach the end.
        last = max(j for j, cell in enumerate(rows[first]) if cell)
        above = [first - 1] * any(_at(rows[first - 1], [last]))
    named = [i for i in above if not _is_units(rows[i], numeric, expected)] or above or wide
    return max(named, key=lambda i: len(set(filter(None, rows[i]))) if above else -i)


def _describes(row: Sequence[str], numeric: Sequence[int], below: Rows) -> bool:
    """Whether a row of text under the names is more header, and not a run that failed."""
    cells = _at(row, numeric)
    if not numeric or any(is_blank(cell) or is_value(cell) for cell in cells):
        return False
    if any(cell[0] in "<>≤≥~≈" and looks_numeric(cell[1:].lstrip("= ")) for cell in cells):
        return False
    others = [j for j in range(len(row)) if j not in numeric and row[j]]
    if any(row[j] == later[j] for later in below for j in others if j < len(later)):
        return False
    return len(set(cells)) > 1 or (len(numeric) == 1 and len(others) > 0 and " " in cells[0])


def _only_dashes(row: Sequence[str], numeric: Sequence[int], expected: Expected) -> bool:
    """A dash that is a declared level, as in a two-level design, does not count."""
    if any(tidy(cell) in expected.words for j, cell in enumerate(row) if j not in numeric):
        return False
    return any(_at(row, numeric)) and all(fold(c) in ("", "unit", "units", *DASHES) for c in row)


def _names_its_runs(names: Sequence[str], rows: Rows, expected: Expected) -> bool:
    """Whether each run states a setting, time or name, so that a row without one is no run."""
    results = Expected(expected.measured | expected.simulated)
    runs = [row for row in rows if any(row)]
    others = [j for j, name in enumerate(names[:200]) if not results.names(name)]
    filled = (all(_at(row, [j])[0] not in ("", *DASHES) for row in runs) for j in others)
    return len(names) > 1 and bool(runs) and any(filled)


def find_layout(rows: Rows, label: str, source: Source, expected: Expected) -> Layout:
    if not any(map(any, rows)):
        raise InputError(f"{label} is empty. Export it again.")
    if max(map(len, rows)) > limits.COLUMNS:
        raise InputError(f"{label} has more than {limits.COLUMNS:,} columns, the limit.")
    for key in ("header_row", "units_row"):
        if (getattr(source, key) or 0) > len(rows):
            raise InputError(f"{label} has {len(rows)} rows, so its `{key}` cannot be right.")
    numeric = _numeric_columns(rows[: source.last_row])
    if source.columns:
        return _with_stated_names(rows, numeric, label, source, expected)
    header = source.header_row - 1 if source.header_row else _header(rows, numeric, expected)
    _refuse_transposed(rows, header, label, expected)
    names = [tidy(cell) for cell in rows[header]]
    while names and not names[-1]:
        names.pop()
    if not names or (
        not source.header_row
        and not expected.hits(names)
        and all(is_value(name) for name in names if name)
    ):
        filled = {i + 1: row for i, row in enumerate(rows) if any(row)}
        raise columns_offer(
            f"{label}, row {header + 1}: no column names were found. Add a row of names, or "
            "state its `header_row`.",
            filled,
            (),
            None,
        )

    first, units, doubtful = _further_headings(rows, header, numeric, expected)
    if units is None and header and _is_units(rows[header - 1], numeric, expected):
        units = header - 1
    if units is None:
        higher = range(header - 2, max(header - 5, -1), -1)
        units = next((i for i in higher if _only_units(rows[i], numeric, expected)), None)
    if units is None:
        units = _labelled_units(rows[:header])
    if units is None and first < len(rows) and _only_dashes(rows[first], numeric, expected):
        if _names_its_runs(names, rows[first + 1 :], expected):
            first, units = first + 1, first
        elif not (source.first_row or source.units_row):
            raise InputError(
                f"{label}, row {first + 1}: dashes could be units, or a run with no result. State "
                f"`first_row: {first + 2}` for units, or `first_row: {first + 1}` for a run."
            )
    if source.units_row is not None:
        units = source.units_row - 1 if source.units_row else None
        first = max(first, source.units_row)
    if source.first_row:
        if source.first_row <= header + 1:
            raise InputError(f"{label}: `first_row` must lie below the names, in row {header + 1}.")
        first = source.first_row - 1

    doubts = (
        quoting(
            f"{label}, row {i + 1} (",
            shorten(" | ".join(rows[i]), 60),
            ") is skipped as a heading. "
            f"Beside the file's name, state `first_row: {first + 1}` if it is one, `units_row: "
            f"{i + 1}` if it holds units, or `first_row: {i + 1}` if it is a run.",
        )
        for i in doubtful[-1:]
        if not source.first_row and i >= (source.units_row or 0)
    )
    return replace(_layout(rows, names, header, units, first, source), warnings=tuple(doubts))


def _further_headings(
    rows: Rows, header: int, numeric: Sequence[int], expected: Expected
) -> tuple[int, int | None, list[int]]:
    """Under the names: the first row of data, that of units, and headings that could be runs."""
    first, units = header + 1, None
    doubtful: list[int] = []
    for i in range(header + 1, min(header + 8, len(rows))):
        if i == header + 1 and _is_formats(rows[i], rows[i + 1 :]):
            first = i + 1
            continue
        if 2 * sum(map(is_value, _at(rows[i], numeric))) > len(numeric):
            break
        if _is_run(rows[i], rows[i + 1 :], expected):
            break
        follows = not any(map(any, rows[first:i]))
        if i == header + 2 and _is_processing(rows[i]) and not any(map(is_value, rows[i - 1])):
            first, units, doubtful = i + 1, i - 1, []
        elif units is None and _is_units(rows[i], numeric, expected):
            first, units, doubtful = i + 1, i, []
        elif follows and _is_rule(rows[i], expected):
            first, doubtful = i + 1, []
        elif follows and _describes(rows[i], numeric, rows[i + 1 :]):
            first, doubtful = i + 1, [*doubtful, i]
    return first, units, doubtful


def _labelled_units(above: Rows) -> int | None:
    """LabVIEW gives its channels' units in a labelled row, some way above their names."""
    return next((i for i, row in enumerate(above) if row and row[0] == "Y_Unit_Label"), None)


def _with_stated_names(
    rows: Rows, numeric: Sequence[int], label: str, source: Source, expected: Expected
) -> Layout:
    names = [tidy(name) for name in source.columns]
    first = source.first_row - 1 if source.first_row else None
    if first is None:
        first = _first_of_data(rows, numeric, label, source, expected)
    # A heading counts only if it has a cell for each column, since it cannot be aligned otherwise.
    headings = [i for i, row in enumerate(rows[:first]) if len(row) == len(names)][-3:]
    headings = [i for i in headings if not any(map(is_value, rows[i]))]
    units = next((i for i in headings if _is_units(rows[i], numeric, expected)), None)
    if source.units_row is not None:
        units = source.units_row - 1 if source.units_row else None
    elif units is None:
        units = _labelled_units(rows[:first])
    layout = _layout(rows, names, max(first - 1, 0), units, first, source)
    for i in headings if source.units_row is None else ():
        for j, unit in enumerate(split_unit(cell)[1] for cell in rows[i]):
            layout.units[j] = layout.units[j] or (unit if is_unit(unit) else "")
    return replace(layout, notes=["names as listed", *layout.notes[1:]])


def _first_of_data(
    rows: Rows, numeric: Sequence[int], label: str, source: Source, expected: Expected
) -> int:
    start = max(source.header_row or 0, source.units_row or 0)
    filled = [i for i in range(start, len(rows)) if any(rows[i])]
    if not filled or not numeric:
        return start
    width = Counter(len(rows[i]) for i in reversed(filled[-12:])).most_common(1)[0][0]
    sound = (i for i in filled if len(rows[i]) > numeric[0] and not holds_text(rows[i], numeric))
    first = next((i for i in sound if any(_at(rows[i], numeric)) or len(rows[i]) >= width), start)
    above = max((i for i in filled if i < first), default=None)
    if above is None or len(rows[above]) != width:
        return first
    if any(map(is_value, rows[above])) or _is_run(rows[above], rows[first:], expected):
        raise Offer(
            f"{label}, row {above + 1}: this could be a heading or a run. For a run, state "
            f"`first_row: {above + 1}`.",
            "For a heading, paste this in place of the file's name",
            {"first_row": first + 1},
        )
    return first


def _layout(
    rows: Rows, names: list[str], header: int, units: int | None, first: int, source: Source
) -> Layout:
    stated = _at(rows[units], range(len(names))) if units is not None else [""] * len(names)
    # These label a row or a logger's own columns.
    stated = ["" if unit in ("Y_Unit_Label", "TS", "RN") else unit for unit in stated]
    column_units = [
        split_unit(name)[1] if fold(unit) in NO_UNIT else split_unit(unit)[1] or unit
        for unit, name in zip(stated, names, strict=True)
    ]
    notes = [f"names in row {header + 1}"]
    notes += [f"units in row {units + 1}"] if units is not None else []
    notes += [f"data from row {first + 1}"]
    keep = source.units_row != 0
    column_units = [unit if keep and fold(unit) not in NO_UNIT else "" for unit in column_units]
    numeric = _numeric_columns(rows[first : source.last_row])
    return Layout(names, column_units, header, first, notes, numeric, source.blanks)
