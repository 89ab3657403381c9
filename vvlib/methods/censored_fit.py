"""A censored likelihood with a location for each group, and the pseudo-values that it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.methods._groups import means

Terms = tuple[Floats, Floats, Floats]
"""A log-likelihood in the standard score z, and its first two derivatives."""

_MOST_STEPS = 100
_STEP = 1e-4
_GOLDEN = (5**0.5 - 1) / 2
_NODES, _WEIGHTS = special.roots_laguerre(24)


def _normal_terms(z: Floats, bound: Mask, side: int) -> Terms:
    value, slope, bend = -(z**2 + np.log(2 * np.pi)) / 2, -z, np.full(len(z), -1.0)
    tail = special.log_ndtr(-side * z[bound])
    hazard = side * np.exp(value[bound] - tail)
    value[bound], slope[bound], bend[bound] = tail, -hazard, -hazard * (hazard - z[bound])
    return value, slope, bend


def _extreme_terms(z: Floats, bound: Mask, side: int) -> Terms:
    e = np.exp(np.minimum(z, 300))
    exact = np.where(bound, 0.0, 1.0)
    value, slope, bend = z * exact - e, exact - e, -e
    if side < 0:
        e = np.clip(e[bound], 1e-300, 700)
        ratio = e / np.expm1(e)
        value[bound], slope[bound] = np.log(-np.expm1(-e)), ratio
        bend[bound] = ratio * (1 - e - ratio)
    return value, slope, bend


def _normal_score(log_tail: Floats, side: int) -> Floats:
    return np.asarray(-side * special.ndtri_exp(log_tail))


def _extreme_score(log_tail: Floats, side: int) -> Floats:
    return np.log(-log_tail if side > 0 else -np.log1p(-np.exp(np.maximum(log_tail, -700))))


@dataclass(frozen=True)
class Shape:
    """A location and scale family, for the values or for their logarithms."""

    name: str
    logs: bool
    terms: Callable[[Floats, Mask, int], Terms]
    score_at: Callable[[Floats, int], Floats]
    """The z beyond which lies a tail with this log-probability."""


NORMAL = Shape("normal", False, _normal_terms, _normal_score)
LOG_NORMAL = Shape("log-normal", True, _normal_terms, _normal_score)
WEIBULL = Shape("Weibull", True, _extreme_terms, _extreme_score)


@dataclass(frozen=True, kw_only=True, eq=False)
class CensoredFit:
    """`location` and `scale` have an entry for each group, and `influence` one for each value."""

    location: Floats
    scale: Floats
    log_likelihood: Floats
    """Of each value."""
    influence: tuple[Floats, Floats]
    """How far each value moves its group's location, and the logarithm of its scale."""


def scatters(y: Floats, bound: Mask, group: Ints, side: int) -> Mask:
    """For each group: whether its likelihood rules out a scale of zero."""
    centres = means(y[~bound], group[~bound], int(group.max(initial=-1)) + 1)[1]
    gap = side * (y - centres[group])
    apart = np.where(bound, gap, np.abs(gap)) > 1e-9 * np.abs(y).max(initial=0)
    return np.asarray(np.bincount(group, apart) > 0)


