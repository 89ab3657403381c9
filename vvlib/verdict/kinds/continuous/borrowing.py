"""What percentiles and shares borrow alike: each condition's level, by the rule for means."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.methods._groups import members
from vvlib.verdict import pooling
from vvlib.verdict.pooling import Estimate, Layout, Sums
from vvlib.verdict.rule import rule

SCORES = np.linspace(-4.5, 4.5, 181)
"""The normal scores at which a distribution is tabulated."""
ASSUMED = (
    "It borrows its shape from the other conditions, which assumes that live results depart from "
    "the shape of their runs alike in all of them."
)
UNSUPPORTED = "The fit across conditions passes, but this condition's own results do not."
_MOST_LEVERAGE = 0.5
_SCATTER_SLACK = 1.5
"""A condition's own scatter is tested at this multiple of alpha."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Levels:
    sums: Sums
    """Of the conditions that lend."""
    mean: Estimate
    noisy: Mask
    shrunk: Floats
    """How much less the results scatter about their fitted level than about the true one."""

    @property
    def lend(self) -> Mask:
        return self.sums.n > 0

    @property
    def can_borrow(self) -> Mask:
        return self.lend & (self.lend.sum(axis=1, keepdims=True) > 1) & ~self.noisy


def levels_of(sums: Sums, may_borrow: Mask, sd: Floats, layout: Layout, alpha: float) -> Levels:
    """`sums` are of the differences from the runs' means, and `sd` is that of the runs."""
    sums = replace(sums, n=sums.n * may_borrow, squares=sums.squares * may_borrow)
    among = (sums.n > 0).sum(axis=1, keepdims=True)
    weight = np.where(may_borrow, sd, 1.0) ** -2.0
    ruling = rule(sums, -sd, sd, layout, alpha)
    fitted = np.minimum(layout.main_effects.terms, among) / sums.n.sum(axis=1, keepdims=True)
    leverage = np.where(ruling.own, 1 / sums.n, fitted)
    return Levels(
        sums=sums,
        mean=ruling.estimate,
        noisy=(sums.n > 0) & pooling.noisier(sums, layout, weight, alpha / np.maximum(among, 1)),
        shrunk=np.sqrt(1 - np.minimum(leverage, _MOST_LEVERAGE)),
    )


def scatter_supports(
    live: Floats, n: Floats, levels: Levels, mean: Floats, faulty_sd: Floats, sd: Floats, a: float
) -> Mask:
    """Whether each condition's own results rule out the scatters that would use up its tolerance.

    `faulty_sd` has one for each limit, which is not positive where no scatter could do that.
    `mean` and `sd` are those of the runs.
    """
    about = live - (mean - levels.mean.value)[..., None]
    squares = np.nansum(about**2, axis=-1) * n / (~np.isnan(live)).sum(axis=-1)
    as_small = special.chdtr(n * levels.shrunk**2, squares / faulty_sd**2)
    p = np.where(faulty_sd >= sd, as_small, 1 - as_small)
    return np.asarray(~((faulty_sd > 0) & (p >= _SCATTER_SLACK * a)).any(axis=0))


def by_condition(values: Floats, condition: Ints, size: int) -> Floats:
    """One trial, with a sorted row for each condition, padded with NaN."""
    groups = members(condition, size)
    table = np.full((1, size, max(1, *map(len, groups))), np.nan)
    for c, at in enumerate(groups):
        table[0, c, : len(at)] = np.sort(values[at])
    return table


def sums_about(predicted: Floats, live: Floats, n: Floats) -> Sums:
    """From padded results, which stand for `n` independent ones."""
    held = np.maximum((~np.isnan(live)).sum(axis=-1), 1)
    mean = np.nansum(live, axis=-1) / held
    about = np.nan_to_num(mean[..., None] - live)
    squares, cubes = ((about**power).sum(axis=-1) * n / held for power in (2, 3))
    return Sums(n, predicted - mean, squares, cubes)


def at_scores(scores: Floats, shapes: Floats) -> Floats:
    """The values that have these normal scores. The second axis is that of the conditions."""
    return np.stack([np.interp(scores[:, c], SCORES, row) for c, row in enumerate(shapes)], axis=1)
