"""The real system as a + b·sim + δ(x) + noise, with δ a Gaussian process.

a, b and the scale are integrated out, and the process's length and size are averaged over a grid,
so that a prediction is a mixture of Student's t distributions and needs no sampler.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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
LOGIT_SIZES = (0.05, 0.3, 1.5)
TREND = 0.25
"""The share of δ that is a straight line, whose uncertainty keeps growing beyond the data."""
_NEAR = 0.1
"""How far beyond the live results, in spans of them, the model needs no allowance."""
ENOUGH_FOR_A_SLOPE = 6
"""With fewer distinct predictions than this, b stays at 1."""
_LEVEL_DISTANCE = 0.5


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
        return cls(x[first], sim[first], mean, n, squares, clusters, tuple(levels))

    def take(self, at: Ints) -> Units:
        parts = {name: getattr(self, name)[at] for name in ("x", "sim", "mean", "n", "squares")}
        return replace(self, **parts, cluster=None if self.cluster is None else self.cluster[at])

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
    df: Floats

    @property
    def mean(self) -> Floats:
        return np.asarray((self.weight * self.centre).sum(axis=0))

    def widened(self, variance: Floats | float) -> Mixture:
        return replace(self, scale=np.sqrt(self.scale**2 + variance))

    def below(self, limit: float) -> Floats:
        z = (limit - self.centre) / self.scale
        return np.asarray((self.weight * special.stdtr(self.df, z)).sum(axis=0))

    def quantile(self, chance: float) -> Floats:
        weight, centre, scale, df = np.broadcast_arrays(*vars(self).values())
        each = centre + scale * special.stdtrit(self.df, chance)
        least, width = each.min(axis=0), np.ptp(each, axis=0) + 1e-9 * scale.max(axis=0)

        def excess(share: Floats, i: Ints) -> Floats:
            z = (least[i] + share * width[i] - centre[:, i]) / scale[:, i]
            return np.asarray((weight[:, i] * special.stdtr(df[:, i], z)).sum(axis=0) - chance)

        at = np.arange(len(least))
        root = find_root(excess, (-1.0, 2.0), args=(at,), tolerances={"fatol": 1e-7})
        return np.asarray(least + np.nan_to_num(root.x) * width)


def correlation(levels: Sequence[int], length: float, one: Floats, other: Floats) -> Floats:
    """Matérn 5/2, with a straight line."""
    squared, line = np.zeros((2, len(one), len(other)))
    for j, categorical in enumerate(levels):
        gaps = one[:, j, None] - other[:, j]
        squared += (gaps != 0) * _LEVEL_DISTANCE if categorical else gaps**2
        line += gaps == 0 if categorical else 4 * np.outer(one[:, j] - 0.5, other[:, j] - 0.5)
    r = np.sqrt(10 * squared / max(len(levels), 1)) / length
    return np.exp(-r) * (1 + r + r * r / 3) + TREND * line / max(len(levels), 1)


def _own_correlation(levels: Sequence[int], x: Floats) -> Floats:
    line = np.where(np.array(levels) > 0, 1, 4 * (x - 0.5) ** 2)
    return 1 + TREND * line.sum(axis=1) / max(len(levels), 1)


def grid(units: Units, sizes: Sequence[float] = SIZES) -> Iterator[tuple[float, float, float]]:
    """Each length, size of δ and size of the clusters' error."""
    clustered = (0.0,) if units.cluster is None else CLUSTER_SIZES
    if not units.levels:
        return product((1.0,), (0.0,), clustered)
    return product(LENGTHS, sizes, clustered)


def normalised(logs: Floats) -> Floats:
    return np.asarray(special.softmax(logs, axis=0))


