"""A Gaussian process with a length scale for each factor, numeric or categorical."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats, read_only

__all__ = ["GaussianProcess", "fit"]
_JITTER = 1e-10
_MOST_TUNED = 400


def _squares(levels: Sequence[int], j: int, one: Floats, other: Floats) -> Floats:
    gaps = one[:, j, None] - other[:, j]
    return (gaps != 0).astype(float) if levels[j] else gaps**2


def _correlation(kernel: str, squared: Floats, *, slope: bool = False) -> Floats:
    """At a squared, scaled distance; or its derivative with respect to that."""
    if kernel == "gaussian":
        return np.exp(-squared / 2) * (-0.5 if slope else 1)
    r = np.sqrt(5 * squared)
    return np.exp(-r) * (-5 / 6 * (1 + r) if slope else 1 + r + r * r / 3)


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """The process that `fit` returns.

    Attributes:
        levels: Each factor's number of levels, with 0 for a numeric one.
        kernel: "matern" or "gaussian".
        parameters: The log of each length scale, then the log of the nugget.
        x: The points that it was fitted to.
        y: The output at each.
        root: The inverse of the correlation matrix's Cholesky factor.
        centre: The constant mean, to which predictions return far from every point.
        variance: The variance of the surface about `centre`.
        noise: The variance of one run about the surface.
        floor: What the surface is too smooth to follow, as a share of `variance`. Error, not noise.

    >>> x = np.linspace(-1, 1, 5)[:, None]
    >>> fit(x, x[:, 0] ** 2, [0]).noise
    0.0
    """

    levels: tuple[int, ...]
    kernel: str
    parameters: Floats
    x: Floats
    y: Floats
    root: Floats
    centre: float
    variance: float
    noise: float
    floor: float

    @property
    def df(self) -> float:
        """The degrees of freedom of its t intervals."""
        return float(max(len(self.y) - len(self.parameters), 2))

    def _between(self, one: Floats, other: Floats) -> Floats:
        return _between(self.levels, self.kernel, self.parameters, one, other)

    def mean(self, x: Floats) -> Floats:
        """The prediction at each row of `x`."""
        weights = self.root.T @ (self.root @ (self.y - self.centre))
        parts = np.array_split(x, 1 + len(x) * len(self.x) // 200_000)
        return self.centre + np.concatenate(
            [self._between(part, self.x) @ weights for part in parts]
        )

    def _explained(self, x: Floats) -> tuple[Floats, Floats]:
        seen, ones = self.root @ self._between(self.x, x), self.root.sum(axis=1)
        return seen, (1 - ones @ seen) / np.linalg.norm(ones)

    def sd(self, x: Floats) -> Floats:
        """The standard error of the prediction at each row of `x`, without the `noise`."""
        parts = map(self._explained, np.array_split(x, 1 + len(x) // 2000))
        left = np.concatenate([1 - (seen**2).sum(axis=0) + level**2 for seen, level in parts])
        return np.sqrt(self.variance * (np.maximum(left, 0) + self.floor))

    def errors(self, x: Floats) -> Floats:
        """Loadings whose products give the covariance of the predictions' errors."""
        if len(x) > 1500:
            return self.sd(x)[:, None]
        seen, level = self._explained(x)
        left = self._between(x, x) - seen.T @ seen + np.outer(level, level)
        sizes, axes = np.linalg.eigh(left + self.floor * np.eye(len(x)))
        kept = sizes > 1e-6 * sizes.max()
        return axes[:, kept] * np.sqrt(self.variance * sizes[kept])

    def left_out(self) -> tuple[Floats, Floats]:
        """Each point's prediction from the others, and its sd, at these length scales."""
        precision = self.root.T @ self.root
        pull = precision.sum(axis=1)
        precision -= np.outer(pull, pull) / pull.sum()
        own = np.diag(precision)
        return self.y - precision @ self.y / own, np.sqrt(self.variance / own)


def _between(
    levels: Sequence[int], kernel: str, parameters: Floats, one: Floats, other: Floats
) -> Floats:
    squared = np.zeros((len(one), len(other)))
    for j, weight in enumerate(np.exp(-2 * parameters[:-1])):
        squared += weight * _squares(levels, j, one, other)
    return _correlation(kernel, squared)


