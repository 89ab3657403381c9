"""Turn the timestamps of runs into times since an origin."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.reading.tables.conversion import Inconvertible, ratio

_DAY = 86400.0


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
