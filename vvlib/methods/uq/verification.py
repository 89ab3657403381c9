"""Numerical error from grid refinement, and the ASME V&V 20 budget."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from vvlib.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample

__all__ = ["Budget", "Convergence", "grid_convergence", "vv20_budget"]


@dataclass(frozen=True, kw_only=True)
class Convergence:
    behaviour: str
    finest: float
    order: float | None = None
    extrapolated: float | None = None
    gci: float | None = None
    """As a share of the finest value."""
    error: float | None = None
    """The same in the result's unit."""
    reason: str | None = None


def grid_convergence(
    spacings: ArrayLike, values: ArrayLike, *, safety: float = 1.25
) -> Convergence:
    """Richardson extrapolation and Roache's index from the three finest grids, at any ratios.

    >>> found = grid_convergence([1, 2, 4], [0.97050, 0.96854, 0.96178])
    >>> round(found.order, 3), round(found.extrapolated, 5), round(100 * found.gci, 4)
    (1.786, 0.9713, 0.1031)
    """
    h, y = as_sample(spacings, name="spacings", min_size=3), as_sample(values, name="values")
    if len(h) != len(y) or h.min() <= 0:
        raise InputError("give one value for each spacing, and spacings above zero")
    if len(np.unique(h)) < len(h):
        raise NotComputable("two grids have the same size; tell the sequences apart with `by`")
    order = np.argsort(h)[:3]
    (fine, medium, coarse), (r1, r2) = y[order].tolist(), (h[order][1:] / h[order][:-1]).tolist()
    near, far = medium - fine, coarse - medium

    def withheld(behaviour: str) -> Convergence:
        reason = f"the sequence is {behaviour}, so it has no order or GCI"
        return Convergence(behaviour=behaviour, finest=fine, reason=reason)

    def mismatch(p: float) -> float:
        return r1**p * (r2**p - 1) / (r1**p - 1) - far / near

    if near == 0:
        return withheld("unchanged")
    if near * far < 0:
        return withheld("oscillating")
    if mismatch(1e-4) >= 0:
        return withheld("diverging")
    p = optimize.brentq(mismatch, 1e-4, 30, xtol=1e-13) if mismatch(30) > 0 else 30.0
    step = near / (r1**p - 1)
    return Convergence(
        behaviour="converging",
        finest=fine,
        order=p,
        extrapolated=fine - step,
        gci=safety * abs(step / fine) if fine else None,
        error=safety * abs(step),
        reason=None if fine else "the finest value is zero, so the GCI is given only in its unit",
    )


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The model's own error lies from `low` to `high`. That it holds zero is no pass."""

    error: float
    u_numerical: float
    u_input: float
    u_data: float
    u_validation: float
    low: float
    high: float


def vv20_budget(
    error: float, *, u_numerical: float, u_input: float, u_data: float, k: float = 2
) -> Budget:
    """`error` is sim − live, and each u a standard uncertainty in the same unit."""
    if min(u_numerical, u_input, u_data) < 0:
        raise InputError("an uncertainty cannot be negative")
    u = math.hypot(u_numerical, u_input, u_data)
    parts = {"u_numerical": u_numerical, "u_input": u_input, "u_data": u_data}
    return Budget(error=error, **parts, u_validation=u, low=error - k * u, high=error + k * u)
