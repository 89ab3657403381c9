"""The register of V&V activities, with the outcomes of those that can be scored (Petty)."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import count, listing, number, percent, sentence
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.methods import reviews
from vvlib.reading.files import public_name
from vvlib.reading.model import Program
from vvlib.reading.records import Sheet
from vvlib.spec.keys.accreditation import Activity, Rule
from vvlib.verdict.equivalence import against_limits


class Outcome(StrEnum):
    PLANNED = "planned"
    PASSED = "passed"
    FAILED = "failed"
    INCONCLUSIVE = "inconclusive"

    __repr__ = str.__repr__


Scored = tuple[Outcome, str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Registered:
    name: str
    kind: str
    purpose: str
    outcome: Outcome
    date: str | None
    attachment: str | None
    finding: str
    figures: dict[str, Any] = field(default_factory=dict)
    measured: str = field(default="", metadata=FOR_VIEWS)
    """What the estimate among `figures` is of."""


@memo
def register(program: Program) -> list[Registered]:
    entries = []
    for activity in program.spec.activities:
        outcome, finding, figures = Outcome(activity.outcome or "planned"), "", dict[str, Any]()
        if sheet := program.records.sheets.get(activity.name):
            try:
                outcome, finding, figures = _scored(activity, sheet, program.spec.confidence)
            except NotComputable as error:
                outcome, finding = Outcome.INCONCLUSIVE, sentence(str(error))
        entries.append(
            Registered(
                name=activity.name,
                kind=activity.kind,
                purpose="validation" if activity.ratings or activity.turing else activity.purpose,
                outcome=outcome,
                date=activity.date,
                attachment=activity.attachment and public_name(activity.attachment),
                finding=f"{finding} {activity.notes or ''}".strip(),
                figures=figures,
                measured="mean score" if activity.ratings else "share of right answers",
            )
        )
    return entries


def _against(low: float, high: float, least: float, most: float) -> Outcome:
    outcomes = {Verdict.WITHIN: Outcome.PASSED, Verdict.OUTSIDE: Outcome.FAILED}
    return outcomes.get(against_limits(low, high, least, most), Outcome.INCONCLUSIVE)


def _scored(activity: Activity, sheet: Sheet, confidence: float) -> Scored:
    columns = sheet.columns
    if ratings := activity.ratings:
        result = reviews.face_validity(
            columns["score"], columns["rater"], scale=ratings.scale, confidence=confidence
        )
        text = (
            f"{count(len(set(columns['rater'])), 'rater')} gave a mean score of "
            f"{number(result.estimate)} "
            f"({number(result.low)} to {number(result.high)}); at least {number(ratings.at_least)} "
            "is required."
        )
        return (
            _against(result.low, result.high, ratings.at_least, np.inf),
            text,
            vars(result) | {"limits": (ratings.at_least, ratings.scale[1])},
        )
    if turing := activity.turing:
        result = reviews.turing_test(
            columns["truth"], columns["answer"], columns["judge"], confidence=confidence
        )
        limits = 0.5 - turing.margin, 0.5 + turing.margin
        text = (
            f"The judges told simulated from live {percent(result.estimate)} of the time "
            f"({percent(result.low)} to {percent(result.high)}); guessing gives 50%, and up to "
            f"{percent(limits[1])} is accepted."
        )
        return _against(result.low, result.high, *limits), text, vars(result) | {"limits": limits}
    if trace := activity.trace:
        broken = {_words(rule): _broken(rule, sheet) for rule in trace.rules}
        return _tally(broken, sheet, "row")
    assert activity.back_to_back is not None
    allowed = activity.back_to_back.tolerances
    beyond = {
        f"{n} agrees to {number(most)}": np.abs(columns[n]) > most * (1 + 1e-9)
        for n, most in allowed.items()
    }
    outcome, text, figures = _tally(beyond, sheet, "case")
    return (
        outcome,
        text,
        figures | {"largest": {name: float(np.abs(columns[name]).max()) for name in allowed}},
    )


def _tally(broken: dict[str, np.ndarray], sheet: Sheet, noun: str) -> Scored:
    faults = [
        f"“{rule}” is broken in {count(int(rows.sum()), noun)}, first at "
        f"{sheet.table.place(int(rows.argmax()))}"
        for rule, rows in broken.items()
        if rows.any()
    ]
    text = (
        f"{'; '.join(faults)}."
        if faults
        else f"In all {count(len(sheet.table), noun)}, {listing(broken)}."
    )
    return (
        Outcome.FAILED if faults else Outcome.PASSED,
        text,
        {"broken": {rule: int(rows.sum()) for rule, rows in broken.items()}},
    )


def _words(rule: Rule) -> str:
    if rule.conserved:
        return f"{' + '.join(rule.conserved)} is conserved"
    bounds = [
        f"at {side} {number(v, digits=6)}"
        for side, v in (("least", rule.at_least), ("most", rule.at_most))
        if v is not None
    ]
    return (
        f"{rule.column} is "
        f"{listing([*bounds, *([rule.order.replace('_', ' ')] if rule.order else [])])}"
    )


def _broken(rule: Rule, sheet: Sheet) -> np.ndarray:
    run = sheet.columns[""]
    if rule.conserved:
        return reviews.drifts(
            np.sum([sheet.columns[n] for n in rule.conserved], axis=0),
            run,
            tolerance=rule.tolerance,
        )
    values = sheet.columns[rule.column or ""]
    broken = (
        reviews.out_of_order(values, run, order=rule.order)
        if rule.order
        else np.zeros(len(run), dtype=bool)
    )
    if rule.at_least is not None:
        broken |= values < rule.at_least
    return broken | (values > rule.at_most) if rule.at_most is not None else broken
