"""Draft a commented program.yaml from the analyst's own files. It never guesses a tolerance."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError, unknown
from vvlib._base.phrases import count
from vvlib._base.plain import plain
from vvlib.reading.draft_conditions import FEWEST_TRIALS, fillable
from vvlib.reading.fill_values import fill_values
from vvlib.reading.tables import Table
from vvlib.reading.tables.identifiers import fractional_twins, identity, key, names_rows
from vvlib.reading.tables.numbers import is_blank, looks_numeric
from vvlib.reading.tables.reconciling import holding
from vvlib.reading.tables.units import is_unit, same_unit, split_unit
from vvlib.spec.keys.amounts import ToleranceKey
from vvlib.spec.keys.factors import Factor

LIVE_WORDS = (
    "live",
    "measured",
    "observed",
    "actual",
    "test",
    "real",
    "exp",
    "experiment",
    "obs",
    "meas",
    "experimental",
)
SIM_WORDS = (
    "sim",
    "predicted",
    "simulated",
    "model",
    "simulation",
    "pred",
    "calc",
    "calculated",
    "computed",
    "forecast",
)
_TIME = re.compile(r"t|(date|elapsed|sim|simulation)?[_ ]?time([_ ]?stamp|_s)?")
_POSITION = re.compile(r"[xyzr]([/_][a-z]|[_ ](mm|cm|m|in|ft))?|points:[012]|radius|position")
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
"""What Parquet calls a DataFrame's row labels, where they have no name."""
_YES = ("yes", "y", "success", "hit", "pass", "true", "1")


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    levels: list[str]
    numbers: np.ndarray | None
    unit: str


def _quoted(text: str) -> str:
    bare = re.fullmatch(r"[^\W_][\w./+-]*( [\w./+-]+)*", text) and text != "null"
    return text if bare else json.dumps(text, ensure_ascii=False)


def _header(table: Table, name: str) -> str | None:
    """The column of this name, in whatever unit."""
    return table.find(name) or (None if "*" in name else next(iter(holding(table, name)), None))


def _column(name: str, tables: list[Table]) -> _Column:
    holders = [(table, header) for table in tables if (header := _header(table, name))]
    unit = next(filter(is_unit, (table.columns[header].unit for table, header in holders)), "")
    holders = [
        (table, header)
        for table, header in holders
        if not is_unit(own := table.columns[header].unit) or same_unit(own, unit)
    ]
    levels: dict[str, str] = {}
    for table, header in holders:
        cells = table.labels(header)[1][:5000]
        apart = fractional_twins(cells)
        for cell in filter(None, cells):
            levels.setdefault(key(cell, apart), cell)
    filled = [cell for cell in levels.values() if not is_blank(cell)]
    numbers = None
    if filled and 2 * sum(map(looks_numeric, filled)) > len(filled):
        try:
            numbers = np.concatenate(
                [table.numbers(header, bounds=True) for table, header in holders]
            )
        except InputError:
            if len(filled) > 12:
                raise
    if numbers is not None and len(filled) > 3 and (fills := fill_values(numbers)):
        numbers = np.where(np.isin(numbers, fills), np.nan, numbers)
        marks = {identity(repr(value)) for value in fills}
        filled = [cell for cell in filled if identity(cell) not in marks]
    return _Column(name, filled if numbers is not None else list(levels.values()), numbers, unit)


def program_text(
    name: str, tables: Mapping[str, Table], files: Mapping[str, str], tolerance: Any = None
) -> str:
    """`tables` and the names of their `files` are by role. `vvlib.draft` explains `tolerance`."""
    data = [f"  {role}: {_quoted(file)}" for role, file in files.items()]
    lines = [
        "# yaml-language-server: $schema=program.schema.json",
        "# A draft. Check each guess, state each tolerance, then run `vv check`.",
        "format: 1",
        f"name: {_quoted(name)}",
        "simulation:",
        "  name: The simulation",
        "  # randomness: none  # none if the same inputs give the same output; else low or high",
        "intended_use:  # the question that the simulation is to answer",
        "confidence: 0.80",
        *_body(tables, data, tolerance),
    ]
    return "\n".join([*lines, ""])


def _tolerances(tolerance: Any, responses: Collection[str]) -> dict[str, str]:
    """By response, each that is stated, as YAML."""
    if tolerance is None:
        return {}
    if not isinstance(tolerance, Mapping):
        if len(responses) != 1:
            each = ", ".join(f"{name!r}: …" for name in responses)
            raise InputError(f"State a tolerance for each response: tolerance={{{each}}}.")
        tolerance = dict.fromkeys(responses, tolerance)
    stated = {}
    for name, value in tolerance.items():
        if name not in responses:
            raise InputError(unknown(str(name), responses, "response"))
        try:
            TypeAdapter(ToleranceKey).validate_python(value := plain(value))
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"The tolerance of {name}, {value!r}: {reason}.") from None
        stated[name] = json.dumps(value, ensure_ascii=False)
    return stated


