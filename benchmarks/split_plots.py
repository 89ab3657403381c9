"""Split-plot designs against known optima, and their power and risks against the truth."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import linalg, stats

import vvlib
from benchmarks.figures import Figure
from vvlib.loading import load_program
from vvlib.methods.design import merits
from vvlib.methods.design.model import Model
from vvlib.methods.design.split_plot import split_plot, whole_plot_size
from vvlib.methods.design.whole_plots import WholePlots
from vvlib.responses.continuous.verdicts import condition_verdicts

ORTHOGONAL = (
    # Hard factors, easy factors, model, plots, runs
    (1, 2, "interactions", 4, 16),
    (2, 2, "interactions", 8, 32),
    (2, 3, "interactions", 8, 32),
    (1, 4, "interactions", 4, 32),
    (3, 3, "interactions", 8, 32),
    (2, 5, "main", 8, 16),
    (3, 8, "main", 4, 16),
    (2, 5, "main", 12, 24),
    (4, 8, "main", 8, 32),
)


def d_efficiency(hard: int, easy: int, order: str, plots: int, runs: int, seed: int) -> float:
    """Against a diagonal information matrix with the largest entries that two levels allow."""
    model, size = Model((0,) * (hard + easy), order), runs // plots
    rng = np.random.default_rng(seed)
    x = model.matrix(split_plot(model, runs, hard=range(hard), plots=plots, rng=rng)[0])
    covariance = linalg.block_diag(*[np.eye(size) + 1] * plots)
    between = whole_plot_size(model, range(hard))
    if (hard, easy, order) == (3, 3, "interactions"):
        # Four runs cannot balance three easy factors and their products within a plot.
        return np.nan
    best = model.size * np.log(runs) - between * np.log(1 + size)
    return np.exp((np.linalg.slogdet(x.T @ np.linalg.solve(covariance, x))[1] - best) / model.size)
