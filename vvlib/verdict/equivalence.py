"""The equivalence test: the one place in which an interval becomes a verdict.

Arrays have a row for each Monte Carlo replicate and a column for each condition. A program's own
data are one replicate. docs/verdicts.md states the rule in words.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.states import Recommendation, Verdict

Level = Floats | float
"""One-sided: a number, or a column with one for each replicate."""
Interval = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Margin:
    """The equivalence margin: each condition's limits, on the scale of the analysis."""

    low: Floats
    high: Floats
    ratio: bool = False
    """Whether that scale is the logarithm of sim / live."""
    base: tuple[Floats | float, Floats | float] = (1.0, 1.0)
    """For each limit, the mean that a percent t is taken of."""
    of_larger: tuple[Mask | bool, Mask | bool] = (False, False)
    """Where that is the larger of the two means, so that the limit is t / (1 + t) of it."""

    def tolerance_for(self, low: Floats, high: Floats) -> Floats:
        """The least tolerance, in the terms of the stated one, whose limits hold an interval."""
        each = []
        for reach, base, larger in zip((-low, high), self.base, self.of_larger, strict=True):
            share = np.expm1(reach) if self.ratio else reach / base
            each.append(np.where(larger, share / np.maximum(1 - share, 0), share))
        return np.asarray(np.maximum(*each))


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """Of sim − live in each condition. That of a field has a third axis, for its points."""

    value: Floats
    interval: Callable[[Level], Interval]
    """It widens as the level falls. An end that is not known is NaN or infinite."""
    margin: Margin
    present: Mask
    """Where it is to be judged at all."""
    observed: Floats | None = None
    """The condition's own figure, if `value` may rest on other conditions too."""
    borrowed: Mask | bool = False
    """Where it does."""
    barred: Mask | bool = False
    """The conditions that cannot be within, whatever their results."""
    at_edge: bool = False
    """Whether it is for the edge of a numeric band."""
    share: float | None = None
    """Of the points along its third axis, that which must be inside. None is all of them."""

    def as_judged(self) -> Estimate:
        """Itself; or with a `share`, the estimate of the share that is inside.

        That is at least the share of intervals inside, and at most that not wholly beyond. Points
        of one experiment are not independent, so there is no binomial bound.
        """
        if self.share is None:
            return self
        limits, n = (self.margin.low, self.margin.high), self.present.sum(axis=2)

        def share_of(points: Mask) -> Floats:
            return np.asarray((points & self.present).sum(axis=2) / np.maximum(n, 1))

        def interval(level: Level) -> Interval:
            ends = self.ends(level)
            return share_of(is_within(*ends, *limits)), share_of(~is_outside(*ends, *limits))

        return Estimate(
            value=share_of(is_within(self.value, self.value, *limits)),
            interval=interval,
            margin=Margin(np.full(n.shape[1], self.share), np.ones(n.shape[1])),
            present=n > 0,
            barred=np.asarray(np.broadcast_to(self.barred, self.present.shape).any(axis=2)),
        )

    def only(self, conditions: Mask) -> Estimate:
        return replace(self, present=self.present & conditions)

    def unknown_in(self, conditions: Mask) -> Estimate:
        """These conditions get an infinite interval, and so are neither within nor outside."""
        unknown = np.full(2, np.nan)
        return replace(self, interval=lambda at: choose(conditions, unknown, self.interval(at)))

    def widened(self, below: Floats, above: Floats) -> Estimate:
        """With an allowance for an error that is bounded, and not random."""

        def interval(level: Level) -> Interval:
            low, high = self.interval(level)
            return low - below, high + above

        return replace(self, interval=interval)

    def ends(self, level: Level) -> Interval:
        """The interval that is printed, and that decides."""
        with np.errstate(all="ignore"):
            low, high = self.interval(level)
        low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)
        if not np.any(self.barred):
            return low, high
        # A barred condition keeps an interval only if that cannot be read as a pass.
        hidden = self.barred & np.isfinite(low) & np.isfinite(high)
        hidden &= ~is_outside(low, high, self.margin.low, self.margin.high)
        return np.where(hidden, -np.inf, low), np.where(hidden, np.inf, high)


def choose(where: Mask, one: Any, other: Any) -> Interval:
    return np.where(where, one[0], other[0]), np.where(where, one[1], other[1])


def hull(*intervals: Interval) -> Interval:
    lows, highs = zip(*intervals, strict=True)
    return reduce(np.minimum, lows), reduce(np.maximum, highs)


def is_within(low: Any, high: Any, least: Any, most: Any) -> Any:
    return (least <= low) & (high <= most)


def is_outside(low: Any, high: Any, least: Any, most: Any) -> Any:
    return (high < least) | (low > most)


