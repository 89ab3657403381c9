"""The conditions that the intended use is cut into."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from vvlib._base.blocks import Blocks, Finding
from vvlib._base.phrases import PRESENCE, count, listing
from vvlib.analyses.charts import grid_chart
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.spec.wording import value_words


def exclusions(program: Program) -> list[str]:
    """Each part that is left out, to follow "where"."""
    spec = program.spec

    def values(name: str, stated: Sequence[str]) -> str:
        each = [" to ".join(stated)] if spec.factors[name].numeric else stated
        shown = (value_words(spec, name, value) for value in each)
        return listing((f"“{v}”" if v.lower() in PRESENCE else v for v in shown), "or")

    return [
        ", and ".join(
            (f"{spec.label(name)} is {values(name, stated)}") for name, stated in box.items()
        )
        for box in spec.exclude
    ]


def _show(program: Program, conditions: Sequence[Mapping[str, str]]) -> Blocks:
    left_out = exclusions(program)
    text = f"The intended use has {count(len(conditions), 'condition')}."
    text += "".join(f" It leaves out where {part}." for part in left_out)
    cells = [(labels, "", "in scope") for labels in conditions]
    chart = grid_chart(program, cells, "The conditions of the intended use.")
    return Blocks(
        chart if len(conditions) > 1 else None, Finding(text + " Nothing else is judged.")
    )


SCOPE = Section(
    title="Conditions",
    analyse=lambda program: program.conditions.labels,
    show=_show,
    tabulate=lambda _, conditions: pd.DataFrame(list(conditions)),
)
