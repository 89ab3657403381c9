"""Read one column of a response as numbers, as outcomes or as chances."""

from __future__ import annotations

from collections.abc import Callable

from vvlib._base.arrays import Floats
from vvlib.reading.tables import Table
from vvlib.spec.keys.responses import Response

ColumnReader = Callable[[Table, str, str, Response], tuple[Floats, set[str]]]
"""From a table, a column, and the response's name and keys: values, and words taken for a no."""


def read_numbers(
    table: Table, column: str, name: str, response: Response
) -> tuple[Floats, set[str]]:
    return table.numbers(column, unit=response.unit, bounds=response.kind == "continuous"), set()


def read_outcomes(
    table: Table, column: str, name: str, response: Response
) -> tuple[Floats, set[str]]:
    remedy = f"Say which value is a yes, with `success:` on {name}"
    return table.flags(column, response.success, remedy=remedy)


def read_chances(
    table: Table, column: str, name: str, response: Response
) -> tuple[Floats, set[str]]:
    chances = table.numbers(column, share=True)
    if (odd := (chances < 0) | (chances > 1)).any():
        raise table.fault(column, odd, "is not a probability. Write it from 0 to 1")
    return chances, set()
