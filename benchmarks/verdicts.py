"""Error rates of the verdict rule, through `vvlib.load` and `vvlib.judge`, on synthetic data."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

import vvlib
from benchmarks.figures import Figure
from vvlib.responses.continuous.verdicts import condition_verdicts
from vvlib.study import program_of

FACTORS = {"a": ["a0", "a1"], "b": ["b0", "b1", "b2"], "c": ["c0", "c1"]}
CELLS = pd.DataFrame(list(product(*FACTORS.values())), columns=list(FACTORS))


@dataclass(frozen=True)
class Case:
    """A 2×3×2 design with unit noise and 100 sim runs a condition."""

    each: int
    tolerance: float
    truth: str
    at_most: float | None = None
    at_least: float | None = None

    def trial(self, rng: np.random.Generator) -> tuple[list[str], int]:
        """The verdicts, and which condition was the odd one."""
        odd = int(rng.integers(12))
        counts, noise, off = np.full(12, self.each), np.ones(12), np.zeros(12)
        if self.truth == "an interaction off":
            off = np.where((CELLS.a == "a0") == (CELLS.c == "c0"), 1.0, -1.0)
        elif self.truth == "every condition off":
            off += 1
        elif self.truth != "perfect":
            off[odd] = 2 if "twice" in self.truth else 1
        counts[odd] = 1 if "thin" in self.truth else self.each
        noise[odd] = 3 if "noisy" in self.truth else 1
        off = off * self.tolerance * rng.choice([-1, 1])
        at = np.repeat(np.arange(12), counts)
        live = CELLS.iloc[at].assign(y=50 + noise[at] * rng.standard_normal(len(at)))
        response: dict[str, object] = {"tolerance": self.tolerance}
        keys = {"factors": {name: {"levels": levels} for name, levels in FACTORS.items()}}
        if "noisy" in self.truth:
            response |= {"live": "y", "sim": "x"}
            frames = {"table": live.assign(x=50 + off[at])}
        else:
            at = np.repeat(np.arange(12), 100)
            sim = CELLS.iloc[at].assign(y=50 + off[at] + rng.standard_normal(1200))
            frames = {"live": live, "sim": sim}
        study = vvlib.load({**keys, "responses": {"y": response}}, **frames)
        if self.truth == "perfect":
            usable = study.judge().recommendation == "usable"
            return ["within" if usable else "inconclusive"] * 12, odd
        # The spread criterion can only take `usable` away, so a fault is measured without it.
        return [row.verdict for row in condition_verdicts(program_of(study), "y")], odd

    def figure(self, trials: int) -> Figure:
        rng = np.random.default_rng([self.each, len(self.truth)])
        found = [self.trial(rng) for _ in range(trials)]
        if self.truth == "every condition off":
            what, hits = "any within", ["within" in rows for rows, _ in found]
        elif "twice" in self.truth:
            what, hits = "it is outside", [rows[odd] == "outside" for rows, odd in found]
        else:
            what, hits = "usable", [set(rows) == {"within"} for rows, _ in found]
        label = f"{self.each} a condition, tolerance {self.tolerance:g}σ, {self.truth}: {what}"
        return Figure(label, float(np.mean(hits)), self.at_most, self.at_least)


CASES = (
    Case(1, 3, "one condition off", at_most=0.13),
    Case(3, 2, "one condition off", at_most=0.13),
    Case(3, 3, "an interaction off", at_most=0.13),
    Case(10, 3, "one thin condition off", at_most=0.13),
    Case(3, 3, "one noisy condition off", at_most=0.16),
    Case(1, 3, "perfect", at_least=0.50),
    Case(3, 2, "perfect", at_least=0.60),
    Case(3, 3, "perfect", at_least=0.93),
    Case(1, 3, "every condition off", at_most=0.16),
    Case(3, 2, "every condition off", at_most=0.16),
    Case(1, 3, "one condition off twice over", at_least=0.85),
    Case(3, 2, "one condition off twice over", at_least=0.85),
)


def binary(sim_rate: float, trials: int) -> float:
    """The chance of `usable` with a live rate of 0.8, 100 trials, 1,000 runs and ±0.15."""
    rng = np.random.default_rng(1)
    keys = {"responses": {"hit": {"kind": "binary", "tolerance": 0.15}}}
    usable = 0
    for _ in range(trials):
        live = pd.DataFrame({"hit": rng.random(100) < 0.8})
        sim = pd.DataFrame({"hit": rng.random(1000) < sim_rate})
        usable += vvlib.judge(vvlib.load(keys, live=live, sim=sim)).recommendation == "usable"
    return usable / trials


def figures(trials: int = 2500) -> Iterator[Figure]:
    for case in CASES:
        yield case.figure(trials)
    yield Figure("Binary, perfect: usable", binary(0.8, trials), at_least=0.90)
    yield Figure("Binary, 0.15 too low: usable", binary(0.65, trials), at_most=0.13)
    yield Figure("Binary, 0.15 too high: usable", binary(0.95, trials), at_most=0.13)
