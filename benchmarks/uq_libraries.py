"""Where we resample with a matrix product of our own, its speed against SciPy's."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, stats

from benchmarks.figures import Figure, cpu
from vvlib.methods.series import functional_regression
from vvlib.methods.uq.sensitivity import sobol


def _sobol() -> Figure:
    rng, k = np.random.default_rng(1), 5

    def model(points: np.ndarray) -> np.ndarray:
        return points @ np.arange(k) + points[:, 0] * points[:, 1]

    def library() -> object:
        inputs = [stats.uniform()] * k
        indices = stats.sobol_indices(func=lambda x: model(x.T), n=4096, dists=inputs, rng=rng)
        return indices.bootstrap(0.8, n_resamples=200)

    ours, theirs = cpu(lambda: sobol(model, k, rng=rng)), cpu(library)
    what = "Sobol intervals for 5 inputs: times as fast as SciPy's bootstrap"
    return Figure(what, theirs / ours, at_least=5, baseline=f"{theirs:.2f} s")


def _functional_regression() -> Figure:
    rng = np.random.default_rng(1)
    curves, x = rng.normal(size=(24, 500)), np.column_stack([np.ones(24), rng.normal(size=(24, 3))])

    def library() -> object:
        shuffled = (rng.permutation(curves) for _ in range(999))
        flipped = (rng.choice([-1, 1], (24, 1)) * curves for _ in range(999))
        return [linalg.lstsq(x, y)[1].sum() for draws in (shuffled, flipped) for y in draws]

    ours, theirs = cpu(lambda: functional_regression(curves, x, rng=rng)), cpu(library)
    what = "Regression of 24 curves: times as fast as a SciPy fit for each resample"
    return Figure(what, theirs / ours, at_least=5, baseline=f"{theirs:.2f} s")


def figures() -> Iterator[Figure]:
    yield _sobol()
    yield _functional_regression()
