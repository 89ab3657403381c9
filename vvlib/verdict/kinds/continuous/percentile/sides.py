"""A program's live results and runs, as the rule for a percentile takes them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.memo import memo
from vvlib.methods._groups import means, members
from vvlib.methods._skew import side_of_zero
from vvlib.methods.percentiles import Ordered, limit_places, weighted_percentiles
from vvlib.methods.proportions import effective_size
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Percentile
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import Interval, Margin
from vvlib.verdict.estimators.borrowing import by_condition
from vvlib.verdict.estimators.means import Summary
from vvlib.verdict.estimators.percentiles import Runs, Setting
from vvlib.verdict.kinds.continuous.layout import layout_of, summarise
from vvlib.verdict.kinds.continuous.weighted_runs import WeightedRuns, runs_by_condition
from vvlib.verdict.kinds.derived import derived
from vvlib.verdict.matched.criteria import (
    margin_about,
    one_sided_alpha,
    percent_shares,
)
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.sensor import on_scale, resolution_of, sensor_sd
from vvlib.verdict.matched.weights import kish_share, use_weights


@dataclass(frozen=True, kw_only=True, eq=False)
class Sides:
    live: Ordered
    summary: Summary
    setting: Setting
    runs: list[WeightedRuns]
    capped: Program
    """The program whose means take part: with no unmatched result, and no censored value."""
    bars: dict[int, str]
    """Why a condition cannot be within."""


def percentile_of(response: Response) -> Percentile:
    assert isinstance(response.statistic, Percentile)
    return response.statistic


@memo
def sides_of(program: Program, name: str) -> Sides:
    evidence, size = program.scalars[name], len(program.conditions)
    response, a = evidence.response, one_sided_alpha(program.spec)
    share, upward = percentile_of(response).share, evidence.open_side >= 0
    capped, cap = _capped(program, name)
    layout, bars = layout_of(capped, name)
    bars = bars | dict.fromkeys(evidence.unaccounted(evidence.unmatched), Cause.UNMATCHED)
    bars |= {c: why[0] for c, why in evidence.account.blocked.items()}

    each = [_as_measured(program, name, one) for one in runs_by_condition(program, name)]
    summaries = np.array([_summary(one, share, a, cap, upward=upward) for one in each])
    middle, below, above, mean, sd = summaries.T
    runs = Runs(percentile=middle, below=below, above=above, mean=mean, sd=sd)
    live = _ordered(program, name, share, a)
    margin, limit_error = margin_at(program, name, runs.percentile)

    def capped_at(values: Floats) -> Mask:
        return values >= cap if upward else values <= cap

    in_runs = np.array([one.weights @ capped_at(one.values) for one in each])
    in_live = means(capped_at(evidence.y).astype(float), evidence.live.condition, size)[1]
    short_of_cap = ~capped_at(middle + above if upward else middle - below)
    known = np.isfinite(below + above) & (sd > 0) & short_of_cap
    typical = np.nan_to_num(np.exp(middle) if response.log else middle, nan=1)
    setting = Setting(
        share=share,
        alpha=a,
        runs=runs,
        margin=margin,
        limit_error=limit_error,
        bias=on_scale(response.measurement_bias, typical, log=response.log),
        rounding=resolution_of(evidence) / 2 / (typical if response.log else np.ones(size)),
        layout=layout,
        may_borrow=known & evidence.varies & (evidence.open_side != 0),
        may_stretch=not response.log and len(evidence.x) > 0 and side_of_zero(evidence.x) != 0,
        cap=cap,
        uncapped=np.maximum(1 - np.fmax(in_runs, in_live), share if upward else 1 - share),
        independence=_independence(evidence, runs, share, a) * sampling_of(program, name).share,
    )
    summary = summarise(capped, name)
    return Sides(live=live, summary=summary, setting=setting, runs=each, capped=capped, bars=bars)


def margin_at(program: Program, name: str, sim: Floats) -> tuple[Margin, Interval]:
    """With a percent written as one of the runs' percentile, and what that does to their error."""
    below, above = 1 + percent_shares(program, name)
    times = np.where(sim < 0, 1, below), np.where(sim < 0, above, 1)
    return margin_about(program, name, sim), times


