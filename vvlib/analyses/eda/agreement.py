"""Predictions against measurements."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count
from vvlib.analyses.plots.exploration import plot_agreement
from vvlib.analyses.section import NUMBERS, ResponseSection
from vvlib.reading.model import Program
from vvlib.verdict.kinds.continuous.completion import completed
from vvlib.verdict.matched.differences import differences


@dataclass(frozen=True, kw_only=True, eq=False)
class Agreement:
    measured: Floats
    predicted: Floats
    censored: np.ndarray
    higher: int
    stand_ins: int


def _agreement(program: Program, name: str) -> Agreement:
    whole = completed(program, name)
    evidence, fitted, matched = program.scalars[name], whole.scalars[name], differences(whole, name)
    emulated = slice(len(matched.live) - matched.n_emulated, None)
    measured = np.r_[evidence.live.values, matched.live.values[emulated]]
    predicted = np.r_[fitted.mean[fitted.live.point], matched.predicted[emulated]]
    bounds = np.r_[evidence.live.censored | fitted.bounds[0], np.zeros(matched.n_emulated, bool)]
    if not len(measured):
        raise NotComputable("no live result has a prediction")
    above = predicted > evidence.scaled(measured)
    higher = int(above[~bounds].sum())
    return Agreement(
        measured=measured,
        predicted=np.exp(predicted) if evidence.response.log else predicted,
        censored=bounds,
        higher=higher,
        stand_ins=matched.n_emulated,
    )


def _show(program: Program, name: str, both: Agreement) -> Blocks:
    panel = partial(plot_agreement, program, name, both.measured, both.predicted, both.censored)
    caption = f"Predicted against measured {program.spec.label(name)}; on the line they agree."
    caption += " Triangles are censored: only bounds." if both.censored.any() else ""
    if both.stand_ins:
        caption += (
            f" In {count(both.stand_ins, 'case')} the prediction is no run, but is estimated from "
            "those nearby."
        )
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
