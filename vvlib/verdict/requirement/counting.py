"""Count the outcomes that meet a requirement, and bound their share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.phrases import percent
from vvlib._base.states import Status
from vvlib.methods._groups import means, members
from vvlib.methods._rates import limits_of_product
from vvlib.methods.proportions import clopper_pearson, effective_size
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Requirement
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.rates.links import (
    by_links,
    counted_links,
    link_programs,
    pooling_errors,
    shared_clusters,
)
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.outcomes import Outcomes, outcomes_of
from vvlib.verdict.matched.sampling import live_independence
from vvlib.verdict.matched.weights import kish_share, use_weights

_UNTRIED = 0.0, 1.0, 0.0, 1.0
"""A link with no result may have any chance."""


@dataclass(frozen=True, kw_only=True)
class Share:
    """The outcomes that meet the requirement. The bounds take the undetermined both ways."""

    n: int
    meeting: int | None
    """None for a chain that was tested link by link: `n` then counts the trials of its links."""
    undetermined: int
    share: float
    low: float
    high: float
    status: Status

    @property
    def at_best(self) -> float:
        """The share, were all the undetermined to meet it."""
        if self.meeting is None:
            return min(self.share + self.undetermined / self.n, 1.0)
        return (self.meeting + self.undetermined) / self.n

    @property
    def words(self) -> str:
        if self.meeting is None:
            return f"a product of {percent(self.share)} over the links"
        return f"{self.meeting:,} of {self.n:,}"


class Counter:
    """Counts one response's outcomes.

    `met` needs every condition, so each lower bound keeps the level `a`. One condition is enough
    for `not_met`, so the upper bounds share it: half for all together, and half among them.
    """

    def __init__(self, program: Program, name: str) -> None:
        response, size = program.spec.responses[name], len(program.conditions)
        self.wanted, self.clustered = response.wanted, bool(program.spec.data.cluster)
        self.live, self.sim = outcomes_of(program, name)
        self.a = one_sided_alpha(program.spec)
        self.live_weights, self.sim_weights = (
            use_weights(program, side.points, side.condition) for side in (self.live, self.sim)
        )
        self.independence = live_independence(program, name)
        self.together, self.each = (self.a / 2, self.a / 2 / size) if size > 1 else (self.a,) * 2
        self.trials = members(self.live.condition + 1, size + 1)[1:]
        # Runs that do not record a factor lie in no condition, and serve through their points.
        loose = np.flatnonzero((self.sim.condition < 0) & (self.sim.point >= 0))
        self.runs = [
            np.r_[own, loose[np.isin(self.sim.point[loose], self.live.point[at])]]
            for own, at in zip(
                members(self.sim.condition + 1, size + 1)[1:], self.trials, strict=True
            )
        ]
        self.alike = kind_of(program, name).runs_like_trials(program, name)
        self.untuned = bool(program.spec.calibrate)
        evidence = program.scalars.get(name)
        self.deterministic = (
            evidence.deterministic if evidence else program.spec.simulation.randomness == "none"
        )

    def count(
        self, side: Outcomes, at: Ints, above: float, below: float | None = None
    ) -> Share | None:
        """`above` and `below` are the levels of the upper and the lower bound."""
        if not len(at):
            return None
        sure, maybe = side.meets(self.wanted, at), side.may_meet(self.wanted, at)
        below, sizes = below or self.a, [float(len(at))] * 2
        if self.clustered and side is self.live:
            pairs = ((sure, below), (maybe, above))
            sizes = [effective_size(yes, side.cluster[at], a=a) for yes, a in pairs]
        weights = (self.live_weights if side is self.live else self.sim_weights)[at]
        effective = kish_share(weights)
        if side is self.live:
            effective *= self.independence[side.condition[at]].mean()
        least, most = (float(np.average(yes, weights=weights)) for yes in (sure, maybe))
        low = float(clopper_pearson(least, sizes[0] * effective, a=below)[0])
        high = float(clopper_pearson(most, sizes[1] * effective, a=above)[1])
        return Share(
            n=len(at),
            meeting=int(sure.sum()),
            undetermined=int((maybe & ~sure).sum()),
            share=least,
            low=low,
            high=high,
            status=Status.of_bounds(low, high, self.wanted.share),
        )

    def runs_limits(self, yes: Mask, at: Ints, a: float) -> tuple[float, float]:
        """Of the share of some runs that are a `yes`, weighted as in the use."""
        weights = self.sim_weights[at]
        low, high = clopper_pearson(
            np.average(yes, weights=weights), len(at) * kish_share(weights), a=a
        )
        return float(low), float(high)

    def predicted(self, conditions: Sequence[int], a: float) -> tuple[float, float, float] | None:
        """The runs' share and its bounds, in the same mix of points as the live results."""
        runs = np.unique(np.concatenate([self.runs[c] for c in conditions]))
        trials = np.concatenate([self.trials[c] for c in conditions])
        if not (len(runs) and len(trials) and self.alike) or self.untuned:
            return None
        by_point = np.isin(self.live.point[trials], self.sim.point[runs]).all()
        ours, theirs = (
            (side.point if by_point else side.condition)[at] + 1
            for side, at in ((self.sim, runs), (self.live, trials))
        )
        n, sure = means(self.sim.meets(self.wanted, runs).astype(float), ours, theirs.max() + 1)
        maybe = means(self.sim.may_meet(self.wanted, runs).astype(float), ours, len(n))[1]
        uses = np.bincount(theirs, self.live_weights[trials], len(n))
        if not (used := (uses > 0) & (n > 0)).any():
            return None
        weight = uses[used] / uses[used].sum()
        size = np.inf if self.deterministic else 1 / (weight**2 / n[used]).sum()
        least, most = float(weight @ sure[used]), float(weight @ maybe[used])
        low, high = clopper_pearson(least, size, a=a)[0], clopper_pearson(most, size, a=a)[1]
        return least, float(low), float(high)

    def together_in(self, side: Outcomes, conditions: Sequence[int]) -> Share | None:
        groups = self.trials if side is self.live else self.runs
        at = np.concatenate([np.empty(0, dtype=np.intp), *(groups[c] for c in conditions)])
        return self.count(side, np.unique(at), self.together)


