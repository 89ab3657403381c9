"""Read counts, and hold each as a rate: its events over its exposure."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.reading.evidence import Side
from vvlib.reading.tables import Table
from vvlib.spec.keys.responses import Response

_LEAST_EXPOSURE = 1e-30


def read_rates(
    table: Table, column: str, name: str, response: Response, *, side: str, whole: bool
) -> tuple[Floats, set[str]]:
    events = table.numbers(column, unit=response.unit)
    if (negative := events < 0).any():
        remedy = "Correct it, or list it under `missing` if it marks a lost result"
        raise table.fault(column, negative, f"is negative, and so not a count. {remedy}")
    if whole and (broken := np.abs(events - np.round(events)) > 1e-6).any():
        remedy = "Give the events themselves, and name what they were counted over in `exposure`"
        if side == "sim":
            remedy += "; or state `randomness: none` if the simulation gives expected counts"
        raise table.fault(column, broken, f"is not a whole number, and so not a count. {remedy}")

    stated = response.exposure_of(side)
    if isinstance(stated, str) and not table.find(stated):
        raise InputError(
            f"{table.label} has no column {stated!r} for the {side} exposure of {name}. Add it, or "
            f"give each side's own column or number, as `exposure: {{live: hours, sim: 8}}`."
        )
    exposure = _exposures(table, stated)
    if (unknown := ~(exposure >= _LEAST_EXPOSURE) & ~np.isnan(events)).any():
        raise table.fault(
            table.require(str(stated), f"the {side} exposure of {name}"),
            unknown,
            f"is no exposure for a count of {name}. Give one above zero, or leave the count blank",
        )
    return events / exposure, set()


def _exposures(table: Table, stated: str | float) -> Floats:
    if isinstance(stated, str):
        return table.numbers(table.require(stated, "an exposure"))
    return np.full(len(table), stated)


def exposures_of(values: Side, response: Response, side: str) -> Floats:
    if values.table is None:
        return np.empty(0)
    return _exposures(values.table, response.exposure_of(side))[values.row]
