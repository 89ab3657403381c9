"""A response's differences, as the independent units that the rule is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib.emulation.stand_ins import BEYOND, stand_ins
from vvlib.methods._groups import codes, means
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause


@dataclass(frozen=True, kw_only=True, eq=False)
class Differences:
    """Uncensored live results with a prediction, from their own runs or from the emulator."""

    live: Side
    values: Floats
    predicted: Floats
    emulated: Floats
    """Each result's loadings on the emulator's errors."""
    emulated_df: float
    n_emulated: int
    compared_at: Floats | None
    """Where those results were instead interpolated to the runs: the run of each."""
    left: Side
    """Live results that have no prediction."""
    why_left: str
    unaccounted: list[int]
    """The conditions of those that no allowance for failed runs covers."""
    unit: Ints
    """Results of one cluster in one condition form one unit."""
    unit_values: Floats
    unit_condition: Ints


@memo
def differences(program: Program, name: str) -> Differences:
    evidence = program.scalars[name]
    exact = evidence.exact
    live, predicted = exact.live, exact.mean[exact.live.point]
    left, why = evidence.unmatched, ""
    loadings, df, n_emulated = np.zeros((len(live), 0)), np.inf, 0
    moved = None
    if len(left) and len(evidence.sim):
        try:
            others = stand_ins(program, name)
        except NotComputable as error:
            why = str(error)
        else:
            reached, errors, df = others.reached, others.errors, others.df
            n_emulated, moved = int(reached.sum()), others.compared_at
            live, left = live.joined(left.take(reached)), left.take(~reached)
            loadings = np.vstack([np.zeros((len(predicted), errors.shape[1])), errors])
            predicted = np.concatenate([predicted, others.predicted])
            why = "they are censored" if left.censored.all() else others.why_left
    values = predicted - evidence.scaled(live.values)
    unit = codes(live.condition, live.cluster)
    unit_condition = np.zeros(unit.max(initial=-1) + 1, dtype=np.intp)
    unit_condition[unit] = live.condition
    return Differences(
        live=live,
        values=values,
        predicted=predicted,
        emulated=loadings,
        emulated_df=df,
        n_emulated=n_emulated,
        compared_at=moved,
        left=left,
        why_left=why,
        unaccounted=evidence.unaccounted(left),
        unit=unit,
        unit_values=means(values, unit)[1],
        unit_condition=unit_condition,
    )


def unmatched_causes(matched: Differences) -> dict[int, str]:
    """For each condition that has a live result with no prediction."""
    cause = Cause.BEYOND_RUNS if matched.why_left == BEYOND else Cause.UNMATCHED
    return dict.fromkeys(matched.unaccounted, cause)


def run_counts(program: Program, evidence: Evidence) -> Ints:
    """The runs that each condition's live results are set against, or else those that lie in it."""
    size, live, sim = len(program.conditions), evidence.live, evidence.sim
    first = np.unique(codes(live.point, live.condition), return_index=True)[1]
    used = np.bincount(live.condition[first], evidence.runs[live.point[first]], size)
    if not used.all():
        used = np.where(used > 0, used, np.bincount(sim.condition + 1, minlength=size + 1)[1:])
    return used.astype(np.intp)


@memo
def never_reached(program: Program, name: str) -> dict[int, int]:
    """The conditions in which every matched run is censored, with their exact live results."""
    evidence, size = program.scalars[name], len(program.conditions)
    live, sim = evidence.live, evidence.sim
    answered = np.isin(live.point, sim.point[~sim.censored])
    exact = np.bincount(live.condition[~live.censored], minlength=size)
    exact[live.condition[answered]] = 0
    # A run that is known to lie in a range does give a value, if only roughly.
    return {c: n for c, n in enumerate(exact.tolist()) if n and sim.open_side}
