"""Each condition's curves and their envelope, and their difference against the tolerance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import count, hedged, percent, with_unit
from vvlib._base.states import Verdict
from vvlib.analyses.charts import MOST_CURVE_PANELS, curves_chart, of_rows
from vvlib.analyses.section import CURVES, Section
from vvlib.analyses.titles import axis_title, measure_title
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.estimators.curves import simultaneous_level
from vvlib.verdict.frames import flat
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds.field.bands import bands, curve_margin
from vvlib.verdict.kinds.field.estimates import deciding_band
from vvlib.verdict.matched.curves import column_moments, gridded
from vvlib.verdict.places import times_in_words
from vvlib.verdict.results import ResponseVerdicts


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionCurves:
    condition: int
    times: Floats
    live: Floats
    sim: Floats
    """The least run, the mean and the greatest, at each time."""
    runs: int
    beyond: float | None
    """The share of live samples that lie beyond every run."""
    band: Floats | None
    """The mean difference, the interval that decides, a simultaneous band, and the tolerance."""


@memo
def curves_of(program: Program, name: str) -> list[ConditionCurves]:
    grid, evidence = gridded(program, name), program.series[name]
    if not len(grid.positions):
        raise NotComputable("there are no curves yet")
    back, by_condition = np.exp if evidence.response.log else np.asarray, []
    margin, rows = curve_margin(program, name), judge_response(program, name).conditions
    for c in range(len(program.conditions)):
        live = grid.live[grid.condition == c]
        points = set(grid.live_point[grid.condition == c].tolist()) or {
            s.point for s in evidence.sim if s.condition == c
        }
        runs = np.vstack([live[:0], *(grid.runs[p] for p in sorted(points) if p in grid.runs)])
        if not len(live) and not len(runs):
            continue
        made = len(runs)
        if program.spec.calibrate and len(live):
            runs = grid.predicted[grid.condition == c]
        least, most = np.fmin.reduce(runs, initial=np.nan), np.fmax.reduce(runs, initial=np.nan)
        drawn = None
        if evidence.response.tolerance and (level := rows[c].level):
            band = bands(program, name)[c]
            counts = band.judged.sum(), np.array(band.length), band.mean.df[band.judged].min()
            over_all = band.mean.interval(simultaneous_level(level, *counts))
            deciding = [end[c] for end in deciding_band(program, name, level)]
            limits = np.full((2, len(grid.positions)), [[margin.low[c]], [margin.high[c]]])
            drawn = back(np.array([band.mean.value, *deciding, *over_all, *limits]))
        compared = (np.isfinite(live) & np.isfinite(least)).sum()
        by_condition.append(
            ConditionCurves(
                condition=c,
                times=grid.positions,
                live=back(live[:30]),
                sim=back(np.array([least, column_moments(runs)[1], most])),
                runs=made,
                beyond=float(((live < least) | (live > most)).sum() / compared)
                if compared and made
                else None,
                band=drawn,
            )
        )
    return by_condition


def panel_labels(
    program: Program, name: str, curves: ConditionCurves, title: str
) -> dict[str, Any]:
    return {
        "title": condition_words(program.spec, program.conditions.labels[curves.condition]),
        "xlabel": with_unit("time", program.series[name].time_unit),
        "ylabel": title,
    }


def panel_name(program: Program, curves: ConditionCurves) -> str:
    return " · ".join(program.conditions.labels[curves.condition].values())


def over_time(program: Program, curves: ConditionCurves, **columns: Floats) -> pd.DataFrame:
    labels = program.conditions.labels[curves.condition]
    return pd.DataFrame(flat({"factors": labels, "time": curves.times, **columns}))


def _show_curves(program: Program, name: str, by_condition: list[ConditionCurves]) -> Blocks:
    title = axis_title(program, name)
    panels = {
        panel_name(program, one): partial(
            plot_curves, one.times, one.live, one.sim, **panel_labels(program, name, one, title)
        )
        for one in by_condition
    }
    shares = [one.beyond for one in by_condition if one.beyond is not None]
    text = f"The envelopes are of {count(sum(one.runs for one in by_condition), 'sim run')}."
    if shares:
        text += f" In the worst condition, {percent(max(shares))} of live samples lie beyond them."
    if program.spec.calibrate:
        text = (
            "Where there are live curves, the envelope is of the tuned simulation at their "
            "points, through the emulator. Elsewhere it is of runs that are not tuned."
        )
    label = program.spec.label(name)
    caption = f"Live curves of {label} over the envelope of the simulation's runs."
    return Blocks(of_rows(program, curves_chart(panels, caption)), Finding(text))


def _tabulate_curves(program: Program, _: str, by_condition: list[ConditionCurves]) -> pd.DataFrame:
    frames = [
        over_time(program, one, sim_least=one.sim[0], sim_mean=one.sim[1], sim_most=one.sim[2])
        for one in by_condition
    ]
    return pd.concat(frames, ignore_index=True)


ENVELOPES = Section(
    title="Curves",
    applies_to=CURVES,
    analyse=curves_of,
    show=_show_curves,
    tabulate=_tabulate_curves,
)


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


def _show_difference_bands(
    program: Program, name: str, by_condition: list[ConditionCurves]
) -> Blocks:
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
    text = "No stretch of time is shown to fail. " if not failing else ""
    if least is not None:
        share = "all" if least == 1 else hedged("at least", least)
        window = " inside the window" if program.spec.responses[name].window else ""
        text += f"In each condition, {share} of the live samples{window} are compared."
    return Blocks(_chart(program, name, by_condition, result), failing[:8], Finding(text))


def _tabulate_difference_bands(
    program: Program, _: str, by_condition: list[ConditionCurves]
) -> pd.DataFrame:
    keys = ("difference", "low", "high", "band_low", "band_high", "limit_low", "limit_high")
    frames = [
        over_time(program, one, **dict(zip(keys, one.band, strict=True)))
        for one in by_condition
        if one.band is not None
    ]
    if not frames:
        raise NotComputable("it needs a tolerance, and live curves whose scatter is known")
    return pd.concat(frames, ignore_index=True)


def _thin(times: np.ndarray, *rows: np.ndarray) -> list[np.ndarray]:
    """About a point a pixel, keeping where the first curve is at its extremes."""
    at = np.arange(0, len(times), 1 + len(times) // 600)
    lead = np.nan_to_num(np.atleast_2d(rows[0]))
    at = np.union1d(at, [*lead.argmax(axis=1), *lead.argmin(axis=1), len(times) - 1]).astype(int)
    return [times[at], *(row[..., at] for row in rows)]


def plot_curves(times: Floats, live: Floats, sim: Floats, ax: Axes, **labels: str) -> Axes:
    """`sim` has the least run, the mean and the greatest."""
    t, live, sim = _thin(times, live, sim) if len(live) else (times, live, sim)
    envelope = ax.fill_between(t, sim[0], sim[2], color=style.SIM, alpha=0.22, lw=0)
    lines = ax.plot(t, live.T, color=style.LIVE, lw=0.7) if len(live) else []
    mean = ax.plot(t, sim[1], "--", color=style.SIM)[0]
    measured = [(line, "live") for line in lines[:1]]
    style.legend(ax, [(envelope, "range of the runs"), (mean, "their mean"), *measured])
    ax.set(**labels)
    return ax


def plot_difference_band(
    times: Floats, band: Floats, failing: Sequence[tuple[float, float]], ax: Axes, **labels: Any
) -> Axes:
    """`band` has the mean, its pointwise limits, its simultaneous ones, and the tolerance."""
    t, band = _thin(times, band[:1], band)[::2]
    shade: dict[str, Any] = {"color": style.SIM, "lw": 0}
    entries = [
        (ax.fill_between(t, band[3], band[4], alpha=0.15, **shade), "band over all times"),
        (ax.fill_between(t, band[1], band[2], alpha=0.35, **shade), "interval"),
        (ax.plot(t, band[0], color=style.SIM, lw=1)[0], "mean"),
        (ax.plot(t, band[5:].T, "--", color=style.COLOURS["within"], lw=1)[0], "tolerance"),
    ]
    spans = [ax.axvspan(*ends, color=style.FILLS["outside"], zorder=0) for ends in failing[:50]]
    style.legend(ax, [*entries, *((shaded, "fails") for shaded in spans[:1])])
    ax.set(**labels)
    return ax


DIFFERENCE_BANDS = Section(
    title="The difference over time",
    reported=True,
    applies_to=CURVES,
    analyse=curves_of,
    show=_show_difference_bands,
    tabulate=_tabulate_difference_bands,
)
