"""Error rates of the verdicts on percentiles, shares and the mean on the log scale."""

from collections.abc import Callable, Iterator
from functools import partial as study
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import stats

import vvlib
from benchmarks.figures import Figure
from benchmarks.synthetic import CELLS, FACTORS, Draw, only, point
from benchmarks.verdicts import Case, normal

TRIALS, TRIALS_OF_TWELVE = 400, 150
Values = Callable[[Generator, np.ndarray], np.ndarray]
Z90 = stats.norm.ppf(0.9)


def twelve(rng: Generator, each: int, live: Values, sim: Values, **response: Any) -> vvlib.Study:
    """A 2×3×2 design with 300 runs a condition. Each side draws by the condition's index."""

    def side(n: int, values: Values) -> Any:
        at = np.repeat(np.arange(12), n)
        return CELLS.take(at).assign(y=values(rng, at)).reset_index(drop=True)

    keys = {
        "factors": {name: {"levels": levels} for name, levels in FACTORS.items()},
        "responses": {"y": response},
        "simulation": {"randomness": "high"},
    }
    return vvlib.load(keys, live=side(each, live), sim=side(300, sim))


def misses(scale: float, n: int) -> Draw:
    return lambda rng: rng.rayleigh(scale, n)


def times(log_mean: float, log_sd: float, n: int) -> Draw:
    """With an arithmetic mean of exp(`log_mean`)."""
    return lambda rng: rng.lognormal(log_mean - log_sd**2 / 2, log_sd, n)


def misses_in(scale: ArrayLike = 1.0) -> Values:
    return lambda rng, at: rng.rayleigh((np.linspace(2, 5, 12) * scale)[at])


def misses_alike(scale: ArrayLike = 1.0) -> Values:
    return lambda rng, at: rng.rayleigh(np.full(12, scale)[at])


def on_days(scale: float, rng: Generator) -> vvlib.Study:
    """Rayleigh misses, of which half the variance is an aim that holds for a day."""
    day = np.repeat(np.arange(12), 5)
    both = (rng.standard_normal((2, 12))[:, day] + rng.standard_normal((2, 60))) / np.sqrt(2)
    live = pd.DataFrame({"day": day, "y": scale * np.hypot(*both)})
    keys = {
        "responses": {"y": {"statistic": "p90", "tolerance": "30%"}},
        "data": {"cluster": "day"},
    }
    return vvlib.load(keys, live=live, sim=pd.DataFrame({"y": rng.rayleigh(1, 2000)}))


def normal_in(mean: ArrayLike = 50.0, sd: ArrayLike = 1.0) -> Values:
    return lambda rng, at: rng.normal(np.full(12, mean)[at], np.full(12, sd)[at])


def times_in(log_mean: ArrayLike = 0.0, log_sd: float = 0.5) -> Values:
    return lambda rng, at: rng.lognormal(np.full(12, log_mean)[at] - log_sd**2 / 2, log_sd)


cep = study(point, sim=misses(1, 2000), statistic="median", tolerance="30%")
r90 = study(point, sim=misses(1, 2000), statistic="p90", tolerance="30%")
ceps = study(twelve, each=8, sim=misses_in(), statistic="median", tolerance="100%")
r90s = study(twelve, each=8, sim=misses_in(), statistic="p90", tolerance="100%")
tails = study(twelve, each=4, sim=normal_in(), statistic="p90", tolerance=2.5)
cox = study(point, statistic="mean", scale="log", tolerance="25%")
coxes = study(twelve, each=5, sim=times_in(), statistic="mean", scale="log", tolerance="120%")
share = study(point, sim=misses(1, 2000), statistic={"at_most": 1.794}, tolerance=0.15)
shares = study(twelve, each=60, sim=normal_in(), statistic={"at_least": 49}, tolerance=0.2)
thin_shares = study(
    twelve, each=10, sim=misses_alike(), statistic={"at_most": 1.794}, tolerance=0.25
)

