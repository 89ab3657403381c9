"""A Gaussian process's input warping and restricted likelihood, and the search for its maximum."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import optimize, special
from scipy.linalg import blas, lapack

from vvlib._base.arrays import Floats, Ints

JITTER = 1e-14
_STEP = 1e-5
_COSTLY = 200
INTERACTION = 0.01
"""In the ANOVA kernel, an effect's variance shrinks about this much with each further factor."""
POWER_SD, LEAST_SD = 1.0, 0.5
"""The prior's standard deviations: of the power about 1, and at least of the bend."""


@dataclass(frozen=True, eq=False)
class Warp:
    """A smooth, rising transformation of each coded input, which the process learns.

    For a positive input it is a Box–Cox power, and for any other an exponential bend.
    """

    columns: Ints
    decades: Floats
    """ln(largest / smallest) of each positive input, and 0 for any other."""
    bends: Floats
    """The power times `decades`. Where it equals `decades`, nothing is changed."""

    @property
    def prior_sd(self) -> Floats:
        return np.maximum(POWER_SD * self.decades, LEAST_SD)

    def position(self, x: Floats) -> Floats:
        """From 0 to 1 over the runs: along the logarithm, for a positive input."""
        linear, decades = (x[:, self.columns] + 1) / 2, np.maximum(self.decades, 1e-9)
        # Toward zero, where there is no logarithm, an input stops at half its least value.
        return np.asarray(np.log1p(np.maximum(linear * np.expm1(decades), -0.5)) / decades)

    def __call__(self, x: Floats) -> Floats:
        warped = np.array(x, dtype=float)
        warped[:, self.columns] = bent(self.position(x), self.bends)
        return warped


def bent(position: Floats, bends: Floats) -> Floats:
    """From −1 to 1 over the runs."""
    growth = special.exprel(np.minimum(bends * position, 50)) / special.exprel(bends)
    return np.asarray(2 * position * growth - 1)


def squared_gaps(levels: Sequence[int], j: int, one: Floats, other: Floats) -> Floats:
    gaps = one[:, j, None] - other[:, j]
    return (gaps != 0).astype(float) if levels[j] else gaps**2


def correlation(kernel: str, along: Iterable[Floats]) -> Floats:
    """From the squared, scaled gaps along each factor."""
    if kernel == "anova":
        return reduce(np.multiply, (1 + INTERACTION * np.expm1(-gaps / 2) for gaps in along))
    squared = reduce(np.add, along)
    if kernel == "gaussian":
        return np.exp(-squared / 2)
    r = np.sqrt(5 * squared)
    return np.exp(-r) * (1 + r + r * r / 3)


