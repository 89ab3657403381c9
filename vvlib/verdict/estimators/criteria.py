"""The criteria beyond the mean, on replicates: whether spread or single cases limit the use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib.methods.dispersion import clearly_beyond, f_limits, robust_scales
from vvlib.methods.proportions import clopper_pearson
from vvlib.verdict.equivalence import is_within

_MOST_RANKED = 120


@dataclass(frozen=True, kw_only=True, eq=False)
class SpreadCriterion:
    limits: tuple[float, float]
    effects: Floats
    """The main effects' model matrix."""
    runs_df: float

    def unmet(self, noise: Floats, n: Floats, rng: np.random.Generator) -> Mask | bool:
        """`noise` is results × replicates × conditions, and has the runs' own distribution.

        So the replicates are their own reference sets. Beyond `_MOST_RANKED` results, the ratio's
        error shrinks with the root of their number.
        """
        held = np.arange(len(noise)) < n[:, None]
        condition, rank = (index[:_MOST_RANKED] for index in np.nonzero(held))
        if len(rank) < 3:
            return False
        sets, rows = noise[rank, :, condition].T, np.arange(len(rank))
        effects = self.effects[condition]
        try:
            scales = robust_scales(sets, condition, effects[:, effects.any(axis=0)], rows)
        except NotComputable:
            return False
        with np.errstate(all="ignore"):
            ratio = (np.median(scales) / scales) ** np.sqrt(len(rank) / n.sum())
        ratio *= np.sqrt(rng.chisquare(self.runs_df, len(ratio)) / self.runs_df)
        return np.asarray(np.isfinite(ratio) & ~is_within(ratio, ratio, *self.limits))


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveSpreadCriterion:
    limits: tuple[float, float]
    level: float
    times: float
    """The degrees of freedom in one curve's mean square."""
    runs_df: Floats
    """Of each condition's runs, counted in curves."""

    def unmet(self, excess: Floats, df: Floats, rng: np.random.Generator) -> Mask:
        """Over all the conditions, or in one of them. The arrays are replicates × conditions.

        `excess` is the live variance over the true one, and `df` is counted in curves.
        """
        tested = df > 0
        live_df, sim_df = df * self.times, tested * self.runs_df * self.times
        of_runs = np.broadcast_to(self.runs_df * self.times, df.shape)
        excess = np.where(tested, excess, 0) * of_runs / rng.chisquare(of_runs)
        whole = (excess * df).sum(axis=1) / np.maximum(df.sum(axis=1), 1)
        each = self.level / max(tested.sum(axis=1).max(), 1)
        anywhere = self._beyond(excess, sim_df, live_df, each).any(axis=1)
        return np.asarray(
            anywhere | self._beyond(whole, sim_df.sum(axis=1), live_df.sum(axis=1), self.level)
        )

    def _beyond(self, excess: Floats, sim_df: Floats, live_df: Floats, level: float) -> Mask:
        with np.errstate(divide="ignore"):
            ratio = excess**-0.5
        # Quantiles are slow, and few replicates need them.
        far = (live_df > 0) & ~is_within(ratio, ratio, *self.limits)
        ends = f_limits(ratio[far], sim_df[far], live_df[far], level)
        far[far] = clearly_beyond(ratio[far], *ends, self.limits)
        return np.asarray(far)


@dataclass(frozen=True, kw_only=True, eq=False)
class CasesCriterion:
    low: Floats
    high: Floats
    """In each condition, the differences that count as close."""
    share: float
    alpha: float

    def unmet(self, differences: Floats, n: Floats, rng: np.random.Generator) -> Mask:
        held = (np.arange(len(differences))[:, None] < n)[:, None]
        close = (is_within(differences, differences, self.low, self.high) & held).sum(axis=(0, 2))
        close += rng.binomial(int(n.sum() - held.sum()), close.mean() / held.sum(), len(close))
        return clopper_pearson(close / n.sum(), n.sum(), a=self.alpha)[0] < self.share


@dataclass(frozen=True, eq=False)
class Criteria:
    spread: SpreadCriterion | None
    cases: CasesCriterion | None

    def unmet(
        self, noise: Floats, sd: Floats, truth: Floats, n: Floats, rng: np.random.Generator
    ) -> Mask | bool:
        """The differences are `truth` + `sd` × `noise`. Counts that vary take their mean."""
        n = np.round(n.mean(axis=0) if n.ndim > 1 else n)
        unmet = self.spread.unmet(noise, n, rng) if self.spread else False
        if self.cases and n.any():
            unmet = unmet | self.cases.unmet(truth + sd * noise, n, rng)
        return unmet
