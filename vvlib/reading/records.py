"""The files beside a program that are not its live or simulated results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError, Problems
from vvlib._base.text import decode
from vvlib.reading.files import Files
from vvlib.reading.points import read_points
from vvlib.reading.run_sheets import of_side
from vvlib.reading.selection import combine, selected, shared_codes
from vvlib.reading.tables import Expected, Table, read_table
from vvlib.reading.tables.reconciling import holding, reconciled
from vvlib.reading.tables.table import together
from vvlib.reading.whole_plots import WHOLE_PLOT, read_plots
from vvlib.reading.word_template import opened
from vvlib.spec.keys.accreditation import Activity, BackToBack, Sections, is_written
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import GridStudy
from vvlib.spec.keys.source import Source


@dataclass(frozen=True, eq=False)
class Sheet:
    """The checked columns of an activity's table."""

    table: Table
    columns: Mapping[str, np.ndarray]


@dataclass(eq=False)
class Records:
    prose: dict[str, str] = field(default_factory=dict)
    template: bytes | None = None
    quoted: list[str] = field(default_factory=list)
    """The files that a report takes in as they are: prose, the template and attachments."""
    plan: Floats | None = None
    plan_plots: Ints | None = None
    """Each planned run's whole plot."""
    plan_table: Table | None = None
    grids: dict[str, dict[str, tuple[Floats, Floats]]] = field(default_factory=dict)
    """For each response and sequence: the grids' sizes and their results."""
    sheets: dict[str, Sheet] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_records(spec: Spec, files: Files, problems: Problems, *, from_folder: bool) -> Records:
    records = Records()
    for key in Sections.model_fields:
        with problems.gathering():
            text = (getattr(spec.documents, key) or "").strip()
            if not text and from_folder and files.find(f"{key}.md"):
                text = f"{key}.md"
            if text.lower().endswith(".md") and "\n" not in text and ". " not in text:
                records.quoted.append(text)
                text = decode(files.read(text), text)[0].strip()
            if is_written(key, text):
                records.prose[key] = text
    with problems.gathering():
        if spec.documents.template:
            records.template = files.read(spec.documents.template)
            opened(records.template)
            records.quoted.append(spec.documents.template)
    with problems.gathering():
        if spec.plan:
            table = _read(spec.plan, files, [*spec.factors, "run", "source", WHOLE_PLOT])
            table = of_side(spec, table, "live")
            for name, factor in spec.factors.items():
                [table] = _in_one_unit([table], name, factor.unit, records.warnings)
            needed = [name for name in spec.judged if name not in spec.recorded]
            records.plan = read_points(spec, table, needed)
            records.plan_plots, records.plan_table = read_plots(spec, table, records.plan), table
    for name, response in spec.responses.items():
        with problems.gathering():
            if response.grid_study:
                value = response.grid_study.value or response.sim or name
                records.grids[name] = _grids(
                    response.grid_study, value, response.unit, files, records.warnings
                )
    for activity in spec.activities:
        with problems.gathering():
            if activity.attachment:
                files.read(activity.attachment)
                records.quoted.append(activity.attachment)
            if sheet := _sheet(activity, files, records.warnings):
                records.sheets[activity.name] = sheet
    return records


def _read(source: Source, files: Files, columns: Iterable[str | None]) -> Table:
    table = read_table(source, files, Expected(frozenset(filter(None, columns))))
    if not len(table):
        raise InputError(f"{table.label} has no rows. Add some, or remove its key.")
    return together([table])[0]


def _in_one_unit(
    tables: Sequence[Table], name: str, unit: str | None, warnings: list[str]
) -> list[Table]:
    keyed = {str(i): table for i, table in enumerate(tables)}
    holders = [(key, column) for key, table in keyed.items() for column in holding(table, name)]
    agreed = list(reconciled(keyed, holders, unit, name).values())
    warnings += [text for table in agreed for text in table.warnings if text not in warnings]
    return agreed


def _numbers(table: Table, name: str, purpose: str, unit: str | None = None) -> Floats:
    column = table.require(name, purpose)
    values = table.numbers(column, unit=unit)
    if np.isnan(values).any():
        raise table.fault(column, np.isnan(values), "is blank. Fill it in, or delete the row")
    return values


