"""Judge a response against each of its referents apart, so that none can outvote a better one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from vvlib._base.arrays import Mask
from vvlib._base.memo import memo
from vvlib._base.phrases import listing
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.reading.referents import authorities, best_authority, covered
from vvlib.reading.selection import Selector
from vvlib.verdict.equivalence import worst
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.places import where
from vvlib.verdict.results import ConditionVerdict, Ground, Limitation, ResponseVerdicts, Statement


def _counting(program: Program, name: str, counted: Mask) -> Program:
    """The program with only some live results of this response, by condition and referent."""
    selector = Selector(program.spec, program.tables, counted=counted)
    evidence = kind_of(program, name).read(name, selector, program.conditions)
    return replace(program, evidence={**program.evidence, name: evidence}, cache={})


@memo
def resting_on(program: Program, name: str) -> Mask:
    """For each condition, the referents whose results decide it."""
    return covered(program.spec, program.evidence[name], len(program.conditions))


@memo
def each_alone(program: Program, name: str) -> tuple[ResponseVerdicts, ...]:
    """The verdicts that each referent would give if it were the only one."""
    everywhere = np.ones((len(program.conditions), 1), dtype=bool)
    only = np.eye(len(program.spec.referent), dtype=bool)
    each = (_counting(program, name, everywhere & one) for one in only)
    return tuple(kind_of(alone, name).judge(alone, name) for alone in each)


def by_authority(
    program: Program, name: str, judged: Callable[[Program, str], ResponseVerdicts]
) -> ResponseVerdicts:
    """Apply `judged` once for each authority that decides a condition: they never share a fit."""
    spec = program.spec
    if len(spec.referent) < 2:
        return judged(program, name)
    best = best_authority(spec, resting_on(program, name))
    ranks = np.unique(best[best > 0])[::-1]
    if len(ranks) < 2:
        result = judged(program, name)
    else:
        best = np.where(best > 0, best, ranks[0])
        parts = []
        for rank in ranks:
            counted = (best == rank)[:, None] & (authorities(spec) >= rank)
            parts.append(_only(judged(_counting(program, name, counted), name), best == rank))
        result = _merged(parts)
    return replace(
        result,
        conditions=tuple(_with_referent(program, name, row) for row in result.conditions),
        limitations=(*result.limitations, *_conflict_limitations(program, name)),
    )


def _only(result: ResponseVerdicts, kept: Mask) -> ResponseVerdicts:
    def among(conditions: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(c for c in conditions if kept[c])

    gaps = (replace(g, conditions=among(g.conditions), throughout=False) for g in result.gaps)
    held = (replace(r, conditions=among(r.conditions)) for r in result.limitations)
    return replace(
        result,
        conditions=tuple(row for row in result.conditions if kept[row.index]),
        gaps=tuple(gap for gap in gaps if gap.conditions),
        limitations=tuple(limitation for limitation in held if limitation.conditions),
    )


def _merged(parts: Sequence[ResponseVerdicts]) -> ResponseVerdicts:
    """Best first. Its criteria on spread and single cases stand, unless only another's fail."""
    rows = sorted((row for part in parts for row in part.conditions), key=lambda row: row.index)
    cases = [part.individual for part in parts if part.individual]
    unmet = (c for c in cases if c.verdict not in (None, Verdict.WITHIN))
    shown = [part.shown_within for part in parts if part.shown_within is not None]
    return replace(
        parts[0],
        shown_within=max(shown) if len(shown) == len(parts) else None,
        n_live=sum(row.n_live for row in rows),
        conditions=tuple(rows),
        spread=next((part.spread for part in parts if part.spread.in_doubt), parts[0].spread),
        individual=next(unmet, parts[0].individual),
        split={
            axis: tuple(dict.fromkeys(label for part in parts for label in part.split[axis]))
            for axis in parts[0].split
        },
        gaps=tuple(gap for part in parts for gap in part.gaps),
        limitations=tuple(held for part in parts for held in part.limitations),
    )


def _names(program: Program, referents: Mask) -> str:
    return listing(program.spec.referent[i].name for i in np.flatnonzero(referents))


