"""When the curves part: the difference over time, against the tolerance."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import hedged
from vvlib._base.states import Verdict
from vvlib.analyses.charts import MOST_CURVE_PANELS, curves_chart
from vvlib.analyses.eda.curves import (
    ConditionCurves,
    curves_of,
    over_time,
    panel_labels,
    panel_name,
)
from vvlib.analyses.plots.series import plot_difference_band
from vvlib.analyses.plots.titles import measure_title
from vvlib.analyses.section import CURVES, ResponseSection
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds.series.scope import times_in_words
from vvlib.verdict.results import ResponseVerdicts


def _chart(
    program: Program, name: str, by_condition: list[ConditionCurves], result: ResponseVerdicts
) -> Chart | None:
    drawn = [(one, one.band) for one in by_condition if one.band is not None]
    if not drawn:
        return None
    if len(by_condition) > MOST_CURVE_PANELS:
        drawn.sort(key=lambda pair: result.conditions[pair[0].condition].verdict == Verdict.WITHIN)
    # A band from two runs can be huge, and would flatten everything else.
    core = np.concatenate([band[[0, 5, 6]].ravel() for _, band in drawn])
    low, high = np.nanmin(core), np.nanmax(core)
    title = measure_title(program, name, result.measure)
    panels = {
        panel_name(program, one): partial(
            plot_difference_band,
            one.times,
            band,
            result.conditions[one.condition].failing,
            ylim=(low - 0.35 * (high - low), high + 0.35 * (high - low)),
            **panel_labels(program, name, one, title),
        )
        for one, band in drawn
    }
    label = program.spec.label(name)
    caption = f"The mean difference in {label} over time, with its bands, against the tolerance."
    return curves_chart(panels, caption)


def _show(program: Program, name: str, by_condition: list[ConditionCurves]) -> Blocks:
    result = judge_response(program, name)
    rows = result.conditions
    label = program.spec.label(name)
    failing = [
        Finding(
            f"{label} fails at times {times_in_words(row.failing, result.time_unit)}.",
            "bad",
            f"{condition_words(program.spec, row.factors)}:",
        )
        for row in rows
        if row.failing
    ]
    least = min(
        (row.extra["share_compared"] for row in rows if "share_compared" in row.extra), default=None
    )
    text = "No stretch of time is shown to fail. " * (not failing)
    if least is not None:
        share = "all" if least == 1 else hedged("at least", least)
        window = " inside the window" * bool(program.spec.responses[name].window)
        text += f"In each condition, {share} of the live samples{window} are compared."
    return Blocks(_chart(program, name, by_condition, result), failing[:8], Finding(text))


def _tabulate(program: Program, _: str, by_condition: list[ConditionCurves]) -> pd.DataFrame:
    keys = ("difference", "low", "high", "band_low", "band_high", "limit_low", "limit_high")
    frames = [
        over_time(program, one, **dict(zip(keys, one.band, strict=True)))
        for one in by_condition
        if one.band is not None
    ]
    if not frames:
        raise NotComputable("it needs a tolerance, and live curves whose scatter is known")
    return pd.concat(frames, ignore_index=True)


DIFFERENCE_BANDS = ResponseSection(
    title="The difference over time",
    reported=True,
    applies_to=CURVES,
    analyse=curves_of,
    show=_show,
    tabulate=_tabulate,
)
