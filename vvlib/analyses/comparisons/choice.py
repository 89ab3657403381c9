"""Choose the methods by the handbook's Table 2, less those whose error rates would not hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vvlib._base.phrases import count, number, sentence
from vvlib.analyses.comparisons.sample import Sample
from vvlib.methods._groups import count_distinct, moments
from vvlib.methods._skew import SYMMETRIC, floor_skewness, skewness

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


def _structure(sample: Sample) -> tuple[str, str]:
    terms, points = sample.terms[1], count_distinct(sample.live_point)
    if not terms and (points == 1 or sample.paired):
        return "univariate", "no factor varies"
    x = np.column_stack([np.ones(len(sample.live)), *terms.values()])
    if terms and len(x) >= x.shape[1] + 2 and _well_conditioned(x):
        return "designed", "the live points tell the factors' effects apart"
    return "distributed", "the points differ, but not as a design that separates the factors"


def _well_conditioned(x: np.ndarray) -> bool:
    """Whether the condition number is below 10. The small matrix XᵀX has its square."""
    sizes = np.linalg.eigvalsh(x.T @ x)
    return bool(sizes[-1] < 10**2 * sizes[0])


def _skewness_of_runs(sample: Sample) -> float:
    values, group = sample.sim[:100_000], sample.sim_point[:100_000]
    n, mean, squares = moments(values, group)
    kept = squares[group] > 0
    z = (values - mean[group])[kept] / np.sqrt(squares[group][kept] / n[group][kept])
    return float((z**3).mean()) if kept.any() else 0.0


def _for_pairs(sample: Sample) -> _Advice:
    predicted, live, _ = sample.pairs.units
    seen, n = skewness(predicted - live), len(live)
    implied = (
        0.0 if sample.response.log or sample.own_random_run else floor_skewness(predicted, live)
    )
    of = "differences" if n == len(sample.live) else f"{n:,} averaged differences"
    shape, skew = (
        (f"the {of} have skewness {number(round(seen, 2), digits=2)}"),
        max(abs(seen), implied),
    )
    if implied > SYMMETRIC >= abs(seen):
        shape = "the values keep one sign and scatter by over a quarter of their size"
    notes = ["Each live result has one prediction, so paired methods take the table's place."]
    if sample.shares_a_run:
        notes.append("Live results that share one run count as one, since the run may be random.")
    if sample.own_random_run:
        methods = ["paired_t", "rank"]
        notes.append("That is one random run, so skew in the response cancels in the differences.")
    # The plain test's error shrinks with the skewness over the root of the count.
    elif n >= 10 and skew <= max(SYMMETRIC, np.sqrt(n) / 10):
        methods = ["skewed_t", "paired_t"]
    else:
        methods = ["skewed_t"]
        why = "the results are too few to rule out skew" if n < 10 else "skew gives it false alarms"
        notes.append(f"The plain paired t test is left out, since {why}.")
    methods += (["regression"] if sample.terms[1] else []) + ["bias_factor"]
    return _Advice("skewed" if skew > SYMMETRIC else "symmetric", shape, methods, notes)


def _for_runs(sample: Sample, structure: str, size: str) -> _Advice:
    skew, notes = _skewness_of_runs(sample), []
    clear = abs(skew) > SYMMETRIC
    methods = [*_CONTINUOUS.get((structure, size), ["regression", "emulation", "fisher_combined"])]
    if sample.side_by_side:
        methods = [m for m in methods if m not in ("t", "ks")] + ["rank_histogram"]
        notes.append("Each live result has its own ensemble, so no two-sample test is used.")
    elif "t" in methods and (clear or structure != "univariate" or len(sample.sim) < 30):
        methods[methods.index("t")] = "permutation"
        notes.append("A permutation test replaces the t test, whose error rate would not hold.")
    shape = f"the runs at each point have skewness {number(round(skew, 2), digits=2)}"
    return _Advice("skewed" if clear else "symmetric", shape, methods, notes)


def _for_outcomes(sample: Sample, structure: str) -> _Advice:
    if sample.chances:
        return _Advice("binary", "each yes or no has a predicted chance", ["calibration"], [])
    methods, notes = ["fisher_exact" if structure == "univariate" else "logistic"], []
    if sample.paired or sample.spec.simulation.randomness == "none":
        methods = ["permutation"]
        notes = ["Each outcome has its own prediction, so a paired test takes the table's place."]
    return _Advice("binary", "the results are yes or no", methods, notes)


def normal_enough(sample: Sample) -> bool:
    if sample.one_prediction:
        return "paired_t" in _for_pairs(sample).methods
    return abs(_skewness_of_runs(sample)) <= SYMMETRIC


def table_2(sample: Sample, *, joint: bool | None = None) -> Choice:
    """`joint` says whether Hotelling's test holds; it is None where there is only one response."""
    n = count_distinct(sample.cluster)
    structure, because = _structure(sample)
    small, medium = (29, 99) if sample.response.yes_no else (5, 10)
    size = "small" if n <= small else "medium" if n <= medium else "large"
    if sample.response.yes_no:
        distribution, shape, methods, notes = _for_outcomes(sample, structure)
    else:
        advice = _for_pairs(sample) if sample.one_prediction else _for_runs(sample, structure, size)
        distribution, shape, methods, notes = advice
    row = sentence(shape)
    if sample.response.log and not sample.response.yes_no:
        distribution = "skewed"
        row = f"It is judged on logs, so it counts as skewed. In logs, {shape}."
    if joint:
        methods.append("hotelling")
    elif joint is not None:
        notes.append("Hotelling's test is left out, since a response may be too skewed for it.")
    why = f"{row} {sentence(because)} With {count(n, 'trial')}, the sample is {size}."
    return Choice(
        distribution=distribution,
        factors=structure,
        size=size,
        methods=tuple(methods),
        why=" ".join([why, *notes]),
    )