def _is_lesser(program: Program, referents: Mask) -> bool:
    rank = authorities(program.spec)
    return bool(referents.any() and rank[referents].max() < rank.max())


def _with_referent(program: Program, name: str, row: ConditionVerdict) -> ConditionVerdict:
    referents = resting_on(program, name)[row.index]
    names, reason = _names(program, referents) if referents.any() else None, row.reason
    if _is_lesser(program, referents):
        reason += f" It rests on {names} alone: no better referent covers it."
    return replace(row, reason=reason, extra={**row.extra, "referent": names})


def lesser_referents(program: Program, name: str) -> Iterator[Statement]:
    """A caution for the conditions that the program's best referent does not cover."""
    if len(program.spec.referent) < 2:
        return
    resting: dict[str, list[int]] = defaultdict(list)
    for c, referents in enumerate(resting_on(program, name)):
        if _is_lesser(program, referents):
            resting[_names(program, referents)].append(c)
    label = program.spec.label(name)
    for names, conditions in resting.items():
        yield Statement(
            verdict="caution",
            lead="On a lesser referent",
            text=f"{where(program.conditions, conditions)}: the verdicts on {label} there rest on "
            f"{names} alone.",
            evidence="No more authoritative referent has a live result there.",
            response=name,
        )


@memo
def conflicts(program: Program, name: str) -> dict[tuple[int, int], list[int]]:
    """For a deciding referent and another, the conditions in which they disagree."""
    results, deciding = each_alone(program, name), resting_on(program, name)
    tested: list[dict[int, list[ConditionVerdict]]] = [defaultdict(list) for _ in results]
    for rows, result in zip(tested, results, strict=True):
        for row in result.conditions:
            if row.n_live:
                rows[row.index].append(row)
    disputed = defaultdict(list)
    for one, other in permutations(range(len(results)), 2):
        for c in sorted(tested[one].keys() & tested[other].keys()):
            first = deciding[c, one] and not (deciding[c, other] and other < one)
            if first and _disagree(tested[one][c], tested[other][c], bool(results[one].at_worst)):
                disputed[one, other].append(c)
    return dict(disputed)


def _disagree(
    ours: Sequence[ConditionVerdict], theirs: Sequence[ConditionVerdict], at_worst: bool
) -> bool:
    """One shows it outside, and the other shows it within, or has an interval wholly apart."""
    verdicts = {worst([row.verdict for row in rows]) for rows in (ours, theirs)}
    if verdicts == {Verdict.WITHIN, Verdict.OUTSIDE}:
        return True
    # Two curves' worst times may differ, and then their intervals are not of one thing.
    return not at_worst and any(
        _apart(a.parts[label], b.parts[label]) if label else _apart(a, b)
        for pair in product(ours, theirs)
        for a, b in permutations(pair)
        if a.factors == b.factors
        for label in a.parts.keys() & b.parts.keys() or [""]
    )


def _apart(lower: ConditionVerdict, upper: ConditionVerdict) -> bool:
    """Over the whole of a band, since two rows need not be of the same edge."""
    high = lower.band_mean[2] if lower.band_mean else lower.high
    low = upper.band_mean[1] if upper.band_mean else upper.low
    if high is None or low is None:
        return False
    return Verdict.OUTSIDE in (lower.verdict, upper.verdict) and high < low


def _conflict_limitations(program: Program, name: str) -> Iterator[Limitation]:
    label = program.spec.label(name)
    for pair, conditions in conflicts(program, name).items():
        one, other = (program.spec.referent[i] for i in pair)
        basis = one.name if one.authority > other.authority else "both, which rank alike"
        yield Limitation(
            ground=Ground.REFERENTS_CONFLICT,
            lead="The referents conflict",
            text=f"{one.name} and {other.name} disagree on how far off {label} is. The verdict "
            f"rests on {basis}",
            remedy=f"Find out why {one.name} and {other.name} differ on {label}.",
            evidence="Each referent was judged on its own, by the same rule.",
            conditions=tuple(conditions),
        )
