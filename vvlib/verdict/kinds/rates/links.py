"""The links of a chain, each counted as a yes/no response is."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.memo import memo
from vvlib.methods._groups import means, members
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program
from vvlib.reading.selection import combine, shared_codes
from vvlib.spec.region import band_of
from vvlib.verdict.kinds.derived import with_evidence
from vvlib.verdict.kinds.rates.counts import Counts, count_outcomes
from vvlib.verdict.matched.weights import pooled_factors, use_shares

_CLEAR, _REPLICATES = 3, 100
"""Standard errors, and the bootstrap replicates that give them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Links:
    """A row for each condition and a column for each link. One with no result has a rate of 1."""

    names: list[str]
    counts: list[Counts]
    n_live: Floats
    live_rate: Floats
    live_size: Floats
    sim_rate: Floats
    sim_size: Floats


def by_links(program: Program, name: str) -> bool:
    """Whether it is a chain that is judged as the product of its links."""
    evidence = program.evidence.get(name)
    return isinstance(evidence, Evidence) and evidence.stacked


def _links(program: Program, name: str) -> dict[str, Evidence]:
    evidence = program.evidence[name]
    assert isinstance(evidence, Evidence)
    return evidence.links


@memo
def link_programs(program: Program, name: str) -> dict[str, Program]:
    """For each link, the program in which the chain's name and criteria stand for that link."""
    chain = program.spec.responses[name]
    each = {}
    for link, evidence in _links(program, name).items():
        keys = {"all_of": None, "given": None, "rate": evidence.response.rate}
        one = replace(evidence, name=name, response=chain.model_copy(update=keys))
        each[link] = with_evidence(program, one)
    return each


@memo
def counted_links(program: Program, name: str) -> Links:
    size, counts, columns = len(program.conditions), [], []
    for one in link_programs(program, name).values():
        own, evidence = count_outcomes(one, name, paired=False, split=False), one.scalars[name]
        # Where nothing is matched, as when no run gets this far, each side stands as it is.
        n, live = means(evidence.all_live.values, evidence.all_live.condition, size)
        runs, sim = means(evidence.sim.values, evidence.sim.condition + 1, size + 1)
        matched = own.live_rate, own.live_size, own.sim_rate, own.sim_size
        alone = live, np.minimum(n, 1) if program.spec.data.cluster else n, sim[1:], runs[1:]
        columns.append([n, *np.where(own.n_live > 0, matched, alone)])
        counts.append(own)
    n_live, live_rate, live_size, sim_rate, sim_size = np.stack(columns, axis=-1)
    return Links(
        names=list(_links(program, name)),
        counts=counts,
        n_live=n_live,
        live_rate=np.nan_to_num(live_rate, nan=1),
        live_size=live_size * shared_clusters(program, name).independence[:, None],
        sim_rate=np.nan_to_num(sim_rate, nan=1),
        sim_size=sim_size,
    )


@dataclass(frozen=True, eq=False)
class SharedClusters:
    """For each condition, what follows where links rise and fall together, as on a bad day."""

    independence: Floats
    """The share of the links' effective sizes that is left."""
    excess: Floats
    """How far the mean of the clusters' products exceeds the product of the means, as a share."""


@memo
def shared_clusters(program: Program, name: str) -> SharedClusters:
    """Both to the first order in each cluster's departure from its link's rate."""
    size, keys = len(program.conditions), program.spec.data.cluster
    independence, excess = np.ones(size), np.zeros(size)
    sides = [link.all_live for link in _links(program, name).values() if len(link.all_live)]
    if not (keys and sides):
        return SharedClusters(independence, excess)
    tables = [side.table for side in sides if side.table]
    starts = np.cumsum([0, *map(len, tables)])
    clusters = combine([shared_codes(tables, key, "data.cluster") for key in keys], starts[-1])
    for c, rows in enumerate(zip(*(members(side.condition, size) for side in sides), strict=True)):
        each = [
            means(side.values[at], clusters[start + side.row[at]], clusters.max() + 1)
            for side, at, start in zip(sides, rows, starts, strict=False)
            if side.values[at].any()
        ]
        if len(each) < 2:
            continue
        n, rate = np.nan_to_num(np.stack(each, axis=1))
        weight = n / n.sum(axis=1, keepdims=True)
        departure = rate / (weight * rate).sum(axis=1, keepdims=True) - 1
        influence = weight * departure
        apart, together = (influence**2).sum(), (influence.sum(axis=0) ** 2).sum()
        independence[c] = apart / together if together > apart else 1.0
        products = (np.sqrt(weight) * departure) @ (np.sqrt(weight) * departure).T
        overlap = np.sqrt(weight) @ np.sqrt(weight).T
        # A few shared clusters show too little of a covariance to be scaled up in full.
        excess[c] = np.triu(products / np.maximum(overlap, 0.5), 1).sum()
    return SharedClusters(independence, excess)


@memo
def pooling_errors(program: Program, name: str) -> dict[str, Floats]:
    """By pooled factor and condition: the mean of the links' products, less that of their means.

    Links that rise and fall together with a factor make these differ. Each is the larger of what
    the runs and the live results show.
    """
    links, errors = list(_links(program, name).values()), {}
    for factor in pooled_factors(program):
        sim = _pooling_error(program, factor, [link.sim for link in links])
        live = _pooling_error(program, factor, [link.all_live for link in links])
        errors[factor] = np.where(np.abs(live) > np.abs(sim), live, sim)
    return errors


def _pooling_error(program: Program, factor: str, sides: list[Side]) -> Floats:
    """Zero where chance could account for it."""
    keys, shares = program.spec.factors[factor], use_shares(program, factor)
    column, each = list(program.spec.factors).index(factor), []
    for side in sides:
        band = band_of(keys, side.points[:, column])
        cell = np.where(
            (band >= 0) & (side.condition >= 0), side.condition * shares.shape[1] + band, -1
        )
        each.append(np.array(means(side.values, cell + 1, shares.size + 1))[:, 1:])
    n, rate = np.reshape(np.stack(each, axis=-1), (2, *shares.shape, -1))
    weight = (shares * (n > 0).all(axis=-1))[..., None]
    weight, rate = (
        weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-12),
        np.nan_to_num(rate),
    )

    def error(rates: Floats) -> Floats:
        of_products = (weight[..., 0] * rates.prod(axis=-1)).sum(axis=-1)
        return np.asarray(of_products - (weight * rates).sum(axis=-2).prod(axis=-1))

    trials = np.maximum(n, 1).astype(int)
    drawn = program.rng("pooling", factor).binomial(trials, rate, (_REPLICATES, *n.shape)) / trials
    return np.where(np.abs(error(rate)) > _CLEAR * error(drawn).std(axis=0), error(rate), 0.0)
