"""The results that several families of test share."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Test:
    statistic: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class Estimate(Test):
    """A test with the size of what it tests, and that size's interval."""

    estimate: float
    low: float
    high: float
    df: float | None = None


@dataclass(frozen=True, kw_only=True)
class Interval:
    estimate: float
    low: float
    high: float
