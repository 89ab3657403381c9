"""The rule for a share in conditions that borrow. docs/statistics.md states it in words.

Arrays have a row for each trial and a column for each condition, as in `vvlib.verdict.rule`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.methods.proportions import clopper_pearson, difference_limits
from vvlib.verdict.kinds.continuous.borrowing import (
    SCORES,
    Levels,
    at_scores,
    levels_of,
    scatter_supports,
)
from vvlib.verdict.pooling import Layout, Sums
from vvlib.verdict.rule import ENOUGH_ALONE, benjamini_hochberg, rule

_FARTHEST = 6
"""In standard deviations of the runs: a level that may be off by this much may be off by any."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Setting:
    """All that the rule is told, apart from the live results."""

    limit: float
    side: int
    """1 for the share below the limit, and −1 for that above it."""
    shapes: Floats
    """Each condition's runs at `SCORES`."""
    mean: Floats
    sd: Floats
    sim_rate: Floats
    sim_size: Floats
    low: Floats
    high: Floats
    alpha: float
    layout: Layout
    may_borrow: Mask
    may_stretch: bool
    cluster_worth: float

    def thin(self, n: Floats) -> Mask:
        return (n > 0) & (n < ENOUGH_ALONE) & self.may_borrow


@dataclass(frozen=True, kw_only=True, eq=False)
class ShareRuling:
    estimate: Floats
    low: Floats
    high: Floats
    borrowed: Mask
    unsupported: Mask
    within: Mask
    outside: Mask


class _Pool:
    """The live results of every condition, moved to the level of their runs and ranked in them."""

    def __init__(self, live: Floats, levels: Levels, setting: Setting, *, stretch: bool) -> None:
        self.setting, self.stretch, self.level = setting, stretch, levels.mean.value
        centre = setting.mean[:, None]
        about = (self._moved(live, self.level) - centre) / levels.shrunk[..., None]
        scores = np.where(levels.lend[..., None], self._scores(centre + about), np.nan)
        self.scores = scores.reshape(len(scores), 1, -1)
        self.n = np.maximum((~np.isnan(self.scores)).sum(axis=-1), 1)
        self.rate = self._rate(self.level)
        self.estimate = setting.sim_rate - self.rate
        sizes = setting.sim_size, self.n * setting.cluster_worth
        self.ends = difference_limits(
            setting.sim_rate, sizes[0], self.rate, sizes[1], a=setting.alpha
        )
        self.sim_ends = clopper_pearson(setting.sim_rate, setting.sim_size, a=setting.alpha)

    def _moved(self, values: Floats, level: Floats) -> Floats:
        if self.stretch:
            return np.asarray(values / np.maximum(1 - level / self.setting.mean, 0.01)[..., None])
        return np.asarray(values + level[..., None])

    def _scores(self, values: Floats) -> Floats:
        """Values beyond all the runs keep their order."""
        setting = self.setting
        ranked = [np.interp(values[:, c], row, SCORES) for c, row in enumerate(setting.shapes)]
        standard = (values - setting.mean[:, None]) / setting.sd[:, None]
        return np.asarray(np.stack(ranked, axis=1) + 1e-6 * standard)

    def _rate(self, level: Floats) -> Floats:
        """The live share, if the mean of sim − live were `level`."""
        limit = self._scores(self._moved(np.array(self.setting.limit), level))
        met = self.scores <= limit if self.setting.side > 0 else self.scores >= limit
        return np.asarray(met.sum(axis=-1) / self.n)

    def end(self, level: Floats, *, upper: bool) -> Floats:
        """Of the difference in shares, if that of the means can reach `level`."""
        reach = np.hypot(self._rate(level) - self.rate, self.ends[upper] - self.estimate)
        if upper:
            return np.asarray(np.minimum(self.estimate + reach, self.sim_ends[1]))
        return np.asarray(np.maximum(self.estimate - reach, self.sim_ends[0] - 1))

    def allowed(self, *, upper: bool) -> Floats:
        """The level up to which that end stays inside the tolerance; NaN if it never does."""
        setting = self.setting

        def inside(level: Floats) -> Mask:
            end = self.end(level, upper=upper)
            return end <= setting.high if upper else end >= setting.low

        level = np.where(inside(self.level), self.level, np.nan)
        step = _FARTHEST * setting.sd * setting.side * (-1 if upper else 1)
        for _ in range(10):
            step = step / 2
            level = np.where(inside(level + step), level + step, level)
        return level


def _faulty_sd(levels: Levels, setting: Setting) -> Floats:
    """The scatter about the fitted level that puts the live share at each end of the tolerance."""
    shares = setting.sim_rate - np.array([setting.low, setting.high])
    reach = at_scores(setting.side * special.ndtri(shares), setting.shapes) - setting.mean
    return (setting.limit - setting.mean + levels.mean.value) / reach[:, None] * setting.sd


def share_rule(live: Floats, sums: Sums, rate: Floats, n: Floats, setting: Setting) -> ShareRuling:
    """`live` is padded with NaN. `rate` is each condition's own share, worth `n` results."""
    a, side = setting.alpha, setting.side

    def counted(at: Floats | float) -> tuple[Floats, Floats]:
        size = np.maximum(n, 1)
        return difference_limits(setting.sim_rate, setting.sim_size, rate, size, a=at)

    with np.errstate(all="ignore"):
        levels = levels_of(sums, setting.may_borrow, setting.sd, setting.layout, a)
        ways = [False, True] if setting.may_stretch else [False]
        pools = [_Pool(live, levels, setting, stretch=way) for way in ways]
        for_high, for_low = levels.mean.interval(a)[::side]
        least = np.min([pool.end(for_low, upper=False) for pool in pools], axis=0)
        most = np.max([pool.end(for_high, upper=True) for pool in pools], axis=0)
        each = [[pool.allowed(upper=upper) for upper in (True, False)][::side] for pool in pools]
        lowest, highest = np.max(each, axis=0)[0], np.min(each, axis=0)[1]
        of_means = rule(levels.sums, lowest, highest, setting.layout, a)
        faulty_sd = _faulty_sd(levels, setting)
        borne_out = scatter_supports(live, n, levels, setting.mean, faulty_sd, setting.sd, a)

    # Counting assumes nothing, so where it puts a condition outside it stands.
    low, high = counted(a)
    borrowed = setting.thin(n) & levels.can_borrow & np.isfinite(for_low + for_high)
    borrowed &= (low <= setting.high) & (high >= setting.low)
    low, high = np.where(borrowed, least, low), np.where(borrowed, most, high)

    def passes(at: Floats) -> Mask:
        below, above = counted(at)
        inside = (below >= setting.low) & (above <= setting.high)
        return np.where(borrowed, (of_means.p_within <= at) & borne_out, inside)

    return ShareRuling(
        estimate=np.where(borrowed, pools[0].estimate, setting.sim_rate - rate),
        low=low,
        high=high,
        borrowed=borrowed,
        unsupported=borrowed & (of_means.unsupported | of_means.disagrees | ~borne_out),
        within=benjamini_hochberg(passes, (n > 0) & ~setting.layout.barred, a),
        outside=(n > 0) & ((low > setting.high) | (high < setting.low)),
    )
