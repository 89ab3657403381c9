"""Refuse a response whose values are too large or too small to compute with."""

from __future__ import annotations

import numpy as np

from vvlib._base.errors import InputError
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence
from vvlib.spec import limits


def refuse_extremes(evidence: Evidence | Curves) -> None:
    """Statistics take sixth powers of the values, which must neither overflow nor vanish."""
    if evidence.response.yes_no or evidence.response.log:
        return
    if isinstance(evidence, Curves):
        parts = [(c.values, c.table, c.row) for c in (*evidence.live, *evidence.sim)]
    else:
        sides = (evidence.live, evidence.unmatched, evidence.sim)
        parts = [(side.values, side.table, side.row) for side in sides if side.table]
    sizes = [float(max(values.max(initial=0), -values.min(initial=0))) for values, _, _ in parts]
    size = max(sizes, default=0)
    if size and not 1 / limits.MAGNITUDE <= size <= limits.MAGNITUDE:
        values, table, rows = parts[sizes.index(size)]
        at = int(np.argmax(np.abs(values)))
        raise InputError(
            f"{table.place(int(rows[at]))}: the largest value of {evidence.name}, {values[at]:g}, "
            f"is too {'large' if size > 1 else 'small'} to compute with. Its size must lie from "
            f"{1 / limits.MAGNITUDE:g} to {limits.MAGNITUDE:g}. Give the values and the tolerance "
            "in another unit, or list a fill value under `missing`."
        )
