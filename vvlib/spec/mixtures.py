"""Which combinations of bands, and which results, a fixed sum of factors allows."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.spec.keys.factors import Constraint
from vvlib.spec.keys.program import Spec

_WEIGHING = 0.02
"""How far a result's parts may miss their sum, as a share of it or of the widest part."""


def _reaches(spec: Spec, rule: Constraint, cells: Ints) -> Mask:
    assert rule.total is not None
    least, most = np.zeros((2, len(cells)))
    for name, size in rule.terms.items():
        factor = spec.factors[name]
        edges = np.array(factor.edges if name in spec.judged else factor.span)
        band = cells[:, spec.judged.index(name)] if name in spec.judged else 0
        low, high = edges[band], edges[band + 1]
        ends = size * np.array([np.ceil(low), np.floor(high)] if factor.integer else [low, high])
        least, most = least + ends.min(axis=0), most + ends.max(axis=0)
    # A cell that the sum only touches is no condition, unless that is at a whole-number point.
    whole = all(spec.factors[name].integer for name in rule.terms)
    margin = -1e-9 if whole else 1e-3 * (most - least)
    return np.asarray((least + margin < rule.total) & (most - margin > rule.total))


def can_be_mixed(spec: Spec, cells: Ints) -> Mask:
    """The cells, each a row of the judged factors' bands, in which every sum can be met."""
    possible = np.ones(len(cells), dtype=bool)
    for rule in spec.mixtures:
        reached = _reaches(spec, rule, cells)
        possible &= reached if reached.any() else True
    return possible


def nearest_mixed(spec: Spec, cells: Ints) -> Ints:
    """Each cell, or its nearest that can be mixed: a result on a corner belongs to a neighbour."""
    moved = cells.copy()
    for rule in spec.mixtures:
        parts = [j for j, name in enumerate(spec.judged) if name in rule.terms]
        reached = _reaches(spec, rule, cells)
        if reached.any():
            options = np.unique(cells[reached][:, parts], axis=0)
            for i in np.flatnonzero(~reached):
                moved[i, parts] = options[np.abs(options - cells[i, parts]).sum(axis=1).argmin()]
    return moved


def off_the_sum(spec: Spec, points: Floats) -> Mask:
    off, names = np.zeros(len(points), dtype=bool), list(spec.factors)
    for rule in spec.mixtures:
        assert rule.total is not None
        sizes, factors = np.array([*rule.terms.values()]), [spec.factors[n] for n in rule.terms]
        widest = (np.abs(sizes) * [np.ptp(factor.span) for factor in factors]).max()
        allowed = _WEIGHING * max(abs(rule.total), widest)
        allowed += np.abs(sizes) @ [factor.slack for factor in factors]
        off |= (
            np.abs(points[:, [names.index(n) for n in rule.terms]] @ sizes - rule.total) > allowed
        )
    return off
