"""A right mean is not enough: the criteria on spread and on single cases."""

from __future__ import annotations

import numpy as np
from scipy import special

from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import count, number, percent, sentence, size_of
from vvlib._base.states import Verdict
from vvlib.methods._groups import moments
from vvlib.methods.dispersion import Runs, ratio_of_runs
from vvlib.methods.proportions import clopper_pearson, effective_size
from vvlib.reading.model import Program
from vvlib.verdict.equivalence import against_limits
from vvlib.verdict.kinds.continuous.completion import filled
from vvlib.verdict.kinds.continuous.means import condition_means
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sensor import as_measured, resolution_of
from vvlib.verdict.results import Cases, Spread


@memo
def spread(program: Program, name: str) -> Spread:
    response = program.spec.responses[name]
    accepted = response.spread
    recorded = program.scalars[name]
    evidence = filled(program, name).scalars[name].exact
    live, rng = evidence.live, program.rng("spread", name)
    if not len(live):
        reason = "No live result has sim runs at its own point."
        if len(recorded.live):
            reason = "Every live result is only a bound, or has one among its runs."
        return Spread(limits=accepted, reason=reason)
    if evidence.deterministic:
        return Spread(limits=accepted, reason="The simulation is deterministic: it has no scatter.")
    x, y = as_measured(evidence, rng), evidence.y
    width = resolution_of(evidence)
    if width > 0.02 * np.std(live.values):
        # Undo the rounding of both sides, whose ties would otherwise read as no scatter.
        sizes = (evidence.sim.values, live.values) if response.log else (1.0, 1.0)
        x = x + rng.uniform(-0.5, 0.5, len(x)) * width / np.maximum(sizes[0], width * response.log)
        y = y + rng.uniform(-0.5, 0.5, len(y)) * width / np.maximum(sizes[1], width * response.log)
    if x is evidence.x:
        sums = evidence.runs.astype(float), evidence.mean, evidence.variance * (evidence.runs - 1)
    else:
        sums = moments(x, evidence.sim.point)
    # A value between two inspections says about half as much of the scatter as an exact one.
    exact, either = (
        len(np.intersect1d(live.cluster, recorded.live.cluster[counts]))
        for counts in (~recorded.live.censored, ~np.isinf(recorded.live.other_end))
    )
    try:
        scatter = ratio_of_runs(
            Runs(x, evidence.sim.point, *sums),
            y,
            live.point,
            confidence=1 - 2 * one_sided_alpha(program.spec),
            rng=rng,
            group=live.condition,
            effects=program.conditions.main_effects[live.condition],
            independent=exact + (either - exact) // 2,
        )
    except NotComputable as error:
        return Spread(limits=accepted, reason=sentence(f"The spread cannot be compared: {error}"))
    least, most = np.full(len(evidence.runs), np.inf), np.full(len(evidence.runs), -np.inf)
    np.minimum.at(least, evidence.sim.point, x)
    np.maximum.at(most, evidence.sim.point, x)
    beyond = float(np.mean((y < least[live.point]) | (y > most[live.point])))
    expected = float(np.mean(2 / (evidence.runs[live.point] + 1)))
    verdict = against_limits(scatter.low, scatter.high, *accepted)
    reason = {
        Verdict.OUTSIDE: f"The runs are too {'narrow' if scatter.ratio < 1 else 'wide'}",
        Verdict.WITHIN: "The spread agrees",
    }.get(verdict, "The spread is not settled")
    return Spread(
        ratio=scatter.ratio,
        low=scatter.low,
        high=scatter.high,
        limits=accepted,
        verdict=verdict,
        reason=(
            f"{reason}: the simulation scatters {number(scatter.ratio, digits=2)} times as much as "
            f"the live results (interval {number(scatter.low, digits=2)} to "
            f"{number(scatter.high, digits=2)}; accepted {number(accepted[0])} to "
            f"{number(accepted[1])})."
        ),
        beyond_runs=None if recorded.has_censored else beyond,
        beyond_runs_expected=None if recorded.has_censored else expected,
    )


@memo
def cases(program: Program, name: str) -> Cases | None:
    response = program.spec.responses[name]
    evidence, matched = program.scalars[name], differences(program, name)
    d, a = matched.values, one_sided_alpha(program.spec)
    groups = len(np.unique(matched.live.cluster))
    if groups < 2 and response.individual:
        reason = "Two independent live results with a prediction are the least that it takes."
        return Cases(good_for_one_case=False, verdict=Verdict.INCONCLUSIVE, reason=reason)
    if groups < 2 or not (response.individual or not evidence.varies):
        return None
    sd = float(d.std(ddof=1))
    half = -special.stdtrit(groups - 1, a) * sd * np.sqrt(1 + 1 / groups)
    low, high = float(d.mean() - half), float(d.mean() + half)
    own, tested = condition_means(program, name), np.unique(matched.live.condition)
    good = bool(low >= own.low[tested].max() and high <= own.high[tested].min())
    if response.log:
        low, high = float(np.exp(low)), float(np.exp(high))
    ends = (size_of(end, response.unit, response.words, ratio=response.log) for end in (low, high))
    reason = "One prediction may be from {} to {} ({} of cases).".format(*ends, percent(1 - 2 * a))
    unknown = evidence.live.cluster[np.logical_or(*evidence.censored_pairs)]
    if len(unknown):
        good = False
        reason += f" That leaves out {count(len(unknown), 'case')} with a censored value."
    if response.individual is None:
        return Cases(scatter=sd, low=low, high=high, good_for_one_case=good, reason=reason)

    stated, wanted = response.individual.within, response.individual.share
    base = (
        np.minimum(np.abs(matched.live.values), np.abs(matched.predicted))
        if stated.percent
        else 1.0
    )
    below, above = stated.on_logs() if response.log else (stated.low * base, stated.high * base)
    slack = 1e-9 * np.subtract(above, below)
    close = (d >= below - slack) & (d <= above + slack)
    # A censored case is not shown to be close, nor to be far.
    close = np.r_[close, np.zeros(len(unknown), dtype=bool)]
    size = effective_size(close, np.r_[matched.live.cluster, unknown], a=a)
    least = float(clopper_pearson(close.mean(), size, a=a)[0])
    most = float(clopper_pearson((close.sum() + len(unknown)) / len(close), size, a=a)[1])
    return Cases(
        scatter=sd,
        low=low,
        high=high,
        good_for_one_case=least >= wanted,
        share=float(close.mean()),
        share_low=least,
        share_high=most,
        verdict=against_limits(least, most, wanted, np.inf),
        reason=(
            f"{percent(float(close.mean()))} of cases come within {stated.words(response.unit)} "
            f"(interval {percent(least)} to {percent(most)}), and {percent(wanted)} must. {reason}"
        ),
    )
