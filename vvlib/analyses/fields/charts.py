"""The figures of a series or a field: which panels there are, in what order, on what scales."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np

from vvlib._base.blocks.chart import Chart
from vvlib._base.figures import Panel
from vvlib._base.phrases import with_unit
from vvlib._base.states import Verdict
from vvlib.analyses.charts import MOST_CURVE_PANELS, curves_chart
from vvlib.analyses.fields.curves import ConditionCurves, measured_points, usual_slices
from vvlib.analyses.fields.maps import Scale, plane_of, plot_difference_map, plot_map
from vvlib.analyses.fields.orientation import uprightness
from vvlib.analyses.fields.profiles import Along, plot_curves, plot_difference_band
from vvlib.analyses.titles import axis_title, difference_title
from vvlib.reading.fields import extent_words
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.judgement import judge_response

Parts = Sequence[ConditionCurves]
_WORST = Verdict.OUTSIDE, Verdict.INCONCLUSIVE, Verdict.WITHIN, Verdict.UNTESTED
_MOST_ROWS, _TALLEST = 4, 8.4


def _worst_first(program: Program, name: str, parts: Parts) -> list[ConditionCurves]:
    """A volume comes in slices: the worst of each condition, then the next worst, and so on."""
    rows = judge_response(program, name).conditions
    if name in program.series and len(parts) <= MOST_CURVE_PANELS:
        return list(parts)

    def failure(one: ConditionCurves) -> tuple[float, ...]:
        size = 0 if one.band is None else np.nan_to_num(np.abs(one.band[0] - one.band[5:].mean(0)))
        return one.shown[1].mean(), (~one.shown[0]).mean(), np.max(size)

    def rank(one: ConditionCurves) -> tuple[float, ...]:
        return -_WORST.index(rows[one.condition].verdict), *failure(one)

    ordered = sorted(parts, key=rank, reverse=True)
    if len(parts[0].free) < 3:
        return ordered
    cuts = usual_slices(measured_points(parts))
    each = [
        sorted((one.sliced(c) for c in cuts if c.holds(one.at).any()), key=failure, reverse=True)
        for one in ordered
    ]
    return [one for turn in zip_longest(*each) for one in turn if one]


def _slice_words(program: Program, name: str, one: ConditionCurves) -> list[str]:
    if not (cut := one.cut):
        return []
    return [extent_words([program.fields[name].axes[cut.axis]], [cut.low], [cut.high])]


def _title(program: Program, name: str, one: ConditionCurves) -> str:
    labels = program.conditions.labels[one.condition]
    condition = [condition_words(program.spec, labels)] if labels else []
    return ", ".join([*condition, *_slice_words(program, name, one)])


def _key(program: Program, name: str, one: ConditionCurves, *what: str) -> str:
    """By which `plot` takes the panel."""
    levels = program.conditions.labels[one.condition].values()
    return " · ".join([*levels, *_slice_words(program, name, one), *what])


def _along(
    program: Program, name: str, one: ConditionCurves, limits: tuple[float, float] | None = None
) -> Along:
    """A difference comes with its limits."""
    return Along(
        axis=program.fields[name].axes[one.free[0]],
        series=name in program.series,
        title=_title(program, name, one),
        quantity=(difference_title if limits else axis_title)(program, name),
        limits=limits,
    )


def _difference_panels(program: Program, name: str, parts: Parts) -> Iterator[Panel]:
    # A band from two runs can be huge, and would flatten everything else.
    core = np.concatenate([one.band[[0, 5, 6]].ravel() for one in parts if one.band is not None])
    low, high, rows = np.nanmin(core), np.nanmax(core), judge_response(program, name).conditions
    limits = low - 0.35 * (high - low), high + 0.35 * (high - low)
    for one in parts:
        along = _along(program, name, one, limits)
        yield partial(plot_difference_band, one, along, rows[one.condition].failing)


def _omitted(parts: Parts, shown: int) -> str:
    """Of a field, whose worst come first."""
    noun = "slices" if len({one.cut for one in parts}) > 1 else "conditions"
    if shown < len(parts):
        return (
            f" Of {len(parts):,} {noun}, the worst {f'{shown} are' if shown > 1 else 'is'} drawn."
        )
    return f" The worst {noun[:-1]} is first." if shown > 1 and parts[0].band is not None else ""


def _maps(program: Program, name: str, parts: Parts, sides: Sequence[str], most: int) -> Chart:
    """A row for each part, of some of "live", "sim" and "difference"."""
    response, plane = program.spec.responses[name], plane_of(program.fields[name].axes, parts)
    both = np.concatenate([one.means.ravel() for one in parts])
    common = Scale(low=np.nanmin(both), high=np.nanmax(both), log=response.log, colours="viridis")
    unit = response.shown_unit
    panels: dict[str, Panel] = {}
    errors = _error_scale(program, name, parts) if "difference" in sides else common
    for one in parts:
        where = f"{title}\n" if (title := _title(program, name, one)) else ""
        above = "\n" if where else ""
        for side in sides:
            lead = where if side == sides[0] else above
            if side == "difference":
                heading = lead + ("Sim / live" if response.log else with_unit("Sim − live", unit))
                panel = partial(plot_difference_map, one, plane, errors, heading)
            else:
                values = one.means[int(side == "sim")]
                heading = lead + with_unit("Simulated" if side == "sim" else "Live", unit)
                panel = partial(plot_map, one, values, plane, common, heading)
            panels[_key(program, name, one, side)] = panel
    aspect = plane.aspect or 0.9
    columns = 1 if aspect < 0.4 else len(sides)
    row = (0.8 + min(aspect * (7.5 / columns - 1.0), 2.6)) * len(sides) / columns
    shown = min(len(parts), most, max(1, int(_TALLEST // row)))
    several = any(len(one.live) > 1 or one.runs > 1 for one in parts)
    caption = f"Maps of {program.spec.label(name)}{', as means,' if several else ''} at "
    caption += "the measured points." if any(len(one.live) for one in parts) else "some points."
    if "live" in sides:
        caption += " Live and simulated values share a scale. White is where there is no value."
    size = 7.5, 0.55 + row * shown
    return Chart(panels, caption + _omitted(parts, shown), size, columns, most=shown * len(sides))


def _error_scale(program: Program, name: str, parts: Parts) -> Scale:
    """It is even about no error, and takes in the tolerance."""
    response = program.spec.responses[name]
    core = np.concatenate([one.band[[0, 5, 6]].ravel() for one in parts if one.band is not None])
    reach = 1.05 * np.nanmax(np.abs(np.log(core) if response.log else core))
    low, high = np.exp([-reach, reach]) if response.log else (-reach, reach)
    return Scale(low=low, high=high, log=response.log, colours="coolwarm")


def values_chart(program: Program, name: str, parts: Parts) -> Chart:
    parts, label = _worst_first(program, name, parts), program.spec.label(name)
    if len(parts[0].free) > 1:
        measured = any(len(one.live) for one in parts)
        return _maps(program, name, parts, ["live", "sim"] if measured else ["sim"], _MOST_ROWS)
    panels = {
        _key(program, name, one): partial(plot_curves, one, _along(program, name, one))
        for one in parts
    }
    if name in program.series:
        caption = f"Live curves of {label} over the envelope of the simulation's runs."
        return curves_chart(panels, caption)
    return curves_chart(panels, f"Live and simulated profiles of {label}.")


def difference_chart(
    program: Program, name: str, parts: Parts, most: int = _MOST_ROWS
) -> Chart | None:
    """A field's has the values beside the difference, unless the live rows are withheld."""
    parts = [one for one in parts if one.band is not None]
    if all(np.isnan(one.means[1]).all() for one in parts):
        return None
    parts, label = _worst_first(program, name, parts), program.spec.label(name)
    beside = name not in program.series and "rows" not in program.withheld
    if len(parts[0].free) > 1:
        sides = ["live", "sim", "difference"] if beside else ["difference"]
        return _maps(program, name, parts, sides, most)
    axis, panels = program.fields[name].axes[parts[0].free[0]], dict[str, Panel]()
    for one, difference in zip(parts, _difference_panels(program, name, parts), strict=True):
        if beside:
            values = partial(plot_curves, one, _along(program, name, one))
            panels[_key(program, name, one, "values")] = values
        panels[_key(program, name, one, *(["difference"] if beside else []))] = difference
    if not beside:
        caption = f"The mean difference in {label} over {axis.label}, against the tolerance."
        return curves_chart(panels, caption)
    upright, shown = uprightness(axis) > 0, min(len(parts), most)
    columns = 4 if upright and shown > 2 else 2
    caption = f"Profiles of {label}, and their mean difference against the tolerance."
    size = 7.5, 1.0 + (2.7 if upright else 1.8) * math.ceil(2 * shown / columns)
    return Chart(panels, caption + _omitted(parts, shown), size, columns, upright, 2 * shown)
