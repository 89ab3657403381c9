"""Tables whose columns already have types: DataFrames and Parquet files."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from vvlib._base.errors import InputError
from vvlib._base.text import tidy
from vvlib.reading.tables import grid
from vvlib.reading.tables.layout import Expected
from vvlib.reading.tables.numbers import Marks
from vvlib.reading.tables.summaries import with_summaries
from vvlib.reading.tables.table import Column, Table
from vvlib.reading.tables.units import split_unit
from vvlib.spec import limits
from vvlib.spec.keys.source import Source


def from_frame(
    frame: Any, label: str, expected: Expected | None = None, source: Source | None = None
) -> Table:
    """Rows are numbered from 1, whatever the frame's index."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{label} must be a pandas DataFrame, not {type(frame).__name__}.")
    expected, source = expected or Expected(), source or Source(file=label)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [tidy(str(name)) for name in frame.columns]
    grid.check_names(names, label)
    marks = Marks(source.decimal, source.thousands)
    columns = {
        names[j]: replace(_column(frame.iloc[:, j]), unit=split_unit(names[j])[1], marks=marks)
        for j in grid.wanted(names, expected)
    }
    rows = np.arange(1, len(frame) + 1)
    others = {names[j]: _column(frame.iloc[:, j]) for j in grid.unused(names, expected, len(rows))}
    table = Table(
        label, tuple(names), columns, rows, source, claimed=expected.columns, others=others
    )
    cells = [
        (name, columns.get(name) or others.get(name) or _column(frame.iloc[:, j]))
        for j, name in enumerate(names)
        if name in columns or j == 0 or frame.dtypes.iloc[j].kind == "O"
    ]
    return with_summaries(table, cells, expected)


def _column(values: pd.Series) -> Column:
    kind = values.dtype.kind
    if kind in "iu" and not values.hasnans:
        return Column(stored=np.array(values.to_numpy(), dtype=f"{kind}8"))
    if kind == "f" and values.dtype.itemsize == 4:
        # Through its shortest digits, so that a single-precision 0.1 still matches 0.1.
        digits = pa.array(values, from_pandas=True).cast(pa.string()).cast(pa.float64())
        return Column(stored=digits.to_numpy(zero_copy_only=False))
    if kind in "iuf":
        return Column(stored=values.to_numpy(dtype=float, na_value=np.nan, copy=True))
    try:
        codes, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):
        codes, distinct = pd.factorize(values.map(str))
    codes = np.where(codes < 0, len(distinct), codes)
    cells = [*distinct, ""]
    stored = np.array([v if isinstance(v, float) else np.nan for v in cells])
    text = pa.array([str(cell) for cell in cells], pa.string()).take(codes)
    return Column(text, None if np.isnan(stored).all() else stored[codes])


def read_parquet(raw: bytes, label: str, source: Source, expected: Expected) -> Table:
    try:
        file = parquet.ParquetFile(pa.BufferReader(raw))
        names = file.schema_arrow.names
        grid.check_names([tidy(name) for name in names], label)
        wanted = grid.wanted(names, expected)
        # Any column of text may hold the label of a summary row.
        text = [kind in (pa.string(), pa.large_string()) for kind in file.schema_arrow.types]
        whole = [pa.types.is_integer(kind) for kind in file.schema_arrow.types]
        wanted += (j for j in grid.unused(names, expected, file.metadata.num_rows) if whole[j])
        keep = [name for j, name in enumerate(names) if text[j] or j in wanted]
        grid.check_size(file.metadata.num_rows, max(len(keep), 1), label)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        if sum(group.total_byte_size for group in groups) > 4 * limits.FILE_BYTES:
            raise InputError(f"{label} expands past 4 GB, the limit. Keep only what is needed.")
        frame = file.read(columns=keep).to_pandas(ignore_metadata=True)
        # pandas keeps an index of even steps in the metadata alone.
        for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict) and index["name"] and str(index["name"]) not in names:
                steps = range(index["start"], index["stop"], index["step"])
                if len(steps) == len(frame):
                    names = [*names, str(index["name"])]
                    frame[names[-1]] = steps
    except InputError:
        raise
    except (
        pa.ArrowException,
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
    ) as error:
        raise InputError(
            f"{label} is not a readable Parquet file ({error}). Export it again."
        ) from None
    table = from_frame(frame, label, expected, source)
    return replace(table, names=tuple(map(tidy, names)), notes=("Parquet",))


def to_parquet(frame: pd.DataFrame, label: str) -> bytes:
    """With its index and types. A column that Parquet has no type for is written as text."""
    frame = frame.copy().set_axis(list(map(str, frame.columns)), axis="columns")
    grid.check_names([tidy(name) for name in frame.columns], label)
    levels = [frame.index.get_level_values(j).to_series() for j in range(frame.index.nlevels)]
    if not all(map(_storable, levels)):
        frame = frame.set_index([pd.Index(_as_text(values)) for values in levels])
    for name, values in frame.items():
        if not _storable(values):
            frame[name] = _as_text(values)
    named = any(name is not None for name in frame.index.names)
    table = pa.Table.from_pandas(frame, preserve_index=named or None)
    # The index goes first, as `from_frame` has it.
    order = np.roll(np.arange(table.num_columns), table.num_columns - frame.shape[1])
    return _written(table.select(order.tolist()))


def _written(table: pa.Table) -> bytes:
    parquet.write_table(table, stream := pa.BufferOutputStream())
    return bytes(stream.getvalue())


def _storable(values: pd.Series) -> bool:
    try:
        _written(pa.table({"values": pa.array(values, from_pandas=True)}))
    except (pa.ArrowException, TypeError, OverflowError):
        return False
    return True


def _as_text(values: pd.Series) -> pd.Series:
    return values.astype(object).map(str, na_action="ignore")
