"""The rules for what to do now: a remedy for each thing that limits the use, the cheapest first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.accreditation.more_runs import NO_RUNS, further_runs, missing_runs
from vvlib.analyses.diagnosis import diagnosis_of
from vvlib.analyses.risks.next_trials import NEXT_TRIALS, trials_could_help
from vvlib.reading.model import Program
from vvlib.verdict.activities import Outcome, register
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import Gap, Ground, Lack, Limitation


class Action(Enum):
    ANSWER_ALERTS = auto()
    RUN_AT_LIVE_POINTS = auto()
    RUN_MORE = auto()
    MEND_CHECK = auto()
    FIND_A_VALUE = auto()
    MEND = auto()
    MEND_IN_PART = auto()
    MEND_SPREAD = auto()
    MEND_SINGLE_CASES = auto()
    TEST_SINGLE_CASES = auto()
    REMOVE_OBSTACLE = auto()
    LIFT_LIMITATION = auto()
    FIRST_TRIALS = auto()
    MORE_TRIALS = auto()
    RECONSIDER_TOLERANCE = auto()
    FILL_GAP = auto()
    TEST_POINT = auto()
    LIFT_UPSTREAM = auto()
    SUBMIT = auto()


@dataclass(frozen=True)
class Remedy:
    action: Action
    responses: tuple[str, ...] = ()
    conditions: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    """Of the check, cause, point of use or factors that it is about."""
    gap: Gap | None = None
    limitation: Limitation | None = None


@memo
def remedies(program: Program) -> list[Remedy]:
    return [
        *([Remedy(Action.ANSWER_ALERTS)] if program.alerts else []),
        *_runs(program),
        *_faults(program),
        *_scatter(program),
        *_obstacles(program),
        *_trials(program),
        *_untested(program),
        *_last(program),
    ]


def _runs(program: Program) -> Iterator[Remedy]:
    if missing := missing_runs(program):
        yield Remedy(Action.RUN_AT_LIVE_POINTS, conditions=missing.conditions)
    if further := further_runs(program):
        yield Remedy(Action.RUN_MORE, conditions=further.conditions)


def _unanswered(program: Program, name: str) -> set[int]:
    statements = judge(program).statements
    return {c for s in statements if s.unanswered and s.response == name for c in s.region}


def _faults(program: Program) -> Iterator[Remedy]:
    """Responses that fail in the same conditions share a step."""
    for entry in register(program):
        if entry.outcome == Outcome.FAILED:
            yield Remedy(Action.MEND_CHECK, names=(entry.name,))
    whose: dict[tuple[tuple[int, ...], Action], list[str]] = {}
    for name, result in judge(program).responses.items():
        if unanswered := _unanswered(program, name):
            yield Remedy(Action.FIND_A_VALUE, (name,), tuple(sorted(unanswered)))
        if failed := tuple(c for c, v in enumerate(result.whole_verdicts) if v == Verdict.OUTSIDE):
            spared = {row.index for row in result.conditions if row.verdict != Verdict.OUTSIDE}
            action = Action.MEND if spared.isdisjoint(failed) else Action.MEND_IN_PART
            whose.setdefault((failed, action), []).append(name)
    for (failed, action), names in whose.items():
        each = (attempt(diagnosis_of, program, name) for name in names if name in program.averaged)
        linked = [one.linked[0] for one in each if not isinstance(one, Skipped) and one.linked]
        yield Remedy(action, tuple(names), failed, tuple(dict.fromkeys(linked)))


def _scatter(program: Program) -> Iterator[Remedy]:
    for name, result in judge(program).responses.items():
        if result.spread.in_doubt:
            yield Remedy(Action.MEND_SPREAD, (name,))
        cases = result.individual and result.individual.verdict
        if cases == Verdict.OUTSIDE:
            yield Remedy(Action.MEND_SINGLE_CASES, (name,))
        elif cases == Verdict.INCONCLUSIVE:
            yield Remedy(Action.TEST_SINGLE_CASES, (name,))


def _obstacles(program: Program) -> Iterator[Remedy]:
    """What no further trial like the others would lift."""
    responses = judge(program).responses
    whose: dict[tuple[str, tuple[int, ...]], list[str]] = {}
    for name, result in responses.items():
        unanswered = _unanswered(program, name)
        for cause in (cause for cause in result.obstacles if cause not in NO_RUNS):
            if held := {row.index for row in result.conditions if row.cause == cause} - unanswered:
                whose.setdefault((cause, tuple(sorted(held))), []).append(name)
    for (cause, conditions), names in whose.items():
        yield Remedy(Action.REMOVE_OBSTACLE, tuple(names), conditions, (cause,))
    for name, result in responses.items():
        for one in result.limitations:
            # The runs that replace a failed emulator are asked for first, with their sheet.
            if one.ground is not Ground.FAILED_EMULATOR:
                yield Remedy(Action.LIFT_LIMITATION, (name,), one.conditions, limitation=one)


def _trials(program: Program) -> Iterator[Remedy]:
    if not any(r.n_live or r.obstacles for r in judge(program).responses.values()):
        yield Remedy(Action.FIRST_TRIALS)
    elif not isinstance(proposal := NEXT_TRIALS.compute(program), Skipped):
        yield Remedy(Action.MORE_TRIALS, conditions=tuple(np.flatnonzero(proposal.counts).tolist()))
    elif (open_ := trials_could_help(program)).any() and not any(_runs(program)):
        # Until the runs are made, it is not known that the tolerance is out of reach.
        yield Remedy(Action.RECONSIDER_TOLERANCE, conditions=tuple(np.flatnonzero(open_).tolist()))


def _untested(program: Program) -> Iterator[Remedy]:
    """The gaps that narrow a permission, and the points of use that none reaches."""
    judgement = judge(program)
    for result in judgement.responses.values():
        for gap in (gap for gap in result.gaps if gap.lack is not Lack.RUNS):
            verdicts = result.whole_verdicts
            if usable := tuple(c for c in gap.conditions if verdicts[c] == Verdict.WITHIN):
                yield Remedy(Action.FILL_GAP, conditions=usable, gap=gap)
    yield from (Remedy(Action.TEST_POINT, names=(case,)) for case in judgement.untested_points)


def _last(program: Program) -> Iterator[Remedy]:
    judgement = judge(program)
    yield from (Remedy(Action.LIFT_UPSTREAM, names=(name,)) for name in judgement.limited_inputs)
    if judgement.recommendation in (Recommendation.USABLE, Recommendation.WITH_LIMITATIONS):
        yield Remedy(Action.SUBMIT)
