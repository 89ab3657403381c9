"""Small chances, of events in a space of independent standard normal scores.

Subset simulation (Au and Beck, 2001) finds where the event happens. Importance sampling about those
places then gives an unbiased chance, with a standard error.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from vvlib._base.arrays import Floats

Excess = Callable[[Floats], Floats]
"""Takes a point a row, and is above zero where the event happens."""
SMALLEST = 1e-6
"""The search stops here, so no chance is shown to be less."""
_SEEDS, _STEPS, _CENTRES, _WIDE = 200, 10, 12, 1.6
_COMMON, _SCRAMBLES = 0.1, 16


@dataclass(frozen=True, eq=False)
class Chance:
    estimate: float
    error: float
    """The standard error."""
    unseen: float
    """Where the search met no event, or nothing else, the chance that it may have missed."""
    places: Floats
    """Points of a rare outcome, or those that came nearest to it; else any points."""

    def bounds(self, z: float) -> tuple[float, float]:
        half = z * self.error + self.unseen
        low, high = self.estimate - half, self.estimate + half
        return min(max(low, 0.0), 1 - SMALLEST), max(min(high, 1.0), SMALLEST)


def _spread(
    excess: Excess, points: Floats, values: Floats, level: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Markov chains that start from the points above the level, and stay above it."""
    starts = np.resize(rng.permutation(np.flatnonzero(values > level)), _SEEDS)
    at, here, step, chain = points[starts], values[starts], 0.5, []
    for _ in range(_STEPS):
        # This step keeps the normal distribution, in any number of dimensions.
        tried = (1 - step**2) ** 0.5 * at + step * rng.standard_normal(at.shape)
        there = excess(tried)
        moves = there > level
        at, here = np.where(moves[:, None], tried, at), np.where(moves, there, here)
        step = min(step * np.exp(moves.mean() - 0.4), 1.0)
        chain.append((at, here))
    return np.concatenate([at for at, _ in chain]), np.concatenate([here for _, here in chain])


def _search(
    excess: Excess, points: Floats, values: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Points of the event, and zero; or the nearest points, and a bound on its chance."""
    mass = 1.0
    while (values > 0).sum() < _SEEDS:
        level = np.sort(values)[-_SEEDS - 1]
        if not (values > level).any() or 3 * mass / _SEEDS < SMALLEST:
            break
        mass *= np.mean(values > level)
        points, values = _spread(excess, points, values, level, rng)
    if (values > 0).any():
        return _spread(excess, points, values, 0.0, rng)[0], 0.0
    return points[np.argsort(values)[-_SEEDS:]], max(3 * mass / _SEEDS, SMALLEST)


def proposal(places: Floats, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points and their weights. A wide part at the origin guards against a place not found."""
    size = places.shape[1]
    with warnings.catch_warnings():
        # An empty cluster does no harm.
        warnings.simplefilter("ignore")
        centres, nearest = kmeans2(places, min(_CENTRES, len(places)), minit="points", rng=rng)
    shares = np.bincount(nearest, minlength=len(centres)) / len(places) + 1 / len(centres)
    counts = np.round(draws * np.r_[0.4 * shares, 0.2]).astype(int)
    centres, sds = np.vstack([centres, np.zeros(size)]), np.r_[np.ones(len(centres)), _WIDE]
    part = np.repeat(np.arange(len(counts)), counts)
    points = centres[part] + sds[part, None] * rng.standard_normal((len(part), size))
    densities = -cdist(points, centres, "sqeuclidean") / (2 * sds**2) - size * np.log(sds)
    mixture = special.logsumexp(densities, b=counts / counts.sum(), axis=1)
    return points, np.exp(-(points**2).sum(axis=1) / 2 - mixture)


def _counted(excess: Excess, size: int, draws: int, rng: np.random.Generator) -> Chance:
    """A common event is best counted, on Sobol' points. Their scrambles give the error."""
    power = round(np.log2(draws / _SCRAMBLES))
    sets = [stats.qmc.Sobol(size, rng=rng).random_base2(power) for _ in range(_SCRAMBLES)]
    points = np.clip(special.ndtri(np.vstack(sets)), -9, 9)
    shares = (excess(points) > 0).reshape(_SCRAMBLES, -1).mean(axis=1)
    error = max(float(stats.sem(shares)), 1 / len(points))
    return Chance(float(shares.mean()), error, 0.0, points[:_SEEDS])


def chance_of(excess: Excess, size: int, *, rng: np.random.Generator, draws: int) -> Chance:
    """
    >>> rare = chance_of(lambda z: z[:, 0] - 3.719, 2, rng=np.random.default_rng(0), draws=20_000)
    >>> round(rare.estimate, 5)
    0.0001
    """
    points: Floats = rng.standard_normal((_SEEDS * _STEPS, size))
    values = excess(points)
    if _COMMON < np.mean(values > 0) < 1 - _COMMON:
        return _counted(excess, size, draws, rng)
    sign = -1 if np.mean(values > 0) > 0.5 else 1
    places, unseen = _search(lambda z: sign * excess(z), points, sign * values, rng)
    rarer = Chance(0.0, 0.0, unseen, places)
    if not unseen:
        points, weights = proposal(places, draws, rng)
        terms = weights * (sign * excess(points) > 0)
        error = float(terms.std() / len(terms) ** 0.5)
        rarer = Chance(min(float(terms.mean()), 1.0), error, SMALLEST * (not error), places)
    return rarer if sign > 0 else replace(rarer, estimate=1 - rarer.estimate)
