"""Small chances against known values, and the coverage of distributions fitted to samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, stats

import vvlib
from benchmarks.figures import Figure
from benchmarks.functions import FUNCTIONS
from vvlib._base.phrases import count
from vvlib.methods.uq._distributions import edge_of_likelihood, fit, likely_families

NORMAL = {"range": [-6, 6], "distribution": {"kind": "normal", "mean": 0, "sd": 1}}
LOGNORMAL = {"range": [0.3, 3.3], "distribution": {"kind": "lognormal", "median": 1, "log_sd": 0.2}}
WEIBULL = {"range": [0, 5], "distribution": {"kind": "Weibull", "shape": 2, "scale": 1}}
LOG_UNIFORM = {"range": [1, 10], "distribution": {"kind": "log-uniform"}}
EVEN = (np.arange(20_000) + 0.5) / 20_000


@dataclass(frozen=True)
class Problem:
    factors: list[dict]
    function: Callable[..., np.ndarray]
    limit: Callable[[float], float]
    """The value that is exceeded with a given chance, worked out without vvlib."""
    runs: int
    rank: float = 0.0
    """Between the first two factors."""

    def missing(self, chance: float, seed: int, rounds: int = 0):
        """While there is no estimate, up to so many `rounds` of near misses are simulated."""
        names = [f"x{j}" for j in range(len(self.factors))]
        unit = stats.qmc.LatinHypercube(len(names), rng=seed).random(self.runs)
        x = stats.qmc.scale(unit, *np.array([factor["range"] for factor in self.factors]).T)
        keys = {
            "seed": seed,
            "simulation": {"randomness": "none"},
            "factors": dict(zip(names, self.factors, strict=True)),
            "correlations": [{"between": names[:2], "rank": self.rank}] * bool(self.rank),
            "judge_by": [],
            "responses": {"y": {"tolerance": 1, "requirement": {"at_most": self.limit(chance)}}},
        }
        sim = pd.DataFrame(x, columns=names)
        for left in range(rounds, -1, -1):
            study = vvlib.load(keys, sim=sim.assign(y=self.function(*sim.to_numpy().T)))
            result = study.propagation()["y"].chance_of_missing
            if left and result.estimate is None:
                sim = pd.concat([sim, study.design(near_misses=True)[names]], ignore_index=True)
            else:
                break
        return result, len(sim)


def _by_quadrature(beyond: Callable[[float], np.ndarray]) -> Callable[[float], float]:
    return lambda chance: optimize.brentq(lambda y: beyond(y).mean() - chance, 0, 100)


@cache
def _largest_flows() -> np.ndarray:
    """Of twenty million draws of the function itself, which know 1e-4 to about 2%."""
    function, ranges = FUNCTIONS["Borehole"]
    rng, (low, high) = np.random.default_rng(0), np.array(ranges).T[..., None]
    parts = (function(*rng.uniform(low, high, (8, 200_000))) for _ in range(100))
    return np.sort(np.concatenate([np.partition(part, -200)[-200:] for part in parts]))


PROBLEMS = {
    "Sum of ten normals": Problem([NORMAL] * 10, lambda *x: sum(x), stats.norm(0, 10**0.5).isf, 60),
    "Ratio of correlated lognormals": Problem(
        [LOGNORMAL] * 2,
        np.divide,
        stats.lognorm(0.2 * (2 - 4 * np.sin(0.6 * np.pi / 6)) ** 0.5).isf,
        30,
        rank=0.6,
    ),
    "Weibull times log-uniform": Problem(
        [WEIBULL, LOG_UNIFORM],
        np.multiply,
        _by_quadrature(lambda y: np.exp(-((y / 10**EVEN) ** 2))),
        30,
    ),
    "Squared distance in three normals": Problem(
        [NORMAL] * 3, lambda *x: sum(v**2 for v in x), stats.chi2(3).isf, 40
    ),
    "A wavy limit": Problem(
        [NORMAL] * 2,
        lambda a, b: b + np.sin(a),
        _by_quadrature(lambda y: stats.norm.sf(y - np.sin(stats.norm.ppf(EVEN)))),
        40,
    ),
    "The worse of two, with a kink": Problem(
        [NORMAL] * 2,
        np.maximum,
        lambda chance: stats.norm.ppf((1 - chance) ** 0.5),
        40,
    ),
    "A sum of absolute values, with kinks": Problem(
        [NORMAL] * 2,
        lambda a, b: abs(a) + abs(b),
        lambda chance: 2**0.5 * stats.norm.ppf((1 + (1 - chance) ** 0.5) / 2),
        40,
    ),
    "The lesser of two, missing at the kink": Problem(
        [NORMAL] * 2, np.minimum, lambda chance: stats.norm.isf(chance**0.5), 40
    ),
    "Borehole": Problem(
        [
            {"range": list(ends), "distribution": {"kind": "uniform"}}
            for ends in FUNCTIONS["Borehole"][1]
        ],
        FUNCTIONS["Borehole"][0],
        lambda chance: _largest_flows()[-round(chance * 2e7)],
        80,
    ),
}


def covers_p99(truth, n: int, studies: int, *, named: bool) -> float:
    """How often the distributions that the samples allow, at 80%, span the true 99th percentile."""
    rng, covered = np.random.default_rng(n), 0
    for samples in truth.rvs((studies, n), random_state=rng):
        fits = [fit(truth.dist, {"loc": 0}, samples)] if named else likely_families(samples)
        ends = [
            one.family.ppf(0.99, **parameters)
            for one in fits
            for parameters in edge_of_likelihood(one, samples, 0.8)
        ]
        covered += min(ends) <= truth.ppf(0.99) <= max(ends)
    return covered / studies


def figures() -> Iterator[Figure]:
    for chance, seeds in ((1e-4, 3), (1e-5, 1)):
        covered = []
        for name, problem in PROBLEMS.items():
            results, runs = zip(
                *(problem.missing(chance, seed, 3) for seed in range(seeds)), strict=True
            )
            errors = [abs((one.estimate or 0) / chance - 1) for one in results]
            covered += [one.low <= chance <= one.high for one in results]
            uppers = np.array([one.high for one in results]) / chance
            yield Figure(
                f"{name}, {problem.runs} runs, {chance:.0e}: worst error of {count(seeds, 'seed')}",
                max(errors),
                at_most=0.2,
                baseline=f"upper bound over truth: {uppers.min():,.1f} to {uppers.max():,.1f}; "
                f"up to {max(runs)} runs in all",
            )
        yield Figure(f"Coverage of the 80% bounds at {chance:.0e}", np.mean(covered), at_least=0.7)
    kinked = [problem for name, problem in PROBLEMS.items() if "kink" in name]
    first = [problem.missing(1e-4, seed)[0] for problem in kinked for seed in range(10)]
    rate = np.mean([one.low <= 1e-4 <= one.high for one in first])
    yield Figure("Kinks before near misses: coverage of the 80% bounds", rate, at_least=0.7)
    wrong = np.mean([abs((one.estimate or 1e-4) / 1e-4 - 1) > 0.2 for one in first])
    yield Figure("Kinks before near misses: an estimate over 20% off", wrong, at_most=0.1)
    for named in (True, False):
        what = f"Weibull, 15 samples, family {'named' if named else 'chosen'}"
        rate = covers_p99(stats.weibull_min(2, scale=8), 15, 100, named=named)
        yield Figure(f"{what}: 80% bounds cover the 99th percentile", rate, at_least=0.7)
