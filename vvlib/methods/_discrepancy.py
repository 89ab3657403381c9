"""The real system as a + b·sim + δ(x) + noise, with δ a Gaussian process.

a, b and the scale are integrated out, and the process's length and size are averaged over a grid,
so that a prediction is a mixture of Student's t distributions and needs no sampler. Where the
scatter changes from point to point, δ and the noise change with it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg, special
from scipy.optimize.elementwise import find_root

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib.methods._groups import codes, count_distinct, members, moments

LENGTHS = (0.15, 0.3, 0.6, 1.2, 2.4)
"""In widths of a factor's range, for two factors; they grow with the root of the number."""
SIZES = tuple(np.geomspace(0.03, 3000, 9))
"""The variance of δ over that of the noise."""
CLUSTER_SIZES = (0.05, 0.5, 5.0)
ROUGHNESS = (0.0, 0.9)
"""The share of δ that each setting has to itself. Only replicates can tell it from the noise."""
LOGIT_SIZES = (0.05, 0.3, 1.5)
TREND = 0.25
"""The share of δ that is a straight line, whose uncertainty keeps growing beyond the data."""
_NEAR = 0.1
"""How far beyond the live results, in spans of them, the model needs no allowance."""
ENOUGH_FOR_A_SLOPE = 6
"""With fewer distinct predictions than this, b stays at 1."""
_LEVEL_DISTANCE = 0.5
_NEGLIGIBLE = 1e-3
"""The weight of a node, over the greatest, below which it is left out of a prediction."""


@dataclass(frozen=True, eq=False)
class Units:
    """Live results, averaged over each point within each cluster."""

    x: Floats
    """Numeric factors from 0 to 1, and the others by the index of their level."""
    sim: Floats
    mean: Floats
    n: Floats
    squares: Floats
    cluster: Ints | None
    levels: tuple[int, ...]
    row: Ints
    """The first of its results."""

    @classmethod
    def of(
        cls, x: Floats, sim: Floats, live: Floats, cluster: Ints | None, levels: Sequence[int]
    ) -> Units:
        if cluster is not None and count_distinct(cluster) == len(cluster):
            cluster = None
        unit = codes(*x.T, sim, *([] if cluster is None else [cluster]))
        first = np.unique(unit, return_index=True)[1]
        n, mean, squares = moments(live, unit)
        clusters = None if cluster is None else cluster[first]
        return cls(x[first], sim[first], mean, n, squares, clusters, tuple(levels), first)

    def take(self, at: Ints) -> Units:
        arrays = (pair for pair in vars(self).items() if isinstance(pair[1], np.ndarray))
        return replace(self, **{name: values[at] for name, values in arrays})

    @property
    def replicated(self) -> bool:
        """Whether some setting of numeric factors has more than one result."""
        return 0 in self.levels and codes(*self.x.T).max() + 1 < self.n.sum()

    @property
    def together(self) -> Floats:
        """1 for each pair of units in one cluster."""
        if self.cluster is None:
            return np.zeros((len(self.n), len(self.n)))
        return np.equal.outer(self.cluster, self.cluster).astype(float)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Of t distributions: a row for each component, and a column for each prediction."""

    weight: Floats
    centre: Floats
    scale: Floats
    noise: Floats
    """The scale of one trial about what is predicted."""
    df: Floats

    @classmethod
    def evenly(cls, parts: Sequence[Mixture]) -> Mixture:
        keys = "weight", "centre", "scale", "noise"
        weight, *rest = (np.vstack([getattr(part, key) for part in parts]) for key in keys)
        return cls(weight / len(parts), rest[0], rest[1], rest[2], parts[0].df)

    @property
    def mean(self) -> Floats:
        return np.asarray((self.weight * self.centre).sum(axis=0))

    @property
    def single(self) -> Mixture:
        """Of one trial."""
        return replace(self, scale=np.hypot(self.scale, self.noise), noise=0 * self.noise)

    def widened(self, variance: Floats | float, noise: float = 0.0) -> Mixture:
        scale = np.sqrt(self.scale**2 + variance)
        return replace(self, scale=scale, noise=np.sqrt(self.noise**2 + noise))

    def stretched(self, factor: float) -> Mixture:
        centre = self.mean + factor * (self.centre - self.mean)
        return replace(self, centre=centre, scale=factor * self.scale)

    def below(self, limit: Floats | float) -> Floats:
        z = (limit - self.centre) / self.scale
        return np.asarray((self.weight * special.stdtr(self.df, z)).sum(axis=0))

    def quantile(self, chance: float) -> Floats:
        weight, centre, scale, _, df = np.broadcast_arrays(*vars(self).values())
        each = centre + scale * special.stdtrit(self.df, chance)
        least, width = each.min(axis=0), np.ptp(each, axis=0) + 1e-9 * scale.max(axis=0)

        def excess(share: Floats, i: Ints) -> Floats:
            z = (least[i] + share * width[i] - centre[:, i]) / scale[:, i]
            return np.asarray((weight[:, i] * special.stdtr(df[:, i], z)).sum(axis=0) - chance)

        at = np.arange(len(least))
        root = find_root(excess, (-1.0, 2.0), args=(at,), tolerances={"fatol": 1e-7})
        return np.asarray(least + np.nan_to_num(root.x) * width)

    def draws(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Rows of means and of one trial's standard deviations. All columns err together."""
        at = rng.choice(len(self.weight), size, p=self.weight[:, 0])
        z, chances = rng.permuted(np.tile((np.arange(size) + 0.5) / size, (2, 1)), axis=1)
        ratio = np.sqrt(self.df / special.chdtri(self.df, chances)) if self.df < np.inf else 1
        error = special.ndtri(z) * ratio
        noise = self.noise[at] * np.reshape(ratio, (-1, 1))
        return self.centre[at] + self.scale[at] * error[:, None], noise