def _body(tables: Mapping[str, Table], data: list[str], tolerance: Any) -> Iterator[str]:
    every = list(tables.values())
    names = [n for n in every[0].columns if all(_header(t, n) for t in every)] if every else []
    names = [name for name in names if not _UNNAMED_INDEX.fullmatch(name)]
    columns = [column for column in (_column(name, every) for name in names) if column.levels]
    unused = dict.fromkeys((n for n in names if n not in {c.name for c in columns}), "is empty")
    responses: dict[str, tuple[_Column, list[str]]] = {}
    if series := bool(columns) and all(_is_clock(table, columns[0].name) for table in every):
        data.append(f"  time: {_quoted(columns.pop(0).name)}")
    origin = next(filter(_is_origin, columns), None) if "table" in tables else None
    if origin:
        live, sim = (_quoted(_level_among(origin, words)) for words in (LIVE_WORDS, SIM_WORDS))
        data.append(f"  source: {{column: {_quoted(origin.name)}, live: {live}, sim: {sim}}}")
        columns.remove(origin)
    elif "table" in tables:
        columns = _side_by_side(columns, responses)
    naming = [c for c in columns if names_rows(c.name)]
    columns = [c for c in columns if c not in naming]
    axes = [] if series else _coordinates(columns, naming, tables, origin, bool(responses))
    columns = [c for c in columns if c not in axes]
    if axes and naming:
        data.append(f"  run: [{', '.join(_quoted(c.name) for c in naming)}]")
    flags = [c for c in columns if responses and set(map(identity, c.levels)) <= {"0", "1"}]
    if not responses and columns:
        if series:
            outputs = [c for c in columns if c.numbers is not None and len(c.levels) > 1]
        elif axes:
            rows = _live_rows(tables, origin)
            outputs = [c for c in columns if c.numbers is not None and _moves(rows, c) > 0.5]
        else:
            outputs = [c for c in columns if _is_output(c, tables)]
        named = tolerance if isinstance(tolerance, Mapping) else ()
        outputs = outputs or ([] if any(c.name in named for c in columns) else columns[-1:])
        responses = {c.name: (c, []) for c in columns if c in outputs or c.name in named}
    stated = _tolerances(tolerance, responses)
    if not axes:
        unused |= {c.name: "seems to name the rows; see `match` and `cluster`" for c in naming}
    unused |= {c.name: "holds only 0 and 1; see `censored`, or make it a factor" for c in flags}
    taken = [*flags, *(column for column, _ in responses.values())]
    factors = [c for c in columns if not any(c is other for other in taken)]
    if stated:
        unused |= {name: "was given no tolerance" for name in responses if name not in stated}
        responses = {name: responses[name] for name in stated}
    crowded = [c for c in factors if c.numbers is None and len(c.levels) > 12]
    unused |= {c.name: "has too many values to be a factor" for c in crowded}
    factors = [c for c in factors if c not in crowded]
    banded, judge_by = _conditions(factors, naming if series or axes else None, tables, origin)
    naming += crowded

    yield "\nfactors:  # the inputs; ranges should be those of the intended use"
    if not factors:
        yield "  # wind: {range: [0, 12], unit: m/s}\n  # platform: {levels: [A, B]}"
    for c in factors:
        unit = f", unit: {_quoted(c.unit)}" if c.unit else ""
        if (factor := banded[c.name]).levels:
            extent = f"levels: [{', '.join(map(_quoted, c.levels))}]"
        else:
            extent = f"range: {list(factor.span)}"
            extent += f", bands: {list(factor.bands)}" if factor.bands else ""
        yield f"  {_quoted(c.name)}: {{{extent}{unit}}}"
    for role, table in tables.items():
        shared = {_header(table, name) for name in names}
        shared.update(name for name in table.columns if _UNNAMED_INDEX.fullmatch(name))
        for c in (_column(name, [table]) for name in table.columns if name not in shared):
            unused[c.name] = f"is only in the {role} file"
            if c.numbers is not None and len(c.levels) > 1 and not names_rows(c.name):
                span = f"[{float(np.nanmin(c.numbers))!r}, {float(np.nanmax(c.numbers))!r}]"
                guess = f"range: {span}" + ", role: calibration" * (role == "sim")
                yield f"  # {_quoted(c.name)}: {{{guess}}}  # if it is an input"
                unused[c.name] += "; see `factors`, or name it as a response's `live` or `sim`"
    yield from judge_by

    yield "\nresponses:  # the outputs; move any input to `factors`"
    for name, (c, keys) in (responses or {"result": (_Column("", [], None, ""), [])}).items():
        yield f"  {_quoted(name)}:"
        yield from keys
        limit = f"    tolerance: {stated.get(name, '')}".rstrip()
        yes = next((level for level in c.levels if identity(level) in _YES), None)
        if series:
            yield "    kind: series"
        elif axes:
            yield "    kind: field\n    coordinates:"
            for axis in axes:
                unit = f"{{unit: {_quoted(axis.unit)}}}" if axis.unit else "{}  # or {unit: m}"
                yield f"      {_quoted(axis.name)}: {unit}"
            yield "    # points: 90%  # the share that must be inside; by default, all"
            yield "    # measurement_sd: 2%  # needed where there is only one experiment"
        elif yes and len(c.levels) <= 2:
            yield f"    kind: binary\n    success: {_quoted(yes)}"
            yield f"{limit}  # yours to state: a difference in probability"
            continue
        yield f"    unit: {_quoted(c.unit)}" if c.unit else "    # unit: m"
        yield "    # scale: log  # where errors grow with the value; needs a percent tolerance"
        yield f"{limit}  # yours to state: the largest sim − live that the use can bear"
        for flag in flags:
            yield f"    # censored: {{sim: {_quoted(flag.name)}}}  # if 1 marks a mere lower bound"
    yield "\ndata:" if data else "\n# data: {live: live.csv, sim: sim.csv}"
    yield from data
    for c in naming[:2]:
        if "table" not in tables:
            yield f"  # match: [{_quoted(c.name)}]  # if this pairs live results with their runs"
        yield f"  # cluster: {_quoted(c.name)}  # if results that share it are not independent"
    yield from _unused(unused, tables)


