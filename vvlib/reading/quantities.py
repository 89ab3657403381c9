"""Find the columns that hold each factor, response and time, and give them one unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from vvlib._base.errors import InputError, Problems
from vvlib.reading.tables import Table
from vvlib.reading.tables.conversion import full_turn
from vvlib.reading.tables.reconciling import holding, reconciled
from vvlib.reading.tables.units import is_unit, split_unit
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.keys.program import Spec

Places = list[tuple[str, str]]
"""Each is a table's role, and the name or pattern of a column in it."""


def in_common_units(
    spec: Spec, tables: Mapping[str, Table], problems: Problems
) -> dict[str, Table]:
    agreed = dict(tables)
    for quantity, unit, places in _quantities(spec, tables):
        holders = [
            (role, column) for role, name in places for column in holding(agreed[role], name)
        ]
        named = split_unit(quantity)[1]
        unit = unit or (named if is_unit(named) else None)
        try:
            agreed = reconciled(agreed, holders, unit, quantity)
        except InputError as error:
            problems.add(str(error))
            # Without their units, the columns are not refused again when they are read.
            for role, name in holders:
                table = agreed[role]
                bare = replace(table.columns[name], unit="")
                agreed[role] = replace(table, columns={**table.columns, name: bare})
    return agreed


def with_turns(
    spec: Spec, tables: Mapping[str, Table], catalogue: Catalogue, problems: Problems
) -> Spec:
    """The program, with the files' unit and its full turn for each angle that states neither."""
    for name, stated, places in _quantities(spec, tables):
        response = spec.responses.get(name)
        if response is None or not (response.kind == "angle" or response.period):
            continue
        held = (tables[r].columns[c].unit for r, name_ in places for c in holding(tables[r], name_))
        unit = stated or next(filter(is_unit, held), None)
        turn, period = full_turn(unit), response.period
        faults: Iterable[str] = ()
        if turn and period:
            # An axis repeats each half turn, and an engine's cycle every two.
            times = max(turn / period, period / turn)
            if abs(times / round(times) - 1) > 0.003:
                faults = [f"a full turn is {turn:.10g}, which `period` does not fit. Correct it."]
        elif unit and not period and turn != 360:
            response = response.model_copy(update={"unit": unit, "period": turn})
            spec = spec.model_copy(update={"responses": {**spec.responses, name: response}})
            faults = catalogue.kinds[response.kind].faults(spec, name)
        for fault in faults:
            problems.add(f"responses.{name}: its values are in {unit}, so {fault}")
    return spec


def _quantities(
    spec: Spec, tables: Mapping[str, Table]
) -> Iterator[tuple[str, str | None, Places]]:
    shared: dict[str, str | None] = dict.fromkeys(spec.data.match or ())
    shared |= {name: factor.unit for name, factor in spec.factors.items()}
    if spec.data.time:
        shared[spec.data.time] = spec.data.time_unit
    for name, unit in shared.items():
        yield name, unit, [(role, name) for role in tables]
    holders = {
        side: [role for role in roles if role in tables]
        for side, roles in (("live", ("live", "table")), ("sim", ("sim", "table", "previous")))
    }
    for name, response in spec.responses.items():
        if not response.yes_no:
            places = [
                (role, getattr(response, side) or name)
                for side, roles in holders.items()
                for role in roles
            ]
            if spec.previous and name in spec.previous.columns:
                places += [(role, spec.previous.columns[name]) for role in holders["sim"][-1:]]
            if since := response.censored and response.censored.since:
                places += [
                    (role, column)
                    for side, roles in holders.items()
                    for role in roles
                    if (column := getattr(since, side))
                ]
            yield name, response.unit, places
        for axis, keys in (response.coordinates or {}).items():
            sides = holders.items()
            yield (
                axis,
                keys.unit,
                [(r, getattr(keys, s) or axis) for s, roles in sides for r in roles],
            )
        if columns := response.exposure_columns:
            places = [(role, column) for side, column in columns.items() for role in holders[side]]
            yield f"the exposure of {name}", None, places
