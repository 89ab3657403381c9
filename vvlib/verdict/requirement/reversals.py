"""A simulation can be within its tolerance, and still decide the requirement the wrong way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from vvlib._base.phrases import percent
from vvlib._base.states import Status, Verdict
from vvlib.reading.model import Program
from vvlib.verdict.requirement import quantity_words, requirement_words
from vvlib.verdict.requirement.counting import Share, counter_of
from vvlib.verdict.results import Ground, Limitation, ResponseVerdicts


def reversals(program: Program, name: str, result: ResponseVerdicts) -> Iterator[Limitation]:
    """Where the simulation is within, but decides the requirement against the live results."""
    response = program.spec.responses[name]
    within = [c for c, verdict in enumerate(result.whole_verdicts) if verdict == Verdict.WITHIN]
    if not (response.requirement and within):
        return
    counter, required = counter_of(program, name), response.wanted.share

    def reverses(conditions: Sequence[int], live: Share | None, a: float) -> bool:
        sim = counter.predicted(conditions, a) if live and live.status != Status.UNKNOWN else None
        if not (live and sim):
            return False
        if live.status == Status.MET:
            return sim[0] < required and sim[2] < live.low
        return sim[0] >= required and sim[1] > live.high

    counted = [counter.count(counter.live, at, counter.each) for at in counter.trials]
    if not all(live and live.status == Status.MET for live in counted):
        # One condition's `met` is then no decision, and the most favourable of many.
        strict = (counter.each, counter.each)
        counted = [counter.count(counter.live, at, *strict) for at in counter.trials]
    groups = {
        status: [
            c
            for c in within
            if (live := counted[c]) and live.status == status and reverses([c], live, counter.a)
        ]
        for status in (Status.NOT_MET, Status.MET)
    }
    whole = counter.together_in(counter.live, within)
    failing = not groups[Status.NOT_MET] and whole and whole.status == Status.NOT_MET
    if failing and reverses(within, whole, counter.a):
        groups[Status.NOT_MET] = within
    for status, conditions in groups.items():
        if conditions:
            live = counter.together_in(counter.live, conditions)
            sim = counter.predicted(conditions, counter.a)
            assert live and sim
            yield Limitation(
                ground=Ground.REVERSED_DECISION,
                lead="Not for deciding the requirement",
                text=f"the simulation would reverse the decision. By its runs, "
                f"{quantity_words(program, name)} is {requirement_words(response)} in "
                f"{percent(sim[0])} of outcomes, where {percent(required)} are required, but the "
                f"live results show that this is {status.replace('_', ' ')}, with "
                f"{live.words}",
                remedy=f"Decide the requirement on {program.spec.label(name)} from the live "
                "results, and mend the simulation's tail.",
                evidence="Both sides were counted against the requirement, with exact bounds.",
                conditions=tuple(conditions),
            )
