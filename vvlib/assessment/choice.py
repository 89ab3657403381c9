"""Choose the methods by the handbook's Table 2, less those whose error rates would not hold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib.assessment.memo import memo
from vvlib.assessment.sample import Sample, sample_of
from vvlib.methods._groups import moments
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


def _structure(s: Sample) -> tuple[str, str]:
    terms, points = s.terms[1], len(np.unique(s.live_point))
    if not terms and (points == 1 or s.paired):
        return "univariate", "no factor varies"
    x = np.column_stack([np.ones(len(s.live)), *terms.values()])
    if terms and len(x) >= x.shape[1] + 2 and np.linalg.cond(x) < 10:
        return "designed", "the live points tell the factors' effects apart"
    return "distributed", "the points differ, but not as a design that separates the factors"


def _skewness(s: Sample) -> tuple[float, bool]:
    """The skewness, and whether it is more than chance would give."""
    values, group = (s.predicted - s.live, s.condition) if s.single else (s.sim, s.sim_point)
    n, mean, squares = moments(values[:100_000], group[:100_000])
    group = group[:100_000]
    kept = squares[group] > 0
    z = (values[:100_000] - mean[group])[kept] / np.sqrt(squares[group][kept] / n[group][kept])
    skew = float((z**3).mean()) if kept.any() else 0.0
    return skew, abs(skew) > 0.5


@memo
def choice_of(program: Program, name: str) -> Choice:
    s = sample_of(program, name)
    n = len(np.unique(s.cluster))
    structure, because = _structure(s)
    small, medium = (29, 99) if s.response.yes_no else (5, 10)
    size = "small" if n <= small else "medium" if n <= medium else "large"
    notes = []
    if s.response.kind == "probability":
        distribution, shape, methods = (
            "binary",
            "each yes or no has a predicted chance",
            ["calibration"],
        )
    elif s.response.yes_no:
        distribution, shape = "binary", "the results are yes or no"
        methods = ["fisher_exact" if structure == "univariate" else "logistic"]
        if s.paired or not s.sim_variance.any():
            methods = ["permutation"]
            notes.append(
                "Each outcome has its own prediction, so a paired test takes the table's place."
            )
    else:
        skew, clear = _skewness(s)
        distribution = "skewed" if clear or s.response.log else "symmetric"
        shape = (
            "it is judged on logs"
            if s.response.log
            else f"the skewness is {number(skew, digits=2)}"
        )
        methods = list(
            _CONTINUOUS.get((structure, size), ["regression", "emulation", "fisher_combined"])
        )
        if s.single or not s.sim_variance.any():
            methods = ["paired_t", "rank", "paired_regression", "bias_factor"]
            methods += ["matched_regression"] if s.terms[1] else []
            notes.append(
                "Each live result has one prediction, so paired methods take the table's place."
            )
        elif s.side_by_side:
            methods = [m for m in methods if m not in ("t", "ks")] + ["rank_histogram"]
            notes.append("Each live result has its own ensemble, so no two-sample test is used.")
        elif "t" in methods and (clear or structure != "univariate" or len(s.sim) < 30):
            methods[methods.index("t")] = "permutation"
            notes.append("A permutation test replaces the t test, whose error rate would not hold.")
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
