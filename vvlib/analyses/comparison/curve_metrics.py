"""What the series methods say: family, metrics and ratings."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import fmean

import pandas as pd

from vvlib._base.blocks import Block, Blocks, Details, Finding, Note, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import number, p_value
from vvlib.analyses.charts import grid_chart
from vvlib.analyses.comparison.methods import methods_of
from vvlib.analyses.comparisons.comparison import Entry
from vvlib.analyses.section import CURVES, ResponseSection
from vvlib.reading.model import Program
from vvlib.verdict.frames import records

_TITLES = {
    "rms": "RMS error",
    "minkowski": "Minkowski distance",
    "peak_error": "Error of the peak",
    "peak_time_error": "Error in the time of the peak",
    **{
        f"sprague_geers{of}{part}": f"Sprague–Geers {title}{curve}"
        for of, curve in (("", ""), ("_of_rise", ", of the rise"))
        for part, title in (("_magnitude", "magnitude"), ("_phase", "phase"), ("", "combined"))
    },
    "simple_cross_correlation": "Simple cross-correlation",
    "zero_mean_squared_distance": "Zero-mean squared distance",
    "moravec": "Moravec correlation",
    "normalized_cross_correlation": "Normalized cross-correlation",
    "index_of_agreement": "Index of agreement",
    "normalized_euclidean": "Normalized Euclidean distance",
    "mahalanobis": "Mahalanobis distance",
    "kolmogorov_smirnov": "Kolmogorov–Smirnov distance",
    "kullback_leibler": "Kullback–Leibler divergence",
    "symmetrized_divergence": "Symmetrized divergence",
    "jensen_shannon": "Jensen–Shannon divergence",
    "hellinger": "Hellinger distance",
    "total_variation": "Total variation distance",
}


def _rating_map(program: Program, name: str, entries: Mapping[str, Entry]) -> Chart | None:
    """A condition's own runs speak for it. The regression only fills in those that have none."""
    if not (fitted := entries.get("functional_regression", {}).get("ratings")):
        return None
    own: dict[int, list[float]] = {}
    runs = entries.get("iso18571", {}).get("runs", ())
    for curve, run in zip(program.series[name].live, runs, strict=False):
        if "rating" in run:
            own.setdefault(curve.condition, []).append(run["rating"])
    labels = program.conditions.labels
    cells = [(labels[c], "", f"{fmean(ratings):.2f}") for c, ratings in own.items()]
    rated = [labels[c] for c in own]
    cells += [
        (x["factors"], "", f"({x['rating']:.2f})") for x in fitted if x["factors"] not in rated
    ]
    label = program.spec.label(name)
    caption = f"The mean ISO 18571 rating of the live runs of {label}; 1 is perfect."
    if len(cells) > len(own):
        caption += (
            " A figure in brackets rates no run, but the curve that a functional regression "
            "gives, at the times that all runs share."
        )
    return grid_chart(program, cells, caption)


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
        rows = [[_TITLES[key], number(value)] for key, value in median.items()]
        rows += [
            [_TITLES[key], f"Not offered: {why}"]
            for key, why in entries["metrics"]["not_offered"].items()
            if key not in median
        ]
        parts.append(Details("The metrics", [Table(["Metric", "Median over live runs"], rows)]))
    if chart := _rating_map(program, name, entries):
        parts.append(chart)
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