def against_limits(low: float, high: float, least: float, most: float) -> Verdict:
    """The verdict of one interval: two one-sided tests, each at the level of its end.

    >>> against_limits(1, 2, 0, 3), against_limits(1, 4, 0, 3), against_limits(4, 5, 0, 3)
    ('within', 'inconclusive', 'outside')
    """
    if is_within(low, high, least, most):
        return Verdict.WITHIN
    return Verdict.OUTSIDE if is_outside(low, high, least, most) else Verdict.INCONCLUSIVE


@dataclass(frozen=True, eq=False)
class Decision:
    level: Level
    within: Mask
    outside: Mask
    bounded: Mask
    """Where the condition is not barred, and no estimate's interval is infinite both ways."""


def _anywhere(estimate: Estimate, where: Mask) -> Mask:
    """At any of the positions, if the estimate has them."""
    where = where & estimate.present
    return np.asarray(where.any(axis=2)) if where.ndim > 2 else where


def at_level(estimates: Sequence[Estimate], level: Level) -> Decision:
    """A condition takes the worst of its estimates.

    Every condition is within after `decide` exactly if it is so at `alpha` itself, so a search for
    that chance need go no further than this.
    """
    each = []
    for estimate in map(Estimate.as_judged, estimates):
        low, high = estimate.ends(level)
        limits = estimate.margin.low, estimate.margin.high
        unbounded = (np.isinf(low) & np.isinf(high)) | estimate.barred
        masks = ~is_within(low, high, *limits), is_outside(low, high, *limits), unbounded
        each.append([_anywhere(estimate, mask) for mask in (np.ones(low.shape, bool), *masks)])
    tested, short, outside, unbounded = np.any(each, axis=0)
    return Decision(level, tested & ~short, outside, tested & ~unbounded)


def decide(estimates: Sequence[Estimate], alpha: float) -> Decision:
    """Judge at `alpha` / max(m, 1), to allow for the m conditions that stay in doubt.

    m is the least number for which the level `alpha` / (m + 1) leaves at most m inconclusive.
    """
    decision = at_level(estimates, alpha)
    counted, m = decision.bounded, np.zeros((len(decision.within), 1))
    if counted.shape[1] == 1:
        return decision
    stricter = decision
    while True:
        in_doubt = (counted & ~stricter.within & ~stricter.outside).sum(axis=1, keepdims=True)
        if (in_doubt <= m).all():
            return at_level(estimates, alpha / np.maximum(m, 1)) if m.max() > 1 else decision
        # A stricter level settles no more, so no m under this count can do.
        m = np.maximum(m, in_doubt)
        stricter = at_level(estimates, alpha / (m + 1))


def _largest(estimates: Sequence[Estimate], alpha: float, size: Callable[..., Floats]) -> Floats:
    """For each replicate, over all that is judged; minus infinity if nothing is."""
    each = []
    for estimate in estimates:
        with np.errstate(all="ignore"):
            sizes = np.fmin(size(estimate.margin, *estimate.ends(alpha)), np.inf)
        sizes = np.where(estimate.present, sizes, -np.inf)
        if estimate.share:
            n = np.broadcast_to(estimate.present, sizes.shape).sum(axis=2, keepdims=True)
            spared = n - np.ceil(estimate.share * n - 1e-9).astype(np.intp)
            sizes = np.take_along_axis(np.sort(sizes, axis=2), -1 - spared, axis=2)
        each.append(sizes.reshape(len(sizes), -1).max(axis=1, initial=-np.inf))
    return np.asarray(np.max(each, axis=0))


def shown_within(estimates: Sequence[Estimate], alpha: float) -> Floats:
    """The smallest tolerance at which every tested condition passes."""
    return _largest(estimates, alpha, Margin.tolerance_for)


def margins_needed(estimates: Sequence[Estimate], alpha: float) -> Floats:
    """The smallest multiple of the margin inside which every tested condition passes."""

    def multiple(margin: Margin, low: Floats, high: Floats) -> Floats:
        below = np.where(low < 0, low / -np.abs(margin.low), 0)
        return np.maximum(below, np.where(high > 0, high / margin.high, 0))

    return _largest(estimates, alpha, multiple)


def recommend(verdicts: Iterable[str], *, limited: bool = False) -> Recommendation:
    """
    >>> recommend(["within", "untested"]), recommend(["outside", "inconclusive"])
    ('usable_with_limitations', 'not_usable')
    """
    seen = set(verdicts)
    if seen == {Verdict.WITHIN} and not limited:
        return Recommendation.USABLE
    if Verdict.WITHIN in seen:
        return Recommendation.WITH_LIMITATIONS
    if Verdict.OUTSIDE in seen:
        return Recommendation.NOT_USABLE
    return Recommendation.INSUFFICIENT_EVIDENCE


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=list(Verdict).index)
