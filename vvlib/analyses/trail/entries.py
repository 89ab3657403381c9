"""Each condition's entry: its intervals against the tolerance, the reason, and its live results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vvlib._base.blocks import TONES, Block, Blocks, Details, Finding, Heading, Note, Text
from vvlib._base.blocks.gauge import Gauge
from vvlib._base.errors import InputError, unknown
from vvlib._base.phrases import MARKS, count, figure_of, listing, number, sentence
from vvlib._base.states import Verdict
from vvlib.analyses.section import Section
from vvlib.analyses.titles import measure_title
from vvlib.analyses.trail import addresses
from vvlib.analyses.trail.addresses import (
    estimate_of,
    estimate_words,
    full_name,
    range_words,
    waiver_words,
)
from vvlib.analyses.trail.live_results import LiveResults
from vvlib.analyses.trail.matched import Matched, as_one_table, fair_share, matched
from vvlib.reading.curves import Axis
from vvlib.reading.fields import extent_words, point_words
from vvlib.reading.model import Program
from vvlib.reading.tables.identifiers import identity
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.places import times_in_words
from vvlib.verdict.referents import each_alone
from vvlib.verdict.results import ConditionVerdict, ResponseVerdicts
from vvlib.verdict.statements.sizes import parts_of, unmatched_counts

_MOST_GAUGES = 2000
_MOST_ROWS, _MOST_ROWS_EACH = 2000, 200
"""The first is for the conditions that are within, and again for the others."""
_SIDES = {
    "live_rate": "Live rate",
    "sim_rate": "Sim rate",
    "live_percentile": "Live value",
    "sim_percentile": "Sim value",
}


@dataclass(frozen=True, kw_only=True)
class Traced:
    number: int
    """From 1, as on the pages."""
    factors: Mapping[str, str]
    verdict: Verdict
    responses: Mapping[str, Sequence[ConditionVerdict]]
    """Each one's verdict; or several, where its kind splits the condition."""


def _by_condition(result: ResponseVerdicts) -> dict[int, list[ConditionVerdict]]:
    rows: dict[int, list[ConditionVerdict]] = {}
    for row in result.conditions:
        rows.setdefault(row.index, []).append(row)
    return rows


def entries(program: Program, where: Mapping[str, object] | None = None) -> list[Traced]:
    judgement = judge(program)
    wanted = {name: _level(program, name, str(level)) for name, level in (where or {}).items()}
    rows = {name: _by_condition(result) for name, result in judgement.responses.items()}
    chosen = [
        Traced(
            number=c + 1,
            factors=condition.factors,
            verdict=condition.verdict,
            responses={name: each[c] for name, each in rows.items()},
        )
        for c, condition in enumerate(judgement.conditions)
        if wanted.items() <= condition.factors.items()
    ]
    if not chosen:
        raise InputError(f"The intended use excludes {full_name(program.spec, wanted)}.")
    return chosen


def _level(program: Program, name: str, level: str) -> str:
    factors = program.conditions.factors
    if name not in factors:
        raise InputError(unknown(name, factors, "judged factor"))
    labels = {identity(label): label for label in factors[name].labels}
    if identity(level) not in labels:
        raise InputError(unknown(level, labels.values(), "level"))
    return labels[identity(level)]


def _gravity(row: ConditionVerdict) -> int:
    return list(Verdict).index(row.verdict)


def _positions(
    axes: Sequence[Axis], result: ResponseVerdicts, row: ConditionVerdict
) -> Iterator[str]:
    if at := row.extra.get("at"):
        yield f"These are of the worst point, at {point_words(axes, list(at.values()))}."
    for region in row.regions if not row.failing else ():
        yield (
            f"It is too {'high' if region.too_high else 'low'} at {count(region.points, 'point')}, "
            f"where {extent_words(axes, region.low, region.high)}."
        )
    if (worst := row.extra.get("time")) is not None:
        yield f"These are of the worst time, {number(worst, result.time_unit, digits=5)}."
    if judged := row.extra.get("times_judged"):
        yield f"The times judged are {times_in_words(judged, result.time_unit)}."
    if row.failing:
        yield f"It fails at {times_in_words(row.failing, result.time_unit)}."


