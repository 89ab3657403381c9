"""Error rates of the verdicts, through `vvlib.load` and `judge`, on synthetic studies."""

import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial as study
from itertools import compress
from typing import Any

import numpy as np
from numpy.random import Generator

import vvlib
from benchmarks import synthetic
from benchmarks.figures import Figure
from benchmarks.slices import pooled, predictions, scatters
from benchmarks.synthetic import CELLS, grid, histories, line, only, point

TRIALS = 1000


def usable(verdicts: Any) -> bool:
    return verdicts.recommendation == "usable"


def any_within(verdicts: Any) -> bool:
    return any(condition.verdict == "within" for condition in verdicts.conditions)


def fifth_outside(verdicts: Any) -> bool:
    return verdicts.conditions[4].verdict == "outside"


def any_outside(verdicts: Any) -> bool:
    return any(condition.verdict == "outside" for condition in verdicts.conditions)


def any_crossed_within(verdicts: Any) -> bool:
    return any(c.verdict == "within" for c in compress(verdicts.conditions, CROSSED > 0))


@dataclass(frozen=True)
class Case:
    name: str
    make: Callable[[Generator], vvlib.Study]
    at_most: float | None = None
    at_least: float | None = None
    event: Callable[[Any], bool] = usable

    def outcomes(self) -> Iterator[bool]:
        rng = np.random.default_rng(zlib.crc32(self.name.encode()))
        while True:
            yield self.event(self.make(rng).judge())

    def figure(self, outcomes: list[bool]) -> Figure:
        return Figure(self.name, float(np.mean(outcomes)), self.at_most, self.at_least)


def normal(mean: float, sd: float, n: int) -> synthetic.Draw:
    return lambda rng: rng.normal(mean, sd, n)


def hits(rate: float, n: int) -> synthetic.Draw:
    return lambda rng: rng.random(n) < rate


def spike(t: np.ndarray) -> np.ndarray:
    return -4 * np.exp(-(((t - 25) / 4) ** 2))


def exponential(rng: Generator, n: int) -> np.ndarray:
    return rng.exponential(size=n) - 1


B0 = CELLS["b"].eq("b0").to_numpy()
CROSSED = np.where(CELLS["a"].eq("a0") == CELLS["c"].eq("c0"), 1, -1)
GROWING = np.repeat([1, 2, 4, 2, 4, 8], 2)
exact = study(grid, run_noise=None)
growing = study(exact, mean=10 * GROWING, noise=GROWING)
yes_no = study(point, kind="binary", tolerance=0.15)
scattered = study(line, at=lambda rng: rng.uniform(0, 12, 36))
by_day = study(exact, day_of=lambda live: live.groupby(["a", "b", "c"]).cumcount())

