"""The arithmetic mean on the log scale, by Cox's estimate: its log is μ + σ²/2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin
from vvlib.verdict.estimators.borrowing import FromMean
from vvlib.verdict.estimators.edges import at_edges
from vvlib.verdict.estimators.mean_population import MeanPopulation
from vvlib.verdict.estimators.means import Summary, pooled_means
from vvlib.verdict.estimators.pooling import Layout
from vvlib.verdict.estimators.student import variance_limits


@dataclass(frozen=True, kw_only=True, eq=False)
class Variances:
    """Of the logarithms in each condition."""

    live: Floats
    sim: Floats
    sim_df: Floats


def cox_estimates(
    summary: Summary, variances: Variances, layout: Layout, margin: Margin, alpha: float
) -> list[Estimate]:
    """A condition that borrows its scatter borrows the ratio of live to simulated variance too."""
    sums, sim, means = summary.sums, variances.sim, pooled_means(summary, layout, alpha)
    df = np.maximum(sums.n - 1, 0)
    pooled_df = df.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        pattern = sim if (sim > 0)[(sums.n > 0).any(axis=0)].all() else np.ones(len(sim))
        pooled = np.nansum(df * variances.live / pattern, axis=1, keepdims=True) / pooled_df
        live = np.where(means.alone, variances.live, pooled * pattern)
    live_df = np.where(means.alone, df, pooled_df)

    def reach(level: Level) -> Interval:
        """Chi-square limits keep the risk at few results."""
        (sim_down, sim_up), (live_down, live_up) = (
            [variance / 2 * np.abs(times - 1) for times in variance_limits(its_df, level)]
            for variance, its_df in ((sim, variances.sim_df), (live, live_df))
        )
        return np.hypot(sim_down, live_up), np.hypot(sim_up, live_down)

    link = FromMean(offset=(sim - live) / 2, reach=reach)
    observed = link.value(sums.mean)
    estimate = Estimate(
        value=link.value(means.value),
        observed=observed,
        interval=lambda level: link.interval(means.value, means.interval(level), level),
        margin=margin,
        present=sums.n > 0,
        borrowed=means.borrows,
    )

    def own(level: Level) -> Interval:
        return link.interval(sums.mean, means.own_interval(level), level)

    level = alpha / layout.responses
    return at_edges(estimate, observed, own, summary.slopes, means.scatter, level)


@dataclass(frozen=True, kw_only=True, eq=False)
class LogMeanPopulation(MeanPopulation):
    sim_df: Floats

    def estimates(self, summary: Summary, layout: Layout) -> list[Estimate]:
        live = summary.sums.squares / np.maximum(summary.sums.n - 1, 1)
        variances = Variances(live=live, sim=self.sd**2, sim_df=self.sim_df)
        return cox_estimates(summary, variances, layout, self.margin, self.alpha)
