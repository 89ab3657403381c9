"""A response that is one of several named outcomes. Shares are judged, or wrong predictions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import listing
from vvlib._base.text import tidy
from vvlib.reading.model import Program
from vvlib.reading.tables import Table
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import Cause
from vvlib.verdict.estimators.parts import CategoryPopulation
from vvlib.verdict.frames import own_column, response_column
from vvlib.verdict.kinds.assumptions import scalar_warnings
from vvlib.verdict.kinds.binary import by_disagreement
from vvlib.verdict.kinds.derived import derived, with_evidence
from vvlib.verdict.kinds.kind import Departures, Errors, Inventory, Output, RowAccount, View
from vvlib.verdict.kinds.rates.counts import Counts, count_outcomes
from vvlib.verdict.kinds.rates.estimates import estimated_rates, rate_population
from vvlib.verdict.kinds.scalar import ScalarKind, scalar_errors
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


@memo
def _mistakes(program: Program, name: str) -> tuple[Program, Counts] | None:
    """Where each trial has its own prediction: the program in which a yes is a wrong one.

    Equal shares could hide that the outcomes are given to the wrong trials.
    """
    evidence = program.scalars[name]
    if not by_disagreement(evidence):
        return None
    wrong = 1.0 * (evidence.mean[evidence.live.point] != evidence.live.values)
    live = np.r_[wrong, np.full(len(evidence.unmatched), np.nan)]
    one = derived(program, name, {"kind": "binary"}, live, np.zeros(len(evidence.sim)))
    one = with_evidence(one, replace(one.scalars[name], taken=evidence.taken))
    counts = count_outcomes(one, name, paired=True, split=False)
    unmatched = dict.fromkeys(evidence.unmatched.condition.tolist(), Cause.UNMATCHED)
    return one, replace(counts, causes={**unmatched, **counts.causes})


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
        words = response.as_outcome(response.tolerance).tolerance_words
        stated = [
            f"The simulated share of each of {listing(response.levels or ())} is within "
            f"{words} of the live share."
        ]
        if spec.simulation.randomness not in ("low", "high"):
            stated.append("If each trial has its own prediction, no larger a share is wrong.")
        return stated

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        if paired := _mistakes(program, name):
            wrong = estimated_rates(paired[0], name, paired[1])
            cells = [replace(cell, extra={}) for cell in wrong.cells]
            return [Estimated(cells, [replace(one, observed=None) for one in wrong.estimates])]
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

    def further(self, program: Program, name: str) -> dict[str, Any]:
        return {"measure": Measure.DISAGREEMENT} if _mistakes(program, name) else {}

    def errors(self, program: Program, name: str) -> list[Errors]:
        if paired := _mistakes(program, name):
            return [replace(scalar_errors(paired[0], name), sizes=None)]
        label = program.spec.label(name)
        return [
            replace(
                scalar_errors(one, name), prediction=f"the predicted chance of “{level}” in {label}"
            )
            for level, (one, _) in _by_level(program, name).items()
        ]

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        if result.measure is Measure.DISAGREEMENT:
            return f"predicting {program.spec.label(name)} case by case"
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
        rare = []
        for level, (one, counts) in _by_level(program, name).items():
            yield from scalar_warnings(one, name, ())
            live = one.scalars[name].all_live.values
            if len(live) and live.mean() < np.maximum(-counts.margin.low, counts.margin.high).min():
                rare.append(f"“{level}”")
        label = program.spec.label(name)
        if rare and not _mistakes(program, name):
            yield (
                f"{label}: the tolerance exceeds the live share of {listing(rare)}, so a "
                "simulation could be wrong by that whole share and pass."
            )

    def population(self, program: Program, name: str) -> Population:
        if paired := _mistakes(program, name):
            return rate_population(paired[0], name, paired[1])
        parts = [
            rate_population(one, name, counts) for one, counts in _by_level(program, name).values()
        ]
        source = "the simulated shares" if len(program.scalars[name].sim) else "equal shares"
        noisiest = int(np.argmax([part.sd.mean() for part in parts]))
        return CategoryPopulation.led_by(parts, noisiest, noise_from=source)

    def departures(self, program: Program, name: str) -> Departures:
        raise NotComputable("a category has no size of error to score")
