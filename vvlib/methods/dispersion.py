"""How the simulation's scatter compares with the live scatter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import as_sample, as_share
from vvlib.methods._groups import codes, members, moments

__all__ = ["ScatterRatio", "scatter_ratio"]

_POOL, _MOST_LIVE = 20_000, 3_000
_MOST_CURVES = 200
_FLAT = 1e-6
"""Of the typical variance of the runs at a point."""


@dataclass(frozen=True, kw_only=True)
class ScatterRatio:
    """Sim scatter over live scatter: below 1, the simulation is too narrow.

    Attributes:
        ratio: The estimate.
        low, high: The ends of its confidence interval.
    """

    ratio: float
    low: float
    high: float


class Runs(NamedTuple):
    """Each run's value and point; each point's count, mean and sum of squared deviations."""

    values: Floats
    point: Ints
    size: Floats
    mean: Floats
    squares: Floats


def scatter_ratio(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    sim_point: Ints,
    live_point: Ints,
    confidence: float,
    rng: np.random.Generator,
    group: Ints | None = None,
    effects: Floats | None = None,
    independent: int | None = None,
) -> ScatterRatio:
    """Set each live result against the runs at its own point, and compare robust scales.

    The method is our own. Each value is standardised by the other runs at its point, and bias is
    removed. The scale is a trimmed mean absolute residual. The same scale, on sets of runs that
    stand in for the live results, gives the interval, so that no shape of distribution is assumed.

    Args:
        sim: The simulation's runs.
        live: The live results.
        sim_point: The point of each run, as an array of integers from 0.
        live_point: The point of each live result, numbered the same way.
        confidence: The level of the interval, between 0 and 1.
        rng: Draws the sets of runs.
        group: A code for each live result. Each group's median is removed as its bias.
        effects: A model matrix with a row for each live result. Least squares on it removes the
            bias where groups have too few replicates.
        independent: The effective sample size of the live results; by default, all.

    >>> rng, at = np.random.default_rng(1), np.zeros(200, dtype=int)
    >>> sim, live = rng.normal(0, 1, 200), rng.normal(0, 2, 200)
    >>> scatter = scatter_ratio(sim, live, sim_point=at, live_point=at, confidence=0.9, rng=rng)
    >>> scatter.low < 0.5 < scatter.high < 1
    True
    """
    x, y = as_sample(sim, name="sim", min_size=2), as_sample(live, name="live")
    return ratio_of_runs(
        Runs(x, sim_point, *moments(x, sim_point, int(live_point.max()) + 1)),
        y,
        live_point,
        confidence=as_share(confidence, name="confidence"),
        rng=rng,
        group=group,
        effects=effects,
        independent=independent,
    )


def ratio_of_runs(
    runs: Runs,
    y: Floats,
    live_point: Ints,
    *,
    confidence: float,
    rng: np.random.Generator,
    group: Ints | None,
    effects: Floats | None,
    independent: int | None,
) -> ScatterRatio:
    """`scatter_ratio`, for a caller that has already summed up the runs at each point."""
    x, sim_point, m, mean, squares = runs
    a = (1 - confidence) / 2
    usable = np.flatnonzero(m[live_point] >= 2)
    if usable.size < 3:
        raise NotComputable("it needs three live results that each have two or more sim runs")
    if usable.size > _MOST_LIVE:
        usable = np.sort(rng.choice(usable, _MOST_LIVE, replace=False))
    independence = min(1.0, (independent or len(y)) / usable.size)
    y, at = y[usable], live_point[usable]
    tested = np.bincount(at, minlength=len(m)) > 0
    few = tested & (m < 5)
    # Too few runs cannot give a point a scale of its own, so those points share one.
    common = squares[few].sum() / max((m[few] - 1).sum(), 1)
    tiny = (1e-12 * max(np.abs(y).max(), 1e-100)) ** 2
    own = np.where(few, common, squares / np.maximum(m - 1, 1))
    scattered = own[tested & (own > tiny)]
    typical = np.median(scattered) if len(scattered) else tiny

    def solid(variance: Floats) -> Floats:
        """Nor can runs that are all alike: dividing by their scatter would swamp the rest."""
        return np.where(variance > max(_FLAT * typical, tiny), variance, typical)

    variance = solid(own)
    z = (y - mean[at]) / np.sqrt(variance[at] * (1 + 1 / m[at]))

    pool = np.flatnonzero(tested[sim_point])
    pool = rng.choice(pool, _POOL) if pool.size > _POOL else pool
    p = sim_point[pool]
    deviation = (x[pool] - mean[p]) / np.sqrt(1 - 1 / m[p])
    others = np.where(few[p], common, (squares[p] - deviation**2) / np.maximum(m[p] - 2, 1))
    reference = deviation / np.sqrt(solid(others))

    draws = int(np.clip(200_000 // len(z), 200, 1000))
    sets = np.vstack([z, rng.choice(reference, (draws, len(z)))])
    scales = robust_scales(sets, group, effects, usable)
    if scales[0] <= 1e-9 * np.abs(z).max():
        raise NotComputable("the live results show no scatter once their bias is removed")
    low, middle, high = np.quantile(scales[1:], [a, 0.5, 1 - a]) / scales[0]
    if low <= 0:
        return ScatterRatio(ratio=float(middle), low=0.0, high=float(high))
    own_error = special.ndtri(a) ** 2 / (2 * (m[tested] - 1).sum())
    down, up = np.sqrt(np.log([middle / low, high / middle]) ** 2 / independence + own_error)
    return ScatterRatio(
        ratio=float(middle), low=float(middle * np.exp(-down)), high=float(middle * np.exp(up))
    )


def f_limits(ratio: Any, sim_df: Any, live_df: Any, level: float) -> tuple[Any, Any]:
    """The limits of a ratio of two normal standard deviations, each at a one-sided level.

    >>> [round(float(end), 3) for end in f_limits(1.0, 10, 10, 0.05)]
    [0.579, 1.726]
    """
    low, high = (ratio / np.sqrt(special.fdtri(sim_df, live_df, p)) for p in (1 - level, level))
    return low, high


def clearly_beyond(ratio: Any, low: Any, high: Any, limits: tuple[float, float]) -> Any:
    """Whether a ratio is estimated beyond the limits, and its interval leaves out 1."""
    return ((ratio < limits[0]) & (high < 1)) | ((ratio > limits[1]) & (low > 1))


def independent_times(residuals: Floats) -> float:
    """The degrees of freedom in one curve's mean square, from curves about their mean.

    It is Box's (1954) (tr C)² / tr C² of their covariance, which few curves understate.
    """
    some = residuals[:: 1 + len(residuals) // _MOST_CURVES]
    products = some @ some.T
    return float(np.trace(products) ** 2 / (products**2).sum()) if products.any() else 1.0


def robust_scales(sets: Floats, group: Ints | None, effects: Floats | None, rows: Ints) -> Floats:
    """Each set's trimmed mean absolute residual. Its columns are those `rows` of the others."""
    residuals = np.sort(np.abs(_without_bias(sets, group, effects, rows)), axis=1)
    return np.asarray(residuals[:, : int(np.ceil(0.85 * residuals.shape[1]))].mean(axis=1))


def _without_bias(sets: Floats, group: Ints | None, effects: Floats | None, rows: Ints) -> Floats:
    group = np.zeros(len(rows), dtype=np.intp) if group is None else codes(group[rows])
    replicated = [at for at in members(group) if len(at) > 1]
    if sum(len(at) - 1 for at in replicated) >= max(2, len(rows) / 3):
        parts = [sets[:, at] - np.median(sets[:, at], axis=1, keepdims=True) for at in replicated]
        return np.hstack(parts)
    x = np.ones((len(rows), 1)) if effects is None else effects[rows]
    if len(rows) - np.linalg.matrix_rank(x) < 2:
        raise NotComputable("too few live results are left once the bias is fitted")
    return sets - sets @ np.linalg.pinv(x).T @ x.T
