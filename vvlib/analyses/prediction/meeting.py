"""The chance that one real trial meets the requirement, at a point or over many."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from vvlib._base.arrays import Floats
from vvlib._base.phrases import number, percent
from vvlib.analyses.prediction.corrected import Correction
from vvlib.methods._discrepancy import Mixture, spans_beyond

_DRAWS, _SLICES, _MOST_RESULTS = 1500, 120, 2000
_CLEAR = 1.64
"""In standard errors, the skewness of the residuals that is taken to be real."""
_LEAST_SKEW = 0.3
"""The skewness towards the limit that is always allowed for: a few results cannot rule it out."""
_GROWTH = 0.65
"""What the scatter may gain, as a share of itself, for each span beyond the live results."""
_RAREST = 1e-6
"""No model of the scatter supports a certainty."""


@dataclass(frozen=True)
class Interval:
    mean: float
    low: float
    high: float


def _stratified(sim: Floats) -> tuple[np.ndarray, Floats]:
    """Some of the points, and the share that each stands for: least at the ends, where it fails."""
    edges = special.ndtr(np.linspace(-4, 4, _SLICES + 1))
    ranks = (len(sim) * (edges[1:] + edges[:-1]) / 2).astype(np.intp)
    kept, at = np.unique(np.argsort(sim)[ranks], return_inverse=True)
    return kept, np.bincount(at, np.diff(edges)) / np.ptp(edges)


def _residuals(correction: Correction) -> Floats:
    """Of the live results, in standard deviations of one trial."""
    at = np.arange(0, len(correction.live), -(-len(correction.live) // _MOST_RESULTS))
    [fitted] = correction.under(
        correction.shapes[:1], correction.live.points[at], sim=correction.sim[at]
    )
    y = correction.program.scalars[correction.name].scaled(correction.live.values[at])
    return np.asarray((y - fitted.mean) / (fitted.weight * fitted.noise).sum(axis=0))


def _allowing_for_tails(margin: float, residuals: Floats) -> float:
    """The chance of keeping within a margin, if the scatter is skewed towards it.

    Both are in standard deviations. It is no more than the share of the residuals that do.
    """
    skew = stats.skew(residuals) if np.ptp(residuals) else 0.0
    clear = skew > _CLEAR * math.sqrt(6 / (len(residuals) + 6))
    skew = max(skew, _LEAST_SKEW) if clear else _LEAST_SKEW
    score = min(margin, 3 / skew * math.log1p(margin * skew / 3) + skew / 6)
    return float(min(special.ndtr(score), np.mean(residuals < margin)))


def chance_of_meeting(
    correction: Correction, points: Floats, sim: Floats, *, paired: bool = False
) -> Interval:
    """Over points that are equally likely, with the simulation's value at each.

    It is the hull over the plausible shapes of the scatter. `paired` values of `sim` are the cases'
    own, which the factors do not determine.
    """
    program, response = correction.program, correction.response
    wanted, a = response.wanted, (1 - program.spec.confidence) / 2
    limit = math.log(max(wanted.limit, 1e-300)) if response.log else wanted.limit
    sign = 1 if wanted.at_least is None else -1
    kept, weight = _stratified(sim)
    points = points[kept]

    def chances(mixture: Mixture) -> Floats:
        mean, sd = mixture.draws(_DRAWS, program.rng("meeting", correction.name))
        if response.yes_no:
            return np.asarray(special.expit(-sign * mean) @ weight)
        return np.asarray(special.ndtr(sign * (limit - mean) / sd) @ weight)

    mixtures = correction.under(correction.shapes, points, sim=sim[kept] if paired else None)
    draws = np.array([chances(mixture) for mixture in mixtures])
    lows, highs = np.quantile(draws, [a, 1 - a], axis=1)
    low, high = lows.min(), highs.max()
    if low > 0.5 and not response.yes_no:
        travelled = spans_beyond(correction.model.units, correction.space.unit(points)) @ weight
        margin = special.ndtri(min(low, 1 - 1e-16)) / (1 + _GROWTH * travelled)
        low = _allowing_for_tails(margin, sign * _residuals(correction))
    ends = np.clip([np.clip(draws.mean(), low, high), low, high], _RAREST, 1 - _RAREST)
    return Interval(*ends.tolist())


def share_words(share: Interval, needed: float) -> str:
    """With digits enough to show on which side of `needed` each end lies."""

    def shown(value: float) -> str:
        digits = next(
            (d for d in range(2, 9) if (float(f"{value:.{d}g}") < needed) == (value < needed)), 9
        )
        if digits > 2 or needed > 0.999:
            return number(100 * value, "%", digits=max(digits, 2 - int(math.log10(1.001 - value))))
        return percent(value)

    middle, low, high = map(shown, (share.mean, share.low, share.high))
    if low == high:
        return middle
    return (
        f"{middle} (at least {low})" if high.startswith("over") else f"{middle} ({low} to {high})"
    )
