"""A program's live results and runs, counted against a limit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.memo import memo
from vvlib.methods._skew import side_of_zero
from vvlib.methods.percentiles import weighted_percentiles
from vvlib.methods.proportions import effective_size
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Threshold
from vvlib.verdict.causes import one_shared_run
from vvlib.verdict.estimators.borrowing import SCORES
from vvlib.verdict.estimators.shares import Setting
from vvlib.verdict.kinds.continuous.layout import layout_of
from vvlib.verdict.kinds.continuous.weighted_runs import runs_by_condition
from vvlib.verdict.kinds.derived import derived
from vvlib.verdict.kinds.rates.counts import Counts, count_outcomes
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.sensor import as_measured, resolution_of

HIDDEN = "censored values stop short of the limit, and could lie on either side of it"
_LEAST_RUNS = 30
"""Fewer do not show a shape."""
_COARSEST = 0.25
"""In standard deviations: readings in larger steps cannot be moved and ranked."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Sides:
    measured: Program
    """With the live sensor's noise in its runs."""
    outcomes: Program
    """With a yes for each value that meets the limit."""
    counts: Counts
    limit: float
    hidden: frozenset[int]
    """The conditions in which some values cannot be counted."""


def threshold_of(response: Response) -> Threshold:
    assert isinstance(response.statistic, Threshold)
    return response.statistic


def _between_readings(evidence: Evidence) -> float:
    """The limit that unrounded values must meet for their readings to meet the stated one."""
    threshold, step = threshold_of(evidence.response), resolution_of(evidence)
    read = evidence.all_live.values[~evidence.all_live.censored]
    if not step or not len(read):
        return threshold.limit
    steps = np.floor(threshold.sign * (threshold.limit - read[0]) / step + 1e-9)
    return float(read[0] + threshold.sign * (steps + 0.5) * step)


@memo
def sides_of(program: Program, name: str) -> Sides:
    evidence = program.scalars[name]
    response, live, sim = evidence.response, evidence.all_live, evidence.sim
    threshold, limit = threshold_of(response), _between_readings(evidence)
    runs = as_measured(evidence, program.rng("share", name)) if evidence.varies else sim.values
    met, short = [], []
    for side, values, cut in ((live, live.values, threshold.limit), (sim, runs, limit)):
        values = np.where(side.censored, (side.least + side.most) / 2, values)
        cuts = np.where(side.censored, threshold.limit, cut)
        met.append((threshold.sign * (cuts - values) >= 0).astype(float))
        short.append((side.least < threshold.limit) & (threshold.limit < side.most))
    unknown = short[0] | np.isin(live.point, sim.point[short[1]])
    hidden = frozenset(live.condition[unknown].tolist())

    keys = dict(response.tolerance_keys)
    outcomes = derived(program, name, keys, met[0], met[1])
    counts = count_outcomes(outcomes, name, paired=False, split=False)
    if evidence.deterministic:
        counts = replace(counts, sim_size=np.full(len(counts.n_live), np.inf), exact=True)
        alone = {c: why for c, why in counts.causes.items() if why != one_shared_run(evidence)}
        counts = replace(counts, causes=alone)
    return Sides(
        measured=derived(program, name, {"measurement_sd": None}, live.values, runs),
        outcomes=outcomes,
        counts=replace(counts, causes=counts.causes | dict.fromkeys(hidden, HIDDEN)),
        limit=limit,
        hidden=hidden,
    )


@memo
def setting_of(program: Program, name: str) -> Setting | None:
    """None where no two conditions could lend each other a shape."""
    sides, a = sides_of(program, name), one_sided_alpha(program.spec)
    evidence, counts = sides.measured.scalars[name], sides.counts
    live, runs = evidence.live, runs_by_condition(sides.measured, name)
    censored = evidence.sim.censored.any() or evidence.all_live.censored.any()
    if len(runs) < 2 or not evidence.varies or censored or len(evidence.unmatched):
        return None
    layout, causes = layout_of(sides.measured, name)
    sd = np.sqrt([one.variance for one in runs])
    may_borrow = np.array([one.size >= _LEAST_RUNS for one in runs])
    may_borrow &= _COARSEST * sd > resolution_of(evidence)
    may_borrow[[*causes, *counts.causes]] = False
    if may_borrow.sum() < 2:
        return None
    shapes: Floats = np.array(
        [
            weighted_percentiles(one.values, one.weights, special.ndtr(SCORES))
            if len(one.values)
            else SCORES
            for one in runs
        ]
    )
    mean, independence = np.array([one.mean for one in runs]), 1.0
    if (lent := may_borrow[live.condition]).any():
        scores = (live.values - mean[live.condition])[lent] / sd[live.condition[lent]]
        independence = effective_size(scores, live.cluster[lent], a=a) / len(scores)
    return Setting(
        limit=sides.limit,
        side=threshold_of(evidence.response).sign,
        shapes=shapes,
        mean=mean,
        sd=sd,
        sim_rate=counts.sim_rate,
        sim_size=counts.sim_size,
        margin=counts.margin,
        alpha=a,
        layout=layout,
        may_borrow=may_borrow,
        may_stretch=side_of_zero(evidence.x, np.array([sides.limit])) != 0,
        independence=independence * sampling_of(sides.measured, name).share,
    )
