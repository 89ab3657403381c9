"""A condition's live results, as a table of words: where each is written, and what the sim said."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Ints
from vvlib._base.blocks import Block, Details, Table, Text
from vvlib._base.phrases import count, listing, number, signed, with_unit
from vvlib._base.states import Verdict
from vvlib.analyses.trail.matched import NOT_COUNTED, Matched, evenly
from vvlib.reading.model import Program
from vvlib.verdict.frames import coordinate_column, factor_column, own_column
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.results import ConditionVerdict, Lack
from vvlib.verdict.statements.sizes import unmatched_counts

_FEWEST, _UNFOLDED, _MOST_CITED = 3, 20, 12
_AS_WRITTEN = 7
"""Significant digits that let a reader find a value in the file."""
_CARRIED = "Run + live trend"
_CENSORING_SIGNS = {1: "≥ ", -1: "≤ ", 0: ""}
_OURS = ["file", "run", "outcome", "referent", "log_ratio", "sim_chance", "sim_least"]
_OURS += ["sim_most", "live_censored", "sim_censored", "events", "exposure"]
_OURS += ["live_least", "live_most"]


def worst_position(verdict: ConditionVerdict) -> Mapping[str, float]:
    """The coordinates that its figures are of, if they are of one place."""
    time = verdict.extra.get("time")
    return verdict.extra.get("at", {}) if time is None else {"time": time}


class LiveResults:
    """Of one response."""

    def __init__(self, program: Program, table: Matched) -> None:
        self._program, self._name = program, table.name
        self._keys = program.spec.responses[table.name]
        evidence = program.scalars.get(table.name)
        self._unmatched = unmatched_counts(program, table.name)
        self._interpolated = any(
            gap.lack is Lack.RUNS for gap in judge_response(program, table.name).gaps
        )
        self._sim_side = evidence.sim.open_side if evidence else 0
        names = {key: own_column(program.spec, key) for key in _OURS}
        names |= {key: key for key in ("row", "live", "sim", "difference", "n_sim", "verdict")}
        self._columns = {
            key: table.frame[name].to_numpy() for key, name in names.items() if name in table.frame
        }
        spec = program.spec
        self._factors = {
            name: table.frame[factor_column(name)].to_numpy()
            for name, factor in spec.operational.items()
            if factor_column(name) in table.frame and (factor.numeric or name not in spec.judged)
        }
        self._field = program.fields.get(table.name)
        self._coordinates = {
            axis: table.frame[coordinate_column(spec, axis.name)].to_numpy()
            for axis in (self._field.axes if self._field else ())
        }
        self._rows = table.by_condition()

    def rows(self, verdict: ConditionVerdict) -> Ints:
        """One for each live result of the condition."""
        at, columns = self._rows.get(verdict.index, np.empty(0, dtype=np.intp)), self._columns
        if "outcome" in columns:
            return at[columns["live"][at] == 1]
        if not self._field or not len(at):
            return at
        away = -abs(columns.get("log_ratio", columns["difference"])[at])
        if worst := worst_position(verdict):
            each = ((x[at], worst[axis.name]) for axis, x in self._coordinates.items())
            away = sum(((x - centre) / (np.ptp(x) or 1)) ** 2 for x, centre in each)
        names = [columns["file"], columns["run"], *self._factors.values()]
        runs = pd.Series(np.nan_to_num(away, nan=np.inf))
        return at[
            runs.groupby([x[at] for x in names], sort=False, dropna=False).idxmin().to_numpy()
        ]

    def blocks(self, verdict: ConditionVerdict, at: Ints, most: int) -> Iterator[Block]:
        outranked = self._columns["verdict"][at] == NOT_COUNTED
        one = self._field.noun if self._field else "live result"
        nouns = one, f"outranked {one.removeprefix('live ')}"
        for rows, noun in zip((at[~outranked], at[outranked]), nouns, strict=True):
            if not len(rows):
                continue
            said = count(len(rows), noun)
            if "rows" in self._program.withheld:
                yield Text(f"{said}, withheld: {self._places(rows)}.")
                continue
            if most < min(len(rows), _FEWEST):
                yield Text(f"{said}, not listed here: {self._places(rows)}.")
                continue
            lines = [self._line(int(i)) for i in evenly(rows, most)]
            if len(lines) < len(rows):
                said = f"{len(lines):,} of {said}, at even steps through the data"
            notes = (
                [*self._notes(verdict, rows)]
                if noun == nouns[0]
                else ["A better referent decides, so they take no part."]
            )
            cells = [list(line.values()) for line in lines]
            table = Table(list(lines[0]), cells, " ".join([f"{said}.", *notes]))
            # A prohibition leads its reader here.
            failed = verdict.verdict == Verdict.OUTSIDE and len(lines) <= _UNFOLDED
            yield table if failed else Details(said, [table])

    def _places(self, rows: Ints) -> str:
        by_file: dict[str, list[str]] = {}
        for i in rows[:_MOST_CITED]:
            by_file.setdefault(self._columns["file"][i], []).append(str(self._columns["row"][i]))
        places = [
            f"{file}, row{'s' if len(at) > 1 else ''} {listing(at)}" for file, at in by_file.items()
        ]
        return "; ".join(places + (["and more"] if len(rows) > _MOST_CITED else []))

    def _notes(self, verdict: ConditionVerdict, rows: Ints) -> Iterator[str]:
        columns, keys = self._columns, self._keys
        if self._field and worst_position(verdict):
            yield f"Each is shown at the sample nearest the worst {self._field.place}."
        elif self._field:
            yield "Each is shown at the sample where it differs most."
        if (columns["n_sim"][rows] > 1).any() and not keys.yes_no and "outcome" not in columns:
            mean = "geometric mean" if self._geometric else "mean"
            ends = " (least to most)" if "sim_least" in columns else ""
            yield f"Sim is the runs' {mean}{ends}."
            if keys.no_event:
                yield "Only runs with an event count."
        if unmatched := int(self._unmatched[verdict.index]):
            yield f"For {unmatched:,} of them there is no run, so the verdict cannot count them."
        estimated = ((columns["n_sim"][rows] == 0) & np.isfinite(columns["sim"][rows])).any()
        if estimated and self._interpolated:
            yield (
                f"With no run at the point, “{_CARRIED}” is not simulated: it is the "
                "nearest run, plus the change that the live results show between the two points."
            )
        elif estimated:
            tuned = ", as tuned" if self._program.spec.calibrate else ""
            yield f"Sim is estimated where no run exists{tuned}."

    @property
    def _geometric(self) -> bool:
        return self._keys.log and not self._keys.statistic_words and not self._keys.no_event

    def _line(self, i: int) -> dict[str, str]:
        """By the columns' titles. What a phone has room for comes first."""
        row = {key: values[i] for key, values in self._columns.items()}
        line = {"File": str(row["file"]), "Row": str(row["row"]), **self._values(row)}
        line["Runs"] = f"{row['n_sim']:,}"
        if self._field:
            line[self._field.noun.removeprefix("live ").capitalize()] = str(row["run"])
        for axis, along in self._coordinates.items():
            title = with_unit("Time" if axis.label == "time" else axis.label, axis.unit)
            line[factor_column(title, line, "coordinate")] = _written(along[i])
        if "events" in row:
            line |= {"Events": _written(row["events"]), "Exposure": _written(row["exposure"])}
        if "referent" in row:
            line["Referent"] = row["referent"]
        spec = self._program.spec
        for name, values in self._factors.items():
            title, factor = with_unit(spec.label(name), spec.factors[name].unit), spec.factors[name]
            level = factor.shown(values[i]) if isinstance(values[i], str) else _written(values[i])
            line[factor_column(title, line)] = level
        return line

    def _values(self, row: Mapping[str, Any]) -> dict[str, str]:
        keys, live, sim = self._keys, row["live"], row["sim"]
        if "outcome" in row:
            return {"Live": row["outcome"], "Sim: chance of that": _figure(sim)}
        if keys.yes_no:
            return {"Live": "yes" if live else "no", "Sim: chance of yes": _figure(sim)}
        if self._geometric:
            sim = live * math.exp(row["log_ratio"])
        least, most = row.get("live_least", live), row.get("live_most", live)
        live_side = int(math.isnan(most)) - int(math.isnan(least))
        sim_side = self._sim_side if row.get("sim_censored") else 0
        sim_in_range = bool(row.get("sim_censored")) and not sim_side
        said = _CENSORING_SIGNS[sim_side] + (_written(sim) if row["n_sim"] == 1 else _figure(sim))
        if row["n_sim"] > 1 and math.isfinite(row.get("sim_least", math.nan)):
            said += f" ({_figure(row['sim_least'])} to {_figure(row['sim_most'])})"
        if sim_in_range:
            said += ", censored"
        if keys.log:
            title, gap = "Sim / live", number(sim / live if live > 0 else None)
        else:
            title, gap = "Sim − live", signed(row["difference"])
        known = math.isfinite(row["difference"]) and not (live_side and sim_side)
        known = known and not sim_in_range and not least < most
        read = _CENSORING_SIGNS[live_side] + _written(live)
        if least < most:
            read = f"{_written(least)} to {_written(most)}"
        values = {
            with_unit("Live", keys.shown_unit): "no event" if math.isnan(live) else read,
            _CARRIED if self._interpolated else "Sim": said,
            title: _CENSORING_SIGNS[sim_side - live_side] + gap if known else "–",
        }
        if "sim_chance" in row:
            values["Sim: chance of an event"] = _figure(row["sim_chance"])
        return values


def _written(value: float) -> str:
    return "–" if math.isnan(value) else number(value, digits=_AS_WRITTEN)


def _figure(value: float) -> str:
    return "–" if math.isnan(value) else number(value, digits=4)
