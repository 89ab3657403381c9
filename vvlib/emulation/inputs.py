"""How the factors vary in use: their distributions, draws from them, and what is unknown."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import product

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt, memo
from vvlib.emulation.space import mixtures_of
from vvlib.methods.uq._distributions import (
    FARTHEST,
    Fit,
    Marginal,
    correlate,
    edge_of_likelihood,
    fit,
    likely_families,
    tails_of,
    tails_through,
    truncated,
)
from vvlib.methods.uq.propagation import LEVELS
from vvlib.reading.model import Program
from vvlib.spec.correlations import rank_matrix
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import excluded, named_point

Setting = Mapping[str, float]
"""What is taken for each unknown: a place from 0 to 1 in an `interval` or an upstream p-box, or a
position in `plausible_marginals`. One that is left out takes the middle, or the best fit."""
_GIVEN_SCORES = np.linspace(-4, 4, 801)
"""They stop short, since the very end of a range has an infinite score."""


@memo
def fits_of(program: Program, name: str) -> list[Fit]:
    """The family that is named; or those that the samples leave open, the best first."""
    factor, samples = program.spec.factors[name], program.samples[name].values
    assert factor.distribution
    if family := factor.distribution.family:
        return [fit(family, factor.distribution.parameters(factor.span), samples)]
    return likely_families(samples)


@memo
def marginal_of(program: Program, name: str) -> Marginal:
    factor = program.spec.factors[name]
    stated = factor.distribution
    assert stated
    if stated.samples:
        best = fits_of(program, name)[0]
        tails = tails_of(best.family, best.parameters)
    elif stated.quantiles:
        tails = tails_through(stated.quantiles)
    else:
        tails = tails_of(stated.family, stated.parameters(factor.span))
    return truncated(tails, *factor.span)


@memo
def plausible_marginals(program: Program, name: str) -> list[Marginal]:
    """The distributions at the edge of what a factor's samples allow."""
    samples, spec = program.samples[name].values, program.spec
    edges = (
        attempt(truncated, tails_of(one.family, parameters), *spec.factors[name].span)
        for one in fits_of(program, name)
        for parameters in edge_of_likelihood(one, samples, spec.confidence)
    )
    return [marginal_of(program, name), *(one for one in edges if isinstance(one, Marginal))]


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
        return plausible_marginals(program, name)[int(unknown)].at(chances)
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


def points_at(
    program: Program,
    chances: Floats,
    setting: Setting | None,
    fixed: Mapping[str, float] | None = None,
    names: Sequence[str] | None = None,
) -> Floats:
    """From independent chances, a column for each of `names`: by default, for every factor.

    One with an `interval` stays at its `setting`; with None, it varies over that interval.
    """
    factors, fixed = program.spec.factors, fixed or {}
    names = list(factors if names is None else names)
    values = np.tile([fixed.get(name, np.nan) for name in names], (len(chances), 1))
    joint = correlated(program, names, chances, values if fixed else None)
    for j, (name, own) in enumerate(zip(names, joint.T, strict=True)):
        if setting is not None and factors[name].interval:
            own = np.full(len(own), setting.get(name, 0.5))
        if name not in fixed:
            values[:, j] = values_at(program, name, own, setting.get(name) if setting else None)
    return mixed(program.spec, names, values, chances, fixed)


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


def corners_of(program: Program, rng: np.random.Generator) -> list[Setting]:
    """Of the intervals and upstream boxes, and some settings between."""
    names = [n for n, f in program.spec.factors.items() if f.interval or n in program.upstream]
    corners = (
        list(product((0.0, 1.0), repeat=len(names)))
        if len(names) <= 5
        else rng.integers(2, size=(32, len(names)))
    )
    places = np.vstack([corners, rng.random((16 * bool(names), len(names)))])
    return [dict(zip(names, row, strict=True)) for row in places]


def explore(
    program: Program, corners: list[Setting], figures: Callable[[Setting], Floats | None]
) -> list[tuple[Setting, Floats]]:
    """Settings with their figures, which are None where a setting is excluded.

    Each fitted factor is moved alone. Then the moves that push a figure the same way are joined.
    """

    def tried(settings: list[Setting]) -> list[tuple[Setting, Floats]]:
        return [(one, values) for one in settings if (values := figures(one)) is not None]

    refits: list[list[Setting]] = [
        [{name: i} for i in range(len(plausible_marginals(program, name)))]
        for name in program.samples
    ]
    groups = [group for group in map(tried, [corners, *refits]) if group]
    if not groups:
        raise NotComputable("every draw of the inputs is excluded")
    alone = [pair for group in groups for pair in group]
    if len(groups) == 1:
        return alone
    tables = [np.array([values for _, values in group]) for group in groups]
    picks = np.array([np.r_[table.argmin(axis=0), table.argmax(axis=0)] for table in tables])
    joined: list[Setting] = [
        {n: v for group, i in zip(groups, pick, strict=True) for n, v in group[i][0].items()}
        for pick in np.unique(picks.T, axis=0)
    ]
    return alone + tried(joined)


def fixed_by(program: Program, case: str) -> dict[str, float]:
    """The factors that a case sets."""
    pairs = zip(program.spec.factors, named_point(program.spec, case)[0].tolist(), strict=True)
    return {name: value for name, value in pairs if np.isfinite(value)}
