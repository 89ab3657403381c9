"""The variables of a MAT file up to version 7, including a Modelica tool's results."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from vvlib.reading.tables.arrays.variables import Array, Variable, decoded, held

OBJECT = (
    "is a MATLAB object, such as a table, string or datetime, or a sparse matrix. Save plain "
    "arrays and cell arrays of characters, or use `writetable`"
)
_RAGGED = "holds arrays of several sizes. Save one value for each row"
# Dymola ends a description with [K], [K|degC] or [K:#(type=...)].
_UNIT = re.compile(r"\[([^\[\]|:]*)[^\[\]]*\]$")


def variables(raw: bytes) -> Iterator[Variable]:
    from scipy.io import loadmat

    contents = loadmat(io.BytesIO(raw), chars_as_strings=False)
    if {"Aclass", "name", "dataInfo"} <= contents.keys():
        yield from _modelica(contents)
        return
    if {"Aclass", "names", "data"} <= contents.keys():
        # In Dymola's format 1.0, `names` labels the columns of `data`.
        blocks = _blocks(contents)
        for name, values in zip(_lines(blocks["names"]), blocks["data"].T, strict=True):
            yield held((str(name),), values)
        return
    for name, value in contents.items():
        if not name.startswith("__"):
            yield from unpacked((name,), value)


def unpacked(path: tuple[str, ...], value: Any) -> Iterator[Variable]:
    """The variables in a value, which has the form that `loadmat` gives it."""
    if type(value) is not np.ndarray:
        yield Variable(path, fault=OBJECT)
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from unpacked((*path, field), value[field].item())
    elif value.dtype.names:
        yield from _records(path, {field: value[field].ravel() for field in value.dtype.names})
    elif value.dtype.kind == "O":
        cells = [_vector(cell) for cell in value.ravel()]
        if all(cell is not None and cell.size == 1 for cell in cells):
            yield held(path, _joined(cells).reshape(value.shape))
        else:
            yield Variable(path, fault=_RAGGED)
    else:
        yield held(path, _lines(value) if value.dtype.kind == "U" else value)


def _lines(characters: Array) -> Array:
    return np.array([decoded("".join(c or "\0" for c in row)) for row in characters.tolist()])


def _vector(value: Any) -> Array | None:
    """A cell's numbers or texts, with a blank for an empty one; None if it holds anything else."""
    if type(value) is not np.ndarray or value.dtype.kind not in "biufU":
        return None
    if not value.size:
        return np.array([np.nan])
    value = _lines(value) if value.dtype.kind == "U" else value
    return value.ravel() if value.squeeze().ndim < 2 else None


def _joined(parts: Sequence[Any]) -> Array:
    if any(part.dtype.kind == "U" for part in parts):
        return np.array([cell if cell == cell else "" for part in parts for cell in part.tolist()])
    return np.concatenate(parts) if parts else np.array([])


def _records(path: tuple[str, ...], fields: Mapping[str, Array]) -> Iterator[Variable]:
    """A struct array: each element gives a row, or as many rows as its vectors are long."""
    vectors: dict[str, list[Any]] = {
        name: [_vector(cell) for cell in cells] for name, cells in fields.items()
    }
    sizes = {
        name: np.array([part.size for part in parts], dtype=int)
        for name, parts in vectors.items()
        if all(part is not None for part in parts)
    }
    rows = np.max(list(sizes.values()), axis=0) if sizes else np.array([])
    for name, parts in vectors.items():
        if name not in sizes or ((sizes[name] != 1) & (sizes[name] != rows)).any():
            yield Variable((*path, name), fault=_RAGGED)
        elif (sizes[name] == 1).all():
            yield _of_elements((*path, name), parts, rows)
        else:
            parts = [np.broadcast_to(part, n) for part, n in zip(parts, rows, strict=True)]
            yield held((*path, name), _joined(parts))


def _of_elements(path: tuple[str, ...], parts: Sequence[Array], rows: Array) -> Variable:
    values = _joined(parts)
    return Variable(path, values.shape, lambda: values, repeats=rows)


def _blocks(contents: Mapping[str, Any]) -> dict[str, Array]:
    transposed = "binTrans" in _lines(contents["Aclass"])
    return {
        name: value.T if transposed else value
        for name, value in contents.items()
        if isinstance(value, np.ndarray)
    }


def _modelica(contents: Mapping[str, Any]) -> Iterator[Variable]:
    """Each name points to a column of a block of data, which an alias may share or negate."""
    blocks = _blocks(contents)
    names = _lines(blocks["name"])
    remarks = _lines(blocks["description"]) if "description" in blocks else [""] * len(names)
    for name, remark, (block, column, *_) in zip(names, remarks, blocks["dataInfo"], strict=True):
        # Block 0 stands for the time, and block 1 has the parameters at the start and the end.
        values = blocks[f"data_{int(block) or 2}"][:, abs(int(column)) - 1]
        values = values[:1] if block == 1 else values
        load = partial(np.subtract, 0, values) if column < 0 else values.copy
        unit = match[1].strip() if (match := _UNIT.search(remark)) else ""
        yield Variable((str(name),), values.shape, load, unit=unit)
