"""The results that several families of test share."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Test:
    """A test of the hypothesis that the simulation is right.

    Attributes:
        statistic: The test statistic, which each function defines.
        p_value: The chance of a statistic as extreme under that hypothesis.
    """

    statistic: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class Estimate(Test):
    """A test with the size of what it tests, and that size's interval.

    Attributes:
        statistic: The test statistic.
        p_value: The chance of one as extreme from a perfect simulation.
        estimate: The size, such as a difference or a ratio.
        low, high: The ends of its confidence interval.
        df: The degrees of freedom, for a t test.
    """

    estimate: float
    low: float
    high: float
    df: float | None = None


@dataclass(frozen=True, kw_only=True)
class Interval:
    """An estimate with its confidence interval.

    Attributes:
        estimate: The point estimate.
        low, high: The ends of the interval.
    """

    estimate: float
    low: float
    high: float
