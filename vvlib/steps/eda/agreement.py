"""Predictions against measurements."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from vvlib.blocks import Blocks, Finding
from vvlib.blocks.chart import Chart
from vvlib.errors import NotComputable
from vvlib.matched.differences import differences
from vvlib.methods._checks import Floats
from vvlib.phrases import count
from vvlib.plots.exploration import plot_agreement
from vvlib.program.model import Program
from vvlib.steps.section import NUMBERS, ResponseSection


@dataclass(frozen=True, kw_only=True, eq=False)
class Agreement:
    measured: Floats
    predicted: Floats
    censored: np.ndarray
    higher: int


def _agreement(program: Program, name: str) -> Agreement:
    evidence, matched = program.scalars[name], differences(program, name)
    bounds = np.logical_or(*evidence.bounds)
    measured = np.concatenate([matched.live.values, evidence.live.values[bounds]])
    predicted = np.concatenate([matched.predicted, evidence.mean[evidence.live.point[bounds]]])
    if not len(measured):
        raise NotComputable("no live result has a prediction")
    above = predicted > evidence.scaled(measured)
    higher = int(above[: len(matched.live)].sum())
    return Agreement(
        measured=measured,
        predicted=np.exp(predicted) if evidence.response.log else predicted,
        censored=np.arange(len(measured)) >= len(matched.live),
        higher=higher,
    )


def _show(program: Program, name: str, both: Agreement) -> Blocks:
    panel = partial(plot_agreement, program, name, both.measured, both.predicted, both.censored)
    caption = f"Predicted against measured {name}; on the line they agree."
    caption += " Triangles are censored: only bounds." if both.censored.any() else ""
    exact, bounds = int((~both.censored).sum()), int(both.censored.sum())
    text = f"The simulation is the higher in {both.higher:,} of {count(exact, 'case')}. " * bool(
        exact
    )
    text += f"In {count(bounds, 'case')} one side is only a bound." * bool(bounds)
    return Blocks(Chart({"agreement": panel}, caption, (4.8, 3.7)), Finding(text.strip()))


def _tabulate(_: Program, __: str, both: Agreement) -> pd.DataFrame:
    return pd.DataFrame({"live": both.measured, "sim": both.predicted, "censored": both.censored})


AGREEMENT = ResponseSection(
    title="Predicted against measured",
    applies_to=NUMBERS,
    analyse=_agreement,
    show=_show,
    tabulate=_tabulate,
)
