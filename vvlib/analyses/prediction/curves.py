"""What the real system's curve or field will be: at each position, as for a number."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Block, Blocks, Finding, folded
from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt, memo
from vvlib._base.phrases import count, listing, number, percent, span, with_unit
from vvlib._base.states import Status
from vvlib.analyses.charts import REAL_SYSTEM_COLOUR, curves_chart
from vvlib.analyses.titles import axis_title
from vvlib.emulation.instants import as_number, instants, predicted_positions
from vvlib.emulation.space import Space
from vvlib.reading.fields import point_words
from vvlib.reading.model import Program
from vvlib.reading.points import read_points
from vvlib.reading.tables import Table, from_frame
from vvlib.verdict.frames import factor_column
from vvlib.verdict.matched.outcomes import curve_outcomes

_TIMES = 21
_SAME_POINT = 1e-4
"""As a share of each coordinate's range, so that a point may be typed to a few digits."""
_CHANCES = ("chance_of_meeting", "chance_low", "chance_high", "status")
_FIGURES = ("mean", "low", "high", "sim")


def _stated_positions(program: Program, name: str, table: Table) -> Floats | None:
    """None if the table has no coordinates. A field is corrected only where it was measured."""
    evidence = program.fields[name]
    stated = evidence.response.coordinate_columns("live") or [program.spec.data.time or "time"]
    headers = [
        table.find(c) or table.find(a.name) for c, a in zip(stated, evidence.axes, strict=True)
    ]
    if not any(headers):
        return None
    columns = [
        c or table.require(a.name, "coordinates")
        for c, a in zip(headers, evidence.axes, strict=True)
    ]
    each = [table.numbers(c, unit=a.unit) for c, a in zip(columns, evidence.axes, strict=True)]
    for column, along in zip(columns, each, strict=True):
        if np.isnan(along).any():
            raise table.fault(column, np.isnan(along), f"is blank. Give a {evidence.place}")
    if (sites := evidence.sites) is None:
        return each[0]
    scale = np.where(np.ptp(sites, axis=0) > 0, np.ptp(sites, axis=0), 1)
    away, nearest = KDTree(sites / scale).query(np.column_stack(each) / scale)
    if (unmeasured := np.asarray(away > _SAME_POINT)).any():
        at = point_words(evidence.axes, sites[np.asarray(nearest)[unmeasured][0]].tolist())
        raise table.fault(
            columns[0],
            unmeasured,
            f"is at no measured point, so the error there is not known. The nearest is at {at}",
        )
    return np.asarray(nearest, dtype=float)


def _coordinates(program: Program, name: str, positions: Floats) -> dict[str, Floats]:
    evidence = program.fields[name]
    names = (axis.name for axis in evidence.axes)
    return dict(zip(names, evidence.coordinates_of(positions).T, strict=True))


def _columns(at: Mapping[str, Floats]) -> dict[str, Floats]:
    taken = {"case", *_FIGURES, "extrapolated"}
    return {factor_column(name, taken, "coordinate"): along for name, along in at.items()}


