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


def pooled_fidelities(
    n: Floats, bias: Floats, variance: Floats, sim: Floats | None, *, fallback: Any, resolution: Any
) -> tuple[Floats, Floats]:
    """Each condition's fidelity, and what a perfect simulation would get on as few results.

    Arrays are conditions × times: the count, mean and variance of the differences, and the runs'
    variance. The live variance is pooled pro rata, or is `fallback` where the results are too few.
    """
    shape = (
        np.ones(n.shape)
        if sim is None
        else np.where((sim > 0).all(axis=0), sim / np.maximum(sim.mean(axis=0), 1e-300), 1)
    )
    df = np.maximum(n - 1, 0).sum(axis=0)
    pooled = np.nansum(variance * (n - 1) / shape, axis=0) / np.maximum(df, 1)
    live = np.sqrt(shape * np.where(df >= 2, pooled, fallback))
    judged = (n > 0) & ((live > 0) | (resolution > 0))
    if not judged.any(axis=1).all():
        raise NotComputable("the live results have no scatter; state a `resolution`")
    each = np.zeros(n.shape)
    each[judged] = fidelity(
        bias[judged],
        live[judged],
        None if sim is None else np.sqrt(sim[judged]),
        resolution=resolution,
    )
    perfect = np.sqrt(n / (n + 1) * (1 if sim is None else np.where(df >= 2, df / (df + 1), 1)))
    n_judged = judged.sum(axis=1)
    return (each * judged).sum(axis=1) / n_judged, (perfect * judged).sum(axis=1) / n_judged
