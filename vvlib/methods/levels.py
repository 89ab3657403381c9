"""The Model Validation Level (guidebook 4.4.6). How its parts combine is our own definition."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vvlib.errors import InputError, NotComputable
from vvlib.methods._checks import Floats

__all__ = ["fidelity", "score"]


def fidelity(bias: Any, live_sd: Any, sim_sd: Any = None, *, resolution: Any = 0.0) -> Floats:
    """Equations 4-8 and 4-9. With no `sim_sd`, as for a deterministic model, only accuracy counts.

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

    >>> score(8, 1, 1), round(score(8, 0.5, 1), 1)
    (8.0, 6.6)
    """
    if not (1 <= authority <= 9 and 0 <= fidelity <= 1 and 0 <= coverage <= 1):
        raise InputError("authority must lie from 1 to 9, and fidelity and coverage from 0 to 1")
    return max(0.0, authority + 2 * math.log(max(fidelity * coverage, 1e-300)))
