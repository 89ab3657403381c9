"""Yes/no results, counted by condition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib.matched.criteria import one_sided_alpha, tolerance_limits
from vvlib.matched.differences import differences, run_counts
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import means, members, moments
from vvlib.methods.proportions import effective_size
from vvlib.program.model import Program
from vvlib.results.causes import Cause, one_shared_run

FIFTHS = ("0 to 0.2", "0.2 to 0.4", "0.4 to 0.6", "0.6 to 0.8", "0.8 to 1")


def fifth_of(chances: Floats) -> Ints:
    return np.searchsorted([0.2, 0.4, 0.6, 0.8], chances, "right")


@dataclass(frozen=True, kw_only=True, eq=False)
class Counts:
    """One entry for each condition, or for each fifth of one."""

    condition: Ints
    fifth: Ints
    n_live: Ints
    n_sim: Ints
    live_size: Floats
    sim_size: Floats
    """What the results are worth as independent ones; infinite where there is no error."""
    live_rate: Floats
    sim_rate: Floats
    disagreement: Floats | None
    low: Floats
    high: Floats
    causes: dict[int, str]
    exact: bool
    """Whether the simulation gives the chance itself, with no error of its own."""


def count_outcomes(program: Program, name: str, *, paired: bool, split: bool) -> Counts:
    """`paired` counts wrong predictions; `split` takes predicted chances, a fifth at a time."""
    evidence = program.scalars[name]
    matched, size, a = (
        differences(program, name),
        len(program.conditions),
        one_sided_alpha(program.spec),
    )
    live, predicted = matched.live, matched.predicted
    fifth = fifth_of(predicted) if split else 0
    empty = np.setdiff1d(np.arange(size), live.condition)
    key = live.condition * 6 + fifth
    cells = np.union1d(key, empty * 6 + 5)
    cell, condition = np.searchsorted(cells, key), cells // 6
    n, live_rate, _ = moments(live.values, cell, len(cells))
    residual = np.abs(live.values - predicted) if paired else live.values - predicted

    causes: dict[int, str] = dict.fromkeys(matched.left.condition.tolist(), Cause.UNMATCHED)
    causes |= {c: why[0] for c, why in evidence.account.blocked.items()}
    live_size, sim_size = n.copy(), np.full(len(cells), np.inf)
    n_sim = run_counts(program, evidence)[condition]
    for i, at in enumerate(members(cell, len(cells))):
        if not len(at):
            continue
        if program.spec.data.cluster:
            live_size[i] = effective_size(residual[at], live.cluster[at], a=a)
        points, uses = np.unique(live.point[at[at < len(evidence.live)]], return_counts=True)
        runs, rate = evidence.runs[points], predicted[at].mean()
        n_sim[i] = runs.sum() or n_sim[i]
        if not (split or paired or evidence.deterministic):
            emulated = (matched.emulated[at].sum(axis=0) ** 2).sum() / max(rate * (1 - rate), 1e-9)
            sim_size[i] = len(at) ** 2 / max((uses**2 / runs).sum() + emulated, 1e-9)
            if evidence.randomness is None and sim_size[i] < 2 <= len(at):
                causes.setdefault(int(condition[i]), one_shared_run(evidence))
    low, high = tolerance_limits(program, name, np.ones(size))
    return Counts(
        condition=condition,
        fifth=np.where(split & (n > 0), cells % 6, -1),
        n_live=n.astype(np.intp),
        n_sim=n_sim,
        live_size=live_size,
        sim_size=sim_size,
        live_rate=live_rate,
        sim_rate=means(predicted, cell, len(cells))[1],
        disagreement=means(residual, cell, len(cells))[1] if paired else None,
        low=np.zeros(len(cells)) if paired else low[condition],
        high=(np.minimum(-low, high) if paired else high)[condition],
        causes=causes,
        exact=split or evidence.deterministic,
    )