def correlation(
    levels: Sequence[int], length: float, one: Floats, other: Floats, roughness: float = 0.0
) -> Floats:
    """Matérn 5/2, with a straight line, and a share that is each setting's own."""
    squared, line = np.zeros((2, len(one), len(other)))
    for j, categorical in enumerate(levels):
        gaps = one[:, j, None] - other[:, j]
        squared += (gaps != 0) * _LEVEL_DISTANCE if categorical else gaps**2
        line += gaps == 0 if categorical else 4 * np.outer(one[:, j] - 0.5, other[:, j] - 0.5)
    r = np.sqrt(10 * squared / max(len(levels), 1)) / length
    near = (1 - roughness) * np.exp(-r) * (1 + r + r * r / 3) + roughness * (squared < 1e-18)
    return np.asarray(near + TREND * line / max(len(levels), 1))


def _own_correlation(levels: Sequence[int], x: Floats) -> Floats:
    line = np.where(np.array(levels) > 0, 1, 4 * (x - 0.5) ** 2)
    return 1 + TREND * line.sum(axis=1) / max(len(levels), 1)


@dataclass(frozen=True, eq=False)
class Nodes:
    """The points of the grid, each with the inverse of its covariance among the units.

    That is over the scatter's shape, so all fits to the same units share them.
    """

    length: Floats
    roughness: Floats
    size: Floats
    cluster_size: Floats
    inverse: Floats
    log_determinant: Floats


def _priors(
    units: Units, sizes: Sequence[float], roughness: Sequence[float]
) -> tuple[Floats, Floats]:
    """The grid, as the rows of `Nodes`; and the covariance of δ and the clusters at each point."""
    clustered = (0.0,) if units.cluster is None else CLUSTER_SIZES
    kernels = list(product(LENGTHS, roughness)) if units.levels else [(1.0, 0.0)]
    scales = np.array(list(product(sizes if units.levels else (0.0,), clustered)))
    size, cluster_size = scales.T[..., None, None]
    shapes = (correlation(units.levels, a, units.x, units.x, rough) for a, rough in kernels)
    covariances = np.concatenate([size * shape + cluster_size * units.together for shape in shapes])
    return np.array([(*one, *other) for one, other in product(kernels, scales)]).T, covariances


