"""Read a run sheet that is named on the command line."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from vvlib.errors import InputError
from vvlib.program.files import Files
from vvlib.program.keys.program import Spec
from vvlib.program.keys.source import Source
from vvlib.program.region import read_points
from vvlib.program.tables import Expected, Table, read_table
from vvlib.program.tables.table import Floats


def read_sheet(
    spec: Spec, path: Path, needed: Sequence[str], side: str | None = None
) -> tuple[Table, Floats]:
    """Of a hybrid sheet, which has a `source` column, only the rows of `side`."""
    names = frozenset([*spec.factors, "run", "source", *(spec.data.match or ())])
    table = read_table(Source(file=str(path)), Files(Path()), Expected(names))
    source = None if "source" in spec.factors else table.find("source")
    if side and source and table.equals(source, [side]).any():
        table = table.take(table.equals(source, [side]))
    if not len(table):
        raise InputError(f"{table.label} has no runs. Make a sheet with `vv design`.")
    return table, read_points(spec, table, needed)
