"""The estimates from counted yes/no results, and the population behind their risks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib.methods._groups import means
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import Interval
from vvlib.verdict.estimators.rates import RatePopulation, disagreement_estimate, rate_estimate
from vvlib.verdict.kinds.rates.bins import BINS
from vvlib.verdict.kinds.rates.counts import Counts
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.failures import allowing, of_rate
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.population import filled
from vvlib.verdict.rows import Cell, Estimated


def estimated_rates(program: Program, name: str, counts: Counts) -> Estimated:
    taken, size = program.scalars[name].taken, counts.live_size[None]
    estimate = rate_estimate(
        counts.sim_rate, counts.sim_size, counts.live_rate[None], size, counts.margin
    )
    if counts.disagreement is not None:
        wrong = disagreement_estimate(counts.disagreement[None], size, counts.margin)
        estimate = replace(wrong, observed=estimate.value)
    sampling = sampling_of(program, name)
    sizes = sampling.sizes
    cells = []
    for i, c in enumerate(counts.condition.tolist()):
        labels = dict(program.conditions.labels[c])
        spans: tuple[dict[str, str], ...] = ()
        if bins := counts.bins[i]:
            spans = tuple(labels | {"predicted": label} for label in BINS[slice(*bins)])
            labels["predicted"] = bins.label
        cells.append(
            Cell(
                index=c,
                factors=labels,
                spans=spans,
                tested=bool(taken[c]),
                n_live=int(counts.n_live[i]),
                n_sim=int(counts.n_sim[i]),
                n_independent=int(min(round(sizes[c]), counts.n_live[i])),
                dependence=sampling.dependence,
                cause=counts.causes.get(c, Cause.TOO_LITTLE),
                too_few="One side has no yes, so the interval for the ratio is open.",
                extra={"sim_rate": counts.sim_rate[i], "live_rate": counts.live_rate[i]},
            )
        )
    barred = np.isin(counts.condition, list(counts.causes))
    whole = Estimated(cells, [replace(estimate, barred=barred)])
    return allowing(whole, for_failures(program, name, counts))


def for_failures(program: Program, name: str, counts: Counts) -> Interval | None:
    failed, wrong = program.scalars[name].account.failed, counts.disagreement
    if failed and wrong is not None:
        # A pair with no prediction is counted as right, and then as wrong.
        missing = (failed.runs + failed.results)[counts.condition]
        return missing * np.nan_to_num(wrong), missing * np.nan_to_num(1 - wrong)
    rates = counts.sim_rate, counts.live_rate
    return of_rate(failed, counts.condition, *rates, ratio=counts.margin.ratio)


def rate_population(program: Program, name: str, counts: Counts) -> RatePopulation:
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
    if counts.margin.ratio:
        if not rate.all():
            raise NotComputable(
                "the runs have no yes in some condition, so a ratio settles nothing there. Add "
                "runs, or state `rate`"
            )
        # Half a yes stands in for none, which has no logarithm.
        live = np.maximum(counts.live_rate, 0.499 / np.maximum(counts.live_size, 1))
        mean, sd = np.log(rate / live), np.sqrt(np.maximum(1 - rate, 0.05) / rate)
    return RatePopulation(
        condition=counts.condition,
        n=np.round(counts.live_size),
        mean=mean,
        sd=sd,
        noise_from="stated"
        if stated and not len(differences(program, name).live)
        else "the simulated rate",
        margin=counts.margin,
        assumed_trials=20.0,
        round_size=10,
        alpha=one_sided_alpha(program.spec),
        sim_rate=rate,
        sim_size=np.where(counts.n_live > 0, counts.sim_size, runs),
        paired=paired,
    )
