"""Yes/no results, counted by condition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import members
from vvlib.methods.proportions import effective_size
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, one_shared_run
from vvlib.verdict.equivalence import Margin
from vvlib.verdict.kinds.continuous.layout import crossing_of
from vvlib.verdict.kinds.rates.bins import Bins, bin_of, joined_bins
from vvlib.verdict.matched.criteria import (
    one_sided_alpha,
    tolerance_limits,
)
from vvlib.verdict.matched.differences import Differences, differences, run_counts, unmatched_causes
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.weights import kish_share, use_weights, weighted_means


@dataclass(frozen=True, kw_only=True, eq=False)
class Counts:
    """One entry for each condition, or for each stretch of its predicted chances."""

    condition: Ints
    bins: tuple[Bins | None, ...]
    n_live: Ints
    n_sim: Ints
    live_size: Floats
    sim_size: Floats
    """The effective sample sizes; infinite where there is no error."""
    live_rate: Floats
    sim_rate: Floats
    disagreement: Floats | None
    margin: Margin
    causes: dict[int, str]
    exact: bool
    """Whether the simulation gives the chance itself, with no error of its own."""


def count_outcomes(program: Program, name: str, *, paired: bool, split: bool) -> Counts:
    """`paired` counts wrong predictions; `split` takes predicted chances, a stretch at a time."""
    evidence = program.scalars[name]
    matched, size, a = (
        differences(program, name),
        len(program.conditions),
        one_sided_alpha(program.spec),
    )
    live, predicted = matched.live, matched.predicted
    start, stretches = _stretches(matched, size) if split else (0, {})
    empty = np.setdiff1d(np.arange(size), live.condition)
    key = live.condition * 6 + start
    cells = np.union1d(key, empty * 6 + 5)
    cell, condition = np.searchsorted(cells, key), cells // 6
    sampling, n = sampling_of(program, name), np.bincount(cell, minlength=len(cells)).astype(float)
    weights = use_weights(program, live.points, live.condition)

    def rate_of(values: Floats) -> Floats:
        return weighted_means(values, weights, cell, len(cells))

    residual = np.abs(live.values - predicted) if paired else live.values - predicted

    causes: dict[int, str] = {}
    if program.spec.data.cluster:
        days = crossing_of(program, name)
        causes = dict.fromkeys(days.confounded.tolist(), Cause.CONFOUNDED)
    causes |= unmatched_causes(matched)
    causes |= {c: why[0] for c, why in evidence.account.blocked.items()}
    live_size, sim_size = n.copy(), np.full(len(cells), np.inf)
    n_sim = run_counts(program, evidence)[condition]
    for i, at in enumerate(members(cell, len(cells))):
        if not len(at):
            continue
        if program.spec.data.cluster:
            live_size[i] = effective_size(residual[at], live.cluster[at], a=a)
        live_size[i] *= kish_share(weights[at]) * sampling.independence[condition[i]]
        own = at[at < len(evidence.live)]
        points, served, uses = np.unique(live.point[own], return_inverse=True, return_counts=True)
        weight = np.bincount(served, weights[own], len(points)) / weights[at].mean()
        runs, rate = evidence.runs[points], predicted[at].mean()
        n_sim[i] = runs.sum() or n_sim[i]
        if not (split or paired or evidence.deterministic):
            emulated = (matched.emulated[at].sum(axis=0) ** 2).sum() / max(rate * (1 - rate), 1e-9)
            sim_size[i] = len(at) ** 2 / max((weight**2 / runs).sum() + emulated, 1e-9)
            if evidence.randomness is None and sim_size[i] < 2 <= len(at):
                causes.setdefault(int(condition[i]), one_shared_run(evidence))
            # Runs that serve one result each are in the residuals, so clusters thin them too.
            alone = (1 / runs[uses == 1]).sum() / len(at) ** 2
            sim_size[i] = 1 / (
                1 / sim_size[i] + alone * (len(at) * kish_share(weights[at]) / live_size[i] - 1)
            )
    low, high = tolerance_limits(program, name, np.ones(size))
    if paired:
        low, high = np.zeros(size), np.minimum(-low, high)
    return Counts(
        condition=condition,
        bins=tuple(stretches.get(divmod(key, 6)) for key in cells.tolist()),
        n_live=n.astype(np.intp),
        n_sim=n_sim,
        live_size=live_size,
        sim_size=sim_size,
        live_rate=rate_of(live.values),
        sim_rate=rate_of(predicted),
        disagreement=rate_of(residual) if paired else None,
        margin=Margin(low[condition], high[condition], evidence.response.ratio),
        causes=causes,
        exact=split or evidence.deterministic,
    )


def _stretches(matched: Differences, size: int) -> tuple[Ints, dict[tuple[int, int], Bins]]:
    """The bin at which each result's stretch starts; and the stretches by condition and start."""
    start, stretches = bin_of(matched.predicted), {}
    for c, at in enumerate(members(matched.live.condition, size)):
        for part in joined_bins(matched.predicted[at], matched.live.values[at]):
            start[at[(start[at] >= part.start) & (start[at] < part.stop)]] = part.start
            stretches[c, part.start] = part
    return start, stretches
