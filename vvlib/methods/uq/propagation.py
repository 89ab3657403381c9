"""Probability boxes, and the area between a simulation's distribution and the live one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.methods._checks import as_sample, read_only
from vvlib.methods._student import t_quantile

__all__ = ["AreaMetric", "PBox", "area_metric", "expert_quantiles", "p_box"]
LEVELS = read_only((np.arange(200) + 0.5) / 200)


@dataclass(frozen=True, eq=False)
class PBox:
    """A probability box: bounds on a distribution, at 200 evenly spaced chances (`LEVELS`).

    Attributes:
        low: The least quantile that the output may have at each chance.
        high: The greatest.

    >>> p_box([[0, 1], [1, 2]]).widened(1, 2).chance_at_most(2)
    (0.0, 1.0)
    """

    low: Floats
    high: Floats

    def __post_init__(self) -> None:
        for side in ("low", "high"):
            object.__setattr__(self, side, read_only(np.array(getattr(self, side), dtype=float)))

    def widened(self, down: float, up: float) -> PBox:
        """The box with its low side moved `down` and its high side `up`, in the output's unit."""
        return PBox(self.low - down, self.high + up)

    @property
    def width(self) -> float:
        """The area between its sides, in the output's unit."""
        return float((self.high - self.low).mean())

    def chance_at_most(self, limit: float) -> tuple[float, float]:
        """The least and the greatest chance that the output is at most `limit`."""
        return float((self.high <= limit).mean()), float((self.low <= limit).mean())


def p_box(outputs: ArrayLike) -> PBox:
    """The probability box of a nested sample: the envelope of its rows' distributions.

    Args:
        outputs: A row for each setting of the unknowns, and a column for each chance draw.

    >>> box = p_box([[0, 1, 2], [1, 2, 3]])
    >>> round(box.width, 6), box.chance_at_most(2)
    (1.0, (0.5, 1.0))
    """
    values = np.atleast_2d(np.asarray(outputs, dtype=float))
    as_sample(values.ravel(), name="outputs")
    quantiles = np.quantile(values, LEVELS, axis=1)
    return PBox(quantiles.min(axis=1), quantiles.max(axis=1))


def expert_quantiles(stated: Mapping[float, float], chances: ArrayLike) -> Floats:
    """Quantiles of a distribution that passes through the stated ones, and is normal between them.

    Args:
        stated: Two or more chances, each with its quantile.
        chances: The chances whose quantiles are wanted.

    >>> expert_quantiles({0.05: 2, 0.5: 4, 0.95: 9}, [0.5, 0.95]).round(6).tolist()
    [4.0, 9.0]
    """
    known, values = np.array(sorted(stated.items())).T
    if len(known) < 2 or (np.diff(values) <= 0).any():
        raise InputError("give two or more quantiles, whose values rise with their chances")
    scores, z = special.ndtri(known), special.ndtri(np.clip(chances, 1e-12, 1 - 1e-12))
    piece = np.clip(np.searchsorted(scores, z) - 1, 0, len(known) - 2)
    return np.asarray(
        values[piece] + (z - scores[piece]) * (np.diff(values) / np.diff(scores))[piece]
    )


@dataclass(frozen=True, kw_only=True)
class AreaMetric:
    """What `area_metric` returns, in the unit of the response.

    Attributes:
        area: The area between the simulated and the live distribution functions.
        floor: What a perfect simulation would score with as few live results.
        d_plus: The modified metric: how far reality may lie above the simulation.
        d_minus: How far it may lie below.

    >>> area_metric([1, 2], [3, 4], confidence=0.8, rng=np.random.default_rng(0)).area
    2.0
    """

    area: float
    floor: float
    d_plus: float
    d_minus: float


def _steps(sim: Floats, live: Floats) -> tuple[Floats, Floats]:
    """The widths of the stretches on which both quantile functions are flat, and live − sim."""
    edges = np.union1d(np.arange(len(sim) + 1) / len(sim), np.arange(len(live) + 1) / len(live))
    middles = (edges[1:] + edges[:-1]) / 2
    ours, theirs = (
        np.sort(v)[np.minimum((middles * len(v)).astype(int), len(v) - 1)] for v in (live, sim)
    )
    return np.diff(edges), ours - theirs


def area_metric(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    confidence: float,
    rng: np.random.Generator,
    independent: int | None = None,
) -> AreaMetric:
    """The area metric (Ferson, Oberkampf and Ginzburg, 2008), and its modified, two-sided form.

    Args:
        sim: The simulated results.
        live: The live results, two or more.
        confidence: The level of the t interval by which the modified form shifts the live results.
        rng: Draws the permutations for the floor.
        independent: How many of the live results are independent; by default all.

    >>> gap = area_metric([1, 2, 3, 4], [2, 3, 4], confidence=0.95, rng=np.random.default_rng(1))
    >>> round(gap.area, 4), round(gap.d_plus, 4), round(gap.d_minus, 4)
    (0.5, 2.9841, 1.9841)
    """
    x, y = as_sample(sim, name="sim"), as_sample(live, name="live", min_size=2)
    n = max(independent or len(y), 2)
    h = t_quantile(n - 1, confidence) * y.std(ddof=1) / n**0.5

    def area(one: Floats, other: Floats) -> float:
        widths, gaps = _steps(one, other)
        return float(widths @ np.abs(gaps))

    shuffled = (rng.permutation(np.concatenate([x, y])) for _ in range(100))
    # A simulation with no scatter cannot come closer than the live results lie to their centre.
    floor = (
        np.mean([area(z[: len(x)], z[len(x) :]) for z in shuffled])
        if np.ptp(x)
        else area(np.array([np.median(y)]), y)
    )
    widths, gaps = _steps(x, y)
    return AreaMetric(
        area=area(x, y),
        floor=float(floor),
        d_plus=float(widths @ np.maximum(gaps + h, 0)),
        d_minus=float(widths @ np.maximum(h - gaps, 0)),
    )
