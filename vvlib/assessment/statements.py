"""Merge conditions into the few plain sentences that make up the decision."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from vvlib.assessment.results import ConditionVerdict, Overall, ResponseVerdicts, Statement
from vvlib.phrases import count, listing, number, percent, size_of
from vvlib.program.keys.factors import Factor
from vvlib.program.keys.responses import Response
from vvlib.program.loading import Program
from vvlib.program.region import Conditions

_MOST = 4
_ANYWHERE = "anywhere in the intended use"
Box = list[list[int]]


def boxes(conditions: Conditions, chosen: Sequence[int]) -> list[tuple[Box, list[int]]]:
    """Cover the chosen conditions, and no others, by a few blocks of levels; largest first."""
    cells, left = conditions.cells, np.isin(np.arange(len(conditions)), chosen)
    others = cells[~left]
    found: list[Any] = []
    while left.any() and len(found) < _MOST:
        open_ = np.flatnonzero(left)
        seeds = open_[:: -(-len(open_) // 3)]
        orders = [np.roll(np.arange(cells.shape[1]), -k) for k in range(min(cells.shape[1], 4))]
        grown = [
            _grow(cells[seed], order, others, conditions.shape)
            for seed in seeds
            for order in orders
        ]
        covers = [(box, np.flatnonzero(left & _inside(cells, box))) for box in grown or [[]]]
        box, covered = max(covers, key=lambda cover: len(cover[1]))
        found.append(([np.flatnonzero(levels).tolist() for levels in box], covered.tolist()))
        left[covered] = False
    return found


def _inside(cells: np.ndarray, box: Sequence[np.ndarray]) -> np.ndarray:
    inside = np.ones(len(cells), dtype=bool)
    for column, levels in zip(cells.T, box, strict=True):
        inside &= levels[column]
    return inside


def _grow(
    seed: np.ndarray, order: np.ndarray, others: np.ndarray, shape: Sequence[int]
) -> list[np.ndarray]:
    box = [np.arange(size) == level for size, level in zip(shape, seed, strict=True)]
    for j in order:
        box[j] = np.ones(shape[j], dtype=bool)
        box[j][others[_inside(others, box), j]] = False
    return box


def _levels(factor: Factor, levels: list[int]) -> str:
    labels = factor.labels
    if factor.numeric:
        runs = [[i for _, i in run] for _, run in groupby(enumerate(levels), lambda p: p[1] - p[0])]
        names = [
            f"{labels[r[0]].split(' to ')[0]} to {labels[r[-1]].split(' to ')[1]}" for r in runs
        ]
    else:
        names = [labels[i] for i in levels]
    gap = "" if factor.unit in ("°", "%") else " "
    return listing(names, "or", most=8) + (f"{gap}{factor.unit}" if factor.unit else "")


def _place(conditions: Conditions, box: Box) -> str:
    parts = [
        f"{name} is {_levels(factor, levels)}"
        for (name, factor), levels in zip(conditions.factors.items(), box, strict=True)
        if len(levels) < len(factor.labels)
    ]
    return f"where {listing(parts)}" if parts else _ANYWHERE


def where(conditions: Conditions, chosen: Sequence[int]) -> str:
    found = boxes(conditions, chosen)
    places = [_place(conditions, box) for box, _ in found]
    if rest := len(set(chosen)) - sum(len(covered) for _, covered in found):
        places.append(f"in {count(rest, 'more condition')} marked on the map")
    return "; and ".join(places)


def _judged(row: ConditionVerdict) -> float:
    """The figure that put a condition outside: the fit's, or else its own."""
    assert row.difference is not None and row.limits is not None
    inside = row.limits[0] <= row.difference <= row.limits[1]
    return row.observed if inside and row.observed is not None else row.difference


def _how_far(
    response: Response, measure: str, rows: Sequence[ConditionVerdict], time_unit: str | None
) -> str:
    values = sorted(map(_judged, rows))
    ends = list(dict.fromkeys([values[0], values[-1]]))
    if measure == "disagreement":
        return f"is predicted wrongly in {' to '.join(dict.fromkeys(map(percent, ends)))} of cases"
    if measure == "rating":
        return f"has a rating of only {' to '.join(number(end, digits=2) for end in ends)}"
    ratio, unit = measure == "ratio", response.unit
    if response.yes_no:
        ends, unit = [100 * end for end in ends], "percentage points"
    if ends[-1] < (1 if ratio else 0):
        ends.reverse()
    texts = list(dict.fromkeys(size_of(end, unit, response.words, ratio=ratio) for end in ends))
    if len(texts) == 2:
        first, second = texts[0].split(" "), texts[1].split(" ")
        while len(first) > 1 and second and first[-1] == second.pop():
            first.pop()
        texts[0] = " ".join(first)
    bound = "at least " if all(row.low is None or row.high is None for row in rows) else ""
    text = f"is {bound}{' to '.join(texts)}"
    if stretches := sorted(stretch for row in rows for stretch in row.failing):
        start, end = stretches[0][0], max(stretch[1] for stretch in stretches)
        text += f" at worst, and fails between times {number(start)} and {number(end, time_unit)}"
    return text


