"""Whether results are correlated, in their order or within groups, by restricted likelihood."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import codes, means, sorted_order

_CORRELATIONS = 1 - np.geomspace(0.97, 0.003, 40)
_LEAST_DF, _MOST_STRATA = 11, 40
_LEAST_IN_ORDER = 4
"""In a smaller stratum, serial correlation cannot be told from the stratum's own mean."""
_SELDOM = 0.01
_HINT = 0.9
"""A score statistic below this leaves the likelihood little to gain, so it is not searched."""


@dataclass(frozen=True)
class Fit:
    correlation: float
    gain: float
    """The fall in REML deviance from independence."""


INDEPENDENT = Fit(0.0, 0.0)
Whiten = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""For each correlation: the columns made independent, and the log determinant that took."""


def _informative(stratum: Ints, least: int) -> Ints:
    """The results of the first few strata that have `least`, if those are enough."""
    kept = np.flatnonzero(np.bincount(stratum)[stratum] >= least)
    strata, first = np.unique(stratum[kept], return_index=True)
    strata = strata[np.argsort(first)[:_MOST_STRATA]]
    kept = kept[np.isin(stratum[kept], strata)]
    return kept if len(kept) - len(strata) >= _LEAST_DF else kept[:0]


def _standard(values: Floats, stratum: Ints) -> Floats:
    """Residuals in their stratum's own scale, so that one noisy stratum does not speak for all."""
    residuals = values - means(values, stratum)[1][stratum]
    n, variance = means(residuals**2, stratum)
    typical = np.mean(residuals**2)
    if typical <= 1e-18 * np.abs(values).max() ** 2:
        return 0 * values
    return residuals / np.sqrt((n * variance + 10 * typical) / (n + 10))[stratum]


def _fitted(residuals: Floats, stratum: Ints, whiten: Whiten) -> Fit:
    columns = np.column_stack([np.eye(stratum.max() + 1)[stratum], residuals])
    correlations = np.r_[0, _CORRELATIONS]
    white, log_determinant = whiten(columns, correlations)
    squares = white.mT @ white
    of_strata = np.linalg.slogdet(squares[:, :-1, :-1])[1]
    left = np.linalg.slogdet(squares)[1] - of_strata
    deviance = (len(residuals) - stratum.max() - 1) * left + log_determinant + of_strata
    best = int(deviance.argmin())
    return Fit(float(correlations[best]), float(deviance[0] - deviance[best]))


def is_sorted(values: Floats, group: Ints) -> bool:
    """Whether each group's values rise, fall or lie in blocks, as they seldom would by chance."""
    order, tie = sorted_order(group), codes(group, values)
    steps = np.diff(values[order])[np.diff(group[order]) == 0]
    distinct = np.bincount(group[np.unique(tie, return_index=True)[1]])
    if np.count_nonzero(steps) > (distinct - 1).sum():
        return False
    monotone = (steps >= 0).all() or (steps <= 0).all()
    ways = special.gammaln(np.r_[np.bincount(tie), 1 if monotone else distinct] + 1).sum()
    return bool(ways - special.gammaln(np.bincount(group) + 1).sum() < np.log(_SELDOM))


def serial(values: Floats, stratum: Ints) -> Fit:
    """First-order autoregression, for values in their order. Each stratum has its own mean."""
    if not len(at := _informative(stratum, _LEAST_IN_ORDER)):
        return INDEPENDENT
    stratum, steps = codes(stratum[at]), np.diff(at)
    r = _standard(values[at], stratum)
    by_chance = -np.mean((stratum[1:] == stratum[:-1]) / np.bincount(stratum)[stratum[1:]])
    if not r.any() or (r[1:] @ r[:-1] / (r @ r) - by_chance) * np.sqrt(len(r)) < _HINT:
        return INDEPENDENT

    def whiten(columns: Floats, correlations: Floats) -> tuple[Floats, Floats]:
        carried = (correlations[:, None] ** steps)[..., None]
        white = np.repeat(columns[None], len(correlations), axis=0)
        white[:, 1:] = (columns[1:] - carried * columns[:-1]) / np.sqrt(1 - carried**2)
        return white, np.log1p(-(carried**2)).sum(axis=(1, 2))

    return _fitted(r, stratum, whiten)


def grouped(values: Floats, stratum: Ints, group: Ints) -> Fit:
    """An error that the values of each group share."""
    if not len(at := _informative(stratum, 2)):
        return INDEPENDENT
    stratum, group = codes(stratum[at]), codes(group[at])
    r, sizes = _standard(values[at], stratum), np.bincount(group)
    cell = codes(group, stratum)
    pairs = sizes @ (sizes - 1)
    by_chance = len(r) - (np.bincount(cell)[cell] / np.bincount(stratum)[stratum]).sum()
    expected = (r @ r) / (len(r) - stratum.max() - 1) * by_chance
    if not (pairs and expected > 0):
        return INDEPENDENT
    if (np.bincount(group, r) ** 2).sum() / expected < 1 + _HINT * np.sqrt(2 * pairs) / len(r):
        return INDEPENDENT

    def whiten(columns: Floats, correlations: Floats) -> tuple[Floats, Floats]:
        inflation = 1 + np.outer(correlations / (1 - correlations), sizes)
        centres = np.column_stack([means(column, group)[1] for column in columns.T])[group]
        white = columns - (1 - inflation**-0.5)[:, group, None] * centres
        return white, np.log(inflation).sum(axis=1)

    return _fitted(r, stratum, whiten)


def serial_sizes(weights: Floats, stratum: Ints, correlation: float, level: float) -> Floats:
    """The effective size of each stratum's mean. Its weights are in order, and sum to 1."""
    variance = np.zeros(stratum.max() + 1)
    for s in np.unique(stratum):
        own = np.trim_zeros(np.where(stratum == s, weights, 0))
        variance[s] = 2 * own @ scipy.signal.lfilter([1], [1, -correlation], own) - own @ own
    return _allowing_for(variance, len(weights) * (1 - correlation**2) / 2, level)


def grouped_sizes(
    weights: Floats, stratum: Ints, group: Ints, correlation: float, level: float
) -> Floats:
    """The same, where the results of a group are correlated."""
    cell = codes(stratum, group)
    shared = correlation * np.bincount(stratum, weights * np.bincount(cell, weights)[cell])
    variance = (1 - correlation) * np.bincount(stratum, weights**2) + shared
    with np.errstate(all="ignore"):
        return _allowing_for(
            variance, (len(np.unique(group)) - 1) * (variance / shared) ** 2, level
        )


def _allowing_for(variance: Floats, df: Floats | float, level: float) -> Floats:
    """Less, where the correlation has fewer degrees of freedom (Korn and Graubard, 1998)."""
    size = np.divide(1, variance, out=np.zeros(len(variance)), where=variance > 0)
    own = np.maximum(size - 1, 1)
    shrink = (
        special.stdtrit(own, level) / special.stdtrit(np.fmin(np.fmax(df, 1), own), level)
    ) ** 2
    return np.where(size > 0, np.maximum(size * shrink, 1), 0)
