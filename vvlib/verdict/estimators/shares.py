"""The interval for a share in conditions that borrow. docs/kinds.md states it in words."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.methods.proportions import clopper_pearson, difference_limits
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin, hull
from vvlib.verdict.estimators.borrowing import (
    SCORES,
    Levels,
    at_scores,
    borrowing,
    levels_of,
    own_scatter,
    sums_about,
)
from vvlib.verdict.estimators.mean_population import MeanPopulation
from vvlib.verdict.estimators.means import ENOUGH_ALONE, Summary
from vvlib.verdict.estimators.pooling import Layout
from vvlib.verdict.estimators.rates import RatePopulation, rate_estimate
from vvlib.verdict.population import Replicates

_MOST_DRAWN = 60
"""In a condition. Any more are only counted."""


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
    margin: Margin
    alpha: float
    layout: Layout
    may_borrow: Mask
    may_stretch: bool
    independence: float
    """The effective size of the pooled results, over their number."""

    def thin(self, n: Floats) -> Mask:
        return (n > 0) & (n < ENOUGH_ALONE) & self.may_borrow

    def scores(self, values: Floats) -> Floats:
        """Of values among their runs, on the normal scale. Any beyond the runs keep their order."""
        ranked = [np.interp(values[:, c], row, SCORES) for c, row in enumerate(self.shapes)]
        standard = (values - self.mean[:, None]) / self.sd[:, None]
        return np.asarray(np.stack(ranked, axis=1) + 1e-6 * standard)


class _Pool:
    """The live results of every condition, moved to the level of their runs and ranked in them."""

    def __init__(self, live: Floats, levels: Levels, setting: Setting, *, stretch: bool) -> None:
        self.setting, self.stretch, centre = setting, stretch, setting.mean[:, None]
        about = (self._moved(live, levels.means.value) - centre) / levels.shrunk[..., None]
        scores = np.where(levels.lend[..., None], setting.scores(centre + about), np.nan)
        self.scores = scores.reshape(len(scores), 1, -1)
        self.n = np.maximum((~np.isnan(self.scores)).sum(axis=-1), 1)
        self.rate = self._rate(levels.means.value)
        self.value = setting.sim_rate - self.rate

    def _moved(self, values: Floats, shift: Floats) -> Floats:
        if self.stretch:
            return np.asarray(values / np.maximum(1 - shift / self.setting.mean, 0.01)[..., None])
        return np.asarray(values + shift[..., None])

    def _rate(self, shift: Floats) -> Floats:
        """The live share, if the mean of sim − live were `shift`."""
        limit = self.setting.scores(self._moved(np.array(self.setting.limit), shift))
        met = self.scores <= limit if self.setting.side > 0 else self.scores >= limit
        return np.where(np.isnan(shift), np.nan, met.sum(axis=-1) / self.n)

    def interval(self, of_means: Interval, level: Level) -> Interval:
        """The errors of the pooled share and of the level add in squares."""
        setting, size = self.setting, self.n * self.setting.independence
        ends = difference_limits(setting.sim_rate, setting.sim_size, self.rate, size, a=level)
        down, up = (
            np.hypot(self._rate(shift) - self.rate, end - self.value)
            for shift, end in zip(of_means[:: -setting.side], ends, strict=True)
        )
        least, most = clopper_pearson(setting.sim_rate, setting.sim_size, a=level)
        return np.maximum(self.value - down, least - 1), np.minimum(self.value + up, most)


def share_estimate(
    live: Floats, summary: Summary, rate: Floats, n: Floats, setting: Setting
) -> Estimate:
    """`live` is padded with NaN. `rate` is each condition's own share, of effective size `n`."""
    own = rate_estimate(setting.sim_rate, setting.sim_size, rate, n, setting.margin)
    with np.errstate(all="ignore"):
        levels = levels_of(summary, setting.may_borrow, setting.sd, setting.layout, setting.alpha)
        ways = [False, True] if setting.may_stretch else [False]
        pools = [_Pool(live, levels, setting, stretch=way) for way in ways]
        scatter = own_scatter(live, n, levels, setting.mean, setting.sd)

    def if_scattered(times: Floats) -> Interval:
        limit = setting.mean + (setting.limit - setting.mean + levels.means.value) / times
        end = setting.sim_rate - special.ndtr(
            setting.side * setting.scores(limit[..., None])[..., 0]
        )
        return end, end

    def interval(level: Level) -> Interval:
        ends = levels.means.interval(level)
        return hull(
            *(pool.interval(ends, level) for pool in pools), *map(if_scattered, scatter(level))
        )

    lent = replace(own, value=pools[0].value, interval=interval)
    return borrowing(own, lent, setting.thin(n) & levels.can_borrow, setting.alpha)


@dataclass(frozen=True, kw_only=True, eq=False)
class SharePopulation(RatePopulation):
    """Where conditions borrow, live results have the shape of the runs, at another level."""

    setting: Setting
    so_far: Floats
    of_means: MeanPopulation

    @property
    def replicates(self) -> int:
        return int(np.clip(3000 / len(self.n), 40, 1000))

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        lent = n[self.setting.may_borrow].sum()
        return super().can_pass(np.where(self.setting.thin(n), lent, n), rng)

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        setting, before = self.setting, self.n * keep
        new = np.broadcast_to(np.round(added), (replicates, len(self.n)))
        if not setting.thin(before + new).any():
            return super().draw(added, truth, rng, replicates, keep=keep)
        chance = np.broadcast_to(np.clip(self.sim_rate - truth, 0, 1), new.shape)
        drawn = np.minimum(new, _MOST_DRAWN)
        rank = np.arange(max(drawn.max(), 1))
        live = at_scores(rng.standard_normal((*new.shape, len(rank))), setting.shapes)
        with np.errstate(all="ignore"):
            noise = (setting.mean - np.moveaxis(live, -1, 0)) / setting.sd
        at_limit = at_scores(setting.side * special.ndtri(chance), setting.shapes)
        shift = np.where(truth == 0, 0, setting.limit - at_limit)
        limited = not keep and self.of_means.criteria.unmet(noise, setting.sd, -shift, added, rng)
        if not keep:
            shift += setting.sd / np.sqrt(self.sim_size) * rng.standard_normal(new.shape)
        live = np.where(rank < drawn[..., None], live + shift[..., None], np.nan)
        among_new = (setting.side * (setting.limit - live) >= 0).sum(axis=-1)
        among_new = among_new + rng.binomial((new - drawn).astype(int), chance)
        met = among_new + before * np.nan_to_num(self.sim_rate - self.mean)
        if keep:
            so_far = np.broadcast_to(self.so_far, (*new.shape, self.so_far.shape[-1]))
            live = np.concatenate([so_far, live], axis=-1)
        sums, n = sums_about(setting.mean, live, before + drawn), before + new
        summary = Summary(sums, (), self.of_means.so_far.cluster_variance)
        estimate = share_estimate(live, summary, met / np.maximum(n, 1), n, setting)
        return Replicates([estimate], limited)