@dataclass(frozen=True, eq=False)
class _Solution:
    """Generalised least squares for a and b, with a row for each node."""

    pull: Floats
    """The inverse covariance, times the terms."""
    effects: Floats
    """The covariance of a and b, over the scale."""
    line: Floats
    pulled: Floats
    """The inverse covariance, times the residuals."""
    squares: Floats
    determinant: Floats
    weight: Floats


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """`fit` and `fit_outcomes` make one. For yes/no results, everything is on the logit scale."""

    units: Units
    nodes: Nodes
    offset: float
    """The part of b that is fixed: 1, or 0 for the live results alone."""
    sd: Floats
    """The shape of the scatter: its relative standard deviation at each unit."""
    laplace: tuple[Floats, Floats, Floats] | None = None
    """For yes/no results: each node's working values, their variances, and its log-weight."""

    @property
    def yes_no(self) -> bool:
        return self.laplace is not None

    @cached_property
    def _sloped(self) -> bool:
        sim = self.units.sim
        varies = sim.std() > 1e-9 * np.abs(sim).max() and count_distinct(sim) >= ENOUGH_FOR_A_SLOPE
        return bool(self.offset and varies and not self.yes_no)

    def _terms(self, sim: Floats) -> Floats:
        ours = self.units.sim
        slope = [(sim - ours.mean()) / ours.std()] if self._sloped else []
        return np.column_stack([np.ones(len(sim)), *slope])[:, int(self.yes_no) :]

    @property
    def df(self) -> float:
        return np.inf if self.yes_no else self.units.n.sum() - 1 - self._sloped

    def _squares(self, quadratic: Floats, sds: Floats) -> Floats:
        floor = (1e-9 * np.abs(self.units.mean).max()) ** 2 + 1e-300
        return np.asarray(np.maximum(quadratic + sds**-2.0 @ self.units.squares, floor))

    def log_likelihood(self, sds: Floats) -> Floats:
        """Of each row of shapes for the scatter, over the whole grid."""
        units, logs = self.units, []
        both = np.column_stack([self._terms(units.sim), units.mean - self.offset * units.sim])
        scaled = both.T / sds[:, None, :]
        rows = scaled.reshape(-1, len(units.n))
        for inverse in np.array_split(self.nodes.inverse, 1 + rows.size * len(self._y) // 2**21):
            products = (rows @ inverse).reshape(-1, *scaled.shape) @ scaled.mT
            of_terms = np.linalg.slogdet(products[..., :-1, :-1])[1]
            quadratic = np.exp(np.linalg.slogdet(products)[1] - of_terms)
            logs.append(of_terms + self.df * np.log(self._squares(quadratic, sds)))
        deviances = np.concatenate(logs) + self.nodes.log_determinant[:, None]
        return np.asarray(np.logaddexp.reduce(-deviances / 2) - np.log(sds) @ units.n)

    @cached_property
    def _y(self) -> Floats:
        """What δ and the noise must explain, in a row for each node."""
        if self.laplace:
            return self.laplace[0]
        y = (self.units.mean - self.offset * self.units.sim) / self.sd
        return np.broadcast_to(y, (len(self.nodes.size), len(y)))

    @cached_property
    def _solved(self) -> _Solution:
        terms, inverse, y = self._terms(self.units.sim), self.nodes.inverse, self._y
        pull = inverse @ (terms := terms / self.sd[:, None])
        effects = np.asarray(np.linalg.inv(terms.T @ pull), float)
        line = np.matvec(effects, np.vecmat(y, pull))
        pulled = np.matvec(inverse, residual := y - line @ terms.T)
        squares = self._squares(np.vecdot(residual, pulled), self.sd)
        determinant = self.nodes.log_determinant - np.linalg.slogdet(effects)[1]
        logs = self.laplace[2] if self.laplace else -(determinant + self.df * np.log(squares)) / 2
        return _Solution(pull, effects, line, pulled, squares, determinant, special.softmax(logs))

    @property
    def slope(self) -> float:
        """The estimate of b, where it is fitted with no prior."""
        if not self._sloped:
            return self.offset
        solved = self._solved
        return float(self.offset + solved.weight @ solved.line[:, 1] / self.units.sim.std())

    def at(
        self, x: Floats, sim: Floats, sd: Floats | float = 1.0, *, average: bool = False
    ) -> Mixture:
        """The real system's mean at each point, or over them all. `sd` is the shape there."""
        units, nodes, solved = self.units, self.nodes, self._solved
        kept = np.flatnonzero(solved.weight > _NEGLIGIBLE * solved.weight.max())
        theirs, base, sd = self._terms(sim).T, self.offset * sim, np.broadcast_to(sd, len(x))
        line = _logit_prior(units.sim, sim, self.offset) * self.yes_no
        own_line = (_INTERCEPT_VARIANCE + _SLOPE_VARIANCE * self.offset * sim**2) * self.yes_no
        kernels = list(zip(nodes.length[kept], nodes.roughness[kept], strict=True))
        cross, own = {}, {}
        for kernel in set(kernels):
            cross[kernel] = correlation(units.levels, kernel[0], units.x, x, kernel[1]) * sd
            own[kernel] = _own_correlation(units.levels, x) * sd**2
            if average:
                cross[kernel] = cross[kernel].mean(axis=1, keepdims=True)
                among = correlation(units.levels, kernel[0], x, x, kernel[1])
                own[kernel] = np.asarray(sd @ among @ sd / len(x) ** 2)
        if average:
            theirs, line = theirs.mean(axis=1, keepdims=True), line.mean(axis=1, keepdims=True)
            base, sd = np.asarray(base.mean()), np.sqrt((sd**2).mean(keepdims=True))
            own_line = _logit_prior(base, base, self.offset)[0] * self.yes_no
        rows = []
        for i, kernel in zip(kept, kernels, strict=True):
            k = nodes.size[i] * cross[kernel] + line
            rest = theirs - solved.pull[i].T @ k
            unexplained = (
                nodes.size[i] * own[kernel] + own_line - (k * (nodes.inverse[i] @ k)).sum(0)
            )
            variance = unexplained + (rest * (solved.effects[i] @ rest)).sum(axis=0)
            rows.append((base + solved.line[i] @ theirs + solved.pulled[i] @ k, variance))
        centre, variance = np.moveaxis(np.array(rows), 1, 0)
        scale = 1.0 if self.yes_no else np.sqrt(solved.squares[kept, None] / self.df)
        noise = scale * np.sqrt(1 + nodes.cluster_size[kept, None]) * sd * (not self.yes_no)
        weight = solved.weight[kept, None] / solved.weight[kept].sum()
        error = scale * np.sqrt(np.maximum(variance, 1e-12))
        return Mixture(weight, centre, error, noise, np.array(self.df))

    def left_out(self) -> Mixture:
        """Each unit's mean, from a fit without its point or, with clusters, its cluster."""
        units, solved = self.units, self._solved
        block = codes(*units.x.T, units.sim) if units.cluster is None else codes(units.cluster)
        df = self.df - np.bincount(block, units.n)[block]
        if block.max() < 2 or df.min() < 1:
            raise NotComputable("it needs three points, and results to spare at the others")
        logs, centre, variance = np.empty((3, *self._y.shape))
        gain, total = solved.pull @ solved.effects, solved.squares
        for at in members(block):
            own = self.nodes.inverse[:, at[:, None], at] - gain[:, at] @ solved.pull[:, at].mT
            covariance = np.linalg.pinv(own, hermitian=True)
            error = np.matvec(covariance, solved.pulled[:, at])
            centre[:, at] = self._y[:, at] - error
            variance[:, at] = np.diagonal(covariance, axis1=1, axis2=2)
            if self.laplace:
                logs[:, at] = self.laplace[2][:, None]
                variance[:, at] -= self.laplace[1][:, at]
                continue
            lost = np.vecdot(error, solved.pulled[:, at]) + self.sd[at] ** -2.0 @ units.squares[at]
            squares = np.maximum(total - lost, 1e-12 * total)
            fit = solved.determinant + np.linalg.slogdet(own)[1] + df[at[0]] * np.log(squares)
            logs[:, at] = -fit[:, None] / 2
            variance[:, at] *= squares[:, None] / df[at]
        weight = special.softmax(logs, axis=0)
        kept = (weight > _NEGLIGIBLE * weight.max(axis=0)).any(axis=1)
        scale = self.sd * np.sqrt(np.maximum(variance[kept], 1e-300))
        centre = self.sd * centre[kept] + self.offset * units.sim
        weight = weight[kept] / weight[kept].sum(axis=0)
        return Mixture(weight, centre, scale, 0 * scale, np.asarray(df, float))


def _inverted(covariance: Floats) -> tuple[Floats, float]:
    lower = linalg.cholesky(covariance, lower=True, check_finite=False)
    inverse = linalg.cho_solve((lower, True), np.eye(len(lower)), check_finite=False)
    return inverse, 2 * float(np.log(np.diag(lower)).sum())


def fit(units: Units) -> Discrepancy:
    """For numbers, with a scatter of one size. `replace` gives the fit under another shape."""
    grid, priors = _priors(units, SIZES, ROUGHNESS if units.replicated else ROUGHNESS[:1])
    inverses = zip(*(_inverted(prior + np.diag(1 / units.n)) for prior in priors), strict=True)
    nodes = Nodes(*grid, *map(np.array, inverses))
    model = Discrepancy(units, nodes, 1.0, np.ones(len(units.n)))
    if model.df < 2:
        raise NotComputable("it needs three live results with a prediction")
    return model


_INTERCEPT_VARIANCE, _SLOPE_VARIANCE = 2.0, 0.25


def _logit_prior(one: Floats, other: Floats, offset: float) -> Floats:
    """a and b need a prior, since a few outcomes can be separated by any steep enough line."""
    return _INTERCEPT_VARIANCE + _SLOPE_VARIANCE * offset * np.outer(one, other)


def fit_outcomes(units: Units, offset: float = 1.0) -> Discrepancy:
    """For yes/no results, by Laplace's approximation. `units.sim` holds logits."""
    base, fits = offset * units.sim, []
    grid, priors = _priors(units, LOGIT_SIZES, ROUGHNESS[:1])
    for prior in priors + _logit_prior(units.sim, units.sim, offset):
        f = np.zeros(len(base))
        for _ in range(100):
            chance = np.clip(special.expit(base + f), 1e-9, 1 - 1e-9)
            noise = 1 / (units.n * chance * (1 - chance))
            y = f + (units.mean - chance) * units.n * noise
            inverse, determinant = _inverted(prior + np.diag(noise))
            step = prior @ inverse @ y - f
            f += step / max(np.abs(step).max() / 2, 1)
            if np.abs(step).max() < 1e-6:
                break
        seen = units.n @ (units.mean * np.log(chance) + (1 - units.mean) * np.log1p(-chance))
        weight = seen - (f @ inverse @ y + determinant - np.log(noise).sum()) / 2
        fits.append((inverse, determinant, y, noise, weight))
    inverse, determinants, y, noise, weights = map(np.array, zip(*fits, strict=True))
    nodes = Nodes(*[*grid, inverse, determinants])
    return Discrepancy(units, nodes, offset, np.ones(len(base)), (y, noise, weights))


def without_sim(model: Discrepancy) -> Discrepancy:
    """The same live results, smoothed alone."""
    return fit_outcomes(model.units, 0.0) if model.yes_no else replace(model, offset=0.0)


def spans_beyond(units: Units, x: Floats) -> Floats:
    """How far each point lies outside the live results, in spans of them."""
    numeric = np.array(units.levels) == 0
    known, x = units.x[:, numeric], x[:, numeric]
    beyond = np.maximum(known.min(axis=0) - x, x - known.max(axis=0))
    return np.asarray(np.max(beyond / np.maximum(np.ptp(known, axis=0), 0.2), axis=1, initial=0))


def extrapolation_sd(model: Discrepancy, x: Floats, sim: Floats, hidden: float) -> Floats:
    """Nothing shows how the simulation's error goes on beyond the live results.

    It is taken to change by its own size, and ever faster, for each span of them travelled.
    An error that follows the simulation, and one that follows a factor, can look alike among
    the live results and part ways beyond them, so what either would add there is in doubt too.
    `hidden` is the mean square of any error that tuning took up.
    """
    units, numeric = model.units, np.array(model.units.levels) == 0
    spans = np.maximum(spans_beyond(units, x) - _NEAR, 0)
    known, x = units.x[:, numeric], x[:, numeric]
    error = np.mean((units.mean - units.sim) ** 2) + hidden
    growth = spans + spans**2 / 2
    if model.yes_no:
        return np.asarray(growth)
    terms = np.column_stack([np.ones(len(known)), known])
    slopes = np.linalg.lstsq(terms, units.mean - units.sim, rcond=1e-2)[0][1:]
    with_factors = (x - np.clip(x, known.min(axis=0), known.max(axis=0))) @ slopes
    with_sim = (model.slope - 1) * (sim - np.clip(sim, units.sim.min(), units.sim.max()))
    doubt = (abs(with_factors) + abs(with_sim)) * np.minimum(spans / _NEAR, 1)
    return np.asarray(np.sqrt(error * growth**2 + doubt**2))