def predict_curves(
    program: Program,
    name: str,
    frame: pd.DataFrame,
    predict: Callable[[Program, str, pd.DataFrame], pd.DataFrame],
) -> pd.DataFrame:
    """At each row's position; or, if the frame has none, with each row repeated at several."""
    spec, table = program.spec, from_frame(frame, "the frame")
    usual = predicted_positions(program, name, _TIMES)
    # Checked whole, so that a fault is given the row that it has in the user's frame.
    read_points(spec, table, Space.recorded(spec, program.fields[name].all_live.points).names)
    rows, times = np.arange(len(frame)), _stated_positions(program, name, table)
    if times is None:
        rows, times = np.repeat(np.arange(len(frame)), len(usual)), np.tile(usual, len(frame))
    coordinates = _columns(_coordinates(program, name, times))
    if not len(rows):
        return pd.DataFrame(columns=[*coordinates, *_FIGURES, "extrapolated"], index=frame.index)
    distinct, parts = np.unique(times), []
    for time, instant in zip(distinct, instants(program, name, distinct), strict=True):
        at = np.flatnonzero(times == time)
        parts.append(predict(instant, name, frame.iloc[rows[at]]).set_axis(at))
    predicted = pd.concat(parts).sort_index().set_axis(frame.index[rows])
    return predicted.assign(**coordinates)[[*coordinates, *predicted.columns]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Predicted:
    """The real system's mean, with an interval at each position."""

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


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveOfUse(Predicted):
    time: Floats

    @property
    def at(self) -> Mapping[str, Floats]:
        return {"time": self.time}


@dataclass(frozen=True, kw_only=True, eq=False)
class FieldOfUse(Predicted):
    at: Mapping[str, Floats]
    """The values of each coordinate."""


OfUse = CurveOfUse | FieldOfUse


@memo
def required_number(program: Program, name: str) -> Program:
    """The program whose response is the one value of each curve that the requirement is on."""
    response, (live, sim) = program.spec.responses[name], curve_outcomes(program.fields[name])
    if any((side.least != side.most).any() for side in (live, sim)):
        raise NotComputable("some curves do not show the value that the requirement is on")
    scaled = (np.log(side.least) if response.log else side.least for side in (live, sim))
    return as_number(program, name, next(scaled), next(scaled), response.requirement)


def curves_of_use(
    program: Program, name: str, points_of_use: Callable[[Program, str], Mapping[str, Any]]
) -> dict[str, OfUse]:
    if not program.spec.predict_at:
        raise NotComputable("the program has no `predict_at`")
    times = predicted_positions(program, name, _TIMES)
    each = [points_of_use(instant, name) for instant in instants(program, name, times)]
    stated = program.spec.responses[name].requirement
    number = attempt(required_number, program, name) if stated else None
    required = attempt(points_of_use, number, name) if isinstance(number, Program) else None
    chances = required if isinstance(required, Mapping) else {}

    def curve(case: str) -> OfUse:
        figures: dict[str, Any] = {key: getattr(chances.get(case), key, None) for key in _CHANCES}
        figures |= {key: np.array([getattr(at[case], key) for at in each]) for key in _FIGURES}
        beyond = any(at[case].extrapolated for at in each)
        if name in program.series:
            return CurveOfUse(time=times, extrapolated=beyond, **figures)
        return FieldOfUse(at=_coordinates(program, name, times), extrapolated=beyond, **figures)

    return {case: curve(case) for case in program.spec.predict_at}


def show_curves(program: Program, name: str, cases: Mapping[str, OfUse]) -> Blocks:
    evidence, title = program.fields[name], axis_title(program, name)
    axes, place = [with_unit(axis.label, axis.unit) for axis in evidence.axes], evidence.place
    caption = (
        f"The real {'typical value' if evidence.response.log else 'mean'} of "
        f"{program.spec.label(name)}, with {percent(program.spec.confidence)} intervals at "
        f"{count(len(next(iter(cases.values())).mean), place)}. Each holds for its own {place}, "
        "and says nothing of a peak between two."
    )
    shown: Block
    if len(axes) == 1:
        panels = {
            case: partial(plot_band, one, case, axes[0], title) for case, one in cases.items()
        }
        shown = curves_chart(panels, caption)
    else:
        cells = [
            [case, *(number(x, digits=6) for x in at), number(mean), span(low, high), number(sim)]
            for case, one in cases.items()
            for *at, mean, low, high, sim in zip(
                *one.at.values(), one.mean, one.low, one.high, one.sim, strict=True
            )
        ]
        shown = folded(["Case", *axes, title, "Interval", "Simulation alone"], cells, caption)
    beyond = [case for case, curve in cases.items() if curve.extrapolated]
    text = f"{listing(beyond)}. This assumes that no new fault begins on the way."
    return Blocks(
        shown,
        Finding(text, "open", "Extrapolated:") if beyond else None,
    )


def tabulate_curves(cases: Mapping[str, OfUse]) -> pd.DataFrame:
    keys = [field.name for field in fields(Predicted)]
    frames = (
        pd.DataFrame({"case": case, **_columns(one.at), **{key: getattr(one, key) for key in keys}})
        for case, one in cases.items()
    )
    return pd.concat(frames, ignore_index=True)


def plot_band(curve: OfUse, title: str, xlabel: str, ylabel: str, ax: Axes) -> Axes:
    (along,) = curve.at.values()
    band = (
        ax.fill_between(along, curve.low, curve.high, alpha=0.25, lw=0, color=REAL_SYSTEM_COLOUR),
        *ax.plot(along, curve.mean, ".-", ms=3, color=REAL_SYSTEM_COLOUR),
    )
    (simulated,) = ax.plot(along, curve.sim, ls="--", color=style.SIM)
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    style.legend(ax, [(band, "the real system"), (simulated, "simulation alone")])
    return ax
