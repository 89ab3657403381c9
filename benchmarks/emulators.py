"""Emulators on standard test functions, beside their peers; and verdicts on unmatched data."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

import vvlib
from benchmarks.figures import Figure
from benchmarks.functions import FUNCTIONS

ISHIGAMI_FIRST, ISHIGAMI_TOTAL = (0.3139, 0.4424, 0.0), (0.5576, 0.4424, 0.2437)
DESIGNS, RESTARTS = 3, 5


@dataclass(frozen=True)
class Problem:
    """A Latin hypercube of runs, by default ten for each factor, and 1,000 unseen points."""

    name: str
    seed: int = 0
    runs: int | None = None

    def _at(self, unit: np.ndarray) -> pd.DataFrame:
        function, ranges = FUNCTIONS[self.name]
        x = qmc.scale(unit, *np.transpose(ranges))
        return pd.DataFrame(x).add_prefix("x").assign(y=function(*x.T))

    @property
    def points(self) -> tuple[np.ndarray, np.ndarray]:
        k = len(FUNCTIONS[self.name][1])
        runs = qmc.LatinHypercube(k, seed=self.seed).random(self.runs or 10 * k)
        return runs, np.random.default_rng(1).random((1000, k))

    def study(self) -> vvlib.Study:
        factors = {f"x{j}": {"range": list(span)} for j, span in enumerate(FUNCTIONS[self.name][1])}
        keys = {"simulation": {"randomness": "none"}, "factors": factors, "judge_by": []}
        return vvlib.load(
            keys | {"responses": {"y": {"tolerance": 1}}}, sim=self._at(self.points[0])
        )

    def _error(self, predicted: np.ndarray) -> float:
        truth = self._at(self.points[1])["y"].to_numpy()
        return float(np.sqrt(np.mean((np.ravel(predicted) - truth) ** 2)) / truth.std())

    def ours(self) -> tuple[float, float, float]:
        """The error, the coverage of 80% intervals, and the time of the fit."""
        study, unseen, start = self.study(), self._at(self.points[1]), time.process_time()
        emulator = study.emulate("y")
        spent = time.process_time() - start
        with warnings.catch_warnings(action="ignore"):
            predicted = emulator.predict(unseen)
        covered = unseen["y"].between(predicted["low"], predicted["high"]).mean()
        return self._error(predicted["mean"]), float(covered), spent

    def peers(self) -> tuple[float, float]:
        """The least error of four peers, and the time of scikit-learn's restarted Matérn fit."""
        from smt.surrogate_models import KRG

        (runs, unseen), errors, times = self.points, [], []
        y, lengths = self._at(runs)["y"].to_numpy(), (np.ones(runs.shape[1]), (1e-2, 1e3))
        with warnings.catch_warnings(action="ignore"):
            for shape, name in (
                (Matern(*lengths, nu=2.5), "matern52"),
                (RBF(*lengths), "squar_exp"),
            ):
                options = {"normalize_y": True, "n_restarts_optimizer": RESTARTS, "random_state": 0}
                start = time.process_time()
                process = GaussianProcessRegressor(ConstantKernel() * shape, **options).fit(runs, y)
                times.append(time.process_time() - start)
                kriging = KRG(corr=name, print_global=False, n_start=3)
                kriging.set_training_values(runs, y)
                kriging.train()
                errors += map(
                    self._error, (process.predict(unseen), kriging.predict_values(unseen))
                )
        return min(errors), times[0]


def sobol_error(seed: int) -> float:
    indices = Problem("Ishigami", seed, 300).study().sensitivity()["y"].values()
    exact = zip(indices, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, strict=True)
    return max(max(abs(f["first"] - first), abs(f["total"] - total)) for f, first, total in exact)


def unmatched(off: float, noise: float, trials: int) -> float:
    """The chance of `usable`: 36 live results over three bands, ±2σ, and 60 runs elsewhere."""
    rng, usable = np.random.default_rng(1), 0
    keys = {
        "simulation": {"randomness": "high" if noise else "none"},
        "factors": {"x": {"range": [0, 9]}},
        "responses": {"y": {"tolerance": 2}},
    }
    for _ in range(trials):
        ours, theirs = (np.arange(36) + rng.random(36)) / 4, np.linspace(0, 9, 60)
        live = pd.DataFrame({"x": ours, "y": 6 * np.sin(ours / 2) + rng.standard_normal(36)})
        y = 6 * np.sin(theirs / 2) + off + noise * rng.standard_normal(60)
        study = vvlib.load(keys, live=live, sim=pd.DataFrame({"x": theirs, "y": y}))
        usable += study.judge().recommendation == "usable"
    return usable / trials


def figures() -> Iterator[Figure]:
    Problem("Branin").ours()
    ratios = []
    for name in FUNCTIONS:
        each = [
            (*Problem(name, seed).ours(), *Problem(name, seed).peers()) for seed in range(DESIGNS)
        ]
        ours, coverage, our_time, theirs, their_time = np.mean(each, axis=0)
        ratios.append(ours / theirs)
        yield Figure(
            f"{name}: error over the best peer's",
            ratios[-1],
            1.2,
            baseline=f"{ours:.2g} against {theirs:.2g}",
        )
        yield Figure("… coverage of 80% intervals", coverage, 0.95, 0.65)
        yield Figure("… fitting time over scikit-learn's", our_time / their_time, 3)
    yield Figure("The median error over the best peer's", float(np.median(ratios)), 0.5)
    yield Figure(
        "Ishigami: largest error of a Sobol index, 5 designs", max(map(sobol_error, range(5))), 0.05
    )
    for noise, kind in ((0, "deterministic"), (1, "random")):
        yield Figure(f"Unmatched, {kind}, perfect: usable", unmatched(0, noise, 400), at_least=0.8)
        yield Figure(
            f"Unmatched, {kind}, off by the tolerance: usable", unmatched(2, noise, 400), 0.13
        )
