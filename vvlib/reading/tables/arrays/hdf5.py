"""The variables of an HDF5 file, which may be a NetCDF-4 file or a MAT file of version 7.3."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from vvlib._base.errors import InputError
from vvlib.reading.tables.arrays import matlab, netcdf
from vvlib.reading.tables.arrays.variables import Array, Variable, decoded, unit_in

_ELSEWHERE = "is kept in another file, and links are not followed. Save the values in this file"
_UNWRITTEN = "was not written to its end, and would read as zeros. Export it again"
_UNDECODED = (
    "has attributes for blanks, packing or dates that netCDF4 cannot apply. Save plain values"
)
_CONVENTIONS = (*netcdf.BLANKS, "scale_factor", "add_offset", "_Unsigned", "DIMENSION_LIST")
_NUMERIC = ("double", "single", "logical", "int", "uint")


def opened(raw: bytes, label: str) -> Any:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{label} is an HDF5, NetCDF-4 or MAT 7.3 file, which needs h5py. "
            "Install it with `pip install h5py`, or install vvlib with its extra `hdf5`."
        ) from None
    return h5py.File(io.BytesIO(raw), "r")


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Each member, or None for one whose values may lie outside the file."""
    import h5py

    for name in group:
        linked = not isinstance(group.get(name, getlink=True), h5py.HardLink)
        member = None if linked else group[name]
        if not isinstance(member, h5py.Datatype):
            yield decoded(name), None if _is_elsewhere(member) else member


def _is_elsewhere(member: Any) -> bool:
    return hasattr(member, "dtype") and bool(member.external or member.is_virtual)


def variables(raw: bytes, label: str, stack: ExitStack) -> Iterator[Variable]:
    """Those that follow NetCDF's conventions are left to netCDF4, which would follow a link."""
    plain = list(_walked(stack.enter_context(opened(raw, label))))
    read = {}
    if any(variable.fault == _UNDECODED for variable in plain):
        if link := next((v for v in plain if v.fault == _ELSEWHERE), None):
            raise InputError(f"{label}: {link.name!r} {_ELSEWHERE}.")
        read = {v.path: v for v in netcdf.variables(stack.enter_context(netcdf.opened(raw, label)))}
    return (read.get(v.path, v) if v.fault == _UNDECODED else v for v in plain)


def _walked(group: Any, path: tuple[str, ...] = (), above: Any = ()) -> Iterator[Variable]:
    for name, member in _members(group):
        if member is None:
            yield Variable((*path, name), fault=_ELSEWHERE)
        elif not hasattr(member, "dtype"):
            if member not in (*above, group):
                yield from _walked(member, (*path, name), (*above, group))
        elif member.shape is not None and not _is_bare_dimension(member):
            yield from _dataset((*path, name.removeprefix("_nc4_non_coord_")), member)


def _is_bare_dimension(dataset: Any) -> bool:
    return decoded(dataset.attrs.get("NAME", "")).startswith("This is a netCDF dimension but not")


def _dataset(path: tuple[str, ...], dataset: Any) -> Iterator[Variable]:
    unit = unit_in(dataset.attrs)
    conventional = dataset.is_scale or any(key in dataset.attrs for key in _CONVENTIONS)
    if _is_unwritten(dataset):
        yield Variable(path, fault=_UNWRITTEN)
    elif dataset.dtype.names:
        for field in dataset.dtype.names:
            shape = dataset.shape + dataset.dtype[field].shape
            yield Variable((*path, field), shape, partial(_values, dataset, field))
    elif conventional or netcdf.SINCE.match(unit or "") or _has_fill(dataset):
        yield Variable(path, fault=_UNDECODED)
    else:
        yield Variable(path, dataset.shape, partial(_values, dataset), unit=unit)


def _has_fill(dataset: Any) -> bool:
    """Zero, HDF5's own default, is a number."""
    return dataset.dtype.kind in "iuf" and bool(dataset.fillvalue)


def _values(dataset: Any, field: str | None = None) -> Array:
    values = np.asarray(dataset[field] if field else dataset[()])
    metadata: Any = values.dtype.metadata or {}
    if "enum" in metadata:
        names = {number: name for name, number in metadata["enum"].items()}
        return np.vectorize(lambda number: names.get(number, ""), otypes=[object])(values)
    return values


def _is_unwritten(dataset: Any) -> bool:
    if not dataset.size or dataset.dtype.kind not in "iuf" or _has_fill(dataset):
        return False
    if "_FillValue" in dataset.attrs and not np.any(dataset.attrs["_FillValue"]):
        return False
    if dataset.chunks is None:
        return not dataset.id.get_storage_size()
    chunks = (math.ceil(n / step) for n, step in zip(dataset.shape, dataset.chunks, strict=True))
    return dataset.id.get_num_chunks() < math.prod(chunks)


def matlab_variables(group: Any, path: tuple[str, ...] = ()) -> Iterator[Variable]:
    for name, member in _members(group):
        if name.startswith("#"):
            continue
        if member is None:
            yield Variable((*path, name), fault=_ELSEWHERE)
        elif _is_struct(member) and not _is_struct_array(member):
            yield from matlab_variables(member, (*path, name))
        elif _is_numeric(member) and "MATLAB_empty" not in member.attrs:
            yield Variable((*path, name), member.shape[::-1], partial(_matlab_value, member))
        else:
            yield from matlab.unpacked((*path, name), _matlab_value(member))


def _class_of(member: Any) -> str:
    return decoded(member.attrs.get("MATLAB_class", ""))


def _is_numeric(member: Any) -> bool:
    return hasattr(member, "dtype") and _class_of(member).startswith(_NUMERIC)


def _is_struct(member: Any) -> bool:
    return not hasattr(member, "dtype") and _class_of(member) == "struct"


def _is_struct_array(group: Any) -> bool:
    return all(field is not None and not _class_of(field) for _, field in _members(group))


def _matlab_value(member: Any) -> Any:
    """The value as `loadmat` would give it, or None. MATLAB stores its axes in reverse."""
    if _is_elsewhere(member):
        return None
    if "MATLAB_empty" in member.attrs:
        return np.empty((0, 0))
    if _is_struct(member) and _is_struct_array(member):
        fields = {name: _matlab_cells(field).ravel() for name, field in _members(member)}
        size = max(map(len, fields.values()), default=0)
        records = np.empty(size, [(name, object) for name in fields])
        for name, cells in fields.items():
            records[name] = cells
        return records
    if _class_of(member) == "char":
        return member[()].T.astype("u4").view("U1")
    if _class_of(member) == "cell":
        return _matlab_cells(member)
    return _values(member).T if _is_numeric(member) else None


def _matlab_cells(links: Any) -> Array:
    return np.frompyfunc(lambda link: _matlab_value(links.file[link]), 1, 1)(links[()].T)
