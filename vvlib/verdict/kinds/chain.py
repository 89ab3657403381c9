"""A chain whose links were tested apart. One that was flown end to end is a plain yes or no."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.doubts import Doubt
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import listing, number
from vvlib.methods._groups import codes
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.reading.selection import Selector
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import Interval
from vvlib.verdict.estimators.chains import ChainPopulation, chain_estimate
from vvlib.verdict.frames import own_column
from vvlib.verdict.kinds.assumptions import scalar_warnings
from vvlib.verdict.kinds.binary import Binary
from vvlib.verdict.kinds.kind import Departures, Inventory, ResponseKind, RowAccount
from vvlib.verdict.kinds.rates.estimates import for_failures, rate_population
from vvlib.verdict.kinds.rates.links import (
    Links,
    counted_links,
    link_programs,
    pooling_errors,
    shared_clusters,
)
from vvlib.verdict.kinds.scalar import through_emulator
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.failures import allowing
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.population import Population
from vvlib.verdict.results import Gap, Ground, Limitation, ResponseVerdicts
from vvlib.verdict.rows import Cell, Estimated

_LINK = Binary()
_TELLING = 0.25
"""The share of the tolerance beyond which an error from pooling limits the use."""


class Chain(ResponseKind):
    id = _LINK.id
    noun = "a chain that is judged link by link"
    phrase = noun
    compared_as = "chain"

    def criteria(self, spec: Spec, name: str) -> list[str]:
        return _LINK.criteria(spec, name)

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        return f"{_LINK.claim(program, name, result)} (as the product of its links)"

    def subject(self, name: str, result: ResponseVerdicts) -> str:
        return _LINK.subject(name, result)

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Evidence:
        return _LINK.read(name, selector, conditions)

    def inventory(self, program: Program, name: str) -> Inventory:
        each = [_LINK.inventory(one, name) for one in link_programs(program, name).values()]

        def joined(key: str) -> Any:
            return np.concatenate([getattr(stock, key) for stock in each])

        # Links number their points apart, so it is the factors that make two of them one.
        at = np.nan_to_num(np.vstack([joined("live_at"), joined("sim_at")]))
        point, n = codes(np.zeros(len(at)), *at.T), len(joined("live_at"))
        keys = "live_at", "sim_at", "live_values", "sim_values"
        return Inventory(live_point=point[:n], sim_point=point[n:], **{k: joined(k) for k in keys})

    def account(self, program: Program, name: str) -> RowAccount:
        """A row counts once for each link that it tries. The links say what they set aside."""
        each = [_LINK.account(one, name).used for one in link_programs(program, name).values()]
        return RowAccount(
            used={side: sum(used[side] for used in each) for side in each[0]}, aside=()
        )

    def frame(self, program: Program, name: str, side: str) -> pd.DataFrame:
        """It has no rows, since none holds the whole chain."""
        first, *_ = link_programs(program, name).values()
        return _LINK.frame(first, name, side).iloc[:0]

    def pairs(self, program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
        """The results of each `link` in turn."""
        column = own_column(program.spec, "link")
        frames = [
            _LINK.pairs(one, name, verdicts).assign(**{column: link})
            for link, one in link_programs(program, name).items()
        ]
        return pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        links, each = counted_links(program, name), link_programs(program, name)
        live = links.live_rate[None], links.live_size[None]
        estimate = chain_estimate(links.sim_rate, links.sim_size, *live, links.counts[0].margin)
        causes = {c: cause for one in links.counts for c, cause in one.causes.items()}
        taken = np.column_stack([one.scalars[name].taken for one in each.values()]) > 0
        dependences = (sampling_of(one, name).dependence for one in each.values())
        dependence, cells = next(filter(None, dependences), None), []
        for c, labels in enumerate(program.conditions.labels):
            judged = bool(estimate.present[0, c])
            lacking = [
                program.spec.label(n) for n, has in zip(each, taken[c], strict=True) if not has
            ]
            rates = {"sim_rate": links.sim_rate[c].prod(), "live_rate": links.live_rate[c].prod()}
            cells.append(
                Cell(
                    index=c,
                    factors=labels,
                    tested=judged or not lacking,
                    n_live=int(links.n_live[c].sum()),
                    n_sim=max(int(one.n_sim[c]) for one in links.counts),
                    n_independent=round(links.live_size[c].sum()),
                    dependence=dependence,
                    cause=causes.get(c, Cause.TOO_LITTLE),
                    too_few="A link has no yes, so the interval for the ratio is open.",
                    note=f"No trial reached {listing(lacking)}."
                    if lacking and taken[c].any()
                    else "",
                    extra=rates if judged else dict.fromkeys(rates, np.nan),
                )
            )
        excess = shared_clusters(program, name).excess
        excess = excess if estimate.margin.ratio else excess * links.live_rate.prod(axis=1)
        estimate = estimate.widened(np.maximum(excess, 0), np.maximum(-excess, 0))
        barred = np.isin(np.arange(len(cells)), list(causes))
        whole = Estimated(cells, [replace(estimate, barred=barred)])
        return [allowing(whole, _for_failures(program, name, links))]

    def further(self, program: Program, name: str) -> dict[str, Any]:
        runs = max(len(one.scalars[name].sim) for one in link_programs(program, name).values())
        return {"n_sim": runs, "limitations": tuple(_pooled_links(program, name))}

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        result = super().judge(program, name)
        doubted = (through_emulator(p, name, result) for p in link_programs(program, name).values())
        return max(doubted, key=lambda one: len(one.limitations))

    def gaps(self, program: Program, name: str) -> Iterable[Gap]:
        """What one link lacks, the chain lacks."""
        each = [gap for p in link_programs(program, name).values() for gap in _LINK.gaps(p, name)]
        return [gap for i, gap in enumerate(each) if gap not in each[:i]]

    def warnings(self, program: Program, name: str) -> Iterable[str]:
        """The links give their own. Those that could make a verdict wrong hold for the chain."""
        each = (scalar_warnings(one, name, ()) for one in link_programs(program, name).values())
        return [text for texts in each for text in texts if isinstance(text, Doubt)]

    def population(self, program: Program, name: str) -> Population:
        links, each = counted_links(program, name), link_programs(program, name).values()
        parts = [rate_population(p, name, one) for p, one in zip(each, links.counts, strict=True)]
        sim = np.column_stack([part.sim_rate for part in parts])
        whole, margin = sim.prod(axis=1), parts[0].margin
        n, chance = np.round(links.live_size), np.clip(sim, 0.05, 0.95)
        # Of the log of the product, for one trial that is shared out at best.
        sd = np.sqrt((1 - chance) / chance).sum(axis=1)
        real = np.maximum(links.live_rate, 0.499 / np.maximum(n, 1)).prod(axis=1)
        mean = np.log(whole / real) if margin.ratio else whole - real
        return ChainPopulation(
            condition=parts[0].condition,
            n=n.sum(axis=1) * n.all(axis=1),
            mean=np.where(n.all(axis=1), mean, np.nan),
            sd=sd if margin.ratio else sd * chance.prod(axis=1),
            noise_from="the simulated links",
            margin=margin,
            assumed_trials=sum(part.assumed_trials for part in parts),
            round_size=sum(part.round_size for part in parts),
            alpha=one_sided_alpha(program.spec),
            sim_rate=whole,
            sim_size=np.column_stack([part.sim_size for part in parts]),
            paired=False,
            sim_links=sim,
            live_links=links.live_rate,
            n_links=n,
        )

    def departures(self, program: Program, name: str) -> Departures:
        raise NotComputable("no live result is of the whole chain; each link has its own level")


def _for_failures(program: Program, name: str, links: Links) -> Interval | None:
    """The links' allowances add. As differences, each counts times the most the others can be."""
    each = zip(link_programs(program, name).values(), links.counts, strict=True)
    allowances = [for_failures(one, name, counts) for one, counts in each]
    if all(allowance is None for allowance in allowances):
        return None
    none = np.zeros((2, len(links.n_live)))
    moves: Floats = np.nan_to_num(
        np.stack([one or none for one in allowances], axis=-1), posinf=np.inf
    )
    if not links.counts[0].margin.ratio:
        most = np.minimum(np.maximum(links.sim_rate, links.live_rate) + moves.max(axis=0), 1)
        moves = moves * most.prod(axis=-1, keepdims=True) / np.maximum(most, 1e-12)
    below, above = moves.sum(axis=-1)
    return below, above


def _pooled_links(program: Program, name: str) -> Iterator[Limitation]:
    links, label = counted_links(program, name), program.spec.label(name)
    margin = links.counts[0].margin
    room = (margin.high - margin.low) / 2 * (links.sim_rate.prod(axis=1) if margin.ratio else 1)
    for factor, errors in pooling_errors(program, name).items():
        if len(at := np.flatnonzero(np.abs(errors) > _TELLING * room)):
            yield Limitation(
                ground=Ground.POOLED_LINKS,
                lead="In doubt",
                text=f"several links of {label} change with {program.spec.label(factor)}, so the "
                "product of their averages misses the chance of the whole by up to "
                f"{number(100 * np.abs(errors[at]).max(), digits=2)} percentage points",
                remedy=f"Add {factor} to `judge_by`, or fly {label} end to end.",
                evidence="The links were multiplied in each level or band, and then averaged.",
                conditions=tuple(at.tolist()),
            )