@dataclass(frozen=True, eq=False)
class _Node:
    """The fit at one point of the grid."""

    length: float
    size: float
    cluster_size: float
    noise: Floats
    inverse: Floats
    effects: Floats
    """The covariance of a and b, over the scale."""
    precision: Floats
    """The inverse, with a and b projected out."""
    y: Floats
    log_weight: float
    log_determinant: float


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """`fit` and `fit_outcomes` make one. For yes/no results, everything is on the logit scale."""

    units: Units
    nodes: tuple[_Node, ...]
    offset: float
    """The part of b that is fixed: 1, or 0 for the live results alone."""
    sloped: bool
    yes_no: bool

    def _terms(self, sim: Floats) -> Floats:
        ours = self.units.sim
        slope = [(sim - ours.mean()) / ours.std()] if self.sloped and not self.yes_no else []
        return np.column_stack([np.ones(len(sim)), *slope])[:, int(self.yes_no) :]

    def _squares(self, node: _Node) -> float:
        floor = (1e-9 * np.abs(self.units.mean).max()) ** 2 + 1e-300
        return max(float(node.y @ node.precision @ node.y + self.units.squares.sum()), floor)

    @property
    def _df(self) -> float:
        return np.inf if self.yes_no else self.units.n.sum() - 1 - self.sloped

    @property
    def slope(self) -> float:
        """The estimate of b, where it is fitted with no prior."""
        if self.yes_no or not self.sloped:
            return self.offset
        terms = self._terms(self.units.sim)
        each = [(n.effects @ terms.T @ n.inverse @ n.y)[1] for n in self.nodes]
        weight = normalised(np.array([node.log_weight for node in self.nodes]))
        return float(self.offset + weight @ each / self.units.sim.std())

    def at(self, x: Floats, sim: Floats, *, single: bool = False, average: bool = False) -> Mixture:
        """The real system's mean at each point; or one trial there; or the mean over them all."""
        units, weight = self.units, normalised(np.array([n.log_weight for n in self.nodes]))
        kept = np.flatnonzero(weight > 1e-4)
        nodes = [self.nodes[i] for i in kept]
        ours, theirs, base = self._terms(units.sim), self._terms(sim).T, self.offset * sim
        line = _logit_prior(units.sim, sim, self.offset) * self.yes_no
        own_line = (_INTERCEPT_VARIANCE + _SLOPE_VARIANCE * self.offset * sim**2) * self.yes_no
        cross, own = {}, {}
        for length in {node.length for node in nodes}:
            cross[length] = correlation(units.levels, length, units.x, x)
            own[length] = _own_correlation(units.levels, x)
            if average:
                cross[length] = cross[length].mean(axis=1, keepdims=True)
                own[length] = np.asarray(correlation(units.levels, length, x, x).mean())
        if average:
            theirs, line = theirs.mean(axis=1, keepdims=True), line[:, :1]
            base = np.asarray(base.mean())
        rows = []
        for node in nodes:
            k = node.size * cross[node.length] + line
            pull = node.inverse @ k
            rest = theirs - ours.T @ pull
            gain = node.effects @ rest
            centre = base + node.y @ (pull + node.inverse @ ours @ gain)
            variance = (
                node.size * own[node.length] - (k * pull).sum(axis=0) + (rest * gain).sum(axis=0)
            )
            variance = np.maximum(variance + (0 if average else own_line), 1e-12)
            variance += single * (1 + node.cluster_size)
            scale = 1.0 if self.yes_no else self._squares(node) / self._df
            rows.append((centre, np.sqrt(variance * scale)))
        centre, scale = np.moveaxis(np.array(rows), 1, 0)
        return Mixture(weight[kept, None] / weight[kept].sum(), centre, scale, np.array(self._df))

    def left_out(self) -> Mixture:
        """Each unit's mean, from a fit without its point or, with clusters, its cluster."""
        units = self.units
        block = codes(*units.x.T, units.sim) if units.cluster is None else codes(units.cluster)
        df = self._df - np.bincount(block, units.n)[block]
        if block.max() < 2 or df.min() < 1:
            raise NotComputable("it needs three points, and results to spare at the others")
        shape = len(self.nodes), len(block)
        logs, centre, variance = np.empty((3, *shape))
        precision = np.array([node.precision for node in self.nodes])
        y = np.array([node.y for node in self.nodes])
        pulled = (precision @ y[..., None])[..., 0]
        total = np.array([self._squares(node) for node in self.nodes])
        determinants = np.array([node.log_determinant for node in self.nodes])
        for at in members(block):
            own = precision[:, at[:, None], at]
            covariance = np.linalg.pinv(own, hermitian=True)
            error = (covariance @ pulled[:, at, None])[..., 0]
            squares = total - (error * pulled[:, at]).sum(axis=1) - units.squares[at].sum()
            squares = np.maximum(squares, 1e-12 * total)
            centre[:, at] = y[:, at] - error + self.offset * units.sim[at]
            variance[:, at] = np.diagonal(covariance, axis1=1, axis2=2)
            if self.yes_no:
                logs[:, at] = np.array([[node.log_weight] for node in self.nodes])
                variance[:, at] -= np.array([node.noise[at] for node in self.nodes])
            else:
                fit = determinants + np.linalg.slogdet(own)[1] + df[at[0]] * np.log(squares)
                logs[:, at] = -fit[:, None] / 2
                variance[:, at] *= squares[:, None] / df[at]
        return Mixture(
            normalised(logs), centre, np.sqrt(np.maximum(variance, 1e-300)), np.asarray(df, float)
        )


