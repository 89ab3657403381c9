"""Regression surfaces and classifiers, with the same few methods as the Gaussian process."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import spatial, special

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import read_only
from vvlib.methods._linear import least_squares
from vvlib.methods.binary import firth, independent_columns
from vvlib.methods.design.filling import embedded
from vvlib.methods.design.model import Model

Basis = Callable[[Floats], Floats]


def basis(form: str, levels: Sequence[int]) -> Basis:
    """A polynomial's columns, or for `additive`, a cubic spline with three knots in each factor."""
    if form != "additive":
        return Model(tuple(levels), form).matrix

    def splines(x: Floats) -> Floats:
        numeric = x[:, np.array(levels) == 0]
        bends = (np.maximum(numeric - knot, 0) ** 3 for knot in (-0.5, 0, 0.5))
        return np.column_stack([Model(tuple(levels)).matrix(x), numeric**2, numeric**3, *bends])

    return splines


@dataclass(frozen=True, eq=False)
class Regression:
    """A linear or logistic fit; the errors of a logistic one are by the delta method."""

    columns: Basis
    coefficients: Floats
    root: Floats
    noise: float
    df: float
    logistic: bool

    def mean(self, x: Floats) -> Floats:
        values = self.columns(x) @ self.coefficients
        return np.asarray(special.expit(values)) if self.logistic else values

    def errors(self, x: Floats) -> Floats:
        slope = (p := self.mean(x)[:, None]) * (1 - p) if self.logistic else 1
        return slope * (self.columns(x) @ self.root)

    def sd(self, x: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self.errors(x), axis=1))


def regression(
    x: Floats,
    y: Floats,
    runs: Floats,
    within: tuple[float, float],
    columns: Basis,
    *,
    logistic: bool,
) -> Regression:
    """`y` holds the means of `runs`. Lack of fit beyond their scatter widens the errors.

    A logistic fit is Firth's, which statsmodels lacks: its own has no finite answer where some
    part of the region gives only yeses.
    """
    f = columns(x)
    if len(independent_columns(f)) < f.shape[1] or len(y) <= f.shape[1]:
        raise NotComputable("the points are too few for this model")
    lack_df = len(y) - f.shape[1]
    if logistic:
        penalised = firth(f, y * runs, runs)
        p = np.clip(special.expit(f @ penalised.coefficients), 1e-9, 1 - 1e-9)
        excess = max(1.0, float((runs * (y - p) ** 2 / (p * (1 - p))).sum()) / lack_df)
        root = read_only(np.linalg.cholesky(penalised.covariance * excess))
        return Regression(columns, penalised.coefficients, root, 0.0, lack_df, True)
    weighted = f * np.sqrt(runs)[:, None]
    fit = least_squares(weighted, y * np.sqrt(runs))
    lack = fit.squares
    noise = (lack + within[0]) / (lack_df + within[1])
    df = lack_df if lack / lack_df > noise else lack_df + within[1]
    # The inverse of QR's triangle is a root of (XᵀWX)⁻¹, got without squaring its condition.
    root = np.linalg.inv(np.linalg.qr(weighted, mode="r")) * max(noise, lack / lack_df) ** 0.5
    return Regression(columns, fit.coefficients, read_only(root), noise, df, False)


@dataclass(frozen=True, eq=False)
class Tree:
    """A classification tree, with an entry for each node. A leaf is its own two children."""

    column: Ints
    threshold: Floats
    children: Ints
    """For values up to the threshold, and above it."""
    label: Floats

    def predict(self, x: Floats) -> Floats:
        node, rows = np.zeros(len(x), dtype=np.intp), np.arange(len(x))
        while (self.children[node, 0] != node).any():
            above = x[rows, self.column[node]] > self.threshold[node]
            node = self.children[node, above.astype(np.intp)]
        return self.label[node]


def _best_split(x: Floats, y: Floats) -> tuple[int, float] | None:
    """The column and threshold that leave the least Gini impurity, if there is any to remove."""
    order = np.argsort(x, axis=0)
    values = np.take_along_axis(x, order, axis=0)
    distinct = np.diff(values, axis=0) > 1e-9
    if np.ptp(y) == 0 or not distinct.any():
        return None
    n, yeses = np.arange(1, len(y))[:, None], np.cumsum(y[order], axis=0)[:-1]
    purity = np.where(distinct, yeses**2 / n + (y.sum() - yeses) ** 2 / (len(y) - n), -np.inf)
    row, column = divmod(int(purity.argmax()), x.shape[1])
    return column, float(values[row : row + 2, column].mean())


def _grow(x: Floats, y: Floats) -> Tree:
    """Split until each leaf has one label (Breiman, Friedman, Olshen and Stone, 1984)."""
    members, nodes = [np.arange(len(y))], []
    for node, rows in enumerate(members):
        column, threshold, children = 0, np.inf, (node, node)
        if split := _best_split(x[rows], y[rows]):
            (column, threshold), children = split, (len(members), len(members) + 1)
            above = x[rows, column] > threshold
            members.extend([rows[~above], rows[above]])
        nodes.append((column, threshold, children, np.round(y[rows].mean())))
    return Tree(*(read_only(np.array(field)) for field in zip(*nodes, strict=True)))


@dataclass(frozen=True, eq=False)
class Classifier:
    """For a deterministic yes or no. Its `sd` is 1 where the nearest runs disagree, and else 0."""

    place: Basis
    tree: Tree | None
    neighbours: Any
    y: Floats
    noise: float = 0.0
    df: float = np.inf

    def mean(self, x: Floats) -> Floats:
        at = self.place(x)
        return np.asarray(
            self.tree.predict(at) if self.tree else self.y[self.neighbours.query(at)[1]]
        )

    def sd(self, x: Floats) -> Floats:
        distances, near = self.neighbours.query(self.place(x), k=min(4, len(self.y)))
        doubt = (self.y[near] != self.mean(x)[:, None]).any(axis=1) & (distances[:, 0] > 0)
        return np.asarray(doubt, dtype=float)

    def errors(self, x: Floats) -> Floats:
        # The doubtful cases may all be wrong in the same direction.
        return self.sd(x)[:, None]


def classifier(x: Floats, y: Floats, levels: Sequence[int], *, tree: bool) -> Classifier:
    points, labels = embedded(levels, x), read_only(np.round(y))
    grown = _grow(points, labels) if tree else None
    return Classifier(lambda at: embedded(levels, at), grown, spatial.KDTree(points), labels)
