"""Read a response whose blanks mean that the event did not happen."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import InputError
from vvlib.reading.evidence import Evidence, Ledger, Side, gather
from vvlib.reading.selection import Selector
from vvlib.reading.tables import Table
from vvlib.reading.tables.numbers import is_blank, looks_numeric
from vvlib.reading.values import ColumnReader
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import Conditions

NO_EVENT = "the event did not happen"
LIVE_ONLY = "the event happened live, but in no run at that point"


def gather_events(
    name: str, selector: Selector, conditions: Conditions, readers: Mapping[str, ColumnReader]
) -> Evidence:
    """The values where the event happened, with every trial as a yes or no in `occurrence`."""
    response = selector.spec.responses[name]
    assert response.no_event is not None
    for side in readers:
        _refuse_empty_lines(name, selector.table_of(side))

    def happened(side: str) -> ColumnReader:
        def read(table: Table, column: str, name: str, _: Response) -> tuple[Floats, set[str]]:
            given = ~np.isnan(readers[side](table, column, name, response)[0])
            failed = _has_error(table) & ~given & (side == "sim")
            return np.where(failed, np.nan, given), set()

        return read

    keys = response.as_outcome(response.no_event.tolerance)
    occurrence = gather(name, selector, conditions, {s: happened(s) for s in readers}, keys=keys)
    values = gather(name, selector, conditions, readers, sift=_events_only)
    return replace(values, occurrence=occurrence)


def _has_error(table: Table) -> Mask:
    """The rows with a message in `error`, as `vv simulate` writes for a run that failed."""
    if (column := table.find("error")) is None:
        return np.zeros(len(table), dtype=bool)
    codes, cells = table.labels(column)
    worded = [not is_blank(cell) and not looks_numeric(cell) for cell in cells]
    return np.array(worded, dtype=bool)[codes]


def _events_only(ledger: Ledger, live: Side, sim: Side) -> tuple[Side, Side]:
    was_run = sim.point
    blank = np.isnan(sim.values)
    failed = _has_error(sim.table)[sim.row] if sim.table else np.zeros_like(blank)
    sim = ledger.without("sim", sim, blank & ~failed, NO_EVENT)
    live = ledger.without("live", live, np.isnan(live.values), NO_EVENT)
    alone = (live.point >= 0) & np.isin(live.point, was_run) & ~np.isin(live.point, sim.point)
    return ledger.without("live", live, alone, LIVE_ONLY), sim


def _refuse_empty_lines(name: str, table: Table | None) -> None:
    """In a file of one column, a trial with no event looks like a gap, and would be lost."""
    if table is not None and len(table.columns) == 1 and (np.diff(table.rows) > 1).any():
        before = int(np.argmax(np.diff(table.rows) > 1))
        raise InputError(
            f"{table.place(before)}: an empty line follows, which may be a gap or a trial with no "
            f"{name}. Write NA for no event, or add a column that numbers the trials."
        )
