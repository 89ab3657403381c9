"""The `whole_plot` column of a split-plot sheet, which makes clusters of the live results."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.phrases import count, listing
from vvlib.reading.selection import combine, shared_codes
from vvlib.reading.tables import Table
from vvlib.reading.tables.table import Column
from vvlib.spec.keys.program import Spec

WHOLE_PLOT = "whole_plot"
_DRIFT = 0.1
"""The share of its range by which a number may wander within a plot."""


def _column(spec: Spec, table: Table) -> str | None:
    return None if WHOLE_PLOT in (*spec.factors, *spec.responses) else table.find(WHOLE_PLOT)


def _numbered(spec: Spec, table: Table) -> Ints | None:
    if not (column := _column(spec, table)):
        return None
    plots = shared_codes([table], column, "")
    if (plots < 0).any():
        raise table.fault(column, plots < 0, "is blank, but every run needs its plot. Fill it in")
    return combine([plots], len(plots))


def read_plots(spec: Spec, table: Table, points: Floats) -> Ints | None:
    """Each run's plot, numbered from 0; None if the sheet has no such column."""
    if (plots := _numbered(spec, table)) is None:
        return None
    first = np.unique(plots, return_index=True)[1][plots]
    for values, (name, factor) in zip(points.T, spec.factors.items(), strict=True):
        drift = _DRIFT * np.ptp(factor.range) if factor.range else 0
        if factor.hard_to_change and (moved := np.abs(values - values[first]) > drift).any():
            cause = "changes within a whole plot, but is hard to change. Start a new plot here"
            raise table.fault(table.require(name, ""), moved, cause)
    return plots


def _split(plots: Ints, values: Ints) -> np.ndarray:
    """The rows whose value is not that of their plot's first row."""
    _, first, plot = np.unique(plots, return_index=True, return_inverse=True)
    return np.asarray(values != values[first][plot])


def last_plot(spec: Spec, tables: Iterable[Table | None]) -> int:
    """The highest plot number in use, from which a further sheet goes on."""
    cells = (
        cell
        for table in tables
        if table is not None and (column := _column(spec, table))
        for cell in table.keys(column)[1]
    )
    return max((int(c) for c in cells if c.isdecimal() and len(c) < 16), default=0)


def with_plots(
    spec: Spec, tables: Mapping[str, Table], plan: Table | None
) -> tuple[Spec, dict[str, Table], list[str]]:
    """Make the plots the clusters, unless others are stated. The plan's are found by `run`."""
    tables, warnings = dict(tables), list[str]()
    role = "live" if "live" in tables else "table"
    if role not in tables:
        return spec, tables, []
    named = any(_column(spec, tables[r]) for r in (role, "factors") if r in tables)
    if not named and plan is not None and (plots := _planned(spec, tables[role], plan)) is not None:
        table, named = tables[role], True
        columns = {**table.columns, WHOLE_PLOT: Column(stored=plots.astype(float))}
        tables[role] = replace(table, columns=columns, names=(*table.names, WHOLE_PLOT))
        live = _live_rows(spec, tables[role])
        if strays := len({cell for cell in live.text(WHOLE_PLOT) if cell.startswith("-")}):
            warnings.append(
                doubt(
                    Suspicion.WHOLE_PLOTS,
                    f"{table.label} has {count(strays, 'run')} that the plan does not list, "
                    "and each counts as a whole plot of its own",
                    f"Give each run's plot in a `{WHOLE_PLOT}` column of {table.label}.",
                )
            )
    if named:
        warnings += _doubts(spec, _live_rows(spec, tables[role]))
    if named and not spec.data.cluster:
        data = spec.data.model_copy(update={"cluster": (WHOLE_PLOT,)})
        return spec.model_copy(update={"data": data}), tables, warnings
    if spec.hard_to_change and not spec.data.cluster:
        warnings.append(
            doubt(
                Suspicion.WHOLE_PLOTS,
                "the live results count as independent, though `hard_to_change` is set for "
                f"{listing(spec.hard_to_change)}, so the intervals may be too narrow",
                f"Add a `{WHOLE_PLOT}` column to the live results, or a `run` column that `plan` "
                "shares. If every trial was set up afresh, name a column that numbers the trials "
                "in `data.cluster`.",
            )
        )
    return spec, tables, warnings


def _planned(spec: Spec, table: Table, plan: Table) -> Ints | None:
    """Each row's plot in the plan, from 1. A run that is not there has its own negative number."""
    plots = _numbered(spec, plan)
    if plots is None or not (plan.find("run") and table.find("run")):
        return None
    theirs, ours = np.split(shared_codes([plan, table], "run", ""), [len(plan)])
    if (unclear := (theirs < 0) | _split(theirs, plots)).any():
        cause = "is blank or in two whole plots. Give each run its own number"
        raise plan.fault(plan.require("run", ""), unclear, cause)
    by_run = -1 - np.arange(max(theirs.max(), ours.max()) + 2)
    by_run[theirs] = plots + 1
    return by_run[ours]


def _live_rows(spec: Spec, table: Table) -> Table:
    source = spec.data.source
    column = source and table.find(source.column)
    return table.take(table.equals(column, source.live)) if source and column else table


def _doubts(spec: Spec, live: Table) -> Iterator[str]:
    if not (column := _column(spec, live)):
        return
    plots = shared_codes([live], column, "")

    def first_change(name: str) -> str | None:
        if not live.find(name):
            return None
        rows = _split(plots, shared_codes([live], name, "")) & (plots >= 0)
        return live.place(int(rows.argmax())) if rows.any() else None

    # A number may drift within a plot, but a level may not.
    for name in spec.hard_to_change:
        if spec.factors[name].levels and (place := first_change(name)):
            yield (
                f"{place}: {name} is hard to change, but changes within a whole plot. If two "
                "plots share a number, give each its own."
            )
    for name in spec.data.cluster:
        if place := first_change(name):
            yield doubt(
                Suspicion.WHOLE_PLOTS,
                f"{name} of `data.cluster` splits a whole plot ({place}), whose results then count "
                "as independent, so the intervals may be too narrow",
                f"Take {name} out of `data.cluster`, or give the plot's parts their own numbers.",
            )