def fit(
    x: Floats,
    y: Floats,
    levels: Sequence[int],
    *,
    kernel: str = "matern",
    noisy: bool = False,
    runs: Floats | None = None,
    within: tuple[float, float] = (0.0, 0.0),
    start: Floats | None = None,
) -> GaussianProcess:
    """Fit a Gaussian process with a constant mean (ordinary kriging).

    It maximises the restricted likelihood, from several starts so as not to collapse to noise.

    Args:
        x: Points × factors: numeric ones from −1 to 1, and others by level's index.
        y: The output at each point, or the mean of its `runs`.
        levels: Each factor's number of levels, with 0 for a numeric one.
        kernel: "matern" (5/2) or "gaussian".
        noisy: Estimate a nugget. Otherwise the surface passes through the points.
        runs: The number of runs at each point; by default one.
        within: The runs' sum of squares about their points' means, and its degrees of freedom.
        start: An earlier fit's `parameters`, to refine in place of a full search.

    >>> x = np.linspace(-1, 1, 9)[:, None]
    >>> fit(x, x[:, 0] ** 2, [0]).mean(np.array([[0.6]])).round(2).tolist()
    [0.36]
    """
    if len(y) < 3 or np.ptp(y) == 0:
        raise NotComputable("a Gaussian process needs three values that differ")
    runs = np.ones(len(y)) if runs is None else runs
    k, at = len(levels), np.unique(np.linspace(0, len(y) - 1, _MOST_TUNED).astype(int))
    squares = np.array([_squares(levels, j, x[at], x[at]).ravel() for j in range(k)])
    z, n = (y[at] - y.mean()) / y.std(), len(at)
    inner, inner_df = within[0] / y.var(), within[1]

    def cost(parameters: Floats) -> tuple[float, Floats]:
        weights, nugget = np.exp(-2 * parameters[:-1]), np.exp(parameters[-1])
        squared = (weights @ squares).reshape(n, n)
        matrix = _correlation(kernel, squared) + np.diag(nugget / runs[at] + _JITTER)
        lower, failed = linalg.lapack.dpotrf(matrix, lower=True)
        if failed:
            return 1e10, np.zeros(k + 1)
        precision = linalg.lapack.dpotri(lower, lower=True)[0]
        precision += np.tril(precision, -1).T
        pull = precision.sum(axis=1)
        precision -= np.outer(pull, pull) / pull.sum()
        alpha, df = precision @ z, n - 1 + inner_df
        total = max(z @ alpha + inner / nugget, 1e-300)
        value = df * np.log(total) + 2 * np.log(np.diag(lower)).sum() + np.log(abs(pull.sum()))
        lever = precision - np.outer(alpha, alpha) * df / total
        slopes = squares @ (lever * _correlation(kernel, squared, slope=True)).ravel()
        by_nugget = (
            nugget * np.diag(lever) @ (1 / runs[at]) + inner_df - df * inner / nugget / total
        )
        return (value + inner_df * parameters[-1]) / df, np.r_[
            -2 * weights * slopes, by_nugget
        ] / df

    nuggets = (np.log(1e-9), np.log(1e4)) if noisy else (np.log(_JITTER), np.log(1e-6))
    trials = [
        np.r_[np.full(k, np.log(length * k**0.5)), np.log(nugget)]
        for length in (0.15, 0.5, 1.5)
        for nugget in ((1e-3, 0.1, 3) if noisy else (1e-9,))
    ]
    starts = (
        sorted(trials, key=lambda trial: cost(trial)[0])[: 2 if n <= 60 else 1]
        if start is None
        else [start]
    )
    options = {"maxiter": 60 if start is None else 12, "ftol": 1e-5, "maxls": 8}
    bounds = [(np.log(0.03), np.log(3000))] * k + [nuggets]
    solutions = [
        optimize.minimize(cost, s, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        for s in starts
    ]
    parameters = min(solutions, key=lambda result: result.fun).x
    matrix, nugget = _between(levels, kernel, parameters, x, x), np.exp(parameters[-1])
    for jitter in _JITTER * 10.0 ** np.arange(9):
        lower, failed = linalg.lapack.dpotrf(matrix + np.diag(nugget / runs + jitter), lower=True)
        if not failed:
            break
    root = linalg.lapack.dtrtri(lower, lower=True)[0]
    ones, scores = root.sum(axis=1), root @ (y - y.mean())
    shift = ones @ scores / (ones @ ones)
    variance = (((scores - shift * ones) ** 2).sum() + within[0] / nugget) / (len(y) - 1 + inner_df)
    sizes = float(variance), float(variance * nugget * noisy), float(jitter + nugget * (not noisy))
    # Copies, so that the caller's later changes to x and y cannot move the predictions.
    parameters, x, y, root = map(read_only, (parameters, x.copy(), y.copy(), root))
    return GaussianProcess(
        tuple(levels), kernel, parameters, x, y, root, float(y.mean() + shift), *sizes
    )