# fmt: off
BAD = (
    Case("1 each, 3σ, one condition off", study(grid, each=1, tolerance=3, off=only(4, 3)), 0.13),
    Case("3 each, 2σ, one condition off", study(grid, each=3, tolerance=2, off=only(9, -2)), 0.13),
    Case("3 each, 3σ, an interaction off", study(grid, each=3, tolerance=3, off=3 * CROSSED), 0.13),
    Case("1 each, 3σ, all off: any within", study(grid, each=1, tolerance=3, off=3), 0.16, event=any_within),
    Case("3 each, 2σ, all off: any within", study(grid, each=3, tolerance=2, off=-2), 0.16, event=any_within),
    Case("3 each, 2σ, six off: any of them within", study(exact, each=3, tolerance=2, off=2 * (CROSSED > 0)), 0.13, event=any_crossed_within),
    Case("3 each, 2σ, all at 0.9 of it: any outside", study(exact, each=3, tolerance=2, off=1.8), 0.10, event=any_outside),
    Case("A window beyond the live curves", study(histories, each=5, error=lambda t: -12 * (t > 25), recorded=25), 0.02),
    Case("A pooled level never tested", study(grid, each=2 * ~B0, tolerance=3, off=-9 * B0, judge_by=[]), 0.02),
    Case("A band barely entered", study(line, at=lambda _: [3.5, 6, 10] * 6, error=lambda u: 2 * np.maximum(3.6 - u, 0)), 0.05),
    Case("An error that grows to twice the tolerance inside a band", study(scattered, error=lambda u: -2 * np.maximum(2 - u, 0)), 0.35),
    Case("One test day a level", study(exact, each=3, tolerance=4, off=-4 * B0, day_of=lambda live: live["b"]), 0.13),
    Case("Four test days that cross all conditions, all off", study(by_day, each=4, tolerance=4, off=4), 0.13),
    Case("Runs three times too narrow", study(point, live=normal(50, 1, 12), sim=normal(50, 1 / 3, 500), tolerance=1.5), 0.15),
    Case("80% of single cases close, 90% required", study(synthetic.single_cases, n=15, noise=1.56), 0.13),
    Case("One live curve, and narrow runs", study(histories, each=1, error=spike, run_noise=1 / 3), 0.13),
    Case("Six conditions of curves, all off: any within", study(histories, each=3, error=spike, run_noise=0, conditions=6), 0.16, event=any_within),
    Case("One result in the faulty condition, ten elsewhere", study(grid, each=only(2, 1, 10).astype(int), tolerance=2.1, off=only(2, -2.1)), 0.13),
    Case("3 each, the faulty condition three times as noisy", study(exact, each=3, tolerance=3, off=only(4, 3), noise=only(4, 3, 1)), 0.16),
    Case("Noise that grows with the mean, 3 each", study(growing, each=3, tolerance=16, off=only(10, -16)), 0.13),
    Case("Noise that grows with the mean, 1 each", study(growing, each=1, tolerance=16, off=only(10, -16)), 0.17),
    Case("Runs too quiet in the faulty condition", study(grid, each=2, tolerance=3, off=only(0, -3), run_noise=only(0, 0.25, 1)), 0.13),
    Case("Repeatable rounded readings", study(synthetic.rounded, n=20, step=0.5, sign=-1), 0.13),
    Case("Ten exponential results", study(point, live=lambda rng: rng.exponential(5, 10), sim=2.0, tolerance=3), 0.13),
    Case("Ten log-normal results, below zero", study(point, live=lambda rng: -rng.lognormal(0, 1, 10), sim=-0.569, tolerance=1.08), 0.21),
    Case("Exponential results, 3 each, one condition off", study(exact, each=3, tolerance=3, mean=1, errors=exponential, off=only(4, 3)), 0.13),
    Case("A 50% tolerance, too high", study(point, live=normal(100, 25, 10), sim=150.0, tolerance="50%"), 0.13),
    Case("A 50% tolerance, too low", study(point, live=normal(150, 25, 10), sim=normal(100, 25, 10), tolerance="50%"), 0.13),
    Case("A biased sensor", study(point, live=lambda rng: rng.normal(rng.normal(50), 0.5, 30), sim=48.0, tolerance=2, measurement_bias=1), 0.13),
    Case("A sensor with a floor", study(point, live=lambda rng: rng.normal(50, 2, 40).clip(49.5), sim=51.0, tolerance=1), 0.13),
    Case("Time-outs that the runs lack", study(synthetic.time_outs, slow=0.15), 0.13),
    Case("Curves with a long lower tail, which the runs show", study(synthetic.skewed_histories, sign=-1), 0.15),
    Case("Yes/no, too low", study(yes_no, live=hits(0.8, 100), sim=hits(0.65, 1000)), 0.13),
    Case("Yes/no, too high", study(yes_no, live=hits(0.8, 100), sim=hits(0.95, 1000)), 0.13),
    Case("Five yes/no runs, randomness unstated", study(yes_no, live=hits(0.03, 100), sim=hits(0.18, 5), randomness=None), 0.13),
    Case("Random yes/no in one table", study(synthetic.outcomes, n=200, live=0.8, sim=0.65), 0.13),
    Case("Errors of 1.5 tolerances that cancel over a pooled factor", study(pooled, off=[1.5, -1.5] * 2), 0.13),
    Case("Yes/no errors that cancel in an interaction", study(pooled, off=[2, -2, -2, 2], kind="yes/no"), 0.13),
    Case("Predictions 1.6 times too steep", study(predictions, slope=1.6), 0.13),
    Case("Runs four times too narrow in one condition of four", study(scatters, live_sd=[1, 1, 1, 4]), 0.20),
    Case("Curves four times too narrow", study(scatters, live_sd=[4], curves=True), 0.15),
)
GOOD = (
    Case("Perfect, two pooled factors", study(pooled, off=[0] * 4), at_least=0.95),
    Case("Perfect, four noisy runs of each case", study(predictions, runs=4, noise=4), at_least=0.90),
    Case("Perfect, the spread in four conditions", study(scatters, live_sd=[1] * 4), at_least=0.93),
    Case("Perfect, 1 each, 3σ", study(grid, each=1, tolerance=3), at_least=0.48),
    Case("Perfect, 3 each, 2σ", study(grid, each=3, tolerance=2), at_least=0.58),
    Case("Perfect, 3 each, 3σ", study(grid, each=3, tolerance=3), at_least=0.92),
    Case("Perfect, one thin condition", study(grid, each=only(2, 1, 10).astype(int), tolerance=2.1), at_least=0.50),
    Case("Perfect, 36 results along a numeric factor", study(scattered, error=np.zeros_like), at_least=0.80),
    Case("Perfect, 12 results at one point, 1.5σ", study(point, live=normal(50, 1, 12), sim=normal(50, 1, 500), tolerance=1.5), at_least=0.93),
    Case("Perfect, ten results, 0.9σ", study(point, live=normal(20, 1, 10), sim=20.0, tolerance=0.9), at_least=0.80),
    Case("Perfect, 50 single cases", study(synthetic.single_cases, n=50, noise=0.776), at_least=0.85),
    Case("Perfect, noise that grows with the mean, 30%", study(growing, each=3, tolerance="30%"), at_least=0.85),
    Case("Perfect, yes/no", study(yes_no, live=hits(0.8, 100), sim=hits(0.8, 1000)), at_least=0.90),
    Case("Perfect, random yes/no in one table", study(synthetic.outcomes, n=200, live=0.8, sim=0.8), at_least=0.90),
    Case("Perfect, chances seldom high", study(synthetic.forecasts, n=3000, shape=(3, 8)), at_least=0.75),
    Case("Perfect, with time-outs", study(synthetic.time_outs, slow=0), at_least=0.85),
    Case("Perfect, one crash in 1,000 runs", study(point, live=normal(50, 1, 12), sim=lambda rng: np.r_[rng.normal(50, 1, 999), np.nan], tolerance=1.5), at_least=0.90),
    Case("Perfect, five live curves", study(histories, each=5, error=np.zeros_like), at_least=0.90),
    Case("1 each, 3σ, one off twice over: it is outside", study(grid, each=1, tolerance=3, off=only(4, 6)), at_least=0.60, event=fifth_outside),
    Case("3 each, 2σ, one off twice over: it is outside", study(grid, each=3, tolerance=2, off=only(4, -4)), at_least=0.85, event=fifth_outside),
)
# fmt: on
CASES = (*BAD, *GOOD)


def _measure(index: int) -> Figure:
    outcomes = CASES[index].outcomes()
    return CASES[index].figure([next(outcomes) for _ in range(TRIALS)])


def figures() -> Iterator[Figure]:
    with ProcessPoolExecutor() as pool:
        yield from pool.map(_measure, range(len(CASES)))
