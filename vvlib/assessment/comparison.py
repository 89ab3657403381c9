"""Apply the comparison methods. They explain the verdicts, and never change one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from vvlib.assessment.catalogue import CATALOGUE, Entry, Method, tail_counts
from vvlib.assessment.choice import Choice, choice_of
from vvlib.assessment.differences import differences
from vvlib.assessment.judgement import judge
from vvlib.assessment.memo import Skipped, attempt, each, memo
from vvlib.assessment.plain import plain
from vvlib.assessment.results import Results
from vvlib.assessment.sample import Sample, sample_of
from vvlib.errors import NotComputable
from vvlib.methods import factors, paired, tails
from vvlib.methods._groups import codes, means, moments
from vvlib.phrases import sentence
from vvlib.program.evidence import Side
from vvlib.program.keys.program import METHODS
from vvlib.program.loading import Program, load
from vvlib.program.region import band_of

_POWER_TRIALS = 50


def compare(program: Program) -> Results:
    """The verdicts, with each response's entries under `methods`."""
    program = load(program)
    judgement = judge(program)
    return Results(
        judgement, {name: {"methods": methods_of(program, name)} for name in judgement.responses}
    )


def wanted(program: Program, recommended: list[str], every: list[str]) -> list[str]:
    groups = {"recommended": recommended, "all": every}
    return list(dict.fromkeys(m for word in program.spec.methods for m in groups.get(word, [word])))


def refusal(reason: object) -> Entry:
    return {"statistic": None, "p_value": None, "reason": sentence(str(reason))}


@memo
def methods_of(program: Program, name: str) -> dict[str, Entry]:
    if name in program.series:
        from vvlib.assessment.series_methods import entries

        return entries(program, name)
    kind, choice = program.spec.responses[name].kind, attempt(choice_of, program, name)
    several = ["hotelling"] if kind == "continuous" and len(program.continuous) > 1 else []
    recommended = [*choice.methods, *several] if isinstance(choice, Choice) else []
    if not recommended and kind == "continuous" and len(program.scalars[name].unmatched):
        recommended = ["emulation"]
    found = {}
    for method in wanted(program, recommended, list(METHODS[: METHODS.index("envelope")])):
        try:
            found[method] = _entry(program, name, method)
        except NotComputable as error:
            found[method] = refusal(error)
    return found


def _entry(program: Program, name: str, id_: str) -> Entry:
    kind = program.spec.responses[name].kind
    if kind == "continuous" and id_ == "hotelling":
        return dict(_hotelling(program))
    if id_ not in CATALOGUE[kind]:
        raise NotComputable(f"it is not for a {kind} response")
    if kind == "continuous" and id_ == "emulation" and differences(program, name).n_emulated:
        return _through_emulator(program, name)
    method = CATALOGUE[kind][id_]
    s = replace(sample_of(program, name), rng=program.rng("method", name, id_))
    entry: Entry = plain(method.apply(s))
    if (used := len(s.independent.live)) < len(s.live) and not s.single:
        entry["note"] = (
            f"Rank and permutation tests use {used:,} live results: one a cluster, or a sample."
        )
    if any(entry.get(key, 0) is None for key in ("statistic", "low", "high")):
        entry["note"] = "A null stands for an infinite odds ratio: one side has only one outcome."
    if id_ == "calibration":
        n, brier, _ = moments((s.predicted - s.live) ** 2, s.condition)
        entry["by_condition"] = [
            {"factors": program.conditions.labels[c], "n": int(n[c]), "brier": float(brier[c])}
            for c in np.flatnonzero(n)
        ]
    if id_ == "fisher_combined" and name in (program.spec.contour or ()):
        entry["contour"] = plain(attempt(_contour, program))
    if method.finds and entry["p_value"] >= 1 - s.confidence:
        entry |= {"power": _power(method, s), "power_against": method.finds}
    return entry


def _power(method: Method, s: Sample) -> float:
    """How often the method finds a fault as large as the criterion allows, on this layout."""
    small = replace(s.thinned(300, 3000), resamples=99, extras=False)
    found = 0
    for _ in range(_POWER_TRIALS):
        result = plain(attempt(method.apply, small.faulty(spread=method.finds == "spread")))
        found += result.get("p_value", 1) <= 1 - s.confidence + 1e-12
    return found / _POWER_TRIALS


