"""The interval for the difference of two percentiles. docs/kinds.md states it in words."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib.methods.percentiles import Ordered, results_needed
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin, hull
from vvlib.verdict.estimators.borrowing import (
    FromMean,
    Levels,
    at_scores,
    borrowing,
    levels_of,
    own_scatter,
    sums_about,
)
from vvlib.verdict.estimators.draws import normal_noise
from vvlib.verdict.estimators.edges import at_edges, drawn_slopes
from vvlib.verdict.estimators.mean_population import MeanPopulation
from vvlib.verdict.estimators.means import ENOUGH_ALONE, Summary
from vvlib.verdict.estimators.pooling import Layout
from vvlib.verdict.population import Population, Replicates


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
    margin: Margin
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
    independence: float = 1.0
    """The effective size of the pooled results, over their number."""

    @property
    def needed(self) -> int:
        return results_needed(self.share, self.alpha)

    def runs_reach(self, level: Level) -> Interval:
        times = special.ndtri(level) / special.ndtri(self.alpha)
        down, up = self.limit_error
        return self.runs.below * down * times, self.runs.above * up * times


def percentile_estimates(live: Ordered, summary: Summary, setting: Setting) -> list[Estimate]:
    """`summary` is that of the differences from the runs' means."""
    tested, layout = live.size > 0, setting.layout
    with np.errstate(all="ignore"):
        middle = live.percentile(setting.share)
        observed = setting.runs.percentile - middle

        def interval(level: Level) -> Interval:
            (least, most), (down, up) = live.limits(setting.share, level), setting.runs_reach(level)
            bias = special.ndtri(level) * setting.bias
            return (
                observed - np.hypot(np.hypot(down, most - middle), bias) - setting.rounding,
                observed + np.hypot(np.hypot(up, middle - least), bias) + setting.rounding,
            )

        own = Estimate(value=observed, interval=interval, margin=setting.margin, present=tested)
        thin = tested & (live.size < max(ENOUGH_ALONE, setting.needed)) & setting.may_borrow
        if thin.any() and setting.may_borrow.sum() > 1:
            own = _borrowing(own, thin, live, summary, setting)
    scatter, level = layout.weights[0] ** -0.5, setting.alpha / layout.responses
    return at_edges(own, own.value, own.interval, summary.slopes, scatter, level)


def _borrowing(
    own: Estimate, thin: Mask, live: Ordered, summary: Summary, setting: Setting
) -> Estimate:
    """Each condition's level by the interval for means, and one tail from all the conditions."""
    runs = setting.runs
    levels = levels_of(summary, setting.may_borrow, runs.sd, setting.layout, setting.alpha)
    mean, ways = levels.means.value, [False, True] if setting.may_stretch else [False]
    links = [_linked(live, levels, setting, stretch=way) for way in ways]
    scatter = own_scatter(live.values, live.size, levels, runs.mean, runs.sd)

    def interval(level: Level) -> Interval:
        ends = levels.means.interval(level)
        scattered = (mean - (r - 1) * (runs.percentile - runs.mean) for r in scatter(level))
        linked = (link.interval(mean, ends, level) for link in links)
        low, high = hull(*linked, *((end, end) for end in scattered))
        # Capped means can show nothing of a percentile that lies beyond the cap.
        room = runs.percentile - setting.cap
        low = np.where((room < 0) & (low < room), -np.inf, low)
        return low, np.where((room > 0) & (high > room), np.inf, high)

    lent = replace(own, value=links[0].value(mean), interval=interval)
    return borrowing(own, lent, thin & levels.can_borrow, setting.alpha)


def _linked(live: Ordered, levels: Levels, setting: Setting, *, stretch: bool) -> FromMean:
    """Move each condition's results onto its runs' mean, and rank them all about the percentile."""
    runs, shift = setting.runs, levels.means.value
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
        size=(~np.isnan(values)).sum(axis=-1) * setting.independence,
    )
    tail = together.percentile(setting.share) * runs.sd
    gain = np.abs((runs.percentile + tail) / moving) if stretch else 1 / setting.uncapped

    def reach(level: Level) -> Interval:
        least, most = (end * runs.sd for end in together.limits(setting.share, level))
        down, up = setting.runs_reach(level)
        return np.hypot((most - tail) * ratio, down), np.hypot((tail - least) * ratio, up)

    return FromMean(gain=gain, offset=-tail, reach=reach)


@dataclass(frozen=True, kw_only=True, eq=False)
class PercentilePopulation(Population):
    """Live results have the shape of the runs."""

    setting: Setting
    shapes: Floats
    """Each condition's values at `SCORES`."""
    so_far: Floats
    of_means: MeanPopulation

    @property
    def replicates(self) -> int:
        return int(np.clip(3000 / len(self.n), 40, 1000))

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        setting, runs, of_means = self.setting, self.setting.runs, self.of_means
        scores = normal_noise(added, replicates, len(self.n), rng, max(2 * setting.needed, 40))
        scores = np.moveaxis(scores, 0, -1)
        n = np.broadcast_to(added, scores.shape[:2])
        live = self._live(scores, n, truth)
        limited: Mask | bool = False
        if keep:
            before = np.broadcast_to(self.so_far, (*n.shape, self.so_far.shape[-1]))
            live, n = np.concatenate([before, live], axis=-1), n + self.n
        else:
            error = np.nan_to_num(
                (runs.below + runs.above) / 2 / special.ndtri(self.alpha), neginf=0
            )
            live += (error * rng.standard_normal(n.shape))[..., None]
            live += (setting.bias * rng.standard_normal((replicates, 1)))[..., None]
            noise = (runs.mean - np.moveaxis(at_scores(scores, self.shapes), -1, 0)) / runs.sd
            limited = of_means.criteria.unmet(noise, runs.sd, truth, added, rng)
        live.sort()
        sums, slopes = sums_about(runs.mean, live, n), of_means.so_far.slopes
        slopes = slopes if keep else drawn_slopes(slopes, sums, rng)
        summary = Summary(sums, slopes, of_means.so_far.cluster_variance)
        ordered = Ordered(values=live, least=live, most=live, size=n)
        return Replicates(percentile_estimates(ordered, summary, setting), limited)

    def _live(self, scores: Floats, n: Floats, truth: Floats) -> Floats:
        """More results than there are `scores` are stood for by fewer, which stray as little."""
        most = scores.shape[-1]
        rank = np.arange(1, most + 1)
        if (crowded := n > most).any():
            even, scores = special.ndtri(rank / (most + 1)), scores.copy()
            calm = np.sqrt(most / n[crowded])[:, None]
            scores[crowded] = even + (np.sort(scores[crowded]) - even) * calm
        live = at_scores(scores, self.shapes)
        if self.setting.may_stretch:
            with np.errstate(all="ignore"):
                ratio = np.nan_to_num(1 - truth / self.setting.runs.percentile, nan=1)
            live *= np.clip(ratio, 0.01, 100)[..., None]
        else:
            live -= truth[..., None]
        return np.where(rank <= n[..., None], live, np.nan)
