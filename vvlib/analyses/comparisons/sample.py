"""One response's evidence, in the form that the comparison methods take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib.methods._groups import codes, count_distinct, means, moments, sorted_order
from vvlib.methods._linear import sum_contrasts
from vvlib.methods._shuffle import RESAMPLES
from vvlib.methods._skew import side_of_zero
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.matched.sensor import as_measured

_MOST_RUNS, _MOST_LIVE = 30_000, 1_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """Matched values on the scale of the analysis. None is censored."""

    spec: Spec
    response: Response
    sim: Floats
    sensed: Floats
    """The runs with the live sensor's noise added."""
    sim_point: Ints
    sim_at: Floats
    live: Floats
    live_point: Ints
    live_at: Floats
    cluster: Ints
    condition: Ints
    limits: tuple[Floats, Floats]
    """The tolerance at each live result."""
    side_by_side: bool
    deterministic: bool
    chances: bool = False
    """Whether the sim values are predicted chances, not outcomes."""
    rng: np.random.Generator
    resamples: int = RESAMPLES
    extras: bool = True
    """Off while a method is replayed for its power, which needs only its p-value."""
    by_term: bool = True
    """Off where even the p-values of single terms may be left out."""

    @property
    def confidence(self) -> float:
        return self.spec.confidence

    @property
    def points(self) -> tuple[Ints, Ints]:
        return self.sim_point, self.live_point

    @cached_property
    def _runs(self) -> tuple[Floats, ...]:
        return tuple(part[self.live_point] for part in moments(self.sim, self.sim_point))

    @property
    def runs(self) -> Floats:
        return self._runs[0]

    @property
    def predicted(self) -> Floats:
        return self._runs[1]

    @property
    def sim_variance(self) -> Floats:
        return self._runs[2] / np.maximum(self.runs - 1, 1)

    @property
    def single(self) -> bool:
        """Whether there is one prediction for each live result, and no distribution of runs."""
        return bool((self.runs == 1).all())

    @property
    def one_prediction(self) -> bool:
        """Whether each point has one sim value, from one run or from runs that agree."""
        return self.deterministic or not self.sim_variance.any()

    @property
    def own_random_run(self) -> bool:
        """Then a perfect simulation's differences are symmetric, whatever the response's shape."""
        alone = self.single and np.bincount(self.live_point).max() == 1
        return bool(alone and self.spec.simulation.randomness == "high")

    @property
    def paired(self) -> bool:
        return self.single or self.side_by_side

    @property
    def clustered(self) -> bool:
        return count_distinct(self.cluster) < len(self.cluster)

    def take(self, live: Ints, sim: Ints | None = None) -> Sample:
        sim = np.arange(len(self.sim)) if sim is None else sim
        sim = sim[np.isin(self.sim_point[sim], self.live_point[live])]
        ours = ("live", "live_point", "live_at", "cluster", "condition")
        parts = {name: getattr(self, name)[live] for name in ours}
        parts |= {
            name: getattr(self, name)[sim] for name in ("sim", "sensed", "sim_point", "sim_at")
        }
        return replace(self, **parts, limits=(self.limits[0][live], self.limits[1][live]))

    def thinned(self, most_live: int = 10**9, most_runs: int = 10**9) -> Sample:
        """One result from each cluster, and a random part of data too many to permute."""
        order = self.rng.permutation(len(self.live))
        live = np.sort(
            order[np.sort(np.unique(self.cluster[order], return_index=True)[1])][:most_live]
        )
        if len(live) == len(self.live) and len(self.sim) <= most_runs:
            return self
        each = max(30, most_runs // len(np.unique(self.live_point[live])))
        sizes = np.bincount(self.sim_point)[self.sim_point]
        return self.take(live, np.flatnonzero(self.rng.random(len(sizes)) * sizes < each))

    @cached_property
    def independent(self) -> Sample:
        return self.thinned(_MOST_LIVE, _MOST_RUNS)

    @cached_property
    def shares_a_run(self) -> bool:
        """Whether independent live results are set against one run that may be random."""
        if self.deterministic or not self.one_prediction:
            return False
        return bool(codes(self.live_point, self.cluster).max() > codes(self.live_point).max())

    @cached_property
    def pairs(self) -> Sample:
        """With independent `units`: results that share a run's error count as one."""
        if not self.shares_a_run:
            return self
        one = self.thinned()
        return replace(one, cluster=one.live_point)

    @cached_property
    def units(self) -> tuple[Floats, Floats, Ints]:
        """Each cluster's mean prediction and live value, and one of its rows, in file order."""
        group = codes(self.cluster)
        first = np.unique(group, return_index=True)[1]
        order = np.argsort(first)
        return (
            means(self.predicted, group)[1][order],
            means(self.live, group)[1][order],
            first[order],
        )

    @cached_property
    def terms(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The columns of each factor that the live results vary: for the runs, and for them."""
        sim: dict[str, Floats] = {}
        live: dict[str, Floats] = {}
        partner = np.zeros(self.sim_point.max() + 1, dtype=np.intp)
        partner[self.live_point] = np.arange(len(self.live))
        for j, (name, factor) in enumerate(self.spec.factors.items()):
            ours, theirs = self.live_at[:, j], self.sim_at[:, j]
            if np.isnan(ours).any() or np.ptp(ours) == 0:
                continue
            theirs = np.where(np.isnan(theirs), ours[partner[self.sim_point]], theirs)
            seen = np.unique(ours)
            for side, values in ((sim, theirs), (live, ours)):
                if factor.numeric:
                    side[name] = ((2 * values - seen[0] - seen[-1]) / np.ptp(seen))[:, None]
                else:
                    level = np.minimum(np.searchsorted(seen, values), len(seen) - 1)
                    side[name] = sum_contrasts(level, len(seen))
        return sim, live

    def faulty(self, *, spread: bool) -> Sample:
        """New live results, as if the simulation were off by its tolerance or half as wide."""
        rng, n = self.rng, len(self.live)
        shift = self.limits[int(rng.integers(2))]
        if self.response.yes_no:
            chance = self.predicted - shift
            chance = np.where((chance < 0) | (chance > 1), self.predicted + shift, chance)
            return self._with_live((rng.random(n) < chance).astype(float))
        if self.one_prediction:
            d = self.live - self.predicted
            noise = d.std(ddof=min(n - 1, 1)) * rng.standard_normal(n)
        else:
            first = np.searchsorted(self.sim_point[self._by_point], self.live_point)
            drawn = self._by_point[first + (rng.random(n) * self.runs).astype(np.intp)]
            noise = self.sensed[drawn] - self.predicted
        live = self.predicted + (2 * noise if spread else noise - shift)
        if self.one_prediction and not self.response.log:
            # Values that crossed zero would lift the allowance that `skewed_t` makes for a floor.
            live = np.where(side_of_zero(self.predicted, self.live) * live < 0, 0, live)
        return self._with_live(live)

    @cached_property
    def _by_point(self) -> Ints:
        return sorted_order(self.sim_point)

    def _with_live(self, live: Floats) -> Sample:
        """What does not depend on the live values is not worked out again."""
        other = replace(self, live=live)
        vars(other).update(_runs=self._runs, terms=self.terms)
        return other


@memo
def sample_of(program: Program, name: str) -> Sample:
    kind = kind_of(program, name)
    low, high = kind.allowed_shift(program, name)
    evidence = kind.for_means(program, name).scalars[name].exact
    live, sim, rng = evidence.live, evidence.sim, program.rng("sample", name)
    if not len(live):
        confounded = evidence.account.confounded
        raise NotComputable(
            f"source is confounded with {program.spec.label(confounded[0])}: the live results and "
            "the runs share no value of it"
            if confounded
            else "no live result has sim runs at its point"
        )
    whole = Sample(
        spec=program.spec,
        response=evidence.response,
        sim=evidence.x,
        sensed=as_measured(evidence, rng),
        sim_point=sim.point,
        sim_at=sim.points,
        live=evidence.y,
        live_point=live.point,
        live_at=live.points,
        cluster=live.cluster,
        condition=live.condition,
        limits=(low[live.condition], high[live.condition]),
        chances=evidence.response.kind == "probability",
        side_by_side=evidence.matched_on is None,
        deterministic=evidence.deterministic,
        rng=rng,
    )
    return whole.take(np.arange(len(live)))


def unpaired(sample: Sample) -> Sample:
    if sample.paired:
        raise NotComputable("the data are paired, and a two-sample test would ignore that")
    return sample.thinned() if sample.clustered else sample


def with_runs(sample: Sample) -> Sample:
    if sample.single:
        raise NotComputable("it needs several sim runs for each live result")
    return sample.independent


def pairs(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    if not sample.one_prediction and np.bincount(sample.live_point).max() > 1:
        raise NotComputable("the data are not paired: several live results share the same runs")
    if sample.shares_a_run and np.ptp(sample.live_point) == 0:
        raise NotComputable(
            "every live result shares one run: add runs, or state `randomness: none` if the "
            "simulation is deterministic"
        )
    return sample.pairs.units[:2]
