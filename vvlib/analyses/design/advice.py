"""Which kind of design suits a simulation and a goal."""

from __future__ import annotations

import math
from collections.abc import Mapping

from vvlib._base.blocks import Table
from vvlib._base.errors import InputError, NotComputable
from vvlib.analyses.section import Section
from vvlib.emulation.space import Space
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.verdict.frames import records

_TABLE_5 = {
    "none": ("hybrid", "space filling"),
    "low": ("classical", "hybrid"),
    "high": ("classical", "classical"),
}


_SIMULATIONS = {
    "none": "a deterministic simulation",
    "low": "a slightly random simulation",
    "high": "a highly random simulation",
    None: "a simulation that may be highly random",
}
_PURPOSES = {
    "compare": "To compare {} with live results",
    "explore": "To explore {}",
    "screen": "To screen the factors of {}",
    "characterize": "To characterize {}",
    "optimize": "To find the optimum of {}",
}


def recommend_design(spec: Spec, goal: str = "compare") -> tuple[str, str]:
    """A kind, and why: by the handbook's Table 5, then the guidebook's Tables 3-1 and 3-2."""
    space, randomness = Space.of(spec), spec.simulation.randomness or "high"
    numeric = 0 in Space.of(spec, calibration=True).levels
    family = (
        _TABLE_5[randomness][goal == "explore"] if goal in ("compare", "explore") else "classical"
    )
    simulation = _SIMULATIONS[spec.simulation.randomness]
    why = f"{_PURPOSES[goal].format(simulation)}, the usual choice is a {family} design."
    if family != "classical" and not numeric:
        family, why = "classical", f"{why} But with no numeric factor there is no space to fill."
    if family == "hybrid":
        return "hybrid", f"{why} It fills the space with runs, and repeats the live points."
    if family == "space filling":
        if space.region or any(space.levels):
            return "fast_flexible", f"{why} This one takes categories and constraints."
        return "maxpro", f"{why} This one stays spread out if a factor proves idle."
    if spec.hard_to_change:
        return "d_optimal", f"{why} A factor is hard to change, so the runs come in whole plots."
    cells = math.prod(n or 2 for n in space.levels)
    if space.region:
        return (
            "d_optimal",
            f"{why} Part of the region is ruled out, which an optimal design honours.",
        )
    if goal == "screen" and len(space.levels) > 3 and max(space.levels) <= 2:
        kind = "definitive_screening" if space.levels.count(0) > 3 else "fractional"
        return kind, f"{why} Screening needs only the main effects."
    if goal == "optimize" and space.levels.count(0) > 1:
        return "central_composite", f"{why} Finding an optimum needs curvature."
    if cells <= 36:
        return "factorial", f"{why} The {cells} combinations are few enough to run them all."
    return "d_optimal", f"{why} The {cells:,} combinations are too many, so the best are chosen."


def ten_a_factor(space: Space) -> int:
    """Ten runs for each numeric factor, in each combination of levels (guidebook 3.2.3)."""
    return 10 * space.levels.count(0) * math.prod(n for n in space.levels if n)


def _advice(program: Program) -> dict[str, dict[str, str]]:
    if not program.spec.operational:
        raise NotComputable("the program has no factor")
    try:
        advised = {goal: recommend_design(program.spec, goal) for goal in ("compare", "explore")}
    except InputError as error:
        raise NotComputable(str(error)) from None
    return {goal: {"kind": kind, "why": why} for goal, (kind, why) in advised.items()}


def _show(_: Program, advice: Mapping[str, Mapping[str, str]]) -> Table:
    goals = {"compare": "Compare with live results", "explore": "Explore the simulation"}
    rows = [[goals[goal], one["kind"], one["why"]] for goal, one in advice.items()]
    return Table(
        ["Goal", "Kind", "Why"],
        rows,
        "Advised designs, as vv design names them.",
    )


ADVICE = Section(
    title="Advised designs",
    key="design_advice",
    analyse=_advice,
    show=_show,
    tabulate=lambda _, advice: records({"goal": goal, **one} for goal, one in advice.items()),
)
