"""Verdicts on a binary or a probability response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vvlib.assessment import reasons
from vvlib.assessment.differences import differences, level, limits, run_counts
from vvlib.assessment.memo import memo
from vvlib.assessment.results import ConditionVerdict
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import means, members, moments
from vvlib.methods.proportions import clopper_pearson, difference_limits, effective_size
from vvlib.program.evidence import Evidence
from vvlib.program.loading import Program
from vvlib.verdict import Mask, grant

FIFTHS = ("0 to 0.2", "0.2 to 0.4", "0.4 to 0.6", "0.6 to 0.8", "0.8 to 1")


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


def by_disagreement(evidence: Evidence) -> bool:
    """Whether each outcome has a yes/no prediction of its own."""
    paired = evidence.matched_on is None or evidence.randomness not in ("low", "high")
    paired &= evidence.randomness == "none" or not len(evidence.unmatched)
    return evidence.response.kind == "binary" and evidence.one_to_one and paired


@memo
def counts(program: Program, name: str) -> Counts:
    evidence = program.scalars[name]
    found, size, a = differences(program, name), len(program.conditions), level(program.spec)
    live, predicted = found.live, found.predicted
    split = evidence.response.kind == "probability"
    fifth = np.searchsorted([0.2, 0.4, 0.6, 0.8], predicted, "right") if split else 0
    empty = np.setdiff1d(np.arange(size), live.condition)
    key = live.condition * 6 + fifth
    cells = np.union1d(key, empty * 6 + 5)
    cell, condition = np.searchsorted(cells, key), cells // 6
    n, live_rate, _ = moments(live.values, cell, len(cells))
    paired = by_disagreement(evidence)
    residual = np.abs(live.values - predicted) if paired else live.values - predicted

    causes = dict.fromkeys(found.left.condition.tolist(), reasons.UNMATCHED)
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
            emulated = (found.emulated[at].sum(axis=0) ** 2).sum() / max(rate * (1 - rate), 1e-9)
            sim_size[i] = len(at) ** 2 / max((uses**2 / runs).sum() + emulated, 1e-9)
            if evidence.randomness is None and sim_size[i] < 2 <= len(at):
                causes.setdefault(int(condition[i]), reasons.one_shared_run(evidence))
    low, high = limits(program, name, np.ones(size))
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
    )


def decide(
    interval: Callable[[Floats | float], tuple[Floats, Floats]],
    low: Floats,
    high: Floats,
    family: Mask,
    a: float,
) -> Mask:
    """Which conditions are within, from their intervals at any one-sided level."""

    def passes(at: Floats) -> Mask:
        below, above = interval(at)
        return (below >= low) & (above <= high)

    return grant(passes, family, a)


def verdicts(program: Program, name: str) -> list[ConditionVerdict]:
    evidence, found, a = program.scalars[name], counts(program, name), level(program.spec)
    tested = found.n_live > 0
    observed = found.sim_rate - found.live_rate

    def interval(at: Floats | float) -> tuple[Floats, Floats]:
        if found.disagreement is not None:
            return clopper_pearson(found.disagreement, found.live_size, a=at)
        sizes = found.sim_size, found.live_size
        return difference_limits(found.sim_rate, sizes[0], found.live_rate, sizes[1], a=at)

    barred = np.isin(found.condition, list(found.causes))
    within = decide(interval, found.low, found.high, (tested & ~barred)[None], a)[0]
    low, high = interval(a)
    outside = tested & ((low > found.high) | (high < found.low))
    judged = observed if found.disagreement is None else found.disagreement
    clusters = np.bincount(differences(program, name).unit_condition, minlength=len(evidence.taken))
    results = []
    for i, c in enumerate(found.condition.tolist()):
        verdict = "within" if within[i] else "outside" if outside[i] else "inconclusive"
        verdict = verdict if evidence.taken[c] else "untested"
        cause = found.causes.get(c, reasons.TOO_LITTLE) if verdict == "inconclusive" else ""
        labels = dict(program.conditions.labels[c])
        if found.fifth[i] >= 0:
            labels["predicted"] = FIFTHS[found.fifth[i]]
        figures = [float(x[i]) if tested[i] else None for x in (observed, judged, low, high)]
        rates = {"sim_rate": found.sim_rate[i], "live_rate": found.live_rate[i]}
        results.append(
            ConditionVerdict(
                index=c,
                factors=labels,
                n_live=int(found.n_live[i]),
                n_sim=int(found.n_sim[i]),
                n_independent=int(min(clusters[c], found.n_live[i])),
                observed=figures[0],
                difference=figures[1],
                low=figures[2],
                high=figures[3],
                limits=(float(found.low[i]), float(found.high[i])),
                basis="own" if tested[i] else None,
                verdict=verdict,
                cause=cause,
                reason=reasons.plain(
                    verdict, cause, bool(low[i] >= found.low[i] and high[i] <= found.high[i])
                ),
                extra=rates,
            )
        )
    return results
