"""Tests of several responses at once, on the rows that hold all of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import listing, p_value
from vvlib._base.plain import plain
from vvlib._base.states import Verdict
from vvlib.analyses.comparisons.comparison import CONTINUOUS, Comparison
from vvlib.methods import paired, tails
from vvlib.methods._groups import codes, means
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program
from vvlib.verdict.results import Ground, Limitation, ResponseVerdicts

CONTOUR_LEVEL = 0.025
"""The chance that a perfect simulation is barred by its `contour`."""


def _row_keys(side: Side) -> np.ndarray:
    assert side.table is not None
    files = 0 if side.table.file_of is None else side.table.file_of[side.row]
    return np.asarray(side.table.rows[side.row] + (files << 32))


def _aligned(sides: list[Side]) -> list[np.ndarray]:
    """For each response, the places of the file rows that all of them have."""
    keys = [_row_keys(side) for side in sides]
    common = keys[0]
    for other in keys[1:]:
        common = np.intersect1d(common, other)
    if not len(common):
        raise NotComputable("the responses were not measured in the same rows")
    return [np.intersect1d(own, common, return_indices=True)[1] for own in keys]


def _matched(program: Program) -> dict[str, Evidence]:
    matched = {n: e for n, e in program.continuous.items() if len(e.live) and not e.has_censored}
    if len(matched) < 2:
        raise NotComputable(
            "it needs two or more continuous responses with matched, uncensored results"
        )
    return matched


@memo
def _runs(program: Program) -> list[np.ndarray]:
    """The runs that give every response."""
    every = list(_matched(program).values())
    if any(e.matched_on is None or not e.varies for e in every):
        raise NotComputable("there are no runs to permute")
    return _aligned([e.sim for e in every])


def permutable(program: Program) -> bool:
    return not isinstance(attempt(_runs, program), Skipped)


@memo
def hotelling(program: Program) -> dict[str, Any]:
    matched = _matched(program)
    every, first = list(matched.values()), next(iter(matched.values()))
    rows = _aligned([e.live for e in every])
    cluster, point = codes(first.live.cluster[rows[0]]), first.live.point[rows[0]]
    if permutable(program):
        runs, rng = _runs(program), program.rng("hotelling")
        sim, live, points = _independent(first, runs[0], rows[0], rng)
        test = paired.permuted_hotelling(
            np.column_stack([e.x[at][sim] for e, at in zip(every, runs, strict=True)]),
            np.column_stack([e.y[at][live] for e, at in zip(every, rows, strict=True)]),
            rng=rng,
            points=points,
        )
        return {**plain(test), "responses": list(matched)}
    if not first.varies and not first.deterministic and len(cluster) > len(np.unique(point)):
        # Results that share one run of a simulation that may be random count as one.
        kept = np.unique(cluster, return_index=True)[1]
        rows, point = [at[kept] for at in rows], point[kept]
        cluster = codes(point)
    d = [means(e.differences[at], cluster)[1] for e, at in zip(every, rows, strict=True)]
    uses = np.bincount(point)[point]
    shared = ((uses - 1) / first.runs[point]).sum() / len(point) ** 2 if first.varies else 0
    test = paired.hotelling(np.column_stack(d), effective_size=1 / (1 / len(d[0]) + shared))
    return {**plain(test), "responses": list(matched)}


def _independent(
    evidence: Evidence, runs: np.ndarray, rows: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Of these runs and rows: about 500 runs a point, one result a cluster, and their points."""
    theirs, ours = evidence.sim.point[runs], evidence.live.point[rows]
    sim = rng.random(len(theirs)) * np.bincount(theirs)[theirs] < 500
    live = np.unique(evidence.live.cluster[rows], return_index=True)[1][:1000]
    live = live[np.isin(ours[live], theirs[sim])]
    return sim, live, (theirs[sim], ours[live])


@memo
def contour(program: Program) -> tails.Combined:
    pair = [program.scalars[name].exact for name in program.spec.contour or ()]
    if pair[0].matched_on is None or not all(len(e.live) for e in pair):
        raise NotComputable("contours need both coordinates of every run, one run a row")
    live, sim = _aligned([e.live for e in pair]), _aligned([e.sim for e in pair])
    rng = program.rng("contour")
    kept, ours, points = _independent(pair[0], sim[0], live[0], rng)
    return tails.contour_tails(
        np.column_stack([e.x[at][kept] for e, at in zip(pair, sim, strict=True)]),
        np.column_stack([e.y[at][ours] for e, at in zip(pair, live, strict=True)]),
        rng=rng,
        points=points,
    )


def failed_contour(program: Program, name: str, result: ResponseVerdicts) -> Iterator[Limitation]:
    """Each coordinate can be right while the pattern is turned. The first one holds the finding."""
    pair = program.spec.contour
    if not pair or name != pair[0]:
        return
    test = attempt(contour, program)
    if isinstance(test, Skipped) or test.p_value is None or test.p_value >= CONTOUR_LEVEL:
        return
    both = listing(map(program.spec.label, pair))
    yield Limitation(
        ground=Ground.CONTOUR,
        verdict=Verdict.OUTSIDE,
        lead=f"Do not use it for {both} together, as in the chance of a hit,",
        text=f"against the live points, the pattern of its runs is {test.direction}",
        remedy=f"Mend the joint pattern of {both}: its centre, its size and its orientation.",
        evidence=f"The declared `contour` fails ({p_value(test.p_value)}).",
        conditions=tuple(sorted({row.index for row in result.conditions if row.n_live})),
    )


JOINT_METHODS = (
    Comparison(
        "hotelling", "Hotelling's T² test", CONTINUOUS, lambda subject: hotelling(subject.program)
    ),
)
