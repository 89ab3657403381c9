"""Error rates and power of the comparison methods, and the speed of resampling."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm

import vvlib
from benchmarks.figures import Figure, cpu
from benchmarks.verdicts import CELLS, FACTORS
from vvlib.assessment.catalogue import CATALOGUE
from vvlib.assessment.choice import choice_of
from vvlib.assessment.plain import plain
from vvlib.assessment.sample import sample_of
from vvlib.errors import NotComputable
from vvlib.methods import factors, tails
from vvlib.program.loading import Program

SHAPES = ("normal", "log-normal", "half zeros", "unequal variances")
# Each layout is the conditions used, and the live results in each.
LAYOUTS = {"designed": (12, 1), "univariate": (1, 10), "distributed": (4, 1)}


def _noise(shape: str, at: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    z = rng.standard_normal(len(at))
    if shape == "binary":
        return (rng.random(len(at)) < 0.6 + 0.03 * at).astype(int)
    if shape == "log-normal":
        return np.exp(z + at / 6)
    if shape == "half zeros":
        return np.maximum(z, 0) * (1 + at / 6)
    return at + z * (1 + at % 4 if shape == "unequal variances" else 1)


def _keys(**response: object) -> dict:
    return {
        "responses": {"y": {"tolerance": 0.5, **response}},
        "factors": {name: {"levels": levels} for name, levels in FACTORS.items()},
    }


def _tested(
    draw: Callable[[], Program], rng: np.random.Generator, trials: int, ids: list[str] | None
) -> dict[str, np.ndarray]:
    """Without `ids`, a method counts only when it is recommended."""
    found: dict[str, np.ndarray] = {}
    for trial in range(trials):
        program = draw()
        sample = replace(sample_of(program, "y"), rng=rng, resamples=199, extras=False)
        for id_ in ids or choice_of(program, "y").methods:
            try:
                p = plain(CATALOGUE[sample.response.kind][id_].apply(sample)).get("p_value")
            except NotComputable:
                continue
            if p is not None:
                found.setdefault(id_, np.full(trials, np.nan))[trial] = p
    return found


def p_values(
    shape: str, layout: str, runs: int, trials: int, ids: list[str] | None = None
) -> dict[str, np.ndarray]:
    """On a perfect simulation with many runs."""
    rng, (size, each) = np.random.default_rng([runs, len(shape), len(layout)]), LAYOUTS[layout]
    kind = "binary" if shape == "binary" else "continuous"
    each *= 4 if kind == "binary" else 1

    def draw() -> Program:
        sides = (np.repeat(np.arange(size), n) for n in (each, runs))
        live, sim = (pd.DataFrame(CELLS.iloc[at]).assign(y=_noise(shape, at, rng)) for at in sides)
        return vvlib.load(_keys(kind=kind), live=live, sim=sim)

    return _tested(draw, rng, trials, ids)


def paired_p_values(shape: str, each: int, trials: int, *, exact: bool) -> dict[str, np.ndarray]:
    """Beside each result is the `exact` mean of its condition, or else one perfect random run."""
    rng, at = np.random.default_rng([each, len(shape), exact]), np.repeat(np.arange(12), each)
    mean = _noise(shape, np.repeat(np.arange(12), 200_000), rng).reshape(12, -1).mean(axis=1)[at]

    def draw() -> Program:
        predicted = mean if exact else _noise(shape, at, rng)
        table = CELLS.iloc[at].assign(x=predicted, y=_noise(shape, at, rng))
        return vvlib.load(_keys(live="y", sim="x"), table=table)

    return _tested(draw, rng, trials, None)


def _worst(cases: dict[str, dict[str, np.ndarray]], label: str, *, held: bool) -> Iterator[Figure]:
    for id_ in sorted({id_ for found in cases.values() for id_ in found}):
        for alpha, most in ((0.2, 0.23), (0.05, 0.07)):
            rates = {
                case: float(np.sum(found[id_] <= alpha + 1e-12) / np.isfinite(found[id_]).sum())
                for case, found in cases.items()
                # A rate from a handful of trials would be mostly noise.
                if id_ in found and np.isfinite(found[id_]).mean() > 0.5
            }
            if rates:
                case = max(rates, key=rates.__getitem__)
                what = f"{label} `{id_}` at {alpha}: worst of {len(rates)} cases"
                yield Figure(what, rates[case], most if held else None, baseline=case)


def fisher_power(shift: float, spread: float, trials: int) -> float:
    rng, points = np.random.default_rng(1), (np.repeat(np.arange(12), 100), np.arange(12))
    found = 0
    for _ in range(trials):
        sim, live = rng.standard_normal(1200), shift + spread * rng.standard_normal(12)
        found += tails.fisher_combined(sim, live, rng=rng, points=points).p_value <= 0.2
    return found / trials


def _bootstrap_speed() -> Figure:
    rng = np.random.default_rng(1)
    sim, live = rng.standard_normal(1200), rng.standard_normal(12)
    terms = {"a": factors.categorical(CELLS.a), "b": factors.categorical(CELLS.b)}
    points = np.repeat(np.arange(12), 100), np.arange(12)
    x = np.column_stack([np.ones(24), *factors.with_source(terms, terms, 12, 12).values()])

    def loop() -> None:
        for _ in range(10_000):
            drawn = sim[100 * np.arange(12) + rng.integers(100, size=12)]
            _ = sm.OLS(np.r_[drawn, live], x).fit().pvalues

    ours = cpu(lambda: factors.bootstrap_regression(sim, live, terms, rng=rng, points=points))
    theirs = cpu(loop, 1)
    what = "10,000 bootstrap regressions: times faster than statsmodels"
    return Figure(what, theirs / ours, at_least=20, baseline=f"{ours:.3f} s against {theirs:.2f} s")


def figures(trials: int = 2000) -> Iterator[Figure]:
    yield _bootstrap_speed()
    yield Figure(
        "`fisher_combined` finds a shift of 0.75σ", fisher_power(0.75, 1, trials), at_least=0.75
    )
    yield Figure(
        "`fisher_combined` finds a doubled spread", fisher_power(0, 2, trials), at_least=0.88
    )
    yield Figure(
        "`fisher_combined` finds a halved spread", fisher_power(0, 0.5, trials), at_least=0.88
    )
    cases = product([*SHAPES, "binary"], ("designed", "univariate"), (10, 30, 100))
    cases = [*cases, *product(SHAPES, ["distributed"], [30])]
    found = {f"{s}, {layout}, {m} runs": p_values(s, layout, m, trials) for s, layout, m in cases}
    yield from _worst(found, "Recommended", held=True)
    for exact, prediction in ((True, "the exact mean"), (False, "one random run")):
        found = {
            f"{shape}, {12 * each} pairs": paired_p_values(shape, each, trials, exact=exact)
            for shape, each in product(SHAPES, (1, 3))
        }
        yield from _worst(found, f"Recommended, paired with {prediction},", held=True)
    found = {}
    for shape, layout in product(("normal", "log-normal", "binary"), ("designed", "univariate")):
        kind = "binary" if shape == "binary" else "continuous"
        ids = [id_ for id_, method in CATALOGUE[kind].items() if method.finds or id_ == "anova"]
        found[f"{shape}, {layout}, 30 runs"] = p_values(shape, layout, 30, trials // 2, ids)
    yield from _worst(found, "Asked for by name,", held=False)
