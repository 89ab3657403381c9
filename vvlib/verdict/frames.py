"""Lay results out as DataFrames, in which a user's names never overwrite ours."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints
from vvlib._base.plain import plain
from vvlib.reading.files import public_name
from vvlib.reading.tables import Table
from vvlib.spec.keys.program import Spec

PAIR_COLUMNS = frozenset({"row", "live", "sim", "difference", "n_sim", "verdict"})


def factor_column(name: str, taken: Collection[str] = PAIR_COLUMNS, role: str = "factor") -> str:
    """
    >>> factor_column("wind"), factor_column("row")
    ('wind', 'row (factor)')
    """
    return f"{name} ({role})" if name in taken else name


def response_column(name: str) -> str:
    return "row (response)" if name == "row" else name


def flat(stored: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """One row of a frame: nested keys are joined, and `factors` become columns of their own.

    >>> flat({"factors": {"low": "A"}, "low": 1, "slope": {"high": 2}})
    {'low (factor)': 'A', 'low': 1, 'slope_high': 2}
    """
    row: dict[str, Any] = {}
    for key, value in stored.items():
        if key == "factors" and isinstance(value, Mapping):
            row |= {factor_column(n, {"response", *stored}): v for n, v in value.items()}
        elif isinstance(value, Mapping):
            row |= flat(value, f"{prefix}{key}_")
        else:
            row[prefix + key] = value
    return row


def records(items: Iterable[Any]) -> pd.DataFrame:
    """A row for each result, with the keys that it has in results.json."""
    return pd.DataFrame([flat(plain(item)) for item in items])


def factor_frame(spec: Spec, points: Floats) -> pd.DataFrame:
    """The factors that the points set, with levels as categories in the program's order."""
    columns: dict[str, Any] = {}
    for values, (name, factor) in zip(points.T, spec.factors.items(), strict=True):
        if not len(values) or not np.isnan(values).all():
            level = np.nan_to_num(values, nan=-1).astype(np.intp) if factor.levels else None
            columns[factor_column(name)] = (
                values if level is None else pd.Categorical.from_codes(level, factor.levels)
            )
    return pd.DataFrame(columns, index=range(len(points)))


def own_column(spec: Spec, name: str) -> str:
    """The name of a further column of ours, such as `time`, which yields to the program's names."""
    while name in spec.factors or name in spec.responses:
        name += "_"
    return name


def coordinate_column(spec: Spec, name: str) -> str:
    """The pixels of a camera may well be in a `row`."""
    taken = {*PAIR_COLUMNS, "run", "file", "shown", "mean", "low", "high"}
    return own_column(spec, factor_column(name, taken, "coordinate"))


def file_rows(spec: Spec, table: Table | None, at: Ints) -> dict[str, Any]:
    """`row`, as a spreadsheet numbers it, and `file` where the table has several."""
    if table is None:
        return {"row": at}
    if table.file_of is None:
        return {"row": table.rows[at]}
    files = np.array([public_name(name) for name in table.files], dtype=object)
    return {own_column(spec, "file"): files[table.file_of[at]], "row": table.rows[at]}
