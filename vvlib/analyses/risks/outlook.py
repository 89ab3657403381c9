"""Before any trial: can so many conditions and responses all pass, and would fewer?"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, Note
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, hedged, listing
from vvlib.analyses.risks.risk import (
    AIM,
    WHOSE,
    chance_if_perfect,
    population_of,
    topped_up,
    trials_of,
)
from vvlib.analyses.section import Section
from vvlib.analyses.titles import row_names
from vvlib.reading.building import explored
from vvlib.reading.model import Program
from vvlib.spec import limits
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions, count_conditions
from vvlib.verdict.frames import records
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.matched.planned_plots import planned_plots
from vvlib.verdict.matched.planned_points import counts_by_luck, evenly_fallen, left_to_chance
from vvlib.verdict.population import Population

LITTLE = 0.5
_FEWEST = 3
"""The trials that a condition is taken to need while the scatter is not known."""
_MOST_FACTORS = 8


@dataclass(frozen=True, kw_only=True)
class Grouping:
    judge_by: tuple[str, ...]
    conditions: int
    chance: float | None
    """That a perfect simulation is usable for every response whose scatter is known."""
    unknown: tuple[str, ...] = ()
    """The other responses."""
    fewest_trials: int = 0
    """In any one condition."""

    def reaches(self, aim: float) -> bool:
        return self.fewest_trials >= _FEWEST if self.chance is None else self.chance >= aim


@dataclass(frozen=True, kw_only=True)
class Outlook:
    live_trials: int
    layout: str
    stated: Grouping
    little_chance: bool
    advised: Grouping | None
    """Where there is little chance: the finest grouping found that gives an 80% one."""
    tried: tuple[Grouping, ...]
    """From the finest to the coarsest."""


def _trials(program: Program, population: Population, total: int) -> Floats:
    if program.records.plan is None:
        return topped_up(np.zeros(len(program.conditions)), total)[population.condition]
    # In whole plots the units are not trials, so recorded factors are taken to fall evenly.
    if left_to_chance(program) and not planned_plots(program):
        return counts_by_luck(program, population.replicates, program.rng("outlook"))[
            :, population.condition
        ]
    return trials_of(program, population)[1]


def _fewest(conditions: Conditions, points: Floats | None, total: int) -> int:
    if points is None:
        return total // len(conditions)
    return int(np.bincount(conditions.locate(points) + 1, minlength=len(conditions) + 1)[1:].min())


def _planned(program: Program) -> Floats | None:
    return None if program.records.plan is None else evenly_fallen(program)


def _grouping(program: Program, total: int) -> Grouping:
    spec = program.spec
    if (size := count_conditions(spec)) > limits.CONDITIONS:
        return Grouping(judge_by=spec.judged, conditions=size, chance=0.0)
    if spec.judge_by is None and size > limits.CONDITIONS_BY_DEFAULT:
        program = explored(program, judge_by=spec.judged)
    size, fewest = len(program.conditions), _fewest(program.conditions, _planned(program), total)
    interpolates = spec.interpolate or any(r.interpolate for r in spec.responses.values())
    if not (fewest or interpolates or (left_to_chance(program) and total >= size)):
        return Grouping(judge_by=spec.judged, conditions=size, chance=0.0)
    chances, unknown = list[float](), []
    for name in spec.responses:
        if isinstance(population := attempt(population_of, program, name), Skipped):
            unknown.append(name)
        elif all(chances):
            n = _trials(program, population, total)
            chances.append(chance_if_perfect(program, name, n, population.replicates))
    return Grouping(
        judge_by=spec.judged,
        conditions=size,
        chance=math.prod(chances) if chances else None,
        unknown=tuple(unknown),
        fewest_trials=fewest,
    )


def _coarser(program: Program, total: int) -> list[tuple[str, ...]]:
    """For each number of conditions, the `judge_by` that the trials fill best. The finest first."""
    spec, points = program.spec, _planned(program)
    keys = [keys for r in spec.responses.values() for keys in (r, r.no_event) if keys]
    needed = {one.tolerance.by for one in keys if one.tolerance and one.tolerance.by}
    free = [name for name in spec.judged if name not in needed][:_MOST_FACTORS]
    best: dict[int, tuple[int, tuple[str, ...]]] = {}
    for chosen in (chosen for k in range(len(free) + 1) for chosen in combinations(free, k)):
        names = tuple(name for name in spec.judged if name in {*chosen, *needed})
        coarser = spec.model_copy(update={"judge_by": names})
        if names != spec.judged and count_conditions(coarser) <= min(3 * total, limits.CONDITIONS):
            conditions = Conditions.of(coarser)
            fewest = _fewest(conditions, points, total)
            if fewest > best.get(len(conditions), (0,))[0]:
                best[len(conditions)] = fewest, names
    return [best[size][1] for size in sorted(best, reverse=True)]


def has_live(program: Program) -> bool:
    each = (kind_of(program, n).inventory(program, n) for n in program.spec.responses)
    return bool({"live", "table"} & set(program.tables)) and any(len(x.live_at) for x in each)


def _total(program: Program) -> tuple[str, int]:
    if program.records.plan is not None:
        return "planned", len(program.records.plan)
    populations = (attempt(population_of, program, name) for name in program.spec.responses)
    each = [
        population.assumed_trials
        for population in populations
        if not isinstance(population, Skipped)
    ]
    if not each:
        raise NotComputable("it needs a `plan`, or the `scatter` of a response")
    return "assumed", round(max(each) * len(program.conditions))


@memo
def outlook_of(program: Program) -> Outlook:
    if has_live(program):
        raise NotComputable("there are live results, and `judge_by` should be settled before them")
    layout, total = _total(program)
    stated, tried = _grouping(program, total), {}

    @cache
    def enough(judge_by: tuple[str, ...]) -> bool:
        tried[judge_by] = _grouping(explored(program, judge_by=judge_by), total)
        return tried[judge_by].reaches(AIM)

    advised, little = None, stated.chance is not None and stated.chance < LITTLE
    if little:
        options = _coarser(program, total)
        if (first := bisect_left(options, True, key=enough)) < len(options):
            advised = tried[options[first]]
    return Outlook(
        live_trials=total,
        layout=layout,
        stated=stated,
        little_chance=little,
        advised=advised,
        tried=(stated, *sorted(tried.values(), key=lambda one: -one.conditions)),
    )


def _key(grouping: Grouping) -> str:
    return f"`judge_by: [{', '.join(grouping.judge_by)}]`"


def _odds(grouping: Grouping) -> str:
    if not grouping.chance:
        return "next to no chance"
    return f"a chance of {hedged('at most' if grouping.unknown else 'about', grouping.chance)}"


def outlook_words(spec: Spec, outlook: Outlook) -> str:
    stated, advised, coarsest = outlook.stated, outlook.advised, outlook.tried[-1]
    whose = WHOSE[outlook.layout].format(count(outlook.live_trials, "live trial"))
    if stated.chance is None:
        return (
            f"With {whose}, each condition has at least {count(stated.fewest_trials, 'trial')}. "
            "State `scatter` for the chance that a perfect simulation passes."
        )
    several = len(spec.responses) > 1
    text = (
        f"With {whose}, a perfect simulation has {_odds(stated)} to pass in "
        + (
            f"all {stated.conditions:,} conditions"
            if stated.conditions > 1
            else "its one condition"
        )
        + (
            f" for all {len(spec.responses)} responses, if their noise is unrelated"
            if several
            else ""
        )
        + "."
    )
    if not outlook.little_chance:
        return text
    if not stated.fewest_trials:
        more = outlook.live_trials >= stated.conditions
        text += " Some conditions have no trial" + (
            ", though a `grid` might reach them." if more else "."
        )
    if advised is None:
        if coarsest is not stated and coarsest.chance is not None:
            text += f" Even {_key(coarsest)} gives {_odds(coarsest)}."
        return (
            text
            + f" Plan more trials, or wider tolerances{', or fewer responses' if several else ''}."
        )
    text += f" {_key(advised)} makes {count(advised.conditions, 'condition')}, "
    if advised.chance is None:
        text += (
            f"with at least {advised.fewest_trials} trials each; state `scatter` for its chance."
        )
    else:
        text += f"and gives {_odds(advised)}."
    pooled = listing(spec.label(name) for name in stated.judge_by if name not in advised.judge_by)
    return f"{text} Its verdicts would hold only on average over {pooled}."


def outlook_warnings(program: Program) -> list[str]:
    """For the commands that are used in planning."""
    outlook = attempt(outlook_of, program)
    if isinstance(outlook, Skipped) or not outlook.little_chance:
        return []
    return [outlook_words(program.spec, outlook)]


def _show(program: Program, outlook: Outlook) -> Blocks:
    chances = {
        f"{', '.join(map(program.spec.label, one.judge_by)) or 'pooled'} "
        f"({one.conditions:,})": one.chance
        for one in outlook.tried
        if one.chance is not None
    }
    caption = (
        "The chance that a perfect simulation is usable with the same trials, by the factors in "
        "judge_by. The number of conditions is in brackets, and the program's own is at the top."
    )
    panels = {"outlook": partial(plot_outlook, chances, AIM)}
    by_luck = listing(map(program.spec.label, left_to_chance(program)))
    return Blocks(
        Chart(panels, caption, (6, 1.1 + 0.3 * len(chances))) if len(chances) > 1 else None,
        Finding(
            outlook_words(program.spec, outlook),
            "bad" if outlook.little_chance else "plain" if outlook.stated.reaches(AIM) else "open",
        ),
        Note(
            f"This allows for the luck of {by_luck}, which no trial can set. The risks of the "
            "verdict take it to fall evenly, and so may look better."
        )
        if by_luck and not planned_plots(program)
        else None,
    )


def plot_outlook(chances: Mapping[str, float], aim: float, ax: Axes) -> Axes:
    bars = ax.barh(range(len(chances)), list(chances.values()), height=0.6)
    ax.bar_label(bars, fmt="{:.0%}", padding=3)
    ax.axvline(aim, color=style.GREY, ls="--", lw=1)
    factors, counts = zip(*(name.rsplit(" ", 1) for name in chances), strict=True)
    names = map(" ".join, zip(row_names(factors), counts, strict=True))
    ax.set_yticks(range(len(chances)), list(names))
    ax.set(xlabel="chance of usable", xlim=(0, 1.1), ylim=(len(chances) - 0.5, -0.5))
    return ax


OUTLOOK = Section(
    title="Passing everywhere at once",
    key="outlook",
    analyse=outlook_of,
    show=_show,
    tabulate=lambda _, outlook: records(
        {"judge_by": ", ".join(x.judge_by), "conditions": x.conditions, "chance": x.chance}
        for x in outlook.tried
    ),
)
