"""A Gaussian process with a length scale for each factor, numeric or categorical."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import read_only
from vvlib.methods.uq._likelihood import JITTER, Likelihood, Warp, correlation, squared_gaps

__all__ = ["GaussianProcess", "fit"]
_MOST_TUNED = 400
_LEAST_SEARCHED, _SEARCHED_A_FACTOR = 110, 40


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """The process that `fit` returns.

    Attributes:
        levels: Each factor's number of levels, with 0 for a numeric one.
        kernel: "matern", "gaussian" or "anova".
        parameters: The log of each length scale, then the log of the nugget.
        x: The points that it was fitted to.
        y: The output at each.
        root: The inverse of the correlation matrix's Cholesky factor.
        centre: The constant mean, to which predictions return far from every point.
        variance: The variance of the surface about `centre`.
        noise: The variance of one run about the surface.
        floor: What the surface is too smooth to follow, as a share of `variance`. Error, not noise.
        warp: The transformation of the inputs that it learned, if any. `x` is already transformed.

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
    warp: Warp | None = None

    @property
    def df(self) -> float:
        """The degrees of freedom of its t intervals."""
        return float(max(len(self.y) - len(self.parameters), 2))

    @property
    def deviance(self) -> float:
        """Minus twice the restricted log-likelihood, less a constant."""
        determinant = (
            np.log((self.root.sum(axis=1) ** 2).sum()) - 2 * np.log(np.diag(self.root)).sum()
        )
        return float((len(self.y) - 1) * np.log(self.variance) + determinant)

    def _warped(self, x: Floats) -> Floats:
        return self.warp(x) if self.warp else x

    def _between(self, one: Floats, other: Floats) -> Floats:
        return _between(self.levels, self.kernel, self.parameters, one, other)

    @cached_property
    def _weights(self) -> Floats:
        return self.root.T @ (self.root @ (self.y - self.centre))

    def mean(self, x: Floats) -> Floats:
        """The prediction at each row of `x`."""
        parts = np.array_split(self._warped(x), 1 + len(x) * len(self.x) // 200_000)
        return self.centre + np.concatenate(
            [self._between(part, self.x) @ self._weights for part in parts]
        )

    def crossed(self, x: Floats, columns: Sequence[int]) -> Callable[[Floats], Floats]:
        """The mean at every row of `x`, as a function of rows of settings of some factors.

        A setting is a point of which only `columns` are read, and gives a row of the result. The
        gaps along the other factors are measured once, and those along these once for a setting.
        """
        scales = np.exp(-2 * self.parameters[:-1])

        def part(points: Floats, factors: Iterable[int]) -> Floats:
            points, none = self._warped(points), np.zeros((len(points), len(self.x)))
            gaps = [
                none,
                *(scales[j] * squared_gaps(self.levels, j, points, self.x) for j in factors),
            ]
            return sum(gaps, none) if self.kernel == "matern" else correlation(self.kernel, gaps)

        fixed = part(x, (j for j in range(x.shape[1]) if j not in columns))

        def means(settings: Floats) -> Floats:
            own = part(settings, columns)
            if self.kernel != "matern":
                # These kernels are products over the factors.
                return self.centre + (own * self._weights) @ fixed.T
            blocks = np.array_split(own[:, None], 1 + len(own) * fixed.size // 20_000)
            return self.centre + np.vstack(
                [correlation("matern", (fixed, block)) @ self._weights for block in blocks]
            )

        return means

    def _explained(self, x: Floats) -> tuple[Floats, Floats]:
        seen, ones = self.root @ self._between(self.x, x), self.root.sum(axis=1)
        return seen, (1 - ones @ seen) / np.linalg.norm(ones)

    def sd(self, x: Floats) -> Floats:
        """The standard error of the prediction at each row of `x`, without the `noise`."""
        parts = map(self._explained, np.array_split(self._warped(x), 1 + len(x) // 2000))
        left = np.concatenate([1 - (seen**2).sum(axis=0) + level**2 for seen, level in parts])
        return np.sqrt(self.variance * (np.maximum(left, 0) + self.floor))

    def errors(self, x: Floats) -> Floats:
        """Loadings whose products give the covariance of the predictions' errors."""
        if len(x) > 1500:
            return self.sd(x)[:, None]
        x = self._warped(x)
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
    weights = enumerate(np.exp(-2 * parameters[:-1]))
    return correlation(kernel, (w * squared_gaps(levels, j, one, other) for j, w in weights))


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
    warp: Warp | None = None,
) -> GaussianProcess:
    """Fit a Gaussian process with a constant mean (ordinary kriging).

    It maximises the restricted likelihood, from several starts so as not to collapse to noise.

    Args:
        x: Points × factors: numeric ones from −1 to 1, and others by level's index.
        y: The output at each point, or the mean of its `runs`.
        levels: Each factor's number of levels, with 0 for a numeric one.
        kernel: "matern" (5/2), "gaussian", or "anova" for effects that nearly add up.
        noisy: Estimate a nugget. Otherwise the surface passes through the points.
        runs: The number of runs at each point; by default one.
        within: The runs' sum of squares about their points' means, and its degrees of freedom.
        start: An earlier fit's `parameters`, to refine in place of a full search.
        warp: A first transformation of the inputs, to be learned with the rest.

    >>> x = np.linspace(-1, 1, 9)[:, None]
    >>> fit(x, x[:, 0] ** 2, [0]).mean(np.array([[0.6]])).round(2).tolist()
    [0.36]
    """
    if len(y) < 3 or np.ptp(y) == 0:
        raise NotComputable("a Gaussian process needs three values that differ")
    runs = np.ones(len(y)) if runs is None else runs

    def tuned(most: int, start: Floats | None, warp: Warp | None) -> tuple[Floats, Warp | None]:
        at = np.unique(np.linspace(0, len(y) - 1, most).astype(int))
        likelihood = Likelihood.of(x[at], y[at], levels, kernel, runs[at], within, warp)
        return likelihood.best(noisy=noisy, start=start)

    # Where points are plenty, the search is made on some of them, and refined on the rest.
    searched = max(_LEAST_SEARCHED, _SEARCHED_A_FACTOR * len(levels))
    if start is None and not noisy and 2 * searched <= min(len(y), _MOST_TUNED):
        start, warp = tuned(searched, None, warp)
    parameters, warp = tuned(_MOST_TUNED, start, warp)
    x = warp(x) if warp else x
    matrix, nugget = _between(levels, kernel, parameters, x, x), np.exp(parameters[-1])
    for jitter in JITTER * 10.0 ** np.arange(9):
        lower, failed = linalg.lapack.dpotrf(matrix + np.diag(nugget / runs + jitter), lower=True)
        if not failed:
            break
    root = linalg.lapack.dtrtri(lower, lower=True)[0]
    ones, scores = root.sum(axis=1), root @ (y - y.mean())
    shift = ones @ scores / (ones @ ones)
    variance = (((scores - shift * ones) ** 2).sum() + within[0] / nugget) / (
        len(y) - 1 + within[1]
    )
    sizes = float(variance), float(variance * nugget * noisy), float(jitter + nugget * (not noisy))
    # Copies, so that the caller's later changes to x and y cannot move the predictions.
    parameters, x, y, root = map(read_only, (parameters, x.copy(), y.copy(), root))
    return GaussianProcess(
        tuple(levels), kernel, parameters, x, y, root, float(y.mean() + shift), *sizes, warp
    )