def _conditions(
    columns: list[_Column],
    run_names: list[_Column] | None,
    tables: Mapping[str, Table],
    origin: _Column | None,
) -> tuple[dict[str, Factor], list[str]]:
    """The factors, and the lines of `judge_by`. With `run_names`, a trial is a whole curve."""
    if not columns:
        return {}, []
    trials = _live_rows(tables, origin)
    if run_names is not None:
        labels = [trials.labels(_header(trials, c.name) or c.name)[0] for c in columns + run_names]
        trials = trials.take(np.unique(labels, axis=1, return_index=True)[1])
    factors = {c.name: _factor(c) for c in columns}
    settings = {c.name: _settings(c, factors[c.name], trials) for c in columns}
    banded, judged = fillable(factors, settings)
    size = math.prod(len(banded[name].labels) for name in judged)
    chosen = f"judge_by: [{', '.join(map(_quoted, judged))}]"
    return banded, [
        f"# The bands and `judge_by` come from where the {count(len(trials), 'trial')} lie, never "
        "from their results.",
        f"# They make {count(size, 'condition')}, split only while each holds {FEWEST_TRIALS} "
        "trials. Change them to suit the use.",
        chosen if len(judged) < len(columns) else f"# {chosen}  # all, as by default",
    ]


def _factor(column: _Column) -> Factor:
    if column.numbers is not None and len(column.levels) > 6:
        span = float(np.nanmin(column.numbers)), float(np.nanmax(column.numbers))
        if span[0] < span[1]:
            return Factor.model_validate({"range": span})
    # A draft shows the levels as they are, even those that a program would refuse.
    return Factor.model_construct(levels=tuple(column.levels))


def _settings(column: _Column, factor: Factor, trials: Table) -> Floats:
    header = _header(trials, column.name) or column.name
    if factor.numeric:
        values, (low, high) = trials.numbers(header, bounds=True), factor.span
        return np.where((low <= values) & (values <= high), values, np.nan)
    index = np.full(len(trials), np.nan)
    for i, level in enumerate(column.levels):
        index[trials.equals(header, [level])] = i
    return index


def _unused(reasons: Mapping[str, str], tables: Mapping[str, Table]) -> Iterator[str]:
    lines = [f"#   {_quoted(name)} {reason}" for name, reason in reasons.items()]
    for role, table in tables.items():
        lines += (f"#   column {j} of the {role} file has no name" for j in table.unnamed)
    if lines:
        yield "\n# Columns that this draft does not use:"
        yield from lines


def _is_clock(table: Table, name: str) -> bool:
    """A first column of times that rise in even steps, as a logger or a solver writes."""
    if not _TIME.fullmatch(split_unit(name)[0].casefold()) or len(table) < 5:
        return False
    column = _header(table, name) or name
    try:
        stamps = table.seconds(column)
        steps = np.diff(table.numbers(column) if stamps is None else stamps)
    except InputError:
        return False
    usual = np.median(steps)
    return bool(usual > 0 and steps.min() >= 0 and np.isclose(steps, usual, 0.05).mean() > 0.5)


