"""Responses over coordinates: a field, and a series, which is a field over time alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.phrases import number
from vvlib._base.states import Verdict
from vvlib.reading.curves import CurveReader, Curves, gather_curves
from vvlib.reading.fields import gather_field
from vvlib.reading.model import Program
from vvlib.reading.selection import Selector
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import Conditions
from vvlib.verdict.kinds.angle import turn_faults
from vvlib.verdict.kinds.field import frames
from vvlib.verdict.kinds.field.account import curve_account
from vvlib.verdict.kinds.field.assumptions import curve_limitations, curve_warnings
from vvlib.verdict.kinds.field.errors import curve_errors
from vvlib.verdict.kinds.field.estimates import estimated_curves, located
from vvlib.verdict.kinds.field.population import curve_population
from vvlib.verdict.kinds.field.scope import claimed_points, time_gaps
from vvlib.verdict.kinds.field.spread import curve_spread, curve_spread_limitations
from vvlib.verdict.kinds.kind import (
    Departures,
    Errors,
    Inventory,
    Output,
    ResponseKind,
    RowAccount,
    departures,
    mean_claim,
    mean_criterion,
)
from vvlib.verdict.kinds.spread import spread_criterion
from vvlib.verdict.matched.curves import gridded
from vvlib.verdict.matched.scope import Gap
from vvlib.verdict.population import Population
from vvlib.verdict.results import Measure, ResponseVerdicts
from vvlib.verdict.rows import Estimated


class Field(ResponseKind):
    id = "field"
    noun = "values over coordinates"
    phrase = "a field"
    keys = frozenset({"measurement_sd", "measurement_bias", "resolution", "points", "coordinates"})
    output = Output.CURVE

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        response = spec.responses[name]
        if not response.coordinates:
            yield "a field needs `coordinates`, such as `{r: {unit: cm}, z: {unit: cm}}`."
        for side in ("live", "sim"):
            columns = [*response.coordinate_columns(side), getattr(response, side) or name]
            if twice := [column for column in columns if columns.count(column) > 1]:
                yield f"the {side} column {twice[0]!r} is named twice. Give each its own."
        for both in set(response.coordinates or ()) & set(spec.factors):
            yield f"{both} is a coordinate and a factor. Keep it as one of them."

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        points = _share_of(response, "measured points") or "every measured point"
        return [f"{mean_criterion(response)} at {points}.", *spread_criterion(spec, name)]

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Curves:
        return gather_field(name, selector, conditions)

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        within = [row.index for row in result.conditions if row.verdict == Verdict.WITHIN]
        within = within or [row.index for row in result.conditions if row.n_live]
        response, label = program.spec.responses[name], program.spec.label(name)
        what = f"the rated shape of {label}" if response.rating else mean_claim(response, label)
        aligned = f" from each curve's own {response.align.on}" if response.align else ""
        return f"{what} {claimed_points(program, name, within)}{aligned}"

    def inventory(self, program: Program, name: str) -> Inventory:
        evidence = program.fields[name]
        return Inventory(
            live_at=evidence.all_live.points,
            sim_at=evidence.all_runs.points,
            live_point=evidence.all_live.point,
            sim_point=evidence.all_runs.point,
            live_values=frames.values(evidence.live),
            sim_values=frames.values(evidence.sim),
        )

    def account(self, program: Program, name: str) -> RowAccount:
        return curve_account(program, name)

    def frame(self, program: Program, name: str, side: str) -> pd.DataFrame:
        curves = getattr(program.fields[name], side)
        return frames.as_read(program, name, curves)

    def pairs(self, program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
        return frames.curve_pairs(program, name, verdicts)

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        return [estimated_curves(program, name)]

    def further(self, program: Program, name: str) -> dict[str, Any]:
        evidence = program.fields[name]
        judged: dict[str, Any] = {"at_worst": evidence.place}
        if evidence.response.rating or evidence.response.share_of_points:
            judged = {"measure": Measure.RATING if evidence.response.rating else Measure.SHARE}
        return {"time_unit": evidence.time_unit, "spread": curve_spread(program, name), **judged}

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        result = super().judge(program, name)
        rows = tuple(located(program, name, row) for row in result.conditions)
        limitations = (
            *curve_limitations(program, name, rows),
            *curve_spread_limitations(program, name),
        )
        return replace(result, conditions=rows, limitations=limitations)

    def errors(self, program: Program, name: str) -> list[Errors]:
        return curve_errors(program, name)

    def warnings(self, program: Program, name: str) -> Iterable[str]:
        return curve_warnings(program, name)

    def population(self, program: Program, name: str) -> Population:
        return curve_population(program, name)

    def departures(self, program: Program, name: str) -> Departures:
        evidence, grid = program.fields[name], gridded(program, name)
        rows = np.flatnonzero(np.isfinite(grid.differences).any(axis=1))
        variance = np.array([grid.variance[point] for point in grid.live_point[rows]])
        values = np.nan_to_num(grid.live[rows])
        referent = evidence.all_live.referent[rows]
        return departures(
            evidence.response,
            grid.differences[rows],
            np.exp(values) if evidence.response.log else values,
            variance.reshape(len(rows), len(grid.positions)),
            np.zeros(len(grid.positions)),
            (grid.condition[rows], referent),
        )


class Series(Field):
    id = "series"
    noun = "a curve over time"
    phrase = "a series"
    keys = Field.keys - {"coordinates"} | {
        "window",
        "rating",
        "align",
        "max_gap",
        "requirement",
        "period",
    }

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        response = spec.responses[name]
        if not response.period:
            return
        on_value = response.align and response.align.on != "start"
        if response.rating or response.log or response.requirement or on_value:
            yield (
                "a direction has no zero and no largest value, so with `period` state no `rating`, "
                "log `scale` or `requirement`, and align only on `start`."
            )
        else:
            yield from turn_faults(response)

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        scatter = spread_criterion(spec, name)
        if response.rating:
            return [
                f"The mean ISO 18571 rating of the curves is at least {response.rating}.",
                *scatter,
            ]
        times = ""
        if window := response.window:
            times = (
                f" from {number(window[0], digits=6)} to "
                f"{number(window[1], spec.data.time_unit, digits=6)}"
            )
        if response.period:
            turn = number(response.period, response.unit, digits=6)
            times += f", the shorter way round a turn of {turn}"
        some = _share_of(response, "measured times") or "every time"
        return [f"{mean_criterion(response)} at {some}{times}.", *scatter]

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Curves:
        return gather_curves(name, selector, conditions, CurveReader)

    def gaps(self, program: Program, name: str) -> Iterable[Gap]:
        return (*super().gaps(program, name), *time_gaps(program, name))


def _share_of(response: Response, points: str) -> str | None:
    share = response.share_of_points
    return f"{number(100 * share, '%', digits=6)} or more of the {points}" if share else None
