"""The power and the other merits of a run sheet that the analyst brings."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.errors import InputError, unknown
from vvlib._base.memo import attempt
from vvlib._base.plain import plain
from vvlib._base.terms import Terms
from vvlib.analyses.design.plot_merits import plot_facts
from vvlib.emulation.space import Space
from vvlib.methods.design import merits
from vvlib.methods.design.whole_plots import WholePlots
from vvlib.reading.run_sheets import read_sheet
from vvlib.reading.whole_plots import WHOLE_PLOT, read_plots
from vvlib.spec.keys.program import Spec


def merits_of(
    spec: Spec,
    sheet: Path | pd.DataFrame,
    *,
    model: Terms | None,
    snr: float,
    alpha: float | None,
    convention: str,
    response: str | None,
    whole_plot_ratio: float | None = None,
) -> dict[str, Any]:
    if response is not None and response not in spec.responses:
        raise InputError(unknown(response, spec.responses, "response"))
    if convention not in merits.CONVENTIONS:
        raise InputError(unknown(convention, merits.CONVENTIONS, "convention"))
    judged, space = spec.responses[response or next(iter(spec.responses))], Space.of(spec)
    if not space.names:
        raise InputError("Power needs factors. Add them under `factors` in program.yaml.")
    table, points = read_sheet(spec, sheet, space.names, side="live")
    coded, plot = space.coded(points), read_plots(spec, table, points)
    ratio = spec.whole_plot_ratio if whole_plot_ratio is None else whole_plot_ratio
    plots = None if plot is None else WholePlots(plot, ratio)
    fitted = space.model(spec.design_model if model is None else model)
    rng = np.random.default_rng(spec.seed)
    alpha = alpha or round(1 - spec.confidence, 12)
    asked: dict[str, Any] = {"snr": snr, "alpha": alpha, "convention": convention}
    words = merits.CONVENTIONS[convention]
    if judged.yes_no and plots and ratio:
        raise InputError(
            "Power in whole plots is not available for a yes/no response. Read the risks on the "
            "design page, or give --whole-plot-ratio 0 for the power if plots do not differ at all."
        )
    if judged.yes_no:
        values = merits.binary_power(coded, fitted, rate=judged.rate or 0.5, rng=rng, **asked)
        words += f" Here snr is in log odds, about a chance of {judged.rate or 0.5}, by simulation."
    else:
        values = merits.power(coded, fitted, plots=plots, **asked)
        words += " The standard deviation is that within a whole plot." * bool(plots)
    if spec.mixtures:
        words += " In a mixture, a part's effect is that of putting it in the last part's place."
    power = dict(zip(fitted.names(space.names), values, strict=True))
    aliased = [term for term, value in power.items() if value is None]
    region = space.region.sample(space.levels, 20_000, rng)
    efficiency = plain(attempt(partial(merits.efficiency, plots=plots), coded, fitted, region))
    efficiency.pop("variances", None)
    spacing = attempt(merits.spacing, coded[:, np.array(space.levels) == 0])
    merit = {"aliased": aliased, "efficiency": efficiency, "spacing": spacing}
    if plots:
        merit["whole_plots"] = plot_facts(coded, fitted, plots)
    elif spec.hard_to_change:
        merit["warnings"] = [
            f"the sheet has no `{WHOLE_PLOT}` column, so this power holds only if every factor is "
            "set afresh for each run."
        ]
    return {"power": power, **asked, "convention": words, "runs": len(coded), **merit}
