"""The four-plot: do the differences look like independent, normal noise?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, number, with_unit
from vvlib.analyses.plots.exploration import plot_cloud, plot_histogram, plot_normal_scores
from vvlib.analyses.section import NUMBERS, Censoring, ResponseSection
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.kinds.assumptions import Neighbours, neighbours
from vvlib.verdict.matched.differences import differences


@dataclass(frozen=True, kw_only=True, eq=False)
class FourPlot:
    of: str
    """The differences, or the runs where there are too few live results."""
    values: Floats
    ordered: Floats
    scores: Floats
    line: tuple[float, float]
    lag: float
    skewness: float
    straightness: float
    neighbours: Neighbours | None
    """The check that the report's warning rests on, where there are enough results for it."""

    @property
    def autocorrelated(self) -> bool:
        if self.neighbours:
            return self.neighbours.clear
        return self.lag > max(0.2, 2.6 / len(self.values) ** 0.5)

    @property
    def normal(self) -> bool:
        return self.straightness >= (0.93 if len(self.values) < 30 else 0.97)


def _four_plot(program: Program, name: str) -> FourPlot:
    evidence, matched = program.scalars[name].exact, differences(program, name)
    of, values = "differences", matched.values[np.argsort(matched.live.row, kind="stable")]
    if len(values) < 4:
        of, values = "runs", evidence.x
        values = values - evidence.mean[evidence.sim.point] if evidence.varies else values
    if len(values) < 4 or values.std() <= 1e-12 * np.abs(values).max():
        raise NotComputable("it needs four values that differ")
    n, z = len(values), (values - values.mean()) / values.std()
    shown = np.unique(np.linspace(0, n - 1, 400).round().astype(int))
    ordered, scores = np.sort(values)[shown], special.ndtri((shown + 0.5) / n)
    return FourPlot(
        of=of,
        values=values,
        ordered=ordered,
        scores=scores,
        line=(float(values.mean()), float(values.std(ddof=1))),
        lag=float(z[1:] @ z[:-1] / n),
        skewness=float((z**2 * z).mean()),
        straightness=float(np.corrcoef(ordered, scores)[0, 1]),
        neighbours=neighbours(program, name),
    )


def _show(program: Program, name: str, checks: FourPlot) -> Blocks:
    response, values = program.spec.responses[name], checks.values
    what = "sim − live" if checks.of == "differences" else "sim runs"
    title = f"{what}, in logs" if response.log else with_unit(what, response.unit)

    order: dict[str, Any] = {
        "title": "Run sequence",
        "xlabel": "order in the file",
        "ylabel": title,
    }
    lag: dict[str, Any] = {"title": "Lag", "xlabel": f"previous {title}", "ylabel": title}
    panels = {
        "sequence": partial(plot_cloud, np.arange(len(values)) + 1, values, **order),
        "lag": partial(plot_cloud, values[:-1], values[1:], **lag),
        "histogram": partial(plot_histogram, values, title),
        "normal": partial(plot_normal_scores, checks.scores, checks.ordered, checks.line, title),
    }
    linked, bent = checks.autocorrelated, not checks.normal
    link = "resemble each other" if linked else "are not clearly alike"
    text = f"Neighbouring rows {link} (correlation in the lag plot {number(checks.lag, digits=2)})."
    if checks.neighbours:
        text = (
            f"Within conditions, neighbouring rows {link} (serial correlation "
            f"{number(checks.neighbours.correlation, digits=2)})."
        )
    text += (
        f" The shape is {'not' if bent else 'close to'} normal. The {checks.of} have skewness "
        f"{number(checks.skewness, digits=2)}{', in logs' * response.log}."
    )
    caption = f"Four-plot of {program.spec.label(name)}: {count(len(values), 'value')} of {what}."
    return Blocks(
        Chart(panels, caption, (7.5, 4.6), columns=2),
        Finding(text, "open" if linked or bent else "plain"),
    )


def _tabulate(_: Program, __: str, checks: FourPlot) -> pd.DataFrame:
    keys = ("of", "lag", "skewness", "straightness", "autocorrelated", "normal")
    figures = {key: getattr(checks, key) for key in keys}
    serial = checks.neighbours.correlation if checks.neighbours else np.nan
    return records([{"n": len(checks.values), **figures, "serial_correlation": serial}])


FOUR_PLOT = ResponseSection(
    title="Four-plot",
    applies_to=NUMBERS,
    analyse=_four_plot,
    show=_show,
    tabulate=_tabulate,
    censoring=Censoring.LEFT_OUT,
)
