"""Predicted probabilities against outcomes (guidebook 4.4.3), as R's `rms::val.prob` has them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.nonparametric import smoothers_lowess

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_pairs, as_share
from vvlib.methods._groups import codes, means, moments
from vvlib.methods._results import Test
from vvlib.methods.binary import as_outcomes

__all__ = ["Calibration", "Index", "calibration"]
INDICES = ["brier", "c_index", "dxy", "intercept", "slope", "e_max", "e_90", "e_avg"]
INDICES += ["spiegelhalter_z", "u", "d", "q", "r2"]
_MOST_EXACT = 5000
_LOWESS_SPAN, _LOWESS_STEP = 2 / 3, 0.01
_MANY_POINTS = 2000
_POWERS = 12
"""The tricube has degree 9, and a line's sums of squares add two."""


def lowess(x: Floats, y: Floats) -> Floats:
    """Cleveland's lowess at each of the sorted `x`, over two thirds of the data, in one pass.

    Many points get statsmodels' fits from running sums, which saves a large report seconds.
    """
    n, delta = len(x), _LOWESS_STEP * (x[-1] - x[0])
    if n >= _MANY_POINTS:
        at, size = _anchors(x, delta), int(_LOWESS_SPAN * n + 1e-10)
        start = np.searchsorted((x[: n - size] + x[size:]) / 2, x[at])
        radius = np.maximum(x[at] - x[start], x[start + size - 1] - x[at])
        # A smaller one's powers would underflow.
        if radius.min() > 1e-20:
            ends = np.array([start, np.clip(at, start, start + size), start + size])
            return np.interp(x, x[at], _local_lines(x, y, x[at], radius, ends))
    fits = smoothers_lowess.lowess(y, x, frac=_LOWESS_SPAN, it=0, delta=delta, is_sorted=True)
    return np.asarray(fits[:, 1])


def _anchors(x: Floats, delta: float) -> Ints:
    """The points that get a line of their own, about `delta` apart."""
    at = [0]
    while x[at[-1]] < x[-1]:
        tied, near = np.searchsorted(x, x[at[-1]] + np.array([0, delta]), "right")
        at.append(max(min(near, len(x) - 1) - 1, tied))
    return np.array(at)


