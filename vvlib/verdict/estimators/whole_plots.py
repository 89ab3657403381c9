"""The whole plots of trials that are not yet made, as the units that the rule would be given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import codes, members


@dataclass(frozen=True, kw_only=True, eq=False)
class PlotUnits:
    """A unit is the trials of one plot in one condition."""

    plot: Ints
    condition: Ints
    trials: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class PlannedPlots:
    units: PlotUnits | None
    """Those of the plan. With none, a plot tries each condition at its setting once."""
    setting: Ints
    """For each condition, its levels and bands of the hard-to-change factors."""
    share: float
    """Of one result's variance, that which its whole plot shares."""

    def counts(self) -> Floats | None:
        if self.units is None:
            return None
        return np.bincount(self.units.condition, minlength=len(self.setting)).astype(float)

    def with_counts(self, n: Floats) -> PlotUnits:
        """The plan itself, or else plots like its own, with `n` units in each condition."""
        units, reach, trials = self.units, len(n), 1.0
        if units is not None:
            if np.array_equal(n, np.bincount(units.condition, minlength=len(n))):
                return units
            reach = round(len(units.plot) / len(set(units.plot)))
            trials = float(np.median(units.trials))
        conditions, places = [], []
        for alike in members(self.setting):
            turns = np.arange(n[alike].max())[:, None] < n[alike]
            conditions.append(alike[np.nonzero(turns)[1]])
            places.append(np.arange(turns.sum()) // min(reach, len(alike)))
        condition = np.concatenate(conditions)
        plot = codes(self.setting[condition], np.concatenate(places))
        return PlotUnits(plot=plot, condition=condition, trials=np.full(len(plot), trials))
