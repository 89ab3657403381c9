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
