"""Each report's stated risks, against the rates that are measured through `judge`."""

import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from statistics import mode

import numpy as np

from benchmarks.figures import Figure
from benchmarks.studies import DESIGNS, Design

STUDIES, REPORTS, CLOSE = 1000, 24, 0.05


def fault_of(design: Design, name: str) -> np.ndarray:
    cells = design.cells
    return {
        "one condition off": np.arange(len(cells)) == 0,
        "every condition off": np.ones(len(cells)),
        "one level off": cells[:, 0] == 0,
        "an interaction off": np.where(
            (cells[:, 0] == 0) == (cells[:, 1 % cells.shape[1]] == 0), 1, -1
        ),
    }[name]


def stated_and_measured(name: str, studies: int = STUDIES, reports: int = REPORTS) -> np.ndarray:
    """A row for `usable_if_perfect`, and one for `usable_if_off` under the fault that it names.

    A report knows the noise only from its own data, so the mean of several is taken.
    """
    design, rng = DESIGNS[name], np.random.default_rng(zlib.crc32(name.encode()))
    risks = [design.study(rng).risks()["y"] for _ in range(reports)]
    stated = np.mean([(risk.usable_if_perfect, risk.usable_if_off) for risk in risks], axis=0)
    measured = [
        np.mean([design.study(rng, off).judge().recommendation == "usable" for _ in range(n)])
        for off, n in (
            (0, studies),
            (fault_of(design, mode(r.worst_fault for r in risks)), studies // 2),
        )
    ]
    return np.column_stack([stated, measured])


def figures() -> Iterator[Figure]:
    with ProcessPoolExecutor() as pool:
        for name, rows in zip(DESIGNS, pool.map(stated_and_measured, DESIGNS), strict=True):
            for case, (stated, measured) in zip(("perfect", "off"), rows, strict=True):
                what = f"{name}, {case}: stated {stated:.2f}, measured {measured:.2f}"
                yield Figure(what, abs(stated - measured), at_most=CLOSE)
