"""Tests for yes/no results, given as arrays of 0 and 1."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_sample, as_share, read_only
from vvlib.methods._groups import codes
from vvlib.methods._main_effects import MOST_COLUMNS, MainEffects
from vvlib.methods._results import Estimate, Test
from vvlib.methods._shuffle import Points, Pool
from vvlib.methods.factors import ByTerm, Terms, with_source
from vvlib.methods.tails import beta_binomial

__all__ = ["Firth", "chi_square", "emulation", "firth", "fisher_exact", "logistic", "permutation"]


def as_outcomes(values: ArrayLike, *, name: str) -> Floats:
    y = as_sample(values, name=name)
    if not np.isin(y, (0, 1)).all():
        raise InputError(f"{name} must hold only 0 and 1")
    return y


def _table(sim: ArrayLike, live: ArrayLike) -> np.ndarray:
    sides = as_outcomes(sim, name="sim"), as_outcomes(live, name="live")
    table = np.array([[y.sum(), len(y) - y.sum()] for y in sides], dtype=int)
    if not table.sum(axis=0).all():
        raise NotComputable("the outcomes are identical, with no variation")
    return table


def fisher_exact(sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8) -> Estimate:
    """Fisher's exact test, with the conditional estimate of the odds ratio, sim over live.

    The source is the handbook's appendix 4.a.

    Args:
        sim: The outcomes of the runs, as 0 and 1.
        live: The live outcomes, as 0 and 1.
        confidence: The level of the interval, between 0 and 1.

    >>> test = fisher_exact([1, 1, 1, 0], [1, 0, 0, 0])
    >>> round(test.estimate, 2), round(test.p_value, 3)
    (6.41, 0.486)
    """
    table = _table(sim, live)
    odds = stats.contingency.odds_ratio(table)
    low, high = odds.confidence_interval(as_share(confidence, name="confidence"))
    ratio, p = float(odds.statistic), float(stats.fisher_exact(table).pvalue)
    return Estimate(statistic=ratio, p_value=p, estimate=ratio, low=float(low), high=float(high))


def chi_square(sim: ArrayLike, live: ArrayLike, *, correction: bool = True) -> Test:
    """Pearson's test of two proportions. It needs expected counts of five or more.

    Args:
        sim: The outcomes of the runs, as 0 and 1.
        live: The live outcomes, as 0 and 1.
        correction: Whether to apply Yates's continuity correction, as R does.

    >>> test = chi_square([1] * 30 + [0] * 10, [1] * 20 + [0] * 20, correction=False)
    >>> round(test.statistic, 2), round(test.p_value, 3)
    (5.33, 0.021)
    """
    pearson = stats.chi2_contingency(_table(sim, live), correction=correction)
    return Test(statistic=float(pearson.statistic), p_value=float(pearson.pvalue))


def _counts(sim: ArrayLike, live: ArrayLike, points: Points) -> tuple[Pool, np.ndarray, np.ndarray]:
    pool = Pool.of(as_outcomes(sim, name="sim"), as_outcomes(live, name="live"), points)
    ours = np.bincount(pool.point[: pool.n_live], pool.values[: pool.n_live])
    return pool, np.bincount(pool.point, pool.values).astype(int), ours.astype(int)


@lru_cache(maxsize=256)
def _hypergeometric(total: int, yes: int, n: int) -> tuple[int, Floats]:
    """The fewest yeses that `n` of `total` outcomes can hold, and the chances from there up."""
    counts = np.arange(max(0, n - total + yes), min(n, yes) + 1)
    return int(counts[0]), read_only(special.softmax(stats.hypergeom.logpmf(counts, total, yes, n)))


def permutation(sim: ArrayLike, live: ArrayLike, *, points: Points = None) -> Test:
    """Every permutation within points, at once: the stratified hypergeometric mid-p.

    The statistic is the yeses expected of the live results, less those seen. With one run for
    each live result, this is McNemar's test.

    Args:
        sim: The outcomes of the runs, as 0 and 1.
        live: The live outcomes, as 0 and 1.
        points: Labels for the point of each run and of each live result. None puts all at one.

    >>> test = permutation([1, 1, 1], [0, 0, 0])
    >>> round(test.statistic, 3), round(test.p_value, 3)
    (1.5, 0.05)
    """
    pool, yeses, ours = _counts(sim, live, points)
    chances, fixed = np.ones(1), 0
    for total, yes, n in zip(pool.sizes, yeses, pool.lives, strict=True):
        fewest, own = _hypergeometric(total, yes, n)
        chances, fixed = np.convolve(chances, own), fixed + fewest
    at = int(ours.sum()) - fixed
    tail = min(chances[:at].sum(), chances[at + 1 :].sum()) + chances[at] / 2
    expected = float(chances @ np.arange(len(chances)))
    return Test(statistic=expected - at, p_value=float(min(1, 2 * tail)))


def emulation(
    sim: ArrayLike, live: ArrayLike, *, confidence: float = 0.8, points: Points = None
) -> Test:
    """Count the points whose live yeses fall outside the prediction interval from their runs.

    This is the handbook's emulation and prediction. Each interval is beta-binomial, from Jeffreys's
    prior.

    Args:
        sim: The outcomes of the runs, as 0 and 1.
        live: The live outcomes, as 0 and 1.
        confidence: The level of each prediction interval.
        points: Labels for the point of each run and of each live result. None puts all at one.

    >>> emulation([1] * 18 + [0] * 2, [0, 0, 0, 1]).statistic
    1
    """
    pool, yeses, ours = _counts(sim, live, points)
    a, chances, outside = (1 - as_share(confidence, name="confidence")) / 2, np.ones(1), 0
    for total, yes, n, seen in zip(pool.sizes, yeses, pool.lives, ours, strict=True):
        predicted = beta_binomial(n, yes - seen + 0.5, total - n - yes + seen + 0.5)
        beyond = (np.cumsum(predicted) <= a) | (np.cumsum(predicted[::-1])[::-1] <= a)
        risk = predicted[beyond].sum()
        chances, outside = np.convolve(chances, [1 - risk, risk]), outside + int(beyond[seen])
    return Test(statistic=outside, p_value=float(min(1, chances[outside:].sum())))


@dataclass(frozen=True, kw_only=True, eq=False)
class Firth:
    """A logistic fit with Firth's penalty.

    Attributes:
        coefficients: One for each column of the model matrix, in log odds.
        covariance: The inverse of the information matrix.
        log_likelihood: Its maximum, with Jeffreys's penalty.
    """

    coefficients: Floats
    covariance: Floats
    log_likelihood: float


def firth(
    x: ArrayLike, yeses: ArrayLike, trials: ArrayLike = 1, *, zero: Sequence[int] = ()
) -> Firth:
    """Firth's (1993) logistic fit, which is finite under separation. It takes grouped counts.

    statsmodels has no such fit, and firthmodels tests one column at a time, where a factor with
    three levels needs two held at zero together.

    Args:
        x: The model matrix, with a column of ones for the intercept.
        yeses: The count of yeses in each row.
        trials: The count of trials in each row, or one count for all.
        zero: Columns that are held at 0 but stay in the penalty, as a likelihood-ratio test needs.

    >>> fit = firth([[1]], [4], trials=4)  # the odds are (4 + ½) / (0 + ½)
    >>> np.exp(fit.coefficients).round(3).tolist()
    [9.0]
    """
    matrix, y = np.asarray(x, dtype=float), as_sample(yeses, name="yeses")
    n = np.broadcast_to(np.asarray(trials, dtype=float), y.shape)
    if np.linalg.matrix_rank(matrix) < matrix.shape[1]:
        raise NotComputable("the data cannot tell the model's terms apart")
    [value], [beta], [information] = firth_fits(matrix, y[None], n, zero)
    covariance = read_only(np.asarray(np.linalg.inv(information), float))
    return Firth(coefficients=read_only(beta), covariance=covariance, log_likelihood=float(value))


def firth_fits(
    x: Floats, yeses: np.ndarray, n: np.ndarray, zero: Sequence[int] = ()
) -> tuple[Floats, Floats, Floats]:
    """For each row of `yeses`: the penalized log likelihood, coefficients and information."""
    free = np.setdiff1d(np.arange(x.shape[1]), zero)

    def gram(weights: Floats) -> Floats:
        return np.asarray((x.T * weights[:, None]) @ x)

    def likelihood(beta: Floats, y: Floats) -> tuple[Floats, Floats]:
        eta = beta @ x.T
        information = gram(n * special.expit(eta) * special.expit(-eta))
        value = (y * eta).sum(axis=1) - np.logaddexp(0, eta) @ n
        return value + np.linalg.slogdet(information)[1] / 2, information

    beta, at = np.zeros((len(yeses), x.shape[1])), np.arange(len(yeses))
    value, information = likelihood(beta, yeses)
    for _ in range(300):
        p = special.expit(beta[at] @ x.T)
        leverage = ((x @ np.linalg.inv(information[at])) * x).sum(axis=2) * n * p * (1 - p)
        score = (yeses[at] - n * p + leverage * (0.5 - p)) @ x[:, free]
        curvature = gram((n + leverage) * p * (1 - p))[:, free[:, None], free]
        step = np.zeros_like(beta[at])
        step[:, free] = np.linalg.solve(curvature, score[..., None])[..., 0]
        moving = (size := np.abs(step).max(axis=1)) >= 1e-8
        if not moving.any():
            return value, beta, information
        at, step = at[moving], (step / np.maximum(1, size / 5)[:, None])[moving]
        floor = value[at] - 1e-11 * np.abs(value[at])
        while True:
            value[at], information[at] = likelihood(beta[at] + step, yeses[at])
            if not (worse := (value[at] < floor) & step.any(axis=1)).any():
                break
            step[worse] /= 2
        beta[at] += step
    raise NotComputable("the logistic fit did not converge")


def independent_columns(x: Floats) -> list[int]:
    """The columns that add something to those before them."""
    basis = np.empty((len(x), 0))
    kept: list[int] = []
    for j, column in enumerate(x.T):
        rest = column - basis @ (basis.T @ column)
        if (size := np.linalg.norm(rest)) > 1e-7 * np.linalg.norm(column):
            basis, kept = np.column_stack([basis, rest / size]), [*kept, j]
    return kept


def logistic(
    sim: ArrayLike,
    live: ArrayLike,
    sim_terms: Mapping[str, Floats] | None = None,
    live_terms: Mapping[str, Floats] | None = None,
) -> ByTerm:
    """Firth's (1993) likelihood-ratio test of source given the factors, and by each factor.

    The overall statistic and p-value are those of source.

    Args:
        sim: The outcomes of the runs, as 0 and 1.
        live: The live outcomes, as 0 and 1.
        sim_terms: Each factor's columns of the model matrix by name, with a row for each run.
        live_terms: The same factors, with a row for each live result.

    >>> round(logistic([1] * 10, [1] * 3 + [0] * 7).p_value, 3)
    0.001
    """
    tests, inestimable = {}, []
    for term, test in _source_tests(sim, live, sim_terms or {}, live_terms or {}):
        if test is None:
            inestimable.append(term[-1])
        else:
            tests[":".join(term)] = test
    source = tests["source"]
    return ByTerm(
        statistic=source.statistic,
        p_value=source.p_value,
        terms=tests,
        inestimable=tuple(inestimable),
    )


def logistic_source(sim: ArrayLike, live: ArrayLike, sim_terms: Terms, live_terms: Terms) -> Test:
    """The overall test of `logistic`, without the time that its other terms take."""
    _, test = next(_source_tests(sim, live, sim_terms, live_terms))
    assert test is not None
    return test


def _source_tests(
    sim: ArrayLike, live: ArrayLike, sim_terms: Terms, live_terms: Terms
) -> Iterator[tuple[tuple[str, ...], Test | None]]:
    """Source comes first. None stands for a term that cannot be estimated."""
    n_sim, n_live = _table(sim, live).sum(axis=1)
    y = np.concatenate([np.asarray(sim, dtype=float), np.asarray(live, dtype=float)])
    if large := _many_levels(sim_terms, live_terms):
        terms = {
            name: None if name == large[0] else np.vstack([sim_terms[name], x])
            for name, x in live_terms.items()
        }
        ratios = _absorbed_likelihood_ratios(y, n_sim, terms, large[1])
    else:
        ratios = _likelihood_ratios(y, with_source(sim_terms, live_terms, n_sim, n_live))
    for term, chi2, df in ratios:
        if term == ("source",) and not df:
            raise NotComputable("source is confounded with the factors")
        yield term, Test(statistic=chi2, p_value=float(special.chdtrc(df, chi2))) if df else None


def _likelihood_ratios(
    y: Floats, terms: Mapping[tuple[str, ...], Floats]
) -> Iterator[tuple[tuple[str, ...], float, int]]:
    group = codes(*np.column_stack(list(terms.values())).T)
    first = np.unique(group, return_index=True)[1]
    counts = np.bincount(group, y), np.bincount(group)
    main = [np.ones((len(y), 1)), *(x for term, x in terms.items() if term[0] != "source")]
    for term in (term for term in terms if term[0] == "source"):
        given = np.column_stack([*main, terms["source",]] if len(term) > 1 else main)[first]
        x = np.column_stack([given, terms[term][first]])
        kept = independent_columns(x)
        tested = [i for i, j in enumerate(kept) if j >= given.shape[1]]
        if not tested:
            yield term, 0.0, 0
            continue
        full, rest = firth(x[:, kept], *counts), firth(x[:, kept], *counts, zero=tested)
        yield term, max(0.0, 2 * (full.log_likelihood - rest.log_likelihood)), len(tested)


def _many_levels(sim: Mapping[str, Floats], live: Mapping[str, Floats]) -> tuple[str, Ints] | None:
    """The widest term and each row's level, if it is the sum contrasts of a large factor."""
    name = max(live, key=lambda name: live[name].shape[1], default=None)
    if name is None or live[name].shape[1] < MOST_COLUMNS:
        return None
    levels = []
    for x in (sim[name], live[name]):
        last = (x == -1).all(axis=1)
        if not (last | ((np.count_nonzero(x, axis=1) == 1) & (x.max(axis=1) == 1))).all():
            return None
        levels.append(np.where(last, x.shape[1], x.argmax(axis=1)))
    return name, np.concatenate(levels)