# fmt: off
CASES = (
    Case("Median of 40 Rayleigh misses, 30%: perfect", study(cep, live=misses(1, 40)), at_least=0.58),
    Case("Median of 40: too low", study(cep, live=misses(1.3, 40)), 0.13),
    Case("Median of 40: too high", study(cep, live=misses(1 / 1.3, 40)), 0.13),
    Case("p90 of 60 Rayleigh misses, 30%: perfect", study(r90, live=misses(1, 60)), at_least=0.78),
    Case("p90 of 60: too low", study(r90, live=misses(1.3, 60)), 0.13),
    Case("p90 of 60: too high", study(r90, live=misses(1 / 1.3, 60)), 0.13),
    Case("p90 of 200, and 40 runs: too low", study(r90, live=misses(1.3, 200), sim=misses(1, 40)), 0.13),
    Case("p90 of 100: the right mean, the wrong tail", study(point, live=normal(50, 1 + 0.8 / Z90, 100), sim=normal(50, 1, 2000), statistic="p90", tolerance=0.8), 0.13),
    Case("Twelve medians of 8 misses, 100%: perfect", study(ceps, live=misses_in())),
    Case("Twelve medians: one too low", study(ceps, live=misses_in(only(4, 2, 1))), 0.13),
    Case("Twelve medians: one too high", study(ceps, live=misses_in(only(4, 0.5, 1))), 0.13),
    Case("Twelve p90s of 8 misses, 100%: perfect", study(r90s, live=misses_in())),
    Case("Twelve p90s of misses: one too low", study(r90s, live=misses_in(only(4, 2, 1))), 0.13),
    Case("Twelve p90s of misses: one too high", study(r90s, live=misses_in(only(4, 0.5, 1))), 0.13),
    Case("Twelve p90s of 4 normal results, 2.5σ: perfect", study(tails, live=normal_in())),
    Case("Twelve normal p90s: one too low", study(tails, live=normal_in(only(4, 52.5, 50))), 0.13),
    Case("Twelve normal p90s: one too high", study(tails, live=normal_in(only(4, 47.5, 50))), 0.13),
    Case("Twelve normal p90s: right means, every tail wrong", study(tails, live=normal_in(sd=1 + 2.5 / Z90)), 0.13),
    Case("Twelve normal p90s: right means, one tail wrong", study(tails, live=normal_in(sd=only(4, 1 + 2.5 / Z90, 1))), 0.13),
    Case("Mean of 40 on logs, log-sd 0.5, 25%: perfect", study(cox, live=times(0, 0.5, 40), sim=times(0, 0.5, 2000))),
    Case("Mean on logs: too high", study(cox, live=times(-np.log(1.25), 0.5, 40), sim=times(0, 0.5, 2000)), 0.13),
    Case("Mean on logs: equal medians, the mean too low", study(cox, live=times(0.125 + np.log(1.25), 0.834, 40), sim=times(0.125, 0.5, 2000)), 0.13),
    Case("Twelve means of 5 on logs, 120%: perfect", study(coxes, live=times_in())),
    Case("Twelve means on logs: one too low", study(coxes, live=times_in(only(4, np.log(2.2)))), 0.13),
    Case("Twelve means on logs: one too high", study(coxes, live=times_in(only(4, -np.log(2.2)))), 0.13),
    Case("A share of 0.8 in 100 misses, 0.15: perfect", study(share, live=misses(1, 100))),
    Case("A share: too high", study(share, live=misses(1.238, 100)), 0.13),
    Case("A share: too low", study(share, live=misses(0.733, 100)), 0.13),
    Case("Twelve shares of 60, 0.2: perfect", study(shares, live=normal_in())),
    Case("Twelve shares: one too high", study(shares, live=normal_in(only(4, 49.362, 50))), 0.13),
    Case("Twelve shares of 10 misses, 0.25: perfect", study(thin_shares, live=misses_alike())),
    Case("Twelve shares of 10: one too high", study(thin_shares, live=misses_alike(only(4, 1.4193, 1))), 0.13),
    Case("Twelve shares of 10: one too low", study(thin_shares, live=misses_alike(only(4, 0.6339, 1)), statistic={"at_most": 1.5518}), 0.13),
    Case("Twelve shares of 10: all too high", study(thin_shares, live=misses_alike(1.4193)), 0.13),
    Case("Twelve shares of 10: right means, one tail wrong", study(twelve, each=10, live=normal_in(sd=only(4, 3.32, 1)), sim=normal_in(), statistic={"at_least": 48.72}, tolerance=0.25), 0.13),
    Case("p90 of 60 misses on 12 days, 30%: perfect", study(on_days, 1)),
    Case("p90 of 60 misses on 12 days: too low", study(on_days, 1.3), 0.13),
)
# fmt: on


def figures() -> Iterator[Figure]:
    for case in CASES:
        trials = TRIALS_OF_TWELVE if case.name.startswith("Twelve") else TRIALS
        yield case.figure(list(islice(case.outcomes(), trials)))
