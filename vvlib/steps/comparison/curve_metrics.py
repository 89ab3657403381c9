"""What the series methods say: family, metrics and ratings."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from vvlib.blocks import Block, Blocks, Details, Finding, Note, Table
from vvlib.comparisons.comparison import Entry
from vvlib.errors import NotComputable
from vvlib.phrases import number, p_value
from vvlib.program.model import Program
from vvlib.results.frames import records
from vvlib.steps.charts import grid_chart
from vvlib.steps.comparison.methods import methods_of
from vvlib.steps.section import CURVES, ResponseSection


def _show(program: Program, name: str, entries: Mapping[str, Entry]) -> Blocks:
    parts: list[Block] = []
    if (p := entries.get("envelope", {}).get("channel_p_value")) is not None:
        out = p < 1 - program.spec.confidence
        text = (
            f"The live curves {'are not' if out else 'could well be'} of the runs' family "
            f"(envelope test, {p_value(p)})."
        )
        parts.append(Finding(text, "open" if out else "plain"))
    if median := entries.get("metrics", {}).get("median"):
        unit = program.spec.responses[name].unit
        parts.append(
            Finding(
                f"The median RMS error is {number(median['rms'], unit)}, and the median error "
                "of the peak "
                f"{number(median['peak_error'], unit)}. Correlation metrics ignore offset or "
                "scale, so none is a criterion."
            )
        )
        rows = [[key.replace("_", " "), number(value)] for key, value in median.items()]
        rows += [
            [key.replace("_", " "), f"Not offered: {why}"]
            for key, why in entries["metrics"]["not_offered"].items()
            if key not in median
        ]
        parts.append(Details("The metrics", [Table(["Metric", "Median over live runs"], rows)]))
    if ratings := entries.get("functional_regression", {}).get("ratings"):
        cells = [(one["factors"], "", f"{one['rating']:.2f}") for one in ratings]
        caption = (
            f"The ISO 18571 rating of {name} across the factors, from a functional "
            "regression; 1 is perfect."
        )
        parts.append(grid_chart(program, cells, caption))
    return Blocks(parts or Note("No series method has a result."))


def _tabulate(_: Program, __: str, entries: Mapping[str, Entry]) -> pd.DataFrame:
    if "runs" not in entries.get("metrics", ()):
        raise NotComputable("it needs live curves, and `metrics` among the methods")
    return records(entries["metrics"]["runs"])


CURVE_METRICS = ResponseSection(
    title="Metrics of the curves",
    reported=True,
    applies_to=CURVES,
    analyse=methods_of,
    show=_show,
    tabulate=_tabulate,
)
