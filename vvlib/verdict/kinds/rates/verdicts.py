"""Verdicts on the difference or ratio of two rates, or on the rate of wrong predictions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.states import Verdict
from vvlib.methods._rates import limits_of_ratio
from vvlib.methods.proportions import clopper_pearson, difference_limits
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, reason_for
from vvlib.verdict.kinds.rates.counts import Counts
from vvlib.verdict.kinds.rates.fifths import FIFTHS
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.results import ConditionVerdict, shown
from vvlib.verdict.rule import benjamini_hochberg, verdict_of


def rate_limits(
    sim: Floats, n_sim: Floats, live: Floats, n_live: Floats, a: Floats | float, *, ratio: bool
) -> tuple[Floats, Floats]:
    """Of sim − live, or of the log of sim / live."""
    if not ratio:
        return difference_limits(sim, n_sim, live, n_live, a=a)
    sides = ((rate, *clopper_pearson(rate, n, a=a)) for rate, n in ((sim, n_sim), (live, n_live)))
    low, high = limits_of_ratio(*sides)
    with np.errstate(divide="ignore"):
        return np.log(low), np.log(high)


def within_limits(
    interval: Callable[[Floats | float], tuple[Floats, Floats]],
    low: Floats,
    high: Floats,
    family: Mask,
    a: float,
) -> Mask:
    """Which conditions are within, from their intervals at any one-sided level."""

    def passes(at: Floats) -> Mask:
        below, above = interval(at)
        return (below >= low) & (above <= high)

    return benjamini_hochberg(passes, family, a)


def rate_verdicts(program: Program, name: str, counts: Counts) -> list[ConditionVerdict]:
    evidence, a = program.scalars[name], one_sided_alpha(program.spec)
    tested = counts.n_live > 0
    sim, live, ratio = counts.sim_rate, counts.live_rate, counts.ratio
    with np.errstate(all="ignore"):
        observed = np.log(sim / live) if ratio else sim - live

    def interval(at: Floats | float) -> tuple[Floats, Floats]:
        if counts.disagreement is not None:
            return clopper_pearson(counts.disagreement, counts.live_size, a=at)
        return rate_limits(sim, counts.sim_size, live, counts.live_size, at, ratio=ratio)

    barred = np.isin(counts.condition, list(counts.causes))
    within = within_limits(interval, counts.low, counts.high, (tested & ~barred)[None], a)[0]
    low, high = interval(a)
    outside = tested & ((low > counts.high) | (high < counts.low))
    judged = observed if counts.disagreement is None else counts.disagreement
    clusters = np.bincount(differences(program, name).unit_condition, minlength=len(evidence.taken))
    results = []
    for i, c in enumerate(counts.condition.tolist()):
        verdict = verdict_of(within=within[i], outside=outside[i])
        verdict = verdict if evidence.taken[c] else Verdict.UNTESTED
        cause = counts.causes.get(c, Cause.TOO_LITTLE) if verdict == Verdict.INCONCLUSIVE else ""
        labels = dict(program.conditions.labels[c])
        spans: tuple[dict[str, str], ...] = ()
        if fifths := counts.fifths[i]:
            spans = tuple(labels | {"predicted": label} for label in FIFTHS[slice(*fifths)])
            labels["predicted"] = fifths.label
        figures = [
            shown(x[i], ratio=ratio) if tested[i] else None for x in (observed, judged, low, high)
        ]
        limits = counts.low[i], counts.high[i]
        least, most = map(float, np.exp(limits) if ratio else limits)
        rates = {"sim_rate": counts.sim_rate[i], "live_rate": counts.live_rate[i]}
        results.append(
            ConditionVerdict(
                index=c,
                factors=labels,
                spans=spans,
                n_live=int(counts.n_live[i]),
                n_sim=int(counts.n_sim[i]),
                n_independent=int(min(clusters[c], counts.n_live[i])),
                observed=figures[0],
                difference=figures[1],
                low=figures[2],
                high=figures[3],
                limits=(least, most),
                basis="own" if tested[i] else None,
                verdict=verdict,
                cause=cause,
                reason=reason_for(
                    verdict, cause, bool(low[i] >= counts.low[i] and high[i] <= counts.high[i])
                ),
                extra=rates,
            )
        )
    return results
