"""Bring the columns that hold one quantity to one unit, or refuse them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from vvlib._base.errors import InputError
from vvlib.reading.tables.bounds import bound_signs, with_signs
from vvlib.reading.tables.conversion import (
    Inconvertible,
    convert,
    ratio,
    zeros_differ,
)
from vvlib.reading.tables.numbers import is_blank, looks_numeric
from vvlib.reading.tables.table import Column, Table
from vvlib.reading.tables.units import is_remark, is_rise, is_unit, same_unit, split_unit

_TEMPERATURE = re.compile(r"\b(t|temp|\w*temperatur\w*|dew ?point|[dw]\w\w ?bulb)\b")
_RISE = re.compile(
    r"δ|∆|delta|rise|diff|\b(d ?t|d ?temp\w*|change|increase|decrease|drop|gain|loss|error|bias"
    r"|offset|excess|anomaly|swing|range|spread|sd|std|deviation|margin|above|over|below|minus"
    r"|lift|jump|drift|amplitude|gradient|residual|superheat|subcooling|overshoot|uncertainty)\b"
)


def reconciled(
    tables: Mapping[str, Table],
    holders: Sequence[tuple[str, str]],
    unit: str | None = None,
    quantity: str = "",
) -> dict[str, Table]:
    """The tables, with every holder (a table's key and a column) in the program's `unit`.

    Where the program states none, the first file that does not ask for conversion sets it.
    """
    tables = dict(tables)
    stated = {(key, name): u for key, name in holders if (u := tables[key].columns[name].unit)}
    for (key, name), own in stated.items():
        named = split_unit(name)[1]
        if not tables[key].columns[name].converted and is_unit(named) and not same_unit(named, own):
            raise InputError(
                f"{_place(tables[key], name)}: the file also gives its unit as {own}. Correct one."
            )
    spellings = [*filter(None, [unit]), *stated.values()]
    if all(same_unit(spelling, spellings[0]) for spelling in spellings):
        return tables
    stated = {at: u for at, u in stated.items() if tables[at[0]].seconds(at[1]) is None}
    units = {(k, name): u for (k, name), u in stated.items() if _is_stated(tables[k], name, unit)}
    if not units:
        return tables
    first = min(units, key=lambda at: tables[at[0]].source.convert)
    target = unit or units[first]
    whose = "the program's" if unit else f"that of {_place(tables[first[0]], first[1])}"
    for (key, name), own in units.items():
        if not same_unit(own, target):
            clash = (
                f"{_place(tables[key], name)}: the file's unit is {own}, but {whose} is {target}"
            )
            tables[key] = _converted(tables[key], name, target, quantity, clash)
    return tables


def in_first_units(tables: Sequence[Table]) -> list[Table]:
    """The files of one glob, with each column in the first unit that any states for it."""
    agreed = {str(i): table for i, table in enumerate(tables)}
    for name in tables[0].columns:
        held = {key: holding(table, name)[:1] for key, table in agreed.items()}
        holders = [(key, column) for key, columns in held.items() for column in columns]
        agreed = reconciled(agreed, holders)
        for key, column in holders:
            table = agreed[key]
            if column != name and is_unit(table.columns[column].unit):
                columns = {name if n == column else n: c for n, c in table.columns.items()}
                agreed[key] = replace(table, columns=columns)
    return list(agreed.values())


def _place(table: Table, name: str) -> str:
    return f"{table.label}, column {name!r}"


def _is_stated(table: Table, name: str, unit: str | None) -> bool:
    """Brackets may hold a remark: a usual one, or words typed in a program that has a `unit`."""
    own = table.columns[name].unit
    typed = (
        unit and name in table.claimed and name.endswith(f"({own})") and not table.source.convert
    )
    return not (is_remark(own) or (typed and own.replace(" ", "").isalpha() and not is_unit(own)))


def _converted(table: Table, name: str, target: str, quantity: str, clash: str) -> Table:
    column = table.columns[name]
    try:
        factor = ratio(column.unit, target)
    except Inconvertible as error:
        raise InputError(
            f"{clash}, and `convert: true` cannot help: {error}. Write it in the file as a unit "
            "with one meaning, such as `tonne` or `USgal`, or convert the values. If the two "
            "agree, `units_row: 0` beside the file's name ignores the file's units."
        ) from None
    if not table.source.convert:
        raise InputError(
            f"{clash}. State `convert: true` beside the file's name to convert it, or correct the "
            "unit; `units_row: 0` there ignores the file's units."
        )
    if column.converted:
        raise InputError(f"{clash}. One column cannot be in two units: state the same `unit`.")
    how, rise = f"multiplied by {factor:.10g}", False
    if zeros_differ(column.unit, target):
        rise = _holds_rises(table, name, target, quantity, clash)
        how = f"as a rise in temperature, {how}" if rise else "as a temperature, not a rise"
    change = f"converted from {column.unit} to {target} ({how})"
    return replace(
        table,
        columns={**table.columns, name: _in_unit(table, name, target, rise)},
        notes=(*table.notes, f"{name!r} {change}"),
        warnings=(*table.warnings, f"{_place(table, name)} was {change}."),
    )


def _holds_rises(table: Table, name: str, target: str, quantity: str, clash: str) -> bool:
    for key, meaning in table.source.temperatures.items():
        if table.require(key, "named in `temperatures`") == name:
            return meaning == "rise"
    if is_rise(target) or is_rise(table.columns[name].unit):
        return True
    bare = split_unit(name)[0]
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", f"{bare} {quantity}").casefold()
    if _TEMPERATURE.search(words) and not _RISE.search(words):
        return False
    raise InputError(
        f"{clash}. A temperature and a rise in temperature convert differently, and this could be "
        f"either. Beside the file's name, state `temperatures: {{{bare!r}: absolute}}` or "
        f"`temperatures: {{{bare!r}: rise}}`."
    )


def _in_unit(table: Table, name: str, target: str, rise: bool) -> Column:
    """Words among the numbers stay, since their rows may yet be set aside."""
    unit, text = table.columns[name].unit, None
    try:
        values = convert(table.numbers(name, unit=unit, bounds=True), unit, target, rise=rise)
    except InputError:
        codes, cells = table.labels(name)
        words = np.array([not (is_blank(cell) or looks_numeric(cell)) for cell in cells])[codes]
        values = np.full(len(table), np.nan)
        numbers = table.take(~words).numbers(name, unit=unit, bounds=True)
        values[~words] = convert(numbers, unit, target, rise=rise)
        text = pa.array(np.where(words, table.text(name), values.astype(str)), pa.string())
    return with_signs(
        Column(text, values, target, converted=True), bound_signs(table.columns[name])
    )


def holding(table: Table, name: str) -> list[str]:
    """The columns for a name or pattern, in any unit. An absent one is reported when read."""
    bare, unit = split_unit(name)
    with suppress(InputError):
        if not table.find(name) and is_unit(unit) and (column := table.find(bare)):
            return [column] if is_unit(table.columns[column].unit) else []
        return table.matching(name, "")
    return []
