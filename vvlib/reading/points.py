"""Read the factors of a table's rows as points of the region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.reading.tables import Table
from vvlib.reading.tables.identifiers import without_roundoff
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import BLOCK

_AFTER_TRIALS = "; once the trials have recorded it, `vv design --as-flown` does so"


def read_points(spec: Spec, table: Table, needed: Sequence[str] = ()) -> Floats:
    """The factor values in a table. The `needed` factors must be there, with no blank."""
    points = np.empty((len(table), len(spec.factors)), order="F")
    problems: list[str] = []
    for j, (name, factor) in enumerate(spec.factors.items()):
        try:
            column = table.require(name, "a factor") if name in needed else table.find(name)
            if column and factor.levels:
                table.check_unit(column, factor.unit)
                codes, index = table.label_levels(column, factor.levels, f"level of {name}")
                level = np.where(index < 0, np.nan, index)
                for start in range(0, len(table), BLOCK):
                    block = slice(start, start + BLOCK)
                    level.take(codes[block], out=points[block, j], mode="clip")
            elif column:
                points[:, j] = without_roundoff(table.numbers(column, unit=factor.unit))
            else:
                points[:, j] = np.nan
            if column and factor.integer and (split := points[:, j] % 1 > 0).any():
                raise table.fault(column, split, "is not whole. Correct it, or remove `integer`")
            if column and name in needed and np.isnan(points[:, j]).any():
                cause = "is blank. Fill it in" + _AFTER_TRIALS * (factor.role == "recorded")
                raise table.fault(column, np.isnan(points[:, j]), cause)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return points
