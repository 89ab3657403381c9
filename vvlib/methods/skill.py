"""Skill scores of predictions beside measurements, with intervals for dependent errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.methods._checks import as_pairs, as_share, is_constant
from vvlib.methods._student import t_quantile

__all__ = ["Score", "SkillScores", "skill_scores"]

_RESAMPLES = 499
_LEAST_UNITS, _LEAST_BLOCKS, _LEAST_RESAMPLED, _MOST_BLOCKS = 3, 4, 5, 100
_BLOCK = 4
"""A block is this many times as long as what serial correlation adds to the correlation time."""
_FARTHEST = np.log([np.inf, 20, 20, 20**2, 20**2])
"""How far above a score's logarithm its interval may reach, if one block has most of the error."""


@dataclass(frozen=True, kw_only=True)
class Score:
    """One skill score, with its interval.

    Attributes:
        estimate: The score.
        low: The lower end of its interval.
        high: The upper end.
        reason: Why the estimate or its interval is missing.

    >>> Score(estimate=0.9, reason="there are too few pairs").low is None
    True
    """

    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class SkillScores:
    """The skill scores of some paired values.

    Attributes:
        n: The number of pairs.
        units: The clusters, or else the pairs.
        blocks: The groups of neighbouring units that the intervals take as independent.
        bias: The mean of sim − live.
        rmse: The root mean square error.
        mae: The mean absolute error.
        nse: The Nash–Sutcliffe efficiency.
        kge: The Kling–Gupta efficiency.
    """

    n: int
    units: int
    blocks: int
    bias: Score
    rmse: Score
    mae: Score
    nse: Score
    kge: Score


def _scores(sums: Floats, centre: float) -> Floats:
    """Bias, and the logs of RMSE, MAE, 1 − NSE and 1 − KGE, from sums along the first axis."""
    error, square, size, x, xx, y, yy, xy = sums[1:] / sums[0]
    sim, live = xx - x**2, yy - y**2
    correlation = (xy - x * y) / np.sqrt(sim * live)
    distance = (correlation - 1) ** 2 + (np.sqrt(sim / live) - 1) ** 2 + (error / (centre + y)) ** 2
    return np.array([error, *np.log([np.sqrt(square), size, square / live, np.sqrt(distance)])])


def _left_out(sums: Floats, centre: float) -> Floats:
    """The scores without each of the groups, which lie along the last axis."""
    return _scores(sums.sum(axis=-1, keepdims=True) - sums, centre)


def _standard_errors(sums: Floats, centre: float) -> Floats:
    return np.asarray(_left_out(sums, centre).std(axis=-1) * np.sqrt(sums.shape[-1] - 1))


def _correlation_time(series: Floats) -> float:
    """1 + 2 Σ ρ, up to the first pair of lags whose sum is not positive (Geyer)."""
    if not np.isfinite(series).all() or np.ptp(series) == 0:
        return 1.0
    n = len(series)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(series - series.mean(), 2 * n)) ** 2)[: n - n % 2]
    pairs = (covariance / covariance[0]).reshape(-1, 2).sum(axis=1)
    return max(1.0, float(2 * pairs[: np.argmax(np.r_[pairs, 0] <= 0)].sum() - 1))


