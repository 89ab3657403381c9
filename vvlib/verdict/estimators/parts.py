"""Replicates of a response that is judged in several parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib.verdict.estimators.rates import RatePopulation
from vvlib.verdict.population import Population, Replicates


@dataclass(frozen=True, kw_only=True, eq=False)
class PartsPopulation(Population):
    """Its entries are those of the `lead` part, which is the one that a fault is put into."""

    parts: tuple[Population, ...]
    lead: int

    @classmethod
    def led_by(cls, parts: Sequence[Population], lead: int, **more: Any) -> Self:
        entries: dict[str, Any] = {**parts[lead].entries(), "n": parts[0].n, **more}
        return cls(**entries, parts=tuple(parts), lead=lead)

    @property
    def replicates(self) -> int:
        return max(40, min(part.replicates for part in self.parts) // len(self.parts))

    @property
    def fault_signs(self) -> Floats:
        return self.parts[self.lead].fault_signs

    def impossible(self, truth: Floats) -> Mask | bool:
        """Where the lead has no room for this error."""
        lead = self.parts[self.lead]
        return isinstance(lead, RatePopulation) and ~lead.can_be_off_by(truth)

    def alternatives(self) -> Iterator[Population]:
        """The fault lies in another part, or the noise of one is otherwise."""
        for i, part in enumerate(self.parts):
            for other in (*([part] if i != self.lead else []), *part.alternatives()):
                parts = (*self.parts[:i], other, *self.parts[i + 1 :])
                yield replace(
                    self, parts=parts, lead=i, mean=other.mean, sd=other.sd, margin=other.margin
                )


@dataclass(frozen=True, kw_only=True, eq=False)
class CategoryPopulation(PartsPopulation):
    """The parts are the levels. What one of them gains, the others lose in proportion."""

    parts: tuple[RatePopulation, ...]

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        return all(part.can_pass(n, rng) for part in self.parts)

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        shape, before = (replicates, len(self.n)), self.n * keep
        rates = np.column_stack([part.sim_rate for part in self.parts])
        seen = rates - np.nan_to_num(np.column_stack([part.mean for part in self.parts]))
        own = np.clip(rates[:, self.lead] - truth, 0, 1)[..., None]
        is_lead = np.arange(len(self.parts)) == self.lead
        others = np.where(is_lead, 0, (seen if keep else rates) + 1e-9)
        chances = np.where(is_lead, own, (1 - own) * others / others.sum(axis=1, keepdims=True))
        live = before[:, None] * seen + rng.multinomial(np.round(added).astype(int), chances, shape)
        size = self.parts[0].sim_size
        known = np.isinf(size) | keep
        runs = np.where(known, 1, np.maximum(np.round(size), 1)).astype(int)
        drawn = rng.multinomial(runs, rates / rates.sum(axis=1, keepdims=True), shape)
        sim = np.where(known[:, None], rates, drawn / runs[:, None])
        barred = not keep and self.impossible(truth)
        return Replicates(
            [
                replace(part.estimate(sim[..., i], live[..., i], before + added), barred=barred)
                for i, part in enumerate(self.parts)
            ]
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class EventPopulation(PartsPopulation):
    """The parts are the rate and the value. Every count is of trials, with an event or without."""

    share: Floats
    """Of the trials, those that give a value to compare."""
    never: Mask

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        rate, value = self.parts
        return rate.can_pass(n, rng) and (bool(self.never.any()) or value.can_pass(n, rng))

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        rate, value = self.parts
        truths = [np.nan_to_num(part.mean) * keep for part in self.parts]
        truths[self.lead] = truth
        events = rng.binomial(np.round(added).astype(int), self.share, (replicates, len(self.n)))
        [happens] = rate.draw(added, truths[0], rng, replicates, keep=keep).estimates
        values = value.draw(events.astype(float), truths[1], rng, replicates, keep=keep)
        # A fault cannot be put into a value that does not exist.
        impossible = not keep and self.impossible(truth) | (self.never & (truths[1] != 0))
        one_sided = ~self.never & (events + value.n * keep == 0)
        of_values = (estimate.only(~self.never) for estimate in values.estimates)
        return Replicates(
            [replace(happens, barred=one_sided | impossible), *of_values], values.limited
        )
