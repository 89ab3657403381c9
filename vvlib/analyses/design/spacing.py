"""How the sim runs fill the space of the numeric factors."""

from __future__ import annotations

import pandas as pd

from vvlib._base.blocks import Blocks, DoesNotApply, Finding, Parts
from vvlib._base.memo import Skipped, attempt
from vvlib._base.phrases import count, number, percent
from vvlib.analyses.charts import points_chart
from vvlib.analyses.design.coverage import Coverage, coverage_of
from vvlib.analyses.design.power import Plan, plan_of
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.verdict.frames import factor_frame, own_column


def spacing_view(program: Program, covered: Coverage, plan: Plan | Skipped) -> Parts:
    caption = "Sim points (dots) and live points (crosses) over the factors."
    chart = points_chart(program, {"sim": covered.sim_at, "live": covered.live_at}, caption)
    if chart is None or not any(f.numeric for f in program.spec.factors.values()):
        return DoesNotApply.because("it needs results over a numeric factor")
    if isinstance(plan, Skipped) or isinstance(plan.sim_spacing, Skipped):
        return Blocks(chart)
    each = ", in each category," * any(not f.numeric for f in program.spec.factors.values())
    text = (
        f"The runs are at {count(covered.sim_points, 'point')}; the rule of ten for each numeric "
        f"factor{each} asks for {plan.sim_runs_advised:,}. "
        "With each range scaled to 1, the closest two "
        f"are {number(plan.sim_spacing.least_distance, digits=2)} apart, and the widest gap along "
        f"one factor is {percent(plan.sim_spacing.widest_gap)} of its range."
    )
    return Blocks(
        chart, Finding(text, "plain" if covered.sim_points >= plan.sim_runs_advised else "open")
    )


def _analyse(program: Program) -> tuple[Coverage, Plan | Skipped]:
    return coverage_of(program, program.response(None)), attempt(plan_of, program)


def _tabulate(program: Program, spacing: tuple[Coverage, Plan | Skipped]) -> pd.DataFrame:
    sides = {"live": spacing[0].live_at, "sim": spacing[0].sim_at}
    source = own_column(program.spec, "source")
    frames = [factor_frame(program.spec, at).assign(**{source: side}) for side, at in sides.items()]
    return pd.concat(frames, ignore_index=True)


SPACING = Section(
    title="Points",
    analyse=_analyse,
    show=lambda program, spacing: spacing_view(program, *spacing),
    tabulate=_tabulate,
)
