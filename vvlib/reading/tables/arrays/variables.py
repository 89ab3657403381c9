"""Lay a file's variables side by side as the columns of a table."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vvlib._base.errors import InputError, unknown
from vvlib._base.phrases import count, listing
from vvlib._base.text import fold, tidy
from vvlib.reading.tables import grid
from vvlib.reading.tables.frames import from_frame
from vvlib.reading.tables.layout import Expected
from vvlib.reading.tables.table import Table
from vvlib.spec import limits
from vvlib.spec.keys.source import Source

Array = NDArray[Any]
Axis = tuple[str, int]


@dataclass(frozen=True, eq=False)
class Variable:
    path: tuple[str, ...]
    """The structs or groups that hold it, and then its name."""
    shape: tuple[int, ...] = ()
    load: Callable[[], Array] = lambda: np.array(np.nan)
    dimensions: tuple[str, ...] = ()
    """The name of each axis, where the file has them."""
    unit: str | None = None
    """None leaves it to the name, as in `height (m)`."""
    fault: str = ""
    """Why it cannot be read, and the remedy."""
    repeats: Array | None = None
    """For a struct array's field of single values, the length of each element's vectors."""

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def axes(self) -> tuple[Axis, ...]:
        names = self.dimensions or ("",) * len(self.shape)
        return tuple(axis for axis in zip(names, self.shape, strict=True) if axis[1] != 1)

    @property
    def is_matrix(self) -> bool:
        return len(self.axes) == 2 and not self.fault

    def values(self) -> Array:
        return self.load().reshape([size for _, size in self.axes])


def held(path: tuple[str, ...], values: Array) -> Variable:
    return Variable(path, values.shape, lambda: values)


def decoded(text: Any) -> str:
    if isinstance(text, bytes):
        try:
            text = text.decode()
        except UnicodeDecodeError:
            text = text.decode("cp1252", "replace")
    return str(text).partition("\0")[0].strip()


def unit_in(attributes: Mapping[str, Any]) -> str | None:
    keys = (key for key in attributes if key.lower() in ("unit", "units"))
    unit = next((decoded(text) for key in keys for text in np.ravel(attributes[key])), None)
    return "" if unit == "1" else unit


def tabulate(
    variables: Sequence[Variable], label: str, source: Source, expected: Expected, kind: str
) -> Table:
    if source.variable is not None:
        variables = _within(variables, source.variable, label)
        label = f"{label}, variable {source.variable!r}"
    if source.columns:
        variables = _named_matrix(variables, label, source)
    named = _names(_split_matrices(variables, label, expected), label, source, expected)
    exact = {fold(name) for name in named if name in expected.columns}
    chosen = {
        name: variable
        for name, variable in named.items()
        if name in expected.columns
        or not expected.columns
        or (expected.names(name) and fold(name) not in exact)
    }
    notes = [kind]
    spread = {}
    if any(v.axes and v.repeats is None for v in chosen.values()):
        spread = {
            name: np.arange(len(v.repeats)).repeat(v.repeats)
            for name, v in chosen.items()
            if v.repeats is not None
        }
        chosen = {name: _repeated(variable) for name, variable in chosen.items()}
    if expected.columns:
        chosen = _on_grid(chosen, label)
    else:
        chosen = _largest_table(chosen)
        if left := [name for name in named if name not in chosen]:
            notes.append(f"{listing(map(repr, left), most=6)} left out, as of another size or kind")
    if not chosen:
        raise _nothing_named(variables, label, source)
    axes = _shared_axes(chosen, label)
    rows = math.prod(size for _, size in axes)
    _check_size(rows, len(chosen), label)
    frame = pd.DataFrame({name: _spread(v, axes, label) for name, v in chosen.items()}, copy=False)
    table = from_frame(frame, label, expected, source)
    columns = dict(table.columns)
    for name, column in table.columns.items():
        unit = column.unit if chosen[name].unit is None else chosen[name].unit
        columns[name] = replace(column, unit="" if source.units_row == 0 else str(unit))
    names = tuple(named if expected.columns else chosen)
    for name, variable in chosen.items():
        if (size := math.prod(variable.shape)) < rows:
            spread[name] = _spread(replace(variable, load=partial(np.arange, size)), axes, label)
    table = replace(table, names=names, columns=columns, notes=tuple(notes), spread=(spread,))
    return table.take(
        (table.rows >= (source.first_row or 1)) & (table.rows <= (source.last_row or rows))
    )


def _check_size(rows: int, columns: int, label: str) -> None:
    grid.check_size(rows, columns, label)
    if rows * columns > limits.ARRAY_CELLS:
        raise InputError(
            f"{label} has more than {limits.ARRAY_CELLS:,} cells, the limit. Thin it out."
        )


def _repeated(variable: Variable) -> Variable:
    if (repeats := variable.repeats) is None:
        return variable
    return Variable(variable.path, (int(repeats.sum()),), lambda: variable.load().repeat(repeats))


def _within(variables: Sequence[Variable], name: str, label: str) -> list[Variable]:
    """The members of a struct or group, and the coordinates that they use."""
    start = name.strip("/").replace("/", ".") + "."
    members = [v for v in variables if f"{v.name}.".startswith(start)]
    if not members:
        known = dict.fromkeys(".".join(v.path[:n]) for v in variables for n in (1, 2))
        raise InputError(f"{label}: {unknown(name, list(known), 'variable')}")
    used = {name for v in members for name in v.dimensions} - {v.name for v in members}
    return [*members, *(v for v in variables if v.name in used)]


def _matrix_columns(matrix: Variable, along: int, names: Iterable[str]) -> list[Variable]:
    whole = cache(matrix.values)
    dimension, rows = matrix.axes[1 - along]

    def column(j: int) -> Array:
        return whole().take(j, along)

    return [
        Variable((*matrix.path[:-1], name), (rows,), partial(column, j), (dimension,), matrix.unit)
        for j, name in enumerate(names)
    ]


def _named_matrix(variables: Sequence[Variable], label: str, source: Source) -> list[Variable]:
    width = len(source.columns)
    grid.check_names([tidy(name) for name in source.columns], f"{label}, `columns`")
    matrices = [v for v in variables if v.is_matrix and width in v.shape]
    if not matrices and len(variables) == 1 and not variables[0].fault:
        # A single row or a single column.
        if width == 1 and len(variables[0].axes) < 2:
            return [replace(variables[0], path=source.columns)]
        if [size for _, size in variables[0].axes] == [width]:
            cells = zip(source.columns, variables[0].values(), strict=True)
            return [held((name,), np.array(cell)) for name, cell in cells if name]
    if len(matrices) > 1:
        raise InputError(
            f"{label}: the matrices {listing((repr(v.name) for v in matrices), most=12)} could "
            f"each be meant. State `variable: {matrices[0].name}` beside the file's name."
        )
    if not matrices:
        raise InputError(
            f"{label}: `columns` has {count(width, 'name')}, but no matrix has as many columns. "
            f"It holds {_inventory(variables)}. Correct `columns`."
        )
    matrix = matrices[0]
    _check_size(math.prod(matrix.shape) // width, width, label)
    columns = _matrix_columns(matrix, int(matrix.axes[1][1] == width), source.columns)
    others = [v for v in variables if v is not matrix and v.path[-1] not in source.columns]
    return [*(v for v in columns if v.path[-1]), *others]


def _split_matrices(
    variables: Sequence[Variable], label: str, expected: Expected
) -> list[Variable]:
    """A matrix `y` whose axes have no names gives the columns `y_1`, `y_2` and so on."""
    vectors = [v for v in variables if len(v.axes) == 1]
    lengths = {v.axes[0][1] for v in [v for v in vectors if expected.names(v.path[-1])] or vectors}
    split = []
    for variable in variables:
        name = variable.path[-1]
        if not variable.is_matrix or any(variable.dimensions) or name in expected.columns:
            split.append(variable)
            continue
        sizes = [size for _, size in variable.axes]
        along = int(sizes[0] in lengths or sizes[1] not in lengths)
        names = [f"{name}_{j + 1}" for j in range(min(sizes[along], limits.COLUMNS + 1))]
        if not expected.columns or any(map(expected.names, names)):
            _check_size(sizes[1 - along], sizes[along], f"{label}, variable {variable.name!r},")
            split += _matrix_columns(variable, along, names)
        else:
            split.append(variable)
    return split


def _names(
    variables: Sequence[Variable], label: str, source: Source, expected: Expected
) -> dict[str, Variable]:
    """A variable goes by its own name, or by its whole path if the program or a twin needs that."""
    uses = Counter(variable.path[-1] for variable in variables)
    named = {}
    for variable in variables:
        short = variable.path[-1]
        spellings = (variable.name, "/".join(variable.path), "/" + "/".join(variable.path))
        stated = next((name for name in spellings if name in expected.columns), None)
        named[tidy(stated or (short if uses[short] == 1 else variable.name))] = variable
    for name, times in uses.items():
        if times > 1 and name in expected.columns and name not in named:
            twins = [v for v in variables if v.path[-1] == name]
            raise InputError(
                f"{label}: {listing((repr(v.name) for v in twins), most=12)} could each be "
                f"{name!r}. Choose one, as {{file: {source.file}, "
                f"variable: {'.'.join(twins[0].path[:-1])}}}."
            )
    return named


def _fits(variable: Variable, axes: Sequence[Axis]) -> bool:
    return all(_place(axis, axes) is not None for axis in variable.axes)


def _place(axis: Axis, axes: Sequence[Axis]) -> int | None:
    """An axis with no name is known by its length."""
    same = [i for i, other in enumerate(axes) if other == axis] or [
        i for i, other in enumerate(axes) if other[1] == axis[1] and not (other[0] and axis[0])
    ]
    return same[0] if len(same) == 1 else None


def _is_tabular(variable: Variable) -> bool:
    names = {name for name, _ in variable.axes if name}
    return len(variable.axes) < 2 or len(names) == len(variable.axes)


def _on_grid(chosen: dict[str, Variable], label: str) -> dict[str, Variable]:
    """Name the axes of arrays that come with their coordinates, as vectors or from `meshgrid`."""
    arrays = {name: v for name, v in chosen.items() if len(v.axes) > 1}
    if len({v.axes for v in arrays.values()}) != 1 or any(map(_is_tabular, arrays.values())):
        return chosen
    first = next(iter(arrays.values()))
    sizes = [size for _, size in first.axes]
    lengths = [v.axes[0][1] for v in chosen.values() if len(v.axes) == 1]
    if not (Counter(lengths) >= Counter(sizes) if lengths else len(arrays) > len(sizes)):
        return chosen
    if lengths and len(set(sizes)) < len(sizes):
        raise InputError(
            f"{label}: {_inventory([first])} has axes of one length, so the file does not say "
            "which coordinate runs along which. Save each coordinate as an array of that size, "
            "as `meshgrid` gives it."
        )
    names = tuple(f"axis {i + 1}" for i in range(len(sizes)))
    return chosen | {n: replace(v, shape=tuple(sizes), dimensions=names) for n, v in arrays.items()}


def _largest_table(named: Mapping[str, Variable]) -> dict[str, Variable]:
    usable = {name: v for name, v in named.items() if not v.fault and _is_tabular(v)}
    axes = max(
        dict.fromkeys(v.axes for v in usable.values()),
        key=lambda axes: (sum(_fits(v, axes) for v in usable.values()), [n for _, n in axes]),
        default=(),
    )
    return {name: v for name, v in usable.items() if _fits(v, axes)}


def _shared_axes(chosen: Mapping[str, Variable], label: str) -> tuple[Axis, ...]:
    for name, variable in chosen.items():
        if variable.fault:
            raise InputError(f"{label}: {name!r} {variable.fault}.")
        if not _is_tabular(variable):
            raise InputError(
                f"{label}: {_inventory([variable])} is not one column. Name a matrix's columns "
                f"with `columns: [...]` beside the file's name, or use them as '{name}_*'."
            )
    widest = max(
        (chosen[name] for name in sorted(chosen)), key=lambda v: (len(v.axes), any(v.dimensions))
    )
    for variable in chosen.values():
        if not _fits(variable, widest.axes):
            raise InputError(
                f"{label}: {_inventory([widest, variable])} differ in length or dimensions, so "
                "they are not columns of one table. Save them apart, or choose a struct or group "
                "with `variable` beside the file's name."
            )
    return widest.axes


def _spread(variable: Variable, axes: Sequence[Axis], label: str) -> Array:
    """The value at each combination of the axes."""
    values = variable.values()
    if values.dtype.kind in "SUO":
        values = np.vectorize(decoded, otypes=[object])(values)
    elif values.dtype.kind in "biuf":
        values = values.astype("u1" if values.dtype == bool else values.dtype.newbyteorder("="))
    else:
        raise InputError(
            f"{label}: {variable.name!r} holds neither real numbers nor text. "
            "Save the part that is to be compared, such as a magnitude."
        )
    values = values.reshape(values.shape + (1,) * (len(axes) - values.ndim))
    places = [_place(axis, axes) or 0 for axis in variable.axes]
    values = np.moveaxis(values, range(len(places)), places)
    return np.broadcast_to(values, [size for _, size in axes]).ravel()


def _inventory(variables: Sequence[Variable]) -> str:
    def size(variable: Variable) -> str:
        return " × ".join(f"{name} {n}".strip() for name, n in variable.axes) or "1"

    return listing((f"{v.name!r} ({size(v)})" for v in variables), most=12) or "no variable"


def _nothing_named(variables: Sequence[Variable], label: str, source: Source) -> InputError:
    lines = [f"{label} has no column that the program names. It holds {_inventory(variables)}."]
    if matrix := next((v for v in variables if v.is_matrix), None):
        names = ", ".join(f"name{j + 1}" for j in range(min(20, *(n for _, n in matrix.axes))))
        lines.append(
            f"Name a matrix's columns, as {{file: {source.file}, variable: {matrix.name}, "
            f"columns: [{names}]}}."
        )
    lines += [f"{v.name!r} {v.fault}." for v in variables if v.fault][:1]
    return InputError(" ".join(lines))