def _live_rows(tables: Mapping[str, Table], origin: _Column | None) -> Table:
    table = next(iter(tables.values()))
    return (
        table.take(table.equals(origin.name, [_level_among(origin, LIVE_WORDS)]))
        if origin
        else table
    )


def _codes(table: Table, column: _Column) -> Ints:
    return table.labels(_header(table, column.name) or column.name)[0]


def _moves(table: Table, column: _Column) -> float:
    """The share of the steps from row to row at which it changes."""
    return float(np.mean(np.diff(_codes(table, column)) != 0))


def _coordinates(
    columns: list[_Column],
    naming: list[_Column],
    tables: Mapping[str, Table],
    origin: _Column | None,
    paired: bool,
) -> list[_Column]:
    """Columns named as positions are, along which each experiment is traversed once.

    An `x` or a `y` may as well be any input or output, so one alone needs a unit.
    """
    axes = [
        c
        for c in (columns if paired else columns[:-1])
        if c.numbers is not None
        and len(c.levels) > 1
        and _POSITION.fullmatch(split_unit(c.name)[0].casefold())
    ]
    evident = len(axes) > 1 or any(c.unit or c.name.casefold() not in ("x", "y") for c in axes)
    if not evident or len(axes) > 3 or len(live := _live_rows(tables, origin)) < 5:
        return []
    held = [c for c in columns if c not in axes and _moves(live, c) < 0.25]
    points = np.column_stack([_codes(live, c) for c in (*naming, *held, *axes)])
    once = len(np.unique(points, axis=0)) == len(live)
    steps = (
        np.sign(np.diff(live.numbers(_header(live, c.name) or c.name, bounds=True))) for c in axes
    )
    in_order = any(np.mean((step[1:] == step[:-1]) & (step[1:] != 0)) >= 0.5 for step in steps)
    mapped = len(axes) > 1 and (bool(naming) or all(c.unit for c in axes))
    whole_runs = all(_moves(live, c) < 0.5 for c in naming)
    return axes if once and whole_runs and (in_order or mapped) else []


def _is_output(column: _Column, tables: Mapping[str, Table]) -> bool:
    """Inputs are set to the same values on both sides, or repeat; outputs do neither."""
    last = list(next(iter(tables.values())).columns)[-1] == column.name
    if column.numbers is None or len(column.levels) <= 2:
        return last and any(identity(level) in _YES for level in column.levels)
    if len(tables) == 1:
        return len(column.levels) > max(6, len(column.numbers) / 2)
    sides = [_column(column.name, [table]).numbers for table in tables.values()]
    live, sim = (np.empty(0) if side is None else side[~np.isnan(side)] for side in sides)
    if np.isin(live, sim).all():
        return False
    # One side may hold an input at a few settings while the other spreads it over its range.
    few, many = sorted((live, sim), key=lambda side: len(np.unique(side)))
    settings = len(np.unique(few))
    return last or settings > min(12, len(few) / 2) or len(np.unique(many)) <= 2 * settings


def _level_among(column: _Column, words: tuple[str, ...]) -> str:
    return next((level for level in column.levels if identity(level) in words), "")


def _is_origin(column: _Column) -> bool:
    return len(column.levels) == 2 and all(
        _level_among(column, side) for side in (LIVE_WORDS, SIM_WORDS)
    )


def _side_by_side(
    columns: list[_Column], responses: dict[str, tuple[_Column, list[str]]]
) -> list[_Column]:
    def stems(words: tuple[str, ...]) -> dict[str, _Column]:
        parts = {c.name: re.split(r"[\W_]+", c.name.casefold()) for c in columns}
        return {
            "_".join(part for part in parts[c.name] if part and part not in words): c
            for c in columns
            if set(parts[c.name]) & set(words) and c.name.casefold() != "test"
        }

    measured, predicted = stems(LIVE_WORDS), stems(SIM_WORDS)
    pairs = {stem: (measured[stem], predicted[stem]) for stem in measured if stem in predicted}
    numeric = [c for c in columns if c.numbers is not None]
    if not pairs and len(numeric) >= 2:
        pairs = {"": (numeric[-2], numeric[-1])}
    for stem, (one, other) in pairs.items():
        name = stem if stem and not is_unit(stem) else f"result_{stem}".rstrip("_")
        responses[name] = one, [f"    live: {_quoted(one.name)}", f"    sim: {_quoted(other.name)}"]
    return [c for c in columns if not any(c is used for pair in pairs.values() for used in pair)]
