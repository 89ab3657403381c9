"""Where we keep our own form of a library's routine: what the library's would cost an analysis.

Ours must save seconds in a report, or make a better design. If it stops doing so, call the library.
"""

import warnings
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
import pydoe
import statsmodels.api as sm
from scipy import stats
from statsmodels.nonparametric.smoothers_lowess import lowess

from benchmarks import perfect, synthetic
from benchmarks.figures import Figure, cpu
from vvlib.analyses.comparisons.applied import entry_of
from vvlib.methods import probabilities, shape
from vvlib.methods.design import classical, filling, merits
from vvlib.methods.uq.sensitivity import sobol
from vvlib.study import program_of


def _slowdown(what: str, ours: float, library: float) -> Figure:
    times = f"{library:.2g} s against {ours:.2g} s"
    return Figure(f"{what}: CPU time over ours", library / ours, at_least=2, baseline=times)


def _library_lowess(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return lowess(y, x, it=0, delta=0.01 * np.ptp(x), is_sorted=True)[:, 1]


def _library_line(logit: np.ndarray, y: np.ndarray, start: list[float] | None) -> np.ndarray:
    return sm.Logit(y, sm.add_constant(logit)).fit(start, disp=False).params


def _library_anderson_darling(places: np.ndarray, counts: np.ndarray) -> np.ndarray:
    values = np.arange(len(counts))
    samples = (
        [row, values.repeat(counts - np.bincount(row, minlength=len(counts)))] for row in places
    )
    with warnings.catch_warnings(action="ignore"):
        return np.array([stats.anderson_ksamp(two).statistic for two in samples])


def _analyses() -> Iterator[Figure]:
    def forecasts() -> object:
        return synthetic.forecasts(np.random.default_rng(1), 200_000, (2, 2)).compare().to_dict()

    def shapes() -> object:
        study = perfect.runs_of("normal", 12, 5, 30)(np.random.default_rng(1))
        return entry_of(program_of(study), "y", "anderson_darling")

    ours = cpu(forecasts, 2)
    with patch.multiple(probabilities, lowess=_library_lowess, _recalibrate=_library_line):
        library = cpu(forecasts, 1)
    yield _slowdown("200,000 probabilities, by statsmodels' `lowess` and `Logit`", ours, library)
    ours = cpu(shapes, 2)
    with patch.object(shape, "_anderson_darling", _library_anderson_darling):
        library = cpu(shapes, 1)
    yield _slowdown("Five results at 12 points, by SciPy's `anderson_ksamp`", ours, library)


def _sobol() -> Figure:
    rng, k = np.random.default_rng(1), 5

    def model(points: np.ndarray) -> np.ndarray:
        return points @ np.arange(k) + points[:, 0] * points[:, 1]

    def library() -> object:
        inputs = [stats.uniform()] * k
        indices = stats.sobol_indices(func=lambda x: model(x.T), n=4096, dists=inputs, rng=rng)
        return indices.bootstrap(0.8, n_resamples=200)

    what = "Sobol intervals of one response to 5 inputs, by SciPy's bootstrap"
    return _slowdown(what, cpu(lambda: sobol(model, k, rng=rng)), cpu(library, 1))


def _better(what: str, high: float, low: float) -> Figure:
    return Figure(what, high / low, at_least=1.2, baseline=f"{high:.3g} against {low:.3g}")


def _designs() -> Iterator[Figure]:
    rng = np.random.default_rng(1)
    yield _slowdown(
        "8 factors in 32 runs, by pydoe's `fracfact_opt`",
        cpu(lambda: classical.fractional(8, runs=32)),
        cpu(lambda: pydoe.fracfact_opt(8, 3), 1),
    )
    yield _better(
        "Small composite of 10 factors: pydoe's runs over ours",
        len(pydoe.small_composite_design(10, center=(0, 1))),
        len(classical.small_composite(10, rng=rng)),
    )
    cubes = (
        pydoe.maximin_design(50, 5, iterations=20_000, seed=rng),
        stats.qmc.LatinHypercube(5, optimization="random-cd", rng=rng).random(50),
    )
    yield _better(
        "Latin hypercube, 50 × 5: our least distance over the better of pydoe's and SciPy's",
        merits.spacing(filling.latin_hypercube((0,) * 5, 50, rng=rng)).least_distance,
        max(merits.spacing(2 * cube - 1).least_distance for cube in cubes),
    )
    yield _better(
        "MaxPro, 100 × 10: pydoe's criterion over ours",
        merits.spacing(2 * pydoe.maxpro_design(100, 10, iterations=20_000, seed=rng) - 1).maxpro,
        merits.spacing(filling.maxpro((0,) * 10, 100, rng=rng)).maxpro,
    )


def figures() -> Iterator[Figure]:
    yield from _analyses()
    yield _sobol()
    yield from _designs()
