"""Permute the live and sim labels within each point.

A statistic is computed on every row of `picks` at once. Row 0 holds the live results, and each
other row holds values drawn in their place, so p-values are exact whatever the ties or shapes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample
from vvlib.methods._groups import codes, means, moments, sorted_order

Points = tuple[ArrayLike, ArrayLike] | None
"""The point of each sim run, and of each live result; None where all are at one point."""
RESAMPLES = 1999


@dataclass(frozen=True, eq=False)
class Pool:
    """The live results, followed by the runs at their points."""

    values: Floats
    point: Ints
    n_live: int

    @classmethod
    def of(cls, sim: ArrayLike, live: ArrayLike, points: Points) -> Pool:
        x, y = as_sample(sim, name="sim"), as_sample(live, name="live")
        at, ours = map(np.asarray, points) if points else (np.zeros(len(x)), np.zeros(len(y)))
        if at.shape != x.shape or ours.shape != y.shape:
            raise InputError("points must hold one label for each sim run and each live result")
        point = codes(np.concatenate([ours, at]))
        lives, runs = (np.bincount(p, minlength=len(point)) for p in np.split(point, [len(y)]))
        if not runs[point[: len(y)]].all():
            raise InputError("every live result needs a sim run at its point")
        used = lives[point] > 0
        pool = cls(np.concatenate([y, x])[used], codes(point[used]), len(y))
        if np.ptp(pool.tails) == 0:
            raise NotComputable("the values are identical, with no variation")
        return pool

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.point)

    @cached_property
    def lives(self) -> Ints:
        return np.bincount(self.point[: self.n_live])

    @cached_property
    def order(self) -> Ints:
        """By point, and within each by value."""
        order = np.argsort(self.values)
        return order[sorted_order(self.point[order])]

    @cached_property
    def ranks(self) -> tuple[Ints, Ints]:
        """For each value, how many at its point lie below it, and how many at or below it."""
        order = self.order
        values, point = self.values[order], self.point[order]
        new = np.r_[True, (values[1:] != values[:-1]) | (point[1:] != point[:-1])]
        starts, tie = np.flatnonzero(np.r_[new, True]), np.cumsum(new) - 1
        before = (np.cumsum(self.sizes) - self.sizes)[point]
        below, through = np.empty_like(order), np.empty_like(order)
        below[order], through[order] = starts[tie] - before, starts[tie + 1] - before
        return below, through

    @cached_property
    def tails(self) -> Floats:
        """(midrank − ½) / N within the point, which is never 0 or 1."""
        return np.add(*self.ranks) / (2 * self.sizes[self.point])

    @cached_property
    def scores(self) -> Floats:
        """Normal scores, about the point's mean of them, which ties can move from zero."""
        scores = special.ndtri(self.tails)
        return np.asarray(scores - means(scores, self.point)[1][self.point])

    @cached_property
    def scaled(self) -> Floats:
        """Standardised by the pooled mean and sd of the point."""
        n, mean, squares = moments(self.values, self.point)
        sd = np.sqrt(squares / (n - 1))
        flat = sd <= 1e-14 * np.abs(mean)
        return np.round(
            (self.values - mean[self.point]) / np.where(flat, np.inf, sd)[self.point], 10
        )

    def picks(self, rng: np.random.Generator, resamples: int) -> Ints:
        picks = np.tile(np.arange(self.n_live), (resamples + 1, 1))
        order = sorted_order(self.point)
        starts = np.cumsum(self.sizes) - self.sizes
        for size, k in sorted(set(zip(self.sizes.tolist(), self.lives.tolist(), strict=True))):
            first = starts[(self.sizes == size) & (self.lives == k)]
            drawn = _subsets(size, k, resamples * len(first), rng).reshape(resamples, -1, k)
            columns = order[first[:, None] + np.arange(k)]
            picks[1:, columns] = order[first[:, None] + drawn]
        return picks


def _subsets(size: int, k: int, count: int, rng: np.random.Generator) -> Ints:
    if k * k > 2 * size:
        every = np.broadcast_to(np.arange(size, dtype=np.int32), (count, size))
        step = 1 + 5_000_000 // size
        parts = [rng.permuted(every[i : i + step], axis=1)[:, :k] for i in range(0, count, step)]
        return np.concatenate(parts).astype(np.intp)
    drawn = rng.integers(size, size=(count, k))
    again = np.arange(count if k > 1 else 0)
    while (again := again[_has_repeat(drawn.take(again, axis=0))]).size:
        drawn[again] = rng.integers(size, size=(len(again), k))
    return drawn


def _has_repeat(rows: Ints) -> np.ndarray:
    if rows.shape[1] > 6:
        return np.asarray((np.diff(np.sort(rows), axis=1) == 0).any(axis=1))
    repeats = np.zeros(len(rows), dtype=bool)
    for one, other in combinations(rows.T, 2):
        repeats |= one == other
    return repeats


def upper_tails(statistics: Floats) -> Floats:
    """For each row, the share of rows at least as large; rounding error does not break a tie."""
    below = np.searchsorted(np.sort(statistics), statistics - _slack(statistics))
    return (len(statistics) - below) / len(statistics)


def _slack(statistics: Floats) -> float:
    sizes = np.sort(np.abs(statistics[np.isfinite(statistics)]))
    return 1e-10 * sizes[len(sizes) // 2] + 1e-14 if sizes.size else 0.0


def p_of(statistics: Floats) -> float:
    return float(upper_tails(statistics)[0])


def least_p(statistics: Sequence[Floats]) -> tuple[list[float], float]:
    """Each statistic's own p-value, and that of the least of them on the same permutations."""
    tails = np.array([upper_tails(one) for one in statistics])
    return tails[:, 0].tolist(), p_of(-tails.min(axis=0))
