"""A sheet as any kind of workbook gives it, and what its formats and formulas mean."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from openpyxl.utils import column_index_from_string

from vvlib._base.errors import InputError
from vvlib.spec import limits

Cells = list[list[Any]]
Place = tuple[int, int]

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_AGGREGATE = re.compile(
    r"\b(?:SUM|SUBTOTAL|AGGREGATE|AVERAGE|MEDIAN|MODE|MIN|MAX|COUNT|STDEV|VAR|AVEDEV|GEOMEAN"
    r"|HARMEAN|TRIMMEAN|PERCENTILE|QUARTILE|LARGE|SMALL)[A-Z.]*\("
)
_REFERENCE = re.compile(r"(?<![\w!:.])([A-Z]{1,3})(\d+)(?::([A-Z]{1,3})(\d+))?(?![\w(!])")


@dataclass
class Sheet:
    """Rows and columns are counted from 0."""

    cells: Cells = field(default_factory=list)
    merged: list[tuple[Place, int]] = field(default_factory=list)
    """The first cell of each merged range, and its height."""
    hidden: set[int] = field(default_factory=set)
    formulas: dict[Place, str] = field(default_factory=dict)
    uncalculated: list[Place] = field(default_factory=list)

    def merge(self, rows: range, columns: range) -> None:
        """Note a merged range, and forget the values that it hides."""
        self.merged.append(((rows.start, columns.start), len(rows)))
        for i, row in enumerate(self.cells[rows.start : rows.stop]):
            for j in range(columns.start + (i == 0), min(columns.stop, len(row))):
                row[j] = None


@dataclass(frozen=True)
class Tab:
    """A sheet that need not have been read yet."""

    title: str
    opening: Cells
    read: Callable[[], Sheet]


def unzipped(raw: bytes, label: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    size = sum(part.file_size for part in archive.infolist())
    if size > min(limits.WORKBOOK_BYTES, max(20 << 20, 100 * len(raw))):
        raise InputError(
            f"{label} expands to {size >> 20:,} MB, past the limit. Save the sheet as CSV."
        )
    return archive


def check_span(cells: int, label: str) -> None:
    if cells > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{label} spans more than {limits.WORKBOOK_CELLS:,} cells, the limit. "
            "Save the sheet as CSV."
        )


@lru_cache(maxsize=256)
def is_percent(number_format: str) -> bool:
    """Whether a format shows 0.15 as 15%, and does not merely print the sign.

    >>> is_percent("0.0 %"), is_percent("0.0%_);(0.0%)"), is_percent('0.0"%"')
    (True, True, False)
    """
    return "%" in _LITERAL.sub("", number_format)


def as_percent(share: float) -> str:
    """The cell as it is shown, since the program's unit decides whether 15 or 0.15 is meant.

    >>> as_percent(0.15), as_percent(0.12345)
    ('15%', '12.3450%')
    """
    # Three decimals could pass for a group of thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{100 * share:.15g}") + "%"


def summarises(formula: str, place: Place) -> bool:
    """Whether a formula is a statistic of other rows of its own column.

    >>> summarises("=AVERAGE(B2:B9)", (9, 1)), summarises("=AVERAGE(C10:E10)", (9, 1))
    (True, False)
    """
    formula = re.sub(r'"[^"]*"|\$', "", formula.upper())
    if not _AGGREGATE.search(formula):
        return False
    if "[" in formula:
        # The totals row of a named table; its other rows refer to "this row".
        return "SUBTOTAL(" in formula and "@" not in formula and "#THIS ROW" not in formula
    row, column = place[0] + 1, place[1] + 1
    others = 0
    for left, top, right, bottom in _REFERENCE.findall(formula):
        if column_index_from_string(left) <= column <= column_index_from_string(right or left):
            rows = range(int(top), int(bottom or top) + 1)
            others += 0 if row in rows else 1 + (rows.stop - rows.start > 1)
    return others > 1
