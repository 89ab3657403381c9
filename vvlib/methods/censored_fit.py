"""A censored likelihood with a location for each group, and the pseudo-values that it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.methods._groups import means

Terms = tuple[Floats, Floats, Floats]
"""A log-density in the standard score z, and its first two derivatives."""

_MOST_STEPS = 100
_STEP = 1e-4
_GOLDEN = (5**0.5 - 1) / 2
_NODES, _WEIGHTS = special.roots_laguerre(24)


def _normal_density(z: Floats) -> Terms:
    return -(z**2 + np.log(2 * np.pi)) / 2, -z, np.full(len(z), -1.0)


def _extreme_density(z: Floats) -> Terms:
    e = np.exp(np.minimum(z, 300))
    return z - e, 1 - e, -e


def _normal_tail(z: Floats, side: Floats) -> Floats:
    return np.asarray(special.log_ndtr(-side * z))


def _extreme_tail(z: Floats, side: Floats) -> Floats:
    with np.errstate(all="ignore"):
        e = np.exp(z)
        return np.where(side > 0, -e, np.where(z < -30, z, np.log(-np.expm1(-e))))


def _normal_score(log_tail: Floats, side: Floats) -> Floats:
    return np.asarray(-side * special.ndtri_exp(log_tail))


def _extreme_score(log_tail: Floats, side: Floats) -> Floats:
    return np.log(
        np.where(side > 0, -log_tail, -np.log1p(-np.exp(np.clip(log_tail, -700, -1e-16))))
    )


@dataclass(frozen=True)
class Shape:
    """A location and scale family, for the values or for their logarithms."""

    name: str
    logs: bool
    sd: float
    """The standard deviation, in scales."""
    density: Callable[[Floats], Terms]
    log_tail: Callable[[Floats, Floats], Floats]
    """Of the chance above z where the side is 1, and below z where it is −1."""
    score_at: Callable[[Floats, Floats], Floats]
    """The z beyond which lies a tail with this log-probability."""

    def log_chances(self, low: Floats, high: Floats, side: Floats) -> tuple[Floats, Floats]:
        """Of lying between two scores, and beyond both. The `side` of the smaller tail is exact."""
        near = self.log_tail(np.where(side > 0, low, high), side)
        far = self.log_tail(np.where(side > 0, high, low), side)
        with np.errstate(all="ignore"):
            return near + np.log(-np.expm1(far - near)), far


NORMAL = Shape("normal", False, 1, _normal_density, _normal_tail, _normal_score)
LOG_NORMAL = Shape("log-normal", True, 1, _normal_density, _normal_tail, _normal_score)
WEIBULL = Shape("Weibull", True, np.pi / 6**0.5, _extreme_density, _extreme_tail, _extreme_score)


@dataclass(frozen=True, kw_only=True, eq=False)
class CensoredFit:
    """`location` and `scale` have an entry for each group, and `influence` one for each value."""

    location: Floats
    scale: Floats
    log_likelihood: Floats
    """Of each value."""
    influence: tuple[Floats, Floats]
    """How far each value moves its group's location, and the logarithm of its scale."""


def scatters(least: Floats, most: Floats, group: Ints, size: int) -> Mask:
    """For each group: whether no one value would suit all, which rules out a scale of zero."""
    floor, ceiling = np.full(size, -np.inf), np.full(size, np.inf)
    np.maximum.at(floor, group, least)
    np.minimum.at(ceiling, group, most)
    return np.asarray(floor - ceiling > 1e-9 * np.abs(_typical(least, most)).max(initial=0))


def _typical(least: Floats, most: Floats) -> Floats:
    """The middle of each range, or its finite end."""
    return np.where(np.isinf(least), most, np.where(np.isinf(most), least, (least + most) / 2))


def _smaller_tail(low: Floats, high: Floats) -> Floats:
    return np.where(low + high > 0, 1.0, -1.0)


def _terms(shape: Shape, least: Floats, most: Floats, a: Floats, h: Floats) -> Floats:
    """Rows of each value's log-likelihood, and its derivatives by a, h, aa, ah and hh.

    The standard score of a value u is h·u − a.
    """
    terms, exact = np.empty((6, len(a))), least == most
    u, k = least[exact], h[exact]
    value, slope, bend = shape.density(k * u - a[exact])
    by_hh = bend * u**2 - 1 / k**2
    terms[:, exact] = value + np.log(k), -slope, slope * u + 1 / k, bend, -bend * u, by_hh

    ends, a, h = (least[~exact], most[~exact]), a[~exact], h[~exact]
    low, high = (h * end - a for end in ends)
    chance = shape.log_chances(low, high, _smaller_tail(low, high))[0]
    sums = np.zeros((5, len(a)))
    for sign, end in zip((-1, 1), ends, strict=True):
        u = np.where(np.isinf(end), 0, end)
        value, slope, _ = shape.density(h * u - a)
        p = sign * np.exp(np.where(np.isinf(end), -np.inf, value - chance))
        sums += -p, p * u, p * slope, -p * slope * u, p * slope * u**2
    by_a, by_h, aa, ah, hh = sums
    terms[:, ~exact] = chance, by_a, by_h, aa - by_a**2, ah - by_a * by_h, hh - by_h**2
    return terms


