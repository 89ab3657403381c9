"""How the factors vary in use: from chances between 0 and 1 to values."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats
from vvlib.emulation.marginals import marginal_of, rivals_of
from vvlib.emulation.space import mixtures_of
from vvlib.methods.uq._copula import correlate
from vvlib.methods.uq._marginal import FARTHEST
from vvlib.methods.uq.propagation import LEVELS
from vvlib.reading.model import Program
from vvlib.spec.correlations import rank_matrix
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import excluded

Setting = Mapping[str, float]
"""What is taken for each unknown: a place from 0 to 1 in an `interval` or an upstream p-box, or a
position in `rivals_of`. One that is left out takes the middle, or the best fit."""
_GIVEN_SCORES = np.linspace(-4, 4, 801)
"""They stop short, since the very end of a range has an infinite score."""


def values_at(program: Program, name: str, chances: Floats, unknown: float | None = None) -> Floats:
    """One factor alone, uniform unless stated. `unknown` is its part of a `Setting`."""
    factor = program.spec.factors[name]
    if not factor.integer:
        return _any_values(program, name, chances, unknown)
    low, high = factor.interval or factor.span
    if _is_stated(factor):
        return np.clip(np.round(_any_values(program, name, chances, unknown)), low, high)
    return np.minimum(low + np.floor(chances * (high - low + 1)), high)


def _is_stated(factor: Factor) -> bool:
    return factor.distribution is not None and factor.distribution.kind != "uniform"


def _any_values(program: Program, name: str, chances: Floats, unknown: float | None) -> Floats:
    factor = program.spec.factors[name]
    if factor.levels:
        return np.minimum(np.floor(chances * len(factor.levels)), len(factor.levels) - 1)
    if name in program.upstream:
        assert factor.distribution and factor.distribution.response
        box = program.catalogue.output_bounds(program.upstream[name], factor.distribution.response)
        below, above = (np.interp(chances, LEVELS, edge) for edge in box)
        return below + (0.5 if unknown is None else unknown) * (above - below)
    if name in program.samples and unknown:
        return rivals_of(program, name)[int(unknown)].at(chances)
    if factor.distribution:
        return marginal_of(program, name).at(chances)
    low, high = factor.interval or factor.span
    return low + chances * (high - low)


def correlated(
    program: Program, names: Sequence[str], chances: Floats, given: Floats | None = None
) -> Floats:
    """Independent chances, a column for each name, made to follow `correlations`.

    They are conditional on the values in `given` that are not NaN.
    """
    if not program.spec.correlations:
        return chances
    ranks = rank_matrix(program.spec, names)
    tied = np.flatnonzero((ranks != 0).sum(axis=1) > 1)
    if not len(tied):
        return chances
    scores = np.clip(special.ndtri(chances[:, tied]), -FARTHEST, FARTHEST)
    known, joint = np.full(scores.shape, np.nan), chances.copy()
    if given is not None:
        for i, j in enumerate(tied.tolist()):
            values = values_at(program, names[j], special.ndtr(_GIVEN_SCORES))
            known[:, i] = np.interp(given[:, j], values, _GIVEN_SCORES)
    joint[:, tied] = special.ndtr(correlate(scores, ranks[np.ix_(tied, tied)], known))
    return joint


def points_at(program: Program, chances: Floats, setting: Setting) -> Floats:
    """Every factor, from independent chances. One with an `interval` stays at its setting."""
    factors, columns = program.spec.factors, []
    for name, own in zip(factors, correlated(program, list(factors), chances).T, strict=True):
        held = np.full(len(own), setting.get(name, 0.5)) if factors[name].interval else own
        columns.append(values_at(program, name, held, setting.get(name)))
    return mixed(program.spec, list(factors), np.column_stack(columns), chances)


def mixed(
    spec: Spec, names: Sequence[str], values: Floats, chances: Floats, fixed: Collection[str] = ()
) -> Floats:
    """Draws of these factors, made to meet each fixed sum.

    Parts with no distribution of their own share what the others leave. If there is none, those
    that are not `fixed` make up the sum together.
    """
    factors = [spec.factors[name] for name in names]
    held = {j for j, name in enumerate(names) if name in fixed or factors[j].interval}
    stated = held | {j for j, factor in enumerate(factors) if _is_stated(factor)}
    for mixture in mixtures_of(spec, names):
        if set(mixture.places) <= stated:
            values = mixture.settled(mixture.rebalanced(values, held), held)
        else:
            values = mixture.spread(values, chances[:, mixture.places], stated)
    return values


def outside_use(spec: Spec, points: Floats) -> np.ndarray:
    """Draws that are excluded, or whose parts cannot make their sum."""
    outside = excluded(spec, points)
    for mixture in mixtures_of(spec, list(spec.factors)):
        outside |= ~mixture.holds(points) & np.isfinite(points[:, mixture.places]).all(axis=1)
    return outside
