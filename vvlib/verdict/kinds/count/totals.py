"""Each condition's live events, beside those that the runs expect over the same exposure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.memo import memo
from vvlib.methods._groups import codes
from vvlib.methods._main_effects import MainEffects
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, one_shared_run
from vvlib.verdict.equivalence import Margin
from vvlib.verdict.estimators.counts import (
    CountEstimates,
    Events,
    count_estimates,
    count_layout,
    t_over_z,
)
from vvlib.verdict.estimators.means import ENOUGH_ALONE, Summary
from vvlib.verdict.estimators.pooling import Layout
from vvlib.verdict.kinds.continuous.layout import crossing_of, summarise
from vvlib.verdict.kinds.count.reading import exposures_of
from vvlib.verdict.matched.criteria import (
    margin_of,
    one_sided_alpha,
)
from vvlib.verdict.matched.differences import differences, unmatched_causes
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.weights import use_weights, weighted_means


@dataclass(frozen=True, kw_only=True, eq=False)
class Runs:
    """An entry for each point."""

    rate: Floats
    exposure: Floats
    dispersion: Floats
    size: Floats
    """The exposure of a Poisson count as sure as `rate`."""
    exact: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Totals:
    events: Events
    layout: Layout
    margin: Margin
    of_results: Summary
    """Of each result's part in the estimate, for the slopes and the clusters."""
    counted: CountEstimates
    causes: dict[int, str]
    """Why a condition cannot be within."""


