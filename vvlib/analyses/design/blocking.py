"""Divide runs into groups that are alike."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.emulation.space import Space
from vvlib.methods._groups import means
from vvlib.methods.design.model import Model
from vvlib.spec.keys.program import Spec


def balanced(
    spec: Spec, points: Floats, groups: int, rng: np.random.Generator, plot: Ints | None = None
) -> Ints:
    """Equal groups, with runs, or else whole plots, swapped until each is as balanced as can be."""
    if groups == 1:
        return np.zeros(len(points), dtype=np.intp)
    space = Space.of(spec)
    model = Model(space.levels, "interactions")
    x = model.matrix(space.coded(points))[:, 1:]
    x = (x - x.mean(axis=0)) * np.where(model.columns[1:, 1] == 0, 10, 1)
    if plot is not None:
        x = np.column_stack([means(column, plot)[1] for column in x.T])
    group = np.arange(len(x)) * groups // len(x)
    sums = np.array([x[group == g].sum(axis=0) for g in range(groups)])
    for i, j in rng.integers(len(x), size=(min(400 * len(x), 50_000), 2)):
        step, a, b = x[j] - x[i], group[i], group[j]
        if a != b and step @ (sums[a] - sums[b] + step) <= 1e-9:
            sums[a], sums[b], group[i], group[j] = sums[a] + step, sums[b] - step, b, a
    return group if plot is None else group[plot]
