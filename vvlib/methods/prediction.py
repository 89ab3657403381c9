"""What the real system does on average, from live results and a simulation together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.methods._checks import as_sample, as_share
from vvlib.methods._linear import least_squares
from vvlib.methods._student import t_quantile

__all__ = ["CombinedMean", "combined_mean", "trials_for"]
_MOST_TRIALS = 1e6


@dataclass(frozen=True, kw_only=True)
class CombinedMean:
    """The real system's mean over the whole use.

    Attributes:
        estimate: The mean.
        low, high: The ends of its confidence interval.
        worth_trials: How many live results alone would give as narrow an interval.
    """

    estimate: float
    low: float
    high: float
    worth_trials: float


def combined_mean(
    sim: ArrayLike,
    live: ArrayLike,
    sim_everywhere: ArrayLike,
    confidence: float = 0.8,
    *,
    scatter: ArrayLike | None = None,
) -> CombinedMean:
    """Regress live on sim, and read the line at the simulation's mean over the whole use.

    This is the regression estimator of survey sampling (Cochran, 1977, chapter 7), with t on n − 2.
    The live points must be drawn from the use, and `sim_everywhere` is taken to be the whole of it.

    Args:
        sim: The simulation's prediction at each live point.
        live: The independent live results.
        sim_everywhere: Its predictions at many points drawn from the whole use.
        confidence: The level of the interval, between 0 and 1.
        scatter: The relative standard deviation of each live result, if they differ.

    >>> mean = combined_mean([1, 2, 3, 4], [2.1, 2.9, 4.1, 4.9], np.linspace(0, 6, 1001))
    >>> round(mean.estimate, 2), mean.worth_trials > 100
    (3.98, True)
    """
    x, y = as_sample(sim, name="sim", min_size=3), as_sample(live, name="live", min_size=3)
    everywhere = as_sample(sim_everywhere, name="sim_everywhere")
    confidence, n = as_share(confidence, name="confidence"), len(y)
    if len(x) != n:
        raise InputError(f"sim has {len(x)} values and live has {n}. Give one of each for a trial.")
    sd = np.ones(n) if scatter is None else as_sample(scatter, name="scatter")
    if len(sd) != n or sd.min() <= 0:
        raise InputError("scatter needs a positive value for each live result.")
    slope = [(x - everywhere.mean()) / x.std()] if np.ptp(x) else []
    terms = np.column_stack([np.ones(n), *slope])
    # The line is unweighted, so that it stays right on average where reality is no line.
    weights, df = np.linalg.pinv(terms)[0], n - terms.shape[1]
    noise = least_squares(terms / sd[:, None], y / sd).squares / df
    estimate, se = weights @ y, np.sqrt(noise * ((weights * sd) ** 2).sum())
    half = t_quantile(df, confidence) * se
    return CombinedMean(
        estimate=float(estimate),
        low=float(estimate - half),
        high=float(estimate + half),
        worth_trials=trials_for(float(half), float(y.std(ddof=1)), confidence),
    )


def trials_for(half_width: float, sd: float, confidence: float) -> float:
    """The number of results whose t interval has this half-width, from 2 to a million.

    Args:
        half_width: Of the interval to match.
        sd: The standard deviation of one result.
        confidence: The level of the interval.

    >>> round(trials_for(0.4374, 1, 0.8))
    10
    """

    def excess(n: float) -> float:
        return float(t_quantile(n - 1, confidence) * sd / np.sqrt(n) - half_width)

    if excess(2) <= 0:
        return 2.0
    return _MOST_TRIALS if excess(_MOST_TRIALS) >= 0 else optimize.brentq(excess, 2, _MOST_TRIALS)


def same_distribution_p(sample: Floats, whole: Floats, levels: int) -> float:
    """By chi-square for the codes of so many levels.

    With no levels, by Kolmogorov–Smirnov; or by the chance that so large an end of the whole holds
    none of the sample, which that test is slow to see.
    """
    if levels:
        table = np.array(
            [np.bincount(v.astype(np.intp), minlength=levels) for v in (sample, whole)]
        )
        return float(stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue)
    reached = min(np.mean(whole <= sample.max()), np.mean(whole >= sample.min()))
    return float(min(stats.ks_2samp(sample, whole, method="asymp").pvalue, reached ** len(sample)))
