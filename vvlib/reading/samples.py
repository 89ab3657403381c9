"""The measured values of a factor, to which its distribution is fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib._base.phrases import count
from vvlib.reading.files import Files
from vvlib.reading.fill_values import fill_values
from vvlib.reading.tables import Expected, Table, read_table
from vvlib.reading.tables.reconciling import holding, reconciled
from vvlib.reading.tables.summaries import refuse_summaries
from vvlib.spec.keys.factors import Factor

_FEWEST = 5


@dataclass(frozen=True, eq=False)
class Samples:
    file: str
    by_row: Floats
    """With NaN for a blank."""
    warnings: tuple[str, ...]

    @property
    def values(self) -> Floats:
        return self.by_row[~np.isnan(self.by_row)]


def read_samples(name: str, factor: Factor, files: Files) -> Samples:
    stated = factor.distribution
    assert stated and stated.samples
    wanted = stated.column or name
    table = read_table(stated.samples, files, Expected(frozenset([wanted])))
    refuse_summaries(table)
    holders = [(name, column) for column in holding(table, wanted)]
    table = reconciled({name: table}, holders, factor.unit, name)[name]
    column = table.require(wanted, f"the samples of {name}; `column` names another")
    values = table.numbers(column, unit=factor.unit)
    _refuse_unfit(table, column, values, factor)
    warnings, place = list(table.warnings), f"{table.label}, column {column!r}"
    # Blanks at the end only show that another column is longer.
    if gaps := int(np.trim_zeros(~np.isnan(values), "b").size - np.isfinite(values).sum()):
        warnings.append(f"{place}: the fit of {name} leaves out {count(gaps, 'blank')}.")
    if beyond := int(_outside(values, factor).sum()):
        warnings.append(
            f"{place} has {count(beyond, 'sample')} outside the range of {name}. The fit uses "
            "them, but is cut off at the range, so no result speaks for such values."
        )
    return Samples(table.label, values, tuple(warnings))


def _outside(values: Floats, factor: Factor) -> np.ndarray:
    return (values < factor.span[0]) | (values > factor.span[1])


def _refuse_unfit(table: Table, column: str, values: Floats, factor: Factor) -> None:
    known, outside, stated = (
        values[~np.isnan(values)],
        _outside(values, factor),
        factor.distribution,
    )
    assert stated
    if (different := len(np.unique(known))) < _FEWEST:
        raise InputError(
            f"{table.label}, column {column!r} has {count(different, 'different value')}, and a "
            f"fit needs {_FEWEST}. Add samples, or give the factor an `interval`."
        )
    if (filled := outside & np.isin(values, fill_values(known))).any():
        raise table.fault(column, filled, "looks like a fill value. List it in `missing`")
    if outside.sum() > len(known) / 2:
        cause = "is outside the factor's range, as most are. Correct the unit, or the range"
        raise table.fault(column, outside, cause)
    if stated.family and stated.family.a == 0:
        start = stated.parameters(factor.span)["loc"]
        if (values <= start).any():
            cause = f"is not above {start:g}, where `{stated.kind}` starts. State a lower `loc`"
            raise table.fault(column, values <= start, f"{cause}, or name another family")
