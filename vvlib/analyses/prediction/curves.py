"""What the real system's curve will be: at each time, what is predicted for a number."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt, memo
from vvlib._base.phrases import listing, percent, with_unit
from vvlib.analyses.charts import REAL_SYSTEM_COLOUR, curves_chart
from vvlib.analyses.titles import axis_title
from vvlib.emulation.instants import as_number, instants, predicted_times
from vvlib.emulation.space import Space
from vvlib.reading.model import Program
from vvlib.reading.points import read_points
from vvlib.reading.resampling import as_side
from vvlib.reading.tables import from_frame
from vvlib.verdict.matched.outcomes import outcomes_of
from vvlib.verdict.requirement import Status

_TIMES = 21
_CHANCES = ("chance_of_meeting", "chance_low", "chance_high", "status")
_FIGURES = ("mean", "low", "high", "sim")


def predict_curves(
    program: Program,
    name: str,
    frame: pd.DataFrame,
    predict: Callable[[Program, str, pd.DataFrame], pd.DataFrame],
) -> pd.DataFrame:
    """At each row's time; or, if the frame has none, with each row repeated at several times."""
    spec, table = program.spec, from_frame(frame, "the frame")
    usual = predicted_times(program, name, _TIMES)
    # Checked whole, so that a fault is given the row that it has in the user's frame.
    read_points(spec, table, Space.recorded(spec, as_side(program.fields[name].live).points).names)
    if column := table.find(spec.data.time or "time") or table.find("time"):
        rows = np.arange(len(frame))
        times = table.numbers(column, unit=program.fields[name].time_unit)
        if np.isnan(times).any():
            raise table.fault(column, np.isnan(times), "is blank. Give a time")
    else:
        rows, times = np.repeat(np.arange(len(frame)), len(usual)), np.tile(usual, len(frame))
    if not len(rows):
        return pd.DataFrame(columns=["time", *_FIGURES, "extrapolated"], index=frame.index)
    distinct, parts = np.unique(times), []
    for time, instant in zip(distinct, instants(program, name, distinct), strict=True):
        at = np.flatnonzero(times == time)
        parts.append(predict(instant, name, frame.iloc[rows[at]]).set_axis(at))
    predicted = pd.concat(parts).sort_index().set_axis(frame.index[rows])
    predicted.insert(0, "time", times)
    return predicted


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveOfUse:
    """The real system's mean curve, with an interval at each time."""

    time: Floats
    mean: Floats
    low: Floats
    high: Floats
    sim: Floats
    extrapolated: bool
    chance_of_meeting: float | None = None
    """That the peak, trough or final value of one trial meets the requirement."""
    chance_low: float | None = None
    chance_high: float | None = None
    status: Status | None = None


@memo
def required_number(program: Program, name: str) -> Program:
    """The program whose response is the one value of each curve that the requirement is on."""
    response, (live, sim) = program.spec.responses[name], outcomes_of(program, name)
    if any((side.least != side.most).any() for side in (live, sim)):
        raise NotComputable("some curves do not show the value that the requirement is on")
    scaled = (np.log(side.least) if response.log else side.least for side in (live, sim))
    return as_number(program, name, next(scaled), next(scaled), response.requirement)


def curves_of_use(
    program: Program, name: str, points_of_use: Callable[[Program, str], Mapping[str, Any]]
) -> dict[str, CurveOfUse]:
    if not program.spec.predict_at:
        raise NotComputable("the program has no `predict_at`")
    times = predicted_times(program, name, _TIMES)
    each = [points_of_use(instant, name) for instant in instants(program, name, times)]
    stated = program.spec.responses[name].requirement
    number = attempt(required_number, program, name) if stated else None
    required = attempt(points_of_use, number, name) if isinstance(number, Program) else None
    chances = required if isinstance(required, Mapping) else {}

    def curve(case: str) -> CurveOfUse:
        figures: dict[str, Any] = {key: getattr(chances.get(case), key, None) for key in _CHANCES}
        figures |= {key: np.array([getattr(at[case], key) for at in each]) for key in _FIGURES}
        beyond = any(at[case].extrapolated for at in each)
        return CurveOfUse(time=times, extrapolated=beyond, **figures)

    return {case: curve(case) for case in program.spec.predict_at}


def show_curves(program: Program, name: str, cases: Mapping[str, CurveOfUse]) -> Blocks:
    response, unit = program.spec.responses[name], program.fields[name].time_unit
    axes = with_unit("time", unit), axis_title(program, name)
    panels = {case: partial(plot_band, curve, case, *axes) for case, curve in cases.items()}
    statistic = f"{'typical' if response.log else 'mean'} curve of {program.spec.label(name)}"
    times = len(next(iter(cases.values())).time)
    caption = (
        f"The real {statistic}, with {percent(program.spec.confidence)} intervals at {times} "
        "times. Each holds for its own time, and says nothing of a peak between two."
    )
    beyond = [case for case, curve in cases.items() if curve.extrapolated]
    text = f"{listing(beyond)}. This assumes that no new fault begins on the way."
    return Blocks(
        curves_chart(panels, caption),
        Finding(text, "open", "Extrapolated:") if beyond else None,
    )


def tabulate_curves(cases: Mapping[str, CurveOfUse]) -> pd.DataFrame:
    frames = (pd.DataFrame({"case": case, **vars(curve)}) for case, curve in cases.items())
    return pd.concat(frames, ignore_index=True)


def plot_band(curve: CurveOfUse, title: str, xlabel: str, ylabel: str, ax: Axes) -> Axes:
    band = (
        ax.fill_between(
            curve.time, curve.low, curve.high, alpha=0.25, lw=0, color=REAL_SYSTEM_COLOUR
        ),
        *ax.plot(curve.time, curve.mean, ".-", ms=3, color=REAL_SYSTEM_COLOUR),
    )
    (simulated,) = ax.plot(curve.time, curve.sim, ls="--", color=style.SIM)
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    style.legend(ax, [(band, "the real system"), (simulated, "simulation alone")])
    return ax