def _through_emulator(program: Program, name: str) -> Entry:
    from vvlib.assessment.emulation import emulator_of

    live = differences(program, name).live
    if not program.scalars[name].varies and program.spec.simulation.randomness == "none":
        raise NotComputable("a deterministic emulator predicts no scatter to compare results with")
    _, low, high = emulator_of(program, name).at(live.points, single=True)
    below, above = int((live.values < low).sum()), int((live.values > high).sum())
    share = 1 - program.spec.confidence
    p = special.bdtrc(below + above - 1, len(live), share)
    counts = {"expected": share * len(live), "below": below, "above": above}
    note = "The intervals are the emulator's, so the p-value is approximate."
    return {"statistic": below + above, "p_value": float(p), **counts, "note": note}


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


@memo
def _hotelling(program: Program) -> Entry:
    found = {n: e.exact for n, e in program.continuous.items() if len(e.exact.live)}
    if len(found) < 2:
        raise NotComputable("it needs two or more continuous responses with matched results")
    first = next(iter(found.values()))
    rows = _aligned([e.live for e in found.values()])
    cluster, point = codes(first.live.cluster[rows[0]]), first.live.point[rows[0]]
    d = [means(e.differences[at], cluster)[1] for e, at in zip(found.values(), rows, strict=True)]
    uses = np.bincount(point)[point]
    shared = ((uses - 1) / first.runs[point]).sum() / len(point) ** 2 if first.varies else 0
    test = paired.hotelling(np.column_stack(d), effective_size=1 / (1 / len(d[0]) + shared))
    return {**plain(test), "responses": list(found)}


@memo
def _contour(program: Program) -> tails.Combined:
    pair = [program.scalars[name].exact for name in program.spec.contour or ()]
    if pair[0].matched_on is None or not all(len(e.live) for e in pair):
        raise NotComputable("contours need both coordinates of every run, one run a row")
    live, sim = _aligned([e.live for e in pair]), _aligned([e.sim for e in pair])
    point, rng = pair[0].sim.point[sim[0]], program.rng("contour")
    kept = rng.random(len(point)) * np.bincount(point)[point] < 500
    ours = np.unique(pair[0].live.cluster[live[0]], return_index=True)[1][:1000]
    ours = ours[np.isin(pair[0].live.point[live[0]][ours], point[kept])]
    return tails.contour_tails(
        np.column_stack([e.x[at][kept] for e, at in zip(pair, sim, strict=True)]),
        np.column_stack([e.y[at][ours] for e, at in zip(pair, live, strict=True)]),
        rng=rng,
        points=(point[kept], pair[0].live.point[live[0]][ours]),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnosis:
    """What the methods found, with the sizes that show whether it matters."""

    methods: dict[str, Entry]
    choice: Choice
    mean: float
    mixed: bool
    """Whether some conditions are within and others outside."""
    limits: tuple[float, float]
    by_level: dict[str, dict[str, float]]
    """The mean difference at each level of each factor, on the scale of the analysis."""
    tails: np.ndarray | Skipped
    correlations: tuple[list[str], np.ndarray, np.ndarray] | None
    """The terms, and their correlations in the pooled and in the matched-size regression."""


def _diagnosis(program: Program, name: str) -> Diagnosis:
    s = replace(sample_of(program, name), rng=program.rng("diagnosis", name))
    d, by_level = s.predicted - s.live, {}
    for j, (factor_name, factor) in enumerate(program.spec.factors.items()):
        if factor_name in s.terms[1]:
            n, mean, _ = moments(d, band_of(factor, s.live_at[:, j]))
            by_level[factor_name] = {factor.labels[k]: float(mean[k]) for k in np.flatnonzero(n)}
    one, maps = s.independent, None
    if one.terms[1] and not s.paired and sum(x.shape[1] for x in one.terms[1].values()) <= 12:
        sim, live, m = *one.terms, len(one.live)
        both = [
            factors.with_source(sim, live, len(one.sim), m),
            factors.with_source(live, live, m, m),
        ]
        pooled, matched = (factors.correlation_map(np.hstack(list(t.values()))) for t in both)
        maps = factors.column_names(both[0]), pooled, matched
    return Diagnosis(
        methods=methods_of(program, name),
        choice=choice_of(program, name),
        mean=float((s.units[0] - s.units[1]).mean()),
        mixed={"within", "outside"} <= judge(program).responses[name].counts.keys(),
        limits=(float(s.limits[0].max()), float(s.limits[1].min())),
        by_level=by_level,
        tails=Skipped("") if s.response.yes_no else attempt(tail_counts, s),
        correlations=maps,
    )


def diagnoses(program: Program) -> dict[str, Diagnosis | Skipped]:
    return each(_diagnosis, program, program.scalars)


def all_methods(program: Program) -> dict[str, dict[str, Any]]:
    return {name: methods_of(program, name) for name in program.spec.responses}
