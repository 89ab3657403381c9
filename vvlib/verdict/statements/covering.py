"""The statements that give the conditions' verdicts.

Each is made from one block of conditions that share what it says, so it is true of them all and
names no other. Each condition of each response is in exactly one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from vvlib._base.phrases import count, listing
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.spec.chains import with_premises
from vvlib.spec.keys.program import Spec
from vvlib.verdict.boxes import Box, boxes_of
from vvlib.verdict.causes import Cause
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.matched.differences import never_reached
from vvlib.verdict.places import ANYWHERE, places
from vvlib.verdict.results import ConditionVerdict, Part, ResponseVerdicts, Statement
from vvlib.verdict.statements.permitted import (
    Place,
    covered,
    exceptions,
    permitted,
    points_inside,
    slices_inside,
)
from vvlib.verdict.statements.sizes import (
    evidence_words,
    how_far,
    parts_of,
    too_high,
    unmatched_counts,
)

_MOST_CLAIMS = 4
"""With more responses, a permission leaves their statistics to the table of responses."""
_EXTRAPOLATION = "using it there is extrapolation"


def covering_statements(
    program: Program, responses: Mapping[str, ResponseVerdicts], untested_cases: Sequence[str]
) -> Iterator[Statement]:
    """What holds for every response is said once; the rest, for each response."""
    seen: list[set[Verdict]] = [set() for _ in range(len(program.conditions))]
    for result in responses.values():
        for row in result.conditions:
            seen[row.index].add(row.verdict)
    within = [c for c, verdicts in enumerate(seen) if verdicts == {Verdict.WITHIN}]
    untested = [c for c, verdicts in enumerate(seen) if verdicts == {Verdict.UNTESTED}]
    gaps = [gap for result in responses.values() for gap in result.gaps]
    left = covered(program.conditions, within, gaps)
    # Where no part is covered for all the responses, each speaks for itself.
    within = [c for c in within if left.get(c) != ()]
    for allowed in permitted(program.conditions, within, left):
        yield _use(program, allowed, responses, untested_cases)
    for name, result in responses.items():
        said = _Response(program, name, result, untested_cases)
        yield from said.statements({*within, *untested})
    for place, block in places(program.conditions, untested):
        yield Statement(
            verdict=Verdict.UNTESTED,
            lead="Untested",
            text=f"{place or 'everywhere'}: {_EXTRAPOLATION}.",
            evidence=f"{count(len(block), 'condition')} with no live result to count.",
            conditions=block,
            region=block,
            where=boxes_of(program.conditions, block),
        )


def averaged_and_tuned(spec: Spec) -> str:
    """What qualifies every verdict, to follow a clause."""
    text = ""
    if pooled := [spec.label(name) for name in spec.operational if name not in spec.judged]:
        text += f", on average over {listing(pooled, most=4)}"
    if spec.calibrate:
        text += f", with {listing(map(spec.label, spec.calibrate), most=4)} as tuned"
    return text


def _claim(
    program: Program,
    place: Place,
    responses: Mapping[str, ResponseVerdicts],
    untested_cases: Sequence[str],
) -> tuple[str, tuple[Box, ...]]:
    """Names the region, the statistic and the times that are covered; with the boxes left out."""
    spec = program.spec
    claims = (
        with_premises(spec, n, kind_of(program, n).claim(program, n, result))
        for n, result in responses.items()
    )
    every = f"all {len(responses):,} responses, each by the statistic that is judged"
    what = listing(claims) if len(responses) <= _MOST_CLAIMS else every
    text = f"{place.words}, for {what}{averaged_and_tuned(spec)}"
    points = points_inside(program.conditions, place, untested_cases)
    left_out = *points.values(), *slices_inside(program.conditions, place, responses)
    return text + exceptions(program.conditions, place, responses, points), left_out


def _use(
    program: Program,
    place: Place,
    responses: Mapping[str, ResponseVerdicts],
    untested_cases: Sequence[str],
) -> Statement:
    text, left_out = _claim(program, place, responses, untested_cases)
    averages = any(result.averages_only for result in responses.values())
    who = "Every response is within its" if len(responses) > 1 else "It is within the"
    return Statement(
        verdict=Verdict.WITHIN,
        lead="Only its averages agree," if averages else "Use it",
        text=f"{text} Use it for nothing more." if averages else text,
        evidence=f"{who} tolerance in {count(len(place.conditions), 'condition')}.",
        conditions=place.conditions,
        region=place.conditions,
        where=place.boxes,
        apart_from=left_out,
    )


@dataclass(frozen=True)
class _Response:
    program: Program
    name: str
    result: ResponseVerdicts
    untested_cases: Sequence[str]

    def statements(self, said: set[int]) -> Iterator[Statement]:
        """Of the rows that lie in none of the program's conditions `said`."""
        rows = self.result.conditions
        alike: dict[Hashable, dict[int, list[int]]] = {}
        for position, row in enumerate(rows):
            if row.index not in said:
                alike.setdefault(self._gist(row), {}).setdefault(row.index, []).append(position)
        rows_in = Counter(row.index for row in rows)
        for by_condition in alike.values():
            # Where the kind splits conditions, a block must take the same pieces of each.
            by_pieces: dict[Hashable, list[int]] = {}
            for c, positions in by_condition.items():
                pieces = [
                    rows[p].factors.get(axis) for p in positions for axis in self.result.split
                ]
                whole = len(positions) == rows_in[c]
                by_pieces.setdefault(() if whole else tuple(pieces), []).append(c)
            for split, chosen in by_pieces.items():
                permits = rows[by_condition[chosen[0]][0]].verdict == Verdict.WITHIN and not split
                for place, usable in self._places(chosen, permits=permits):
                    at = tuple(p for c in place.conditions for p in by_condition[c])
                    yield self._statement(place, at, whole=not split, usable=usable)

    def _places(self, chosen: list[int], *, permits: bool) -> Iterator[tuple[Place, bool]]:
        """Each with whether it may be used."""
        conditions = self.program.conditions
        if permits:
            left = covered(conditions, chosen, self.result.gaps)
            usable = [c for c in chosen if left.get(c) != ()]
            yield from ((place, True) for place in permitted(conditions, usable, left))
            chosen = [c for c in chosen if left.get(c) == ()]
        for words, block in places(conditions, chosen):
            yield Place(words or "", block, boxes_of(conditions, block)), False

    def _deciding(self, row: ConditionVerdict) -> dict[str, ConditionVerdict]:
        """By label, the parts that gave the row its verdict."""
        parts = row.parts or {"": row}
        return {label: part for label, part in parts.items() if part.verdict == row.verdict}

    def _gist(self, row: ConditionVerdict) -> Hashable:
        """Rows with the same gist can share a sentence."""
        deciding = self._deciding(row).items()
        if row.verdict == Verdict.OUTSIDE:
            if row.regions:
                return row.verdict
            return row.verdict, *((k, too_high(r), r.only_end is None) for k, r in deciding)
        if row.verdict == Verdict.INCONCLUSIVE:
            return row.verdict, row.cause, self._unanswered(row)
        return row.verdict

    def _unanswered(self, row: ConditionVerdict) -> bool:
        censored = row.cause == Cause.SIM_CENSORED
        return censored and row.index in never_reached(self.program, self.name)

    def _statement(
        self, region: Place, at: tuple[int, ...], *, whole: bool, usable: bool
    ) -> Statement:
        program, name, result = self.program, self.name, self.result
        rows, label = [result.conditions[p] for p in at], program.spec.label(name)
        verdict, keys = rows[0].verdict, program.spec.responses[name]
        place = region.words or None
        place = place if whole else kind_of(program, name).narrow(place, rows)
        unmatched = int(unmatched_counts(program, name)[list(region.conditions)].sum())
        say = partial(
            Statement,
            verdict=verdict,
            evidence=evidence_words(rows, keys, unmatched),
            response=name,
            conditions=at,
            region=region.conditions,
            where=region.boxes if whole else (),
        )
        if self._unanswered(rows[0]):
            exact = sum(never_reached(program, name)[c] for c in region.conditions)
            text = (
                f"{place or ANYWHERE}: the simulation never gives a value of {label} there. Every "
                f"run stops at a bound, while {count(exact, 'live result')} gave a value."
            )
            return say(lead="Do not use it", text=text, unanswered=True)
        if verdict == Verdict.OUTSIDE:
            faults = listing(self._faults(rows))
            return say(lead="Do not use it", text=f"{place or ANYWHERE}: {faults}.")
        if verdict == Verdict.INCONCLUSIVE:
            subject = self._open_subject(rows)
            whose = (
                f"for {subject}, " if subject != label or len(program.spec.responses) > 1 else ""
            )
            but = self._apart_from_prohibitions(region)
            text = f"{place or ANYWHERE}{but}: {whose}{rows[0].cause}."
            return say(lead="Not yet known", text=text)
        if verdict == Verdict.UNTESTED:
            text = f"{place or 'everywhere'}, for {label}: {_EXTRAPOLATION}."
            return say(lead="Untested", text=text)
        if not whole:
            text = f"{place}, but {label} must agree over its whole scale before it is used."
            return say(lead="It agrees", text=text)
        if not usable:
            text = f"{place or ANYWHERE}, for {label}, but no part has both live results and runs."
            return say(lead="It agrees", text=text, where=())
        text, left_out = _claim(program, region, {name: result}, self.untested_cases)
        use = "only its averages agree," if result.averages_only else "use it"
        return say(lead=f"For {label} alone, {use}", text=text, apart_from=left_out)

    def _apart_from_prohibitions(self, region: Place) -> str:
        held = (one for one in self.result.limitations if one.verdict == Verdict.OUTSIDE)
        parts = [
            one.part for one in held if one.part and set(one.conditions) & set(region.conditions)
        ]
        return f", except {listing(dict.fromkeys(parts), most=3)}" if parts else ""

    def _parts(self) -> dict[str, Part]:
        return {part.label: part for part, _ in parts_of(self.program, self.name, self.result)}

    def _faults(self, rows: Sequence[ConditionVerdict]) -> Iterator[str]:
        parts = self._parts()
        for label in self._deciding(rows[0]):
            part, own = parts[label], [self._deciding(row)[label] for row in rows]
            yield f"{part.subject} {how_far(part.keys, part.measure, own, self.result.time_unit)}"

    def _open_subject(self, rows: Sequence[ConditionVerdict]) -> str:
        """The parts that are open, if they are the same in every row; otherwise the response."""
        first, *others = {
            tuple(k for k, part in self._deciding(row).items() if part.cause == row.cause)
            for row in rows
        }
        if others or not first or not (self.result.parts or self.result.whole):
            return self.program.spec.label(self.name)
        return listing((self._parts()[label].subject for label in first), most=4)
