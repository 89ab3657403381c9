"""How much of a change the live results have seen."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib.analyses.versions.shared import Shared
from vvlib.spec.keys.program import Spec

_BLOCK = 1 << 20


def _distances(spec: Spec, these: Floats, those: Floats) -> Floats:
    """With each range as one unit. Settings at different levels are infinitely far apart."""
    squares = np.zeros((len(these), len(those)))
    for j, (name, factor) in enumerate(spec.factors.items()):
        if name in spec.operational:
            apart = np.nan_to_num(these[:, j, None] - those[:, j])
            squares += (
                (apart / np.ptp(factor.span)) ** 2 if factor.numeric else np.where(apart, np.inf, 0)
            )
    return np.sqrt(squares)


def unseen(spec: Spec, shared: Shared, change: Floats, within: Mask) -> Floats:
    """The part of each setting's change that no live result vouches for.

    In a condition that is `within`, they vouch for any change at their own settings. Elsewhere in
    it, they vouch for as much as was seen at the nearest of those, on each side in each factor.
    """
    points = shared.points
    passed, tested = within[shared.condition], shared.tested.copy()
    for point in np.unique(shared.unmatched, axis=0):
        # An emulator gave this result its prediction, and the nearest run has most say in it.
        apart = _distances(spec, point[None], points)[0]
        tested[apart.argmin()] |= np.isfinite(apart.min())
    rest = np.where((tested & passed)[:, None], 0.0, change)
    anchors = np.flatnonzero(tested & passed & ~np.isnan(change).all(axis=1))
    between = np.flatnonzero(passed & ~tested)
    if not len(anchors):
        return rest
    numeric = [j for j, factor in enumerate(spec.factors.values()) if factor.numeric]
    for block in np.array_split(between, 1 + len(between) * len(anchors) // _BLOCK):
        apart = _distances(spec, points[block], points[anchors])
        offsets = (points[anchors, j] - points[block, j, None] for j in numeric)
        sides = [np.True_, *(sign * offset >= 0 for offset in offsets for sign in (-1, 1))]
        low = high = np.full_like(change[block], np.nan)
        for side in sides:
            on_side = np.where(side, apart, np.inf)
            seen = change[anchors[on_side.argmin(axis=1)]]
            seen[np.isinf(on_side.min(axis=1))] = np.nan
            low, high = np.fmin(low, seen), np.fmax(high, seen)
        rest[block] -= np.nan_to_num(np.clip(change[block], low, high))
    return rest
