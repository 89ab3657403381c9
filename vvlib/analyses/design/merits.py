"""A design's merits: aliasing, the spacing of the runs, and those of an analyst's own sheet."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.blocks import Blocks, DoesNotApply, Finding, Parts
from vvlib._base.errors import InputError, unknown
from vvlib._base.memo import Skipped, attempt
from vvlib._base.phrases import count, number, percent
from vvlib._base.plain import plain
from vvlib._base.terms import Terms
from vvlib.analyses.charts import correlation_chart, of_rows, points_chart
from vvlib.analyses.design.coverage import Coverage, coverage_of
from vvlib.analyses.design.power import Plan, plan_of, term_powers
from vvlib.analyses.design.split_plots import plot_facts
from vvlib.analyses.section import Section
from vvlib.emulation.space import Space
from vvlib.methods.design import merits
from vvlib.methods.design.whole_plots import WholePlots
from vvlib.reading.model import Program
from vvlib.reading.run_sheets import read_sheet
from vvlib.reading.whole_plots import WHOLE_PLOT, read_plots
from vvlib.spec.keys.program import Spec
from vvlib.verdict.frames import factor_frame, own_column


def spacing_view(program: Program, covered: Coverage, plan: Plan | Skipped) -> Parts:
    caption = "Sim points (dots) and live points (crosses) over the factors."
    chart = of_rows(
        program, points_chart(program, {"sim": covered.sim_at, "live": covered.live_at}, caption)
    )
    if chart is None or not any(f.numeric for f in program.spec.factors.values()):
        return DoesNotApply.because("it needs results over a numeric factor")
    if isinstance(plan, Skipped) or isinstance(plan.sim_spacing, Skipped):
        return Blocks(chart)
    each = (
        ", in each category," if any(not f.numeric for f in program.spec.factors.values()) else ""
    )
    text = (
        f"The runs are at {count(covered.sim_points, 'point')}; ten for each numeric "
        f"factor{each} would be {plan.sim_runs_advised:,}. The widest gap along a factor is "
        f"{percent(plan.sim_spacing.widest_gap)} of its range."
    )
    return Blocks(
        chart, Finding(text, "plain" if covered.sim_points >= plan.sim_runs_advised else "open")
    )


def _analyse(program: Program) -> tuple[Coverage, Plan | Skipped]:
    return coverage_of(program, program.response(None)), attempt(plan_of, program)


def _tabulate_spacing(program: Program, spacing: tuple[Coverage, Plan | Skipped]) -> pd.DataFrame:
    sides = {"live": spacing[0].live_at, "sim": spacing[0].sim_at}
    source = own_column(program.spec, "source")
    frames = [factor_frame(program.spec, at).assign(**{source: side}) for side, at in sides.items()]
    return pd.concat(frames, ignore_index=True)


SPACING = Section(
    title="Points",
    analyse=_analyse,
    show=lambda program, spacing: spacing_view(program, *spacing),
    tabulate=_tabulate_spacing,
)


def _show_aliasing(_: Program, plan: Plan) -> Parts:
    (names, correlations), (one, other, most) = plan.correlations, plan.most_aliased
    titles = [plan.titles[name] for name in names]
    if len(names) < 2:
        return DoesNotApply.because("there is only one term")
    text = "No two terms are correlated, so each effect is estimated cleanly."
    if most > 1e-9:
        text = (
            f"The most correlated terms are {plan.titles[one]} and {plan.titles[other]}, at "
            f"{number(most, digits=2)}."
        )
    caption = "The strongest correlation between each two terms of the live design."
    return Blocks(
        correlation_chart(titles, {"": correlations}, caption),
        Finding(text, "open" if most > 0.7 else "plain"),
    )


def _tabulate_aliasing(_: Program, plan: Plan) -> pd.DataFrame:
    names, correlations = plan.correlations
    return pd.DataFrame(correlations, index=list(names), columns=list(names), copy=True)


ALIASING = Section(
    title="Aliasing",
    analyse=plan_of,
    show=_show_aliasing,
    tabulate=_tabulate_aliasing,
)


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
    fitted = space.model(spec.design_terms if model is None else model)
    rng = np.random.default_rng(spec.seed)
    alpha = alpha or round(1 - spec.confidence, 12)
    asked: dict[str, Any] = {"snr": snr, "alpha": alpha, "convention": convention}
    words = merits.CONVENTIONS[convention]
    if judged.yes_no and plots and ratio:
        raise InputError(
            "Power in whole plots is not available for a yes/no response. Read the risks on the "
            "design page, or give --whole-plot-ratio 0 for the power if plots do not differ at all."
        )
    values = term_powers(spec, judged, coded, fitted, plots, **asked)
    if judged.yes_no:
        words += f" Here snr is in log odds, about a chance of {judged.rate or 0.5}."
    elif plots:
        words += " The standard deviation is that within a whole plot."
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
