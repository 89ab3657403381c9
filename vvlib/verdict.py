"""The verdict rule. docs/verdicts.md states it in words, with its measured error rates.

Arrays have a row for each trial and a column for each condition. A program's own data are one
trial; its risks are found by passing many simulated ones through the same code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from vvlib.states import Recommendation, Verdict

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

ENOUGH_ALONE = 20
"""With this many independent results, a condition is judged on its own."""
OWN_TEST_SLACK = 2
"""Beside the fit, a condition's own results are tested at this multiple of alpha."""
REPLICATE_WEIGHT = 0.25
"""How far a condition's variance is raised toward its replicates', where they scatter more."""
MOST_APART = 0.25
"""The largest share of the conditions that the fit may leave out as outliers."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """What is known of the conditions before the differences are seen."""

    main_effects: Floats
    weight: Floats
    """The inverse of each condition's relative variance."""
    floor: Floats
    """The least scatter, from the resolution."""
    shared: Floats
    """The variance that each condition's mean owes to sim means shared within it."""
    across: Floats
    """Loadings on independent, standard errors that reach several conditions."""
    shared_df: Floats
    barred: Mask
    """Conditions that cannot be within, whatever their differences."""
    interpolate: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Ruling:
    estimate: Floats
    se: Floats
    df: Floats
    scatter: Floats
    """The standard deviation of one independent result."""
    own: Mask
    disagrees: Mask
    unsupported: Mask
    """The fit passes, but the condition's own results do not."""
    p_within: Floats
    within: Mask
    outside: Mask


