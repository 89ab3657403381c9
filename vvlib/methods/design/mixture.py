"""Factors whose weighted sum is fixed, as the parts of a mixture are (Cornell, 2002)."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import integrate

from vvlib._base.arrays import Floats

_MOST_CORNERS = 60
"""Of those whose pairs are blended."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Mixture:
    """Each array has an entry for each part. Its methods take points of all the factors."""

    places: list[int]
    weights: Floats
    total: float
    low: Floats
    high: Floats
    step: Floats
    """The distance between the values that a part may take, or 0 if it may take any."""

    def holds(self, points: Floats) -> np.ndarray:
        """Whether the parts are in range, and make the sum."""
        parts, near = points[:, self.places], 1e-9 * (self.high - self.low)
        inside = ((parts >= self.low - near) & (parts <= self.high + near)).all(axis=1)
        missed = np.abs(parts @ self.weights - self.total)
        steps = (parts - self.low)[:, self.step > 0] / self.step[self.step > 0]
        inside &= (np.abs(steps - np.round(steps)) < 1e-6).all(axis=1)
        return np.asarray(inside & (missed <= 100 * near @ np.abs(self.weights)))

    def _with(self, points: Floats, parts: Floats) -> Floats:
        points = points.copy()
        points[:, self.places] = parts
        return points

    def _room(self, parts: Floats, free: np.ndarray) -> tuple[Floats, Floats]:
        """What each row lacks of the sum, and how much of it each free part could make up."""
        lacking = (self.total - parts @ self.weights)[:, None]
        end = np.where(lacking * self.weights > 0, self.high, self.low)
        return lacking, np.abs((end - parts) * self.weights) * free

    def _free(self, held: Collection[int]) -> np.ndarray:
        return np.array([j not in held for j in self.places])

    def settled(self, points: Floats, held: Collection[int] = ()) -> Floats:
        """Round the parts that have a step; the part with most room makes up the sum, if it can."""
        parts, stepped = points[:, self.places], self.step > 0
        steps = np.round((parts - self.low) / np.where(stepped, self.step, 1))
        parts = np.where(stepped, self.low + steps * self.step, parts)
        free = self._free(held)
        if (free := free & ~stepped if (free & ~stepped).any() else free).any():
            lacking, room = self._room(parts, free)
            taker = np.where(free, room, -1).argmax(axis=1)
            parts[np.arange(len(parts)), taker] += lacking[:, 0] / self.weights[taker]
        return self._with(points, parts)

    def rebalanced(self, points: Floats, held: Collection[int] = ()) -> Floats:
        """Make up the sum from the parts that are not `held`, each in proportion to its room."""
        parts = points[:, self.places]
        lacking, room = self._room(parts, self._free(held))
        share = room / np.maximum(room.sum(axis=1, keepdims=True), 1e-300)
        return self._with(points, parts + lacking * share / self.weights)

    def spread(self, points: Floats, chances: Floats, held: Collection[int] = ()) -> Floats:
        """Share what the `held` parts leave among the others, evenly over every possible blend.

        `chances` has a column for each part. Each part in turn takes that quantile of what it may
        have, given the parts before it (Rosenblatt, 1952). A row with no blend fails `holds`.
        """
        parts, free = points[:, self.places], self._free(held)
        # Amounts are measured from whichever ends lie nearer the sum, which keeps them precise.
        sign = 1 if self.total <= self.weights @ (self.low + self.high) / 2 else -1
        size, start = sign * self.weights, np.where(sign * self.weights > 0, self.low, self.high)
        room, step = np.abs(size) * (self.high - self.low), np.abs(size) * self.step
        whole = float(sign * self.total - size @ start)
        left = whole - (parts - start)[:, ~free] @ size[~free]
        order = sorted(np.flatnonzero(free), key=lambda j: (not step[j], room[j]))
        for i, j in enumerate(order):
            rest, amount = order[i + 1 :], left
            if rest:
                # Half a step more at each end gives the end values their full share once rounded.
                sums, below = _sum_of_uniforms((room + step)[rest], whole + step.sum())
                most = left + (step[j] + step[rest].sum()) / 2
                top, bottom = (np.interp(x, sums, below) for x in (most, most - room[j] - step[j]))
                others = np.interp(top - chances[:, j] * (top - bottom), below, sums)
                amount = np.clip(most - others - step[j] / 2, left - room[rest].sum(), left)
            amount = np.round(amount / step[j]) * step[j] if step[j] else amount
            amount = np.clip(amount, 0, room[j])
            parts[:, j], left = start[j] + amount / size[j], left - amount
        return self._with(points, parts)

    def corners(self) -> Floats:
        """The extreme vertices, found by filling the parts up in many orders."""
        ends = self.weights * [self.low, self.high]
        least, room = ends.min(axis=0), np.ptp(ends, axis=0)
        order = np.random.default_rng(0).random((3000, len(room))).argsort(axis=1)
        before = np.cumsum(room[order], axis=1) - room[order]
        filled = np.empty(order.shape)
        added = np.clip(self.total - least.sum() - before, 0, room[order])
        np.put_along_axis(filled, order, added, axis=1)
        return _distinct((least + filled) / self.weights)

    def candidates(
        self, limits: Sequence[tuple[Floats, float]], rng: np.random.Generator
    ) -> Floats:
        """The parts of the blends that optimal designs use: corners, and centres between them.

        Each of `limits` has the parts' coefficients and their largest sum, and cuts corners off.
        """
        corners = self.corners()
        for weights, most in limits:
            over = corners @ weights - most
            kept, cut = (rng.permutation(np.flatnonzero(x))[:200] for x in (over <= 0, over > 0))
            share = over[kept, None] / (over[kept, None] - over[cut])
            crossings = corners[kept, None] + share[..., None] * (
                corners[cut] - corners[kept, None]
            )
            corners = _distinct(np.vstack([corners[kept], crossings.reshape(-1, len(weights))]))
        if not len(corners):
            return corners
        some = rng.permutation(corners)[:_MOST_CORNERS]
        halves = (some[:, None] + some).reshape(-1, some.shape[1]) / 2
        thirds = some[rng.integers(len(some), size=(200, 3))].mean(axis=1)
        return _distinct(np.vstack([corners, halves, thirds, corners.mean(axis=0)]))

    def picked(self, points: Floats, candidates: Floats, rng: np.random.Generator) -> Floats:
        """The points, each with the parts of a random candidate, rounded up or down by chance."""
        parts = candidates[rng.integers(len(candidates), size=len(points))]
        parts = parts + self.step * rng.uniform(-0.499, 0.499, parts.shape)
        return self.settled(self._with(points, parts))


