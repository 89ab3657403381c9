"""The sim runs that gave no output."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, Parts, folded
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.charts import grid_chart, points_chart
from vvlib.analyses.section import SCALARS, ResponseSection
from vvlib.reading.model import Program
from vvlib.verdict.kinds.assumptions import failed_runs


@dataclass(frozen=True, kw_only=True, eq=False)
class Failures:
    count: int
    runs: list[dict[str, str]]
    """The first of them, each with its `run` and `error` where the table has those columns."""
    by_condition: list[int] = field(metadata=FOR_VIEWS)
    points: Floats = field(metadata=FOR_VIEWS)


def failures_of(program: Program, name: str) -> Failures:
    failed = program.scalars[name].failed
    by_condition = np.bincount(failed.condition + 1, minlength=len(program.conditions) + 1)[1:]
    return Failures(
        count=len(failed),
        runs=failed_runs(failed)[0],
        by_condition=by_condition.tolist(),
        points=failed.points,
    )


def _show(program: Program, name: str, failed: Failures) -> Parts:
    if not failed.count:
        raise NotComputable("no run in use has a blank output")
    each = zip(program.conditions.labels, failed.by_condition, strict=True)
    cells = [(labels, "outside" if n else "untested", f"{n:,} failed") for labels, n in each]
    numeric = any(factor.numeric for factor in program.spec.factors.values())
    layers = {"runs": program.scalars[name].sim.points[:5000], "failed": failed.points}
    label = program.spec.label(name)
    return Blocks(
        grid_chart(program, cells, f"Runs with no {label}, by condition."),
        points_chart(program, layers, "Failed runs (crosses) among the others.")
        if numeric
        else None,
        Finding(
            f"{count(failed.count, 'run')} gave no {label}. Their conditions cannot be within.",
            "bad",
        ),
        folded(
            ["Run", "Error"],
            [[run["run"], run["error"] or "–"] for run in failed.runs],
            "The first failed runs.",
        ),
    )


FAILURES = ResponseSection(
    title="Failed runs",
    key="failed_runs",
    reported=True,
    applies_to=SCALARS,
    analyse=failures_of,
    show=_show,
    tabulate=lambda _, __, failed: pd.DataFrame(list(failed.runs), columns=["run", "error"]),
)
