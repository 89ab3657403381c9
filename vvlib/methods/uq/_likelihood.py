"""A Gaussian process's restricted likelihood with its gradient, and the search for its maximum."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import linalg, optimize

from vvlib.methods._checks import Floats
from vvlib.methods.uq._warp import Warp, bent

JITTER = 1e-14
_STEP = 1e-5
INTERACTION = 0.01
"""In the ANOVA kernel, an effect's variance shrinks about this much with each further factor."""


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
    squares: Floats
    """The squared gaps along each factor, before any bend."""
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
        squares = np.array([squared_gaps(levels, j, x, x).ravel() for j in range(len(levels))])
        z, inner = (y - y.mean()) / y.std(), within[0] / y.var()
        return cls(x, z, tuple(levels), kernel, runs, inner, within[1], squares, warp)

    def cost(self, parameters: Floats) -> tuple[float, Floats]:
        """The deviance for each degree of freedom, and its gradient."""
        k, n, warp = len(self.levels), len(self.z), self.warp
        weights, nugget = np.exp(-2 * parameters[:k]), np.exp(parameters[k])
        squares, df = self.squares, n - 1 + self.inner_df
        if warp:
            position, bends = (
                warp.position(self.x),
                warp.decades + parameters[k + 1 :] * warp.prior_sd,
            )
            moved, squares = bent(position, bends), squares.copy()
            gaps = moved.T[:, :, None] - moved.T[:, None]
            squares[warp.columns] = (gaps * gaps).reshape(-1, n * n)
        correlations, slopes = _with_slopes(self.kernel, weights, squares)
        matrix = correlations.reshape(n, n) + np.diag(nugget / self.runs + JITTER)
        lower, failed = linalg.lapack.dpotrf(matrix, lower=True)
        if failed:
            return 1e10, np.zeros(len(parameters))
        precision = linalg.lapack.dpotri(lower, lower=True)[0]
        precision += np.tril(precision, -1).T
        pull = precision.sum(axis=1)
        precision -= np.outer(pull, pull) / pull.sum()
        alpha = precision @ self.z
        total = max(self.z @ alpha + self.inner / nugget, 1e-300)
        value = df * np.log(total) + 2 * np.log(np.diag(lower)).sum() + np.log(abs(pull.sum()))
        value += self.inner_df * parameters[k] + (parameters[k + 1 :] ** 2).sum()

        lever = precision - np.outer(alpha, alpha) * df / total
        by_distance = np.broadcast_to(lever.ravel() * slopes, squares.shape)
        by_nugget = nugget * np.diag(lever) @ (1 / self.runs) + self.inner_df
        by_nugget -= df * self.inner / nugget / total
        gradient = np.r_[-2 * weights * np.vecdot(squares, by_distance), by_nugget]
        if warp:
            by_value = np.einsum("jab,jab->aj", by_distance.reshape(k, n, n)[warp.columns], gaps)
            speed = (bent(position, bends + _STEP) - bent(position, bends - _STEP)) / (2 * _STEP)
            by_bend = 4 * weights[warp.columns] * (by_value * speed).sum(axis=0) * warp.prior_sd
            gradient = np.r_[gradient, by_bend + 2 * parameters[k + 1 :]]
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
