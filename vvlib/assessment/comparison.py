"""Apply the comparison methods. They explain the verdicts, and never change one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vvlib.assessment import joint
from vvlib.assessment.catalogue import CATALOGUE, Entry, Method, tail_counts
from vvlib.assessment.choice import Choice, choice_of
from vvlib.assessment.differences import differences
from vvlib.assessment.judgement import judge
from vvlib.assessment.memo import Skipped, attempt, each, memo
from vvlib.assessment.plain import plain
from vvlib.assessment.results import Results
from vvlib.assessment.sample import Sample, sample_of
from vvlib.errors import NotComputable
from vvlib.methods import factors
from vvlib.methods._groups import moments
from vvlib.phrases import sentence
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


def recommended(program: Program, name: str) -> list[str]:
    if isinstance(choice := attempt(choice_of, program, name), Choice):
        return list(choice.methods)
    unmatched = name in program.continuous and len(program.scalars[name].unmatched)
    return ["emulation"] if unmatched else []


@memo
def methods_of(program: Program, name: str) -> dict[str, Entry]:
    if name in program.series:
        from vvlib.assessment.series_methods import entries

        return entries(program, name)
    found, every = {}, list(METHODS[: METHODS.index("envelope")])
    for method in wanted(program, recommended(program, name), every):
        try:
            found[method] = entry_of(program, name, method)
        except NotComputable as error:
            found[method] = refusal(error)
    return found


def entry_of(program: Program, name: str, id_: str, *, brief: bool = False) -> Entry:
    """A `brief` entry has its p-values, from fewer resamples, and no power or extras."""
    kind = program.spec.responses[name].kind
    if kind == "continuous" and id_ == "hotelling":
        return dict(joint.hotelling(program))
    if id_ not in CATALOGUE[kind]:
        raise NotComputable(f"it is not for a {kind} response")
    if kind == "continuous" and id_ == "emulation" and differences(program, name).n_emulated:
        from vvlib.assessment.emulated_tails import outliers

        return outliers(program, name)
    method = CATALOGUE[kind][id_]
    s = replace(sample_of(program, name), rng=program.rng("method", name, id_))
    if brief:
        return dict(plain(method.apply(replace(s, resamples=199, extras=False))))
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
        entry["contour"] = plain(attempt(joint.contour, program))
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
