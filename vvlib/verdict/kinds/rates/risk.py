"""The rule for yes/no results, on imagined ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib.methods._groups import means
from vvlib.methods.proportions import clopper_pearson
from vvlib.reading.model import Program
from vvlib.verdict.kinds.rates.counts import Counts
from vvlib.verdict.kinds.rates.verdicts import rate_limits, within_limits
from vvlib.verdict.kinds.risk_model import RiskModel, filled
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences


@dataclass(frozen=True, kw_only=True, eq=False)
class RateRisk(RiskModel):
    sim_rate: Floats
    sim_size: Floats
    paired: bool
    ratio: bool

    @property
    def trials(self) -> int:
        return int(np.clip(15_000 / len(self.n), 40, 2000))

    @property
    def fault_signs(self) -> Floats:
        return np.where(self.paired | self.ratio | (self.sim_rate >= self.high), 1.0, -1.0)

    def rivals(self) -> Iterator[RiskModel]:
        """A ratio can be off either way, unless that would take a chance above 1."""
        if self.ratio and (self.sim_rate <= np.exp(self.low)).all():
            yield self

    def can_pass(self, n: Floats) -> bool:
        rates = np.linspace(0, 1, 201)[:, None]
        if self.ratio:
            rates = np.minimum(self.sim_rate / np.exp(self.low + rates * (self.high - self.low)), 1)
        rates = np.round(rates * n) / n
        if self.paired:
            low, high = clopper_pearson(rates, n, a=self.alpha)
        else:
            low, high = rate_limits(
                self.sim_rate, self.sim_size, rates, n, self.alpha, ratio=self.ratio
            )
        return bool(((low >= self.low) & (high <= self.high)).any(axis=0).all())

    def half_width(self, n: Floats) -> Floats:
        error = np.sqrt(self.sd**2 / n + self.sd**2 / self.sim_size)
        # Exact limits on a count reach about half a result further than normal ones.
        return np.asarray(
            -special.ndtri(self.alpha) * error + 0.5 / n / (self.sim_rate if self.ratio else 1)
        )

    def verdicts(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        trials: int,
        *,
        keep: bool = False,
        times: float = 1.0,
    ) -> tuple[Mask, Mask]:
        before, low, high = self.n * keep, self.low * times, self.high * times
        n = np.broadcast_to(before + added, (trials, len(self.n)))
        rate, size, tested = self.sim_rate, self.sim_size, n > 0
        chance = np.clip(self._chance(truth), 0, 1)
        so_far = before * np.nan_to_num(self._chance(self.mean))
        n = np.maximum(n, 1)
        live = (so_far + rng.binomial(np.round(added).astype(int), chance, n.shape)) / n
        runs = np.where(np.isinf(size), 1, np.round(size)).astype(int)
        sim = np.where(
            np.isinf(size) | before.any(), rate, rng.binomial(runs, rate, n.shape) / runs
        )

        def interval(at: Floats | float) -> tuple[Floats, Floats]:
            if self.paired:
                return clopper_pearson(live, n, a=at)
            return rate_limits(sim, size, live, n, at, ratio=self.ratio)

        below, above = interval(self.alpha)
        return within_limits(interval, low, high, tested, self.alpha), tested & (
            (below > high) | (above < low)
        )

    def _chance(self, truth: Floats) -> Floats:
        """Of a live yes, or of a wrong prediction."""
        if self.paired:
            return np.abs(truth)
        return self.sim_rate / np.exp(truth) if self.ratio else self.sim_rate - truth


def rate_risk(program: Program, name: str, counts: Counts) -> RateRisk:
    evidence = program.scalars[name]
    size, sim, stated = len(program.conditions), evidence.sim, evidence.response.rate
    there = means(sim.values, sim.condition + 1, size + 1)[1][1:][counts.condition]
    rate = filled(np.where(counts.n_live > 0, counts.sim_rate, stated or there))
    if np.isnan(rate).any():
        raise NotComputable("the chance of a yes is not known yet. State `rate`, or add sim runs")
    paired = counts.disagreement is not None
    runs = np.where((counts.n_sim > 0) & (not counts.exact), counts.n_sim, np.inf)
    mean = (
        counts.sim_rate - counts.live_rate if counts.disagreement is None else counts.disagreement
    )
    chance = np.clip(np.nan_to_num(mean) if paired else rate, 0.05, 0.95)
    sd = np.sqrt(chance * (1 - chance))
    if counts.ratio:
        if not rate.all():
            raise NotComputable(
                "the runs have no yes in some condition, so a ratio settles nothing there. Add "
                "runs, or state `rate`"
            )
        # Half a yes stands in for none, which has no logarithm.
        live = np.maximum(counts.live_rate, 0.499 / np.maximum(counts.live_size, 1))
        mean, sd = np.log(rate / live), np.sqrt(np.maximum(1 - rate, 0.05) / rate)
    return RateRisk(
        condition=counts.condition,
        n=np.round(counts.live_size),
        mean=mean,
        sd=sd,
        noise_from="stated"
        if stated and not len(differences(program, name).live)
        else "the simulated rate",
        low=counts.low,
        high=counts.high,
        assumed_trials=20.0,
        round_size=10,
        alpha=one_sided_alpha(program.spec),
        sim_rate=rate,
        sim_size=np.where(counts.n_live > 0, counts.sim_size, runs),
        paired=paired,
        ratio=counts.ratio,
    )
