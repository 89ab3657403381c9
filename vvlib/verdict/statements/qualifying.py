"""The statements that qualify the verdicts. They cover no condition, but may bear on some."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from vvlib._base.phrases import count, listing, number, percent
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.spec.region import Conditions
from vvlib.verdict.boxes import Box, boxes_of, intersections
from vvlib.verdict.places import ANYWHERE, gap_words, where
from vvlib.verdict.results import Gap, Lack, ResponseVerdicts, Statement
from vvlib.verdict.statements.sizes import fault_words

_MOST_GAPS = 6
_LACK_OF_RESULTS = (
    "no live result comes near enough to vouch for it",
    "A live result speaks only for nearby settings and times.",
)
_LACK_OF_RUNS = (
    "it was compared only at those points",
    "The runs are too few for an emulator, so the live results were interpolated to them.",
)


def qualifying_statements(
    program: Program, responses: Mapping[str, ResponseVerdicts]
) -> Iterator[Statement]:
    conditions = program.conditions
    for name, result in responses.items():
        yield from _criteria(name, program.spec.label(name), result)
        for held in result.limitations:
            place = where(conditions, held.conditions)
            if held.part:
                place = held.part if place == ANYWHERE else f"{place}, {held.part}"
            yield Statement(
                verdict=held.verdict,
                lead=held.lead,
                text=f"{place}: {held.text}.",
                evidence=held.evidence,
                response=name,
                region=held.conditions,
                ground=held.ground,
            )
        yield from _cautions(conditions, name, result)
    yield from _gaps(conditions, responses)


def _gaps(conditions: Conditions, responses: Mapping[str, ResponseVerdicts]) -> Iterator[Statement]:
    """Those of conditions that are not ruled out anyway. Responses share a sentence if they can."""
    whose: dict[tuple[str, tuple[int, ...] | None], tuple[Gap, list[str]]] = {}
    for name, result in responses.items():
        failed = {row.index for row in result.conditions if row.verdict == Verdict.OUTSIDE}
        for gap in result.gaps:
            if left := tuple(c for c in gap.conditions if c not in failed):
                throughout = gap.throughout and left == gap.conditions
                key = repr((gap.lack, gap.factor, gap.extent, gap.compared_at, gap.time_unit))
                whose.setdefault((key, None if throughout else left), (gap, []))[1].append(name)
    for (_, having), (gap, names) in list(whose.items())[:_MOST_GAPS]:
        place = ANYWHERE if having is None else where(conditions, having)
        words, names = gap_words(conditions.spec, gap), list(dict.fromkeys(names))
        some = (
            f", for {listing(map(conditions.spec.label, names), most=4)}"
            if len(names) < len(responses)
            else ""
        )
        part = (
            words + some if place == ANYWHERE else f"{place}{some}. The untested part lies {words}"
        )
        why, evidence = _LACK_OF_RUNS if gap.lack is Lack.RUNS else _LACK_OF_RESULTS
        yield Statement(
            verdict=Verdict.UNTESTED,
            lead="Untested" if place == ANYWHERE else "Partly untested",
            text=f"{part}: {why}.",
            evidence=evidence,
            response=names[0] if len(names) == 1 else None,
            region=having or (),
            where=gap_boxes(conditions, gap, having or range(len(conditions))),
            apart_from=gap.compared_at,
        )
    if len(whose) > _MOST_GAPS:
        yield Statement(
            verdict=Verdict.UNTESTED,
            lead="Untested",
            text=f"in {count(len(whose) - _MOST_GAPS, 'more part')}, which the table of "
            "conditions names.",
            evidence="No live result lies in or near them.",
        )


def gap_boxes(conditions: Conditions, gap: Gap, having: Sequence[int]) -> tuple[Box, ...]:
    """Its place in some conditions. A gap in time or in the record has none among the factors."""
    if gap.lack is Lack.RESULTS:
        part = [{gap.factor: gap.extent}]
        return tuple(intersections(conditions.spec, boxes_of(conditions, having), part))
    return boxes_of(conditions, having) if gap.lack is Lack.RUNS else ()


def _criteria(name: str, label: str, result: ResponseVerdicts) -> Iterator[Statement]:
    spread, cases = result.spread, result.individual
    if spread.verdict == Verdict.OUTSIDE and spread.ratio is not None:
        text = f"for the spread or extremes of {label}: its runs are too "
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
            text=f"for the spread or extremes of {label}: its runs seem to scatter "
            f"{number(spread.ratio, digits=2)} times as much as they should.",
            evidence=spread.reason,
            response=name,
        )
    if cases and cases.verdict in (Verdict.OUTSIDE, Verdict.INCONCLUSIVE):
        yield Statement(
            verdict=cases.verdict,
            lead="Do not use it" if cases.verdict == Verdict.OUTSIDE else "Not yet known",
            text=f"for a single case of {label}: {cases.reason}",
            evidence="The `individual` criterion, on every live result with a prediction.",
            response=name,
        )


def _cautions(conditions: Conditions, name: str, result: ResponseVerdicts) -> Iterator[Statement]:
    cases, label = result.individual, conditions.spec.label(name)
    if cases and result.poor_for_one_case and result.counts[Verdict.WITHIN]:
        yield Statement(
            verdict="caution",
            lead="Not good for a single case"
            if result.whole
            else "Good for averages, but not for a single case",
            text=f"of {label}. {cases.reason}",
            evidence="The prediction interval of one difference reaches beyond the tolerance.",
            response=name,
        )
    # A share of the points may be beyond the tolerance, and the reader must know which.
    if rows := [r for r in result.conditions if r.regions and r.verdict != Verdict.OUTSIDE]:
        at = tuple(row.index for row in rows)
        place, faults = where(conditions, at), fault_words(conditions.spec.responses[name], rows)
        yield Statement(
            verdict="caution",
            lead="Not at every point:",
            text=f"{'' if place == ANYWHERE else f'{place}, '}{label} {faults}.",
            evidence="The whole interval at each of those points lies beyond the tolerance.",
            response=name,
            region=at,
        )
    assumed = [r.index for r in result.conditions if r.basis == "interpolated"]
    if assumed:
        yield Statement(
            verdict="caution",
            lead="Interpolated, not tested,",
            text=(
                f"{where(conditions, assumed)}: the verdicts on {label} there assume that the "
                "factors' effects on the difference simply add up."
            ),
            evidence="No live result was taken there; `interpolate` is on.",
            response=name,
            region=tuple(assumed),
        )
