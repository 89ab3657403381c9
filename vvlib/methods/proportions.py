"""Exact limits for a probability, and for a difference of two."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats
from vvlib.methods._groups import on_distinct

__all__ = ["clopper_pearson", "difference_limits", "effective_size"]


def clopper_pearson(rate: Any, n: Any, *, a: Any) -> tuple[Floats, Floats]:
    """Clopper and Pearson's exact lower and upper limits for a probability.

    Args:
        rate: The share of yeses, as a number or an array.
        n: The number of trials. It may be fractional, or infinite for a rate with no error.
        a: The one-sided level of each limit: 0.1 gives an 80% interval.

    >>> [round(float(limit), 4) for limit in clopper_pearson(0.0, 2, a=0.1)]
    [0.0, 0.6838]
    """
    return on_distinct(_exact_limits, rate, n, a)


def _exact_limits(rate: Any, n: Any, a: Any) -> tuple[Floats, Floats]:
    rate, known = np.clip(rate, 0, 1), np.isinf(n)
    n = np.where(known, 1, n)
    yes, no = rate * n, (1 - rate) * n
    low = np.where(yes > 1e-9, special.betaincinv(np.maximum(yes, 1e-9), no + 1, a), 0.0)
    high = np.where(no > 1e-9, special.betaincinv(yes + 1, np.maximum(no, 1e-9), 1 - a), 1.0)
    return np.where(known, rate, low), np.where(known, rate, high)


def difference_limits(
    sim_rate: Any, n_sim: Any, live_rate: Any, n_live: Any, *, a: Any
) -> tuple[Floats, Floats]:
    """Limits of sim − live: Newcombe's (1998) square-and-add, on exact limits for each side.

    Args:
        sim_rate: The share of yeses among the runs, as a number or an array.
        n_sim: The number of runs. It may be fractional, or infinite for a rate with no error.
        live_rate: The share of yeses among the live results.
        n_live: The number of live results.
        a: The one-sided level of each limit: 0.1 gives an 80% interval.

    >>> [round(float(limit), 3) for limit in difference_limits(0.9, np.inf, 0.5, 10, a=0.1)]
    [0.167, 0.633]
    """
    sim_low, sim_high = clopper_pearson(sim_rate, n_sim, a=a)
    live_low, live_high = clopper_pearson(live_rate, n_live, a=a)
    difference = np.subtract(sim_rate, live_rate)
    return (
        difference - np.hypot(sim_rate - sim_low, live_high - live_rate),
        difference + np.hypot(sim_high - sim_rate, live_rate - live_low),
    )


def effective_size(residuals: ArrayLike, cluster: ArrayLike, *, a: float) -> float:
    """The effective sample size of clustered results (Korn and Graubard, 1998).

    Where the data cannot show how alike a cluster's results are, each cluster counts as one.

    Args:
        residuals: Each result, or its difference from a prediction.
        cluster: The label of each result's cluster.
        a: The one-sided level of the limits that the size is for.

    >>> effective_size([1, 1, 1, 0, 0, 0], ["a", "a", "a", "b", "b", "b"], a=0.1)
    2.0
    """
    values = np.asarray(residuals, dtype=float)
    codes = np.unique(np.asarray(cluster), return_inverse=True)[1]
    sizes = np.bincount(codes)
    n, groups = len(values), len(sizes)
    if groups == n:
        return float(n)
    least = n**2 / float((sizes**2).sum())
    centred = values - values.mean()
    if groups < 2 or np.ptp(values) == 0:
        return least
    between = groups / (groups - 1) * (np.bincount(codes, centred) ** 2).sum()
    size = min(n, n * (centred**2).sum() / between) if between > 0 else n
    return float(
        max(least, size * (special.stdtrit(n - 1, a) / special.stdtrit(groups - 1, a)) ** 2)
    )
