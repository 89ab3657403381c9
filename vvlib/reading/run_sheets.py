"""Read a run sheet from a file or a DataFrame."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.reading.files import Files
from vvlib.reading.points import read_points
from vvlib.reading.tables import Expected, Table, from_frame, read_table
from vvlib.reading.whole_plots import WHOLE_PLOT
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.source import Source


def read_sheet(
    spec: Spec,
    sheet: Path | pd.DataFrame,
    needed: Sequence[str],
    side: str | None = None,
    *,
    every_column: bool = False,
) -> tuple[Table, Floats]:
    """Of a hybrid sheet, which has a `source` column, only the rows of `side`."""
    names = frozenset([*spec.factors, "run", "source", WHOLE_PLOT, *(spec.data.match or ())])

    def read(columns: frozenset[str]) -> Table:
        if isinstance(sheet, str | Path):
            return read_table(Source(file=str(sheet)), Files(Path()), Expected(columns))
        return from_frame(sheet, "the run sheet", Expected(columns))

    table = read(names)
    # The known names find the header, which then gives the others.
    if every_column and (others := set(table.names) - table.columns.keys() - {""}):
        table = read(names | others)
    table = of_side(spec, table, side) if side else table
    if not len(table):
        raise InputError(f"{table.label} has no runs. Make a sheet with `vv design`.")
    return table, read_points(spec, table, needed)


def last_run(tables: Iterable[Table | None]) -> int:
    """The highest number that ends a run's name; for a table that numbers none, its rows."""
    last = 0
    for table in filter(None, tables):
        names = table.labels(column)[1] if (column := table.find("run")) else ()
        ends = (re.search(r"(?<!\d)(\d{1,15})(\.0*)?$", name) for name in names)
        last = max(
            last, max((int(end[1]) for end in ends if end), default=len(names) or len(table))
        )
    return last


def of_side(spec: Spec, table: Table, side: str) -> Table:
    source = None if "source" in spec.factors else table.find("source")
    if source and table.equals(source, [side]).any():
        return table.take(table.equals(source, [side]))
    return table
