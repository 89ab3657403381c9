"""Offer an entry for program.yaml only once it has read the file, and has lost no data."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from vvlib._base.errors import InputError
from vvlib.reading.tables.numbers import COMMENT_MARKS, looks_numeric
from vvlib.reading.tables.table import Table
from vvlib.spec.keys.source import SEPARATORS, Source


class Offer(InputError):
    """A refusal, with `keys` that may get past it."""

    def __init__(self, cause: str, advice: str = "", keys: dict[str, Any] | None = None) -> None:
        super().__init__(cause)
        self.advice, self.keys = advice, keys or {}

    def tried(
        self, source: Source, read: Callable[[Source], Table], lines: Sequence[str]
    ) -> InputError:
        """The refusal, with the entry if it works. `lines` are those of a text file."""
        try:
            table = read(Source(**{**source.model_dump(exclude_defaults=True), **self.keys}))
        except ValueError:
            return InputError(*self.problems)
        if not len(table) or _drops_data(table, lines[: source.last_row], source.first_row or 1):
            return InputError(*self.problems)
        return InputError(f"{self} {self.advice}: {_entry(source, **self.keys)}")


def _drops_data(table: Table, lines: Sequence[str], start: int) -> bool:
    """Whether a line that is left out holds numbers, as the rows do."""

    def cells(line: str) -> list[bool]:
        if line.lstrip().startswith(COMMENT_MARKS):
            return []
        return [looks_numeric(cell) for cell in re.findall(r'[^\s,;|"()]+', line)]

    first, last = int(table.rows[0]), int(table.rows[-1])
    kept = lines[first - 1 : last][:50]
    fewest = min(filter(None, (sum(cells(line)) for line in kept)), default=1)
    # A heading may hold a few numbers too.
    above = (2 * sum(row) > len(row) > 1 for row in map(cells, lines[start - 1 : first - 1]))
    return any(above) or any(sum(cells(line)) >= fewest for line in lines[last:])


def _entry(source: Source, **keys: Any) -> str:
    """The file's entry in program.yaml with these keys added, on one line so that any indent fits.

    >>> _entry(Source(file="a.dat"), columns=["t", "0"], first_row=3)
    '{file: "a.dat", columns: ["t", "0"], first_row: 3}'
    """
    entry = source.model_dump(mode="json", exclude_defaults=True) | keys
    if "separator" in entry:
        words = {mark: word for word, mark in SEPARATORS.items()}
        entry["separator"] = words.get(entry["separator"], entry["separator"])
    pairs = (f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in entry.items())
    return "{" + ", ".join(pairs) + "}"
