"""A response that is one of several named outcomes. Each level's share is judged."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import listing, percent
from vvlib._base.text import tidy
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.reading.tables import Table
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.verdict.estimators.parts import CategoryPopulation
from vvlib.verdict.frames import own_column, response_column
from vvlib.verdict.kinds.assumptions import scalar_warnings
from vvlib.verdict.kinds.derived import derived
from vvlib.verdict.kinds.kind import Departures, Inventory, Output, RowAccount, View
from vvlib.verdict.kinds.rates.counts import Counts, count_outcomes
from vvlib.verdict.kinds.rates.estimates import estimated_rates, rate_population
from vvlib.verdict.kinds.scalar import ScalarKind
from vvlib.verdict.population import Population
from vvlib.verdict.results import Measure, Part, ResponseVerdicts
from vvlib.verdict.rows import Estimated

MOST_LEVELS = 20


def _read_levels(
    table: Table, column: str, name: str, response: Response
) -> tuple[Floats, set[str]]:
    index = table.levels(column, response.levels or (), f"level of {name}")
    return np.where(index < 0, np.nan, index), set()


@memo
def _by_level(program: Program, name: str) -> dict[str, tuple[Program, Counts]]:
    """For each level, the program in which the response is whether it came up, and its counts."""
    evidence, each = program.scalars[name], {}
    levels = evidence.response.levels or ()
    keys = {"kind": "binary", "rate": None if len(evidence.sim) else 1 / len(levels)}
    for i, level in enumerate(levels):
        live, sim = (1.0 * (side.values == i) for side in (evidence.all_live, evidence.sim))
        one = derived(program, name, keys, live, sim)
        each[level] = one, count_outcomes(one, name, paired=False, split=False)
    return each


def _subject(name: str, level: str) -> str:
    return f"the share of “{level}” in {name}"


def _single_predictions(evidence: Evidence) -> Iterator[str]:
    """Equal shares can hide that the outcomes are given to the wrong trials."""
    live, sim = evidence.live, evidence.sim
    if len(live) and (evidence.runs[live.point] == 1).all():
        predicted = np.bincount(sim.point, sim.values)[live.point]
        if wrong := float((predicted != live.values).mean()):
            yield (
                f"{evidence.response.label or evidence.name}: only the shares are judged. Trial "
                "by trial, the simulation gives another outcome than the live one in "
                f"{percent(wrong)} of cases."
            )


class Category(ScalarKind):
    id = "category"
    noun = "one of several outcomes"
    keys = frozenset({"levels"})
    output = Output.OUTCOME
    has_mean = False
    readers = MappingProxyType({"live": _read_levels, "sim": _read_levels})

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        response = spec.responses[name]
        levels = response.levels or ()
        if not 2 <= len(levels) <= MOST_LEVELS:
            yield f"list its outcomes, from 2 to {MOST_LEVELS}, as `levels: [none, light, kill]`."
        if len(set(map(tidy, levels))) < len(levels):
            yield "a level is listed twice."
        if response.log or response.unit:
            yield "a category has no log scale and no unit."
        stated = response.tolerance.limits.values() if response.tolerance else ()
        if not stated or any(max(-limits.low, limits.high) >= 1 for limits in stated):
            yield "the tolerance is a difference in a level's share, such as 0.15."

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        return [
            f"The simulated share of each of {listing(response.levels or ())} is within "
            f"{response.as_outcome(response.tolerance).tolerance_words} of the live share."
        ]

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        label = program.spec.label(name)
        return [
            replace(
                estimated_rates(one, name, counts),
                part=Part(
                    level, _subject(label, level), Measure.DIFFERENCE, one.spec.responses[name]
                ),
            )
            for level, (one, counts) in _by_level(program, name).items()
        ]

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        return f"the share of each level of {program.spec.label(name)}"

    def inventory(self, program: Program, name: str) -> Inventory:
        """Levels are numbered alphabetically, so that the order of `levels` changes no digest."""
        stock = super().inventory(program, name)
        rank = np.argsort(np.argsort(program.spec.responses[name].levels or ())).astype(float)
        live, sim = (rank[codes.astype(np.intp)] for codes in (stock.live_values, stock.sim_values))
        return replace(stock, live_values=live, sim_values=sim)

    def account(self, program: Program, name: str) -> RowAccount:
        each = (ScalarKind.account(self, one, name) for one, _ in _by_level(program, name).values())
        return min(each, key=lambda account: account.used["live"])

    def frame(self, program: Program, name: str, side: str) -> pd.DataFrame:
        frame, column = super().frame(program, name, side), response_column(name)
        codes = np.nan_to_num(frame[column].to_numpy(), nan=-1).astype(np.intp)
        frame[column] = pd.Categorical.from_codes(codes, program.spec.responses[name].levels)
        return frame

    def pairs(self, program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
        """A row for each live result and `outcome`: whether it came up, and its share of runs."""
        column = own_column(program.spec, "outcome")
        frames = [
            ScalarKind.pairs(self, one, name, verdicts).assign(**{column: level})
            for level, (one, _) in _by_level(program, name).items()
        ]
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)

    def views(self, program: Program, name: str) -> list[View]:
        levels = _by_level(program, name).items()
        return [
            View(level, _subject(program.spec.label(name), level), one)
            for level, (one, _) in levels
        ]

    def warnings(self, program: Program, name: str) -> Iterator[str]:
        yield from _single_predictions(program.scalars[name])
        rare = []
        for level, (one, counts) in _by_level(program, name).items():
            yield from scalar_warnings(one, name, ())
            live = one.scalars[name].all_live.values
            if len(live) and live.mean() < np.maximum(-counts.margin.low, counts.margin.high).min():
                rare.append(f"“{level}”")
        label = program.spec.label(name)
        if rare:
            yield (
                f"{label}: the tolerance exceeds the live share of {listing(rare)}, so a "
                "simulation could be wrong by that whole share and pass."
            )

    def population(self, program: Program, name: str) -> Population:
        parts = [
            rate_population(one, name, counts) for one, counts in _by_level(program, name).values()
        ]
        source = "the simulated shares" if len(program.scalars[name].sim) else "equal shares"
        noisiest = int(np.argmax([part.sd.mean() for part in parts]))
        return CategoryPopulation.led_by(parts, noisiest, noise_from=source)

    def departures(self, program: Program, name: str) -> Departures:
        raise NotComputable("a category has no size of error to score")
