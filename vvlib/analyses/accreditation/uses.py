"""The table of responses: where each may be used, where not, and how close it is shown to be."""

from __future__ import annotations

from collections.abc import Iterator

from vvlib._base.blocks import Table
from vvlib._base.phrases import count, listing, percent, sentence
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.spec.chains import with_premises
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.places import ANYWHERE, gap_words, where
from vvlib.verdict.results import ResponseVerdicts
from vvlib.verdict.statements.covering import averaged_and_tuned
from vvlib.verdict.statements.permitted import covered, exceptions, permitted, points_inside
from vvlib.verdict.statements.sizes import shown_words, unmatched_counts

_SHOWN = "“Shown within” is the least tolerance that all tested conditions would pass."
_NOT_WITHIN = {
    Verdict.OUTSIDE: ("Ruled out", "everywhere"),
    Verdict.INCONCLUSIVE: ("Not yet known", "anywhere"),
    Verdict.UNTESTED: ("Untested", "everywhere"),
}


def _having(result: ResponseVerdicts, verdict: Verdict) -> list[int]:
    return [c for c, own in enumerate(result.whole_verdicts) if own == verdict]


def _may(program: Program, name: str, result: ResponseVerdicts) -> str:
    conditions, within = program.conditions, _having(result, Verdict.WITHIN)
    left, said = covered(conditions, within, result.gaps), []
    for place in permitted(conditions, [c for c in within if left.get(c) != ()], left):
        points = points_inside(conditions, place, judge(program).untested_points)
        words = "everywhere" if place.words == ANYWHERE else place.words
        said.append(sentence(words + exceptions(conditions, place, {name: result}, points)))
    if not said:
        return "Nowhere." if Verdict.OUTSIDE in result.whole_verdicts else "Nowhere yet."
    if result.averages_only:
        said.append("For averages only.")
    elif result.poor_for_one_case:
        said.append("Not for single cases.")
    if any(set(held.conditions) & set(within) and not held.part for held in result.limitations):
        said.append("See its limitations.")
    return " ".join(said)


def _may_not(program: Program, name: str, result: ResponseVerdicts) -> Iterator[str]:
    """Where the simulation gives no value it is ruled out, though the verdict is open."""
    mute = (s for s in judge(program).statements if s.unanswered and s.response == name)
    failed = {*_having(result, Verdict.OUTSIDE), *(c for s in mute for c in s.region)}
    for verdict, (lead, throughout) in _NOT_WITHIN.items():
        own = set(_having(result, verdict)) - failed
        if chosen := sorted(failed if verdict == Verdict.OUTSIDE else own):
            place = where(program.conditions, chosen)
            yield f"{lead} {throughout if place == ANYWHERE else place}."
    gaps = [gap for gap in result.gaps if not failed.issuperset(gap.conditions)]
    if parts := dict.fromkeys(gap_words(program.spec, gap) for gap in gaps if gap.throughout):
        yield f"Untested {listing(parts)}."
    if partly := {c for gap in gaps if not gap.throughout for c in gap.conditions} - failed:
        yield f"Partly untested {where(program.conditions, sorted(partly))}."


def _tolerance(program: Program, name: str) -> str:
    response = program.spec.responses[name]
    words = response.tolerance_words or f"A rating of at least {response.rating}"
    if response.no_event:
        words += (
            f", and {response.no_event.tolerance.words(None, 'percentage points')} in its chance"
        )
    return words


def _evidence(program: Program, name: str, result: ResponseVerdicts) -> str:
    noun = program.fields[name].noun if name in program.fields else "live result"
    text, counted = count(result.n_live, noun), sum(row.n_independent for row in result.conditions)
    if 0 < counted < result.n_live and not result.split:
        text += f", which count as {counted:,},"
    text += f" and {count(result.n_sim, 'sim run')}"
    if unmatched := int(unmatched_counts(program, name).sum()):
        text += f", besides {count(unmatched, 'live result')} with no run"
    return text


def uses_table(program: Program) -> Table:
    """What all the responses share stands in its caption."""
    spec, responses = program.spec, judge(program).responses
    evidence = {name: _evidence(program, name, result) for name, result in responses.items()}
    shared = len(set(evidence.values())) == 1
    rows = []
    for name, result in responses.items():
        claim = with_premises(spec, name, kind_of(program, name).claim(program, name, result))
        shown = shown_words(spec.responses[name], result) or "Not yet shown"
        places = _may(program, name, result), " ".join(_may_not(program, name, result)) or "–"
        rows.append([claim[0].upper() + claim[1:], *places, _tolerance(program, name), shown])
        rows[-1] += [] if shared else [f"{result.n_live:,} / {result.n_sim:,}"]
    columns = ["Response", "May be used", "May not", "Tolerance", "Shown within"]
    caption = f"Judged at {percent(spec.confidence)} confidence{averaged_and_tuned(spec)}"
    if shared:
        return Table(columns, rows, f"{caption}, on {next(iter(evidence.values()))}. {_SHOWN}")
    return Table([*columns, "Live / runs"], rows, f"{caption}. {_SHOWN}")