def censored_fit(
    least: Floats, most: Floats, group: Ints, stratum: Ints, shape: Shape
) -> CensoredFit:
    """Maximum likelihood, as R's `survreg` with `interval2`, a factor and `strata`.

    Each value lies from `least` to `most`, which are equal if it is exact; one may be infinite.
    `stratum` says which scale each group has. Each group needs a value with two finite ends, and
    each stratum a group that `scatters`.
    The likelihood is concave in location / scale and 1 / scale (Olsen), so Newton's steps converge.
    """
    y, at = _typical(least, most), stratum[group]
    centre = means(y, group)[1]
    unit = np.sqrt(means((y - centre[group]) ** 2, at)[1])
    # No value starts so far out that its tail's derivatives would lose their digits.
    np.maximum.at(unit, at, np.abs(y - centre[group]) / 6)
    ends = [(end - centre[group]) / unit[at] for end in (least, most)]
    a, h = np.zeros(len(stratum)), np.ones(len(unit))

    def terms_at(a: Floats, h: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return _terms(shape, ends[0], ends[1], a[group], h[at])

    terms = terms_at(a, h)
    for _ in range(_MOST_STEPS):
        slope_a, slope_h = terms[1:3]
        aa, ah = np.maximum(-np.bincount(group, terms[3]), 1e-12), -np.bincount(group, terms[4])
        hh = -np.bincount(at, terms[5]) - np.bincount(stratum, ah**2 / aa)
        by_h = (slope_h - slope_a * (ah / aa)[group]) / hh[at]
        step_h = np.bincount(at, by_h)
        step_a = (np.bincount(group, slope_a) - ah * step_h[stratum]) / aa
        if max(np.abs(step_a).max(), np.abs(step_h / h).max()) < 1e-8:
            break
        before, size = np.bincount(at, terms[0]), 0.5 / np.maximum(-step_h / h, 0.5)
        for _ in range(_MOST_STEPS):
            terms = terms_at(a + size[stratum] * step_a, h + size * step_h)
            worse = ~(np.bincount(at, terms[0]) >= before - 1e-9 * (1 + np.abs(before)))
            if not worse.any():
                break
            size = np.where(worse, size / 2, size)
        a, h = a + size[stratum] * step_a, h + size * step_h
    by_a, scale = (slope_a - ah[group] * by_h) / aa[group], (unit / h)[stratum]
    return CensoredFit(
        location=centre + a * scale,
        scale=scale,
        log_likelihood=terms[0] - (least == most) * np.log(unit)[at],
        influence=(scale[group] * (by_a - a[group] * by_h / h[at]), -by_h / h[at]),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class PseudoValues:
    """Each array has an entry for each value."""

    values: Floats
    """Their mean and scatter give each group's mean and its error."""
    filled: Floats
    """These scatter as the response does: censored values are spread over their ranges."""
    log_likelihood: Floats
    scale: Floats
    """That of the fit."""


def pseudo_values(
    least: Floats,
    most: Floats,
    group: Ints,
    stratum: Ints,
    shape: Shape,
    *,
    offset: Floats,
    unlog: bool,
    cox: bool = False,
) -> PseudoValues:
    """A censored value becomes the mean of the fitted distribution over its range.

    Each value then takes on the share of those means' error that it causes, which sums to zero in
    its group. `offset` is a known part of the location. `cox` adds half the variance, with its
    error, where each group has its own scale.
    """
    fit, bound = censored_fit(least - offset, most - offset, group, stratum, shape), least < most
    # Many small groups make the likeliest scale too small, as dividing by n does a variance.
    n = np.bincount(stratum[group])
    scale = (fit.scale * np.sqrt(n / (n - np.bincount(stratum)))[stratum])[group][bound]
    location = (fit.location[group] + offset)[bound]
    side = _smaller_tail(least[bound] - location, most[bound] - location)

    def inside(centre: Floats, spread: Floats, depth: Floats) -> Floats:
        """A row for each range: the values that leave exp(−`depth`) of it further out."""
        low, high = ((end[bound] - centre) / spread for end in (least, most))
        chance, beyond = (part[:, None] for part in shape.log_chances(low, high, side))
        log_tail = np.minimum(np.logaddexp(beyond, chance - depth), -1e-300)
        points = centre[:, None] + spread[:, None] * shape.score_at(log_tail, side[:, None])
        return np.exp(np.minimum(points, 300)) if unlog else points

    def range_means(shift: float, stretch: float) -> Floats:
        return inside(location + shift * scale, scale * np.exp(stretch), _NODES) @ _WEIGHTS

    values = np.exp(least) if unlog else least.copy()
    filled, evenly = values.copy(), (0.5 + _GOLDEN * np.arange(bound.sum())) % 1
    filled[bound] = inside(location, scale, -np.log(evenly)[:, None])[:, 0]
    values[bound] = range_means(0, 0)
    slopes = (
        (range_means(_STEP, 0) - values[bound]) / _STEP / scale,
        (range_means(0, _STEP) - values[bound]) / _STEP,
    )
    for slope, influence in zip(slopes, fit.influence, strict=True):
        share = np.bincount(group[bound], slope, len(stratum))[group] * influence
        values += share - means(share, group)[1][group]
    if cox:
        size = np.bincount(group)[group]
        variance = fit.scale[group] ** 2 * size / (size - 1)
        values += variance * (0.5 + size * fit.influence[1])
    return PseudoValues(
        values=values, filled=filled, log_likelihood=fit.log_likelihood, scale=fit.scale[group]
    )
