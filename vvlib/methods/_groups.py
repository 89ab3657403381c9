"""Sums over groups of an array, without a DataFrame."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints

_MOST_STEPS = 100_000


def means(values: Floats, group: Ints, size: int = 0) -> tuple[Floats, Floats]:
    """Each group's count and mean, which is NaN if it is empty."""
    n = np.bincount(group, minlength=size).astype(float)
    total = np.bincount(group, values, minlength=size)
    return n, np.divide(total, n, out=np.full(len(n), np.nan), where=n > 0)


def moments(values: Floats, group: Ints, size: int = 0) -> tuple[Floats, Floats, Floats]:
    """Each group's count, mean and sum of squared deviations."""
    n, mean = means(values, group, size)
    squares = mean[group]
    squares -= values
    squares *= squares
    return n, mean, np.bincount(group, squares, minlength=size).astype(float)


def codes(*keys: np.ndarray) -> Ints:
    """Consecutive codes for the distinct combinations of the keys."""
    joint = _ranks(np.asarray(keys[0]))
    for part in map(_ranks, map(np.asarray, keys[1:])):
        joint = _ranks(joint * (part.max(initial=0) + 1) + part)
    return joint


def on_distinct(
    function: Callable[..., tuple[Floats, Floats]], *arrays: Any
) -> tuple[Floats, Floats]:
    """A pair of limits, once for each distinct case: quantiles are slow, and replicates repeat."""
    if (together := np.broadcast(*arrays)).size < 100:
        return function(*arrays)
    parts = [part.ravel() for part in np.broadcast_arrays(*arrays)]
    case = codes(*(pd.factorize(part, use_na_sentinel=False)[0] for part in parts))
    example = np.empty(case.max() + 1, dtype=np.intp)
    example[case] = np.arange(len(case))
    low, high = function(*(part[example] for part in parts))
    return low[case].reshape(together.shape), high[case].reshape(together.shape)


def count_distinct(key: np.ndarray) -> int:
    """Several times as fast as `np.unique` on many different codes."""
    return int(_ranks(key).max(initial=-1)) + 1


def _ranks(key: np.ndarray) -> Ints:
    """Among the distinct values. Small whole numbers are counted, which needs no sort."""
    if key.dtype.kind == "i" and key.size and key.min() >= 0 and key.max() < 4 * key.size:
        return (np.cumsum(np.bincount(key) > 0) - 1)[key]
    return np.unique(key, return_inverse=True)[1]


def sorted_order(group: Ints) -> Ints:
    """A stable sort, in the narrowest type: NumPy sorts up to 16 bits in linear time."""
    return np.argsort(group.astype(np.min_scalar_type(group.max(initial=0))), kind="stable")


def members(group: Ints, size: int = 0) -> list[Ints]:
    """The indices in each group, in their order."""
    order = sorted_order(group)
    return np.split(order, np.cumsum(np.bincount(group, minlength=size))[:-1])


def rounding_step(values: Floats) -> float:
    """The largest step of which all values are multiples, where ties show rounding; or else 0.

    It follows a change of unit, as the values' digits would not.

    >>> [round(rounding_step(np.array([7.0, 7.0, 9.0]) * unit), 9) for unit in (1, 2.54)]
    [1.0, 2.54]
    """
    distinct = np.unique(values)
    largest = np.abs(distinct).max(initial=0.0)
    if len(distinct) == len(values) or largest == 0:
        return 0.0
    shares, steps = distinct[:2000] / largest, 1
    while steps <= _MOST_STEPS:
        between = np.abs(shares * steps - np.round(shares * steps)) > 1e-12 * steps
        if not between.any():
            return float(largest / steps)
        finer = Fraction(shares[between.argmax()]).limit_denominator(_MOST_STEPS).denominator
        steps = math.lcm(steps, finer) if steps % finer else _MOST_STEPS + 1
    return 0.0


def resolution(values: Floats) -> float:
    """The step of the last digit that the values use, and at most 1.

    >>> resolution(np.array([1.25, 3.5])), resolution(np.array([100.0, 200.0]))
    (0.01, 1.0)
    """
    values = np.abs(values[:2000])
    largest = values.max(initial=0.0)
    if largest == 0:
        return 1.0
    top = int(np.floor(np.log10(largest)))
    for power in range(min(top, 0), top - 13, -1):
        steps = values / 10.0**power
        if np.abs(steps - np.round(steps)).max() <= 1e-13 * steps.max():
            return float(10.0**power)
    return float(10.0 ** (top - 13))
