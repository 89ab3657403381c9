"""The sim runs that gave no output."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vvlib.assessment.plain import FOR_VIEWS
from vvlib.methods._checks import Floats
from vvlib.program.loading import Program


@dataclass(frozen=True, kw_only=True, eq=False)
class Failures:
    count: int
    runs: list[dict[str, str]]
    """The first of them, each with its `run` and `error` where the table has those columns."""
    by_condition: list[int] = field(metadata=FOR_VIEWS)
    points: Floats = field(metadata=FOR_VIEWS)


def failures_of(program: Program, name: str) -> Failures:
    failed = program.scalars[name].failed
    runs: list[dict[str, str]] = [{} for _ in failed.row[:50]]
    if failed.table is not None:
        first = failed.table.take(failed.row[:50])
        for key in ("run", "error"):
            column = first.find(key)
            for run, text, row in zip(
                runs, first.text(column) if column else runs, first.rows, strict=True
            ):
                run[key] = str(text) if column else f"in row {row}" if key == "run" else ""
    by_condition = np.bincount(failed.condition + 1, minlength=len(program.conditions) + 1)[1:]
    return Failures(
        count=len(failed), runs=runs, by_condition=by_condition.tolist(), points=failed.points
    )


def failures(program: Program) -> dict[str, Failures]:
    return {name: failures_of(program, name) for name in program.scalars}
