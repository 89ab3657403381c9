"""Argument checks that the statistical functions share."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable

_Array = TypeVar("_Array", bound=NDArray[Any])


def as_sample(values: ArrayLike, *, name: str, min_size: int = 1) -> Floats:
    """Return `values` as a finite, one-dimensional float array."""
    try:
        sample = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if sample.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {sample.shape}")
    if not np.isfinite(sample).all():
        at = int(np.flatnonzero(~np.isfinite(sample))[0])
        raise InputError(f"{name}[{at}] is {sample[at]}; remove or replace it first")
    if sample.size < min_size:
        raise NotComputable(f"{name} needs at least {min_size} values, but has {sample.size}")
    return sample


def as_share(value: float, *, name: str) -> float:
    """Return a confidence, a level or a share, which must lie strictly between 0 and 1."""
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, but is {value}")
    return float(value)


def read_only(array: _Array) -> _Array:
    """A view of `array` that cannot be written to, for a frozen result."""
    view = array.view()
    view.flags.writeable = False
    return view


def as_pairs(sim: ArrayLike, live: ArrayLike, *, min_size: int = 1) -> tuple[Floats, Floats]:
    x = as_sample(sim, name="sim", min_size=min_size)
    y = as_sample(live, name="live", min_size=min_size)
    if len(x) != len(y):
        raise InputError(f"sim and live must be paired, but have {len(x)} and {len(y)} values")
    return x, y


def is_constant(values: Floats) -> bool:
    """Whether the values differ by no more than rounding error."""
    return bool(np.ptp(values) <= 4e-16 * np.abs(values).max())
