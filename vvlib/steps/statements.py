"""Merge conditions into the few plain sentences that make up the decision."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from vvlib.phrases import count, listing, number, percent, size_of
from vvlib.program.keys.responses import Response
from vvlib.program.model import Program
from vvlib.program.region import Conditions
from vvlib.responses import kind_of
from vvlib.results.verdicts import (
    ConditionVerdict,
    Measure,
    Overall,
    Part,
    ResponseVerdicts,
    Statement,
)
from vvlib.states import Verdict
from vvlib.steps.places import ANYWHERE, boxes, place_of, where

_MOST_GAPS = 6


def _judged(row: ConditionVerdict) -> float:
    """The figure that put a condition outside: the fit's, or else its own."""
    assert row.limits is not None
    if row.difference is None:
        # With no event on one side, a ratio has only a bound.
        return row.low or row.high or 0.0
    inside = row.limits[0] <= row.difference <= row.limits[1]
    return row.observed if inside and row.observed is not None else row.difference


def _how_far(
    response: Response, measure: Measure, rows: Sequence[ConditionVerdict], time_unit: str | None
) -> str:
    values = sorted(map(_judged, rows))
    if response.statistic_words and all(row.only_end is not None for row in rows):
        values = sorted(row.only_end or 0.0 for row in rows)
    ends = list(dict.fromkeys([values[0], values[-1]]))
    if measure is Measure.DISAGREEMENT:
        return f"is predicted wrongly in {' to '.join(dict.fromkeys(map(percent, ends)))} of cases"
    if measure is Measure.RATING:
        return f"has a rating of only {' to '.join(number(end, digits=2) for end in ends)}"
    ratio, unit = measure is Measure.RATIO, response.shown_unit
    if response.yes_no and not ratio:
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


def _evidence(rows: Sequence[ConditionVerdict], response: Response) -> str:
    live, sim = sum(row.n_live for row in rows), sum(row.n_sim for row in rows)
    text = f"{count(len({r.index for r in rows}), 'condition')}, {count(live, 'live result')}, "
    stated = response.tolerance_words
    limit = f"tolerance {stated}" if stated else f"rating {response.rating}"
    return f"{text}{count(sim, 'sim run')}; {limit}."


def parts_of(
    program: Program, name: str, result: ResponseVerdicts
) -> list[tuple[Part, list[ConditionVerdict]]]:
    """Each thing that is judged of a response, with its rows. Most responses are judged whole."""
    response = program.spec.responses[name]
    subject = kind_of(program, name).subject(name, result)
    return result.by_part(Part("", subject, result.measure, response))


def _failures(
    program: Program, name: str, part: Part, rows: Sequence[ConditionVerdict], time_unit: str | None
) -> Iterator[Statement]:
    conditions = program.conditions
    failed = [row for row in rows if row.verdict == Verdict.OUTSIDE]
    covering = boxes(conditions, [row.index for row in failed])
    places = [(place_of(conditions, box), set(covered)) for box, covered in covering]
    if rest := {row.index for row in failed}.difference(*(cells for _, cells in places)):
        places.append((f"in {count(len(rest), 'more condition')} marked on the map", rest))
    for words, covered in places:
        here = [row for row in failed if row.index in covered]
        place = kind_of(program, name).narrow(words, here) or ANYWHERE
        yield Statement(
            verdict=Verdict.OUTSIDE,
            lead="Do not use it",
            text=f"{place}: {part.subject} {_how_far(part.keys, part.measure, here, time_unit)}.",
            evidence=_evidence(here, part.keys),
            response=name,
        )


def statements(
    program: Program, overall: Sequence[Overall], responses: Mapping[str, ResponseVerdicts]
) -> Iterator[Statement]:
    conditions = program.conditions
    having = {
        verdict: [c for c, condition in enumerate(overall) if condition.verdict == verdict]
        for verdict in Verdict
    }
    if having[Verdict.WITHIN]:
        yield _use(program, having[Verdict.WITHIN], overall, responses)
    for name, result in responses.items():
        for part, rows in parts_of(program, name, result):
            yield from _failures(program, name, part, rows, result.time_unit)
        yield from _criteria(name, result)
    open_ = set(having[Verdict.INCONCLUSIVE])
    for name, result in responses.items():
        subjects: dict[tuple[str, str, str], list[str]] = {}
        for part, every in parts_of(program, name, result):
            rows = [r for r in every if r.verdict == Verdict.INCONCLUSIVE and r.index in open_]
            subject = part.subject if result.parts or result.whole else name
            for cause in dict.fromkeys(row.cause for row in rows):
                same = [row for row in rows if row.cause == cause]
                place = where(conditions, [row.index for row in same])
                subjects.setdefault((place, cause, _evidence(same, part.keys)), []).append(subject)
        for (place, why, evidence), alike in subjects.items():
            yield Statement(
                verdict=Verdict.INCONCLUSIVE,
                lead="Not yet known",
                text=f"{place}: for {listing(alike, most=4)}, {why}.",
                evidence=evidence,
                response=name,
            )
    if having[Verdict.UNTESTED]:
        untested = having[Verdict.UNTESTED]
        place = "everywhere" if len(untested) == len(conditions) else where(conditions, untested)
        yield Statement(
            verdict=Verdict.UNTESTED,
            lead="Untested",
            text=f"{place}: using it there is extrapolation.",
            evidence=f"{count(len(untested), 'condition')} with no live result to count.",
        )
    yield from _gaps(conditions, responses)
    for name, result in responses.items():
        for held in result.reservations:
            yield Statement(
                verdict=Verdict.INCONCLUSIVE,
                lead=held.lead,
                text=f"{where(conditions, held.conditions)}: {held.text}.",
                evidence=held.evidence,
                response=name,
            )
        yield from _cautions(conditions, name, result)


