"""The log-rank test, and the choice of methods where values are censored."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.choice import Choice
from vvlib.analyses.comparisons.comparison import CONTINUOUS, Comparison, Entry
from vvlib.methods import survival
from vvlib.methods._groups import codes
from vvlib.reading.model import Program

ALLOW_FOR_CENSORING = frozenset({"log_rank", "t", "paired_t", "skewed_t", "regression"})
"""All but the first are about means, and can take pseudo-values."""
_MOST_POINTS = 1000
_FEW_EVENTS = 10


@memo
def log_rank_of(program: Program, name: str) -> Entry:
    evidence, rng = program.scalars[name], program.rng("method", name, "log_rank")
    live, sim, censored = evidence.live, evidence.sim, evidence.response.censored
    if not len(live):
        raise NotComputable("no live result has sim runs at its point")
    # Runs that all time out together agree, however random the simulation is.
    if not (evidence.varies or evidence.randomness == "high"):
        raise NotComputable("it needs random runs: several at a point, or `randomness: high`")
    order = rng.permutation(len(live))
    live = live.take(order[np.unique(live.cluster[order], return_index=True)[1]])
    points = rng.permutation(np.unique(live.point))[:_MOST_POINTS]
    live, sim = live.take(np.isin(live.point, points)), sim.take(np.isin(sim.point, points))
    both = live.joined(sim)
    stratum = both.point
    if len(sim) == len(live) == len(points):
        condition = np.zeros(len(evidence.runs), dtype=np.intp)
        condition[live.point] = live.condition
        stratum = condition[both.point]
    is_live, side = np.arange(len(both)) < len(live), censored.side if censored else 1
    test = survival.log_rank(both.values, both.censored, is_live, codes(stratum), side)
    notes = []
    if len(live) < len(evidence.live):
        notes.append(f"It uses {len(live):,} live results: one a cluster, or a sample.")
    if (~live.censored).sum() < _FEW_EVENTS:
        notes.append(
            f"With under {_FEW_EVENTS} exact live values, its p-value tends to be too small."
        )
    return {**plain(test), **({"note": " ".join(notes)} if notes else {})}


def for_censored(choice: Choice) -> Choice:
    """Table 2's choice, less the methods that would take a bound for a value."""
    kept = [method for method in choice.methods if method in ALLOW_FOR_CENSORING]
    return replace(
        choice,
        methods=(*kept, "log_rank"),
        why="Some values are censored, so the log-rank test compares the distributions, and "
        "tests of means take the values that a censored fit gives.",
    )


METHODS = (
    Comparison(
        "log_rank",
        "Log-rank test",
        CONTINUOUS,
        lambda subject: log_rank_of(subject.program, subject.name),
    ),
)
