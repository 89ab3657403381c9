"""Judge a program: every condition of every response, and the recommendation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from vvlib._base.doubts import Doubt
from vvlib._base.errors import InputError
from vvlib._base.memo import memo
from vvlib._base.phrases import count, listing
from vvlib._base.quoting import worded
from vvlib._base.states import Recommendation, Verdict
from vvlib.reading.curves import Curves
from vvlib.reading.model import Program
from vvlib.reading.selection import NATURAL
from vvlib.spec.region import beyond_range, excluded, named_point
from vvlib.verdict.activities import Outcome, register
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import recommend, worst
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.matched.scope import covers, many_blank
from vvlib.verdict.places import gap_words
from vvlib.verdict.referents import by_authority, lesser_referents
from vvlib.verdict.requirement.reversals import reversals
from vvlib.verdict.results import (
    ConditionVerdict,
    Ground,
    Judgement,
    Limitation,
    Overall,
    ResponseVerdicts,
    Statement,
)
from vvlib.verdict.slices import hidden_slices
from vvlib.verdict.statements import statements


@memo
def judge(program: Program) -> Judgement:
    """The verdicts alone. `to_dict()` gives the keys of results.json down to `spread`."""
    responses = {name: judge_response(program, name) for name in program.spec.responses}
    verdicts = list(zip(*(result.whole_verdicts for result in responses.values()), strict=True))
    partly = {c for result in responses.values() for gap in result.gaps for c in gap.conditions}
    overall = tuple(
        Overall(factors=labels, verdict=worst(verdicts[c]), partly_untested=c in partly)
        for c, labels in enumerate(program.conditions.labels)
    )
    inherited = {factor: list(_inherited(program, factor)) for factor in program.upstream}
    checks = [*_failed_activities(program), *chain(*inherited.values())]
    checks += (caution for name in responses for caution in lesser_referents(program, name))
    untested_cases = _untested_cases(program, overall)
    checks += (
        Statement(
            verdict=Verdict.UNTESTED,
            lead="Untested",
            text=f"at the point of use “{case}”: no verdict reaches it.",
            evidence="It lies beyond the ranges, or in an untested condition or part of one.",
        )
        for case in untested_cases
    )
    limited = any(check.verdict != "caution" for check in checks)
    limited |= any(result.limited for result in responses.values())
    warnings = [*program.warnings, *_too_thin(program, responses)]
    warnings += (text for name in responses for text in _warnings(program, name))
    recommendation = recommend((c.verdict for c in overall), limited=limited)
    if 0 < len(untested_cases) == len(program.spec.predict_at):
        responses = {name: replace(r, no_point_tested=True) for name, r in responses.items()}
        if recommendation == Recommendation.WITH_LIMITATIONS:
            recommendation = Recommendation.INSUFFICIENT_EVIDENCE
    return Judgement(
        program=program.spec.name,
        recommendation=recommendation,
        statements=(*statements(program, overall, responses, untested_cases), *checks),
        warnings=tuple(dict.fromkeys(worded(warnings, program.withheld))),
        conditions=overall,
        responses=responses,
        exploratory=program.exploratory,
        untested_points=tuple(untested_cases),
        limited_inputs=tuple(
            f for f, said in inherited.items() if any(s.verdict != "caution" for s in said)
        ),
    )


def _untested_cases(program: Program, overall: Sequence[Overall]) -> list[str]:
    spec, cases = program.spec, []
    for case in spec.predict_at:
        point = named_point(spec, case)
        touched = program.conditions.touched(point)
        tested = [c for c in touched if overall[c].verdict != Verdict.UNTESTED]
        if tested and all(overall[c].partly_untested for c in tested):
            each = (kind_of(program, n).inventory(program, n).live_at for n in spec.responses)
            if not all(covers(spec, live_at, point[0]) for live_at in each):
                tested = []
        if not tested or beyond_range(spec, point)[0] or excluded(spec, point)[0]:
            cases.append(case)
    return cases


@memo
def judge_response(program: Program, name: str) -> ResponseVerdicts:
    result = by_authority(program, name, _on_all_evidence)
    untested: dict[int, tuple[str, ...]] = {}
    for gap in result.gaps:
        words = gap_words(program.spec, gap)
        untested |= {c: (*untested.get(c, ()), words) for c in gap.conditions}
    rows = tuple(
        _with_waiver(program, name, _with_gaps(row, untested.get(row.index, ())))
        for row in result.conditions
    )
    checks = (_doubts, reversals, *program.catalogue.checks)
    of_checks = (check(program, name, result) for check in checks)
    return replace(result, conditions=rows, limitations=(*result.limitations, *chain(*of_checks)))


def _on_all_evidence(program: Program, name: str) -> ResponseVerdicts:
    kind = kind_of(program, name)
    result = kind.judge(program, name)
    limitations = (
        *result.limitations,
        *_blank_results(program, name),
        *hidden_slices(program, name, result),
    )
    return replace(result, gaps=tuple(kind.gaps(program, name)), limitations=limitations)


def _with_gaps(row: ConditionVerdict, parts: tuple[str, ...]) -> ConditionVerdict:
    if not parts:
        return row
    return replace(row, untested=parts, reason=f"{row.reason} It is untested {listing(parts)}.")


def _blank_results(program: Program, name: str) -> Iterator[Limitation]:
    evidence = program.evidence[name]
    if isinstance(evidence, Curves):
        taken = np.bincount(evidence.all_live.condition, minlength=len(program.conditions))
    else:
        taken = evidence.taken
    doubtful = many_blank(evidence.account, taken)
    if not isinstance(evidence, Curves) and evidence.stacked:
        for link in evidence.links.values():
            doubtful = np.union1d(doubtful, many_blank(link.account, link.taken))
    if len(doubtful):
        blank, column = len(evidence.account.blank), evidence.response.live or name
        label = program.spec.label(name)
        no_event = " If a blank means that the event did not happen, state `no_event`."
        how = f"set them aside in `data.drop`, with `where: {{{column}: null}}` and the reason."
        if evidence.response.given or evidence.response.all_of:
            how = (
                "leave them out with `where` on the response whose cells are blank. `data.drop` "
                "would take the successes that came before them too."
            )
        yield Limitation(
            ground=Ground.BLANK_RESULTS,
            lead="Only for trials that give a value,",
            text=f"{blank:,} of {blank + taken.sum():,} live results of {label} are "
            "blank, and may be the very cases in which the simulation is wrong",
            remedy=f"Account for the blank results of {label}. If they were lost by chance, {how}"
            + (no_event if name in program.continuous else ""),
            evidence="Blank live results take no part in the verdicts.",
            conditions=tuple(doubtful.tolist()),
        )


@memo
def _warnings(program: Program, name: str) -> tuple[str, ...]:
    kind, label = kind_of(program, name), program.spec.label(name)
    aside = (
        f"{label}: {count(tally.count, f'{tally.side} row')} set aside, {tally.reason}."
        for tally in kind.account(program, name).aside
        if tally.reason not in NATURAL
    )
    return *program.evidence[name].account.warnings, *aside, *kind.warnings(program, name)


def _doubts(program: Program, name: str, result: ResponseVerdicts) -> Iterator[Limitation]:
    """Each warning that could make a verdict wrong, wherever it touches a live result."""
    tested = [row.index for row in result.conditions if row.verdict != Verdict.UNTESTED]
    for one in dict.fromkeys((*program.warnings, *_warnings(program, name))):
        if not isinstance(one, Doubt):
            continue
        if touched := tuple(c for c in tested if one.conditions is None or c in one.conditions):
            text, remedy = worded([one.finding, one.remedy], program.withheld)
            yield Limitation(
                ground=one.ground,
                lead="In doubt",
                text=text,
                remedy=remedy,
                evidence=f"The verdicts on {program.spec.label(name)} take the data as they are.",
                conditions=touched,
            )


def _with_waiver(program: Program, name: str, row: ConditionVerdict) -> ConditionVerdict:
    for waiver in program.spec.waivers:
        applies = waiver.covers(row.factors)
        if waiver.response == name and applies and row.verdict != Verdict.WITHIN:
            accepted = {"by": waiver.by, "date": waiver.date, "reason": waiver.reason}
            return replace(row, extra={**row.extra, "waiver": accepted})
    return row


def _failed_activities(program: Program) -> Iterator[Statement]:
    for entry in register(program):
        if entry.outcome == Outcome.FAILED:
            text = f"{entry.name}. {entry.finding}".strip()
            evidence = f"A {entry.kind} activity in the register."
            yield Statement(
                verdict=Verdict.OUTSIDE, lead="Failed check:", text=text, evidence=evidence
            )


def _inherited(program: Program, factor: str) -> Iterator[Statement]:
    """The limitations of the program that gives a factor, which include those that it inherits."""
    other = program.upstream[factor]
    lead = f"Inherited from {other.spec.name}, which gives {program.spec.label(factor)}:"
    evidence = f"The verdicts of {other.spec.name}, on its own data."
    inherited = partial(Statement, lead=lead, evidence=evidence)
    try:
        theirs = judge(other)
    except InputError as error:
        yield inherited(verdict=Verdict.INCONCLUSIVE, text=f"it cannot be judged. {error}")
        return
    if theirs.recommendation == Recommendation.USABLE:
        yield from (inherited(verdict="caution", text=text) for text in theirs.limitations)
    else:
        standing = f"its recommendation is “{theirs.recommendation.replace('_', ' ')}”."
        text = " ".join([standing, *theirs.limitations])
        yield inherited(verdict=Verdict.INCONCLUSIVE, text=text)


def _too_thin(program: Program, responses: Mapping[str, ResponseVerdicts]) -> Iterator[str]:
    size = len(program.conditions)
    for name, result in responses.items():
        open_ = sum(
            row.verdict == Verdict.UNTESTED or row.cause == Cause.TOO_LITTLE
            for row in result.conditions
        )
        if size >= 6 and 0 < result.n_live < 3 * size and open_ > 0.7 * len(result.conditions):
            yield (
                f"{program.spec.label(name)}: {count(result.n_live, 'live result')} over {size} "
                "conditions settle little. If the intended use allows, a coarser `judge_by` would "
                "settle more."
            )