def _groups(table: Table, name: str, purpose: str) -> np.ndarray:
    codes = shared_codes([table], name, purpose)
    if (codes < 0).any():
        raise table.fault(table.require(name, purpose), codes < 0, "is blank. Fill it in")
    return codes


def _grids(
    study: GridStudy, value: str, unit: str | None, files: Files, warnings: list[str]
) -> dict[str, tuple[Floats, Floats]]:
    table = _read(study.table, files, [study.size, value, study.by, *study.where])
    for name in study.where:
        table.require(name, "grid_study.where")
    table = table.take(selected(table, study.where))
    if not len(table):
        raise InputError(f"{table.label}: grid_study.where keeps no row. Correct it.")
    sizes = _numbers(table, study.size, "grid_study.size")
    if (sizes <= 0).any():
        raise table.fault(table.require(study.size, ""), sizes <= 0, "is no number of cells")
    [table] = _in_one_unit([table], value, unit, warnings)
    values = _numbers(table, value, "grid_study.value", unit)
    names = np.full(len(table), "", dtype=object)
    if study.by:
        names = table.text(table.require(study.by, "grid_study.by"))
    return {name: (sizes[names == name], values[names == name]) for name in dict.fromkeys(names)}


def _sheet(activity: Activity, files: Files, warnings: list[str]) -> Sheet | None:
    why = f"for {activity.name}"
    if ratings := activity.ratings:
        table = _read(ratings.table, files, [ratings.score, ratings.rater])
        scores = _numbers(table, ratings.score, why)
        if (off := (scores < ratings.scale[0]) | (scores > ratings.scale[1])).any():
            cause = "is off the scale. Correct it, or state `scale`"
            raise table.fault(table.require(ratings.score, why), off, cause)
        return Sheet(table, {"score": scores, "rater": _groups(table, ratings.rater, why)})
    if turing := activity.turing:
        table = _read(turing.table, files, [turing.truth, turing.answer, turing.judge])
        truth, answer = (table.require(name, why) for name in (turing.truth, turing.answer))
        kinds = [table.text(truth)[_groups(table, truth, why) == k] for k in range(3)]
        if not kinds[1].size or kinds[2].size:
            raise InputError(f"{table.label}, column {truth!r} must hold two kinds of case.")
        _groups(table, answer, why)
        words = [kinds[0][0], kinds[1][0]]
        judge = _groups(table, turing.judge, why) if turing.judge else np.arange(len(table))
        columns = {"truth": table.levels(truth, words), "answer": table.levels(answer, words)}
        return Sheet(table, {**columns, "judge": judge})
    if trace := activity.trace:
        names = [n for rule in trace.rules for n in (rule.column, *rule.conserved) if n]
        table = _read(trace.table, files, [*names, trace.run])
        run = _groups(table, trace.run, why) if trace.run else np.zeros(len(table), dtype=int)
        return Sheet(table, {**{name: _numbers(table, name, why) for name in names}, "": run})
    pair = activity.back_to_back
    return _back_to_back(pair, files, why, warnings) if pair else None


def _back_to_back(pair: BackToBack, files: Files, why: str, warnings: list[str]) -> Sheet:
    """The differences, first − second, in the order of the first table."""
    tables = [_read(s, files, [*pair.match, *pair.tolerances]) for s in (pair.first, pair.second)]
    for name in (*pair.match, *pair.tolerances):
        tables = _in_one_unit(tables, name, None, warnings)
    tables = together(tables)
    key = combine([shared_codes(tables, name, why) for name in pair.match], sum(map(len, tables)))
    keys = np.split(key, [len(tables[0])])
    for table, own, other in zip(tables, keys, keys[::-1], strict=True):
        odd = (own < 0) | ~np.isin(own, other) | (np.bincount(own + 1)[own + 1] > 1)
        if odd.any():
            cause = "is not a case that each file holds exactly once. Run both on the same cases"
            raise table.fault(table.require(pair.match[0], why), odd, cause)
    order = np.argsort(keys[1])[keys[0]]
    first, second = tables
    return Sheet(
        first,
        {n: _numbers(first, n, why) - _numbers(second, n, why)[order] for n in pair.tolerances},
    )