def _capped(program: Program, name: str) -> tuple[Program, float]:
    """Both sides cut off at the nearest censored value, and that cap on the analysis's scale.

    Only bounds in one direction have such a cap. With others, no condition borrows.
    """
    evidence = program.scalars[name]
    live, sim = evidence.all_live.middle, evidence.sim.middle
    bounds = np.r_[live[evidence.all_live.censored], sim[evidence.sim.censored]]
    cap = np.nan
    if len(bounds) and evidence.open_side:
        nearest = np.minimum if evidence.open_side > 0 else np.maximum
        cap = nearest.reduce(bounds)
        live, sim = nearest(live, cap), nearest(sim, cap)
    live[len(evidence.live) :] = np.nan
    keys = {"censored": None, "statistic": None, "interpolate": False}
    return derived(program, name, keys, live, sim), float(evidence.scaled(np.array(cap)))


def _as_measured(program: Program, name: str, runs: WeightedRuns) -> WeightedRuns:
    """A sensor's noise lengthens the live tail, so the runs are given the same."""
    response = program.spec.responses[name]
    if response.measurement_sd is None:
        return runs
    noise = program.rng("percentile", name).standard_normal(len(runs.values))
    blur = sensor_sd(response, runs.values) * noise * np.isfinite(runs.size)
    return replace(runs, values=runs.values + blur, least=runs.least + blur, most=runs.most + blur)


def _summary(runs: WeightedRuns, share: float, a: float, cap: float, *, upward: bool) -> Floats:
    if not len(runs.values):
        return np.full(5, np.nan)
    places = np.full(2, share)
    if np.isfinite(runs.size):
        places = np.concatenate(limit_places(share, np.array([runs.size]), a))
    low, middle, high = (
        weighted_percentiles(values, runs.weights, np.array(place))
        for values, place in ((runs.least, places[0]), (runs.values, share), (runs.most, places[1]))
    )
    capped = replace(runs, values=(np.fmin if upward else np.fmax)(runs.values, cap))
    return np.array([middle, middle - low, high - middle, capped.mean, np.sqrt(capped.variance)])


def _ordered(program: Program, name: str, share: float, a: float) -> Ordered:
    evidence, size = program.scalars[name], len(program.conditions)
    y, live = evidence.scaled(evidence.live.middle), evidence.live
    groups, weights = (
        members(live.condition, size),
        use_weights(program, live.points, live.condition),
    )

    def padded(values: Floats) -> Floats:
        return by_condition(values, weights, live.condition, size)

    least, most = evidence.scaled_ends(live)
    sizes = [
        _effective_size(y[at], live.cluster[at], share, a) if len(at) else 0.0 for at in groups
    ]
    shares = sampling_of(program, name).independence * [kish_share(weights[at]) for at in groups]
    effective = np.maximum(sizes * shares, np.minimum(sizes, 1))
    return Ordered(values=padded(y), least=padded(least), most=padded(most), size=effective[None])


def _independence(evidence: Evidence, runs: Runs, share: float, a: float) -> float:
    at = evidence.live.condition
    with np.errstate(all="ignore"):
        scores = (evidence.y - runs.percentile[at]) / runs.sd[at]
    known = np.isfinite(scores)
    if not known.any():
        return 1.0
    return _effective_size(scores[known], evidence.live.cluster[known], share, a) / int(known.sum())


def _effective_size(values: Floats, cluster: Ints, share: float, a: float) -> float:
    """Samples that miss the tail also seem the least clustered.

    So the halves are tried as well as the tail, and the lower quartile of the estimate is taken.
    """
    groups = len(np.unique(cluster))
    if groups in (1, len(values)):
        return float(groups)
    cuts = np.quantile(values, [share, 0.5])
    size = min(effective_size(values > cut, cluster, a=a) for cut in cuts)
    least = effective_size(np.zeros(len(values)), cluster, a=a)
    return max(least, size * float(special.chdtri(groups - 1, 0.75)) / (groups - 1))
