"""Each condition's live curves, the envelope of its runs, and their difference."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import count, percent, with_unit
from vvlib.analyses.charts import curves_chart
from vvlib.analyses.plots.series import plot_curves
from vvlib.analyses.plots.titles import axis_title
from vvlib.analyses.section import CURVES, ResponseSection
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.frames import flat
from vvlib.verdict.kinds.series.bands import bands, limits_of, simultaneous_level
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.curves import column_moments, gridded


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionCurves:
    condition: int
    times: Floats
    live: Floats
    sim: Floats
    """The least run, the mean and the greatest, at each time."""
    runs: int
    beyond: float | None
    """The share of live samples that lie beyond every run."""
    band: Floats | None
    """The mean difference, its pointwise limits, its simultaneous ones, and the tolerance."""


@memo
def curves_of(program: Program, name: str) -> list[ConditionCurves]:
    grid, evidence, a = gridded(program, name), program.series[name], one_sided_alpha(program.spec)
    if not len(grid.times):
        raise NotComputable("there are no curves yet")
    back, by_condition = np.exp if evidence.response.log else np.asarray, []
    low, high = limits_of(program, name)
    for c in range(len(program.conditions)):
        live = grid.live[grid.condition == c]
        points = set(grid.live_point[grid.condition == c].tolist()) or {
            s.point for s in evidence.sim if s.condition == c
        }
        runs = np.vstack([live[:0], *(grid.runs[p] for p in sorted(points) if p in grid.runs)])
        if not len(live) and not len(runs):
            continue
        least, most = np.fmin.reduce(runs, initial=np.nan), np.fmax.reduce(runs, initial=np.nan)
        band, drawn = bands(program, name).get(c), None
        if band and evidence.response.tolerance and np.isfinite(band.se).any():
            limits = np.full((2, len(grid.times)), [[low[c]], [high[c]]])
            drawn = back(
                np.array(
                    [
                        band.mean,
                        *band.interval(a),
                        *band.interval(simultaneous_level(band, a)),
                        *limits,
                    ]
                )
            )
        compared = (np.isfinite(live) & np.isfinite(least)).sum()
        by_condition.append(
            ConditionCurves(
                condition=c,
                times=grid.times,
                live=back(live[:30]),
                sim=back(np.array([least, column_moments(runs)[1], most])),
                runs=len(runs),
                beyond=float(((live < least) | (live > most)).sum() / compared)
                if compared
                else None,
                band=drawn,
            )
        )
    return by_condition


def panel_labels(
    program: Program, name: str, curves: ConditionCurves, title: str
) -> dict[str, Any]:
    return {
        "title": condition_words(program.spec, program.conditions.labels[curves.condition]),
        "xlabel": with_unit("time", program.series[name].time_unit),
        "ylabel": title,
    }


def panel_name(program: Program, curves: ConditionCurves) -> str:
    return " · ".join(program.conditions.labels[curves.condition].values())


def over_time(program: Program, curves: ConditionCurves, **columns: Floats) -> pd.DataFrame:
    labels = program.conditions.labels[curves.condition]
    return pd.DataFrame(flat({"factors": labels, "time": curves.times, **columns}))


def _show(program: Program, name: str, by_condition: list[ConditionCurves]) -> Blocks:
    title = axis_title(program, name)
    panels = {
        panel_name(program, one): partial(
            plot_curves, one.times, one.live, one.sim, **panel_labels(program, name, one, title)
        )
        for one in by_condition
    }
    shares = [one.beyond for one in by_condition if one.beyond is not None]
    text = f"The envelopes are of {count(sum(one.runs for one in by_condition), 'sim run')}."
    if shares:
        text += f" In the worst condition, {percent(max(shares))} of live samples lie beyond them."
    label = program.spec.label(name)
    caption = f"Live curves of {label} over the envelope of the simulation's runs."
    return Blocks(curves_chart(panels, caption), Finding(text))


def _tabulate(program: Program, _: str, by_condition: list[ConditionCurves]) -> pd.DataFrame:
    frames = [
        over_time(program, one, sim_least=one.sim[0], sim_mean=one.sim[1], sim_most=one.sim[2])
        for one in by_condition
    ]
    return pd.concat(frames, ignore_index=True)


ENVELOPES = ResponseSection(
    title="Curves", applies_to=CURVES, analyse=curves_of, show=_show, tabulate=_tabulate
)