def _sum_of_uniforms(widths: Floats, most: float) -> tuple[Floats, Floats]:
    """The distribution function, up to `most`, of a sum of uniform amounts that start at 0."""
    sums = np.linspace(0, min(widths.sum(), most), 4097)
    below = np.minimum(sums / widths[0], 1)
    for width in widths[1:]:
        area = integrate.cumulative_trapezoid(below, sums, initial=0)
        below = (area - np.interp(sums - width, sums, area)) / width
    return sums, np.maximum.accumulate(below)


def _distinct(rows: Floats) -> Floats:
    return np.asarray(rows[np.unique(np.round(rows, 9), axis=0, return_index=True)[1]])


def estimable(
    terms: Sequence[tuple[int, ...]], mixtures: Sequence[Mixture]
) -> tuple[tuple[int, ...], ...]:
    """Drop each term that the others fix: the last part's, or its square. This is Scheffé's model.

    With an intercept, a part's effect is then that of putting it in the last part's place.
    """
    kept = list(terms)
    for mixture in mixtures:
        for partner in [(), *((j,) for j in sorted({j for term in terms for j in term}))]:
            family = [tuple(sorted((j, *partner))) for j in mixture.places]
            if set(family) <= set(kept):
                own = partner and partner[0] in mixture.places
                kept.remove(partner * 2 if own else family[-1])
    return tuple(kept)
