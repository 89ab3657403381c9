"""Numerical error from grid refinement, and the ASME V&V 20 budget."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample

__all__ = ["Budget", "Convergence", "grid_convergence", "vv20_budget"]

_FAR_ABOVE, _CAUTIOUS = 1.25, 3.0


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """What `grid_convergence` returns. Only a converging sequence has an order and an error.

    Attributes:
        behaviour: "converging", "oscillating", "diverging" or "unchanged".
        finest: The value on the finest grid.
        order: The observed order of convergence.
        extrapolated: Richardson's estimate of the value at zero spacing.
        gci: The grid convergence index, as a share of the finest value.
        error: The same in the result's unit.
        reason: Why any of these is None.
        warning: Why the estimates do not rest on the observed order, if they do not.

    >>> grid_convergence([1, 2, 4], [1, 2, 1]).behaviour
    'oscillating'
    """

    behaviour: str
    finest: float
    order: float | None = None
    extrapolated: float | None = None
    gci: float | None = None
    error: float | None = None
    reason: str | None = None
    warning: str | None = None


def grid_convergence(
    spacings: ArrayLike, values: ArrayLike, *, safety: float = 1.25, formal_order: float = 2
) -> Convergence:
    """Richardson extrapolation and Roache's index from the three finest grids, at any ratios.

    Args:
        spacings: The cell size or time step of three or more grids, in any order.
        values: The result on each.
        safety: The factor of safety on the estimated error.
        formal_order: The scheme's own order. An observed order over 1.25 times this is taken as
            chance: the estimates then use this one, and a factor of safety of at least 3.

    >>> grids = grid_convergence([1, 2, 4], [0.97050, 0.96854, 0.96178])
    >>> round(grids.order, 3), round(grids.extrapolated, 5), round(100 * grids.gci, 4)
    (1.786, 0.9713, 0.1031)
    """
    h, y = as_sample(spacings, name="spacings", min_size=3), as_sample(values, name="values")
    if len(h) != len(y) or h.min() <= 0:
        raise InputError("give one value for each spacing, and spacings above zero")
    if not formal_order > 0:
        raise InputError("the formal order must be above zero")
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
    trusted, warning = p, None
    if p > _FAR_ABOVE * formal_order:
        trusted, safety = formal_order, max(safety, _CAUTIOUS)
        warning = (
            f"the observed order, {p:.3g}, is far above the formal order, {formal_order:g}, and "
            f"may be chance, so the GCI uses the formal order and a safety factor of {safety:g}. "
            "Add a finer grid, or state the scheme's `formal_order`"
        )
    step = near / (r1**trusted - 1)
    return Convergence(
        behaviour="converging",
        finest=fine,
        order=p,
        extrapolated=fine - step,
        gci=safety * abs(step / fine) if fine else None,
        error=safety * abs(step),
        reason=None if fine else "the finest value is zero, so the GCI is given only in its unit",
        warning=warning,
    )


@dataclass(frozen=True, kw_only=True)
class Budget:
    """What `vv20_budget` returns. That the range from `low` to `high` holds zero is no pass.

    Attributes:
        error: The comparison error, sim − live.
        u_numerical: The standard uncertainty from the grid and the solver.
        u_input: That from the simulation's inputs.
        u_data: That of the measurement.
        u_validation: The root sum of squares of the three.
        low: The low end of the range in which the model's own error lies.
        high: The high end.

    >>> vv20_budget(0, u_numerical=0, u_input=3, u_data=4).high
    10.0
    """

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
    """The ASME V&V 20 range for the model's own error: `error` ± `k` validation uncertainties.

    Args:
        error: The comparison error, sim − live. Each uncertainty is in the same unit.
        u_numerical: The standard uncertainty from the grid and the solver.
        u_input: That from the simulation's inputs.
        u_data: That of the measurement.
        k: The coverage factor.

    >>> budget = vv20_budget(10, u_numerical=1, u_input=2, u_data=2)
    >>> budget.u_validation, budget.low, budget.high
    (3.0, 4.0, 16.0)
    """
    if min(u_numerical, u_input, u_data) < 0:
        raise InputError("an uncertainty cannot be negative")
    u = math.hypot(u_numerical, u_input, u_data)
    parts = {"u_numerical": u_numerical, "u_input": u_input, "u_data": u_data}
    return Budget(error=error, **parts, u_validation=u, low=error - k * u, high=error + k * u)
