"""The matched table: every live result with its condition, its place in a file, and the sim's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Ints
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.reading.selection import OUTRANKED, Selector
from vvlib.reading.tables import Table
from vvlib.verdict.frames import factor_column, own_column
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.count.reading import exposures_of
from vvlib.verdict.results import ResponseVerdicts

NOT_COUNTED = "outranked"
"""In place of the verdict, for a result that gives way to those of a better referent."""


@dataclass(frozen=True, eq=False)
class Matched:
    """Of one response."""

    name: str
    frame: pd.DataFrame
    """The columns of `pairs`, and more."""
    condition: Ints
    """Each row's, as its place among the program's."""

    def take(self, which: np.ndarray) -> Matched:
        return Matched(self.name, self.frame.iloc[which], self.condition[which])

    def by_condition(self) -> Mapping[int, Ints]:
        groups = pd.Series(self.condition).groupby(self.condition).indices
        return {int(c): at for c, at in groups.items()}


def evenly(rows: Ints, most: int) -> Ints:
    """At even steps from the first to the last, so that the choice favours no result.

    >>> evenly(np.arange(10), 4).tolist()
    [0, 3, 6, 9]
    """
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.intp)]


def fair_share(sizes: Ints, total: int) -> int:
    """The most that each group may keep, and at least one, so that all keep about `total`.

    >>> fair_share(np.array([2, 50, 900]), 42)
    20
    """
    ordered = np.sort(sizes)
    shares = (total - (np.cumsum(ordered) - ordered)) // np.arange(len(ordered), 0, -1)
    cut = shares < ordered
    return max(int(shares[cut.argmax()]), 1) if cut.any() else total


def matched(program: Program, name: str) -> Matched:
    verdicts = judge_response(program, name)
    counted = _paired(program, name, verdicts)
    if not any(tally.reason == OUTRANKED for tally in program.evidence[name].account.aside):
        return counted
    evidence = kind_of(program, name).read(
        name, Selector(program.spec, program.tables), program.conditions
    )
    widened = replace(program, evidence={**program.evidence, name: evidence}, cache={})
    every, referent = _paired(widened, name, verdicts), own_column(program.spec, "referent")
    deciding, sources = (
        pd.MultiIndex.from_arrays([one.condition, one.frame[referent]]) for one in (counted, every)
    )
    others = every.take(~sources.isin(deciding))
    frame = pd.concat([counted.frame, others.frame.assign(verdict=NOT_COUNTED)], ignore_index=True)
    return Matched(name, frame, np.r_[counted.condition, others.condition])


def _paired(program: Program, name: str, verdicts: ResponseVerdicts) -> Matched:
    spec, evidence = program.spec, program.evidence[name]
    frame = kind_of(program, name).pairs(program, name, verdicts)
    if isinstance(evidence, Curves):
        table, more = _of_curves(evidence)
    else:
        table, more = _of_scalars(program, evidence)
        # A category has a row for each result and level.
        repeats = len(frame) // max(len(more["condition"]), 1)
        more = {key: np.repeat(values, repeats) for key, values in more.items()}
    condition, referent = more.pop("condition"), more.pop("referent")
    if len(spec.referent) > 1:
        more["referent"] = np.array([one.name for one in spec.referent], dtype=object)[referent]
    if (file := own_column(spec, "file")) not in frame:
        place = _place(program, table) if table else ""
        frame.insert(frame.columns.tolist().index("row"), file, place)
    elif table and table.source.sheet:
        frame[file] += f", sheet {table.source.sheet!r}"
    frame = frame.assign(**{own_column(spec, key): values for key, values in more.items()})
    return Matched(name, frame, condition)


def _place(program: Program, table: Table) -> str:
    """A workbook's label names the sheet too."""
    frames = {t.label: f"DataFrame {role}" for role, t in program.tables.items() if not t.digests}
    return frames.get(table.label, table.label)


def _of_curves(evidence: Curves) -> tuple[Table | None, dict[str, Any]]:
    curves = evidence.live
    lengths = [len(curve.positions) for curve in curves]
    return curves[0].table if curves else None, {
        key: np.repeat(np.array([getattr(c, key) for c in curves], dtype=np.intp), lengths)
        for key in ("condition", "referent")
    }


def _of_scalars(program: Program, evidence: Evidence) -> tuple[Table | None, dict[str, Any]]:
    """In the order of the file, as `pairs` has them."""
    live, response, runs = (
        (evidence.occurrence or evidence).all_live,
        evidence.response,
        evidence.sim,
    )
    more: dict[str, Any] = {"condition": live.condition, "referent": live.referent}
    if evidence.name in program.continuous and (evidence.runs > 1).any():
        size = max(live.point.max(initial=0), runs.point.max()) + 1
        for key, extreme in (("sim_least", np.fmin), ("sim_most", np.fmax)):
            ends = np.full(size, np.nan)
            extreme.at(ends, runs.point, runs.values)
            more[key] = ends[live.point]
    if response.censored:
        valued = evidence.all_live
        more["live_censored"] = np.isin(live.row, valued.row[valued.censored])
        more["sim_censored"] = np.isin(live.point, runs.point[runs.censored])
    if response.exposure is not None:
        more["exposure"] = exposures_of(live, response, "live")
        more["events"] = (live.values * more["exposure"]).round(9)
    order = np.argsort(live.row, kind="stable")
    return live.table, {key: values[order] for key, values in more.items()}


def as_one_table(program: Program, tables: list[Matched]) -> pd.DataFrame:
    """Conditions are numbered from 1, as on the pages."""
    response, condition = ours = [own_column(program.spec, k) for k in ("response", "condition")]
    frames = [t.frame.assign(**{response: t.name, condition: t.condition + 1}) for t in tables]
    whole = pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True)
    first = [*ours, *filter(whole.__contains__, map(factor_column, program.spec.factors))]
    return whole[list(dict.fromkeys([*first, *whole.columns]))]
