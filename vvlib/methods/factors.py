"""Does the difference depend on the factors?

`terms` maps each factor's name to its columns of the model matrix, with a row for each value.
Matrices are never built from formula strings, so any name is safe.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_pairs, as_sample, read_only
from vvlib.methods._groups import codes, means
from vvlib.methods._linear import column_basis, least_squares, product, sum_contrasts
from vvlib.methods._results import Test
from vvlib.methods._shuffle import RESAMPLES, Points, Pool, p_of
from vvlib.methods._skew import floor_skewness
from vvlib.methods.centre import paired_t, skewed_t

__all__ = [
    "Bootstrap",
    "ByTerm",
    "anova",
    "bootstrap_regression",
    "categorical",
    "correlation_map",
    "matched_regression",
    "pooled_regression",
    "regression",
    "regression_of_pairs",
    "two_model",
]
Terms = Mapping[str, Floats]


def categorical(values: ArrayLike) -> Floats:
    """A categorical factor's columns of a model matrix: sum contrasts, with levels in sorted order.

    Args:
        values: The level in each row. Numbers count as labels.

    >>> categorical(["a", "b", "c"]).tolist()
    [[1.0, 0.0], [0.0, 1.0], [-1.0, -1.0]]
    """
    level = codes(np.asarray(values))
    return sum_contrasts(level, int(level.max()) + 1)


@dataclass(frozen=True, kw_only=True)
class ByTerm(Test):
    """One test of everything that should be zero, and one for each term.

    Attributes:
        statistic: The overall F, or a logistic fit's likelihood ratio for source.
        p_value: The chance of one as extreme from a perfect simulation.
        terms: Each term's own test. "source" is a constant bias, and "source:x" one that changes
            with x.
        inestimable: The terms that the data cannot tell from the others, and so have no test.
    """

    terms: Mapping[str, Test]
    inestimable: tuple[str, ...] = ()


def _stack(n: int, terms: Terms) -> Floats:
    if any(np.ndim(columns) != 2 or len(columns) != n for columns in terms.values()):
        raise InputError(f"each term must be a matrix with {n} rows")
    return np.column_stack([np.ones(n), *terms.values()])


def _f_tests(
    y: Floats, constant: Floats, terms: Terms
) -> tuple[dict[str, tuple[Floats, int]], int]:
    """For each row of `y`: F of all terms, under "", of the mean, and of each factor.

    One projection serves every row, where statsmodels would fit each permutation afresh.
    """
    blocks = {"source": constant, **{f"source:{name}": x for name, x in terms.items()}}
    full = column_basis(np.column_stack(list(blocks.values())))
    df = y.shape[1] - full.shape[1]
    if df < 1:
        raise NotComputable("there are too few live results to fit every factor")
    explained, total = ((y @ full) ** 2).sum(axis=1), (y**2).sum(axis=1)
    noise = np.maximum(total - explained, 1e-13 * total + 1e-300) / df
    tests = {"": (explained / full.shape[1] / noise, full.shape[1])}
    tests["source"] = (((y @ column_basis(constant)) ** 2).sum(axis=1) / noise, 1)
    for name in list(blocks)[1:]:
        rest = column_basis(np.column_stack([x for other, x in blocks.items() if other != name]))
        if q := full.shape[1] - rest.shape[1]:
            tests[name] = (np.maximum(explained - ((y @ rest) ** 2).sum(axis=1), 0) / q / noise, q)
    return tests, df


def _by_term(tests: Mapping[str, Test], terms: Terms) -> ByTerm:
    return ByTerm(
        statistic=tests[""].statistic,
        p_value=tests[""].p_value,
        terms={name: test for name, test in tests.items() if name},
        inestimable=tuple(name for name in terms if f"source:{name}" not in tests),
    )


def regression(
    sim: ArrayLike,
    live: ArrayLike,
    terms: Terms,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = RESAMPLES,
) -> ByTerm:
    """F tests on the live results' normal scores within their points, calibrated by permutation.

    It repairs the handbook's `pooled_regression`: the scores' own scatter is the yardstick, so a
    wrong spread is not read as a bias.

    Args:
        sim: The simulation's runs.
        live: The live results.
        terms: Each factor's columns of the model matrix by name, with a row for each live result.
        rng: Draws the permutations.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many permutations to draw.

    >>> points = np.repeat([0, 1], 20), np.repeat([0, 1], 4)
    >>> sim, live = np.tile(np.arange(20), 2), [7, 9, 10, 12, 21, 22, 23, 24]
    >>> terms = {"light": categorical(points[1])}
    >>> test = regression(sim, live, terms, points=points, rng=np.random.default_rng(1))
    >>> list(test.terms), test.terms["source:light"].p_value < 0.05
    (['source', 'source:light'], True)
    """
    pool = Pool.of(sim, live, points)
    constant = _stack(pool.n_live, terms)[:, :1]
    f_ratios, _ = _f_tests(pool.scores[pool.picks(rng, resamples)], constant, terms)
    tests = {
        name: Test(statistic=float(f[0]), p_value=p_of(f)) for name, (f, _) in f_ratios.items()
    }
    return _by_term(tests, terms)


def matched_regression(
    differences: ArrayLike,
    terms: Terms,
    *,
    point: ArrayLike | None = None,
    runs: ArrayLike = np.inf,
) -> ByTerm:
    """The handbook's least squares on the differences, with F tests of the mean and of each factor.

    Differences at one point share the error of its runs' mean, which generalised least squares
    allows for.

    Args:
        differences: Sim − live, for each live result.
        terms: Each factor's columns of the model matrix by name, with a row for each live result.
        point: The point of each difference; by default each has its own.
        runs: How many runs each sim mean comes from: one count, or one for each difference.
            Infinity stands for a prediction with no noise.

    >>> terms = {"light": categorical(["day", "day", "night", "night"])}
    >>> test = matched_regression([0, 2, 4, 6], terms)
    >>> {name: round(term.statistic, 3) for name, term in test.terms.items()}
    {'source': 18.0, 'source:light': 8.0}
    """
    d = as_sample(differences, name="differences", min_size=2)
    if np.ptp(d) <= 1e-12 * np.abs(d).max():
        raise NotComputable("every difference is the same, with no variation")
    group = np.arange(len(d)) if point is None else codes(np.asarray(point))
    shrink = 1 - 1 / np.sqrt(1 + np.bincount(group)[group] / np.asarray(runs, dtype=float))

    def whitened(x: Floats) -> Floats:
        return np.column_stack([v - shrink * means(v, group)[1][group] for v in x.T])

    constant = whitened(_stack(len(d), terms)[:, :1])
    columns = {name: whitened(x) for name, x in terms.items() if x.size}
    f_ratios, df = _f_tests(whitened(d[:, None]).T, constant, columns)
    return _by_term({name: _f_test(float(f[0]), q, df) for name, (f, q) in f_ratios.items()}, terms)


def regression_of_pairs(
    sim: ArrayLike,
    live: ArrayLike,
    terms: Terms,
    *,
    rng: np.random.Generator,
    symmetric: bool = False,
    logs: bool = False,
    resamples: int = RESAMPLES,
) -> ByTerm:
    """Least squares on the differences of independent pairs, whose scatter need not be equal.

    A factor's p-value is the larger of its F test's, as in the handbook, and a wild bootstrap's.
    Unless the differences are known to be symmetric, the mean has `skewed_t`; and since skewed
    errors that grow with the prediction mimic an effect, one beside a floor must show in the
    relative differences too. The whole test is the least p-value, with Šidák's correction.

    Args:
        sim: The prediction for each live result.
        live: The live results, in the same order.
        terms: Each factor's columns of the model matrix by name, with a row for each live result.
        rng: Draws the bootstrap's signs.
        symmetric: Whether a perfect simulation's differences are symmetric, as when each prediction
            is one random run.
        logs: Whether the values are logarithms, which have no floor at zero.
        resamples: How many sets of signs to draw.

    >>> terms = {"light": categorical(["day"] * 4 + ["night"] * 4)}
    >>> sim, live = [9, 10, 10, 11, 14, 15, 15, 16], [10] * 8
    >>> test = regression_of_pairs(sim, live, terms, rng=np.random.default_rng(1))
    >>> round(test.terms["source:light"].statistic, 3)
    75.0
    """
    x, y = as_pairs(sim, live, min_size=2)
    d, fit = x - y, matched_regression(x - y, terms)
    relative = fit
    if not (symmetric or logs) and floor_skewness(x, y) and x.all():
        with suppress(NotComputable):
            relative = matched_regression(d / x, terms)
    mean = paired_t(x, y) if symmetric else skewed_t(x, y, logs=logs)
    tests = {"source": Test(statistic=mean.statistic**2, p_value=mean.p_value)}
    signs = rng.choice(np.array([-1.0, 1.0]), (resamples, len(d)))
    full = column_basis(_stack(len(d), terms))
    for name in terms:
        if (key := f"source:{name}") in fit.terms:
            p = max(fit.terms[key].p_value, relative.terms[key].p_value)
            # The bootstrap cannot resolve a p-value below one in `resamples`.
            if (wild := _wild(d, terms, name, full, signs)) > 1 / (resamples + 1):
                p = max(p, wild)
            tests[key] = Test(statistic=fit.terms[key].statistic, p_value=p)
    least = min(tests.values(), key=lambda test: test.p_value)
    whole = -special.expm1(special.xlog1py(len(tests), -least.p_value))
    return _by_term({"": Test(statistic=least.statistic, p_value=float(whole)), **tests}, terms)


def _wild(d: Floats, terms: Terms, name: str, full: Floats, signs: Floats) -> float:
    """One factor's p-value, from changing the signs of the residuals that the others leave.

    One projection serves every draw, where statsmodels would fit each afresh.
    """
    rest = column_basis(_stack(len(d), {other: x for other, x in terms.items() if other != name}))
    residuals = d - rest @ (rest.T @ d)
    free = np.maximum(1 - (rest**2).sum(axis=1), 1e-12)
    drawn = np.vstack([residuals, signs * (residuals / np.sqrt(free))])
    total, with_, without = ((v**2).sum(axis=1) for v in (drawn, drawn @ full, drawn @ rest))
    return p_of((with_ - without) / np.maximum(total - without, 1e-13 * total + 1e-300))


def _f_test(statistic: float, q: int, df: int) -> Test:
    return Test(statistic=statistic, p_value=float(special.fdtrc(q, df, max(statistic, 0))))


def anova(
    y: ArrayLike, terms: Mapping[tuple[str, ...], Floats], *, kind: Literal[2, 3] = 2
) -> ByTerm:
    """Type II or III analysis of variance, as the guidebook uses it.

    A term that the data cannot tell from the others is listed as inestimable.

    Args:
        y: The response.
        terms: Each term's columns of the model matrix, under the tuple of its factors' names.
        kind: 2 tests a term after those that do not contain it, and 3 after all the others.

    >>> table = anova([0, 2, 4, 6], {("light",): categorical([1, 1, 2, 2])})
    >>> round(table.terms["light"].statistic, 3), round(table.p_value, 3)
    (8.0, 0.106)
    """
    values = as_sample(y, name="y", min_size=2)
    values = values - values.mean()

    def fit(kept: list[tuple[str, ...]]) -> tuple[float, int]:
        model = least_squares(_stack(len(values), {str(t): terms[t] for t in kept}), values)
        return model.squares, model.df

    left, df = fit(list(terms))
    if df < 1 or left <= 1e-24 * (values @ values) or df == len(values) - 1:
        raise NotComputable("it needs a factor that varies, and scatter that the factors leave")
    tests, inestimable = {}, []
    for term in terms:
        others = [t for t in terms if t != term and (kind == 3 or not set(term) < set(t))]
        (without, more), (with_, fewer) = fit(others), fit([*others, term])
        if more > fewer:
            tests[":".join(term)] = _f_test(
                (without - with_) / (more - fewer) / (left / df), more - fewer, df
            )
        else:
            inestimable.append(":".join(term))
    q = len(values) - 1 - df
    whole = _f_test(float((values @ values - left) / q / (left / df)), q, df)
    return ByTerm(
        statistic=whole.statistic,
        p_value=whole.p_value,
        terms=tests,
        inestimable=tuple(inestimable),
    )


def with_source(
    sim_terms: Terms, live_terms: Terms, n_sim: int, n_live: int
) -> dict[tuple[str, ...], Floats]:
    """Source, each factor, and source by each factor, for sim rows followed by live rows."""
    source = np.r_[np.ones(n_sim), -np.ones(n_live)][:, None]
    main = {name: np.vstack([sim_terms[name], live_terms[name]]) for name in live_terms}
    terms: dict[tuple[str, ...], Floats] = {("source",): source}
    terms |= {(name if name != "source" else "source (factor)",): x for name, x in main.items()}
    return terms | {("source", *key): product(source, x) for key, x in list(terms.items())[1:]}


def pooled_regression(sim: ArrayLike, live: ArrayLike, sim_terms: Terms, live_terms: Terms) -> Test:
    """The handbook's F test of all source terms in one fit. It assumes equal variances.

    Args:
        sim: The simulation's runs.
        live: The live results.
        sim_terms: Each factor's columns of the model matrix by name, with a row for each run.
        live_terms: The same factors, with a row for each live result.

    >>> round(pooled_regression([11, 12, 13], [9, 10, 11], {}, {}).statistic, 3)
    6.0
    """
    x, y = as_sample(sim, name="sim"), as_sample(live, name="live")
    terms, values = with_source(sim_terms, live_terms, len(x), len(y)), np.r_[x, y]
    full, rest = (
        least_squares(
            _stack(len(values), {str(t): c for t, c in terms.items() if keep or t[0] != "source"}),
            values,
        )
        for keep in (True, False)
    )
    if rest.df == full.df:
        raise NotComputable("source is confounded with the factors")
    if full.df < 1 or full.sd <= 1e-13 * np.abs(values).max():
        raise NotComputable("the fit leaves no scatter")
    q = rest.df - full.df
    return _f_test((rest.squares - full.squares) / q / full.sd**2, q, full.df)


def two_model(sim: ArrayLike, live: ArrayLike, sim_terms: Terms, live_terms: Terms) -> Test:
    """Fit each side alone, and compare the coefficients, each with its own variance.

    This is the handbook's comparison of two models, as one F test.

    Args:
        sim: The simulation's runs.
        live: The live results.
        sim_terms: Each factor's columns of the model matrix by name, with a row for each run.
        live_terms: The same factors, with a row for each live result.

    >>> speed = {"speed": np.array([[-1.0], [-1.0], [1.0], [1.0]])}
    >>> round(two_model([0, 2, 4, 6], [0, 2, 0, 2], speed, speed).statistic, 3)
    4.0
    """
    x, y = as_sample(sim, name="sim"), as_sample(live, name="live")
    one, other = (
        least_squares(_stack(len(x), sim_terms), x),
        least_squares(_stack(len(y), live_terms), y),
    )
    if min(one.df, other.df) < 1 or other.sd <= 1e-13 * np.abs(y).max():
        raise NotComputable("each side needs more results than the model has terms, and scatter")
    if not one.estimable(other.axes).all():
        raise NotComputable("the runs do not cover the factors as the live results do")
    gap = other.axes @ (one.coefficients - other.coefficients)
    covariance = other.axes @ (one.sd**2 * one.inverse + other.sd**2 * other.inverse) @ other.axes.T
    return _f_test(
        float(gap @ np.linalg.solve(covariance, gap)) / other.rank,
        other.rank,
        min(one.df, other.df),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Bootstrap:
    """The fits of a matched-size regression.

    Attributes:
        names: The name of each coefficient.
        coefficients: A row for each resample, and a column for each name.
        p_values: Those of the coefficients' t tests, in the same shape.
    """

    names: tuple[str, ...]
    coefficients: Floats
    p_values: Floats


def bootstrap_regression(
    sim: ArrayLike,
    live: ArrayLike,
    terms: Terms,
    *,
    rng: np.random.Generator,
    points: Points = None,
    resamples: int = 10_000,
) -> Bootstrap:
    """The handbook's matched-size regression: one run is drawn for each live result, many times.

    Its median p-values are far too large, so show them, and test with `regression`. One product of
    matrices solves every resample, where statsmodels would fit each afresh.

    Args:
        sim: The simulation's runs.
        live: The live results.
        terms: Each factor's columns of the model matrix by name, with a row for each live result.
        rng: Draws the runs.
        points: Labels for the point of each run and of each live result. None puts all at one.
        resamples: How many times to draw and fit.

    >>> fits = bootstrap_regression([11, 12, 13], [9, 10, 11], {}, rng=np.random.default_rng(1))
    >>> fits.names, fits.coefficients.shape
    (('intercept', 'source'), (10000, 2))
    """
    pool = Pool.of(sim, live, points)
    n, blocks = pool.n_live, with_source(terms, terms, pool.n_live, pool.n_live)
    x = _stack(2 * n, {str(term): columns for term, columns in blocks.items()})
    df = 2 * n - x.shape[1]
    if df < 1 or np.linalg.matrix_rank(x) < x.shape[1]:
        raise NotComputable("the live results cannot tell every factor's effect apart")
    runs, at = pool.sizes - pool.lives, pool.point[:n]
    ordered = pool.values[n:][np.argsort(pool.point[n:], kind="stable")]
    drawn = ordered[
        (np.cumsum(runs) - runs)[at] + (rng.random((resamples, n)) * runs[at]).astype(int)
    ]
    y = np.hstack([drawn, np.broadcast_to(pool.values[:n], drawn.shape)])
    solver = np.linalg.pinv(x)
    coefficients = y @ solver.T
    variance = ((y - coefficients @ x.T) ** 2).sum(axis=1, keepdims=True) / df
    t = coefficients / np.sqrt(np.maximum(variance, 1e-300) * (solver**2).sum(axis=1))
    return Bootstrap(
        names=("intercept", *column_names(blocks)),
        coefficients=read_only(coefficients),
        p_values=read_only(2 * special.stdtr(df, -np.abs(t))),
    )


def column_names(terms: Mapping[tuple[str, ...], Floats]) -> list[str]:
    return [
        ":".join(term) + (f" {k + 1}" if x.shape[1] > 1 else "")
        for term, x in terms.items()
        for k in range(x.shape[1])
    ]


def term_correlations(terms: Sequence[Floats]) -> Floats:
    """For each pair of terms, the largest correlation between a column of one and of the other.

    The columns of one term are correlated by their coding alone, which confuses no effect.

    >>> term_correlations([categorical(list("abcabc")), categorical(list("xxxyyy"))]).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    starts = np.cumsum([0, *(x.shape[1] for x in terms[:-1])])
    by_row = np.maximum.reduceat(correlation_map(np.hstack(list(terms))), starts)
    return np.asarray(np.maximum.reduceat(by_row, starts, axis=1).round(12))


def correlation_map(x: ArrayLike) -> Floats:
    """The absolute correlation of each pair of columns; a constant one is aliased with the mean.

    Args:
        x: A model matrix.

    >>> correlation_map([[-1, -1], [0, 1], [1, 0]]).round(3).tolist()
    [[1.0, 0.5], [0.5, 1.0]]
    """
    columns = np.asarray(x, dtype=float)
    centred = columns - columns.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    flat = sizes <= 1e-12 * np.abs(columns).max(initial=0)
    unit = centred / np.where(flat, 1, sizes)
    return np.where(flat[:, None] & flat, 1.0, np.clip(np.abs(unit.T @ unit), 0, 1))
