"""The interval for a rate of events. docs/kinds.md states it in words.

A condition's own limits are exact Poisson ones, on its events divided by their dispersion. The fit
across conditions is that of the means.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.methods._rates import garwood, limits_of_difference, limits_of_ratio
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin, choose, hull
from vvlib.verdict.estimators.edges import Slope, at_edges
from vvlib.verdict.estimators.means import ENOUGH_ALONE, OWN_SLACK, Summary, pooled_means
from vvlib.verdict.estimators.pooling import Layout, Sums, distinct_models
from vvlib.verdict.estimators.student import t_critical

ENOUGH_TO_FIT = 5
"""A condition that expects fewer events has no part in the fit, which takes errors as normal."""
ENOUGH_TO_CLUMP = 20
"""Fewer live events than this can hide their clumping, so that of the runs is assumed at least."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Events:
    n: Floats
    """The independent live results."""
    df: Floats
    exposure: Floats
    live: Floats
    """The total of the live events."""
    variance: Floats
    """Of that total, as the scatter of the results shows it."""
    sim_rate: Floats
    sim_size: Floats
    """The exposure of a Poisson count as sure as `sim_rate`; infinite if that has no error."""
    sim_dispersion: Floats
    """What the runs imply for one live result."""

    @property
    def expected(self) -> Floats:
        return self.sim_rate * self.exposure

    def on_scale(self, *, ratio: bool) -> tuple[Floats, Floats]:
        """The log ratio or the difference, and its variance if the live total were Poisson."""
        live = self.live + 0.5
        if ratio:
            return np.log((self.expected + 0.5) / live), 1 / live
        return (self.expected - self.live) / self.exposure, live / self.exposure**2


@dataclass(frozen=True, eq=False)
class CountEstimates:
    estimates: list[Estimate]
    dispersion: Floats
    unscattered: Mask
    """No live result has a replicate to show how much the events clump."""


def count_estimates(
    events: Events,
    slopes_for: Callable[[Sums], tuple[Slope, ...]],
    cluster_variance: Floats | float,
    layout: Layout,
    margin: Margin,
    alpha: float,
) -> CountEstimates:
    """`slopes_for` takes the sums of the results, on the scale of the estimate."""
    with np.errstate(all="ignore"):
        tested = events.n > 0
        seen = np.where(events.live > 0, events.variance / events.live, 1.0)
        borrowed, least = _borrowed(events, seen)

        joins = tested & (events.expected >= ENOUGH_TO_FIT)
        mean, unit_variance = events.on_scale(ratio=margin.ratio)
        # Results that scatter less than Poisson ones are taken to have done so by chance.
        lifted = seen + np.maximum(least - _pooled(seen, events.df * joins), 0)
        squares = np.where(events.n > 1, events.n * (events.n - 1) * lifted * unit_variance, 0.0)
        sums = Sums(events.n, mean, squares, np.zeros_like(squares))
        joining = replace(sums, n=events.n * joins, squares=squares * joins)
        fit = pooled_means(Summary(joining, (), cluster_variance), layout, alpha)
        rank = layout.main_effects.weighted(joins.astype(float)).rank
        spare = joins.sum(axis=1, keepdims=True) > rank
        fitted = np.where(tested, joins & ~fit.alone & spare, fit.present)

        alone = fit.alone | (events.n >= ENOUGH_ALONE)
        dispersion = np.fmax(np.where(alone, seen, borrowed), least)
        df = np.where(alone, events.df, events.df.sum(axis=1, keepdims=True))
        # With no events at all, nothing was estimated.
        estimated = (df > 0) & events.live.any(axis=1, keepdims=True)
        rate = events.live / events.exposure
        observed = np.log(events.sim_rate / rate) if margin.ratio else events.sim_rate - rate

    def exact(level: Level) -> Interval:
        size = events.exposure / dispersion / np.where(estimated, t_over_z(df, level) ** 2, 1)
        sides = garwood(events.sim_rate, events.sim_size, level), garwood(rate, size, level)
        if not margin.ratio:
            return limits_of_difference(*sides)
        low, high = limits_of_ratio(*sides)
        return np.log(low), np.log(high)

    def interval(level: Level) -> Interval:
        if not fitted.any():
            return exact(level)
        of_fit = fit.interval(level)
        with_own = choose(tested, hull(of_fit, exact(OWN_SLACK * level)), of_fit)
        return with_own if fitted.all() else choose(fitted, with_own, exact(level))

    # Without an event, a condition's place in the fit is only a convention.
    borrows = fitted & fit.borrows & ~(tested & (events.live == 0))
    unscattered = tested & ~fitted & (df == 0)
    estimate = Estimate(
        value=np.where(borrows, fit.value, observed),
        observed=observed,
        interval=interval,
        margin=margin,
        present=tested | fitted,
        borrowed=borrows,
    ).unknown_in(unscattered)
    scatter, level = layout.weights[0] ** -0.5, alpha / layout.responses
    estimates = at_edges(estimate, observed, exact, slopes_for(sums), scatter, level)
    return CountEstimates(estimates, dispersion, unscattered)


def clumping(events: Events) -> tuple[float, float, float]:
    """The pooled dispersion of the live counts, that which the runs imply, and a p-value.

    The p-value is that of the index of dispersion, taken as chi-squared.
    """
    df = events.df * (events.live >= ENOUGH_TO_FIT)
    with np.errstate(all="ignore"):
        live, sim = (
            float(_pooled(values, df)[0, 0])
            for values in (events.variance / events.live, events.sim_dispersion)
        )
    return live, sim, float(special.chdtrc(df.sum(), df.sum() * live / sim)) if sim else 1.0


def t_over_z(df: Floats, level: Level) -> Floats:
    """How much wider an interval is for having an estimated scatter."""
    level = np.minimum(level, 0.49)
    return np.asarray(t_critical(np.maximum(df, 1), level) / -special.ndtri(level))


def _pooled(values: Floats, weight: Floats) -> Floats:
    total = np.where(weight > 0, values * weight, 0.0).sum(axis=1, keepdims=True)
    return np.asarray(np.where(total > 0, total / weight.sum(axis=1, keepdims=True), 0.0))


def _borrowed(events: Events, seen: Floats) -> tuple[Floats, Floats]:
    """The dispersion that the conditions lend each other, and the least that any may have.

    It is the larger under two models: equal dispersion, and one that grows with the mean.
    """
    each, weight = events.live / events.n, events.df * (events.live > 0)
    growing = 1 + each * _pooled((seen - 1) / each, weight * np.minimum(each, 1))
    lent = np.fmax(_pooled(seen, weight), growing)
    shown = np.where(events.df > 0, events.live, 0).sum(axis=1, keepdims=True)
    return lent, np.where(shown < ENOUGH_TO_CLUMP, events.sim_dispersion, 1.0)


def count_layout(base: Layout, events: Events, *, ratio: bool) -> Layout:
    """Weights for Poisson noise and for noise in proportion to the rate, and the runs' error."""
    with np.errstate(all="ignore"):
        each, rate = (events.expected / events.n)[0], events.sim_rate[0]
        known = np.isfinite(each) & (each > 0)
        to_logs = np.ones(len(each)) if ratio else rate**2
        variances = (to_logs / each, to_logs)
        shared = to_logs / rate / events.sim_size[0]
        weights = [
            np.where(known, v[known].mean() / v, 1.0) if known.any() else np.ones(len(v))
            for v in variances
        ]
    floor = 1e-6 * np.sqrt(np.where(known, to_logs, 0.0))
    shared = np.where(known, shared, 0.0)
    return replace(base, weights=distinct_models(*weights), floor=floor, shared=shared)
