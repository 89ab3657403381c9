"""Read files of named arrays: MAT, HDF5, NetCDF, NumPy and VTK."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack

import numpy as np

from vvlib._base.errors import InputError
from vvlib.reading.tables.arrays import hdf5, matlab, meshes, netcdf
from vvlib.reading.tables.arrays.variables import Array, Variable, held, tabulate
from vvlib.reading.tables.isolation import Failed, isolated
from vvlib.reading.tables.layout import Expected
from vvlib.reading.tables.table import Table
from vvlib.spec.keys.source import Source

# Version 4 has no signature: a type code, two sizes, a flag, the length of a name, and a name.
_MAT4 = re.compile(
    rb"([\x00-\x34]\0\0\0.{8}[\0\1]\0\0\0.\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0.)\w+\0", re.DOTALL
)


def array_format(raw: bytes) -> str | None:
    if meshes.OPENING.match(raw[:4096]):
        return "VTK"
    # A zip archive states the length of its first member's name, and then the name.
    name = raw[30 : 30 + int.from_bytes(raw[26:28], "little")]
    if raw.startswith(b"PK\3\4") and name.endswith(b".npy"):
        return "NumPy"
    if raw[124:128] in (b"\0\2IM", b"\2\0MI"):
        return "MAT 7.3"
    if raw[124:128] in (b"\0\1IM", b"\1\0MI") or _MAT4.match(raw):
        return "MAT"
    if raw.startswith((b"CDF\1", b"CDF\2", b"CDF\5")):
        return "NetCDF"
    # A block of the writer's own may come first.
    if any(raw.startswith(b"\x89HDF\r\n\x1a\n", at) for at in (0, *(512 << i for i in range(12)))):
        return "HDF5"
    return None


def read_arrays(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    try:
        return isolated(_read, raw, label, source, expected)
    except Failed as error:
        raise InputError(
            f"{label} is not a readable {array_format(raw)} file ({error}). "
            "Export it again, with only the variables that are needed."
        ) from None


def _read(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    kind = str(array_format(raw))
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        variables: Iterable[Variable]
        if kind == "VTK":
            variables = meshes.variables(raw, label, expected, both=source.variable is not None)
        elif kind == "NumPy":
            variables = _saved(np.load(io.BytesIO(raw), allow_pickle=False))
        elif kind == "MAT":
            variables = matlab.variables(raw)
        elif kind == "NetCDF":
            variables = netcdf.variables(stack.enter_context(netcdf.opened(raw, label)))
        elif kind == "MAT 7.3":
            variables = hdf5.matlab_variables(stack.enter_context(hdf5.opened(raw, label)))
        else:
            variables = hdf5.variables(raw, label, stack)
        return tabulate(list(variables), label, source, expected, kind)


def _saved(archive: Mapping[str, Array]) -> Iterator[Variable]:
    for name in archive:
        try:
            yield held((name,), archive[name])
        except ValueError:
            yield Variable((name,), fault="is not a plain array. Save numbers or text, not objects")
