"""The use, the responses, the factors and the criteria."""

from __future__ import annotations

from vvlib.phrases import count, listing, number, percent
from vvlib.program.keys.factors import Factor
from vvlib.program.keys.responses import Response
from vvlib.program.loading import Program
from vvlib.views import maps
from vvlib.views.blocks import Blocks, Bullets, Finding, Note, Table, Text

_RANDOMNESS = {
    "none": "It is deterministic: the same inputs give the same output.",
    "low": "Its runs vary a little at the same inputs.",
    "high": "Its runs vary widely at the same inputs.",
    None: "The program does not say how random it is, so that is read from its replicates.",
}
_KINDS = {
    "continuous": "a number",
    "binary": "yes or no",
    "probability": "a predicted chance",
    "series": "a curve over time",
}


def simulation_name(program: Program) -> str:
    simulation = program.spec.simulation
    return simulation.name + (f", version {simulation.version}" if simulation.version else "")


def use(program: Program) -> Blocks:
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


def responses(program: Program) -> Table:
    rows = [
        [
            name,
            _KINDS[r.kind],
            r.unit or "–",
            "ratios" if r.log else "differences",
            r.description or "–",
        ]
        for name, r in program.spec.responses.items()
    ]
    return Table(["Response", "Kind", "Unit", "Judged on", "Meaning"], rows, "The responses.")


def _values(factor: Factor) -> str:
    if factor.levels:
        return listing(factor.levels, most=20)
    return f"{number(factor.span[0], digits=6)} to {number(factor.span[1], factor.unit, digits=6)}"


def factors(program: Program) -> Blocks:
    spec = program.spec
    if not spec.factors:
        return Blocks(Note("The program names no factor, so all results form one condition."))
    rows = []
    for name, factor in spec.factors.items():
        treated = "pooled" if factor.role == "operational" else "set only in the simulation"
        if name in spec.judged:
            treated = "judged by " + (
                f"band: {listing(factor.labels, most=8)}" if factor.numeric else "level"
            )
        unit = f" {factor.unit}" if factor.levels and factor.unit else ""
        rows.append([name, _values(factor) + unit, treated, factor.description or "–"])
    return Blocks(Table(["Factor", "Values", "Treatment", "Meaning"], rows, "The factors."))


def exclusions(program: Program) -> list[str]:
    factors_ = program.spec.factors
    return [
        listing(
            f"{n} is {(' to ' if factors_[n].numeric else ' or ').join(v)}" for n, v in box.items()
        )
        for box in program.spec.exclude
    ]


def scope(program: Program) -> Blocks:
    conditions, left_out = program.conditions, exclusions(program)
    text = f"The intended use has {count(len(conditions), 'condition')}."
    if left_out:
        text += f" It leaves out where {'; and where '.join(left_out)}."
    cells = [(labels, "", "in scope") for labels in conditions.labels]
    chart = maps.grid(program, cells, "The conditions of the intended use.", "", key=False)
    return Blocks(
        chart if len(conditions) > 1 else None, Finding(text + " Nothing beyond is judged.")
    )


def criterion(response: Response) -> str:
    """The main acceptability criterion, as a sentence."""
    if response.tolerance is None:
        return f"The mean ISO 18571 rating of the curves is at least {response.rating}."
    words, limits = response.tolerance.words(response.unit), response.tolerance.limits.get("")
    if response.yes_no:
        return f"The simulated chance is within {words} of the live one."
    text = f"The simulated mean is within {words} of the live mean"
    if response.log and limits and not limits.two_numbers:
        text += f" (a ratio from {number(1 / (1 + limits.high))} to {number(1 + limits.high)})"
    if response.kind == "series":
        start, end = map(number, response.window or (0, 0))
        text += f" at every time from {start} to {end}" if response.window else " at every time"
    return text + "."


def all_criteria(program: Program, name: str) -> list[str]:
    response = program.spec.responses[name]
    found = [criterion(response)]
    if response.kind == "continuous" and program.spec.simulation.randomness != "none":
        low, high = map(number, response.spread)
        found.append(f"Its runs scatter from {low} to {high} times as much as live results.")
    if one := response.individual:
        found.append(
            f"{percent(one.share)} of single cases are within {one.within.words(response.unit)}."
        )
    return found


def criteria(program: Program) -> Blocks:
    spec = program.spec
    rows = [[name, text] for name in spec.responses for text in all_criteria(program, name)]
    notes = [
        f"Intervals have {percent(spec.confidence)} confidence, so a simulation that is off by its "
        f"tolerance passes a condition at most about {percent((1 - spec.confidence) / 2)} of "
        "the time."
    ]
    if spec.stages > 1:
        notes.append(f"The results will be judged {spec.stages} times, so each look is stricter.")
    if spec.interpolate or any(r.interpolate for r in spec.responses.values()):
        notes.append("Conditions with no live result may be judged from their neighbours.")
    return Blocks(Table(["Response", "Criterion"], rows, "Acceptability criteria."), Bullets(notes))