class _ChainCounter(Counter):
    """Multiplies the shares of links that were tested apart. What it counts `at` are conditions.

    Pooled over conditions, links would not multiply, so several conditions give their mean.
    """

    def __init__(self, program: Program, name: str) -> None:
        self.links = [Counter(one, name) for one in link_programs(program, name).values()]
        vars(self).update(vars(self.links[0]))
        shared = shared_clusters(program, name)
        for link in self.links:
            link.wanted = Requirement(at_least=1)
            link.independence = link.independence * shared.independence
        by_cluster = shared.excess * counted_links(program, name).live_rate.prod(axis=1)
        errors = np.array([by_cluster, *pooling_errors(program, name).values()])
        self.pooling = np.maximum([-errors, errors], 0).sum(axis=1)
        self.trials, self.runs = (
            [np.full(int(any(map(len, rows))), c) for c, rows in enumerate(zip(*each, strict=True))]
            for each in ([one.trials for one in self.links], [one.runs for one in self.links])
        )

    def _multiplied(self, at: Sequence[int] | Ints, links: Floats) -> tuple[float, float, float]:
        """`links` has for each condition and link its share, at worst and at best, and bounds."""
        least, most, low, high = np.moveaxis(links, -1, 0)
        (least, low, _), (most, _, high) = (limits_of_product(x, low, high) for x in (least, most))
        below, above = self.pooling[:, at].mean(axis=1)
        low = max(least.mean() - np.linalg.norm(least - low) / len(at) - below, 0.0)
        high = min(most.mean() + np.linalg.norm(high - most) / len(at) + above, 1.0)
        if self.wanted.at_most is None:
            return float(least.mean()), float(low), float(high)
        return float(1 - most.mean()), float(1 - high), float(1 - low)

    def count(
        self, side: Outcomes, at: Ints, above: float, below: float | None = None
    ) -> Share | None:
        if not len(at):
            return None
        levels = (above, below or self.a)[:: 1 if self.wanted.at_most is None else -1]
        shares = [
            link.count(link.live, link.trials[c], *levels)
            if side is self.live
            else link.count(link.sim, link.runs[c], *levels)
            for c in at
            for link in self.links
        ]
        each = [(s.share, _best_of(s), s.low, s.high) if s else _UNTRIED for s in shares]
        share, low, high = self._multiplied(at, np.reshape(each, (len(at), -1, 4)))
        return Share(
            n=sum(s.n for s in shares if s),
            meeting=None,
            undetermined=sum(s.undetermined for s in shares if s),
            share=share,
            low=low,
            high=high,
            status=Status.of_bounds(low, high, self.wanted.share),
        )

    def predicted(self, conditions: Sequence[int], a: float) -> tuple[float, float, float] | None:
        shares = [link.predicted([c], a) for c in conditions for link in self.links]
        each = [(one[0], *one) if one else _UNTRIED for one in shares]
        return self._multiplied(conditions, np.reshape(each, (len(conditions), -1, 4)))


def _best_of(link: Share) -> float:
    """Of a weighted share, which its upper bound holds."""
    return min(link.share + link.undetermined / link.n, link.high)


def counter_of(program: Program, name: str) -> Counter:
    return (_ChainCounter if by_links(program, name) else Counter)(program, name)
