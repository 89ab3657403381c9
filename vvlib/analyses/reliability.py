"""Whether predicted chances come true as often as they say."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Finding, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import number, percent, span
from vvlib.analyses.comparisons.applied import methods_of
from vvlib.analyses.comparisons.comparison import Entry
from vvlib.analyses.section import EVERY, Section
from vvlib.reading.model import Program
from vvlib.verdict.frames import records

_TITLES = {
    "brier": "Brier score",
    "c_index": "Concordance (C index)",
    "dxy": "Somers' rank correlation",
    "intercept": "Calibration intercept, in log odds",
    "slope": "Calibration slope",
    "e_max": "Largest calibration error",
    "e_90": "90th percentile of the calibration error",
    "e_avg": "Mean calibration error",
    "spiegelhalter_z": "Spiegelhalter's z",
    "u": "Unreliability (U)",
    "d": "Discrimination (D)",
    "q": "Quality (D − U)",
    "r2": "Nagelkerke's R²",
}


def _entry(entries: Mapping[str, Entry]) -> Entry:
    if "brier" not in entries.get("calibration", ()):
        raise NotComputable("it needs predicted probabilities with their outcomes")
    return entries["calibration"]


def _indices(entry: Entry) -> dict[str, Entry]:
    return {key: v for key, v in entry.items() if isinstance(v, Mapping) and "estimate" in v}


def _show(program: Program, name: str, entries: Mapping[str, Entry]) -> Blocks:
    entry = _entry(entries)
    panels = {
        "reliability": partial(plot_reliability, entry["curves"], entry["groups"]),
        "outcomes": partial(plot_outcomes, entry["histograms"]),
    }
    slope, ranking = entry["slope"], entry["c_index"]["estimate"]
    text = (
        "Predicted chances differ from the smoothed observed rate by "
        f"{number(100 * entry['e_avg']['estimate'], digits=2)} percentage points on average."
    )
    if slope["low"] is not None:
        kind = (
            "too extreme"
            if slope["high"] < 1
            else "too timid"
            if slope["low"] > 1
            else "not shown to be too extreme or too timid"
        )
        text += f" The predictions are {kind} (slope {number(slope['estimate'], digits=2)})."
    if ranking is not None:
        text += f" A yes gets a higher chance than a no in {percent(ranking)} of pairs."
    rows = [
        [_TITLES[key], number(v["estimate"]), v["reason"] or span(v["low"], v["high"])]
        for key, v in _indices(entry).items()
    ]
    label = program.spec.label(name)
    return Blocks(
        Chart(panels, f"Calibration of {label}, and the outcomes at each predicted chance."),
        Finding(text),
        Table(
            ["Index", "Estimate", "Interval"],
            rows,
            "Calibration indices, with bootstrap intervals.",
        ),
    )


def _tabulate(_: Program, __: str, entries: Mapping[str, Entry]) -> pd.DataFrame:
    return records({"index": key, **index} for key, index in _indices(_entry(entries)).items())


def plot_reliability(curves: Mapping[str, Any], groups: Mapping[str, Any], ax: Axes) -> Axes:
    entries = [(ax.plot([0, 1], [0, 1], color=style.GREY, lw=1)[0], "ideal")]
    entries += [
        (ax.plot(curves["predicted"], curves[key], dashes, color=style.SIM)[0], key)
        for key, dashes in (("parametric", "-"), ("nonparametric", "--"))
        if key in curves
    ]
    dots = ax.plot(groups["predicted"], groups["observed"], "^", color=style.LIVE)
    ax.set(xlabel="predicted chance", ylabel="observed rate", ylim=(-0.03, 1.03))
    style.legend(ax, [*entries, (dots[0], "group averages")])
    return ax


def plot_outcomes(histograms: Mapping[str, Any], ax: Axes) -> Axes:
    edges = np.linspace(0, 1, len(histograms["yes"]) + 1)
    ax.stairs(histograms["yes"], edges, fill=True, color=style.LIVE)
    ax.stairs(-np.array(histograms["no"]), edges, fill=True, color=style.GREY)
    ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}")
    ax.set(xlabel="predicted chance", ylabel="cases: no below, yes above")
    return ax


RELIABILITY = Section(
    title="Calibration of predicted chances",
    reported=True,
    applies_to=EVERY,
    analyse=methods_of,
    show=_show,
    tabulate=_tabulate,
)
