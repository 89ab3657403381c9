"""Cells that hold only a bound, such as `<0.6` and `>60`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from vvlib._base.arrays import Floats, Ints
from vvlib.reading.tables.numbers import bound_sign
from vvlib.reading.tables.table import Column


def bound_signs(column: Column) -> Ints:
    """For each row: 1 if the true value lies above the cell's number, −1 if below, or else 0."""
    if column.text is None:
        assert column.stored is not None
        return np.broadcast_to(np.intp(0), len(column.stored))
    if not _may_hold_signs(column.text):
        return np.broadcast_to(np.intp(0), len(column.text))
    codes, cells = column.labels()
    return np.array([bound_sign(cell) for cell in cells], dtype=np.intp)[codes]


def _may_hold_signs(text: pa.Array) -> bool:
    """A look at the cells' bytes clears a million plain numbers in milliseconds."""
    chunks = text.chunks if isinstance(text, pa.ChunkedArray) else [text]
    raw = (data.to_pybytes() for chunk in chunks for data in chunk.buffers()[2:] if data)
    return any(b"<" in cells or b">" in cells or not cells.isascii() for cells in raw)


def with_signs(column: Column, signs: Ints) -> Column:
    """A column that was read at face value, with its bounds written out again as bounds."""
    assert column.stored is not None
    stored: Floats = column.stored
    bound = (signs != 0) & ~np.isnan(stored)
    if not bound.any():
        return column
    text = np.array(stored.astype(str) if column.text is None else column.text, dtype=object)
    # With four decimals or more, the point cannot be taken to group thousands.
    text[bound] = [
        (">" if sign > 0 else "<") + np.format_float_positional(value, min_digits=4)
        for sign, value in zip(signs[bound], stored[bound], strict=True)
    ]
    return replace(column, text=pa.array(text, pa.string()), stored=np.where(bound, np.nan, stored))
