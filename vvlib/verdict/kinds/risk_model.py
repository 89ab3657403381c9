"""Run a verdict rule on imagined results, with a program's own layout and noise."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.verdict.pooling import Sums

MOST_DRAWS = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class RiskModel(ABC):
    """An entry for each condition, or for each part of one."""

    condition: Ints
    n: Floats
    """The independent live results so far."""
    mean: Floats
    sd: Floats
    noise_from: str
    low: Floats
    high: Floats
    alpha: float
    assumed_trials: float
    """In each entry, while none is made or planned."""
    round_size: int = 2
    """The trials that one more round gives each open condition."""
    interpolates: bool = False
    least_needed: str = ""
    """A clause on the fewest trials that give any interval, where that is more than a few."""

    @property
    @abstractmethod
    def trials(self) -> int:
        """How many imagined studies are worth their time."""

    @property
    def fault_signs(self) -> Floats:
        """The direction in which each entry has room to be off."""
        return np.ones(len(self.n))

    def rivals(self) -> Iterable[RiskModel]:
        """The same study under other noise that its data allow, in which a fault hides better."""
        return ()

    def usable_if_off_at_edge(self, rng: np.random.Generator) -> float | None:
        """For an error that grows from the middle of an outer band to twice the tolerance."""
        return None

    @abstractmethod
    def can_pass(self, n: Floats) -> bool:
        """Whether the luckiest outcome of `n` trials would be within everywhere."""

    @abstractmethod
    def half_width(self, n: Floats) -> Floats:
        """Roughly, of each entry's interval once it has `n` results."""

    @abstractmethod
    def verdicts(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        trials: int,
        *,
        keep: bool = False,
        times: float = 1.0,
    ) -> tuple[Mask, Mask]:
        """Within and outside, after `added` new results; with `keep`, on top of those so far.

        `truth` is the real difference, and `times` scales the tolerance.
        """


def pooled_half_width(model: RiskModel, n: Floats, shared: Floats) -> Floats:
    """For a mean whose scatter is pooled over the conditions."""
    df = np.maximum(n - 1 + np.maximum(model.n - 1, 0).sum(), 2)
    return np.asarray(-special.stdtrit(df, model.alpha) * np.sqrt(model.sd**2 / n + shared))


def skewed_draws(rng: np.random.Generator, shape: tuple[int, ...], skewness: Floats) -> Floats:
    """Log-normal draws, shifted and scaled to a mean of 0 and a standard deviation of 1."""
    relative = 2 * np.sinh(np.arcsinh(np.maximum(np.abs(skewness), 1e-6) / 2) / 3)
    log_sd = np.sqrt(np.log1p(relative**2))
    z = np.expm1(log_sd * rng.standard_normal(shape) - log_sd**2 / 2) / relative
    return np.asarray(z * np.where(skewness < 0, -1, 1))


def skewed_sums(n: Floats, sd: Floats, skewness: Floats, rng: np.random.Generator) -> Sums:
    """Of noise: result by result where they are few enough, or else by large-sample theory."""
    most = min(400, MOST_DRAWS // n.size)
    few, some = n <= most, np.maximum(n, 1)
    present = np.arange(n[few].max(initial=0)) < n[..., None]
    z = skewed_draws(rng, present.shape, skewness[:, None]) * present
    mean = z.sum(axis=2) / some
    z = (z - mean[..., None]) * present
    squares, cubes = (z * z).sum(axis=2), (z * z * z).sum(axis=2)
    if not few.all():
        mean = np.where(few, mean, rng.standard_normal(n.shape) / np.sqrt(some))
        squares = np.where(few, squares, rng.gamma((some - 1) / 2, 2))
        cubes = np.where(few, cubes, n * skewness)
    return Sums(n, mean * sd, squares * sd**2, cubes * sd**3)


def filled(values: Floats) -> Floats:
    """Conditions with no figure of their own take the mean of the others'."""
    known = np.isfinite(values)
    return np.where(known, values, values[known].mean() if known.any() else np.nan)
