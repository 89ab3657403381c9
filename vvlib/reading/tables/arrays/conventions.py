"""The attributes by which NetCDF and HDF5 files give units, blanks, packing and dates."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from vvlib.reading.tables.arrays.variables import Array, Variable, decoded

ATTRIBUTES = (
    *("units", "unit", "Units", "Unit", "UNITS", "calendar", "scale_factor", "add_offset"),
    *("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range", "_Unsigned"),
)
_SINCE = re.compile(r"(\w+?)s? +since +(\d{4}-.+)", re.IGNORECASE)
_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "sec": 1}
_SECONDS |= {"s": 1, "minute": 60, "min": 60, "hour": 3600, "hr": 3600, "h": 3600}
_SECONDS |= {"day": 86400, "d": 86400}


def described(
    path: tuple[str, ...],
    shape: tuple[int, ...],
    load: Callable[[], Array],
    dimensions: tuple[str, ...],
    attributes: Mapping[str, Any],
) -> Variable:
    stated = {key: np.ravel(value) for key, value in attributes.items() if np.size(value)}
    unit = next((decoded(stated[key][0]) for key in stated if key.lower().startswith("unit")), None)
    epoch = _epoch(unit or "", decoded(stated.get("calendar", ["standard"])[0]))

    def values() -> Array:
        stored = load()
        if stored.dtype.kind not in "iuf":
            return stored
        numbers = _unpacked(stored, stated)
        return _stamps(numbers, *epoch) if epoch else numbers

    return Variable(path, shape, values, dimensions, "" if epoch or unit == "1" else unit)


def _unpacked(stored: Array, stated: Mapping[str, Array]) -> Array:
    """Blanks are stated in the stored numbers, so they are marked before scaling."""
    unsigned = stored.dtype.kind == "i" and decoded(stated.get("_Unsigned", [""])[0]) == "true"
    values = stored.view(stored.dtype.str.replace("i", "u")) if unsigned else stored

    def numbers(*keys: str) -> list[Any]:
        parts = [stated[key] for key in keys if key in stated]
        parts = [part.astype(float) if part.dtype.kind in "SUO" else part for part in parts]
        if unsigned or stored.dtype.kind == "f":
            parts = [part.astype(values.dtype) for part in parts]
        return [number for part in parts for number in part]

    blank = np.isin(values, numbers("_FillValue", "missing_value"))
    for low in numbers("valid_range", "valid_min")[:1]:
        blank |= values < low
    for high in numbers("valid_max", "valid_range")[-1:]:
        blank |= values > high
    if "scale_factor" in stated or "add_offset" in stated:
        # Through their shortest digits, since a single-precision 0.01 means 0.01.
        scale = float(decoded(stated.get("scale_factor", [1])[0]))
        values = values.astype(float) * scale + float(decoded(stated.get("add_offset", [0])[0]))
    return np.where(blank, np.nan, values) if blank.any() else np.asarray(values)


def _epoch(unit: str, calendar: str) -> tuple[pd.Timestamp, float] | None:
    """The origin and the step in seconds, where they give dates of today's calendar."""
    match = _SINCE.fullmatch(unit)
    if match and calendar.lower() in ("standard", "gregorian", "proleptic_gregorian"):
        with suppress(ValueError, KeyError):
            origin = pd.Timestamp(match[2])
            if origin.year > 1582 or calendar.lower() == "proleptic_gregorian":
                return origin.tz_convert(None) if origin.tz else origin, _SECONDS[match[1].lower()]
    return None


def _stamps(steps: Array, origin: pd.Timestamp, seconds: float) -> Array:
    elapsed = np.round(steps.astype(float) * (seconds * 1e6))
    blank = ~np.isfinite(elapsed)
    moments = origin.to_datetime64().astype("M8[us]") + np.where(blank, 0, elapsed).astype("m8[us]")
    whole = not (elapsed[~blank] % 1e6).any() and not origin.microsecond
    return np.where(blank, "", np.datetime_as_string(moments, "s" if whole else "us"))
