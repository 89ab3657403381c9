"""The use, its responses and factors, its conditions, and the acceptability criteria."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.blocks import Blocks, Finding, Table, Text
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import PRESENCE, count, listing, number, percent
from vvlib.analyses.charts import grid_chart
from vvlib.analyses.section import EVERY, Section, table_frame, table_section
from vvlib.reading.files import public_name
from vvlib.reading.model import Program
from vvlib.spec.chains import premises_of, with_premises
from vvlib.spec.keys.amounts import Limits, Tolerance
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Spec
from vvlib.spec.wording import value_words
from vvlib.verdict.frames import records
from vvlib.verdict.kinds import KINDS, kind_of

_RANDOMNESS = {
    "none": " It is deterministic.",
    "low": " Its runs vary a little.",
    "high": " Its runs vary widely.",
    None: "",
}


def simulation_name(program: Program) -> str:
    simulation = program.spec.simulation
    return simulation.name + (f", version {simulation.version}" if simulation.version else "")


@dataclass(frozen=True, kw_only=True)
class Simulation:
    name: str
    version: str | None


def simulation_of(program: Program) -> Simulation:
    return Simulation(name=program.spec.simulation.name, version=program.spec.simulation.version)


def _show_use(program: Program, _: Simulation) -> Blocks:
    spec = program.spec
    missing = "None is stated. Add `intended_use` to program.yaml."
    return Blocks(
        Finding(
            spec.intended_use or missing, "plain" if spec.intended_use else "open", "Intended use:"
        ),
        Text(
            f"{simulation_name(program)}.{_RANDOMNESS[spec.simulation.randomness]}", "Simulation:"
        ),
    )


def _kind_words(spec: Spec, name: str) -> str:
    response = spec.responses[name]
    noun = KINDS[response.kind].noun
    if response.all_of:
        noun = f"all of {listing(map(spec.label, response.all_of))}"
    if response.coordinates:
        axes = (
            (axis.label or key) + (f" ({axis.unit})" if axis.unit else "")
            for key, axis in response.coordinates.items()
        )
        noun = f"values over {listing(axes)}"
    return with_premises(spec, name, noun)


def _responses(program: Program) -> Table:
    rows = [
        [
            program.spec.label(name),
            _kind_words(program.spec, name),
            r.shown_unit or "–",
            "ratios" if r.ratio else "differences",
            r.description or "–",
        ]
        for name, r in program.spec.responses.items()
    ]
    return Table(["Response", "Kind", "Unit", "Judged on", "Meaning"], rows, "The responses.")


def _values(factor: Factor) -> str:
    if factor.levels:
        return listing(map(factor.shown, factor.levels), most=20)
    return f"{number(factor.span[0], digits=6)} to {number(factor.span[1], factor.unit, digits=6)}"


def _factors(program: Program) -> Table:
    spec = program.spec
    if not spec.factors:
        raise NotComputable("the program names no factor, so all results form one condition")
    rows = []
    for name, factor in spec.factors.items():
        treated = "pooled" if name in spec.operational else "set only in the simulation"
        if name in spec.judged:
            treated = "judged by " + (
                f"band: {listing(factor.labels, most=8)}" if factor.numeric else "level"
            )
        if factor.role == "recorded":
            treated += "; recorded, not set"
        if factor.slack:
            treated += f"; results up to {number(factor.slack, factor.unit)} beyond its ends count"
        unit = f" {factor.unit}" if factor.levels and factor.unit else ""
        if factor.integer:
            unit += ", whole numbers"
        rows.append([spec.label(name), _values(factor) + unit, treated, factor.description or "–"])
    return Table(["Factor", "Values", "Treatment", "Meaning"], rows, "The factors.")


def loaded(program: Program) -> Text:
    """What was read, in a line. It names the folder, but no path."""
    read = [
        f"{public_name(table.label)} ({count(len(table), 'row')})"
        for table in program.tables.values()
    ]
    keys = (
        [f"{program.files.folder.resolve().name}/{program.files.keys_file}"]
        if program.files.keys_file
        else []
    )
    sizes = (
        f"{count(len(program.spec.responses), 'response')} and "
        f"{count(len(program.spec.factors), 'factor') if program.spec.factors else 'no factor'}"
    )
    text = f"{sizes}, from {listing([*(keys or ['keys given in Python']), *read])}."
    return Text(text if read else f"{text} It has no results yet.", f"{program.spec.name}:")


USE = Section(
    title="Intended use",
    key="simulation",
    analyse=simulation_of,
    show=_show_use,
    tabulate=lambda program, stated: records([stated]).assign(
        intended_use=program.spec.intended_use
    ),
)


def _filled(_: Program, table: Table) -> Table:
    """Without any column that says only what is usual."""
    usual = {"–", "differences"}
    kept = [j for j in range(len(table.columns)) if {row[j] for row in table.rows} - usual]
    return Table(
        [table.columns[j] for j in kept],
        [[row[j] for j in kept] for row in table.rows],
        table.caption,
    )


RESPONSES = replace(table_section("Responses", _responses), show=_filled)
FACTORS = replace(table_section("Factors", _factors), show=_filled)


def exclusions(program: Program) -> list[str]:
    """Each part that is left out, to follow "where"."""
    spec = program.spec

    def values(name: str, stated: Sequence[str]) -> str:
        each = [" to ".join(stated)] if spec.factors[name].numeric else stated
        shown = (value_words(spec, name, value) for value in each)
        return listing((f"“{v}”" if v.lower() in PRESENCE else v for v in shown), "or")

    return [
        ", and ".join(
            (f"{spec.label(name)} is {values(name, stated)}") for name, stated in box.items()
        )
        for box in spec.exclude
    ]


def _show_scope(program: Program, conditions: Sequence[Mapping[str, str]]) -> Blocks:
    left_out = exclusions(program)
    text = f"Verdicts are given for {count(len(conditions), 'condition')}."
    text += "".join(f" The use leaves out where {part}." for part in left_out)
    cells = [(labels, "", "in scope") for labels in conditions]
    # Without exclusions, the factors' table already gives every cell of the grid.
    chart = grid_chart(program, cells, "The conditions.") if left_out else None
    return Blocks(chart, Finding(text))


SCOPE = Section(
    title="Conditions",
    analyse=lambda program: program.conditions.labels,
    show=_show_scope,
    tabulate=lambda _, conditions: pd.DataFrame(list(conditions)),
)


def _settings(program: Program) -> dict[str, Any]:
    spec = program.spec
    return {
        "confidence": spec.confidence,
        "judge_by": spec.judged,
        "stages": spec.stages,
        "exclude": spec.exclude,
        "ranges": {name: factor.range or factor.levels for name, factor in spec.factors.items()},
    }


def _limits(limits: Limits, log: bool) -> dict[str, Any]:
    low = float(np.expm1(limits.on_logs()[0])) if log else limits.low
    return {"low": low, "high": limits.high, "percent": limits.percent}


def _of_response(program: Program, name: str) -> dict[str, Any]:
    r = program.spec.responses[name]
    tolerance = r.tolerance.limits if r.tolerance else {}
    return {
        **({"statistic": r.statistic_words} if r.statistic_words else {}),
        **({"points": r.share_of_points} if r.share_of_points else {}),
        "tolerance": r.tolerance_words,
        "limits": {level: _limits(limits, r.ratio) for level, limits in tolerance.items()},
        "scale": r.scale,
        "spread": r.spread,
        "rating": r.rating,
        "window": r.window,
        "individual": r.individual
        and {"share": r.individual.share, **_limits(r.individual.within, r.log)},
        "interpolate": program.spec.interpolate if r.interpolate is None else r.interpolate,
    } | ({"no_event": _rate_limits(r.no_event.tolerance)} if r.no_event else {})


def _rate_limits(tolerance: Tolerance) -> dict[str, Any]:
    return {level: _limits(limits, log=False) for level, limits in tolerance.limits.items()}


def in_words(program: Program, name: str) -> list[str]:
    stated = kind_of(program, name).criteria(program.spec, name)
    if premises := premises_of(program.spec, name):
        labels = listing(map(program.spec.label, premises))
        stated = [*stated, f"Only the trials and runs with a yes for {labels} count."]
    return stated


def _table(program: Program) -> Table:
    """Responses that have the same criterion share its row."""
    labels: dict[str, list[str]] = {}
    for name in program.spec.responses:
        for text in in_words(program, name):
            labels.setdefault(text, []).append(program.spec.label(name))
    rows = [[", ".join(names), text] for text, names in labels.items()]
    return Table(["Response", "Criterion"], rows, "Acceptability criteria.")


def _show_criteria(program: Program, _: object) -> Blocks:
    """The chance of a false pass depends on the trials and the kind, so only `risks` gives it."""
    spec = program.spec
    notes = [f"The tests are at {percent(spec.confidence)} confidence."]
    if spec.stages > 1:
        notes.append(f"The results will be judged {spec.stages} times, so each look is stricter.")
    if spec.interpolate or any(r.interpolate for r in spec.responses.values()):
        notes.append("Conditions with no live result may be judged from their neighbours.")
    return Blocks(_table(program), Text(" ".join(notes)))


CRITERIA = Section(
    title="Criteria",
    key="criteria",
    analyse=_settings,
    show=_show_criteria,
    tabulate=lambda program, _: table_frame(_table(program)),
)
RESPONSE_CRITERIA = Section(
    title="Criteria of each response", key="criteria", applies_to=EVERY, analyse=_of_response
)
