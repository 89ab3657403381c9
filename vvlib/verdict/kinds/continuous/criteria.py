"""A right mean is not enough: the criteria on spread and on single cases."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt, memo
from vvlib._base.phrases import count, percent, sentence, size_of
from vvlib._base.states import Verdict
from vvlib.methods._groups import means, moments
from vvlib.methods.dispersion import Runs, ScatterRatio, clearly_beyond, f_limits, ratio_of_runs
from vvlib.methods.proportions import clopper_pearson, effective_size
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program
from vvlib.verdict.equivalence import against_limits
from vvlib.verdict.kinds.continuous.completion import filled
from vvlib.verdict.kinds.continuous.means import condition_means
from vvlib.verdict.kinds.spread import DETERMINISTIC, judged_spread, spread_limitations
from vvlib.verdict.matched.criteria import one_sided_alpha, screening_level
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sensor import as_measured, resolution_of
from vvlib.verdict.results import Cases, Limitation, Spread

_FEWEST = 4
"""The independent live results that show one condition's own spread."""


def _as_compared(program: Program, name: str, rng: np.random.Generator) -> tuple[Runs, Floats]:
    """The runs as the sensor would read them, and the live results."""
    evidence = filled(program, name).scalars[name].exact
    response, live = program.spec.responses[name], evidence.live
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
    return Runs(x, evidence.sim.point, *sums), y


@memo
def spread(program: Program, name: str) -> tuple[Spread, list[Limitation]]:
    """Over all the conditions; and if that raises no doubt, the faults of single ones."""
    accepted, recorded = program.spec.responses[name].spread, program.scalars[name]
    evidence = filled(program, name).scalars[name].exact
    live, rng = evidence.live, program.rng("spread", name)
    if not len(live):
        reason = "No live result has sim runs at its own point."
        if len(recorded.live):
            reason = "Every live result is only a bound, or has one among its runs."
        return Spread(limits=accepted, reason=reason), []
    if evidence.deterministic:
        return Spread(limits=accepted, reason=DETERMINISTIC), []
    runs, y = _as_compared(program, name, rng)

    def ratio(rows: Ints | slice, level: float) -> ScatterRatio:
        # A value between two inspections says about half as much of the scatter as an exact one.
        exact, either = (
            len(np.intersect1d(live.cluster[rows], recorded.live.cluster[counts]))
            for counts in (~recorded.live.censored, ~np.isinf(recorded.live.other_end))
        )
        return ratio_of_runs(
            runs,
            y[rows],
            live.point[rows],
            confidence=1 - 2 * level,
            rng=rng,
            group=live.condition[rows],
            effects=program.conditions.main_effects[live.condition[rows]],
            independent=exact + (either - exact) // 2,
        )

    try:
        whole = judged_spread(ratio(slice(None), one_sided_alpha(program.spec)), accepted)
    except NotComputable as error:
        reason = sentence(f"The spread cannot be compared: {error}")
        return Spread(limits=accepted, reason=reason), []
    if not recorded.has_censored:
        least, most = np.full(len(evidence.runs), np.inf), np.full(len(evidence.runs), -np.inf)
        np.minimum.at(least, runs.point, runs.values)
        np.maximum.at(most, runs.point, runs.values)
        whole = replace(
            whole,
            beyond_runs=float(np.mean((y < least[live.point]) | (y > most[live.point]))),
            beyond_runs_expected=float(np.mean(2 / (evidence.runs[live.point] + 1))),
        )
    if whole.in_doubt or np.ptp(live.condition) == 0:
        return whole, []
    suspects, level = _suspects(runs, y, live, accepted, screening_level(program.spec))
    own = {c: attempt(ratio, np.flatnonzero(live.condition == c), level) for c in suspects}
    unmet = {
        c: one
        for c, one in own.items()
        if isinstance(one, ScatterRatio) and clearly_beyond(one.ratio, one.low, one.high, accepted)
    }
    return whole, spread_limitations(program.spec, name, unmet)


def _suspects(
    runs: Runs, y: Floats, live: Side, accepted: tuple[float, float], level: float
) -> tuple[list[int], float]:
    """The conditions that an F test finds beyond the limits, and the share of `level` of each.

    That test is quick, but a long tail misleads it, so it only screens.
    """
    rows = np.flatnonzero(runs.size[live.point] > 1)
    at, condition = live.point[rows], live.condition[rows]
    n, _, squares = moments(y[rows] - runs.mean[at], condition)
    tested = np.flatnonzero(n >= _FEWEST)
    df = runs.size[at] - 1
    implied = means(runs.squares[at] / df, condition)[1][tested]
    sim_df = np.bincount(condition, df / np.bincount(at)[at])[tested]
    ratio = np.sqrt(implied * (n[tested] - 1) / np.maximum(squares[tested], 1e-100))
    level /= max(len(tested), 1)
    ends = f_limits(ratio, sim_df, n[tested] - 1, level)
    return tested[clearly_beyond(ratio, *ends, accepted)].tolist(), level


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
    # An end that is nil beside the interval's width has no digits worth reading.
    nil = float(response.log)
    ends = (
        "0"
        if abs(end - nil) < (high - low) / 200
        else size_of(end, response.unit, response.words, ratio=response.log)
        for end in (low, high)
    )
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
    accepted = stated.applied(ratio=response.log).words(response.unit)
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
            f"{percent(float(close.mean()))} of cases come within {accepted} "
            f"(interval {percent(least)} to {percent(most)}), and {percent(wanted)} must. {reason}"
        ),
    )
