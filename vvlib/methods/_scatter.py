"""How a standard deviation changes from point to point: the shapes that a likelihood allows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats

_CONSTANT_PART = 0.02**0.5
"""A standard deviation in proportion to something keeps 2% of its variance where that is zero."""
_FLOORS, _POWERS = (0.6, 0.4, 0.25, 0.12, 0.05), (1, 2)
_PLAUSIBLE, _HEAD_START = np.log(10), np.log(3)
"""In log-likelihood: how far behind a shape may be, and how far ahead of a constant it must be."""
_FALSE_RAMP, _MOST_RAMPS = 0.1, 3


@dataclass(frozen=True)
class Ramp:
    """A standard deviation that rises from `floor` at `start` to 1 at `end`, and on beyond."""

    column: int
    start: float
    end: float
    floor: float
    power: int = 1

    def at(self, covariates: Floats) -> Floats:
        way = np.maximum((covariates[:, self.column] - self.start) / (self.end - self.start), 0)
        return np.asarray(np.sqrt(self.floor**2 + (1 - self.floor**2) * way ** (2 * self.power)))


Shape = tuple[Ramp, ...]
"""Their product. With none, the standard deviation is constant."""
LogLikelihood = Callable[[Floats], Floats]
"""Of each row of relative standard deviations."""


def relative_sd(shape: Shape, covariates: Floats) -> Floats:
    return np.prod([np.ones(len(covariates)), *(ramp.at(covariates) for ramp in shape)], axis=0)


def in_proportion(covariates: Floats, column: int) -> Shape:
    """To a column. It is 1 at that column's root mean square."""
    typical = float(np.sqrt((covariates[:, column] ** 2).mean()))
    return (Ramp(column, 0, max(typical, 1e-150), _CONSTANT_PART),)


def level_columns(x: Floats, levels: Sequence[int]) -> tuple[Floats, list[int]]:
    """A column for each numeric factor and for each level of the others; and each one's factor."""
    pairs = [(j, k) for j, n in enumerate(levels) for k in range(n if n > 2 else 1)]
    columns = [x[:, j] == k if levels[j] else x[:, j] for j, k in pairs]
    return np.array(columns, dtype=float).reshape(-1, len(x)).T, [j for j, _ in pairs]


def _ramps(covariates: Floats, columns: Sequence[int]) -> list[Ramp]:
    ramps = []
    for j in columns:
        ends = float(covariates[:, j].min()), float(covariates[:, j].max())
        powers = _POWERS[: 1 + (len(np.unique(covariates[:, j])) > 2)]
        for (start, end), floor, power in product((ends, ends[::-1]), _FLOORS, powers):
            ramps.append(Ramp(j, start, end, floor, power))
    return ramps


def plausible_shapes(
    log_likelihood: LogLikelihood, covariates: Floats, free: int, sizes: Sequence[int] = ()
) -> list[Shape]:
    """The shapes with a tenth of the best likelihood, the best first.

    The standard deviation may be constant, or in proportion to a column in `sizes`. Ramps along
    the first `free` columns are added one by one, each only where a likelihood-ratio test asks.
    """
    varies = np.ptp(covariates, axis=0) > 1e-6 * np.abs(covariates).max(axis=0)

    def scored(shapes: Sequence[Shape]) -> dict[Shape, float]:
        logs = log_likelihood(np.array([relative_sd(shape, covariates) for shape in shapes]))
        return dict(zip(shapes, np.nan_to_num(logs, nan=-np.inf).tolist(), strict=True))

    logs = scored([(), *(in_proportion(covariates, j) for j in sizes if varies[j])])
    handicapped = {shape: log - _HEAD_START * len(shape) for shape, log in logs.items()}
    best, to_beat = max(handicapped.items(), key=lambda pair: pair[1])
    columns = np.flatnonzero(varies[:free]).tolist()
    ramps, bases = _ramps(covariates, columns), dict.fromkeys([(), best])
    for taken in range(1, 1 + _MOST_RAMPS * bool(ramps)):
        price = special.chdtri(1, _FALSE_RAMP / len(columns)) / 2
        tried = scored([(*base, ramp) for base in bases for ramp in ramps])
        first = max(tried, key=tried.__getitem__)
        if tried[first] - taken * price <= to_beat:
            break
        logs[first] = to_beat = tried[first] - taken * price
        best, bases = first, {first: None}
    least = max(logs.values()) - _PLAUSIBLE
    return [best, *(shape for shape, log in logs.items() if log >= least and shape != best)]


def of_squares(squares: Floats, df: Floats) -> LogLikelihood:
    """For independent sums of squares of normal errors, with their degrees of freedom."""
    return lambda sds: -np.log(sds) @ df - df.sum() / 2 * np.log(sds**-2.0 @ squares + 1e-300)
