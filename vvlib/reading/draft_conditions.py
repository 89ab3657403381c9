"""Bands and conditions that the trials can fill, chosen from their settings alone."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.spec import limits
from vvlib.spec.keys.factors import Factor
from vvlib.spec.region import band_of

FEWEST_TRIALS = 5
"""What each drafted condition holds at least."""
_MOST_STEPS = 40
"""Edges are multiples of a step that goes into the range at most this often."""


def fillable(
    factors: Mapping[str, Factor], settings: Mapping[str, Floats]
) -> tuple[dict[str, Factor], list[str]]:
    """The factors with their bands, and those to judge by: levels first, then ranges.

    `settings` has each trial's value, or its level's index, with NaN where that is unknown.

    >>> banded, judged = fillable({"x": Factor(range=(0.3, 10))}, {"x": np.linspace(0.3, 10, 12)})
    >>> banded["x"].edges, judged
    ((0.3, 5.0, 10.0), ['x'])
    """
    banded, judged = dict(factors), []
    together = np.zeros(len(next(iter(settings.values()), ())), dtype=np.intp)
    cell, cells = together, 1
    for name in sorted(factors, key=lambda name: factors[name].numeric):
        factor, values = factors[name], settings[name]
        for option in _options(factor):
            finer, size = _split(cell, option, values), cells * len(option.labels)
            if size <= limits.CONDITIONS_BY_DEFAULT and _fewest(finer, size) >= FEWEST_TRIALS:
                banded[name], cell, cells = option, finer, size
                judged.append(name)
                break
        else:
            # A pooled factor's bands still name the parts of its range that are untested.
            options = list(_options(factor))
            held = (f for f in options if _fewest(_split(together, f, values), len(f.labels)))
            banded[name] = next(held, options[0])
    return banded, [name for name in factors if name in judged]


def _split(cell: Ints, factor: Factor, values: Floats) -> Ints:
    band = band_of(factor, values)
    return np.where((cell < 0) | (band < 0), -1, cell * len(factor.labels) + band)


def _fewest(cell: Ints, size: int) -> int:
    return int(np.bincount(cell[cell >= 0], minlength=size).min())


def _options(factor: Factor) -> Iterator[Factor]:
    """Three bands before two; then the roundest edges, and the most even, first."""
    if not factor.numeric:
        yield factor
        return
    low, high = factor.span
    steps, thirds = _round_steps(high - low), np.array(factor.edges[1:-1])
    if any(np.allclose(thirds / step, np.round(thirds / step), rtol=0) for step in steps):
        yield factor
    for bands in (3, 2):
        even = np.linspace(low, high, bands + 1)[1:-1]
        # No band is much narrower than the others.
        leeway = (high - low) / bands / 3
        for step in steps:
            multiples = range(math.floor(low / step), math.ceil(high / step))
            marks = sorted({float(f"{k * step:.15g}") for k in multiples})
            away = {edges: np.abs(edges - even).max() for edges in combinations(marks, bands - 1)}
            for edges in sorted((e for e in away if away[e] <= leeway), key=away.__getitem__):
                yield factor.model_copy(update={"bands": (low, *edges, high)})


def _round_steps(width: float) -> list[float]:
    """
    >>> _round_steps(12)
    [10.0, 5.0, 2.0, 1.0, 0.5]
    """
    power = math.floor(math.log10(width))
    steps = (float(f"{digit}e{power - down}") for down in range(3) for digit in (5, 2, 1))
    return [step for step in steps if width / _MOST_STEPS <= step <= width]
