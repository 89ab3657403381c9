"""Read, row by row, whether each of some yes/no responses is a yes."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.reading.selection import selected
from vvlib.reading.tables import Table
from vvlib.reading.values import read_outcomes
from vvlib.spec.keys.program import Spec


def all_yes(
    spec: Spec,
    names: Sequence[str],
    table: Table,
    side: str,
    *,
    among: Floats | None = None,
    own_rows_only: Collection[str] = (),
) -> Floats:
    """1 where all are a yes, 0 where one is a no, and otherwise NaN; a column for each member.

    No cell is read that follows a no, here or in `among`. A row that a response's `where` leaves
    out was staged past it, so a blank there is a yes; so is anything, for `own_rows_only`.
    """
    state = np.ones((len(table), 1)) if among is None else among
    for name in names:
        response = spec.responses[name]
        own = selected(table, response.where)
        read = (state != 0).any(axis=1) & (own | (name not in own_rows_only))
        columns = table.matching(getattr(response, side) or name, f"the {side} value of {name}")
        values, part = np.ones((len(table), len(columns))), table.take(read)
        for j, column in enumerate(columns):
            values[read, j] = read_outcomes(part, column, name, response)[0]
        values[np.isnan(values) & ~own[:, None]] = 1
        state = for_members(state, len(columns), table, name)
        state = np.where((state == 0) | (values == 0), 0.0, state * values)
    return state


def for_members(state: Floats, members: int, table: Table, name: str) -> Floats:
    """Check that the runs of a row pair off with those of the response that comes next."""
    if state.shape[1] not in (1, members):
        raise InputError(
            f"{table.label}: {name} has {members} of a row's columns, and what comes before it has "
            f"{state.shape[1]}. Give each run its own column for both."
        )
    return np.broadcast_to(state, (len(state), members))
