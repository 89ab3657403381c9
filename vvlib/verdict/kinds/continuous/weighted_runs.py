"""The distribution that the simulation gives for the live results of each condition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.memo import memo
from vvlib.methods._groups import members
from vvlib.reading.model import Program
from vvlib.verdict.matched.weights import use_weights


@dataclass(frozen=True, kw_only=True, eq=False)
class WeightedRuns:
    """On the scale of the analysis. The runs of each point weigh as much as its live results."""

    values: Floats
    weights: Floats
    least: Floats
    most: Floats
    """The ends of each run's range, which differ if it is censored."""
    size: float
    """Their effective sample size; infinite for a deterministic simulation."""

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    @property
    def variance(self) -> float:
        if not len(self.values) or np.ptp(self.values) == 0:
            return 0.0
        return float(
            self.weights @ (self.values - self.mean) ** 2 / (1 - self.weights @ self.weights)
        )


@memo
def runs_by_condition(program: Program, name: str) -> list[WeightedRuns]:
    """A condition with no live result takes the runs that lie in it, or else those in none."""
    evidence, size = program.scalars[name], len(program.conditions)
    live, sim = evidence.live, evidence.sim
    at_point, lying_in = members(sim.point), members(sim.condition + 1, size + 1)
    results, values, (least, most) = [], evidence.x, evidence.scaled_ends(sim)
    if sim.bracketed.any():
        values = evidence.scaled(sim.middle)
    in_use = use_weights(program, live.points, live.condition)
    for c, here in enumerate(members(live.condition, size)):
        points, served = np.unique(live.point[here], return_inverse=True)
        if not len(here):
            at = lying_in[c + 1] if len(lying_in[c + 1]) else lying_in[0]
            weights = use_weights(program, sim.points[at], sim.condition[at])
        elif evidence.deterministic:
            at, weights = np.array([at_point[point][0] for point in points])[served], in_use[here]
        else:
            at = np.concatenate([at_point[point] for point in points])
            weights = np.repeat(
                np.bincount(served, in_use[here]) / evidence.runs[points], evidence.runs[points]
            )
        order = np.lexsort((weights, values[at]))
        at, weights = at[order], weights[order] / weights.sum()
        exact = evidence.deterministic or not len(at)
        results.append(
            WeightedRuns(
                values=values[at],
                weights=weights,
                least=least[at],
                most=most[at],
                size=np.inf if exact else round(1 / float(weights @ weights), 6),
            )
        )
    return results
