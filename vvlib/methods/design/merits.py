"""How good a design is: power, efficiency, prediction variance and spacing."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import spatial, special
from statsmodels.stats.proportion import power_proportions_2indep

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_share, read_only
from vvlib.methods._linear import Fit, least_squares
from vvlib.methods.binary import firth_fits
from vvlib.methods.design.model import Model
from vvlib.methods.design.whole_plots import WholePlots

__all__ = [
    "Efficiency",
    "Spacing",
    "binary_power",
    "efficiency",
    "power",
    "proportions_power",
    "spacing",
    "t_power",
]
CONVENTIONS = {
    "worst": (
        "The effect is snr standard deviations from one end of a numeric range to the other (a "
        "coefficient of snr/2), or between two levels with the others halfway: the worst such pair."
    ),
    "alternating": "Every coefficient is snr/2 under sum contrasts, with signs alternating "
    "in a term.",
}


def _effects(model: Model, t: int, convention: str) -> Floats:
    """The coefficient patterns of term `t` to choose the worst from, one a row."""
    width = int((model.columns[:, 2] == t).sum())
    if convention == "alternating":
        return (-1.0) ** np.arange(width, dtype=float)[None]
    if convention != "worst":
        raise InputError(f"convention must be worst or alternating, not {convention!r}")
    each = []
    for n in (model.levels[j] for j in model.terms[t]):
        pairs = list(combinations(np.eye(n)[:, :-1], 2))[:200] if n else []
        each.append([a - b for a, b in pairs] or [np.ones(1)])
    return np.array([np.outer(p[-1], p[0]).ravel() if len(p) > 1 else p[0] for p in product(*each)])


def _worst(
    x: Floats, model: Model, convention: str
) -> tuple[list[tuple[Floats, float] | None], Fit]:
    """For each term that can be estimated: its coefficients, and their noncentrality at snr 2."""
    fit = least_squares(x, np.zeros(len(x)))
    effects: list[tuple[Floats, float] | None] = []
    for t in range(len(model.terms)):
        at = np.flatnonzero(model.columns[:, 2] == t)
        if not fit.estimable(np.eye(model.size)[at]).all():
            effects.append(None)
            continue
        patterns = _effects(model, t, convention)
        sizes = (np.linalg.solve(fit.inverse[np.ix_(at, at)], patterns.T).T * patterns).sum(axis=1)
        effects.append((patterns[sizes.argmin()], float(sizes.min())))
    return effects, fit


def _f_power(q: int, df: float, noncentrality: float, alpha: float) -> float:
    missed = special.ncfdtr(
        q, df, noncentrality, special.fdtri(q, df, 1 - as_share(alpha, name="alpha"))
    )
    return 1.0 if np.isnan(missed) and noncentrality > 100 else float(1 - missed)


def power(
    design: Floats,
    model: Model,
    *,
    snr: float,
    alpha: float,
    convention: str = "worst",
    plots: WholePlots | None = None,
) -> list[float | None]:
    """The power of each term's F test, by the noncentral F; None for a term that is aliased.

    Args:
        design: Runs × factors, in coded units.
        model: The model to be fitted. The answer follows the order of its terms.
        snr: The effect to detect, in standard deviations of the noise.
        alpha: The level of each test.
        convention: "worst" puts `snr` between the ends of a range, or between the two levels that
            are hardest to tell apart. "alternating" makes every coefficient ±`snr`/2.
        plots: For a split-plot design. The noise is then that within a plot, and the test is by
            generalised least squares. A term that cannot be told from the plots has None too.

    >>> design = np.repeat(np.arange(4.0), 5)[:, None]
    >>> round(power(design, Model((4,)), snr=2, alpha=0.05)[0], 3)
    0.644
    """
    x = model.matrix(design)
    effects, fit = _worst(x if plots is None else plots.whitened(x), model, convention)
    if fit.df < 1:
        raise NotComputable(
            f"the {model.title} model needs at least {model.size + 1} runs to test a term"
        )
    dfs: list[float] = [fit.df] * len(effects)
    if plots is not None:
        between, within = plots.error_df(x)
        if not between:
            # The plots' variance cannot be estimated, so only contrasts within them can be tested.
            effects = _worst(plots.within(x), model, convention)[0]
        elif within:
            terms = (model.columns[:, 2] == t for t in range(len(effects)))
            dfs = [_mixed_df(fit, term, plots, between, within) for term in terms]
    return [
        e and _f_power(len(e[0]), df, e[1] * snr**2 / 4, alpha)
        for e, df in zip(effects, dfs, strict=True)
    ]


def _mixed_df(fit: Fit, term: np.ndarray, plots: WholePlots, between: int, within: int) -> float:
    """Satterthwaite's (1946), from the share of a term's variance that lies between plots."""
    weights = fit.matrix @ fit.inverse[:, term]
    share = (plots.means(weights) ** 2).sum() / max((weights**2).sum(), 1e-300)
    return float(min(1 / (share**2 / between + (1 - share) ** 2 / within), fit.df))


def binary_power(
    design: Floats,
    model: Model,
    *,
    rate: float,
    snr: float,
    alpha: float,
    rng: np.random.Generator,
    convention: str = "worst",
    trials: int = 400,
) -> list[float | None]:
    """Each term's power for a yes/no response, by simulating Firth's (1993) likelihood-ratio test.

    Args:
        design: Runs × factors, in coded units.
        model: The logistic model to be fitted. The answer follows the order of its terms.
        rate: The chance of a yes with no effect.
        snr: The effect to detect, in log odds.
        alpha: The level of each test.
        rng: Draws the simulated outcomes.
        convention: How `snr` sets the coefficients, as in `power`.
        trials: The number of tests simulated for each term.

    >>> design, rng = np.repeat([-1.0, 1.0], 30)[:, None], np.random.default_rng(0)
    >>> binary_power(design, Model((0,)), rate=0.5, snr=6, alpha=0.05, rng=rng, trials=10)
    [1.0]
    """
    distinct, counts = np.unique(design, axis=0, return_counts=True)
    x, powers = model.matrix(distinct), []
    if np.linalg.matrix_rank(x) < model.size:
        raise NotComputable(f"the design cannot fit the {model.title} model")
    for t, effect in enumerate(_worst(model.matrix(design), model, convention)[0]):
        assert effect is not None
        at = np.flatnonzero(model.columns[:, 2] == t)
        chance = special.expit(
            special.logit(as_share(rate, name="rate")) + x[:, at] @ effect[0] * snr / 2
        )
        outcomes, times = np.unique(
            rng.binomial(counts, chance, (trials, len(x))), axis=0, return_counts=True
        )
        full, without = (firth_fits(x, outcomes, counts, zero)[0] for zero in ((), at.tolist()))
        gains = full - without
        powers.append(float(times @ (special.chdtrc(len(at), 2 * np.abs(gains)) < alpha) / trials))
    return list(powers)


def t_power(n: int, other: int | None = None, *, snr: float, alpha: float) -> float:
    """The power of a two-sided t test, from the noncentral distribution of t².

    Args:
        n: The number of pairs, or of results in the first sample.
        other: The size of the second sample, for the pooled test; None for the paired test.
        snr: The difference to detect, in standard deviations (of the differences, if paired).
        alpha: The level of the test.

    >>> round(t_power(64, 64, snr=0.5, alpha=0.05), 3)
    0.801
    """
    size, df = (n, n - 1) if other is None else (n * other / (n + other), n + other - 2)
    return _f_power(1, df, size * snr**2, alpha)


def proportions_power(n: int, one: float, other: float, *, alpha: float) -> float:
    """The power of a two-sided test of two proportions, by the pooled normal approximation.

    Args:
        n: The number of trials on each side.
        one: The true chance on one side.
        other: The true chance on the other.
        alpha: The level of the test.

    >>> round(proportions_power(50, 0.5, 0.75, alpha=0.05), 2)
    0.74
    """
    return float(power_proportions_2indep(one - other, other, n, alpha=alpha).power)


@dataclass(frozen=True, kw_only=True, eq=False)
class Efficiency:
    """What `efficiency` returns, for a model matrix X of N runs and p columns.

    Attributes:
        d: D-efficiency, det(XᵀX / N)^(1/p).
        a: A-efficiency, p / (N · trace((XᵀX)⁻¹)).
        g: G-efficiency, p / (N · the largest prediction variance).
        mean_variance: Of a prediction over the region, in units of the noise variance.
        variances: Its percentiles 0 to 100: the fraction-of-design-space curve.

    >>> ends = np.array([[-1], [1]])
    >>> efficiency(ends, Model((0,)), ends).g
    1.0
    """

    d: float
    a: float
    g: float
    mean_variance: float
    variances: Floats


def efficiency(
    design: Floats, model: Model, region: Floats, *, plots: WholePlots | None = None
) -> Efficiency:
    """A design's D-, A- and G-efficiency, and its prediction variance over a region.

    Args:
        design: Runs × factors, in coded units.
        model: The model to be fitted.
        region: Points spread evenly over where predictions will be made, a point a row.
        plots: For a split-plot design. XᵀV⁻¹X then stands for XᵀX, with V in units of the variance
            within a plot, so even the best design has efficiencies below 1.

    >>> ends = efficiency(np.array([[-1], [1]]), Model((0,)), np.array([[-0.5], [0.5]]))
    >>> round(ends.d, 6), ends.a, ends.g, ends.mean_variance
    (1.0, 1.0, 1.0, 0.625)
    """
    x, f = model.matrix(design), model.matrix(region)
    if np.linalg.matrix_rank(x) < model.size:
        raise NotComputable(f"the design cannot fit the {model.title} model")
    n, p = x.shape
    whitened = x if plots is None else plots.whitened(x)
    v = np.linalg.inv(whitened.T @ whitened)
    variances = ((f @ v) * f).sum(axis=1)
    worst = max(variances.max(), ((x @ v) * x).sum(axis=1).max())
    return Efficiency(
        d=float(np.exp(-np.linalg.slogdet(v)[1] / p) / n),
        a=float(p / (n * np.trace(v))),
        g=float(p / (n * worst)),
        mean_variance=float(variances.mean()),
        variances=read_only(np.percentile(variances, range(101))),
    )


@dataclass(frozen=True, kw_only=True)
class Spacing:
    """What `spacing` returns. Distances are in the unit cube.

    Attributes:
        least_distance: The least distance from a run to its nearest neighbour.
        mean_distance: The mean of those distances.
        widest_gap: The longest stretch of any one factor with no run, as a share of its range.
        maxpro: The maximum projection criterion, of which less is better. None where two runs
            share a value, or are too many to pair.

    >>> spacing(np.array([[-1], [0], [1]])).least_distance
    0.5
    """

    least_distance: float
    mean_distance: float
    widest_gap: float
    maxpro: float | None


def spacing(numeric: Floats) -> Spacing:
    """How well a design fills its space: distances, gaps and MaxPro (Joseph, Gul and Ba, 2015).

    Args:
        numeric: Runs × numeric factors, coded −1 to 1. Distances are from the first 5,000 runs.

    >>> line = spacing(np.array([[-1.0], [-0.5], [1.0]]))
    >>> line.least_distance, line.widest_gap
    (0.25, 0.75)
    """
    unit = (np.asarray(numeric, dtype=float) + 1) / 2
    if len(unit) < 2 or not unit.size:
        raise NotComputable("it needs two runs and a numeric factor")
    nearest = spatial.KDTree(unit).query(unit[:5000], k=2)[0][:, 1]
    steps = np.diff(np.sort(unit, axis=0), axis=0, prepend=0, append=1)
    criterion = None
    if len(unit) <= 2000 and steps[1:-1].min() > 0:
        logs = -sum(np.log(spatial.distance.pdist(x[:, None], "sqeuclidean")) for x in unit.T)
        criterion = float(np.exp((special.logsumexp(logs) - np.log(np.size(logs))) / unit.shape[1]))
    return Spacing(
        least_distance=float(nearest.min()),
        mean_distance=float(nearest.mean()),
        widest_gap=float(steps.max()),
        maxpro=criterion,
    )