def _use(
    program: Program,
    within: Sequence[int],
    overall: Sequence[Overall],
    responses: Mapping[str, ResponseVerdicts],
) -> Statement:
    """Names the region, the statistic and the times that the evidence covers."""
    place, spec = where(program.conditions, within), program.spec
    if any(overall[c].partly_untested for c in within):
        place = "in the intended use" if place == ANYWHERE else place
        place += ", less its untested parts"
    claims = (kind_of(program, n).claim(program, n, result) for n, result in responses.items())
    pooled = [name for name in spec.operational if name not in spec.judged]
    averaged = f", on average over {listing(pooled, most=4)}" if pooled else ""
    in_doubt = [name for name, result in responses.items() if result.spread.in_doubt]
    averages = any(not spec.responses[name].statistic_words for name in in_doubt)
    averaged += f", with {listing(spec.calibrate, most=4)} as tuned" if spec.calibrate else ""
    return Statement(
        verdict=Verdict.WITHIN,
        lead="Use it for averages" if averages else "Use it",
        text=f"{place}, for {listing(claims, most=4)}{averaged}.",
        evidence=f"Every response is within its tolerance in {count(len(within), 'condition')}.",
    )


def _gaps(conditions: Conditions, responses: Mapping[str, ResponseVerdicts]) -> Iterator[Statement]:
    """Those of conditions that are not ruled out anyway. Responses share a sentence if they can."""
    whose: dict[tuple[str, tuple[int, ...] | None], list[str]] = {}
    for name, result in responses.items():
        failed = {row.index for row in result.conditions if row.verdict == Verdict.OUTSIDE}
        for gap in result.gaps:
            if left := tuple(c for c in gap.conditions if c not in failed):
                whose.setdefault((gap.words, None if gap.throughout else left), []).append(name)
    for (words, having), names in list(whose.items())[:_MOST_GAPS]:
        place = ANYWHERE if having is None else where(conditions, having)
        words = words if place == ANYWHERE else f"{place}, namely {words}"
        names = list(dict.fromkeys(names))
        some = f", for {listing(names, most=4)}" if len(names) < len(responses) else ""
        yield Statement(
            verdict=Verdict.UNTESTED,
            lead="Untested" if place == ANYWHERE else "Partly untested",
            text=f"{words}{some}: using it there is extrapolation.",
            evidence="No live result lies in or near this part.",
            response=names[0] if len(names) == 1 else None,
        )
    if len(whose) > _MOST_GAPS:
        yield Statement(
            verdict=Verdict.UNTESTED,
            lead="Untested",
            text=f"in {count(len(whose) - _MOST_GAPS, 'more part')}, which the table of "
            "conditions names.",
            evidence="No live result lies in or near them.",
        )


def _criteria(name: str, result: ResponseVerdicts) -> Iterator[Statement]:
    spread, cases = result.spread, result.individual
    if spread.verdict == Verdict.OUTSIDE and spread.ratio is not None:
        text = f"for the spread or extremes of {name}: its runs are too "
        if spread.ratio < 1:
            text += "narrow."
            if spread.beyond_runs is not None:
                text += (
                    f" {percent(spread.beyond_runs)} of live results fall beyond every run, "
                    f"where {percent(spread.beyond_runs_expected)} should."
                )
        else:
            text += (
                f"wide, scattering {number(spread.ratio, digits=2)} times as much as they should."
            )
        yield Statement(
            verdict=Verdict.OUTSIDE,
            lead="Do not use it",
            text=text,
            evidence=spread.reason,
            response=name,
        )
    elif spread.in_doubt:
        yield Statement(
            verdict=Verdict.INCONCLUSIVE,
            lead="Not yet known",
            text=f"for the spread or extremes of {name}: its runs seem to scatter "
            f"{number(spread.ratio, digits=2)} times as much as they should.",
            evidence=spread.reason,
            response=name,
        )
    if cases and cases.verdict in (Verdict.OUTSIDE, Verdict.INCONCLUSIVE):
        yield Statement(
            verdict=cases.verdict,
            lead="Do not use it" if cases.verdict == Verdict.OUTSIDE else "Not yet known",
            text=f"for a single case of {name}: {cases.reason}",
            evidence="The `individual` criterion, on every live result with a prediction.",
            response=name,
        )


def _cautions(conditions: Conditions, name: str, result: ResponseVerdicts) -> Iterator[Statement]:
    cases = result.individual
    if (
        cases
        and cases.verdict is None
        and not cases.good_for_one_case
        and result.counts[Verdict.WITHIN]
    ):
        yield Statement(
            verdict="caution",
            lead="Not good for a single case"
            if result.whole
            else "Good for averages, but not for a single case",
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
