"""How good a design is: power, efficiency, prediction variance and spacing."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import special

from vvlib.errors import InputError, NotComputable
from vvlib.methods._checks import Floats, as_share, read_only
from vvlib.methods._linear import least_squares
from vvlib.methods.binary import firth
from vvlib.methods.design.model import Model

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
        return (-1.0) ** np.arange(width)[None]
    if convention != "worst":
        raise InputError(f"convention must be worst or alternating, not {convention!r}")
    each = []
    for n in (model.levels[j] for j in model.terms[t]):
        pairs = list(combinations(np.eye(n)[:, :-1], 2))[:200] if n else []
        each.append([a - b for a, b in pairs] or [np.ones(1)])
    return np.array([np.outer(p[-1], p[0]).ravel() if len(p) > 1 else p[0] for p in product(*each)])


def _worst(
    design: Floats, model: Model, convention: str
) -> tuple[list[tuple[Floats, float] | None], int]:
    """For each term that can be estimated: its coefficients, and their noncentrality at snr 2."""
    x = model.matrix(design)
    fit = least_squares(x, np.zeros(len(x)))
    found: list[tuple[Floats, float] | None] = []
    for t in range(len(model.terms)):
        at = np.flatnonzero(model.columns[:, 2] == t)
        if not fit.estimable(np.eye(model.size)[at]).all():
            found.append(None)
            continue
        patterns = _effects(model, t, convention)
        sizes = (np.linalg.solve(fit.inverse[np.ix_(at, at)], patterns.T).T * patterns).sum(axis=1)
        found.append((patterns[sizes.argmin()], float(sizes.min())))
    return found, fit.df


def _f_power(q: int, df: float, noncentrality: float, alpha: float) -> float:
    missed = special.ncfdtr(
        q, df, noncentrality, special.fdtri(q, df, 1 - as_share(alpha, name="alpha"))
    )
    return 1.0 if np.isnan(missed) and noncentrality > 100 else float(1 - missed)


def power(
    design: Floats, model: Model, *, snr: float, alpha: float, convention: str = "worst"
) -> list[float | None]:
    """The power of each term's F test; None for a term that is aliased.

    >>> design = np.repeat(np.arange(4.0), 5)[:, None]
    >>> round(power(design, Model((4,)), snr=2, alpha=0.05)[0], 3)
    0.644
    """
    effects, df = _worst(design, model, convention)
    if df < 1:
        raise NotComputable(
            f"the {model.order} model needs at least {model.size + 1} runs to test a term"
        )
    return [e and _f_power(len(e[0]), df, e[1] * snr**2 / 4, alpha) for e in effects]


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
    """By simulation of Firth's test, for an effect of `snr` in log odds about the chance `rate`."""
    distinct, counts = np.unique(design, axis=0, return_counts=True)
    x, found = model.matrix(distinct), []
    if np.linalg.matrix_rank(x) < model.size:
        raise NotComputable(f"the design cannot fit the {model.order} model")
    for t, effect in enumerate(_worst(design, model, convention)[0]):
        assert effect is not None
        at = np.flatnonzero(model.columns[:, 2] == t)
        chance = special.expit(
            special.logit(as_share(rate, name="rate")) + x[:, at] @ effect[0] * snr / 2
        )
        outcomes, times = np.unique(
            rng.binomial(counts, chance, (trials, len(x))), axis=0, return_counts=True
        )
        gains = [
            firth(x, y, counts).log_likelihood
            - firth(x, y, counts, zero=at.tolist()).log_likelihood
            for y in outcomes
        ]
        found.append(float(times @ (special.chdtrc(len(at), 2 * np.abs(gains)) < alpha) / trials))
    return list(found)


def t_power(n: int, other: int | None = None, *, snr: float, alpha: float) -> float:
    """Two-sided power of the paired t test on `n`, or the pooled test of `n` against `other`."""
    size, df = (n, n - 1) if other is None else (n * other / (n + other), n + other - 2)
    return _f_power(1, df, size * snr**2, alpha)


def proportions_power(n: int, one: float, other: float, *, alpha: float) -> float:
    """Two-sided power for two proportions with `n` trials each, by the normal approximation."""
    reach = -special.ndtri(alpha / 2) * np.sqrt((one + other) * (1 - (one + other) / 2))
    gap, sd = np.sqrt(n) * abs(one - other), np.sqrt(one * (1 - one) + other * (1 - other))
    return float(special.ndtr((gap - reach) / sd) + special.ndtr((-gap - reach) / sd))


@dataclass(frozen=True, kw_only=True, eq=False)
class Efficiency:
    d: float
    """det(XᵀX / N)^(1/p)."""
    a: float
    g: float
    mean_variance: float
    """Of a prediction over the region, in units of the noise variance."""
    variances: Floats
    """Its percentiles 0 to 100: the fraction-of-design-space curve."""


def efficiency(design: Floats, model: Model, region: Floats) -> Efficiency:
    """`region` holds points spread evenly over where predictions will be made."""
    x, f = model.matrix(design), model.matrix(region)
    if np.linalg.matrix_rank(x) < model.size:
        raise NotComputable(f"the design cannot fit the {model.order} model")
    n, p = x.shape
    v = np.linalg.inv(x.T @ x)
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
    least_distance: float
    mean_distance: float
    """To the nearest other run, in the unit cube."""
    widest_gap: float
    """The longest stretch of any one factor with no run, as a share of its range."""
    maxpro: float | None
    """None where two runs share a value, or are too many to pair."""


def spacing(numeric: Floats) -> Spacing:
    """Distances and projections of a design's numeric factors."""
    from scipy import spatial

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
