"""The Model Validation Level (guidebook 4.4.6). How its parts combine is our own definition."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable

__all__ = ["fidelity", "score"]


def fidelity(bias: Any, live_sd: Any, sim_sd: Any = None, *, resolution: Any = 0.0) -> Floats:
    """How well the simulation matches the live mean and scatter, from 0 to 1.

    These are the guidebook's equations 4-8 and 4-9. Each argument is a number or an array.

    Args:
        bias: The sim mean less the live mean.
        live_sd: The standard deviation of the live results.
        sim_sd: That of the runs. With None, as for a deterministic model, only accuracy counts.
        resolution: The step of the readings, whose rounding error adds to each side's scatter.

    >>> round(float(fidelity(1, 1, 2)), 4)
    0.3679
    """
    live = np.sqrt(np.square(live_sd) + np.square(resolution) / 12)
    if not np.all(live > 0):
        raise NotComputable("the live results have no scatter; state a `resolution`")
    sim = live if sim_sd is None else np.sqrt(np.square(sim_sd) + np.square(resolution) / 12)
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(-((bias / live) ** 2) / 2 - (sim - live) ** 2 / (sim * live)))


def score(authority: float, fidelity: float, coverage: float) -> float:
    """The referent's level, less one for each factor of √e by which fidelity × coverage is short.

    This is our own estimate of the Model Validation Level, unchecked against the official tool.

    Args:
        authority: The referent's level on the guidebook's scale, from 1 to 9.
        fidelity: From 0 to 1, as the function of that name gives it.
        coverage: How much of the intended use the referent covers, from 0 to 1.

    >>> score(8, 1, 1), round(score(8, 0.5, 1), 1)
    (8.0, 6.6)
    """
    if not (1 <= authority <= 9 and 0 <= fidelity <= 1 and 0 <= coverage <= 1):
        raise InputError("authority must lie from 1 to 9, and fidelity and coverage from 0 to 1")
    return max(0.0, authority + 2 * math.log(max(fidelity * coverage, 1e-300)))