def _local_lines(x: Floats, y: Floats, centre: Floats, radius: Floats, ends: Ints) -> Floats:
    """`ends` has a row for where each window starts, has its centre, and stops."""
    median = x[len(x) // 2]
    below, above = np.diff(_running_sums(x - median, y, ends), axis=2).transpose(2, 0, 1, 3)

    def about_centre(sums: Floats) -> Floats:
        """The sums of the powers of (x − centre) / radius."""
        shift = (median - centre) / radius
        scaled = [sums[k] / radius**k for k in range(_POWERS)]
        return np.array(
            [
                sum(comb(k, j) * shift ** (k - j) * scaled[j] for j in range(k + 1))
                for k in range(_POWERS)
            ]
        )

    left, right = about_centre(below), about_centre(above)
    even, odd = right + left, right - left
    (weight, total), (first, product), (second, _) = (
        even[:3] - 3 * odd[3:6] + 3 * even[6:9] - odd[9:]
    )
    offset, mean = first / weight, total / weight
    variance = np.maximum(second / weight - offset**2, 1e-12 / radius**2)
    return np.asarray(mean - offset * (product / weight - offset * mean) / variance)


def _running_sums(x: Floats, y: Floats, ends: Ints) -> Floats:
    """Of each power of `x`, alone and times `y`, from the middle point to each of `ends`.

    Every window holds the middle, so no point outside a window adds to its rounding error.
    """
    cuts = np.unique(np.r_[0, len(x) // 2, len(x), ends.ravel()])
    terms, pieces = np.array([np.ones(len(x)), y]), []
    for _ in range(_POWERS):
        pieces.append(np.add.reduceat(terms, cuts[:-1], axis=1))
        terms *= x
    down, up = np.split(np.array(pieces), [np.searchsorted(cuts, len(x) // 2)], axis=2)
    outward = -down[..., ::-1].cumsum(axis=2)[..., ::-1], np.zeros((_POWERS, 2, 1)), up.cumsum(2)
    return np.concatenate(outward, axis=2)[..., np.searchsorted(cuts, ends)]


@dataclass(frozen=True, kw_only=True)
class Index:
    """One measure of calibration or discrimination.

    Attributes:
        estimate: Its value, or None where the data give none.
        low, high: The ends of its bootstrap interval, if it has one.
        reason: Why the estimate or the interval is missing.
    """

    estimate: float | None
    low: float | None = None
    high: float | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Calibration(Test):
    """How well predicted chances agree with outcomes.

    A p-value that would raise an alarm is checked against the exact one, which takes its place if
    it is larger by more than 0.01.

    Attributes:
        statistic: Spiegelhalter's z, with its variance taken over clusters where there are any.
        p_value: The chance of one as extreme from a perfect simulation.
        indices: The thirteen indices by name, such as "brier", "c_index" and "slope".
        groups: For each tenth of the scale with predictions: their count "n", their mean
            "predicted", and the "observed" rate.
        histograms: For "yes" and for "no", the count of such outcomes in each tenth.
        curves: Along "predicted": the "parametric" (logistic) and "nonparametric" (lowess) curves.
    """

    indices: Mapping[str, Index]
    groups: Mapping[str, tuple[float, ...]]
    histograms: Mapping[str, tuple[int, ...]]
    curves: Mapping[str, tuple[float, ...]]


def _ties(p: Floats) -> Ints:
    """Codes for the distinct values of sorted predictions."""
    return np.concatenate([[0], np.cumsum(p[1:] != p[:-1])])


def _smooth(p: Floats, y: Floats) -> Floats:
    """Lowess at each of the sorted predictions."""
    tie = _ties(p)
    # Lowess has no neighbourhood where one prediction holds most of the data.
    if tie[-1] < 2 or np.bincount(tie).max() >= int(2 * len(p) / 3):
        return means(y, tie)[1][tie]
    return lowess(p, y)


def _deviance(eta: Floats, y: Floats) -> float:
    return float(2 * (np.log1p(np.exp(-np.abs(eta))) + np.maximum(eta, 0) - y * eta).sum())


def _recalibrate(logit: Floats, y: Floats, start: list[float] | None) -> Floats | None:
    """Intercept and slope, or None where the outcomes are separated and they are infinite.

    These are the Newton steps of statsmodels' `Logit`, which is too slow for a bootstrap.
    """
    yes, no = logit.compress(y == 1), logit.compress(y == 0)
    if yes.min() >= no.max() or no.min() >= yes.max():
        return None
    line, squares = np.array(start or [0, 0], dtype=float), logit * logit
    observed, chance, weight = np.array([len(yes), yes.sum()]), *np.empty((2, len(y)))
    # Close to separation a step can overflow, or leave the information matrix singular.
    with np.errstate(over="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(60):
            # In place, since new arrays of this size cost more than the arithmetic.
            np.multiply(logit, -line[1], out=chance)
            chance -= line[0]
            np.exp(chance, out=chance)
            chance += 1
            np.reciprocal(chance, out=chance)
            np.subtract(1, chance, out=weight)
            weight *= chance
            mixed = weight @ logit
            information = [[weight.sum(), mixed], [mixed, weight @ squares]]
            step = np.linalg.solve(information, observed - [chance.sum(), chance @ logit])
            line += step
            # What is left after a step is about its square.
            if np.abs(step).max() < 1e-6:
                return line
    return None


def _indices(p: Floats, y: Floats, start: list[float] | None = None) -> dict[str, float]:
    """Those indices that exist for these sorted predictions. The logistic fit begins at `start`."""
    errors, tie = np.abs(p - _smooth(p, y)), _ties(p)
    indices = {"brier": ((p - y) ** 2).mean(), "e_max": errors.max(), "e_avg": errors.mean()}
    indices["e_90"] = np.quantile(errors, 0.9)
    if (variance := ((1 - 2 * p) ** 2 * p * (1 - p)).sum()) > 0:
        indices["spiegelhalter_z"] = (y - p) @ (1 - 2 * p) / np.sqrt(variance)
    if 0 < y.mean() < 1:
        yes, no = np.bincount(tie, y), np.bincount(tie, 1 - y)
        indices["c_index"] = yes @ (np.cumsum(no) - no / 2) / (yes.sum() * no.sum())
        indices["dxy"] = 2 * indices["c_index"] - 1
    inner = (p > 0) & (p < 1)
    logit, y, n = special.logit(p[inner]), y[inner], int(inner.sum())
    if n and 0 < y.mean() < 1:
        given, null = _deviance(logit, y), 2 * n * special.entr([y.mean(), 1 - y.mean()]).sum()
        indices["d"] = (null - given - 1) / n
        indices["r2"] = np.expm1((given - null) / n) / np.expm1(-null / n)
        if (line := _recalibrate(logit, y, start)) is not None:
            indices["intercept"], indices["slope"] = line
            indices["u"] = (given - _deviance(line[0] + line[1] * logit, y) - 2) / n
            indices["q"] = indices["d"] - indices["u"]
    return {name: float(value) for name, value in indices.items()}


def _exact_p(weights: Floats, p: Floats, y: Floats) -> float:
    """The chance that Σ weights (y − p) is as far from zero, with each weight in 200 steps.

    It is 0 where the cases are too many to count, or the sum is smooth enough not to need it.
    """
    chance, seen = np.where(weights < 0, 1 - p, p), np.where(weights < 0, 1 - y, y)
    steps = np.rint(200 * np.abs(weights) / np.abs(weights).max()).astype(np.intp)
    mean, sd = steps @ chance, np.sqrt(steps**2 @ (chance * (1 - chance)))
    if len(p) > _MOST_EXACT or sd > 2000:
        return 0.0
    chances = np.zeros(int(mean + 8 * sd) + 1000)
    chances[0] = 1
    for step, one in zip(steps, chance, strict=True):
        moved = one * chances[: len(chances) - step]
        chances *= 1 - one
        chances[step:] += moved
    nearer = np.abs(np.arange(len(chances)) - mean) < abs(steps @ seen - mean) - 1e-6
    return float(1 - chances[nearer].sum())


def calibration(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    rng: np.random.Generator,
    confidence: float = 0.8,
    cluster: ArrayLike | None = None,
    resamples: int = 400,
) -> Calibration:
    """Spiegelhalter's test, and thirteen indices with bootstrap intervals (guidebook 4.4.3).

    Args:
        sim: The predicted chance of each outcome, from 0 to 1.
        live: The outcomes, as 0 and 1.
        rng: Draws the bootstrap's resamples.
        confidence: The level of the interval, between 0 and 1.
        cluster: A label for each outcome. Whole clusters are resampled; by default each is its own.
        resamples: How many resamples to draw. With 0 there are no intervals.

    >>> sim, live = [0.2] * 5 + [0.8] * 5, [1, 0, 0, 0, 0, 1, 1, 1, 1, 0]
    >>> indices = calibration(sim, live, rng=np.random.default_rng(1), resamples=0).indices
    >>> round(indices["brier"].estimate, 3), round(indices["slope"].estimate, 3)
    (0.16, 1.0)
    """
    p, y = as_pairs(sim, as_outcomes(live, name="live"), min_size=3)
    if p.min() < 0 or p.max() > 1:
        raise InputError("sim must hold probabilities, from 0 to 1")
    a, order = (1 - as_share(confidence, name="confidence")) / 2, np.argsort(p, kind="stable")
    p, y = p[order], y[order]
    group = np.arange(len(p)) if cluster is None else codes(np.asarray(cluster)[order])
    size, estimates, draws = int(group.max()) + 1, _indices(p, y), []
    if size < 2:
        raise NotComputable("all the results are in one cluster")
    # A large sample's resamples lie close to its own fit.
    close = len(p) > _MOST_EXACT and "slope" in estimates
    start = [estimates["intercept"], estimates["slope"]] if close else None
    for _ in range(resamples):
        times = np.bincount(rng.integers(size, size=size), minlength=size)[group]
        draws.append(_indices(np.repeat(p, times), np.repeat(y, times), start))

    def index(name: str) -> Index:
        if name not in estimates:
            return Index(estimate=None, reason="the outcomes or predictions vary too little")
        values = [draw[name] for draw in draws if name in draw]
        if len(values) < max(0.9 * resamples, 1):
            return Index(estimate=estimates[name], reason="too many resamples have no such figure")
        low, high = np.quantile(values, [a, 1 - a])
        return Index(estimate=estimates[name], low=float(low), high=float(high))

    weights = 1 - 2 * p
    terms, variance = (y - p) * weights, float((weights**2 * p * (1 - p)).sum())
    if size < len(p):
        variance = max(
            variance, (np.bincount(group, terms - terms.mean()) ** 2).sum() * size / (size - 1)
        )
    if variance == 0:
        # Predictions of 0, ½ and 1 give the test no weight, so the mean stands in.
        weights, terms, variance = np.ones(len(p)), y - p, max((p * (1 - p)).sum(), 1e-12)
    z = float(terms.sum() / np.sqrt(variance))
    approximate = float(2 * special.stdtr(size - 1 if size < len(p) else np.inf, -abs(z)))
    exact = _exact_p(weights, p, y) if approximate <= max(0.2, 2 * a) else 0.0
    tenth = np.minimum((p * 10 + 1e-9).astype(np.intp), 9)
    n, mean, _ = moments(p, tenth, 10)
    grid = np.linspace(p[0], p[-1], 21)
    curves = {"predicted": grid, "nonparametric": np.interp(grid, p, _smooth(p, y))}
    if "slope" in estimates:
        logits = special.logit(np.clip(grid, 1e-9, 1 - 1e-9))
        curves["parametric"] = special.expit(estimates["intercept"] + estimates["slope"] * logits)
    groups = {"n": n, "predicted": mean, "observed": means(y, tenth, 10)[1]}
    histograms = {
        name: np.bincount(tenth[y == outcome], minlength=10)
        for name, outcome in (("yes", 1), ("no", 0))
    }
    return Calibration(
        statistic=z,
        p_value=exact if exact > approximate + 0.01 else approximate,
        indices={name: index(name) for name in INDICES},
        groups=_as_tuples({name: values[n > 0] for name, values in groups.items()}),
        histograms=_as_tuples(histograms),
        curves=_as_tuples(curves),
    )


def _as_tuples(columns: Mapping[str, np.ndarray]) -> dict[str, tuple[Any, ...]]:
    return {name: tuple(values.tolist()) for name, values in columns.items()}