def _sums(group: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(group, values, size).astype(float)


def _scatter(events: Floats, share: Floats, group: Ints, size: int) -> tuple[Floats, Floats]:
    """The variance of each group's total (the HC2 sandwich), and its degrees of freedom.

    `share` is the part of its group's total that each count is expected to hold.
    """
    residual = events - share * _sums(group, events, size)[group]
    variance = _sums(group, residual**2 / np.maximum(1 - share, 1e-9), size)
    squares = _sums(group, share**2, size)
    return variance, np.where(np.bincount(group, minlength=size) > 1, 1 / squares - 1, 0.0)


def _gives_expectations(evidence: Evidence) -> bool:
    """Counts can agree by chance, so only `randomness` can say so."""
    steady = evidence.variance <= 1e-6 * evidence.mean**2
    return evidence.randomness == "none" and bool(steady.all())


@memo
def runs_of(program: Program, name: str) -> Runs:
    evidence = program.scalars[name]
    point, size = evidence.sim.point, len(evidence.runs)
    each = exposures_of(evidence.sim, evidence.response, "sim")
    counts = evidence.sim.values * each
    exposure, events = _sums(point, each, size), _sums(point, counts, size)
    exact = _gives_expectations(evidence)
    with np.errstate(all="ignore"):
        variance, df = _scatter(counts, each / exposure[point], point, size)
        seen, weight = variance / events, df * (events > 0)
        pooled = np.nansum(seen * weight) / weight.sum()
        alone = (evidence.runs >= ENOUGH_ALONE) & (events >= ENOUGH_ALONE)
        dispersion = np.fmax(np.where(alone, seen, np.fmax(seen, pooled)), 1)
        df = np.where(alone, df, weight.sum())
        widening = np.where(df > 0, t_over_z(df, one_sided_alpha(program.spec)) ** 2, 1)
        return Runs(
            rate=events / exposure,
            exposure=exposure,
            dispersion=dispersion,
            size=np.full(size, np.inf) if exact else exposure / dispersion / widening,
            exact=exact,
        )


@memo
def totals_of(program: Program, name: str) -> Totals:
    evidence, matched = program.scalars[name], differences(program, name)
    size, ratio = len(program.conditions), evidence.response.ratio
    with np.errstate(all="ignore"):
        events, departures, lone = _events(program, name)
        mean = events.on_scale(ratio=ratio)[0][0]
        each = ((events.live + 0.5) if ratio else events.exposure)[0] / events.n[0]
    at = matched.unit_condition
    # These average to each condition's estimate, and scatter as its results make that scatter.
    pseudo = mean[at] - departures / each[at]
    days, summary = crossing_of(program, name), summarise(program, name, pseudo)
    causes: dict[int, str] = dict.fromkeys(days.confounded.tolist(), Cause.CONFOUNDED)
    causes |= dict.fromkeys(lone.tolist(), one_shared_run(evidence))
    causes |= unmatched_causes(matched)
    causes |= {c: why[0] for c, why in evidence.account.blocked.items()}
    interpolate = evidence.response.interpolate
    base = Layout(
        main_effects=MainEffects.of(program.conditions.cells, program.conditions.shape),
        weights=(),
        floor=np.zeros(size),
        shared=np.zeros(size),
        across=np.zeros((size, 0)),
        shared_df=np.full(size, np.inf),
        clusters=days.loadings,
        cluster_df=days.df,
        responses=len(program.spec.responses),
        interpolate=program.spec.interpolate if interpolate is None else interpolate,
    )
    layout = count_layout(base, events, ratio=ratio)
    margin, alpha = margin_of(program, name), one_sided_alpha(program.spec)
    counted = count_estimates(
        events, lambda _: summary.slopes, summary.cluster_variance, layout, margin, alpha
    )
    return Totals(
        events=events,
        layout=layout,
        margin=margin,
        of_results=summary,
        counted=counted,
        causes=causes,
    )


def _events(program: Program, name: str) -> tuple[Events, Floats, Ints]:
    """Also each independent result's excess over its share, and the conditions on a lone run."""
    evidence, matched = program.scalars[name], differences(program, name)
    size, live, runs = len(program.conditions), matched.live, runs_of(program, name)
    own = slice(len(live) - matched.n_emulated)
    point, condition, at = live.point[own], live.condition[own], matched.unit_condition
    exposures = exposures_of(live, evidence.response, "live")
    # Scaled so that the weighted total of Poisson counts has its own mean for its variance.
    weights = use_weights(program, live.points, live.condition, exposures)
    weights = weights / weighted_means(weights, weights * exposures, live.condition)[live.condition]
    each, independence = exposures * weights, sampling_of(program, name).independence
    predicted = np.r_[runs.rate[point], np.maximum(matched.predicted[own.stop :], 0)]
    by_unit = [
        _sums(matched.unit, values, len(at))
        for values in (np.round(live.values * exposures) * weights, predicted * each, each)
    ]
    total, expected, exposure = (_sums(at, values, size) for values in by_unit)
    n = np.bincount(at, minlength=size).astype(float)
    share = np.where(expected[at] > 0, by_unit[1] / expected[at], by_unit[2] / exposure[at])
    share = np.where(share < 1 - 1e-9, share, by_unit[2] / exposure[at])
    variance, df = _scatter(by_unit[0], share, at, size)
    variance, df = (
        variance / independence,
        np.maximum((df + 1) * independence - 1, np.minimum(df, 1)),
    )

    pair = codes(point, condition)
    first = np.unique(pair, return_index=True)[1]
    p, c, used = point[first], condition[first], _sums(pair, each[own], len(first))
    units = np.bincount(pair[np.unique(codes(pair, matched.unit[own]), return_index=True)[1]])
    from_runs = used**2 * runs.rate[p] / runs.size[p]
    emulated = np.zeros((size, matched.emulated.shape[1]))
    np.add.at(emulated, live.condition, matched.emulated * each[:, None])
    sim_variance = _sums(c, from_runs, size) + (emulated**2).sum(axis=1)
    if_none = exposure**2 / _sums(c, used**2 / runs.size[p], size)
    # Runs that serve one result each are already in the scatter between results.
    twice = np.nan_to_num(_sums(c, from_runs * (units == 1), size) * (total / expected) ** 2)
    length = (exposure / n)[c] / (runs.exposure / evidence.runs)[p]
    excess = _sums(c, used * (runs.dispersion[p] - 1) * np.minimum(length, 1), size) / exposure
    events = Events(
        n=n[None],
        df=df[None],
        exposure=exposure[None],
        live=total[None],
        variance=np.maximum(variance - twice, 0)[None],
        sim_rate=(expected / exposure)[None],
        sim_size=np.where(expected * sim_variance > 0, expected * exposure / sim_variance, if_none)[
            None
        ],
        sim_dispersion=1 + np.nan_to_num(excess)[None],
    )
    lone = np.unique(c[(units > 1) & (evidence.runs[p] == 1) & (not runs.exact)])
    return events, by_unit[0] - share * total[at], lone
