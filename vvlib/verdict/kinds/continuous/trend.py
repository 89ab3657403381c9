"""An error that changes across a numeric band can pass on average and fail at the band's edge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.memo import memo
from vvlib.methods._groups import means
from vvlib.reading.model import Program
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.pooling import Layout
from vvlib.verdict.rule import two_one_sided

CLEAR_SLOPE = 0.05
"""The p-value below which a slope is taken to be real."""


@dataclass(frozen=True, eq=False)
class Axis:
    """One numeric factor that conditions are judged by."""

    value: Floats
    """Of each independent result."""
    band: Ints
    edges: Floats
    """The two ends of each condition's band, in rows."""


@memo
def axes_of(program: Program, name: str) -> tuple[Axis, ...]:
    matched, conditions, axes = differences(program, name), program.conditions, []
    for band, (factor_name, factor) in zip(
        conditions.cells.T, conditions.factors.items(), strict=True
    ):
        if factor.numeric and len(matched.live):
            values = matched.live.points[:, list(program.spec.factors).index(factor_name)]
            cuts, parts = conditions.parts(factor_name)
            ends = cuts[parts.argmax(axis=1)], cuts[len(cuts) - 1 - parts[:, ::-1].argmax(axis=1)]
            axes.append(Axis(means(values, matched.unit)[1], band, np.array(ends)))
    return tuple(axes)


def fails_at_edge(
    axes: tuple[Axis, ...],
    values: Floats,
    condition: Ints,
    limits: tuple[Floats, Floats],
    layout: Layout,
    alpha: float,
) -> Mask:
    """Where a slope is clear, and the line is not shown to be within the limits at both edges.

    `values` are the independent differences, with a row for each trial. A slope is sought in each
    condition, and one that is common to all the conditions of a band.
    """
    size = len(layout.floor)
    failing = np.zeros((len(values), size), dtype=bool)
    if not axes:
        return failing
    member = sparse.csr_array(
        (np.ones(len(condition)), (np.arange(len(condition)), condition)), (len(condition), size)
    )
    n = np.bincount(condition, minlength=size)
    shared = layout.shared + (layout.across**2).sum(axis=1)
    with np.errstate(all="ignore"):
        mean = values @ member / n
        residual = values - mean[:, condition]
        for axis in axes:
            middle = axis.value @ member / n
            x = axis.value - middle[condition]
            x[np.abs(x) < 1e-9 * np.ptp(axis.edges)] = 0
            sums = np.array(
                np.broadcast_arrays(
                    x**2 @ member, residual * x @ member, residual**2 @ member, np.fmax(n - 1, 0)
                )
            )
            by_band = (sums @ np.eye(axis.band.max() + 1)[axis.band])[..., axis.band]
            for xx, xy, yy, df in (sums, by_band):
                slope = xy / xx
                variance = np.maximum((yy - slope * xy) / (df - 1), layout.floor**2)
                clear = special.fdtrc(1, df - 1, slope * xy / variance) < CLEAR_SLOPE
                for reach in axis.edges - middle:
                    se = np.sqrt(variance * (1 / n + reach**2 / xx) + shared)
                    p = two_one_sided(mean + slope * reach, se, df - 1, *limits)[0]
                    failing |= clear & (p > alpha)
    return failing
