"""The whole plots that a program's plan, or its hard-to-change factors, imply."""

from __future__ import annotations

import numpy as np

from vvlib._base.memo import memo
from vvlib.methods._groups import codes
from vvlib.reading.model import Program
from vvlib.verdict.estimators.whole_plots import PlannedPlots, PlotUnits
from vvlib.verdict.matched.planned_points import evenly_fallen


@memo
def planned_plots(program: Program) -> PlannedPlots | None:
    """None where the trials are to be independent: the plan has no plots, or nothing needs any."""
    spec, conditions, records = program.spec, program.conditions, program.records
    units = None
    if records.plan is not None and records.plan_plots is not None:
        condition = conditions.locate(evenly_fallen(program))
        plot, condition = records.plan_plots[condition >= 0], condition[condition >= 0]
        if not len(plot):
            return None
        _, first, trials = np.unique(codes(plot, condition), return_index=True, return_counts=True)
        units = PlotUnits(
            plot=codes(plot[first]), condition=condition[first], trials=trials.astype(float)
        )
    elif records.plan is not None or not spec.hard_to_change:
        return None
    hard = [factor.hard_to_change for factor in conditions.factors.values()]
    setting = codes(np.zeros(len(conditions)), *conditions.cells.T[np.flatnonzero(hard)])
    ratio = spec.whole_plot_ratio
    return PlannedPlots(units=units, setting=setting, share=ratio / (1 + ratio))
