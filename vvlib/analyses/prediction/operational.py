"""The real system over the whole use: from the live results alone, and with the simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt, memo
from vvlib._base.phrases import count, listing, number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.prediction.corrected import Correction, correction_of
from vvlib.analyses.prediction.meeting import Interval, chance_of_meeting, share_words
from vvlib.analyses.prediction.points import (
    PREDICTABLE,
    Check,
    check_of,
    sim_in_unit,
    statistic_words,
)
from vvlib.analyses.prediction.points_of_use import plot_estimates
from vvlib.analyses.requirement import requirement_of
from vvlib.analyses.section import Section
from vvlib.analyses.titles import axis_title
from vvlib.emulation.calibration import tuned_points
from vvlib.emulation.simulated import points_in_use, simulated_at
from vvlib.methods._discrepancy import ENOUGH_FOR_A_SLOPE
from vvlib.methods._groups import codes, means
from vvlib.methods._scatter import relative_sd
from vvlib.methods._student import t_quantile
from vvlib.methods.prediction import (
    CombinedMean,
    combined_mean,
    same_distribution_p,
    trials_for,
)
from vvlib.methods.proportions import clopper_pearson, effective_size
from vvlib.methods.uq._distributions import rank_test
from vvlib.reading.model import Program
from vvlib.verdict.matched.sensor import on_scale

_DRAWS = 6000
_UNLIKE = 0.02
"""The p-value below which the live points are not taken for a sample of the use."""
_FEW_OUTCOMES = 5
"""With fewer yeses or noes than this, a regression's interval cannot be trusted."""


@dataclass(frozen=True, kw_only=True)
class Meeting:
    """The share that meets the requirement: counted, and from the corrected prediction."""

    live_alone: Interval
    combined: Interval


@dataclass(frozen=True, kw_only=True)
class Operational:
    mean: float
    low: float
    high: float
    worth_trials: float
    """The effective sample size: how many live trials alone would be as precise."""
    trials: int
    live_alone: Interval
    sim: float
    meeting: Meeting | None
    unlike_use: tuple[str, ...]
    """The factors in which the live points are not spread as the use is."""
    factors_would_do: bool = field(metadata=FOR_VIEWS)
    """Whether the live results, smoothed over the factors, predict as well with no simulation."""
    by_rows: bool = field(metadata=FOR_VIEWS)
    """Whether the use is the rows of the table, as no factor describes it."""


def _use(correction: Correction) -> tuple[Floats, Floats, tuple[str, ...], float]:
    """Points of the use; the simulation there; the factors unlike it; a further variance."""
    program, name = correction.program, correction.name
    if program.scalars[name].matched_on is None and not correction.space.names:
        rows = program.scalars[name].x
        return program.scalars[name].sim.points, rows, (), float(rows.var() / len(rows))
    points, unlike = points_in_use(program, _DRAWS, {}), []
    for factor, j, levels in zip(
        correction.space.names, correction.space.columns, correction.space.levels, strict=True
    ):
        ours, theirs = correction.live.points[:, j], points[:, j]
        if same_distribution_p(ours, theirs, levels) < _UNLIKE:
            unlike.append(factor)
    for pair in program.spec.correlations:
        i, j = map(list(program.spec.factors).index, pair.between)
        in_use = rank_test(points[:, i], points[:, j], pair.rank)[0]
        tried = correction.live.points
        if rank_test(tried[:, i], tried[:, j], in_use)[1] < _UNLIKE:
            unlike += [factor for factor in pair.between if factor not in unlike]
    sim, variance = simulated_at(program, name, tuned_points(program, points))
    drift = 0.0 if correction.response.yes_no else correction.drift(points, sim).mean()
    independent = min(len(np.unique(sim)), len(np.unique(correction.sim)))
    return (
        points,
        sim,
        tuple(unlike),
        float(variance.mean() / independent + drift**2 + sim.var() / len(sim)),
    )


def _counted(correction: Correction, meeting: Meeting | None) -> Interval:
    """The live share of yeses. A requirement has counted it already, and its bounds stand."""
    if meeting:
        met = meeting.live_alone
        wants_no = correction.response.wanted.at_least is None
        return Interval(1 - met.mean, 1 - met.high, 1 - met.low) if wants_no else met
    outcomes = correction.live.values
    a = (1 - correction.program.spec.confidence) / 2
    size = effective_size(outcomes, correction.live.cluster, a=a)
    low, high = clopper_pearson(outcomes.mean(), size, a=a)
    return Interval(float(outcomes.mean()), float(low), float(high))


def _meeting(correction: Correction, points: Floats, everywhere: Floats) -> Meeting | None:
    if not correction.response.requirement:
        return None
    if not (counted := requirement_of(correction.program, correction.name).live):
        return None
    return Meeting(
        live_alone=Interval(counted.share, counted.low, counted.high),
        combined=chance_of_meeting(
            correction, points, everywhere, paired=not correction.space.names
        ),
    )


