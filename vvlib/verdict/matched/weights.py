"""Weights that make the results of a condition stand for its use, and not for how trials fell."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.memo import Skipped, attempt, memo
from vvlib.emulation.inputs import values_at
from vvlib.methods._groups import codes, means
from vvlib.reading.model import Program
from vvlib.spec.region import band_of

_CHANCES = (np.arange(3600) + 0.5) / 3600
_SWEEPS = 5
"""Of raking. Where few results cannot match every factor at once, more would only discard some."""


def pooled_factors(program: Program) -> list[str]:
    """Those whose shares in the use are known. A constraint leaves them unknown."""
    spec = program.spec
    tied = {name for constraint in spec.constraints for name in constraint.terms}
    return [name for name in spec.operational if name not in {*spec.judged, *tied}]


@memo
def use_shares(program: Program, name: str) -> Floats:
    """A row for each condition, and a column for each level or band of a pooled factor."""
    factor = program.spec.factors[name]
    cuts, allowed = program.conditions.parts(name)
    if factor.levels:
        return allowed.astype(float)
    of_parts = np.diff(cuts)
    if factor.distribution or factor.interval or factor.integer:
        values = attempt(values_at, program, name, _CHANCES)
        of_parts = of_parts if isinstance(values, Skipped) else np.histogram(values, cuts)[0]
    in_band = band_of(factor, cuts[:-1])[:, None] == np.arange(len(factor.labels))
    return np.asarray((allowed * of_parts) @ in_band, dtype=float)


def use_weights(
    program: Program, points: Floats, condition: Ints, base: Floats | None = None
) -> Floats:
    """Multiples of `base` that give each pooled level and band its share, among those tested.

    They leave each condition's total as it is. A result that does not record a factor, or lies in
    no condition, keeps its weight.
    """
    margins, names = [], list(program.spec.factors)
    for name in pooled_factors(program):
        band = band_of(program.spec.factors[name], points[:, names.index(name)])
        if len(at := np.flatnonzero((band >= 0) & (condition >= 0))):
            shares, cell = use_shares(program, name), codes(condition[at], band[at])
            wanted = np.maximum(shares / (shares.max() or 1), 1e-6)[condition[at], band[at]]
            wanted /= np.bincount(condition[at], wanted / np.bincount(cell)[cell])[condition[at]]
            margins.append((at, cell, wanted))
    times = np.ones(len(condition))
    for at, cell, wanted in margins * (_SWEEPS if len(margins) > 1 else 1):
        held = times[at] if base is None else times[at] * base[at]
        total = np.bincount(condition[at], held)[condition[at]]
        times[at] *= wanted * total / np.bincount(cell, held)[cell]
    return np.where(np.abs(times - 1) < 1e-9, 1.0, times)


def kish_share(weights: Floats) -> float:
    """The effective size of a weighted sample, over its size."""
    return float(weights.mean() ** 2 / np.mean(weights**2)) if len(weights) else 1.0


def weighted_means(values: Floats, weights: Floats, group: Ints, size: int = 0) -> Floats:
    """NaN for an empty group."""
    return means(values * weights, group, size)[1] / means(weights, group, size)[1]
