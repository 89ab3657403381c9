"""How much of each condition's prediction rests on runs that failed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.spec.region import Conditions

FEW_IN_ALL, FEW_IN_ONE = 0.01, 0.05
"""The shares of failed runs, overall and in one condition, that an allowance can stand for."""


class Placed(NamedTuple):
    """Where each live result, or each run, lies."""

    point: Ints
    condition: Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class FailedShares:
    """For each condition. The shares are zero where it is barred, since no allowance is made."""

    runs: Floats
    """Of the runs behind its predictions, each point weighing as much as its live results."""
    results: Floats
    """Of its live results: those whose every run failed, so that both sides lack them."""
    points: Ints
    """The points of such results."""
    barred: Ints
    """The conditions with too many failures to allow for."""

    @property
    def total(self) -> Floats:
        """The share by which the two sides, together, may be incomplete."""
        return self.runs + 2 * self.results


def failed_shares(
    conditions: Conditions, live: Placed, sim: Placed, at: Floats, failed: Mask, *, counted: bool
) -> FailedShares:
    """`at` has each run's factors. A `counted` statistic bounds what any share of runs can do."""
    size = len(conditions)
    points = int(max(live.point.max(initial=0), sim.point.max(initial=0))) + 2
    made, lost = (np.bincount(sim.point + 1, weights, points) for weights in (None, failed))
    share = (lost / np.maximum(made, 1))[live.point + 1]

    def by_condition(values: np.ndarray, condition: Ints) -> Floats:
        n, total = (np.bincount(condition + 1, weights, size + 1) for weights in (None, values))
        return np.asarray(total / np.maximum(n, 1))

    runs = by_condition(np.where(share < 1, share, 0), live.condition)[1:]
    results = by_condition(share == 1, live.condition)[1:]
    # A run at no live result's point may still serve through the emulator.
    alone = failed & ~np.isin(sim.point, live.point)
    elsewhere = by_condition(alone, sim.condition)
    elsewhere[1 + conditions.touched(at[alone & (sim.condition < 0)])] += elsewhere[0]
    uncounted = results + elsewhere[1:] + (0 if counted else runs)
    barred = uncounted > (FEW_IN_ONE if failed.mean() <= FEW_IN_ALL else 0)
    return FailedShares(
        runs=np.where(barred, 0, np.minimum(runs + elsewhere[1:], 1 - 1e-9)),
        results=np.where(barred, 0, results),
        points=np.unique(live.point[share == 1]),
        barred=np.flatnonzero(barred),
    )
