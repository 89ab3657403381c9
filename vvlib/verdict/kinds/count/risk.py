"""The rule for counts, on imagined negative binomial ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib.methods._groups import means
from vvlib.reading.model import Program
from vvlib.verdict.kinds.count.rule import ENOUGH_TO_CLUMP, Events, count_layout, count_rule
from vvlib.verdict.kinds.count.totals import runs_of, totals_of
from vvlib.verdict.kinds.risk_model import RiskModel, filled, pooled_half_width
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.pooling import Layout, Sums

_MOST_DRAWS = 300_000
_MOST_EVENTS = 1e12


@dataclass(frozen=True, kw_only=True, eq=False)
class CountRisk(RiskModel):
    so_far: Sums
    """Of the live counts."""
    each: Floats
    """The exposure of one live result."""
    sim_rate: Floats
    sim_size: Floats
    sim_dispersion: Floats
    dispersion: Floats
    layout: Layout
    ratio: bool

    @property
    def trials(self) -> int:
        return int(np.clip(6000 / len(self.n), 40, 2000))

    @property
    def fault_signs(self) -> Floats:
        return np.full(len(self.n), -1.0)

    def rivals(self) -> Iterator[RiskModel]:
        """A rate can be off either way, unless that would take it below zero."""
        if self.ratio or (self.sim_rate >= self.high).all():
            yield self

    def can_pass(self, n: Floats) -> bool:
        truths = np.linspace(self.low, self.high, 41)
        live = np.round(self._live_rate(truths) * self.each * n)
        n, none = np.broadcast_to(n, live.shape), np.zeros(live.shape)
        within, _ = self._judge(Sums(n, live / np.maximum(n, 1), none, none), self.sim_rate, 1.0)
        return bool(within.all(axis=1).any())

    def half_width(self, n: Floats) -> Floats:
        return pooled_half_width(self, n, self.layout.shared)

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
        n = np.broadcast_to(np.round(added), (trials, len(self.n)))
        sums = self._draw(n, np.broadcast_to(self._live_rate(truth) * self.each, n.shape), rng)
        if keep:
            return self._judge(self.so_far + sums, self.sim_rate, times)
        known = np.isinf(self.sim_size)
        size = np.where(known, 1, self.sim_size)
        drawn = rng.poisson(np.minimum(self.sim_rate * size, _MOST_EVENTS), n.shape) / size
        return self._judge(sums, np.where(known, self.sim_rate, drawn), times)

    def _live_rate(self, truth: Floats) -> Floats:
        return self.sim_rate / np.exp(truth) if self.ratio else np.maximum(self.sim_rate - truth, 0)

    def _draw(self, n: Floats, mean: Floats, rng: np.random.Generator) -> Sums:
        """The first counts one by one, which give the scatter; and the rest as their total."""

        def counts(expected: Floats, excess: Floats) -> Floats:
            intensity = rng.gamma(expected / excess, excess)
            return rng.poisson(np.minimum(intensity, _MOST_EVENTS)).astype(float)

        excess = np.maximum(self.dispersion - 1, 1e-6)
        singly = np.minimum(n, max(_MOST_DRAWS // n.size, 10))
        present = np.arange(singly.max()) < singly[..., None]
        first = counts(mean[..., None] * present, excess[:, None])
        total = first.sum(axis=2)
        squares = (first**2).sum(axis=2) - total**2 / np.maximum(singly, 1)
        squares *= np.maximum(n - 1, 0) / np.maximum(singly - 1, 1)
        total += counts(mean * (n - singly), excess)
        return Sums(n, total / np.maximum(n, 1), squares, np.zeros(n.shape))

    def _judge(self, sums: Sums, sim_rate: Floats, times: float) -> tuple[Mask, Mask]:
        n, df = sums.n, np.maximum(sums.n - 1, 0)
        events = Events(
            n=n,
            df=df,
            exposure=n * self.each,
            live=np.round(n * sums.mean),
            variance=sums.squares * n / np.maximum(df, 1),
            sim_rate=sim_rate,
            sim_size=self.sim_size,
            sim_dispersion=self.sim_dispersion,
        )
        limits = self.low * times, self.high * times
        ruling = count_rule(events, *limits, self.layout, self.alpha, ratio=self.ratio)
        return ruling.within, ruling.outside


def count_risk(program: Program, name: str) -> CountRisk:
    evidence, totals = program.scalars[name], totals_of(program, name)
    events, runs, sim = totals.events, runs_of(program, name), evidence.sim
    size, ratio, a = len(program.conditions), evidence.response.ratio, one_sided_alpha(program.spec)
    n, tested = events.n[0], events.n[0] > 0

    def of_runs(by_point: Floats) -> Floats:
        by_place = means(by_point[sim.point], sim.condition + 1, size + 1)[1]
        return np.where(np.isnan(by_place[1:]), filled(by_place[1:]), by_place[1:])

    with np.errstate(all="ignore"):
        rate = np.where(tested, events.sim_rate[0], of_runs(runs.rate))
        if np.isnan(rate).any():
            raise NotComputable("the rate of events is not known yet. Add sim runs")
        if ratio and not rate.all():
            raise NotComputable(
                "the runs have no event in some condition, so a ratio settles nothing there. Add "
                "runs, or state the tolerance as a difference of rates"
            )
        length = of_runs(runs.exposure / evidence.runs)
        each = filled(events.exposure[0] / n) if tested.any() else length
        worth = (
            of_runs(runs.size / evidence.runs) * np.bincount(sim.condition + 1, None, size + 1)[1:]
        )
        sim_size = np.where(tested, events.sim_size[0], np.where(worth > 0, worth, np.inf))
        implied = 1 + (of_runs(runs.dispersion) - 1) * np.minimum(each / length, 1)
        sim_dispersion = np.where(tested, events.sim_dispersion[0], implied)
        ruling = count_rule(events, totals.low, totals.high, totals.layout, a, ratio=ratio)
        shown = events.live[events.df > 0].sum() >= ENOUGH_TO_CLUMP
        from_live = filled(np.where(tested, ruling.dispersion[0], np.nan))
        dispersion = from_live if shown else sim_dispersion
        mean = np.where(tested, events.on_scale(ratio=ratio)[0][0], np.nan)
    one_each = replace(
        events,
        n=np.ones((1, size)),
        exposure=each[None],
        sim_rate=rate[None],
        sim_size=sim_size[None],
    )
    unbarred = replace(totals.layout, barred=np.zeros(size, dtype=bool))
    count, some = np.maximum(rate * each, 0.5 / np.maximum(n, 1)), np.maximum(n, 1)
    squares = events.variance[0] * (some - 1) / some
    assumed = "Poisson counts, which do not clump" if runs.exact else "the simulation's runs"
    return CountRisk(
        condition=np.arange(size),
        n=n,
        mean=mean,
        sd=np.sqrt(dispersion / count) if ratio else np.sqrt(dispersion * count) / each,
        noise_from="the live results" if shown else assumed,
        low=totals.low,
        high=totals.high,
        alpha=a,
        assumed_trials=10.0,
        round_size=4,
        interpolates=totals.layout.interpolate,
        so_far=Sums(n, events.live[0] / some, squares, np.zeros(size)),
        each=each,
        sim_rate=rate,
        sim_size=sim_size,
        sim_dispersion=sim_dispersion,
        dispersion=dispersion,
        layout=count_layout(unbarred, one_each, ratio=ratio),
        ratio=ratio,
    )
