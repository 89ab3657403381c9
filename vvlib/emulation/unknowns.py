"""Search what is unknown about the inputs, for the settings that give the extreme results."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.emulation.inputs import Setting
from vvlib.emulation.marginals import rivals_of
from vvlib.reading.model import Program


def corners_of(program: Program, rng: np.random.Generator) -> list[Setting]:
    """Of the intervals and upstream boxes, and some settings between."""
    names = [n for n, f in program.spec.factors.items() if f.interval or n in program.upstream]
    corners = (
        list(product((0.0, 1.0), repeat=len(names)))
        if len(names) <= 5
        else rng.integers(2, size=(32, len(names)))
    )
    places = np.vstack([corners, rng.random((16 * bool(names), len(names)))])
    return [dict(zip(names, row, strict=True)) for row in places]


def explore(
    program: Program, corners: list[Setting], figures: Callable[[Setting], Floats | None]
) -> list[tuple[Setting, Floats]]:
    """Settings with their figures, which are None where a setting is excluded.

    Each fitted factor is moved alone. Then the moves that push a figure the same way are joined.
    """

    def tried(settings: list[Setting]) -> list[tuple[Setting, Floats]]:
        return [(one, values) for one in settings if (values := figures(one)) is not None]

    rivals: list[list[Setting]] = [
        [{name: i} for i in range(len(rivals_of(program, name)))] for name in program.samples
    ]
    groups = [group for group in map(tried, [corners, *rivals]) if group]
    if not groups:
        raise NotComputable("every draw of the inputs is excluded")
    alone = [pair for group in groups for pair in group]
    if len(groups) == 1:
        return alone
    tables = [np.array([values for _, values in group]) for group in groups]
    picks = np.array([np.r_[table.argmin(axis=0), table.argmax(axis=0)] for table in tables])
    joined: list[Setting] = [
        {n: v for group, i in zip(groups, pick, strict=True) for n, v in group[i][0].items()}
        for pick in np.unique(picks.T, axis=0)
    ]
    return alone + tried(joined)
