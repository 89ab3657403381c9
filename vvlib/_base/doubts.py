"""Warnings of what could make a verdict wrong. The decision makes each a limitation."""

from __future__ import annotations

from collections.abc import Iterable
from enum import StrEnum, auto

from vvlib._base.quoting import Quoting, worded


class Suspicion(StrEnum):
    """What a doubt is about."""

    FILL_VALUES = auto()
    TOTALS_ROW = auto()
    REPEATED_ROWS = auto()
    MISNAMED_FACTOR = auto()
    RUNS_ELSEWHERE = auto()
    MISTYPED_SUCCESS = auto()
    WHOLE_PLOTS = auto()
    UNSETTLED_SWEEP = auto()
    RANDOMNESS = auto()
    ANGLE_PERIOD = auto()
    ONE_ROW = auto()
    DEAD_CHANNEL = auto()

    __repr__ = str.__repr__


class Doubt(Quoting):
    """It reads as a warning: its finding, and then its remedy.

    >>> one = doubt(Suspicion.ONE_ROW, "row 3 decides a verdict", "Check it.")
    >>> one, one.ground
    ('row 3 decides a verdict. Check it.', 'one_row')
    """

    ground: Suspicion
    finding: str
    remedy: str
    conditions: frozenset[int] | None
    """Those whose verdicts it touches; None for all."""


def doubt(
    ground: Suspicion, finding: str, remedy: str, conditions: Iterable[int] | None = None
) -> Doubt:
    """`finding` is a clause and `remedy` a sentence. Either may quote the data."""
    made = Doubt(f"{finding}. {remedy}")
    made.bare = ". ".join(worded([finding, remedy], ["rows"]))
    made.ground, made.finding, made.remedy = ground, finding, remedy
    made.conditions = None if conditions is None else frozenset(map(int, conditions))
    return made