def _inverted(covariance: Floats) -> tuple[Floats, float]:
    lower = linalg.cholesky(covariance, lower=True, check_finite=False)
    inverse = linalg.cho_solve((lower, True), np.eye(len(lower)), check_finite=False)
    return inverse, 2 * float(np.log(np.diag(lower)).sum())


def fit(units: Units, *, with_sim: bool = True) -> Discrepancy:
    """For numbers. Without the simulation, it smooths the live results alone."""
    distinct = len(np.unique(units.sim))
    varies = units.sim.std() > 1e-9 * np.abs(units.sim).max()
    sloped = bool(with_sim and varies and distinct >= ENOUGH_FOR_A_SLOPE)
    model = Discrepancy(units, (), float(with_sim), sloped, yes_no=False)
    if model._df < 2:
        raise NotComputable("it needs three live results with a prediction")
    terms, y = model._terms(units.sim), units.mean - model.offset * units.sim
    shapes = {
        length: correlation(units.levels, length, units.x, units.x) for length in {*LENGTHS, 1.0}
    }
    nodes = []
    for length, size, cluster_size in grid(units):
        covariance = size * shapes[length] + cluster_size * units.together + np.diag(1 / units.n)
        inverse, determinant = _inverted(covariance)
        pull = inverse @ terms
        effects = np.asarray(np.linalg.inv(terms.T @ pull), float)
        precision = inverse - pull @ effects @ pull.T
        determinant -= np.linalg.slogdet(effects)[1]
        node = _Node(
            length,
            size,
            cluster_size,
            1 / units.n,
            inverse,
            effects,
            precision,
            y,
            0.0,
            determinant,
        )
        fitted = determinant + model._df * np.log(model._squares(node))
        nodes.append(replace(node, log_weight=-fitted / 2))
    return replace(model, nodes=tuple(nodes))


_INTERCEPT_VARIANCE, _SLOPE_VARIANCE = 2.0, 0.25


def _logit_prior(one: Floats, other: Floats, offset: float) -> Floats:
    """a and b need a prior, since a few outcomes can be separated by any steep enough line."""
    return _INTERCEPT_VARIANCE + _SLOPE_VARIANCE * offset * np.outer(one, other)


def fit_outcomes(units: Units, *, with_sim: bool = True) -> Discrepancy:
    """For yes/no results, by Laplace's approximation. `units.sim` holds logits."""
    base, nodes = with_sim * units.sim, []
    line = _logit_prior(units.sim, units.sim, float(with_sim))
    for length, size, cluster_size in grid(units, LOGIT_SIZES):
        prior = size * correlation(units.levels, length, units.x, units.x)
        prior += line + cluster_size * units.together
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
        none = np.zeros((0, 0))
        nodes.append(
            _Node(length, size, cluster_size, noise, inverse, none, inverse, y, weight, determinant)
        )
    return Discrepancy(units, tuple(nodes), float(with_sim), sloped=with_sim, yes_no=True)


def extrapolation_sd(model: Discrepancy, x: Floats, sim: Floats, hidden: float) -> Floats:
    """Nothing shows how the simulation's error goes on beyond the live results.

    It is taken to change by its own size, and ever faster, for each span of them travelled.
    An error that follows the simulation, and one that follows a factor, can look alike among
    the live results and part ways beyond them, so what either would add there is in doubt too.
    `hidden` is the mean square of any error that tuning took up.
    """
    units, numeric = model.units, np.array(model.units.levels) == 0
    known, x = units.x[:, numeric], x[:, numeric]
    beyond = np.maximum(known.min(axis=0) - x, x - known.max(axis=0))
    spans = np.max(beyond / np.maximum(np.ptp(known, axis=0), 0.2) - _NEAR, axis=1, initial=0)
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
