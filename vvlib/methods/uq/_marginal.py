"""A distribution cut off at two ends, as a table of its values against their normal scores."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable

LogTails = Callable[[Floats], tuple[Floats, Floats]]
"""The logarithms of the chances below and above each value."""
FARTHEST = 7.0
_STEP, _PIECES, _ROUNDS = 0.01, 16, 40


@dataclass(frozen=True, eq=False)
class Marginal:
    scores: Floats
    values: Floats
    cut_off: float
    """The share of the whole distribution that lies beyond the ends."""

    def at(self, chances: Floats) -> Floats:
        return np.asarray(np.interp(special.ndtri(chances), self.scores, self.values))


def tails_of(family: Any, parameters: Mapping[str, float]) -> LogTails:
    def logged(tail: Any, log_tail: Any, x: Floats) -> Floats:
        # Many families solve for their median at each point of `logcdf`, so it is the last resort.
        logs = np.log(np.clip(tail(x, **parameters), 0, 1))
        if (underflows := logs < -600).any():
            logs[underflows] = log_tail(x[underflows], **parameters)
        return np.asarray(logs)

    return lambda x: (logged(family.cdf, family.logcdf, x), logged(family.sf, family.logsf, x))


def tails_through(quantiles: Mapping[float, float]) -> LogTails:
    """Of the distribution that passes through the quantiles, and is normal between them."""
    chances, values = np.array(sorted(quantiles.items())).T
    scores = special.ndtri(chances)

    def tails(x: Floats) -> tuple[Floats, Floats]:
        piece = np.clip(np.searchsorted(values, x) - 1, 0, len(values) - 2)
        z = scores[piece] + (x - values[piece]) * (np.diff(scores) / np.diff(values))[piece]
        return special.log_ndtr(z), special.log_ndtr(-z)

    return tails


def _log_between(start: tuple[Any, Any], end: tuple[Any, Any]) -> Floats:
    """From the tail in which the stretch lies, so that far out nothing cancels."""
    upper = start[1] < start[0]
    more, less = np.where(upper, start[1], end[0]), np.where(upper, end[1], start[0])
    return np.where(less < more, more + np.log(-np.expm1(less - more)), -np.inf)


def truncated(tails: LogTails, low: float, high: float) -> Marginal:
    """It needs no quantile function, which in SciPy may be slow, or wrong in a far tail.

    >>> from scipy import stats
    >>> truncated(tails_of(stats.norm, {}), 10, 39).at(np.array([0.5])).round(3).tolist()
    [10.068]
    """
    values, scores = np.array([low, high], dtype=float), np.array([-FARTHEST, FARTHEST])
    with np.errstate(all="ignore"):
        first, last = zip(*tails(values), strict=True)
        kept = float(_log_between(first, last))
        if not kept > -np.inf:
            raise NotComputable("a distribution has no chance of a value in its factor's range")
        for _ in range(_ROUNDS):
            pieces = np.minimum(np.ceil(np.diff(scores) / _STEP), _PIECES)[:, None]
            steps = np.arange(1, _PIECES) / np.maximum(pieces, 1)
            new = (values[:-1, None] + np.diff(values)[:, None] * steps)[steps < 1]
            if not len(new := np.setdiff1d(new, values)):
                break
            here = tails(new)
            below, above = _log_between(first, here), _log_between(here, last)
            z = special.ndtri_exp(np.minimum(below, above) - np.logaddexp(below, above))
            z = np.clip(np.where(below < above, z, -z), -FARTHEST, FARTHEST)
            order = np.argsort(np.r_[values, new])
            values, scores = np.r_[values, new][order], np.fmax.accumulate(np.r_[scores, z][order])
    inner = slice((scores == -FARTHEST).sum() - 1, (scores < FARTHEST).sum() + 1)
    return Marginal(scores[inner], values[inner], float(np.exp(first[0]) + np.exp(last[1])))
