"""The conditions that the intended use is cut into."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from vvlib.blocks import Blocks, Finding
from vvlib.phrases import count, listing
from vvlib.program.model import Program
from vvlib.steps.charts import grid_chart
from vvlib.steps.section import Section


def exclusions(program: Program) -> list[str]:
    stated = program.spec.factors
    return [
        listing(
            f"{n} is {(' to ' if stated[n].numeric else ' or ').join(v)}" for n, v in box.items()
        )
        for box in program.spec.exclude
    ]


def _show(program: Program, conditions: Sequence[Mapping[str, str]]) -> Blocks:
    left_out = exclusions(program)
    text = f"The intended use has {count(len(conditions), 'condition')}."
    if left_out:
        text += f" It leaves out where {'; and where '.join(left_out)}."
    cells = [(labels, "", "in scope") for labels in conditions]
    chart = grid_chart(program, cells, "The conditions of the intended use.")
    return Blocks(
        chart if len(conditions) > 1 else None, Finding(text + " Nothing beyond is judged.")
    )


SCOPE = Section(
    title="Conditions",
    analyse=lambda program: program.conditions.labels,
    show=_show,
    tabulate=lambda _, conditions: pd.DataFrame(list(conditions)),
)
