"""Apply a file's `scale`, and check the columns that its keys name."""

from __future__ import annotations

from dataclasses import replace

from vvlib._base.errors import InputError, unknown
from vvlib.reading.tables.bounds import bound_signs, with_signs
from vvlib.reading.tables.layout import Expected
from vvlib.reading.tables.table import Column, Table


def scaled(table: Table) -> Table:
    """A scaled column keeps its stated unit, so a unit that differs is still caught."""
    source = table.source
    by_column = source.missing if isinstance(source.missing, dict) else {}
    for key, names in (("missing", by_column), ("scale", source.scale)):
        for name in names:
            if not Expected(frozenset([name])).hits(table.names):
                raise InputError(f"{table.label}, `{key}`: {unknown(name, table.names, 'column')}")
    for name, factor in source.scale.items():
        for header in table.named_by(name):
            unit, change = table.columns[header].unit, f"multiplied by {factor:.10g}"
            values = table.numbers(header, unit=unit or None, bounds=True) * factor
            signs = bound_signs(table.columns[header]) * (1 if factor > 0 else -1)
            column = with_signs(Column(None, values, unit, scaled=True), signs)
            warning = f"{table.label}, column {header!r} was {change}, as `scale` states."
            table = replace(
                table,
                columns={**table.columns, header: column},
                notes=(*table.notes, f"{header!r} {change}"),
                warnings=(*table.warnings, warning),
            )
    return table
