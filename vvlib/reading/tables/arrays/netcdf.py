"""The variables of a file that follows the CF conventions, as netCDF4 and cftime read them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from vvlib._base.errors import InputError
from vvlib.reading.tables.arrays.variables import Array, Variable, unit_in

BLANKS = ("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range")
SINCE = re.compile(r"(\w+) since (\d+-.*)", re.IGNORECASE)
# cftime passes over anything else without a word, such as the zone in `04:00 UTC+3`.
_ORIGIN = re.compile(
    r"\d+-\d\d?-\d\d?([T ]\d\d?:\d\d?(:\d\d?(\.\d+)?)?)? ?(Z|UTC|GMT|0?0:00|[+-]\d\d?(:?\d\d)?)?"
)


def opened(raw: bytes, label: str) -> Any:
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            f"{label} is a NetCDF file, or follows its conventions, which needs netCDF4. "
            "Install it with `pip install netCDF4`, or install vvlib with its extra `netcdf`."
        ) from None
    # The library would open a name that looks like an address, so it never sees the file's own.
    in_memory = partial(netCDF4.Dataset, "memory")
    with suppress(PermissionError):
        return in_memory(memory=raw)
    # It reads a header in blocks, which may pass the end of a small file. No value may lie there.
    padded = [raw + byte * 8192 for byte in (b"\0", b"\1")]
    with in_memory(memory=padded[0]) as one, in_memory(memory=padded[1]) as other:
        if any(_stored(one[n]).tobytes() != _stored(other[n]).tobytes() for n in one.variables):
            raise EOFError
    return in_memory(memory=padded[0])


def variables(group: Any) -> Iterator[Variable]:
    for variable in group.variables.values():
        if variable.dtype is str or not variable.dtype.names:
            yield _described(variable)
    for inner in group.groups.values():
        yield from variables(inner)


def _path(member: Any) -> tuple[str, ...]:
    return (*filter(None, member.group().path.split("/")), member.name)


def _described(variable: Any) -> Variable:
    path, shape, unit = _path(variable), variable.shape, unit_in(vars(variable))
    axes = tuple(
        "" if axis.name.startswith("phony_dim_") else ".".join(_path(axis))
        for axis in variable.get_dims()
    )
    if variable.dtype == "S1" and shape:
        letters = partial(_stored, variable)
        return Variable(path, shape[:-1], lambda: letters().view(f"S{shape[-1]}"), axes[:-1])
    if variable.dtype is str:
        return Variable(path, shape, partial(_stored, variable), axes)
    if names := {n: name for name, n in getattr(variable.datatype, "enum_dict", {}).items()}:
        named = np.vectorize(lambda number: names.get(number, ""), otypes=[object])
        return Variable(path, shape, lambda: named(_stored(variable)), axes)
    if since := SINCE.fullmatch(" ".join((unit or "").split())):
        if not _ORIGIN.fullmatch(since[2]):
            fault = f"counts from {since[2]!r}. Write that origin as 2024-01-31 12:00:00 +03:00"
            return Variable(path, fault=fault)
        if epoch := _epoch(since[1], since[2], str(getattr(variable, "calendar", "standard"))):
            return Variable(path, shape, lambda: _stamps(_numbers(variable), *epoch), axes, "")
    return Variable(path, shape, partial(_numbers, variable), axes, unit)


def _stored(variable: Any) -> Array:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return np.array(variable[...])


def _numbers(variable: Any) -> Array:
    stated = {key: np.ravel(value) for key, value in vars(variable).items() if key in BLANKS}
    fill = variable.get_fill_value()
    # netCDF4 ignores or misapplies blanks that are stated in another type, takes a byte of 255
    # for one, and does not know HDF5's own fill value.
    regular = variable.dtype.itemsize > 1 and all(
        v.dtype == variable.dtype for v in stated.values()
    )
    stored = _stored(variable)
    variable.set_auto_scale(True)
    variable.set_auto_mask(regular)
    values = np.ma.asarray(variable[...])
    blank = np.ma.getmaskarray(values)
    if fill and variable.dtype.itemsize > 1 and "_FillValue" not in stated:
        blank = blank | (stored == fill)
    if not regular:
        blank = blank | _irregular_blanks(stored, values.data, stated)
    return np.where(blank, np.nan, values.data) if blank.any() else np.asarray(values.data)


def _irregular_blanks(stored: Array, unpacked: Array, stated: dict[str, Array]) -> Array:
    """A range in floats on packed integers is in physical units."""
    blank = np.zeros(stored.shape, dtype=bool)
    for key, numbers in stated.items():
        physical = key.startswith("valid") and numbers.dtype.kind == "f" != stored.dtype.kind
        values = unpacked if physical or unpacked.dtype.kind == "u" else stored
        cast = values.dtype.kind == "f" or numbers.dtype == stored.dtype
        numbers = numbers.astype(values.dtype if cast else float)
        if not key.startswith("valid"):
            blank |= np.isin(values, numbers)
        if key in ("valid_min", "valid_range"):
            blank |= values < numbers[0]
        if key in ("valid_max", "valid_range"):
            blank |= values > numbers[-1]
    return blank


def _epoch(step: str, origin: str, calendar: str) -> tuple[Any, float] | None:
    """The origin, and the step in microseconds, where they give dates of today's calendar."""
    import cftime

    # xarray writes nanoseconds, which cftime does not know.
    step, share = ("microseconds", 1e-3) if step.lower() in ("nanoseconds", "ns") else (step, 1)
    try:
        zero, one = cftime.num2pydate([0, 1], f"{step} since {origin}", calendar)
    except ValueError:
        return None
    return np.datetime64(zero, "us"), share * ((one - zero) / timedelta(microseconds=1))


def _stamps(steps: Array, origin: Any, microseconds: float) -> Array:
    elapsed = np.round(steps.astype(float) * microseconds)
    blank = ~np.isfinite(elapsed)
    moments = origin + np.where(blank, 0, elapsed).astype("m8[us]")
    whole = (moments == moments.astype("M8[s]")).all()
    return np.where(blank, "", np.datetime_as_string(moments, "s" if whole else "us"))
