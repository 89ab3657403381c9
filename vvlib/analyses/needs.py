"""What a notebook's cell can ask for in its `# needs:` line, and which responses have it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from vvlib._base.errors import InputError, unknown
from vvlib._base.memo import Skipped, memo
from vvlib.analyses.design.power import POWER, trials_of
from vvlib.analyses.frames import independent_frame, model_matrix
from vvlib.analyses.labelled_frames import known_differences
from vvlib.analyses.sensitivity import SENSITIVITY
from vvlib.analyses.steps import STEPS, applicable
from vvlib.analyses.variation import VARIATION
from vvlib.reading.model import Program
from vvlib.verdict.frames import response_column

_MOST_TRIALS = 2000
"""Beyond this, simulating the power takes more memory than the answer is worth."""


def _estimable(program: Program, frame: pd.DataFrame) -> bool:
    """Whether some factor varies, and the main effects leave two degrees of freedom."""
    terms = model_matrix(program.spec, frame, None, "main")
    return len(terms) - 1 > terms.shape[1] > 1 and np.linalg.matrix_rank(terms) == terms.shape[1]


def _regression(program: Program, name: str) -> bool:
    frame = independent_frame(program, name)
    return frame["difference"].nunique() > 1 and _estimable(program, frame)


def _trials(program: Program, name: str) -> bool:
    plan = POWER.compute(program)
    if isinstance(plan, Skipped) or plan.whole_plots or program.spec.responses[name].yes_no:
        return False
    return len(plan.points) <= _MOST_TRIALS and _estimable(program, trials_of(program))


def _is_exact_number(program: Program, name: str) -> bool:
    return name in program.continuous and not program.scalars[name].has_censored


def _replicates(program: Program, name: str) -> bool:
    plain = not program.spec.responses[name].log and response_column(name) == name
    exact = plain and _is_exact_number(program, name)
    return exact and not isinstance(VARIATION.compute(program, name), Skipped)


def _draws(program: Program, name: str) -> bool:
    """Like Sobol indices, they need an emulator that holds, and runs that span the use."""
    exact = _is_exact_number(program, name)
    return exact and not isinstance(SENSITIVITY.compute(program, name), Skipped)


BY_HAND: dict[str, tuple[Callable[[Program, str], object], str]] = {
    "trials": (_trials, "a design of independent trials that tells the factors' effects apart"),
    "pairs": (known_differences, "live results with predictions, and rows that are not withheld"),
    "regression": (_regression, "enough differences of a number to fit each factor's effect"),
    "replicates": (_replicates, "repeated runs of an uncensored number, on the linear scale"),
    "draws": (_draws, "an emulator of an uncensored number that holds over the use"),
}
"""For work that a cell does itself: the test of a response, and what it asks for in words."""
_SECTIONS = {name: section for step in STEPS for name, section in step.analyses.items()}
NAMES = (*BY_HAND, *_SECTIONS)


@memo
def suited(program: Program, need: str) -> list[str]:
    """An analysis of the whole program suits every response, or none."""
    responses = list(program.spec.responses)
    if need in BY_HAND:
        return [name for name in responses if BY_HAND[need][0](program, name)]
    if need not in _SECTIONS:
        raise InputError(unknown(need, NAMES, "need"))
    section = _SECTIONS[need]
    listed = any(need in names for names in applicable(program).values())
    if not listed or section.blocks(program).idle is not None:
        return []
    values = section.values(program)
    return (
        responses if None in values else [n for n in values if not isinstance(values[n], Skipped)]
    )


def is_met(program: Program, need: str) -> bool:
    """`no pairs` is met where `pairs` is not. A name that is no need holds nothing back."""
    name = need.removeprefix("no ")
    return name not in NAMES or bool(suited(program, name)) == (name == need)


def why_unmet(program: Program, need: str) -> str:
    if need in _SECTIONS:
        return "; ".join(_SECTIONS[need].blocks(program).idle or ["it has nothing to show"])
    return f"it needs {BY_HAND[need][1]}" if need in BY_HAND else f"it is for programs with {need}"
