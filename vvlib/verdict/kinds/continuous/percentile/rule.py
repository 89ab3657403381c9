"""The rule for a percentile. docs/statistics.md states it in words.

Arrays have a row for each trial and a column for each condition, as in `vvlib.verdict.rule`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.methods.percentiles import Ordered, results_needed
from vvlib.verdict.kinds.continuous.borrowing import Levels, levels_of, scatter_supports
from vvlib.verdict.kinds.continuous.from_mean import FromMean
from vvlib.verdict.pooling import Layout, Sums
from vvlib.verdict.rule import ENOUGH_ALONE, benjamini_hochberg


@dataclass(frozen=True, kw_only=True, eq=False)
class Runs:
    """Each condition's runs, on the scale of the analysis."""

    percentile: Floats
    below: Floats
    above: Floats
    """How far its interval reaches."""
    mean: Floats
    sd: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Setting:
    """All that the rule is told, apart from the live results."""

    share: float
    alpha: float
    runs: Runs
    low: Floats
    high: Floats
    limit_error: tuple[Floats, Floats]
    """A percent limit moves with the runs' percentile, and so multiplies its error by these."""
    bias: Floats
    rounding: Floats
    """Half a step of the live readings."""
    layout: Layout
    may_borrow: Mask
    may_stretch: bool
    """Whether live values may be a multiple of the runs, as well as a step away from them."""
    cap: float = np.nan
    """Where means are capped, because some values beyond it are censored."""
    uncapped: Floats | float = 1.0
    cluster_worth: float = 1.0
    """What one of the pooled results is worth as an independent one."""

    @property
    def needed(self) -> int:
        return results_needed(self.share, self.alpha)


@dataclass(frozen=True, kw_only=True, eq=False)
class PercentileRuling:
    observed: Floats
    estimate: Floats
    low: Floats
    high: Floats
    borrowed: Mask
    noisy: Mask
    unsupported: Mask
    """It borrows, and its own results do not bear the others out."""
    within: Mask
    outside: Mask