class _Response:
    """Words one response's verdicts."""

    def __init__(self, program: Program, name: str, result: ResponseVerdicts) -> None:
        self._program, self._result = program, result
        self._parts = {part.label: part for part, _ in parts_of(program, name, result)}
        self._titles = {
            label: measure_title(program.with_keys(name, part.keys), name, part.measure)
            for label, part in self._parts.items()
        }
        self._further = _SIDES | dict(kind_of(program, name).columns)
        self._noun = program.fields[name].noun if name in program.fields else "live result"
        self._axes = program.fields[name].axes if name in program.fields else ()
        self._unmatched = unmatched_counts(program, name)
        self.rows = _by_condition(result)

    def blocks(self, c: int, whose: str = "", *, deciding: bool = False) -> Iterator[Block]:
        """With `deciding`, only a part that gives the condition its verdict."""
        wholes = self.rows[c]
        for whole in [min(wholes, key=_gravity)] if deciding else wholes:
            piece = {
                axis: whole.factors[axis] for axis in self._result.split if axis in whole.factors
            }
            about = ", ".join(
                filter(None, [whose, full_name(self._program.spec, piece) if piece else ""])
            )
            lead = f"{MARKS[whole.verdict]} {whole.verdict.capitalize()}"
            lead += f" ({about})." if about else "."
            yield Finding(whole.reason + waiver_words(whole), TONES[whole.verdict], lead)
            parts = list((whole.parts or {"": whole}).items())
            for label, row in (
                [min(parts, key=lambda part: _gravity(part[1]))] if deciding else parts
            ):
                # The fit has figures for an untested condition too, but they are no evidence.
                estimated = (row.difference, row.low, row.high) != (None,) * 3
                if estimated and row.verdict != Verdict.UNTESTED:
                    yield self._figures(label, row)

    def _figures(self, label: str, row: ConditionVerdict) -> Block:
        measure, limits = self._parts[label].measure, row.limits
        estimate, gap = estimate_of(row), row.gap
        figures = [] if estimate is None else [estimate_words(estimate, measure, gap)]
        if row.only_end is not None:
            figures.append(f"only a bound, {range_words(row.low, row.high, measure, gap)}")
        elif row.low is not None:
            figures.append(f"the interval {range_words(row.low, row.high, measure, gap)}")
        verdict = f" ({row.verdict})" if label else ""
        about = f"For {self._parts[label].subject}{verdict}, {self._titles[label]}"
        said = [f"{about}: {', with '.join(figures)}."]
        if limits:
            said.append(f"The tolerance is {range_words(*limits, measure, gap)}.")
        said += [*_positions(self._axes, self._result, row), *self._basis(label, row)]
        if not limits:
            return Text(" ".join(said))
        return Gauge(
            low=row.low,
            estimate=estimate,
            high=row.high,
            limits=limits,
            limit_labels=(
                figure_of(limits[0], measure, gap=gap),
                figure_of(limits[1], measure, gap=gap),
            ),
            log=measure == "ratio",
            tone=TONES[row.verdict],
            text=" ".join(said),
        )

    def _basis(self, label: str, row: ConditionVerdict) -> Iterator[str]:
        further = [
            f"{title.lower()} {number(row.extra[key])}"
            for key, title in self._further.items()
            if row.extra.get(key) is not None
        ]
        if further:
            yield sentence(", ".join(further))
        fewer = 0 < row.n_independent < row.n_live
        effective = f", which count as {row.n_independent:,}," if fewer else ""
        noun = self._noun
        live, runs = count(row.n_live, noun), count(row.n_sim, "sim run")
        yield f"It has {live}{effective} and {runs}."
        if unmatched := int(self._unmatched[row.index]):
            yield f"That leaves out {count(unmatched, noun)} with no run."
        if row.basis != "model" or row.observed is None or row.difference is None:
            return
        if not math.isclose(row.observed, row.difference, rel_tol=1e-6):
            own = estimate_words(row.observed, self._parts[label].measure)
            yield f"These figures are fitted. Its own results give {own}."


