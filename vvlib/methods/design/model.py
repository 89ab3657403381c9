"""The linear model that a design is meant to fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError, unknown
from vvlib._base.terms import ORDERS, Terms, read_terms
from vvlib.methods._checks import read_only
from vvlib.methods._linear import sum_contrasts

__all__ = ["Model"]


@dataclass(frozen=True)
class Model:
    """A linear model with raw squares and sum contrasts. Every column is the product of two atoms.

    Args:
        levels: Each factor's number of levels, with 0 for a numeric one.
        order: "main", "interactions" (of two factors) or "quadratic".
        only: The terms, each as its factors' places, for a model that no `order` describes.

    >>> Model((0, 3), "quadratic").names(["wind", "site"])
    ['wind', 'site', 'wind:site', 'wind^2']
    """

    levels: tuple[int, ...]
    order: str = "main"
    only: tuple[tuple[int, ...], ...] | None = None

    def __post_init__(self) -> None:
        if self.order not in ORDERS:
            raise InputError(unknown(self.order, ORDERS, "model"))

    @classmethod
    def of(cls, levels: tuple[int, ...], factors: Sequence[str], stated: Terms) -> Model:
        """The model that an analyst states: an order, or terms in the names of the `factors`.

        >>> Model.of((0, 3), ["wind", "site"], "site, site:wind, wind^2").terms
        [(1,), (0, 1), (0, 0)]
        """
        if isinstance(stated, str) and stated in ORDERS:
            return cls(levels, stated)
        return cls(levels, only=read_terms(stated, levels, factors))

    @property
    def title(self) -> str:
        """What to call it in a sentence."""
        return self.order if self.only is None else "stated"

    @property
    def curved(self) -> bool:
        """Whether it has squares, and so needs the middle of a range."""
        if self.only is None:
            return self.order == "quadratic"
        return any(len(set(term)) < len(term) for term in self.only)

    @cached_property
    def terms(self) -> list[tuple[int, ...]]:
        """Each term as its factors' places: (0,) is a main effect, and (0, 0) a square."""
        if self.only is not None:
            return list(self.only)
        varied = [j for j, n in enumerate(self.levels) if n != 1]
        pairs = combinations(varied, 2) if self.order != "main" else ()
        squares = [(j, j) for j in varied if self.order == "quadratic" and not self.levels[j]]
        return [*((j,) for j in varied), *pairs, *squares]

    def names(self, factors: Sequence[str]) -> list[str]:
        """The name of each term, given the names of the `factors`."""
        return [
            f"{factors[t[0]]}^2" if len(set(t)) < len(t) else ":".join(factors[j] for j in t)
            for t in self.terms
        ]

    @cached_property
    def owner(self) -> Ints:
        """The factor of each atom; the first is the constant, and has none."""
        widths = [n - 1 if n else 1 for n in self.levels]
        return read_only(np.r_[-1, np.repeat(np.arange(len(widths)), widths)])

    @cached_property
    def columns(self) -> Ints:
        """For each column: its two atoms, and its term (−1 for the intercept)."""
        rows = [(0, 0, -1)]
        for t, term in enumerate(self.terms):
            first = np.flatnonzero(self.owner == term[0])
            second = np.flatnonzero(self.owner == term[1]) if len(term) > 1 else [0]
            rows += [(int(a), int(b), t) for b in second for a in first]
        return read_only(np.array(rows, dtype=np.intp))

    @property
    def size(self) -> int:
        """The number of coefficients, with the intercept."""
        return len(self.columns)

    def atoms(self, j: int, values: Floats) -> Floats:
        """The main-effect columns of factor `j` at its coded `values`."""
        return sum_contrasts(values, self.levels[j]) if self.levels[j] else values[:, None]

    def matrix(self, design: Floats) -> Floats:
        """The model matrix of a coded `design`, with the intercept first."""
        design = np.asarray(design, dtype=float)
        atoms = np.column_stack(
            [np.ones(len(design)), *map(self.atoms, range(len(self.levels)), design.T)]
        )
        return atoms[:, self.columns[:, 0]] * atoms[:, self.columns[:, 1]]

    def moments(self) -> Floats:
        """The exact mean of f(x)f(x)ᵀ over the whole region, factor by factor."""
        moments = np.ones((self.size, self.size))
        for j, n in enumerate(self.levels):
            nodes, weights = (np.arange(n), np.ones(n)) if n else np.polynomial.legendre.leggauss(3)
            atoms = np.ones((len(nodes), len(self.owner)))
            atoms[:, self.owner == j] = self.atoms(j, nodes.astype(float))
            part = atoms[:, self.columns[:, 0]] * atoms[:, self.columns[:, 1]]
            moments *= (part.T * weights) @ part / weights.sum()
        return moments


def uniform(levels: Sequence[int], n: int, rng: np.random.Generator, *, grid: int = 0) -> Floats:
    """Random points of the region, or of a grid with so many values of each numeric factor."""
    columns = [
        rng.integers(size, size=n)
        if size
        else (rng.choice(np.linspace(-1, 1, grid), n) if grid else rng.uniform(-1, 1, n))
        for size in levels
    ]
    return np.array(columns, dtype=float).reshape(len(levels), n).T
