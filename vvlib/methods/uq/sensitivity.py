"""Which inputs matter. `model` takes points of the unit cube, a row each, and returns outputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import stats

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample, as_share

__all__ = ["Morris", "Sobol", "jumps", "morris", "sobol"]
Function = Callable[[Floats], Floats]
_RESAMPLES = 200


@dataclass(frozen=True, kw_only=True)
class Sobol:
    """One input's shares of the output's variance, as `sobol` returns them.

    Attributes:
        first: The first-order index: the share that the input explains alone.
        first_low: The low end of its interval.
        first_high: The high end.
        total: The total index: its share with all its interactions.
        total_low: The low end of its interval.
        total_high: The high end.

    >>> sobol(lambda x: x[:, 0], 2, rng=np.random.default_rng(0))[1].total
    0.0
    """

    first: float
    first_low: float
    first_high: float
    total: float
    total_low: float
    total_high: float


def _outputs(model: Function, points: Floats) -> Floats:
    values = np.asarray(model(points), dtype=float)
    if values.shape != (len(points),):
        raise InputError("the model must return one value for each point")
    if not np.isfinite(values).all():
        at = int(np.argmin(np.isfinite(values)))
        raise NotComputable(f"run {at + 1} failed, at {points[at].round(4).tolist()}")
    return values


def sobol(
    model: Function,
    k: int,
    *,
    rng: np.random.Generator,
    confidence: float = 0.8,
    points: int = 4096,
    groups: Sequence[Sequence[int]] | None = None,
) -> list[Sobol]:
    """Saltelli's (2010) first-order and Jansen's (1999) total indices, with bootstrap intervals.

    The indices are SciPy's. The bootstrap is ours, one matrix product with weights of 0 or 2:
    SciPy's, which also leaves out each point in turn, takes seconds (`benchmarks.libraries`).

    Args:
        model: Takes points of the unit cube, a point a row, and returns an output for each.
        k: The number of inputs, which are independent.
        rng: Scrambles the Sobol' points, and draws the bootstrap.
        confidence: The level of the intervals.
        points: The size of the base sample, raised to a power of two. Each costs k + 2 runs.
        groups: Sets of inputs, by position, that each get one index. By default, each input does.

    >>> indices = sobol(lambda x: x[:, 0] + 2 * x[:, 1], 2, rng=np.random.default_rng(0))
    >>> [round(index.first, 2) for index in indices]
    [0.2, 0.8]
    """
    tail = (1 - as_share(confidence, name="confidence")) / 2
    if k < 1 or points < 2:
        raise InputError(f"k must be at least 1 and points at least 2, but they are {k}, {points}")
    base = stats.qmc.Sobol(2 * k, rng=rng).random_base2(math.ceil(math.log2(points)))
    (a, b), n = np.hsplit(base, 2), len(base)
    groups = groups or [[j] for j in range(k)]
    mixed, k = [np.where(np.isin(range(k), group), b, a) for group in groups], len(groups)
    values = _outputs(model, np.vstack([a, b, *mixed])).reshape(k + 2, n)
    if np.ptp(values[:2]) <= 1e-12 * np.abs(values).max():
        raise NotComputable("the output does not vary")
    values = values - values[:2].mean()
    f_a, f_b, f_ab = values[0], values[1], values[2:]
    # SciPy fails on a single input, so it gets one more, which changes nothing.
    outputs = {"f_A": f_a, "f_B": f_b, "f_AB": np.vstack([f_ab, f_a])[:, None]}
    indices = stats.sobol_indices(func=outputs, n=n)

    weights = 2.0 * rng.integers(2, size=(_RESAMPLES, n), dtype=bool).T
    variances = (values[:2] ** 2).mean(axis=0) @ weights

    def with_interval(estimates: Floats, terms: Floats) -> list[list[float]]:
        ends = np.quantile(np.clip(terms @ weights / variances, 0, 1), [tail, 1 - tail], axis=1)
        return np.column_stack([np.clip(estimates[:k], 0, 1), *ends]).tolist()

    firsts = with_interval(indices.first_order, f_b * (f_ab - f_a))
    totals = with_interval(indices.total_order, (f_ab - f_a) ** 2 / 2)
    return [
        Sobol(
            first=first,
            first_low=first_low,
            first_high=first_high,
            total=total,
            total_low=total_low,
            total_high=total_high,
        )
        for (first, first_low, first_high), (total, total_low, total_high) in zip(
            firsts, totals, strict=True
        )
    ]


@dataclass(frozen=True, kw_only=True)
class Morris:
    """One input's elementary effects, as `morris` returns them, in the output's unit.

    Attributes:
        mu_star: The mean size of an elementary effect, over the input's whole range.
        sigma: Their standard deviation, which shows curvature or interaction.

    >>> round(morris(lambda x: 3 * x[:, 0], 1, rng=np.random.default_rng(0))[0].mu_star, 6)
    3.0
    """

    mu_star: float
    sigma: float


def morris(model: Function, k: int, *, rng: np.random.Generator, paths: int = 100) -> list[Morris]:
    """Morris's (1991) screening, by steps of half the range from random points.

    Args:
        model: Takes points of the unit cube, a point a row, and returns an output for each.
        k: The number of inputs.
        rng: Draws the points to step from.
        paths: The number of those points. The model gets k + 1 times as many.

    >>> effects = morris(lambda x: x[:, 0] - 2 * x[:, 1], 2, rng=np.random.default_rng(0))
    >>> [round(effect.mu_star, 6) for effect in effects]
    [1.0, 2.0]
    """
    base = rng.random((paths, k))
    stepped = [np.where(np.arange(k) == j, (base + 0.5) % 1, base) for j in range(k)]
    values = _outputs(model, np.vstack([base, *stepped])).reshape(k + 1, paths)
    effects = (values[1:] - values[0]) / np.where(base.T < 0.5, 0.5, -0.5)
    return [Morris(mu_star=float(np.abs(e).mean()), sigma=float(e.std(ddof=1))) for e in effects]


def jumps(x: ArrayLike, y: ArrayLike, *, noise: float = 0.0) -> list[int]:
    """The steps of a sweep that are far steeper than those on either side, each by its first index.

    A jump departs from its neighbours' slope by five of their steps, and 3% of the range of `y`.

    Args:
        x: Five or more values of the input, which must rise.
        y: The output at each.
        noise: The standard deviation of `y` at one `x`. A jump must also exceed six times this.

    >>> jumps(range(8), [0, 1, 2, 3, 14, 15, 16, 17])
    [3]
    """
    at, values = as_sample(x, name="x", min_size=5), as_sample(y, name="y", min_size=5)
    widths, rises = np.diff(at), np.diff(values)
    if len(at) != len(values) or (widths <= 0).any():
        raise InputError("x must rise, with one y for each")
    slopes, steep, least = rises / widths, [], max(6 * noise, 0.03 * np.ptp(values))
    # The median of the neighbours lies within their range, which rules out most steps at once.
    around = sliding_window_view(np.pad(slopes, 2, mode="edge"), 5)
    for i in np.flatnonzero(np.ptp(around, axis=1) * widths > least).tolist():
        near = np.r_[slopes[max(0, i - 2) : i], slopes[i + 1 : i + 3]]
        surprise = abs(slopes[i] - np.median(near)) * widths[i]
        usual = np.sort(np.abs(near))[-2 if len(near) > 2 else -1] * widths[i]
        if surprise > max(5 * usual, least):
            steep.append(i)
    return steep