def _in_blocks(sums: Floats, blocks: int) -> Floats:
    return np.add.reduceat(sums, np.arange(blocks) * sums.shape[1] // blocks, axis=1)


def _reach(sums: Floats, centre: float, confidence: float, rng: np.random.Generator) -> Floats:
    """How far each interval reaches down and up: the further of Student's t and a bootstrap's."""
    blocks = sums.shape[1]
    multiples = np.full((2, 5), t_quantile(blocks - 1, confidence))
    if blocks >= _LEAST_RESAMPLED:
        drawn = sums[:, rng.integers(blocks, size=(_RESAMPLES, blocks))]
        moved = _scores(drawn.sum(axis=-1), centre) - _scores(sums.sum(axis=-1), centre)[:, None]
        for i, t in enumerate(moved / _standard_errors(drawn, centre)):
            if len(t := t[np.abs(t) < 1e6]):
                low, high = np.quantile(t, [(1 - confidence) / 2, (1 + confidence) / 2])
                multiples[:, i] = np.maximum(multiples[:, i], [high, -low])
    return np.asarray(multiples * _standard_errors(sums, centre))


def _units(clusters: ArrayLike | None, n: int) -> Ints:
    """Numbered in the order in which they first appear."""
    labels = np.arange(n) if clusters is None else np.asarray(clusters)
    if labels.shape != (n,):
        raise InputError(f"clusters needs a label for each of {n} pairs, but has {labels.shape}")
    _, first, unit = np.unique(labels, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[unit])


def _undefined(sim: Floats, live: Floats) -> dict[str, str]:
    if is_constant(live):
        return dict.fromkeys(("nse", "kge"), "the live values do not vary")
    if is_constant(sim):
        return {"kge": "the predictions do not vary"}
    if abs(live.mean()) <= 1e-12 * np.abs(live).max():
        return {"kge": "it divides by the live values' mean, which is zero"}
    return {}


def skill_scores(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    clusters: ArrayLike | None = None,
    confidence: float = 0.8,
) -> SkillScores:
    """Bias (sim − live), RMSE, MAE, and the Nash–Sutcliffe and Kling–Gupta (2009) efficiencies.

    Args:
        sim: The predictions, in the order of time if they have one.
        live: The measurement beside each.
        rng: For the bootstrap.
        clusters: A label for each pair. Pairs that share one are left out and drawn together.
        confidence: Of the two-sided intervals.

    >>> scores = skill_scores([2, 2, 4, 4], [1, 2, 3, 4], rng=np.random.default_rng(0))
    >>> scores.bias.estimate, round(scores.nse.estimate, 3)
    (0.5, 0.6)
    """
    sim, live = as_pairs(sim, live, min_size=2)
    confidence, unit = as_share(confidence, name="confidence"), _units(clusters, len(live))
    centre, units = float(live.mean()), int(unit.max()) + 1
    error, x, y = sim - live, sim - sim.mean(), live - centre
    terms = (None, error, error**2, np.abs(error), x, x**2, y, y**2, x * y)
    sums = np.array([np.bincount(unit, term) for term in terms], dtype=float)
    blocks, reach = units, np.full((2, 5), np.nan)
    with np.errstate(all="ignore"):
        middle = _scores(sums.sum(axis=1), centre)
        if units >= _LEAST_UNITS:
            time = max(map(_correlation_time, _left_out(sums, centre)))
            most = round(units / max(1, _BLOCK * (time - 1)))
            blocks = min(units, _MOST_BLOCKS, max(most, _LEAST_BLOCKS))
            sums = _in_blocks(sums, blocks)
            reach = _reach(sums, centre, confidence, rng)
        ends = np.array([middle, middle - reach[0], middle + reach[1]]).T
        ends[1:] = np.exp(ends[1:])
        ends[3:] = 1 - ends[3:, [0, 2, 1]]
        live_means = (sums[6].sum() - sums[6]) / (sums[0].sum() - sums[0])
        near_zero = abs(centre) < 3 * live_means.std() * np.sqrt(blocks - 1)

    undefined, scores = _undefined(sim, live), {}
    dominated = (reach[1] > _FARTHEST) & (sums[2].max() > sums[2].sum() / 2)
    keys = ("bias", "rmse", "mae", "nse", "kge")
    for key, row, unbounded in zip(keys, ends.tolist(), dominated, strict=True):
        estimate, low, high = row
        if key in undefined:
            scores[key] = Score(reason=undefined[key])
        elif units < _LEAST_UNITS:
            reason = f"an interval needs {_LEAST_UNITS} independent results, not {units}"
            scores[key] = Score(estimate=estimate, reason=reason)
        elif key == "kge" and near_zero and live.min() < 0 < live.max():
            reason = "it divides by the live values' mean, which could be zero"
            scores[key] = Score(estimate=estimate, reason=reason)
        elif unbounded:
            one = "one result" if blocks == len(live) else "one group of results"
            reason = f"{one} has most of the squared error, so no useful interval can be given"
            scores[key] = Score(estimate=estimate, reason=reason)
        elif not (np.isfinite(row).all() and high - low > 1e-12 * abs(estimate)):
            reason = "too few of the results differ to give an interval"
            scores[key] = Score(estimate=estimate, reason=reason)
        else:
            scores[key] = Score(estimate=estimate, low=low, high=high)
    return SkillScores(n=len(live), units=units, blocks=blocks, **scores)