def percentile_rule(live: Ordered, sums: Sums, setting: Setting) -> PercentileRuling:
    """`sums` are those of the differences from the runs' means."""
    a, runs, tested = setting.alpha, setting.runs, live.size > 0
    with np.errstate(all="ignore"):
        observed = runs.percentile - live.percentile(setting.share)

        def alone(at: Floats | float, times: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
            least, most = live.limits(setting.share, at)
            middle, z = runs.percentile - observed, special.ndtri(at)
            down, up = (x * z / special.ndtri(a) for x in (runs.below, runs.above))
            down = np.hypot(np.hypot(down * times[0], most - middle), z * setting.bias)
            up = np.hypot(np.hypot(up * times[1], middle - least), z * setting.bias)
            return observed - down - setting.rounding, observed + up + setting.rounding

        own = PercentileRuling(
            observed=observed,
            estimate=observed,
            low=(ends := alone(a, (np.ones(1), np.ones(1))))[0],
            high=ends[1],
            borrowed=(nowhere := np.zeros_like(tested)),
            noisy=nowhere,
            unsupported=nowhere,
            within=nowhere,
            outside=tested & ((ends[0] > setting.high) | (ends[1] < setting.low)),
        )
        thin = tested & (live.size < max(ENOUGH_ALONE, setting.needed)) & setting.may_borrow
        ruling = own
        p_within: Floats = np.ones(tested.shape)
        if thin.any() and setting.may_borrow.sum() > 1:
            ruling, p_within = _borrowing(own, thin, live, sums, setting)

        def passes(at: Floats) -> Mask:
            low, high = alone(at, setting.limit_error)
            inside = (low >= setting.low) & (high <= setting.high)
            return np.where(ruling.borrowed, p_within <= at, inside) & ~ruling.outside

        within = benjamini_hochberg(passes, tested & ~setting.layout.barred, a)
    return replace(ruling, within=within)


def _borrowing(
    own: PercentileRuling, thin: Mask, live: Ordered, sums: Sums, setting: Setting
) -> tuple[PercentileRuling, Floats]:
    """Each condition's level by the rule for means, and one tail from all the conditions."""
    a, layout, runs = setting.alpha, setting.layout, setting.runs
    levels = levels_of(sums, setting.may_borrow, runs.sd, layout, a)
    sums, mean = levels.sums, levels.mean
    # Capped means can show nothing of a percentile that lies beyond the cap.
    room = runs.percentile - setting.cap
    low = np.where(room < 0, np.maximum(setting.low, room), setting.low)
    high = np.where(room > 0, np.minimum(setting.high, room), setting.high)

    ways = [False, True] if setting.may_stretch else [False]
    each = [_linked(live, levels, setting, stretch=way) for way in ways]
    rulings = [link.ruling(mean, sums, low, high, layout, a) for link in each]
    lows, highs = np.array([link.interval(mean, a) for link in each]).swapaxes(0, 1)
    least, most = lows.min(axis=0), highs.max(axis=0)
    borrowed = thin & levels.can_borrow & np.isfinite(least + most)
    beyond = (least > setting.high) | (most < setting.low)
    # Its own order statistics assume nothing, so where they put it outside they stand.
    borrowed &= ~own.outside
    at_limits = 1 + (mean.value - np.array([low, high])[:, None]) / (runs.percentile - runs.mean)
    borne_out = scatter_supports(
        live.values, live.size, levels, runs.mean, at_limits * runs.sd, runs.sd, a
    )
    doubts = [~borne_out, *(ruling.unsupported | ruling.disagrees for ruling in rulings)]
    return replace(
        own,
        estimate=np.where(borrowed, each[0].gain * mean.value + each[0].offset, own.estimate),
        low=np.where(borrowed, least, own.low),
        high=np.where(borrowed, most, own.high),
        borrowed=borrowed,
        noisy=levels.noisy & thin,
        unsupported=borrowed & np.any(doubts, axis=0),
        outside=np.where(borrowed, beyond, own.outside),
    ), np.where(borne_out, np.max([r.p_within for r in rulings], axis=0), 1)


def _linked(live: Ordered, levels: Levels, setting: Setting, *, stretch: bool) -> FromMean:
    """Move each condition's results onto its runs' mean, and rank them all about the percentile."""
    runs, shift = setting.runs, levels.mean.value
    moving = runs.mean - np.nan_to_num(setting.cap) * (1 - setting.uncapped)
    ratio = np.maximum(1 - shift / moving, 0.01) if stretch else np.ones(shift.shape)
    step = np.zeros(shift.shape) if stretch else shift / setting.uncapped

    def pooled(values: Floats) -> Floats:
        about_mean = values / ratio[..., None] + (step - runs.mean)[..., None]
        beyond = about_mean / levels.shrunk[..., None] + (runs.mean - runs.percentile)[:, None]
        scores = np.where(levels.lend[..., None], beyond / runs.sd[:, None], np.nan)
        return np.sort(scores.reshape(len(scores), 1, -1))

    values = pooled(live.values)
    exact = live.least is live.values and live.most is live.values
    together = Ordered(
        values=values,
        least=values if exact else pooled(live.least),
        most=values if exact else pooled(live.most),
        size=(~np.isnan(values)).sum(axis=-1) * setting.cluster_worth,
    )
    tail = together.percentile(setting.share) * runs.sd
    least, most = (end * runs.sd for end in together.limits(setting.share, setting.alpha))
    gain = np.abs((runs.percentile + tail) / moving) if stretch else 1 / setting.uncapped
    return FromMean(
        gain=gain,
        offset=-tail,
        below=np.hypot((most - tail) * ratio, runs.below * setting.limit_error[0]),
        above=np.hypot((tail - least) * ratio, runs.above * setting.limit_error[1]),
    )
