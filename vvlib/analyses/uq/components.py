"""The main ways in which a series' runs vary, and the live runs among them."""

from __future__ import annotations

from functools import partial

import pandas as pd

from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import count, percent
from vvlib.analyses.comparisons.functional import components_of, far_out
from vvlib.analyses.plots.series import plot_component_scores, plot_component_shapes
from vvlib.analyses.section import CURVES, ResponseSection
from vvlib.methods.series.functional import Components
from vvlib.reading.model import Program


def _show(program: Program, name: str, components: Components) -> Blocks:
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
    return Blocks(Chart(panels, caption, (7.5, 2.8)), Finding(text))


def _tabulate(_: Program, __: str, components: Components) -> pd.DataFrame:
    sides = {"live": components.live_scores, "sim": components.sim_scores}
    names = [f"score_{k + 1}" for k in range(len(components.explained))]
    frames = [pd.DataFrame(scores, columns=names).assign(source=s) for s, scores in sides.items()]
    return pd.concat(frames, ignore_index=True)


COMPONENTS = ResponseSection(
    title="Components of the curves",
    reported=True,
    applies_to=CURVES,
    analyse=components_of,
    show=_show,
    tabulate=_tabulate,
)
