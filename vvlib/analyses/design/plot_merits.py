"""What a design's whole plots leave to test with."""

from __future__ import annotations

from dataclasses import dataclass

from vvlib._base.arrays import Floats
from vvlib.methods.design.model import Model
from vvlib.methods.design.whole_plots import WholePlots


@dataclass(frozen=True, kw_only=True)
class PlotFacts:
    plots: int
    ratio: float
    """As assumed: the variance between plots, over that within one."""
    between_df: int
    within_df: int


def plot_facts(design: Floats, model: Model, plots: WholePlots) -> PlotFacts:
    between, within = plots.error_df(model.matrix(design))
    return PlotFacts(
        plots=len(plots.sizes), ratio=plots.ratio, between_df=between, within_df=within
    )