def _referents(program: Program, name: str) -> dict[str, _Response]:
    if len(program.spec.referent) < 2:
        return {}
    alone = zip(program.spec.referent, each_alone(program, name), strict=True)
    return {f"by {one.name} alone": _Response(program, name, result) for one, result in alone}


def _gauges(entry: Traced) -> int:
    return sum(len(row.parts) or 1 for rows in entry.responses.values() for row in rows)


def _worst_first(entry: Traced) -> list[str]:
    return sorted(entry.responses, key=lambda name: min(map(_gravity, entry.responses[name])))


def entry_blocks(program: Program, chosen: Sequence[Traced], tables: Sequence[Matched]) -> Blocks:
    """Where there is too much for a page, it says what it leaves out."""
    judgement, spec = judge(program), program.spec
    crowded = sum(map(_gauges, chosen)) > max(_MOST_GAUGES, len(chosen))
    listed = {entry.number: _worst_first(entry)[: 1 if crowded else None] for entry in chosen}
    words = {name: _Response(program, name, r) for name, r in judgement.responses.items()}
    referents = {name: _referents(program, name) for name in words}
    results = {table.name: LiveResults(program, table) for table in tables}
    rows = {
        (entry.number, name): results[name].rows(entry.responses[name][0])
        for entry in chosen
        for name in listed[entry.number]
    }
    within = {entry.number for entry in chosen if entry.verdict == Verdict.WITHIN}
    sizes = {
        good: np.array([len(at) for (n, _), at in rows.items() if (n in within) == good], dtype=int)
        for good in (True, False)
    }
    shares = {good: min(fair_share(sizes[good], _MOST_ROWS), _MOST_ROWS_EACH) for good in sizes}

    several = len(spec.responses) > 1

    def of_response(entry: Traced, name: str) -> Iterator[Block]:
        c, most = entry.number - 1, shares[entry.number in within]
        if several:
            yield Heading(spec.label(name), 4)
        yield from words[name].blocks(c, deciding=crowded)
        yield from results[name].blocks(entry.responses[name][0], rows[entry.number, name], most)
        if alone := [
            block
            for whose, referent in referents[name].items()
            if any(row.n_live for row in referent.rows[c])
            for block in referent.blocks(c, whose, deciding=crowded)
        ]:
            yield Details("Each referent, judged on its own", alone)

    def shown(entry: Traced) -> Iterator[Block]:
        title = f"Condition {entry.number:,}" + (
            f". {full_name(spec, entry.factors)}" if entry.factors else ": the whole intended use"
        )
        yield Heading(title, anchor=addresses.condition_anchor(entry.number - 1))
        passed = []
        for name in listed[entry.number]:
            if several and all(row.verdict == Verdict.WITHIN for row in entry.responses[name]):
                passed.append(name)
            else:
                yield from of_response(entry, name)
        if passed:
            summary = f"{MARKS[Verdict.WITHIN]} Within: {listing(map(spec.label, passed), most=8)}"
            yield Details(summary, Blocks(of_response(entry, name) for name in passed).blocks)
        if crowded and _gauges(entry) > 1:
            yield Note("This is the worst of it. The rest is in results.json.")

    cuts = ["only the response, and the part of it, that gives its verdict"] if crowded else []
    if any((sizes[good] > most).any() for good, most in shares.items()):
        cuts.append("only as many live results as there is room for")
    cut = Note(
        f"To keep this short, each condition shows {'; and '.join(cuts)}. In Python, "
        "`study.trail(where)` shows the conditions that you choose, and its `to_frame()` has "
        "every live result."
    )
    return Blocks(cut if cuts else None, map(shown, chosen))


def matched_tables(program: Program) -> list[Matched]:
    return [matched(program, name) for name in program.spec.responses]


def _tabulate(program: Program, chosen: Sequence[Traced]) -> pd.DataFrame:
    conditions = [entry.number - 1 for entry in chosen]
    tables = [one.take(np.isin(one.condition, conditions)) for one in matched_tables(program)]
    return program.unless_withheld(as_one_table(program, tables))


TRAIL = Section(
    title="Trail to the evidence",
    analyse=entries,
    show=lambda program, chosen: entry_blocks(program, chosen, matched_tables(program)),
    tabulate=_tabulate,
)
