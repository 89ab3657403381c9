"""What the live results of a continuous response are drawn from, for its risks."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.states import Verdict
from vvlib.methods._groups import means
from vvlib.methods._skew import side_of_zero, skewness
from vvlib.reading.model import Program
from vvlib.verdict.estimators.criteria import CasesCriterion, Criteria, SpreadCriterion
from vvlib.verdict.estimators.draws import longer_tail
from vvlib.verdict.estimators.mean_population import MeanPopulation
from vvlib.verdict.estimators.student import implied_skewness
from vvlib.verdict.kinds.assumptions import within_groups
from vvlib.verdict.kinds.continuous.criteria import spread
from vvlib.verdict.kinds.continuous.means import condition_means
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences, run_counts
from vvlib.verdict.matched.planned_plots import planned_plots
from vvlib.verdict.matched.sensor import on_scale
from vvlib.verdict.population import filled


def _shape(program: Program, name: str, sd: Floats, level: Floats | None) -> Floats:
    """The differences' skewness: what the results or runs show, or a floor at zero implies."""
    evidence, matched = program.scalars[name].exact, differences(program, name)
    residuals = within_groups(matched.unit_values, matched.unit_condition)
    if evidence.varies and len(residuals) < 30:
        residuals = -within_groups(evidence.x, evidence.sim.point)
    shown = np.full(len(sd), skewness(residuals) if len(residuals) >= 8 else 0.0)
    if level is None:
        return shown
    return longer_tail(shown, implied_skewness(sd, level))


def _criteria(program: Program, name: str, typical: Floats) -> Criteria:
    """Runs that are still to be made are taken to be many."""
    evidence = program.scalars[name].exact
    response, of_spread, of_cases = evidence.response, None, None
    tested = np.unique(evidence.live.point) if len(evidence.live) else slice(None)
    df = float(np.maximum(evidence.runs[tested] - 1, 0).sum()) if len(evidence.sim) else 1e9
    if df and (evidence.varies or (not len(evidence.sim) and evidence.randomness != "none")):
        effects = program.conditions.main_effects
        of_spread = SpreadCriterion(limits=response.spread, effects=effects, runs_df=df)
    if one := response.individual:
        base = np.abs(typical) if one.within.percent else np.ones(len(typical))
        stated = one.within.low * base, one.within.high * base
        low, high = np.outer(one.within.on_logs(), np.ones(len(base))) if response.log else stated
        of_cases = CasesCriterion(
            low=low, high=high, share=one.share, alpha=one_sided_alpha(program.spec)
        )
    return Criteria(of_spread, of_cases)


def mean_population(program: Program, name: str) -> MeanPopulation:
    evidence, own = program.scalars[name].exact, condition_means(program, name)
    response, size, sim = evidence.response, len(program.conditions), evidence.sim

    def by_condition(values: Floats, rows: Mask | slice = slice(None)) -> Floats:
        by_place = means(values[rows], sim.condition[rows] + 1, size + 1)[1]
        return (
            filled(by_place[1:]) if np.isfinite(by_place[1:]).any() else np.full(size, by_place[0])
        )

    typical, runs = by_condition(sim.values), run_counts(program, evidence)
    random = evidence.varies and spread(program, name)[0].verdict != Verdict.OUTSIDE
    from_runs = by_condition(evidence.variance[sim.point], evidence.runs[sim.point] > 1)
    live_sd = filled(np.where(own.sums.n > 0, own.scatter, np.nan))
    shared_runs = evidence.matched_on is not None and not program.spec.data.cluster
    if response.scatter:
        source, sd = "stated", on_scale(response.scatter, typical, log=response.log)
    elif random and (shared_runs or np.isnan(live_sd).any()):
        sensor = on_scale(response.measurement_sd, typical, log=response.log)
        source, sd = "the simulation's runs", np.sqrt(from_runs + sensor**2)
    else:
        source, sd = "the live results", live_sd
    low, high = (
        filled(limit * (own.high != own.low)) for limit in (own.margin.low, own.margin.high)
    )
    if response.scatter and response.log and not np.isfinite(sd).all():
        raise NotComputable(
            "on the log scale, `scatter` must be a percent until there are sim runs. Write it as "
            "a share of the typical value, such as `scatter: 25%`"
        )
    if not np.isfinite([sd, low, high]).all():
        raise NotComputable(
            "the scatter of live results is not known yet, or a percent has no mean to apply to. "
            "State `scatter` on the response, or add replicated sim runs"
        )
    plan = own.layout
    if not own.sums.n.any():
        floor = (response.resolution or 0) / np.sqrt(12) / (typical if response.log else 1)
        variance = np.maximum(sd**2, 1e-300)
        plan = replace(
            plan,
            floor=np.fmax(np.broadcast_to(floor, size), 1e-9 * (high - low)),
            weights=(variance.mean() / variance,),
            across=on_scale(
                response.measurement_bias, np.nan_to_num(typical, nan=1), log=response.log
            )[:, None],
            shared=np.nan_to_num(from_runs) / np.where(runs > 0, runs, np.inf),
            shared_df=np.where(runs > 1, runs - 1.0, np.inf),
        )
    elif source == "the simulation's runs":
        # A sim mean that one result has to itself adds to that result's scatter.
        alone = means(1 / evidence.runs[evidence.live.point], evidence.live.condition, size)[1]
        sd = sd * np.sqrt(1 + np.nan_to_num(alone) * (plan.shared == 0))
    level = None if plan.predicted is None else plan.predicted - np.nan_to_num(own.sums.mean)
    if not own.sums.n.any() and len(sim) and not response.log and side_of_zero(sim.values):
        level = typical
    repeats = (own.sums.n > 1) & (own.sums.squares == 0) & (sd <= plan.floor * (1 + 1e-9))
    plots = None if own.sums.n.any() else planned_plots(program)
    return MeanPopulation(
        plots=plots,
        condition=np.arange(size),
        n=np.round(own.sums.n),
        mean=own.sums.mean,
        so_far=own.summary,
        criteria=_criteria(program, name, typical),
        skewness=_shape(program, name, sd, level),
        level=level,
        rounding=plan.floor * repeats,
        noise_models=tuple(compress(plan.weights, own.pooled.plausible[:, 0, 0])),
        unit_condition=differences(program, name).unit_condition,
        sd=sd,
        noise_from=source,
        margin=replace(own.margin, low=low, high=high),
        assumed_trials=1.0 if size - plan.main_effects.terms >= 3 and not plots else 3.0,
        interpolates=plan.interpolate,
        alpha=one_sided_alpha(program.spec),
        layout=plan,
    )