def censored_fit(
    y: Floats, bound: Mask, group: Ints, stratum: Ints, shape: Shape, side: int = 1
) -> CensoredFit:
    """Maximum likelihood, as R's `survreg` with a factor and `strata`.

    `side` is 1 where bounds are lower bounds, and −1 where they are upper. `stratum` says which
    scale each group has. Each group needs an exact value, and each stratum a group that `scatters`.
    The likelihood is concave in location / scale and 1 / scale (Olsen), so Newton's steps converge.
    """
    at, centre = stratum[group], means(y, group)[1]
    unit = np.sqrt(means((y - centre[group]) ** 2, at)[1])
    u, exact = (y - centre[group]) / unit[at], np.bincount(at, ~bound)
    a, h = np.zeros(len(stratum)), np.ones(len(unit))

    def terms(a: Floats, h: Floats) -> Terms:
        value, slope, bend = shape.terms(h[at] * u - a[group], bound, side)
        return value + ~bound * np.log(h / unit)[at], slope, bend

    value, slope, bend = terms(a, h)
    for _ in range(_MOST_STEPS):
        aa, ah = np.maximum(-np.bincount(group, bend), 1e-300), np.bincount(group, bend * u)
        hh = exact / h**2 - np.bincount(at, bend * u**2) - np.bincount(stratum, ah**2 / aa)
        by_h = (slope * u + ~bound / h[at] + slope * (ah / aa)[group]) / hh[at]
        step_h = np.bincount(at, by_h)
        step_a = (-np.bincount(group, slope) - ah * step_h[stratum]) / aa
        if max(np.abs(step_a).max(), np.abs(step_h / h).max()) < 1e-8:
            break
        before, size = np.bincount(at, value), 0.5 / np.maximum(-step_h / h, 0.5)
        for _ in range(_MOST_STEPS):
            value, slope, bend = terms(a + size[stratum] * step_a, h + size * step_h)
            worse = ~(np.bincount(at, value) >= before - 1e-9 * (1 + np.abs(before)))
            if not worse.any():
                break
            size = np.where(worse, size / 2, size)
        a, h = a + size[stratum] * step_a, h + size * step_h
    by_a, scale = (-slope - ah[group] * by_h) / aa[group], (unit / h)[stratum]
    return CensoredFit(
        location=centre + a * scale,
        scale=scale,
        log_likelihood=value,
        influence=(scale[group] * (by_a - a[group] * by_h / h[at]), -by_h / h[at]),
    )


def _in_tail(
    limit: Floats, location: Floats, scale: Floats, shape: Shape, side: int, depth: Floats
) -> Floats:
    """A row for each limit: the values that exp(−`depth`) of the tail beyond it exceeds."""
    z = (limit - location) / scale
    log_tail = np.minimum(shape.terms(z, np.ones(len(z), dtype=bool), side)[0], -1e-300)
    return location[:, None] + scale[:, None] * shape.score_at(log_tail[:, None] - depth, side)


def tail_mean(
    limit: Floats, location: Floats, scale: Floats, shape: Shape, side: int, *, unlog: bool
) -> Floats:
    """The mean of what lies beyond each limit; with `unlog`, of its exponential."""
    beyond = _in_tail(limit, location, scale, shape, side, _NODES)
    return np.asarray((np.exp(np.minimum(beyond, 300)) if unlog else beyond) @ _WEIGHTS)


def pseudo_values(
    y: Floats,
    bound: Mask,
    group: Ints,
    stratum: Ints,
    shape: Shape,
    side: int,
    *,
    offset: Floats,
    unlog: bool,
    cox: bool = False,
) -> tuple[Floats, Floats, Floats]:
    """Values whose mean and scatter give each group's mean and its error; and the log-likelihoods.

    A bound becomes the mean of the fitted tail beyond it. Each value then takes on the share of the
    tails' error that it causes, which sums to zero in its group. `offset` is a known part of the
    location. `cox` adds half the variance, with its error, where each group has its own scale.
    Last come values that scatter as the response does: their bounds are spread over the tail.
    """
    fit = censored_fit(y - offset, bound, group, stratum, shape, side)
    # Many small groups make the likeliest scale too small, as dividing by n does a variance.
    n = np.bincount(stratum[group])
    scale = (fit.scale * np.sqrt(n / (n - np.bincount(stratum)))[stratum])[group][bound]
    location = (fit.location[group] + offset)[bound]

    def tails(shift: float, stretch: float) -> Floats:
        moved = location + shift * scale, scale * np.exp(stretch)
        return tail_mean(y[bound], *moved, shape, side, unlog=unlog)

    values = np.exp(y) if unlog else y.copy()
    values[bound] = tails(0, 0)
    slopes = (
        (tails(_STEP, 0) - values[bound]) / _STEP / scale,
        (tails(0, _STEP) - values[bound]) / _STEP,
    )
    for slope, influence in zip(slopes, fit.influence, strict=True):
        share = np.bincount(group[bound], slope, len(stratum))[group] * influence
        values += share - means(share, group)[1][group]
    if cox:
        size = np.bincount(group)[group]
        variance = fit.scale[group] ** 2 * size / (size - 1)
        values += variance * (0.5 + size * fit.influence[1])
    filled, evenly = y.copy(), (0.5 + _GOLDEN * np.arange(bound.sum())) % 1
    filled[bound] = _in_tail(y[bound], location, scale, shape, side, -np.log(evenly)[:, None])[:, 0]
    return values, fit.log_likelihood, np.exp(filled) if unlog else filled
