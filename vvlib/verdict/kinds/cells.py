"""Join a response's estimates to its conditions, where each live result is one value."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.verdict.equivalence import Estimate, Interval
from vvlib.verdict.matched.differences import run_counts
from vvlib.verdict.matched.failures import allowing, of_mean
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.rows import Cell, Estimated


def estimated(
    program: Program,
    name: str,
    estimates: Sequence[Estimate],
    *,
    n_live: np.ndarray,
    n_independent: np.ndarray,
    bars: Mapping[int, str],
    details: Callable[[int], dict[str, Any]] = lambda _: {},
    for_failures: Callable[[Evidence], Interval | None] = of_mean,
) -> Estimated:
    """`bars` has the causes that keep conditions from passing, and `details` more of each cell."""
    evidence = program.scalars[name]
    n_sim = run_counts(program, evidence)
    cells = [
        Cell(
            index=c,
            factors=labels,
            tested=bool(evidence.taken[c]),
            n_live=int(n_live[c]),
            n_sim=int(n_sim[c]),
            n_independent=int(n_independent[c]),
            dependence=sampling_of(program, name).dependence,
            **details(c),
        )
        for c, labels in enumerate(program.conditions.labels)
    ]
    cells = [replace(cell, cause=bars.get(cell.index, cell.cause)) for cell in cells]
    barred = np.isin(np.arange(len(cells)), list(bars))
    whole = Estimated(cells, [replace(estimate, barred=barred) for estimate in estimates])
    return allowing(whole, for_failures(evidence))