def _for_chances(place: str, rows: Sequence[ConditionVerdict]) -> str:
    fifths = listing(sorted({row.factors["predicted"] for row in rows}), "or")
    return f"for predicted chances of {fifths}" + (f", {place}" if place != _ANYWHERE else "")


def _evidence(rows: Sequence[ConditionVerdict], response: Response) -> str:
    live, sim = sum(row.n_live for row in rows), sum(row.n_sim for row in rows)
    text = f"{count(len({r.index for r in rows}), 'condition')}, {count(live, 'live result')}, "
    stated = response.tolerance
    limit = f"tolerance {stated.words(response.unit)}" if stated else f"rating {response.rating}"
    return f"{text}{count(sim, 'sim run')}; {limit}."


def statements(
    program: Program, overall: Sequence[Overall], responses: Mapping[str, ResponseVerdicts]
) -> Iterator[Statement]:
    conditions = program.conditions
    having = {
        verdict: [c for c, condition in enumerate(overall) if condition.verdict == verdict]
        for verdict in ("within", "outside", "inconclusive", "untested")
    }
    if having["within"]:
        averages = any(result.spread.verdict == "outside" for result in responses.values())
        place = where(conditions, having["within"])
        yield Statement(
            verdict="within",
            lead="Use it for averages" if averages else "Use it",
            text=f"{place}.",
            evidence="Every response is within its tolerance in "
            f"{count(len(having['within']), 'condition')}.",
        )
    for name, result in responses.items():
        response = program.spec.responses[name]
        chance = response.yes_no and result.measure == "difference"
        subject = f"the chance of {name}" if chance else name
        failed = [row for row in result.conditions if row.verdict == "outside"]
        found = boxes(conditions, [row.index for row in failed])
        places = [(_place(conditions, box), set(covered)) for box, covered in found]
        if rest := {row.index for row in failed}.difference(*(cells for _, cells in places)):
            places.append((f"in {count(len(rest), 'more condition')} marked on the map", rest))
        for place, covered in places:
            rows = [row for row in failed if row.index in covered]
            place = _for_chances(place, rows) if response.kind == "probability" else place
            unit = program.series[name].time_unit if name in program.series else None
            yield Statement(
                verdict="outside",
                lead="Do not use it",
                text=f"{place}: {subject} {_how_far(response, result.measure, rows, unit)}.",
                evidence=_evidence(rows, response),
                response=name,
            )
        yield from _criteria(name, result)
    for name, result in responses.items():
        open_ = set(having["inconclusive"])
        rows = [r for r in result.conditions if r.verdict == "inconclusive" and r.index in open_]
        for cause in dict.fromkeys(row.cause for row in rows):
            same = [row for row in rows if row.cause == cause]
            yield Statement(
                verdict="inconclusive",
                lead="Not yet known",
                text=f"{where(conditions, [row.index for row in same])}: for {name}, {cause}.",
                evidence=_evidence(same, program.spec.responses[name]),
                response=name,
            )
    if having["untested"]:
        place = where(conditions, having["untested"])
        yield Statement(
            verdict="untested",
            lead="Untested",
            text=f"{'everywhere' if place == _ANYWHERE else place}: using it there is "
            "extrapolation.",
            evidence=f"{count(len(having['untested']), 'condition')} with no live result to count.",
        )
    for name, result in responses.items():
        yield from _cautions(conditions, name, result)


def _criteria(name: str, result: ResponseVerdicts) -> Iterator[Statement]:
    spread, cases = result.spread, result.individual
    if spread.verdict == "outside" and spread.ratio is not None:
        text = f"for the spread or extremes of {name}: its runs are too "
        if spread.ratio < 1:
            text += (
                f"narrow. {percent(spread.beyond_runs)} of live results fall beyond every run, "
                f"where {percent(spread.beyond_runs_expected)} should."
            )
        else:
            text += (
                f"wide, scattering {number(spread.ratio, digits=2)} times as much as they should."
            )
        yield Statement(
            verdict="outside",
            lead="Do not use it",
            text=text,
            evidence=spread.reason,
            response=name,
        )
    if cases and cases.verdict in ("outside", "inconclusive"):
        yield Statement(
            verdict=cases.verdict,
            lead="Do not use it" if cases.verdict == "outside" else "Not yet known",
            text=f"for a single case of {name}: {cases.reason}",
            evidence="The `individual` criterion, on every live result with a prediction.",
            response=name,
        )


def _cautions(conditions: Conditions, name: str, result: ResponseVerdicts) -> Iterator[Statement]:
    cases = result.individual
    if cases and cases.verdict is None and not cases.good_for_one_case and result.counts["within"]:
        yield Statement(
            verdict="caution",
            lead="Good for averages, but not for a single case",
            text=f"of {name}. {cases.reason}",
            evidence="The prediction interval of one difference is wider than the tolerance.",
            response=name,
        )
    assumed = [r.index for r in result.conditions if r.basis == "interpolated"]
    if assumed:
        yield Statement(
            verdict="caution",
            lead="Interpolated, not tested,",
            text=(
                f"{where(conditions, assumed)}: the verdicts on {name} there assume that the "
                "factors' effects on the difference simply add up."
            ),
            evidence="No live result was taken there; `interpolate` is on.",
            response=name,
        )
