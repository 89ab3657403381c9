"""What the series methods say, and the main ways in which the curves vary."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from statistics import fmean

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Block, Blocks, Details, Finding, Note, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, number, p_value, percent
from vvlib.analyses.charts import grid_chart, of_rows
from vvlib.analyses.comparisons.applied import methods_of
from vvlib.analyses.comparisons.comparison import Entry
from vvlib.analyses.section import CURVES, Section
from vvlib.analyses.series.methods import components_of, far_out
from vvlib.methods.series.functional import Components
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


def _show_curve_metrics(program: Program, name: str, entries: Mapping[str, Entry]) -> Blocks:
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


def _tabulate_curve_metrics(_: Program, __: str, entries: Mapping[str, Entry]) -> pd.DataFrame:
    if "runs" not in entries.get("metrics", ()):
        raise NotComputable("it needs live curves, and `metrics` among the methods")
    return records(entries["metrics"]["runs"])


CURVE_METRICS = Section(
    title="Metrics of the curves",
    reported=True,
    applies_to=CURVES,
    analyse=methods_of,
    show=_show_curve_metrics,
    tabulate=_tabulate_curve_metrics,
)


def _show_components(program: Program, name: str, components: Components) -> Blocks:
    share = program.spec.confidence
    panels = {
        "shapes": partial(plot_component_shapes, components),
        "scores": partial(plot_component_scores, components),
    }
    text = (
        f"{far_out(components, share)} of {count(len(components.live_tails), 'live run')} lie "
        f"further out than {percent(share)} of the sim runs."
    )
    label = program.spec.label(name)
    caption = (
        f"The main ways in which runs of {label} vary, and the live runs (crosses) among them."
    )
    return Blocks(of_rows(program, Chart(panels, caption, (7.5, 2.8))), Finding(text))


def _tabulate_components(_: Program, __: str, components: Components) -> pd.DataFrame:
    sides = {"live": components.live_scores, "sim": components.sim_scores}
    names = [f"score_{k + 1}" for k in range(len(components.explained))]
    frames = [pd.DataFrame(scores, columns=names).assign(source=s) for s, scores in sides.items()]
    return pd.concat(frames, ignore_index=True)


def plot_component_shapes(components: Components, ax: Axes) -> Axes:
    lines = ax.plot(np.linspace(0, 1, components.shapes.shape[1]), components.shapes.T)
    for line, dashes in zip(lines, ("-", "--", ":"), strict=False):
        line.set(linestyle=dashes)
    ax.set(xlabel="share of the time that all runs cover", ylabel="component", yticks=[0])
    shares = (f"{percent(float(share))} of the variation" for share in components.explained)
    style.legend(ax, list(zip(lines, shares, strict=True)))
    return ax


def plot_component_scores(components: Components, ax: Axes) -> Axes:
    sim, live = components.sim_scores, components.live_scores
    second = min(1, len(components.explained) - 1)
    style.cloud(ax, sim[:, 0], sim[:, second])
    style.cloud(ax, live[:, 0], live[:, second], **style.LIVE_MARK)
    ax.set(xlabel="score on the first (sd)", ylabel="on the next (sd)")
    return ax


COMPONENTS = Section(
    title="Components of the curves",
    reported=True,
    applies_to=CURVES,
    analyse=components_of,
    show=_show_components,
    tabulate=_tabulate_components,
)
