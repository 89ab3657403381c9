"""The risk simulation: studies drawn like a program's own, and passed through the whole rule."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.verdict.equivalence import Estimate, Margin, at_level, decide, margins_needed


@dataclass(frozen=True, eq=False)
class Replicates:
    """Monte Carlo replicates of a study."""

    estimates: Sequence[Estimate]
    limited: Mask | bool = False
    """For each, whether something beside its conditions' verdicts keeps it from `usable`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Population(ABC):
    """What a response's live results are drawn from. An entry for each row of its verdicts."""

    condition: Ints
    n: Floats
    """The independent live results so far."""
    mean: Floats
    sd: Floats
    """The difference that those show, and its standard error times √n."""
    margin: Margin
    alpha: float
    noise_from: str
    assumed_trials: float
    """In each entry, while none is made or planned."""
    round_size: int = 2
    """The trials that one more round gives each open condition."""
    interpolates: bool = False
    least_needed: str = ""
    """A clause on the fewest trials that give any interval, where that is more than a few."""

    @property
    @abstractmethod
    def replicates(self) -> int:
        """As many as take a few hundredths of a second."""

    @abstractmethod
    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        """`added` new results with the real difference `truth`; with `keep`, after those so far.

        Either array may have a row for each replicate.
        """

    @property
    def fault_signs(self) -> Floats:
        """The direction in which each entry has room to be off."""
        return np.ones(len(self.n))

    def alternatives(self) -> Iterable[Population]:
        """Others that the data allow, in which a fault may hide better."""
        return ()

    def off_at_edge(self, rng: np.random.Generator) -> Iterable[Replicates]:
        """With an error that grows from the middle of an outer band to twice the tolerance."""
        return ()

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        """Whether the luckiest outcome of `n` trials would be within everywhere.

        Continuous results can agree as closely as need be, so they need only give intervals.
        """
        drawn = self.draw(n, np.zeros(len(n)), rng, 20)
        return bool(np.isfinite(margins_needed(drawn.estimates, self.alpha)).any())

    def entries(self) -> dict[str, Any]:
        """Its fields, for another population that is built on it."""
        return {field.name: getattr(self, field.name) for field in fields(Population)}


@dataclass(frozen=True, eq=False)
class OperatingCharacteristics:
    """Of the replicates: whether each is usable, and its conditions' verdicts."""

    usable: Mask
    within: Mask
    outside: Mask


def operating_characteristics(
    drawn: Replicates, alpha: float, *, by_condition: bool = True
) -> OperatingCharacteristics:
    """Without `by_condition` it is quicker, and only `usable` is that of the whole rule."""
    decision = (decide if by_condition else at_level)(drawn.estimates, alpha)
    usable = decision.within.all(axis=1) & ~np.asarray(drawn.limited)
    return OperatingCharacteristics(usable, decision.within, decision.outside)


def any_passes(candidates: Sequence[Estimate], alpha: float) -> bool:
    """Whether each condition is within in one of some candidate outcomes."""
    return bool(at_level(candidates, alpha).within.any(axis=0).all())


def filled(values: Floats) -> Floats:
    """Conditions with no figure of their own take the mean of the others'."""
    known = np.isfinite(values)
    return np.where(known, values, values[known].mean() if known.any() else np.nan)
