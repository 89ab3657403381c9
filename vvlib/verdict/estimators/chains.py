"""The product of several chances that are estimated apart. The last axis is that of the links."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods._rates import Bounded, limits_of_difference, limits_of_product, limits_of_ratio
from vvlib.methods.proportions import clopper_pearson
from vvlib.verdict.equivalence import Estimate, Interval, Level, Margin
from vvlib.verdict.estimators.rates import RatePopulation
from vvlib.verdict.population import Population, Replicates, any_passes

_NEARLY = 1e-6
"""Keeps a chance from 0 and 1, where no power of it moves."""


def link_limits(rate: Floats, n: Floats, a: Level) -> Bounded:
    return rate, *clopper_pearson(rate, n, a=np.expand_dims(a, -1) if np.ndim(a) else a)


def chain_estimate(
    sim: Floats, n_sim: Floats, live: Floats, n_live: Floats, margin: Margin
) -> Estimate:
    """From exact limits for each link. The sizes are effective ones, and may be infinite."""

    def interval(level: Level) -> Interval:
        sides = link_limits(sim, n_sim, level), link_limits(live, n_live, level)
        products = [limits_of_product(*side) for side in sides]
        if not margin.ratio:
            return limits_of_difference(*products)
        low, high = limits_of_ratio(*products)
        return np.log(low), np.log(high)

    simulated, real = sim.prod(axis=-1), live.prod(axis=-1)
    with np.errstate(all="ignore"):
        value = np.log(simulated / real) if margin.ratio else simulated - real
    # A link is not reached where one before it never works, and that settles the product.
    present = (n_live > 0).all(axis=-1) | ((n_live > 0) & (live == 0)).any(axis=-1)
    return Estimate(value=value, interval=interval, margin=margin, present=present)


def error_by_link(sim: Floats, live: Floats) -> Floats:
    """Each link's Shapley value in the difference of the products. They sum to that difference.

    >>> error_by_link(np.array([0.9, 0.8]), np.array([0.5, 0.8])).round(2).tolist()
    [0.32, 0.0]
    """
    nodes, weights = np.polynomial.legendre.leggauss(sim.shape[-1])
    between = (_of_the_others(live + (sim - live) * (1 + node) / 2) for node in nodes)
    return (sim - live) * np.tensordot(weights / 2, np.array(list(between)), 1)


def variance_by_link(rate: Floats, n: Floats, a: float) -> Floats:
    """The square of the width that each link's limits give the product, to the first order."""
    _, low, high = link_limits(rate, n, a)
    return np.asarray(((high - low) * _of_the_others((low + high) / 2)) ** 2)


def _of_the_others(chances: Floats) -> Floats:
    own = np.eye(chances.shape[-1], dtype=bool)
    return np.asarray(np.where(own, 1, chances[..., None, :]).prod(axis=-1))


@dataclass(frozen=True, kw_only=True, eq=False)
class ChainPopulation(RatePopulation):
    """`n` counts the trials of all the links together, and `sim_rate` is of the whole chain."""

    sim_links: Floats
    live_links: Floats
    n_links: Floats
    faulty: int | None = None
    """The link that takes as much of a fault as it can; by default, they share it."""

    def alternatives(self) -> Iterator[Population]:
        """The fault lies in one link, where the evidence is thinnest."""
        yield self
        yield replace(self, faulty=int(self.n_links.sum(axis=0).argmin()))

    def shared_out(self, total: Floats) -> Floats:
        """As the trials so far; further ones go where they narrow the interval most (Neyman)."""
        made, total = self.n_links.sum(axis=-1, keepdims=True), total[..., None]
        chance = np.clip(self.sim_links, 0.05, 0.95)
        best = np.sqrt((1 - chance) / chance)
        short = np.maximum(total * best / best.sum(axis=-1, keepdims=True) - self.n_links, _NEARLY)
        further = np.maximum(total - made, 0) * short / short.sum(axis=-1, keepdims=True)
        return np.asarray(self.n_links * np.minimum(total / np.maximum(made, 1), 1) + further)

    def chances(self, truth: Floats) -> Floats:
        """Of each link, such that the chain is off by `truth`."""
        links = np.clip(self.sim_links, _NEARLY, 1 - _NEARLY)
        whole = np.clip(self.chance(truth), _NEARLY, 1)[..., None]
        if self.faulty is not None:
            moved = np.minimum(links * whole / links.prod(axis=-1, keepdims=True), 1 - _NEARLY)
            links = np.where(np.arange(links.shape[-1]) == self.faulty, moved, links)
        return np.asarray(links ** (np.log(whole) / np.log(links).sum(axis=-1, keepdims=True)))

    def estimate(self, sim: Floats, yeses: Floats, n: Floats) -> Estimate:
        n = np.broadcast_to(n, yeses.shape)
        return chain_estimate(sim, self.sim_size, yeses / np.maximum(n, 1), n, self.margin)

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        each = np.round(self.shared_out(n))
        yeses = np.round(self.chances(np.linspace(self.margin.low, self.margin.high, 101)) * each)
        return any_passes([self.estimate(self.sim_links, yeses, each)], self.alpha)

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        before, shape = self.n_links * keep, (replicates, *self.n_links.shape)
        new = np.round(self.shared_out(before.sum(axis=-1) + added) - before).astype(int)
        yeses = before * self.live_links + rng.binomial(new, self.chances(truth), shape)
        sim = self.drawn_sim(self.sim_links, shape, rng, keep=keep)
        impossible = not keep and ~self.can_be_off_by(truth)
        return Replicates([replace(self.estimate(sim, yeses, before + new), barred=impossible)])
