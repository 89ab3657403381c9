"""Spot the numbers that loggers and solvers write where they have no value."""

from __future__ import annotations

import json

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.phrases import count, listing
from vvlib._base.quoting import quoting

_NINES = [10.0**n - last for n in range(3, 10) for last in (1, 0.1, 0.01, 0.001)]
_LARGEST = [32767, 2147483647, 1e20, 1e30, 1e35, 1e36, 1e37, 1e38, 9.9e37, 9.91e37, 1e99]
_NEGATIVE = [99, 99.9, 99.99, 999.25, 6999, 7777, 7999, 8888, 32768, 2147483648]
# These are also common results, so they must lie much further out.
_SMALL = [99, 99.9, 99.99]
_FILLS = np.array(
    [*_SMALL, *_NINES, *_LARGEST, 65535, *(-x for x in (*_NINES, *_LARGEST, *_NEGATIVE))]
)
# NetCDF's default and the largest single-precision number, which are printed to any length.
_ROUNDED = np.array([9.96921e36, 3.402823e38])


def _is_fill(value: float) -> bool:
    return bool(
        np.isclose(value, _FILLS, rtol=6e-8).any() or np.isclose(abs(value), _ROUNDED, 1e-3).any()
    )


def fill_values(values: Floats) -> list[float]:
    """The customary fill values that stand apart from the rest.

    >>> fill_values(np.array([18.6, -9999, 19.4])), fill_values(np.array([990, 999, 995.0]))
    ([-9999.0], [])
    """
    rest, suspects = values.ravel(), []
    while rest.size:
        ends = {float(np.fmin.reduce(rest)), float(np.fmax.reduce(rest))}
        if not (fills := list(filter(_is_fill, ends))):
            break
        suspects += fills
        rest = rest[~np.isin(rest, fills) & ~np.isnan(rest)]
    if not suspects or not rest.size:
        return sorted(suspects)
    low, high = rest.min(), rest.max()

    def stands_apart(value: float) -> bool:
        gap = max(low - value, value - high)
        if value in _SMALL:
            return bool(gap > 3 * (high - low) > 0 and value > 2 * high)
        repeated = np.count_nonzero(values == value) > 1
        return bool(value < 0 <= low or gap > (high - low) * (0.25 if repeated else 1))

    return sorted(filter(stands_apart, suspects))


def fill_warning(
    values: Floats, fills: list[float], name: str, side: str, file: str, *, used: bool
) -> str:
    """`used` tells whether the rows that hold the `fills` still count, which makes it a doubt."""
    fate = "is taken here as data" if used else "lies beyond the range, so its row is set aside"
    written = [repr(value).removesuffix(".0") for value in fills]
    # Another column may well hold 99 or 999, as a bearing or a pressure.
    own, column = any(0 < value < 1000 for value in fills), json.dumps(name, ensure_ascii=False)
    start, end = (f"{{{column}: [", "]}") if own else ("[", "]")
    held = count(int(np.isin(values, fills).sum()), f"{side} value")
    finding = (
        f"{name} in {file} has {held} of ",
        listing(written, "or"),
        f", which often stands for no reading, and {fate}",
    )
    remedy = (
        f"If that value of {name} marks a gap, state `missing: {start}",
        ", ".join(written),
        f"{end}` beside the file's name, or leave those cells blank.",
    )
    if not used:
        return quoting(*finding[:-1], f"{finding[-1]}. {remedy[0]}", *remedy[1:])
    if_real = f" If it is a reading, state `missing: {{{column}: []}}`."
    return doubt(
        Suspicion.FILL_VALUES, quoting(*finding), quoting(*remedy[:-1], remedy[-1] + if_real)
    )
