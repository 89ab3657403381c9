"""The rule for counts. Arrays have a row for each trial and a column for each condition.

A condition's own limits are exact Poisson ones, on its events divided by their dispersion. The fit
across conditions, and its guard, are those of `vvlib.verdict.rule`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.methods._rates import garwood, limits_of_difference, limits_of_ratio
from vvlib.verdict.kinds.continuous.layout import distinct_patterns
from vvlib.verdict.pooling import REPLICATE_WEIGHT, Layout, Sums
from vvlib.verdict.rule import ENOUGH_ALONE, OWN_TEST_SLACK, benjamini_hochberg, rule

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


@dataclass(frozen=True, kw_only=True, eq=False)
class CountRuling:
    """Figures are log ratios, or differences of rates."""

    observed: Floats
    estimate: Floats
    low: Floats
    high: Floats
    dispersion: Floats
    fitted: Mask
    """The estimate is that of the fit across conditions."""
    unscattered: Mask
    """No live result has a replicate to show how much the events clump."""
    unsupported: Mask
    """The fit passes, but the condition's own results do not."""
    within: Mask
    outside: Mask


def count_rule(
    events: Events, low: Floats, high: Floats, layout: Layout, alpha: float, *, ratio: bool
) -> CountRuling:
    with np.errstate(all="ignore"):
        tested = events.n > 0
        seen = np.where(events.live > 0, events.variance / events.live, 1.0)
        borrowed, least = _borrowed(events, seen)

        joins = tested & (events.expected >= ENOUGH_TO_FIT)
        mean, unit_variance = events.on_scale(ratio=ratio)
        n = np.where(joins, events.n, 0.0)
        # Results that scatter less than Poisson ones are taken to have done so by chance.
        lifted = seen + np.maximum(least - _pooled(seen, events.df * joins), 0)
        squares = np.where(n > 1, n * (n - 1) * lifted * unit_variance, 0.0)
        fit = rule(Sums(n, mean, squares, np.zeros_like(squares)), low, high, layout, alpha)
        spare = (
            joins.sum(axis=1, keepdims=True)
            > layout.main_effects.weighted(joins.astype(float)).rank
        )
        fitted = np.where(tested, joins & ~fit.own, layout.interpolate)
        fitted &= (spare | ~tested) & np.isfinite(fit.p_within)

        own = fit.own | (events.n >= ENOUGH_ALONE)
        dispersion = np.fmax(np.where(own, seen, borrowed), least)
        df = np.where(own, events.df, events.df.sum(axis=1, keepdims=True))
        # With no events at all, nothing was estimated.
        estimated = (df > 0) & events.live.any(axis=1, keepdims=True)
        size = events.exposure / dispersion / np.where(estimated, t_over_z(df, alpha) ** 2, 1)
        rate = events.live / events.exposure

        def interval(at: Floats | float) -> tuple[Floats, Floats]:
            sides = garwood(events.sim_rate, events.sim_size, at), garwood(rate, size, at)
            if not ratio:
                return limits_of_difference(*sides)
            below, above = limits_of_ratio(*sides)
            return np.log(below), np.log(above)

        def inside(at: Floats | float) -> Mask:
            below, above = interval(at)
            return (below >= low) & (above <= high)

        supported = ~tested | inside(OWN_TEST_SLACK * alpha)
        unscattered = tested & ~fitted & (df == 0)

        def passes(at: Floats) -> Mask:
            return np.where(fitted, (fit.p_within <= at) & supported, inside(at))

        family = (tested | fitted) & ~layout.barred & ~unscattered
        within = benjamini_hochberg(passes, family, alpha)
        below, above = interval(alpha)
        beyond = tested & ~unscattered & ((below > high) | (above < low))
        observed = np.log(events.sim_rate / rate) if ratio else events.sim_rate - rate
        # Without an event, a condition's place in the fit is only a convention.
        empty = tested & (events.live == 0)
        shown, ends = fitted & (within | ~empty), fit.estimate.interval(alpha)
        return CountRuling(
            observed=observed,
            estimate=np.where(shown, fit.estimate.value, observed),
            low=np.where(shown, ends[0], below),
            high=np.where(shown, ends[1], above),
            dispersion=dispersion,
            fitted=shown,
            unscattered=unscattered,
            unsupported=fitted & (fit.unsupported | fit.disagrees | ~supported),
            within=within,
            outside=np.where(shown, fit.outside, beyond),
        )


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


def t_over_z(df: Floats, alpha: float) -> Floats:
    """How much wider an interval is for having an estimated scatter."""
    return np.asarray(special.stdtrit(np.maximum(df, 1), alpha) / special.ndtri(alpha))


def _pooled(values: Floats, weight: Floats) -> Floats:
    total = np.where(weight > 0, values * weight, 0.0).sum(axis=1, keepdims=True)
    return np.asarray(np.where(total > 0, total / weight.sum(axis=1, keepdims=True), 0.0))


def _borrowed(events: Events, seen: Floats) -> tuple[Floats, Floats]:
    """The dispersion that the conditions lend each other, and the least that any may have.

    It is the larger under two patterns: equal dispersion, and one that grows with the mean.
    """
    each, weight = events.live / events.n, events.df * (events.live > 0)
    growing = 1 + each * _pooled((seen - 1) / each, weight * np.minimum(each, 1))
    lent = np.fmax(_pooled(seen, weight), growing)
    raised = np.where(events.df > 0, lent + REPLICATE_WEIGHT * (seen - lent), lent)
    shown = np.where(events.df > 0, events.live, 0).sum(axis=1, keepdims=True)
    return np.fmax(lent, raised), np.where(shown < ENOUGH_TO_CLUMP, events.sim_dispersion, 1.0)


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
    return replace(base, weights=distinct_patterns(*weights), floor=floor, shared=shared)
