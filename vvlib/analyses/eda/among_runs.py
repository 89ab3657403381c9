"""Where each live result falls among its own runs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, hedged, percent
from vvlib.analyses.plots.exploration import plot_among_runs
from vvlib.analyses.section import NUMBERS, Censoring, ResponseSection
from vvlib.methods._groups import members
from vvlib.reading.model import Program
from vvlib.verdict.frames import records

_MOST_SHOWN = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """Live results among their own runs."""

    condition: tuple[int, ...]
    live: Floats
    runs: Floats
    """For each: the least run, the 10th, 50th and 90th percentiles, and the greatest."""
    total: int
    above: int
    below: int
    expected: float
    """The share outside that a perfect simulation gives: over a fifth, the fewer its runs."""
    sampled: bool

    @property
    def share_outside(self) -> float:
        return (self.above + self.below) / self.total


def _placed(program: Program, name: str) -> Placed:
    evidence = program.scalars[name].exact
    live = evidence.live
    if not len(live) or not evidence.varies:
        raise NotComputable("it needs live results with several, differing sim runs each")
    groups = members(evidence.sim.point)
    shares = [0, 0.1, 0.5, 0.9, 1]
    order = np.lexsort((live.point, live.condition))
    order = order[:: 1 + len(order) // 2000]
    runs = {p: np.quantile(evidence.sim.values[groups[p]], shares) for p in set(live.point[order])}
    bands, values = np.array([runs[p] for p in live.point[order]]), live.values[order]
    shown = np.unique(np.linspace(0, len(order) - 1, _MOST_SHOWN).round().astype(int))
    return Placed(
        condition=tuple(live.condition[order][shown].tolist()),
        live=values[shown],
        runs=bands[shown],
        total=len(order),
        above=int((values > bands[:, 3]).sum()),
        below=int((values < bands[:, 1]).sum()),
        expected=float(np.mean(0.2 + 1.6 / (evidence.runs[live.point[order]] + 1))),
        sampled=len(order) < len(live),
    )


def _show(program: Program, name: str, placed: Placed) -> Blocks:
    panel = partial(plot_among_runs, program, name, placed.condition, placed.live, placed.runs)
    some = (
        f" An even sample of {len(placed.live)} is drawn."
        if placed.total > len(placed.live)
        else ""
    )
    caption = f"Each live result (cross) over the range, middle 80% and median of its runs.{some}"
    share = placed.share_outside
    text = (
        f"Of {'an even sample of ' * placed.sampled}{count(placed.total, 'live result')}, "
        f"{placed.above:,} lie above the middle 80% of their runs and {placed.below:,} below: "
        f"{percent(share)}, where {hedged('about', placed.expected)} is expected."
    )
    height = float(np.clip(0.9 + 0.19 * len(placed.live), 1.8, 6))
    return Blocks(
        Chart({"runs": panel}, caption, (7.5, height)),
        Finding(text, "open" if share > placed.expected + 0.2 else "plain"),
    )


def _tabulate(_: Program, __: str, placed: Placed) -> pd.DataFrame:
    keys = ("total", "above", "below", "share_outside")
    return records([{key: getattr(placed, key) for key in keys}])


AMONG_RUNS = ResponseSection(
    title="Live results among their runs",
    applies_to=NUMBERS,
    analyse=_placed,
    show=_show,
    tabulate=_tabulate,
    censoring=Censoring.LEFT_OUT,
)
