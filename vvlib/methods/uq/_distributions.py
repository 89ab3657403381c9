"""Distributions of inputs: truncated marginals, their fits to samples, and a Gaussian copula."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import special, stats

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._student import t_quantile

LogTails = Callable[[Floats], tuple[Floats, Floats]]
"""The logarithms of the chances below and above each value."""
FARTHEST = 7.0
_STEP, _PIECES, _ROUNDS = 0.01, 16, 40
_RULED_OUT = 4.0
"""The deviance beyond the best family's at which another is dropped."""
_ROUND_THE_EDGE, _MOST_TESTED, _RESAMPLES = 12, 2000, 99


@dataclass(frozen=True, eq=False)
class Marginal:
    """A distribution cut off at two ends, as a table of its values against their normal scores."""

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


@dataclass(frozen=True, eq=False)
class Fit:
    family: Any
    parameters: dict[str, float]
    free: tuple[str, ...]
    deviance: float


def fit(family: Any, held: Mapping[str, float], samples: Floats) -> Fit:
    """By maximum likelihood."""
    names = [*(family.shapes.split(", ") if family.shapes else ()), "loc", "scale"]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            values = family.fit(samples, **{f"f{key}": value for key, value in held.items()})
        except (ValueError, RuntimeError):
            values = [np.nan] * len(names)
        parameters = dict(zip(names, map(float, values), strict=True))
        deviance = -2 * float(family.logpdf(samples, **parameters).sum())
    if not np.isfinite(deviance):
        raise NotComputable(f"{family.name} cannot be fitted to the samples; name another family")
    return Fit(family, parameters, tuple(key for key in names if key not in held), deviance)


def likely_families(samples: Floats) -> list[Fit]:
    """Of five with two parameters each, the best first."""
    fits = [fit(family, {}, samples) for family in (stats.norm, stats.gumbel_r)]
    if samples.min() > 0:
        fits += [
            fit(f, {"loc": 0}, samples) for f in (stats.lognorm, stats.weibull_min, stats.gamma)
        ]
    fits.sort(key=lambda one: one.deviance)
    return [one for one in fits if one.deviance < fits[0].deviance + _RULED_OUT]


def _directions(size: int) -> Floats:
    if size == 2:
        angles = 2 * np.pi * np.arange(_ROUND_THE_EDGE) / _ROUND_THE_EDGE
        return np.column_stack([np.cos(angles), np.sin(angles)])
    corners = np.array([c for c in product((-1.0, 0, 1), repeat=size) if any(c)])
    return np.asarray(corners / np.linalg.norm(corners, axis=1, keepdims=True))


def edge_of_likelihood(best: Fit, samples: Floats, confidence: float) -> list[dict[str, float]]:
    """Parameters around the region over which any one figure spans its profile interval.

    The region's height is that which makes the interval of a normal mean Student's.
    """
    size, n, at = len(best.free), len(samples), best.parameters
    height = n * np.log1p(t_quantile(n - size, confidence) ** 2 / (n - size))

    def moved(steps: Floats) -> dict[str, Any]:
        changed: dict[str, Any] = dict(at)
        for key, step in zip(best.free, steps.T[..., None], strict=True):
            if key == "loc":
                changed[key] = at[key] + step * at["scale"]
            elif key == "scale" or at[key] > 1:
                changed[key] = at[key] * np.exp(step)
            else:
                changed[key] = at[key] + step
        return changed

    def rise(steps: Floats) -> Floats:
        with np.errstate(all="ignore"):
            deviance = -2 * best.family.logpdf(samples, **moved(steps)).sum(axis=1)
        return np.asarray(np.nan_to_num(deviance - best.deviance, nan=1e100, posinf=1e100))

    def reach(directions: Floats) -> Floats:
        inside, outside = np.full((2, len(directions), 1), [[[-16.0]], [[3.0]]])
        for _ in range(16):
            middle = (inside + outside) / 2
            within = rise(np.exp(middle) * directions)[:, None] < height
            inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
        return np.asarray(np.exp(inside) * directions)

    # A gamma's shape and scale lie along a narrow ridge, so the axes are refined in turn.
    axes, directions = np.eye(size), _directions(size)
    for _ in range(5):
        edge = reach(directions @ axes)
        _, lengths, turned = np.linalg.svd(edge, full_matrices=False)
        axes = lengths[:, None] * turned * (size / len(edge)) ** 0.5
    return [{key: float(np.squeeze(v)) for key, v in moved(step[None]).items()} for step in edge]


def misfit_p_value(best: Fit, samples: Floats, rng: np.random.Generator) -> float:
    """Anderson and Darling's test, by a bootstrap that fits the parameters anew."""
    held = {key: value for key, value in best.parameters.items() if key not in best.free}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            test = stats.goodness_of_fit(
                best.family,
                rng.permutation(samples)[:_MOST_TESTED],
                known_params=held,
                n_mc_samples=_RESAMPLES,
                rng=rng,
            )
        except (ValueError, RuntimeError):
            raise NotComputable("the family cannot be fitted to draws of its own") from None
    return float(test.pvalue)


def _root(covariance: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T)


def correlate(scores: Floats, ranks: Floats, given: Floats) -> Floats:
    """Independent normal scores made dependent, and conditional on those of `given` not NaN.

    >>> ranks, given = np.array([[1, 0.5], [0.5, 1]]), np.array([[2, np.nan]])
    >>> correlate(np.zeros((1, 2)), ranks, given).round(3).tolist()
    [[2.0, 1.035]]
    """
    # At the very edge of what ranks allow, no normal has them, and a near one stands in.
    root = _root(2 * np.sin(np.pi * ranks / 6))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    pearson, joint, blank = root @ root.T, given.copy(), np.isnan(given)
    for free in blank[:1] if (blank == blank[:1]).all() else np.unique(blank, axis=0):
        rows, across = (blank == free).all(axis=1), pearson[np.ix_(~free, free)]
        slopes = np.linalg.pinv(pearson[np.ix_(~free, ~free)], 1e-10) @ across
        left = _root(pearson[np.ix_(free, free)] - across.T @ slopes)
        joint[np.ix_(rows, free)] = given[rows][:, ~free] @ slopes + scores[rows][:, free] @ left
    return joint


def rank_test(x: Floats, y: Floats, stated: float) -> tuple[float, float]:
    """Spearman's correlation of the complete pairs, and the p-value of its being as `stated`.

    By Fisher's transformation, with the variance of Bonett and Wright (2000).
    """
    x, y = (v[~np.isnan(x + y)] for v in (x, y))
    if len(x) < 5 or not (np.ptp(x) and np.ptp(y)):
        return stated, 1.0
    seen = float(stats.spearmanr(x, y).statistic)
    gap = np.ptp(np.arctanh(np.clip([seen, stated], -0.999, 0.999)))
    return seen, float(2 * special.ndtr(-gap * ((len(x) - 3) / (1 + stated**2 / 2)) ** 0.5))
