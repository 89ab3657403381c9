"""The sim runs that gave no output."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vvlib.assessment.plain import FOR_VIEWS
from vvlib.methods._checks import Floats
from vvlib.phrases import listing
from vvlib.program.loading import Program


@dataclass(frozen=True, kw_only=True, eq=False)
class Failures:
    count: int
    runs: list[dict[str, str]]
    """The first of them, each with its `run` and `error` where the table has those columns."""
    where: str = field(metadata=FOR_VIEWS)
    """The first few in words: by run, or by row where the runs have no names."""
    by_condition: list[int] = field(metadata=FOR_VIEWS)
    points: Floats = field(metadata=FOR_VIEWS)


def failures_of(program: Program, name: str) -> Failures:
    failed = program.scalars[name].failed
    runs: list[dict[str, str]] = []
    where = ""
    if failed.table is not None:
        first = failed.table.take(failed.row[:50])
        named, explained = first.find("run"), first.find("error")
        names = list(map(str, first.text(named) if named else first.rows))
        errors = first.text(explained) if explained else [""] * len(names)
        runs = [
            {"run": run if named else f"in row {run}", "error": str(error)}
            for run, error in zip(names, errors, strict=True)
        ]
        where = f"{'run' if named else 'row'} {listing(names, most=5)}"
    by_condition = np.bincount(failed.condition + 1, minlength=len(program.conditions) + 1)[1:]
    return Failures(
        count=len(failed),
        runs=runs,
        where=where,
        by_condition=by_condition.tolist(),
        points=failed.points,
    )


def failures(program: Program) -> dict[str, Failures]:
    return {name: failures_of(program, name) for name in program.scalars}