@memo
def operational_of(program: Program, name: str) -> Operational:
    correction, confidence = correction_of(program, name), program.spec.confidence
    response, live = correction.response, correction.live
    cluster = codes(live.cluster)
    trials, point = int(cluster.max()) + 1, codes(0 * cluster, *np.nan_to_num(live.points).T)
    replicates = codes(point, correction.sim).max() == point.max()
    if trials == len(live) and replicates and point.max() + 1 >= ENOUGH_FOR_A_SLOPE:
        # They share the simulation's error at their point. Cases that each have their own
        # prediction do not, even where some predictions are equal.
        cluster = point
    x, y = (
        means(v, cluster)[1] for v in (correction.sim, program.scalars[name].scaled(live.values))
    )
    if len(y) < 3:
        raise NotComputable("it needs three independent live results")
    points, everywhere, unlike, emulated = _use(correction)
    bias = on_scale(response.measurement_bias, live.values, log=response.log).mean()

    def half_width(mean: CombinedMean, variance: float) -> float:
        return math.hypot(mean.high - mean.estimate, t_quantile(np.inf, confidence) * variance**0.5)

    def shown(mean: CombinedMean, variance: float) -> Interval:
        half = half_width(mean, variance)
        return Interval(*sim_in_unit(response, mean.estimate + np.array([0, -half, half])).tolist())

    sd = None
    if shape := correction.shapes[0]:
        each = relative_sd(shape, correction.covariates.at(live.points, correction.sim))
        sd = np.sqrt(means(each**2, cluster)[1])
    together = combined_mean(x, y, everywhere, confidence, scatter=sd)
    alone = shown(combined_mean(0 * x, y, [0], confidence), bias**2)
    if np.ptp(x) == 0:
        emulated = 0.0
    combined, effective_trials = shown(together, bias**2 + emulated), together.worth_trials
    if emulated and np.ptp(y) > 0:
        # The sensor's bias is left out, as trials alone would share it.
        effective_trials = trials_for(
            half_width(together, emulated), float(y.std(ddof=1)), confidence
        )
    meeting = _meeting(correction, points, everywhere)
    if response.yes_no:
        alone = _counted(correction, meeting)
        if min(live.values.sum(), (1 - live.values).sum()) < _FEW_OUTCOMES:
            combined, effective_trials = alone, len(y)
    check = attempt(check_of, program, name)
    return Operational(
        **vars(combined),
        worth_trials=effective_trials * trials / len(y),
        trials=trials,
        factors_would_do=isinstance(check, Check) and not check.simulation_helps,
        live_alone=alone,
        sim=float(sim_in_unit(response, everywhere.mean(keepdims=True))[0]),
        meeting=meeting,
        unlike_use=unlike,
        by_rows=not correction.space.names,
    )


def _show(program: Program, name: str, use: Operational) -> Blocks:
    response, alone = program.spec.responses[name], use.live_alone
    what, trials = statistic_words(program, name), count(use.trials, "trial")
    over = "Over cases like those in the data" if use.by_rows else "Over the whole use"
    text = (
        f"{over}, the real {what} is {number(use.mean, response.unit)} "
        f"({span(use.low, use.high)}). The live results alone give "
        f"{number(alone.mean, response.unit)} ({span(alone.low, alone.high)})."
    )
    lead = "Here the simulation adds little to the live results."
    if use.unlike_use:
        lead = ""
    elif use.worth_trials > 1.1 * use.trials:
        as_many = number(float(f"{use.worth_trials:.2g}"))
        lead = f"These {trials} and the simulation tell as much as {as_many} trials alone."
        if use.factors_would_do and not use.by_rows:
            text += " A fit of the live results to the factors would gain about as much."
    said = [Finding(text, "plain", lead)]
    if use.meeting:
        share = share_words(use.meeting.combined, response.wanted.share)
        said.append(
            Finding(f"By the corrected prediction, {share} of outcomes meet the requirement.")
        )
    if use.unlike_use:
        factors = listing(map(program.spec.label, use.unlike_use))
        said.append(
            Finding(
                f"They differ from it in {factors}, so live results alone may mislead. The other "
                "figure assumes that reality is linear in the simulation, even where untested.",
                "open",
                "The trials are not a sample of the use.",
            )
        )
    rows = {
        "with the simulation": (use.mean, use.low, use.high, use.sim),
        "live results alone": (alone.mean, alone.low, alone.high, None),
    }
    panel = partial(plot_estimates, rows, None, axis_title(program, name))
    caption = f"The real {what}, with {percent(program.spec.confidence)} intervals." + (
        " Factors vary as their distributions say, or else evenly." if not use.by_rows else ""
    )
    if program.spec.correlations and not use.by_rows:
        caption += " The stated correlations hold."
    return Blocks(Chart({"mean": panel}, caption, (6.5, 1.7)), said)


def _summary(program: Program, name: str, use: Operational) -> dict[str, str]:
    row = {
        "Real, over the use": number(use.mean, program.spec.responses[name].unit),
        "Interval": span(use.low, use.high),
        "Trials": f"{use.trials:,}",
    }
    if use.unlike_use:
        return row | {"With the simulation, worth": "unknown: they are no sample of the use"}
    return row | {"With the simulation, worth": number(float(f"{use.worth_trials:.2g}"))}


OPERATIONAL = Section(
    title="What the simulation is worth",
    key="operational",
    reported=True,
    applies_to=PREDICTABLE,
    analyse=operational_of,
    show=_show,
    summarise=_summary,
)
