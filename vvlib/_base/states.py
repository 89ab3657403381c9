"""The verdicts and recommendations that there are. Each is equal to its word in results.json."""

from __future__ import annotations

from enum import StrEnum

HAPPENS, VALUE = "happens", "value"
"""The two parts of a verdict under `no_event`."""


class Verdict(StrEnum):
    """Of one condition, the worst first."""

    OUTSIDE = "outside"
    INCONCLUSIVE = "inconclusive"
    UNTESTED = "untested"
    WITHIN = "within"

    __repr__ = str.__repr__


class Recommendation(StrEnum):
    USABLE = "usable"
    WITH_LIMITATIONS = "usable_with_limitations"
    NOT_USABLE = "not_usable"
    INSUFFICIENT_EVIDENCE = "insufficient_evidence"

    __repr__ = str.__repr__


class Status(StrEnum):
    """Of the system's requirement."""

    MET = "met"
    """The live results show it."""
    MET_BY_SIMULATION = "met_by_simulation"
    """It rests on the runs somewhere, and a few live results cannot check their tail."""
    NOT_MET = "not_met"
    UNKNOWN = "unknown"

    __repr__ = str.__repr__

    @property
    def holds(self) -> bool:
        """Whether it is met, on either ground."""
        return self in (Status.MET, Status.MET_BY_SIMULATION)

    @classmethod
    def of_bounds(cls, low: float, high: float, required: float) -> Status:
        """From the bounds on the share of outcomes that meet it."""
        if low >= required:
            return cls.MET
        return cls.NOT_MET if high < required else cls.UNKNOWN
