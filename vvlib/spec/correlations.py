"""The stated rank correlations as a matrix, and whether such factors can exist."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from vvlib._base.arrays import Floats
from vvlib._base.errors import unknown
from vvlib._base.phrases import listing
from vvlib.spec.keys.program import Spec


def rank_matrix(spec: Spec, names: Sequence[str]) -> Floats:
    ranks = np.eye(len(names))
    for stated in spec.correlations:
        if set(stated.between) <= set(names):
            i, j = map(names.index, stated.between)
            ranks[i, j] = ranks[j, i] = stated.rank
    return ranks


def independent_groups(spec: Spec, names: Sequence[str]) -> list[list[int]]:
    """Positions in `names`: those that a correlation or a fixed sum joins are together."""
    joined = rank_matrix(spec, names) != 0
    for rule in spec.mixtures:
        parts = np.isin(names, list(rule.terms))
        joined |= np.outer(parts, parts)
    n, group = connected_components(joined)
    return [np.flatnonzero(group == g).tolist() for g in range(n)]


def _unfit(spec: Spec, name: str) -> str | None:
    if name not in spec.factors:
        return unknown(name, spec.factors, "factor")
    if not spec.factors[name].numeric:
        return f"{name} has levels, which have no ranks. Name a factor with a `range`."
    if any(name in rule.terms for rule in spec.mixtures):
        return f"{name} is part of a fixed sum, which sets how it varies. Remove the entry."
    if spec.factors[name].interval or name in spec.calibrate:
        return f"{name} is fixed but unknown, so it varies with nothing. Remove the entry."
    return None


def _entries(spec: Spec) -> Iterator[tuple[int, str]]:
    seen = set()
    for i, stated in enumerate(spec.correlations):
        pair = frozenset(stated.between)
        yield from ((i, fault) for name in sorted(pair) if (fault := _unfit(spec, name)))
        if len(pair) == 1:
            yield i, "name two different factors."
        elif pair in seen:
            yield i, f"{listing(stated.between)} are listed twice. Keep one entry."
        seen.add(pair)


def correlation_faults(spec: Spec) -> Iterator[tuple[tuple[str | int, ...], str]]:
    if faults := list(_entries(spec)):
        yield from ((("correlations", i), fault) for i, fault in faults)
        return
    factors = list(spec.factors)
    for group in independent_groups(spec, factors) if spec.correlations else ():
        joined = [factors[j] for j in group]
        least = np.linalg.eigvalsh(rank_matrix(spec, joined))[0]
        if least < -1e-9:
            names = listing(joined, most=8)
            yield (
                ("correlations",),
                f"the correlations of {names} cannot all hold: their matrix is not positive "
                "semidefinite. A pair that is not listed counts as 0, so list it, or weaken all "
                f"to {np.floor(100 / (1 - least)) / 100:g} times their size.",
            )