def _absorbed_likelihood_ratios(
    y: Floats, n_sim: int, terms: Mapping[str, Floats | None], level: Ints
) -> Iterator[tuple[tuple[str, ...], float, int]]:
    """Each source term, its chi-square and degrees of freedom, beside a factor of many levels.

    That factor gets no columns: None stands for it in `terms`.
    """
    live = np.arange(len(y)) >= n_sim
    others = {name: x for name, x in terms.items() if x is not None}
    group = codes(level, live, *(column for x in others.values() for column in x.T))
    first = np.unique(group, return_index=True)[1]
    yeses, trials = np.bincount(group, y).astype(float), np.bincount(group)
    level, source = level[first], np.where(live[first], -1.0, 1.0)[:, None]
    main = np.column_stack([np.empty((len(first), 0)), *(x[first] for x in others.values())])

    def ratio(given: MainEffects, full: MainEffects) -> tuple[float, int]:
        more, fewer = (m.weighted(np.ones((1, len(first)))).rank.item() for m in (full, given))
        if more == fewer:
            return 0.0, 0
        gain = _maximum(full, full, yeses, trials) - _maximum(full, given, yeses, trials)
        return max(0.0, 2 * gain), int(more - fewer)

    given = MainEffects(np.hstack([main, source]), level)
    yield ("source",), *ratio(MainEffects(main, level), given)
    for name, x in terms.items():
        full = (
            MainEffects(main, 2 * level + live[first])
            if x is None
            else MainEffects(np.hstack([given.columns, source * x[first]]), level)
        )
        yield ("source", name if name != "source" else "source (factor)"), *ratio(given, full)


def _maximum(penalised: MainEffects, free: MainEffects, yeses: Floats, trials: Ints) -> float:
    """Of the likelihood over the `free` model, with Jeffreys's penalty from the other one."""

    def state(eta: Floats) -> tuple[float, Floats, Floats]:
        p = special.expit(eta)
        weight = trials * p * special.expit(-eta)
        fit = penalised.weighted(weight[None])
        value = yeses @ eta - trials @ np.logaddexp(0, eta) + fit.log_information.item() / 2
        return float(value), p, weight * fit.leverage[0]

    eta = np.zeros(len(yeses))
    value, p, leverage = state(eta)
    for _ in range(300):
        score = yeses - trials * p + leverage * (0.5 - p)
        curvature = (trials + leverage) * p * (1 - p)
        step = free.weighted(curvature[None]).fitted((score / curvature)[None])[0]
        if np.abs(step).max() < 1e-6:
            return value
        step /= max(1, np.abs(step).max() / 5)
        while (trial := state(eta + step))[0] < value - 1e-11 * abs(value) and step.any():
            step /= 2
        eta, (value, p, leverage) = eta + step, trial
    raise NotComputable("the logistic fit did not converge")
