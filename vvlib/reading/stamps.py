"""Give runs their times: from a start and a step, or from timestamps and an origin."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.reading.tables.conversion import Inconvertible, ratio
from vvlib.reading.tables.table import Column, Table
from vvlib.spec.keys.program import Spec

_DAY = 86400.0


def with_even_times(spec: Spec, table: Table) -> Table:
    """Each run's rows are counted before any is set aside, so that none moves in time."""
    sampling, data = table.source.time, spec.data
    if sampling is None:
        return table
    if data.time is None or table.find(data.time):
        raise InputError(
            f"{table.label}: `time` beside the file's name makes the column of times. State a name "
            "for it in data.time that the file does not have, or remove `time`."
        )
    names = [*data.run, *(data.match or ()), *spec.factors]
    names += [data.source.column] if data.source else []
    keys = [table.labels(header)[0] for name in names if (header := table.find(name))]
    file = np.zeros(len(table)) if table.file_of is None else table.file_of
    runs = pd.Series(table.rows).groupby([file, *keys])
    steps = runs.diff()
    if (gaps := steps > steps.groupby([file, *keys]).transform("min")).any():
        raise InputError(
            f"{table.place(int(gaps.argmax()))}: a row is empty or missing before this one, so "
            "`time` cannot count the steps. Write NaN for a lost sample, or delete the empty row."
        )
    times = sampling.start + sampling.step * runs.cumcount().to_numpy()
    column = Column(stored=times.round(9 - int(np.log10(sampling.step))), converted=True)
    columns = {**table.columns, data.time: column}
    return replace(table, columns=columns, names=(*table.names, data.time))


def seconds_in(unit: str) -> float:
    """
    >>> seconds_in("minutes")
    60.0
    """
    try:
        return ratio(unit, "s")
    except Inconvertible:
        raise InputError(
            f"data.time_unit: timestamps cannot be counted in {unit!r}. State one of "
            "μs, ms, s, min, h, d."
        ) from None


def past_midnight(clock: Floats) -> Floats:
    """Count a run's times of day on through midnight, where that step is like its others.

    >>> past_midnight(np.array([86398.0, 86399, 0, 1])).tolist()
    [86398.0, 86399.0, 86400.0, 86401.0]
    """
    day, steps = _DAY, np.diff(clock)
    if not steps.size or clock.min() < 0 or clock.max() > day:
        return clock
    longest = min(max(5 * steps.max(), 3600), day / 2)
    return clock + day * np.r_[0, np.cumsum(steps + day <= longest)]


def origins(spans: Floats, point: Ints, live: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Each run's time zero, and whether that is merely its own start.

    Live and sim runs of one point whose `spans` overlap all count from the first live start.

    >>> spans = np.array([[6.0, 30], [0, 36], [50, 60]])
    >>> origins(spans, np.zeros(3, dtype=int), np.array([True, False, True]))[0].tolist()
    [6.0, 6.0, 50.0]
    """
    groups: list[list[int]] = []
    end = -np.inf
    for i in np.lexsort((spans[:, 0], point)).tolist():
        if not groups or point[i] != point[groups[-1][0]] or not spans[i, 0] < end:
            groups.append([])
            end = -np.inf
        groups[-1].append(i)
        end = max(end, spans[i, 1])
    zero, alone = spans[:, 0].copy(), np.ones(len(spans), dtype=bool)
    for group in groups:
        if live[group].any() and not live[group].all():
            zero[group], alone[group] = spans[group, 0][live[group]].min(), False
    return zero, alone
