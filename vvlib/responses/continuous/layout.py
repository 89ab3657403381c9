"""What the rule is told of a continuous response's conditions: weights, floors, shared errors."""

from __future__ import annotations

import numpy as np

from vvlib.matched.differences import differences
from vvlib.matched.sensor import resolution_of
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import codes, means
from vvlib.program.evidence import Evidence
from vvlib.program.model import Program
from vvlib.results.memo import memo
from vvlib.verdict import Layout

_LEAST_DF = 9


@memo
def layout_of(program: Program, name: str) -> tuple[Layout, Ints]:
    """The layout, and the conditions whose live results share one run of a random simulation."""
    evidence, matched = program.scalars[name].exact, differences(program, name)
    size, live = len(program.conditions), matched.live
    n = np.bincount(matched.unit_condition, minlength=size)
    share = 1 / (np.bincount(matched.unit)[matched.unit] * n[live.condition])
    own = slice(len(live) - matched.n_emulated)
    point, condition = live.point[own], live.condition[own]
    runs, variance = evidence.runs, evidence.variance

    # A sim mean that only one unit uses is already in the scatter between units.
    one_row = np.unique(codes(point, matched.unit[own]), return_index=True)[1]
    is_shared = (np.bincount(point[one_row], minlength=len(runs)) > 1)[point]
    lone = np.unique(condition[is_shared & (runs[point] == 1) & (not evidence.deterministic)])
    pair = codes(point[is_shared], condition[is_shared])
    first = np.unique(pair, return_index=True)[1]
    p, c = point[is_shared][first], condition[is_shared][first]
    loading = np.bincount(pair, share[own][is_shared]) * np.sqrt(variance[p] / runs[p])
    spans = (np.bincount(p)[p] > 1) & (loading > 0)
    column = codes(p[spans])
    across = np.zeros((size, column.max(initial=-1) + 1))
    across[c[spans], column] = loading[spans]
    emulated = np.zeros((size, matched.emulated.shape[1]))
    np.add.at(emulated, live.condition, matched.emulated * share[:, None])
    from_emulator = (emulated**2).sum(axis=1)
    total = np.bincount(c, loading**2, size) + from_emulator
    spread = np.bincount(c, loading**4 / np.maximum(runs[p] - 1, 1), size)
    spread = spread + from_emulator**2 / matched.emulated_df

    floor = np.full(size, resolution_of(evidence) / np.sqrt(12))
    if evidence.response.log and len(live):
        typical = means(live.values, live.condition, size)[1]
        floor /= np.where(n > 0, typical, live.values.mean())
    response = evidence.response
    barred = np.zeros(size, dtype=bool)
    barred[lone] = True
    interpolate = program.spec.interpolate if response.interpolate is None else response.interpolate
    return Layout(
        main_effects=program.conditions.main_effects,
        weight=_weights(evidence, point, condition, n),
        floor=floor,
        shared=np.bincount(c[~spans], loading[~spans] ** 2, size).astype(float),
        across=np.hstack([across, emulated]),
        shared_df=np.divide(total**2, spread, out=np.full(size, np.inf), where=spread > 0),
        barred=barred,
        interpolate=interpolate,
    ), lone


def _weights(evidence: Evidence, point: Ints, condition: Ints, n: Ints) -> Floats:
    """From the sim's variance; equal where any is zero, or rests on too few runs to be known."""
    size = len(n)
    first = np.unique(codes(point, condition), return_index=True)[1]
    df = np.bincount(condition[first], evidence.runs[point[first]] - 1, size)
    variance = means(evidence.variance[point], condition, size)[1]
    tested = n > 0
    if not tested.any() or not ((df >= _LEAST_DF) & (variance > 0))[tested].all():
        return np.ones(size)
    typical = variance[tested].mean()
    return typical / np.where(tested, variance, typical)
