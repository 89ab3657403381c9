"""The sections that show a series or a field, and its difference against the tolerance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped
from vvlib._base.phrases import count, hedged, percent
from vvlib._base.states import Verdict
from vvlib.analyses.charts import of_rows
from vvlib.analyses.fields.charts import Parts, difference_chart, values_chart
from vvlib.analyses.fields.curves import ConditionCurves, curves_of
from vvlib.analyses.section import AppliesTo, Section
from vvlib.reading.fields import extent_words
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.frames import flat
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.places import times_in_words

_OVER_COORDINATES = AppliesTo(lambda program: program.fields, "a series or a field")
_MOST_FINDINGS, _MOST_LEADS = 8, 2


def _frame(program: Program, name: str, one: ConditionCurves, **columns: Floats) -> pd.DataFrame:
    labels, axes = program.conditions.labels[one.condition], program.fields[name].axes
    at = {
        f"{axis.name} (coordinate)" if axis.name in ("response", *columns) else axis.name: x
        for axis, x in zip(axes, one.at.T, strict=True)
    }
    return pd.DataFrame(flat({"factors": labels, **at, **columns}))


def _show_curves(program: Program, name: str, parts: Parts) -> Blocks:
    shares = [one.beyond for one in parts if one.beyond is not None]
    runs = count(sum(one.runs for one in parts), "sim run")
    text = f"The envelopes are of {runs}."
    if name not in program.series:
        text = f"The simulated values are interpolated from {runs}."
    elif shares:
        text += f" In the worst condition, {percent(max(shares))} of live samples lie beyond them."
    if program.spec.calibrate:
        text = (
            "Where there are live results, the simulated values are those of the tuned simulation, "
            "through the emulator. Elsewhere they are of runs that are not tuned."
        )
    return Blocks(of_rows(program, values_chart(program, name, parts)), Finding(text))


def _tabulate_curves(program: Program, name: str, parts: Parts) -> pd.DataFrame:
    keys = "sim_least", "sim_mean", "sim_most"
    frames = [_frame(program, name, one, **dict(zip(keys, one.sim, strict=True))) for one in parts]
    return pd.concat(frames, ignore_index=True)


ENVELOPES = Section(
    title="Live and simulated values",
    applies_to=_OVER_COORDINATES,
    analyse=curves_of,
    show=_show_curves,
    tabulate=_tabulate_curves,
)


def _failure(program: Program, name: str, one: ConditionCurves) -> str:
    """Where the points that are drawn are shown to be beyond the tolerance."""
    evidence, beyond = program.fields[name], one.shown[1]
    assert one.band is not None
    if name in program.series:
        row = judge_response(program, name).conditions[one.condition]
        return f"beyond the tolerance at times {times_in_words(row.failing, evidence.time_unit)}"
    high = one.band[0] > one.band[5:].mean(axis=0)
    sides = {"too high": one.at[beyond & high], "too low": one.at[beyond & ~high]}
    return "; it is ".join(
        f"{side} at {len(at):,} of {count(len(beyond), 'point')}, where "
        + extent_words(evidence.axes, at.min(axis=0), at.max(axis=0))
        for side, at in sides.items()
        if len(at)
    )


def _failures(program: Program, name: str, parts: Parts) -> Iterator[Finding]:
    rows, label = judge_response(program, name).conditions, program.spec.label(name)
    share = program.spec.responses[name].share_of_points
    failing = [one for one in parts if one.shown[1].any()]
    for one in sorted(failing, key=lambda one: -one.shown[1].mean())[:_MOST_FINDINGS]:
        row, text = rows[one.condition], f"{label} is {_failure(program, name, one)}."
        if share and row.verdict == Verdict.WITHIN:
            text += f" The criterion allows this: {percent(share)} of the points must be inside."
        lead = f"{condition_words(program.spec, row.factors)}:" if row.factors else ""
        yield Finding(text, "bad" if row.verdict == Verdict.OUTSIDE else "plain", lead)


def _coverage(program: Program, name: str, parts: Parts) -> Iterator[str]:
    series = name in program.series
    if not any(one.shown[1].any() for one in parts):
        place = "No point of this slice" if parts[0].cut else "No point"
        yield f"{'No stretch of time' if series else place} is shown to fail."
    if not series:
        if missed := sum(int(one.unreached.sum()) for one in parts):
            yield f"The simulation does not reach {count(missed, 'measured point')}."
        return
    rows = judge_response(program, name).conditions
    if shares := [row.extra["share_compared"] for row in rows if "share_compared" in row.extra]:
        share = "all" if min(shares) == 1 else hedged("at least", min(shares))
        window = " inside the window" if program.spec.responses[name].window else ""
        yield f"In each condition, {share} of the live samples{window} are compared."


def _show_differences(program: Program, name: str, parts: Parts) -> Blocks:
    chart = difference_chart(program, name, parts)
    if not chart and name not in program.series:
        raise NotComputable("it needs live values that the simulation reaches")
    text = " ".join(_coverage(program, name, parts))
    return Blocks(chart, _failures(program, name, parts), Finding(text) if text else None)


def _tabulate_differences(program: Program, name: str, parts: Parts) -> pd.DataFrame:
    keys = ("difference", "low", "high", "band_low", "band_high", "limit_low", "limit_high")
    frames = [
        _frame(
            program,
            name,
            one,
            **dict(zip(keys, one.band, strict=True)),
            shown=np.select(list(one.shown), ["inside", "beyond"], "neither"),
        )
        for one in parts
        if one.band is not None
    ]
    if not frames:
        raise NotComputable("it needs a tolerance, and live curves whose scatter is known")
    return pd.concat(frames, ignore_index=True)


DIFFERENCE_BANDS = Section(
    title="The difference, point by point",
    reported=True,
    applies_to=_OVER_COORDINATES,
    analyse=curves_of,
    show=_show_differences,
    tabulate=_tabulate_differences,
)


def lead_figures(program: Program) -> list[Chart]:
    """For the first page: the worst condition, or slice, of each of the worst fields."""

    def badness(name: str) -> float:
        return max(row.badness for row in judge_response(program, name).conditions)

    charts = []
    for name in sorted((n for n in program.fields if n not in program.series), key=badness)[::-1]:
        if not isinstance(parts := DIFFERENCE_BANDS.compute(program, name), Skipped):
            charts.append(difference_chart(program, name, parts, most=1))
    return [chart for chart in charts if chart][:_MOST_LEADS]