def rule(
    n: Floats,
    mean: Floats,
    squares: Floats,
    low: Floats,
    high: Floats,
    layout: Layout,
    alpha: float,
) -> Ruling:
    """Judge conditions from the count, mean and sum of squares of their independent differences.

    `low` and `high` are the tolerance's limits, and `alpha` is (1 − confidence) / 2.
    """
    with np.errstate(all="ignore"):
        tested = n > 0
        mean = np.where(tested, mean, 0.0)
        bonferroni = alpha / np.maximum(tested.sum(axis=1, keepdims=True), 1)

        # 1. A condition that is noisier than the rest, or has plenty of results, stands alone.
        noisy = _noisier(n, mean, squares, layout, bonferroni)
        own = noisy | (n >= ENOUGH_ALONE)

        # 2. Main effects are fitted across the conditions, less any that disagree grossly.
        fit, apart = _robust_fit(n, mean, squares, layout, tested & ~noisy, bonferroni)

        # 3. Each condition has an estimate: its own mean if it stands alone, or else the fit's.
        variance, own_se, own_df = _own_error(fit, n, squares, own, layout)
        fit_se, fit_df = _fit_error(fit, n, tested & ~noisy & ~apart, layout)
        alone = own | apart
        estimate = np.where(alone, mean, np.where(fit.estimable, fit.value, np.nan))
        se, df = np.where(alone, own_se, fit_se), np.where(alone, own_df, fit_df)

        # 4. Two one-sided tests of the estimate. Neighbours cannot vouch for a condition, so its
        #    own mean must pass too: in full where it disagrees with the fit, more easily elsewhere.
        p_fit, p_beyond = two_one_sided(estimate, se, df, low, high)
        p_own, p_own_beyond = two_one_sided(mean, own_se, own_df, low, high)
        disagrees = tested & ~own & (apart | (fit.p_disagree < OWN_TEST_SLACK * alpha))
        unsupported = tested & ~(p_own < OWN_TEST_SLACK * alpha)
        p_within = np.where(disagrees | unsupported, np.maximum(p_fit, p_own), p_fit)

        # 5. Passes are granted with the false discovery rate held at alpha.
        judged = (tested | layout.interpolate) & ~np.isnan(p_within)
        outside = judged & (np.where(disagrees, p_own_beyond, p_beyond) < alpha)
        within = benjamini_hochberg(lambda at: p_within <= at, judged & ~layout.barred, alpha)
    return Ruling(
        estimate=estimate,
        se=se,
        df=df,
        scatter=np.sqrt(variance),
        own=own,
        disagrees=disagrees,
        unsupported=unsupported,
        p_within=p_within,
        within=within,
        outside=outside,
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


def recommend(verdicts: Iterable[str], *, other_failure: bool = False) -> Recommendation:
    """
    >>> recommend(["within", "untested"]), recommend(["outside", "inconclusive"])
    ('usable_with_limitations', 'not_usable')
    """
    seen = set(verdicts)
    if seen == {Verdict.WITHIN} and not other_failure:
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
    """The p-values of "inside both limits" and of "beyond one of them"."""
    margin = np.minimum(estimate - low, high - estimate) / se
    df = np.where(df > 0, df, np.nan)
    return special.stdtr(df, -margin), special.stdtr(df, margin)


def satterthwaite(one: Any, one_df: Any, other: Any, other_df: Any) -> tuple[Floats, Floats]:
    total = one + other
    df = 1 / ((one / total) ** 2 / one_df + (other / total) ** 2 / other_df)
    return np.sqrt(total), np.where(one_df > 0, df, np.nan)


@dataclass(frozen=True, eq=False)
class _Fit:
    value: Floats
    gain: Floats
    """Times the condition's main effects, this gives the variance of its fit."""
    variance: Floats
    df: Floats
    others: Floats
    others_df: Floats
    """The scatter without each condition's own departure from the fit."""
    p_disagree: Floats
    estimable: Mask


def _noisier(n: Floats, mean: Floats, squares: Floats, layout: Layout, level: Floats) -> Mask:
    """F test of each condition's scatter against the others'."""
    df = np.maximum(n - 1, 0)
    weighted = layout.weight * squares
    rest = weighted.sum(axis=1, keepdims=True) - weighted
    rest_df = df.sum(axis=1, keepdims=True) - df
    if ((rest_df == 0) & (df > 0)).any():
        # With no replicates elsewhere, the others' scatter is what the main effects leave.
        fit = _least_squares(n, mean, squares, layout, n > 0, n > 0)
        rest = np.where(rest_df == 0, fit.variance * fit.df - weighted, rest)
        rest_df = np.where(rest_df == 0, fit.df - df, rest_df)
    others = np.maximum(rest / rest_df, layout.weight * layout.floor**2)
    return special.fdtrc(df, rest_df, weighted / df / others) < level


def _robust_fit(
    n: Floats, mean: Floats, squares: Floats, layout: Layout, pool: Mask, level: Floats
) -> tuple[_Fit, Mask]:
    """Refit without the conditions that disagree grossly, the worst first."""
    apart = np.zeros_like(pool)
    most = np.floor(MOST_APART * (n > 0).sum(axis=1, keepdims=True))
    step = 1 + n.shape[1] // 100
    while True:
        fit = _least_squares(n, mean, squares, layout, pool & ~apart, pool)
        p = np.nan_to_num(fit.p_disagree, nan=1.0)
        rank = np.argsort(np.argsort(p, axis=1, kind="stable"), axis=1)
        room = np.minimum(most - apart.sum(axis=1, keepdims=True), step)
        gross = (p < level) & (rank < room)
        if not gross.any():
            return fit, apart
        apart |= gross


def _least_squares(
    n: Floats, mean: Floats, squares: Floats, layout: Layout, fitted: Mask, pool: Mask
) -> _Fit:
    """Main effects through the `fitted` means; the scatter also takes the replicates of `pool`."""
    x = layout.main_effects
    w = np.where(fitted, layout.weight * n, 0.0)
    information = (x.T * w[:, None, :]) @ x
    sizes, axes = np.linalg.eigh(information)
    solid = sizes > 1e-11 * sizes[:, -1:]
    scores = x @ axes
    gain = (scores * np.where(solid, 1 / sizes, 0.0)[:, None, :]) @ axes.transpose(0, 2, 1)
    value = (gain @ ((w * mean) @ x)[..., None])[..., 0]
    estimable = (scores**2 * ~solid[:, None, :]).sum(axis=2) < 1e-8

    lack = w * (mean - value) ** 2
    total = (lack + np.where(pool, layout.weight * squares, 0.0)).sum(axis=1, keepdims=True)
    df = (fitted + np.where(pool, n - 1, 0)).sum(axis=1, keepdims=True) - solid.sum(axis=1)[:, None]
    free = 1 - w * (gain * x).sum(axis=2)
    excess = np.where(fitted & (free > 1e-8), lack / free, np.nan)
    others = np.maximum((total - excess) / (df - 1), layout.weight * layout.floor**2)
    p_disagree = special.fdtrc(1, df - 1, excess / others)
    variance, external = np.where(df > 0, total / df, np.nan), ~np.isnan(p_disagree)
    others, others_df = np.where(external, others, variance), df - external
    return _Fit(value, gain, variance, df, others, others_df, p_disagree, estimable)


def _own_error(
    fit: _Fit, n: Floats, squares: Floats, own: Mask, layout: Layout
) -> tuple[Floats, Floats, Floats]:
    """One result's variance, and the standard error of the condition's mean with its df."""
    # The mean is tested against a scatter that it has not itself inflated.
    replicates, others = squares / (n - 1), fit.others / layout.weight
    borrowed = np.fmax(others, others + REPLICATE_WEIGHT * (replicates - others))
    variance = np.maximum(np.where(own, replicates, borrowed), layout.floor**2)
    shared = layout.shared + (layout.across**2).sum(axis=1)
    df = np.where(own, n - 1, fit.others_df)
    return variance, *satterthwaite(variance / n, df, shared, layout.shared_df)


def _fit_error(fit: _Fit, n: Floats, fitted: Mask, layout: Layout) -> tuple[Floats, Floats]:
    x = layout.main_effects
    pooled = np.maximum(fit.variance / layout.weight, layout.floor**2)
    pull = x.T * np.where(fitted, layout.weight * n, 0.0)[:, None, :]
    reach = pull @ layout.across
    covariance = (pull * layout.shared) @ pull.transpose(0, 2, 1) + reach @ reach.transpose(0, 2, 1)
    shared = ((fit.gain @ covariance) * fit.gain).sum(axis=2)
    noise = pooled * layout.weight * (fit.gain * x).sum(axis=2)
    # The fit mixes several sim means, so it has at least the fewest degrees of freedom among them.
    return satterthwaite(noise, fit.df, shared, layout.shared_df.min())
