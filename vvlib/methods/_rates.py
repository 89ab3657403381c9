"""Limits for a rate of events, and for the ratio or the difference of two rates."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats

Bounded = tuple[Any, Any, Any]
"""An estimate, with its lower and its upper limit."""


def garwood(rate: Any, exposure: Any, a: Any) -> Bounded:
    """A Poisson rate with its exact limits. An infinite exposure leaves no error."""
    known = np.isinf(exposure)
    exposure = np.where(known, 1, exposure)
    events = rate * exposure
    low = np.where(events > 1e-9, special.gammaincinv(np.maximum(events, 1e-9), a), 0.0)
    high = special.gammainccinv(events + 1, a)
    return rate, np.where(known, rate, low / exposure), np.where(known, rate, high / exposure)


def limits_of_difference(sim: Bounded, live: Bounded) -> tuple[Floats, Floats]:
    """Of sim − live, by Newcombe's square-and-add."""
    (x, x_low, x_high), (y, y_low, y_high) = sim, live
    return x - y - np.hypot(x - x_low, y_high - y), x - y + np.hypot(x_high - x, y - y_low)


def limits_of_product(rates: Floats, low: Floats, high: Floats) -> Bounded:
    """Of independent chances along the last axis, by square-and-add on their logarithms (MOVER).

    A chance of zero has no logarithm: the limits are then zero, and the product of the upper ones.
    """
    product, most = rates.prod(axis=-1), high.prod(axis=-1)
    with np.errstate(all="ignore"):
        below, above = (np.linalg.norm(np.log(end / rates), axis=-1) for end in (low, high))
        ends = product * np.exp(-below), product * np.exp(above)
    return product, np.where(product > 0, ends[0], 0.0), np.where(product > 0, ends[1], most)


def limits_of_ratio(sim: Bounded, live: Bounded) -> tuple[Floats, Floats]:
    """Of sim / live: the ratios r at which a limit of sim − r·live is zero (Donner and Zou)."""
    with np.errstate(divide="ignore", over="ignore"):
        return _least_ratio(sim, live), 1 / _least_ratio(live, sim)


def _least_ratio(above: Bounded, below: Bounded) -> Floats:
    (x, x_low, _), (y, _, y_high) = above, below
    top, bottom = x_low * (2 * x - x_low), y_high * (2 * y - y_high)
    with np.errstate(all="ignore"):
        root = top / (x * y + np.sqrt(np.maximum((x * y) ** 2 - top * bottom, 0)))
    return np.where(top == 0, 0.0, root)
