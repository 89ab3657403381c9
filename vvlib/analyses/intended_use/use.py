"""The use, the simulation, the responses and the factors."""

from __future__ import annotations

from dataclasses import dataclass

from vvlib._base.blocks import Blocks, Finding, Table, Text
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, listing, number
from vvlib.analyses.section import Section, table_section
from vvlib.reading.files import public_name
from vvlib.reading.model import Program
from vvlib.spec.keys.factors import Factor
from vvlib.verdict.frames import records
from vvlib.verdict.kinds import KINDS

_RANDOMNESS = {
    "none": "It is deterministic: the same inputs give the same output.",
    "low": "Its runs vary a little at the same inputs.",
    "high": "Its runs vary widely at the same inputs.",
    None: "The program does not say how random it is, so that is read from its replicates.",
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
            f"{simulation_name(program)}. {_RANDOMNESS[spec.simulation.randomness]}", "Simulation:"
        ),
    )


def _responses(program: Program) -> Table:
    rows = [
        [
            program.spec.label(name),
            KINDS[r.kind].noun,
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
        treated += "; recorded, not set" * (factor.role == "recorded")
        treated += (
            f"; results up to {number(factor.slack, factor.unit)} beyond its ends count"
            * bool(factor.slack)
        )
        unit = f" {factor.unit}" if factor.levels and factor.unit else ""
        unit += ", whole numbers" * factor.integer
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
RESPONSES = table_section("Responses", _responses)
FACTORS = table_section("Factors", _factors)
