"""How often the intervals of the skill scores cover the scores of the whole population."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.figures import Figure
from vvlib.methods.skill import skill_scores

TRIALS = 500
SCORES = ("bias", "rmse", "mae", "nse", "kge")


def by_definition(sim: np.ndarray, live: np.ndarray) -> np.ndarray:
    error = sim - live
    parts = np.corrcoef(sim, live)[0, 1], sim.std() / live.std(), sim.mean() / live.mean()
    square, kge = np.mean(error**2), 1 - np.linalg.norm(np.subtract(parts, 1))
    return np.array([error.mean(), square**0.5, abs(error).mean(), 1 - square / live.var(), kge])


@dataclass(frozen=True)
class Case:
    name: str
    sizes: tuple[int, ...]
    """Of the clusters, which share half of the errors' variance."""
    serial: float = 0.0
    sensor: float = 0.0
    """White noise that hides the serial correlation."""
    skewed: bool = False
    off: float = 0.5

    def draw(self, rng: Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cluster = np.repeat(np.arange(len(self.sizes)), self.sizes)
        white = rng.normal(size=(2, len(cluster) + 200)) * np.sqrt(1 - self.serial**2)
        signal, noise = lfilter([1], [1, -self.serial], white)[:, 200:]
        if max(self.sizes) > 1:
            noise = (noise + rng.normal(size=len(self.sizes))[cluster]) / 2**0.5
        noise = noise + self.sensor * rng.normal(size=len(noise))
        if self.skewed:
            truth = 10 * np.exp(0.7 * signal)
            return truth + self.off, truth * np.exp(0.3 * noise), cluster
        return 10 + 3 * signal + self.off, 10 + 3 * signal + noise, cluster

    def coverage(self, trials: int) -> np.ndarray:
        """A missing interval counts as a miss."""
        rng = np.random.default_rng(zlib.crc32(self.name.encode()))
        population = replace(self, sizes=self.sizes * (1_000_000 // sum(self.sizes)))
        truth, ends = by_definition(*population.draw(rng)[:2]), []
        for _ in range(trials):
            sim, live, cluster = self.draw(rng)
            found = skill_scores(sim, live, clusters=cluster, rng=rng)
            ends.append([(getattr(found, key).low, getattr(found, key).high) for key in SCORES])
        low, high = np.array(ends, dtype=float).T
        return ((truth >= low.T) & (truth <= high.T)).mean(axis=0)


CASES = (
    Case("8 pairs", (1,) * 8),
    Case("30 pairs", (1,) * 30),
    Case("30 pairs, no bias", (1,) * 30, off=0),
    Case("12 pairs, log-normal", (1,) * 12, skewed=True),
    Case("60 pairs, log-normal", (1,) * 60, skewed=True),
    Case("8 clusters of 2 to 20", (2, 20, 3, 12, 5, 2, 8, 4)),
    Case("3 curves of 100, ρ 0.9", (100,) * 3, serial=0.9),
    Case("10 curves of 100, ρ 0.9", (100,) * 10, serial=0.9),
    Case("One record of 60, ρ 0.5", (1,) * 60, serial=0.5),
    Case("One record of 365, ρ 0.9", (1,) * 365, serial=0.9),
    Case("One record of 365, ρ 0.9, noisy sensor", (1,) * 365, serial=0.9, sensor=1.5),
    Case("One record of 365, ρ 0.9, log-normal", (1,) * 365, serial=0.9, skewed=True),
    Case("One record of 100, ρ 0.95", (1,) * 100, serial=0.95),
)


def figures() -> Iterator[Figure]:
    for case in CASES:
        for key, covered in zip(SCORES, case.coverage(TRIALS), strict=True):
            yield Figure(f"{case.name}: {key}", covered, baseline="0.80 is stated")
