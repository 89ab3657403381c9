"""Which comparison methods a response may be given, and which are recommended."""

from __future__ import annotations

from vvlib._base.memo import Skipped, attempt, memo
from vvlib.analyses.comparisons import COMPARISONS
from vvlib.analyses.comparisons.choice import Choice, normal_enough, table_2
from vvlib.analyses.comparisons.comparison import SERIES
from vvlib.analyses.comparisons.joint import permutable
from vvlib.analyses.comparisons.sample import sample_of
from vvlib.analyses.comparisons.survival import ALLOW_FOR_CENSORING, for_censored
from vvlib.reading.model import Program
from vvlib.verdict.kinds.continuous.completion import is_fitted


@memo
def _hotelling_holds(program: Program) -> bool:
    samples = (attempt(sample_of, program, name) for name in program.continuous)
    return permutable(program) or all(isinstance(s, Skipped) or normal_enough(s) for s in samples)


def choice_of(program: Program, name: str) -> Choice:
    sample = sample_of(program, name)
    if name in program.continuous and is_fitted(program, name):
        return for_censored(table_2(sample))
    exact = [n for n, evidence in program.continuous.items() if not evidence.has_bounds]
    several = name in exact and len(exact) > 1
    return table_2(sample, joint=_hotelling_holds(program) if several else None)


def recommended_methods(program: Program, name: str) -> list[str]:
    if name in program.series:
        across = ["functional_regression"] if len(program.conditions) > 1 else []
        of_curves = ["envelope", "metrics", "iso18571", "mean_curves", *across]
        return of_curves if program.series[name].live else []
    choice = attempt(choice_of, program, name)
    if isinstance(choice, Choice) and choice.methods:
        return list(choice.methods)
    unmatched = name in program.continuous and len(program.scalars[name].unmatched)
    return ["emulation"] if unmatched else []


def all_methods(program: Program, name: str) -> list[str]:
    """What `methods: all` stands for."""
    if name in program.series:
        return [id_ for id_, method in COMPARISONS.items() if "series" in method.kinds]
    return [id_ for id_, method in COMPARISONS.items() if method.kinds != SERIES]


def refusal(program: Program, name: str, method: str) -> str | None:
    """Why a method, though made for this kind of response, must not be given these values."""
    censored = name in program.continuous and is_fitted(program, name)
    if censored and method not in ALLOW_FOR_CENSORING:
        return "some values are censored, and it cannot allow for that"
    return None
