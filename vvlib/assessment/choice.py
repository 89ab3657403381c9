"""Choose the methods by the handbook's Table 2, less those whose error rates would not hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vvlib.assessment.joint import permutable
from vvlib.assessment.memo import Skipped, attempt, memo
from vvlib.assessment.sample import Sample, sample_of
from vvlib.methods._groups import moments
from vvlib.methods._skew import SYMMETRIC, floor_skewness, skewness
from vvlib.phrases import count, number
from vvlib.program.loading import Program

_CONTINUOUS = {
    ("univariate", "small"): ["fisher_combined"],
    ("univariate", "medium"): ["t", "fisher_combined", "ks"],
    ("univariate", "large"): ["t", "fisher_combined", "ks"],
    ("distributed", "small"): ["t", "fisher_combined", "ks"],
    ("distributed", "medium"): ["ks", "fisher_combined"],
    ("distributed", "large"): ["ks", "fisher_combined"],
}


@dataclass(frozen=True, kw_only=True)
class Choice:
    distribution: str
    factors: str
    size: str
    methods: tuple[str, ...]
    why: str


class _Advice(NamedTuple):
    distribution: str
    because: str
    methods: list[str]
    notes: list[str]


def _structure(s: Sample) -> tuple[str, str]:
    terms, points = s.terms[1], len(np.unique(s.live_point))
    if not terms and (points == 1 or s.paired):
        return "univariate", "no factor varies"
    x = np.column_stack([np.ones(len(s.live)), *terms.values()])
    if terms and len(x) >= x.shape[1] + 2 and np.linalg.cond(x) < 10:
        return "designed", "the live points tell the factors' effects apart"
    return "distributed", "the points differ, but not as a design that separates the factors"


def _skewness_of_runs(s: Sample) -> float:
    values, group = s.sim[:100_000], s.sim_point[:100_000]
    n, mean, squares = moments(values, group)
    kept = squares[group] > 0
    z = (values - mean[group])[kept] / np.sqrt(squares[group][kept] / n[group][kept])
    return float((z**3).mean()) if kept.any() else 0.0


def _for_pairs(s: Sample) -> _Advice:
    predicted, live, _ = s.pairs.units
    seen, n = skewness(predicted - live), len(live)
    implied = 0.0 if s.response.log or s.own_random_run else floor_skewness(predicted, live)
    shape, skew = f"the differences have skewness {number(seen, digits=2)}", max(abs(seen), implied)
    if implied > SYMMETRIC >= abs(seen):
        shape = "the values keep one sign and scatter by over a quarter of their size"
    notes = ["Each live result has one prediction, so paired methods take the table's place."]
    if s.shares_a_run:
        notes.append("Live results that share one run count as one, since the run may be random.")
    if s.own_random_run:
        methods = ["paired_t", "rank"]
        notes.append("That is one random run, so skew in the response cancels in the differences.")
    # The plain test's error shrinks with the skewness over the root of the count.
    elif n >= 10 and skew <= max(SYMMETRIC, np.sqrt(n) / 10):
        methods = ["skewed_t", "paired_t"]
    else:
        methods = ["skewed_t"]
        why = "the results are too few to rule out skew" if n < 10 else "skew gives it false alarms"
        notes.append(f"The plain paired t test is left out, since {why}.")
    methods += ["regression"] * bool(s.terms[1]) + ["bias_factor"]
    return _Advice("skewed" if skew > SYMMETRIC else "symmetric", shape, methods, notes)


def _for_runs(s: Sample, structure: str, size: str) -> _Advice:
    skew, notes = _skewness_of_runs(s), []
    clear = abs(skew) > SYMMETRIC
    methods = [*_CONTINUOUS.get((structure, size), ["regression", "emulation", "fisher_combined"])]
    if s.side_by_side:
        methods = [m for m in methods if m not in ("t", "ks")] + ["rank_histogram"]
        notes.append("Each live result has its own ensemble, so no two-sample test is used.")
    elif "t" in methods and (clear or structure != "univariate" or len(s.sim) < 30):
        methods[methods.index("t")] = "permutation"
        notes.append("A permutation test replaces the t test, whose error rate would not hold.")
    shape = f"the skewness is {number(skew, digits=2)}"
    return _Advice("skewed" if clear else "symmetric", shape, methods, notes)


def _for_outcomes(s: Sample, structure: str) -> _Advice:
    if s.response.kind == "probability":
        return _Advice("binary", "each yes or no has a predicted chance", ["calibration"], [])
    methods, notes = ["fisher_exact" if structure == "univariate" else "logistic"], []
    if s.paired or s.spec.simulation.randomness == "none":
        methods = ["permutation"]
        notes = ["Each outcome has its own prediction, so a paired test takes the table's place."]
    return _Advice("binary", "the results are yes or no", methods, notes)


@memo
def _normal_enough(program: Program, name: str) -> bool:
    s = attempt(sample_of, program, name)
    if isinstance(s, Skipped):
        return True
    if s.one_prediction:
        return "paired_t" in _for_pairs(s).methods
    return abs(_skewness_of_runs(s)) <= SYMMETRIC


@memo
def choice_of(program: Program, name: str) -> Choice:
    s = sample_of(program, name)
    n = len(np.unique(s.cluster))
    structure, because = _structure(s)
    small, medium = (29, 99) if s.response.yes_no else (5, 10)
    size = "small" if n <= small else "medium" if n <= medium else "large"
    if s.response.yes_no:
        distribution, shape, methods, notes = _for_outcomes(s, structure)
    else:
        advice = _for_pairs(s) if s.one_prediction else _for_runs(s, structure, size)
        distribution, shape, methods, notes = advice
        if s.response.log:
            distribution, shape = "skewed", f"it is judged on logs, where {shape}"
    if name in program.continuous and len(program.continuous) > 1:
        if permutable(program) or all(_normal_enough(program, n) for n in program.continuous):
            methods.append("hotelling")
        else:
            notes.append("Hotelling's test is left out, since a response may be too skewed for it.")
    why = (
        f"It is {distribution}, since {shape}; {structure}, since {because}; and {size}, with "
        f"{count(n, 'independent live result')}."
    )
    return Choice(
        distribution=distribution,
        factors=structure,
        size=size,
        methods=tuple(methods),
        why=" ".join([why, *notes]),
    )
