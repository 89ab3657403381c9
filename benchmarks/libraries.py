"""Where we keep our own form of a library's statistic: how many times as fast it is.

A form that falls below its target no longer pays for its code, and should call the library.
"""

from collections.abc import Callable, Iterator

import numpy as np
import statsmodels.api as sm
from scipy import special, stats
from statsmodels.nonparametric.smoothers_lowess import lowess as library_lowess
from statsmodels.stats.multivariate import test_mvmean

from benchmarks.figures import Figure, cpu
from vvlib.methods import factors, paired, shape
from vvlib.methods._lowess import lowess
from vvlib.methods._shuffle import RESAMPLES
from vvlib.methods._skew import skewness
from vvlib.methods.probabilities import _recalibrate

N_LIVE, N_SIM = 36, 360
WORTH_KEEPING = 5


def _speedup(what: str, ours: Callable[[], object], library: Callable[[], object]) -> Figure:
    our_time, library_time = cpu(ours), cpu(library)
    return Figure(
        f"{what}, times as fast",
        library_time / our_time,
        at_least=WORTH_KEEPING,
        baseline=f"{1000 * our_time:.3g} ms against {1000 * library_time:.3g} ms",
    )


def _ols_loop(responses: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
    return [sm.OLS(y, x).fit().tvalues for y in responses]


def calibration_figures(rows: int = 200_000) -> Iterator[Figure]:
    rng = np.random.default_rng(1)
    p = np.sort(rng.beta(2, 2, rows))
    y, logit = (rng.random(rows) < p).astype(float), special.logit(p)
    yield _speedup(
        "Lowess of 200,000 probabilities against statsmodels'",
        lambda: lowess(p, y),
        lambda: library_lowess(y, p, it=0, delta=0.01 * np.ptp(p), is_sorted=True),
    )
    yield _speedup(
        "Their logistic line against statsmodels' `Logit`",
        lambda: _recalibrate(logit, y, [0, 1]),
        lambda: sm.Logit(y, np.column_stack([np.ones(rows), logit])).fit([0, 1], disp=False),
    )


def figures() -> Iterator[Figure]:
    yield from calibration_figures()
    rng = np.random.default_rng(1)
    sim, live = rng.normal(size=(N_SIM, 2)), rng.normal(size=(N_LIVE, 2))
    runs, results = sim[:, 0], live[:, 0]
    terms = {name: rng.uniform(-1, 1, (N_LIVE, 1)) for name in "abc"}
    x = np.column_stack([np.ones(N_LIVE), *terms.values()])
    # The library's loops get their resamples ready made, which favours them.
    resampled = rng.normal(size=(RESAMPLES, N_LIVE, 2))
    yield _speedup(
        "`regression` against a loop of statsmodels' `OLS`",
        lambda: factors.regression(runs, results, terms, rng=rng),
        lambda: _ols_loop(resampled[..., 0], x),
    )
    yield _speedup(
        "`regression_of_pairs` against such a loop for each factor",
        lambda: factors.regression_of_pairs(live[:, 1], results, terms, rng=rng),
        lambda: [_ols_loop(resampled[..., 0], x) for _ in terms],
    )
    yield _speedup(
        "`permuted_hotelling` against a loop of statsmodels' `test_mvmean`",
        lambda: paired.permuted_hotelling(sim, live, rng=rng),
        lambda: [test_mvmean(rows) for rows in resampled],
    )
    yield _speedup(
        "`anderson_darling` against SciPy's `anderson_ksamp` by permutation",
        lambda: shape.anderson_darling(runs, results, rng=rng),
        lambda: stats.anderson_ksamp(
            [runs, results],
            variant="midrank",
            method=stats.PermutationMethod(n_resamples=RESAMPLES, rng=rng),
        ),
    )
    yield _speedup(
        "Skewness of 200 samples against SciPy's `skew`",
        lambda: [skewness(values) for values in resampled[:200, :, 0]],
        lambda: [stats.skew(values) for values in resampled[:200, :, 0]],
    )
