"""How far off some conditions are, and what that rests on, in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.phrases import count, digits_for, nearest_gap, number, percent, signed, size_of
from vvlib.reading.fields import extent_words
from vvlib.reading.model import Program
from vvlib.spec.keys.amounts import Limits
from vvlib.spec.keys.responses import Response
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.results import ConditionVerdict, Measure, Part, ResponseVerdicts


def parts_of(
    program: Program, name: str, result: ResponseVerdicts
) -> list[tuple[Part, list[ConditionVerdict]]]:
    """Each thing that is judged of a response, with its rows. Most responses are judged whole."""
    response = program.spec.responses[name]
    subject = kind_of(program, name).subject(program.spec.label(name), result)
    return result.by_part(Part("", subject, result.measure, response))


def judged_figure(row: ConditionVerdict) -> float:
    """The estimate, or the only end of an interval that is open."""
    if row.only_end is not None or row.difference is None:
        return row.only_end or 0.0
    return row.difference


def too_high(row: ConditionVerdict) -> bool:
    assert row.limits is not None
    return judged_figure(row) > sum(row.limits) / 2


def fault_words(response: Response, rows: Sequence[ConditionVerdict]) -> str:
    """Where a field is shown to be beyond its tolerance, and by how much at worst."""
    said, regions = [], [region for row in rows for region in row.regions]
    for high in (True, False):
        if not (side := [region for region in regions if region.too_high == high]):
            continue
        worst = (max if high else min)(region.worst for region in side)
        size = size_of(worst, response.unit, response.words, ratio=response.log)
        low, top = np.min([r.low for r in side], axis=0), np.max([r.high for r in side], axis=0)
        said.append(f"up to {size} where {extent_words(side[0].axes, low, top)}")
    beyond, n = (sum(row.extra["points"][key] for row in rows) for key in ("beyond", "n"))
    points = f"{beyond:,} of {count(n, 'point')}"
    return f"is shown to be beyond the tolerance at {points}: {', and '.join(said)}"


def how_far(
    response: Response, measure: Measure, rows: Sequence[ConditionVerdict], time_unit: str | None
) -> str:
    if any(row.regions for row in rows):
        return fault_words(response, rows)
    values = sorted(map(judged_figure, rows))
    ends = list(dict.fromkeys([values[0], values[-1]]))
    gap = min(nearest_gap([judged_figure(row)], row.limits) for row in rows)
    if measure is Measure.DISAGREEMENT:
        shares = (number(100 * end, "%", digits=digits_for(end, gap, 2)) for end in ends)
        return f"is predicted wrongly in {' to '.join(dict.fromkeys(shares))} of cases"
    if measure is Measure.SHARE:
        return f"is inside the tolerance at only {' to '.join(map(percent, ends))} of its points"
    if measure is Measure.RATING:
        ratings = (number(end, digits=digits_for(end, gap, 2)) for end in ends)
        return f"has a rating of only {' to '.join(ratings)}"
    ratio, unit = measure is Measure.RATIO, response.shown_unit
    digits = max(digits_for(end - 1 if ratio else end, gap, 2) for end in ends)
    if response.yes_no and not ratio:
        ends, unit = [100 * end for end in ends], "percentage points"
    if ends[-1] < (1 if ratio else 0):
        ends.reverse()
    sizes = (size_of(end, unit, response.words, ratio=ratio, digits=digits) for end in ends)
    texts = list(dict.fromkeys(sizes))
    if len(texts) == 2:
        first, second = texts[0].split(" "), texts[1].split(" ")
        while len(first) > 1 and second and first[-1] == second.pop():
            first.pop()
        texts[0] = " ".join(first)
    bound = "at least " if all(row.only_end is not None for row in rows) else ""
    text = f"is {bound}{' to '.join(texts)}"
    if stretches := sorted(stretch for row in rows for stretch in row.failing):
        start, end = stretches[0][0], max(stretch[1] for stretch in stretches)
        text += (
            f" at worst, and fails at some times from {number(start)} to {number(end, time_unit)}"
        )
    return text


def _hull_words(keys: Response, measure: Measure, intervals: Floats) -> str:
    ratio = measure is Measure.RATIO
    ends = np.array([intervals.min(), intervals.max()])
    ends = 100 * (ends - 1) if ratio else ends
    step = 10.0 ** (math.floor(math.log10(np.abs(ends).max() or 1)) - 1)
    low, high = step * math.floor(ends[0] / step), step * math.ceil(ends[1] / step)
    unit = "%" if ratio else keys.shown_unit
    return f"{signed(low, unit)} to {signed(high, unit)}"


def shown_words(response: Response, result: ResponseVerdicts) -> str | None:
    """How close every tested condition is shown to be, rounded up so as not to claim more."""
    keys, size = response.tolerance_keys, result.shown_within
    if not (size and size > 0 and keys.tolerance):
        return None
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    size = math.ceil(size / step - 1e-9) * step
    if result.measure is Measure.DISAGREEMENT:
        return f"{percent(size)} of cases wrong"
    ends = [(row.low, row.high) for row in result.conditions if row.level]
    uneven = any(x.two_numbers for x in keys.tolerance.limits.values())
    if uneven and not (result.parts or response.has_coordinates or None in chain(*ends)):
        # One size for both sides would seem to cross the nearer limit.
        return _hull_words(keys, result.measure, np.array(ends, dtype=float))
    relative = keys.ratio or all(limits.percent for limits in keys.tolerance.limits.values())
    shown = replace(keys.tolerance, limits={"": Limits(-size, size, relative)}, by=None)
    some = f" at {percent(share)} of the points" if (share := response.share_of_points) else ""
    return keys.limits_in_words(shown, outward=True) + some


def evidence_words(rows: Sequence[ConditionVerdict], response: Response, unmatched: int) -> str:
    live, sim = sum(row.n_live for row in rows), sum(row.n_sim for row in rows)
    noun = "experiment" if response.coordinates else "live result"
    text = f"{count(len({r.index for r in rows}), 'condition')}, {count(live, noun)}"
    text += f" compared and {unmatched:,} with no run, " if unmatched else ", "
    stated = response.tolerance_words
    limit = f"tolerance {stated}" if stated else f"rating {response.rating}"
    return f"{text}{count(sim, 'sim run')}; {limit}."


def unmatched_counts(program: Program, name: str) -> Ints:
    """In each condition, the live results that are not counted, since nothing predicts them."""
    size = len(program.conditions)
    if name not in program.scalars:
        return np.zeros(size, dtype=np.intp)
    left = differences(kind_of(program, name).for_means(program, name), name).left
    return np.bincount(left.condition, minlength=size)
