"""The verdict rule. docs/verdicts.md states it in words; `pooling` has its arithmetic.

Arrays have a row for each trial and a column for each condition. A program's own data are one
trial; its risks are found by passing many simulated ones through the same code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.states import Recommendation, Verdict
from vvlib.verdict import pooling
from vvlib.verdict.pooling import Estimate, Layout, Sums

ENOUGH_ALONE = 20
"""With this many independent results, a condition is judged on its own."""
NOISY_LEVEL = 0.75
"""The share of alpha spent on finding noisy conditions. One found by chance can seldom pass."""
OWN_TEST_SLACK = 2
"""Beside the fit, a condition's own results are tested at this multiple of alpha."""
THIN = 0.5
"""A condition with less than this share of the median weight gets no such slack."""
REJECTED = 4
"""The excess of REML deviance at which the data rule out a pattern of noise."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Ruling:
    estimate: Estimate
    scatter: Floats
    """The standard deviation of one independent result."""
    own: Mask
    disagrees: Mask
    unsupported: Mask
    """The fit passes, but the condition's own results do not."""
    p_within: Floats
    """For several trials, it is exact only among the levels that a verdict can turn on."""
    within: Mask
    outside: Mask
    plausible: Mask
    """For each trial, the patterns of noise that its data allow."""
    rival_fails: Mask
    """Another such pattern than that of `estimate` is less favourable."""


def rule(sums: Sums, low: Floats, high: Floats, layout: Layout, alpha: float) -> Ruling:
    """Judge conditions from the sums of their independent differences.

    `low` and `high` are the tolerance's limits, and `alpha` is (1 − confidence) / 2.
    """
    with np.errstate(all="ignore"):
        # Trials far outnumber conditions, so arithmetic is quicker down the columns.
        parts = sums.n, np.where(sums.n > 0, sums.mean, 0.0), sums.squares, sums.cubes
        sums = Sums(*map(np.asfortranarray, parts))
        each = [_under(weight, sums, low, high, layout, alpha) for weight in layout.weights]

        # 5. A pass must hold under every pattern of noise that the data do not rule out.
        plausible = np.ones((1, len(sums.n), 1), dtype=bool)
        if len(each) > 1:
            deviance = np.array([pooling.deviance(sums, layout, w) for w in layout.weights])
            plausible = ~(deviance - deviance.min(axis=0) > REJECTED)
        p_within = np.where(plausible, [one.p_within for one in each], 0).max(axis=0)
        likeliest = plausible.argmax(axis=0)
        outside = np.choose(likeliest, [one.outside for one in each])

        # 6. Passes are granted with the false discovery rate held at alpha.
        judged = ((sums.n > 0) | layout.interpolate) & ~np.isnan(p_within)
        within = benjamini_hochberg(lambda at: p_within <= at, judged & ~layout.barred, alpha)
    shown = each[likeliest[0, 0]]
    return replace(
        shown,
        rival_fails=p_within > shown.p_within,
        p_within=p_within,
        within=within,
        outside=judged & outside,
        plausible=plausible[:, :, 0].T,
    )


def _under(
    weight: Floats, sums: Sums, low: Floats, high: Floats, layout: Layout, alpha: float
) -> Ruling:
    """The tests under one pattern of noise, in which `weight` is the inverse of the variance."""
    n, tested = sums.n, sums.n > 0
    bonferroni = alpha / np.maximum(tested.sum(axis=1, keepdims=True), 1)

    # 1. A condition that is noisier than the rest, or has plenty of results, stands alone.
    noisy = pooling.noisier(sums, layout, weight, NOISY_LEVEL * bonferroni)
    own = noisy | (n >= ENOUGH_ALONE)

    # 2. Main effects are fitted across the conditions, less any that disagree grossly.
    fit, apart = pooling.robust_fit(sums, layout, weight, tested & ~noisy, bonferroni)

    # 3. Each condition has an estimate: its own mean if it stands alone, or else the fit's.
    #    Their errors allow for rounding, for skew, and for whatever the results share.
    mean, variance = pooling.own_mean(sums, layout, weight, fit, own)
    estimate = mean.where(own | apart, pooling.fitted_mean(sums, layout, weight, fit))

    # 4. Two one-sided tests of the estimate. Neighbours cannot vouch for a condition, so its own
    #    mean must pass too: in full where it is thin or disagrees, more easily elsewhere.
    levels = (alpha / n.shape[1], OWN_TEST_SLACK * alpha, alpha) if len(n) > 1 else None
    p_fit, p_beyond = estimate.tests(low, high, levels)
    p_own, p_own_beyond = mean.tests(low, high, levels)
    disagrees = tested & ~own & (apart | fit.departs(OWN_TEST_SLACK * alpha))
    thin = n * weight < THIN * pooling.median_of(n * weight, tested)
    unsupported = tested & ~(p_own < np.where(thin, 1, OWN_TEST_SLACK) * alpha)
    p_within = np.where(disagrees | unsupported, np.maximum(p_fit, p_own), p_fit)
    return Ruling(
        estimate=estimate,
        scatter=np.sqrt(variance),
        own=own,
        disagrees=disagrees,
        unsupported=unsupported,
        p_within=p_within,
        within=p_within <= alpha,
        outside=np.where(disagrees, p_own_beyond, p_beyond) < alpha,
        plausible=np.ones((len(n), 1), dtype=bool),
        rival_fails=np.zeros_like(tested),
    )


def benjamini_hochberg(passes: Callable[[Floats], Mask], family: Mask, alpha: float) -> Mask:
    """The step-up procedure, for any test that can say who passes at a given level."""
    size = np.maximum(family.sum(axis=1, keepdims=True), 1)
    count = size
    while True:
        granted = passes(alpha * np.maximum(count, 1) / size) & family
        before, count = count, granted.sum(axis=1, keepdims=True)
        if (count >= before).all():
            return granted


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


def verdict_of(*, within: bool, outside: bool) -> Verdict:
    return Verdict.WITHIN if within else Verdict.OUTSIDE if outside else Verdict.INCONCLUSIVE


def against_limits(low: float, high: float, least: float, most: float) -> Verdict:
    """The verdict of one interval against an accepted range.

    >>> against_limits(1, 2, 0, 3), against_limits(1, 4, 0, 3), against_limits(4, 5, 0, 3)
    ('within', 'inconclusive', 'outside')
    """
    return verdict_of(within=least <= low and high <= most, outside=high < least or low > most)


def two_one_sided(
    estimate: Floats, se: Floats, df: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The p-values of "inside both limits" and of "beyond one of them", with no skew."""
    level = np.zeros(np.shape(estimate))
    return Estimate(estimate, se, df, level, level).tests(low, high)