def _with_slopes(kernel: str, weights: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """The correlations, and their derivatives by each factor's squared, scaled gaps."""
    if kernel == "anova":
        own = INTERACTION * np.exp(squares * (-weights[:, None] / 2))
        factors = own + (1 - INTERACTION)
        whole = factors.prod(axis=0)
        return whole, own / factors * (-whole / 2)
    squared = weights @ squares
    if kernel == "gaussian":
        whole = np.exp(-squared / 2)
        return whole, -whole[None] / 2
    r = np.sqrt(5 * squared)
    decay = np.exp(-r)
    return decay * (1 + r + r * r / 3), (-5 / 6 * decay * (1 + r))[None]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Its parameters are the logs of the length scales and the nugget, and then any bends."""

    x: Floats
    z: Floats
    levels: tuple[int, ...]
    kernel: str
    runs: Floats
    inner: float
    inner_df: float
    pairs: tuple[Ints, Ints]
    places: Ints
    """Of the pairs, in a matrix that is stored by columns."""
    squares: Floats
    """The pairs' squared gaps along each factor, before any bend."""
    warp: Warp | None

    @classmethod
    def of(
        cls,
        x: Floats,
        y: Floats,
        levels: Sequence[int],
        kernel: str,
        runs: Floats,
        within: tuple[float, float],
        warp: Warp | None,
    ) -> Likelihood:
        later, earlier = pairs = np.triu_indices(len(y), 1)[::-1]
        places = earlier * len(y) + later
        squares = np.array([squared_gaps(levels, j, x, x).take(places) for j in range(len(levels))])
        z, inner = (y - y.mean()) / y.std(), within[0] / y.var()
        return cls(
            x, z, tuple(levels), kernel, runs, inner, within[1], pairs, places, squares, warp
        )

    def _gaps(self, values: Floats) -> Floats:
        """For each column of `values`, a row of the pairs' differences."""
        rows = np.ascontiguousarray(values.T)
        return rows.take(self.pairs[0], axis=1) - rows.take(self.pairs[1], axis=1)

    def cost(self, parameters: Floats) -> tuple[float, Floats]:
        """The deviance for each degree of freedom, and its gradient.

        Its matrices are symmetric, so only their lower triangles are filled and read.
        """
        k, n, warp = len(self.levels), len(self.z), self.warp
        weights, nugget = np.exp(-2 * parameters[:k]), np.exp(parameters[k])
        squares, df, free = self.squares, n - 1 + self.inner_df, parameters[k + 1 :]
        if warp:
            position, bends = warp.position(self.x), warp.decades + free * warp.prior_sd
            gaps, squares = self._gaps(bent(position, bends)), squares.copy()
            squares[warp.columns] = gaps * gaps
        correlations, slopes = _with_slopes(self.kernel, weights, squares)
        matrix = np.zeros(n * n)
        matrix[self.places], matrix[:: n + 1] = correlations, 1 + nugget / self.runs + JITTER
        lower, failed = lapack.dpotrf(matrix.reshape(n, n).T, lower=True, overwrite_a=True)
        if failed:
            return 1e10, np.zeros(len(parameters))
        log_determinant = 2 * np.log(lower.diagonal()).sum()
        precision = lapack.dpotri(lower, lower=True, overwrite_c=True)[0]
        pull = blas.dsymv(1, precision, np.ones(n), lower=True)
        precision = blas.dsyr(-1 / pull.sum(), pull, a=precision, lower=True, overwrite_a=True)
        alpha = blas.dsymv(1, precision, self.z, lower=True)
        total = max(self.z @ alpha + self.inner / nugget, 1e-300)
        value = df * np.log(total) + log_determinant + np.log(abs(pull.sum()))
        value += self.inner_df * parameters[k] + free @ free

        lever = blas.dsyr(-df / total, alpha, a=precision, lower=True, overwrite_a=True)
        by_distance = np.broadcast_to(lever.T.take(self.places) * slopes, squares.shape)
        gradient = np.empty(len(parameters))
        gradient[:k] = -4 * weights * np.vecdot(squares, by_distance)
        gradient[k] = nugget * lever.diagonal() @ (1 / self.runs) + self.inner_df
        gradient[k] -= df * self.inner / nugget / total
        if warp:
            speed = (bent(position, bends + _STEP) - bent(position, bends - _STEP)) / (2 * _STEP)
            by_bend = np.vecdot(by_distance[warp.columns], gaps * self._gaps(speed))
            gradient[k + 1 :] = 4 * weights[warp.columns] * by_bend * warp.prior_sd + 2 * free
        return value / df, gradient / df

    def best(self, *, noisy: bool, start: Floats | None) -> tuple[Floats, Warp | None]:
        """From several starts, so as not to collapse to noise; or by refining `start`."""
        k, warp = len(self.levels), self.warp
        given = (warp.bends - warp.decades) / warp.prior_sd if warp else np.empty(0)
        if start is None:
            bends = (
                [given, -warp.decades / warp.prior_sd] if warp and warp.decades.any() else [given]
            )
            trials = [
                np.r_[np.full(k, np.log(length * k**0.5)), np.log(nugget), bend]
                for length in (0.15, 0.5, 1.5, 4)
                for nugget in ((1e-3, 0.1, 3) if noisy else (1e-9, 1e-13))
                for bend in bends
            ]
            tries = 3 if len(self.z) <= 25 else 2 if len(self.z) <= 100 else 1
            starts = sorted(trials, key=lambda trial: self.cost(trial)[0])[:tries]
        else:
            starts = [np.r_[start, given]]
        nuggets = (np.log(1e-9), np.log(1e4)) if noisy else (np.log(JITTER), np.log(1e-6))
        bounds = [(np.log(0.03), np.log(3000))] * k + [nuggets] + [(-4, 4)] * len(given)
        options = {"maxiter": 100 if start is None else 12, "ftol": 1e-6, "maxls": 12}
        if start is not None and len(self.z) > _COSTLY:
            # Among so many close points, rounding hides small gains, and misleads a line search.
            options |= {"maxls": 5, "ftol": 3e-4}
        solutions = [
            optimize.minimize(
                self.cost, s, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )
            for s in starts
        ]
        best = min(solutions, key=lambda result: result.fun).x
        if warp:
            warp = replace(warp, bends=warp.decades + best[k + 1 :] * warp.prior_sd)
        return best[: k + 1], warp
