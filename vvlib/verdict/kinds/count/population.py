"""What live counts are drawn from, for their risks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._groups import means
from vvlib.reading.model import Program
from vvlib.verdict.estimators.count_population import CountPopulation
from vvlib.verdict.estimators.counts import ENOUGH_TO_CLUMP, count_layout
from vvlib.verdict.estimators.pooling import Sums
from vvlib.verdict.kinds.count.totals import runs_of, totals_of
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.population import filled


def count_population(program: Program, name: str) -> CountPopulation:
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
        effective = (
            of_runs(runs.size / evidence.runs) * np.bincount(sim.condition + 1, None, size + 1)[1:]
        )
        sim_size = np.where(tested, events.sim_size[0], np.where(effective > 0, effective, np.inf))
        implied = 1 + (of_runs(runs.dispersion) - 1) * np.minimum(each / length, 1)
        sim_dispersion = np.where(tested, events.sim_dispersion[0], implied)
        shown = events.live[events.df > 0].sum() >= ENOUGH_TO_CLUMP
        from_live = filled(np.where(tested, totals.counted.dispersion[0], np.nan))
        dispersion = from_live if shown else sim_dispersion
        mean = np.where(tested, events.on_scale(ratio=ratio)[0][0], np.nan)
    one_each = replace(
        events,
        n=np.ones((1, size)),
        exposure=each[None],
        sim_rate=rate[None],
        sim_size=sim_size[None],
    )
    count, some = np.maximum(rate * each, 0.5 / np.maximum(n, 1)), np.maximum(n, 1)
    squares = events.variance[0] * (some - 1) / some
    assumed = "Poisson counts, which do not clump" if runs.exact else "the simulation's runs"
    return CountPopulation(
        condition=np.arange(size),
        n=n,
        mean=mean,
        sd=np.sqrt(dispersion / count) if ratio else np.sqrt(dispersion * count) / each,
        noise_from="the live results" if shown else assumed,
        margin=totals.margin,
        alpha=a,
        assumed_trials=10.0,
        round_size=4,
        interpolates=totals.layout.interpolate,
        so_far=replace(
            totals.of_results, sums=Sums(n, events.live[0] / some, squares, np.zeros(size))
        ),
        each=each,
        sim_rate=rate,
        sim_size=sim_size,
        sim_dispersion=sim_dispersion,
        dispersion=dispersion,
        layout=count_layout(totals.layout, one_each, ratio=ratio),
    )
