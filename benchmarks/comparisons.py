"""Error rates and power of the comparison methods, and the speed of resampling."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import statsmodels.api as sm

from benchmarks import perfect
from benchmarks.figures import Figure, cpu
from benchmarks.perfect import LAYOUTS, RESPONSES, SHAPES, Maker
from benchmarks.synthetic import CELLS
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.methods import centre, factors, tails

NUMBERS = [name for name, shape in RESPONSES.items() if shape.kind == "continuous"]
OUTCOMES = [name for name in RESPONSES if name not in NUMBERS]
# These test nothing, test in sequence, resample a p-value or need a second response.
_UNNAMED = {"bias_factor", "wald", "stein", "inverse_binomial", "bootstrap_regression", "hotelling"}
_ONLY = {"two responses": ["hotelling"], "curves": ["mean_curves", "functional_regression"]}


def _laid_out(shape: str, layout: str, runs: int, names: str = "y") -> Maker:
    size, each = LAYOUTS[layout]
    return perfect.runs_of(shape, size, each * (4 if shape in OUTCOMES else 1), runs, names)


def _forms() -> dict[str, dict[str, Maker]]:
    """The cases of each form of data."""
    laid = [*product([*SHAPES, "binary"], ("designed", "univariate"), (10, 30, 100))]
    laid += [*product(SHAPES, ["distributed"], (10, 30, 100)), ("95% yes", "univariate", 30)]
    exact = partial(perfect.pairs_of, exact=True, randomness="none")
    random = partial(perfect.pairs_of, exact=False, randomness="high")
    return {
        "many runs": {f"{s}, {at}, {m} runs": _laid_out(s, at, m) for s, at, m in laid},
        "the exact mean": {
            f"{s}, {n} pairs": exact(s, n) for s, n in product(NUMBERS, (6, 12, 36))
        },
        "one random run": {
            **{f"{s}, {n} pairs": random(s, n) for s, n in product([*SHAPES, "binary"], (12, 36))},
            **{f"{s}, randomness unstated": random(s, 12, randomness=None) for s in SHAPES},
            **{
                f"{s}, shared by 3 results": perfect.runs_of(s, 12, 3, 1, randomness="high")
                for s in [*SHAPES, "binary"]
            },
        },
        "an ensemble": {s: perfect.ensembles_of(s, 10) for s in SHAPES},
        "a probability": {
            f"{s}, {n} pairs": exact(s, n) for s, n in product(OUTCOMES, (12, 36, 100))
        },
        "an emulator": {
            f"{s}, {m} runs at {points} points": perfect.unmatched_of(s, points, m, 36)
            for s, (points, m) in product(SHAPES, ((12, 10), (60, 1)))
        },
        "curves": {
            f"{s}, {f'{m} runs' if m else 'the exact mean'}": perfect.curves_of(s, m)
            for s, m in product(SHAPES, (0, 10))
        },
        "two responses": {
            f"{s}, {form}": study
            for s in SHAPES
            for form, study in {
                "designed, 10 runs": _laid_out(s, "designed", 10, "yz"),
                "designed, 100 runs": _laid_out(s, "designed", 100, "yz"),
                "univariate, 30 runs": _laid_out(s, "univariate", 30, "yz"),
                "the exact mean": exact(s, 12, names="yz"),
                "one random run": random(s, 12, names="yz"),
                "an ensemble": perfect.ensembles_of(s, 10, "yz"),
            }.items()
        },
    }


def rate(p: np.ndarray, alpha: float) -> float:
    """Among the studies that got the test, or among all where fewer than half did."""
    given = np.isfinite(p).sum()
    return float(np.sum(p <= alpha + 1e-12) / (given if given > len(p) / 2 else len(p)))


def _worst(cases: dict[str, dict[str, np.ndarray]], label: str, *, held: bool) -> Iterator[Figure]:
    for id_ in sorted({id_ for found in cases.values() for id_ in found}):
        for alpha, most in ((0.2, 0.23), (0.05, 0.07)):
            rates = {case: rate(found[id_], alpha) for case, found in cases.items() if id_ in found}
            case = max(rates, key=rates.__getitem__)
            what = f"{label} `{id_}` at {alpha}: worst of {len(rates)} cases"
            yield Figure(what, rates[case], most if held else None, baseline=case)


def _seldom(cases: dict[str, dict[str, np.ndarray]], label: str) -> Iterator[Figure]:
    """The rates that `rate` dilutes: among the few studies, 100 or more, that still got a test."""
    few: dict[str, dict[str, np.ndarray]] = {}
    for case, found in cases.items():
        for id_, p in found.items():
            if 100 <= len(given := p[np.isfinite(p)]) <= len(p) / 2:
                few.setdefault(f"{case}, given in {len(given)} of {len(p)}", {})[id_] = given
    return _worst(few, f"{label} seldom,", held=False)


def _named() -> dict[str, dict[str, tuple[Maker, list[str]]]]:
    """Cases for methods asked for by name, whether or not their assumptions hold."""
    runs, pairs = {}, {}
    for shape, layout in product(("normal", "log-normal", "binary"), ("designed", "univariate")):
        kind = RESPONSES[shape].kind
        ids = [m.id for m in COMPARISONS.values() if kind in m.kinds and m.id not in _UNNAMED]
        runs[f"{shape}, {layout}, 30 runs"] = _laid_out(shape, layout, 30), ids
    ids = ["paired_t", "skewed_t", "rank", "permutation", "matched_regression", "paired_regression"]
    for shape, exact in product(NUMBERS, (True, False)):
        case = f"{shape}, {'the exact mean' if exact else 'one random run'}"
        pairs[case] = perfect.pairs_of(shape, 12, exact=exact, randomness=None), ids
    return {"many runs": runs, "12 pairs": pairs}


def _recommended_p(form: str, trials: int, case: str) -> dict[str, np.ndarray]:
    return perfect.p_values(case, _forms()[form][case], trials, only=_ONLY.get(form, ()))


def _named_p(form: str, trials: int, case: str) -> dict[str, np.ndarray]:
    study, ids = _named()[form][case]
    return perfect.p_values(case, study, trials, ids)


def false_alarms(trials: int) -> Iterator[Figure]:
    with ProcessPoolExecutor() as workers:
        for form, cases in _forms().items():
            found = workers.map(partial(_recommended_p, form, trials), cases)
            label, by_case = f"With {form}, recommended", dict(zip(cases, found, strict=True))
            yield from _worst(by_case, label, held=True)
            yield from _seldom(by_case, label)
        for form, named in _named().items():
            found = workers.map(partial(_named_p, form, trials // 2), named)
            label = f"With {form}, named"
            yield from _worst(dict(zip(named, found, strict=True)), label, held=False)


def fisher_power(shift: float, spread: float, trials: int) -> float:
    rng, points = np.random.default_rng(1), (np.repeat(np.arange(12), 100), np.arange(12))
    found = 0
    for _ in range(trials):
        sim, live = rng.standard_normal(1200), shift + spread * rng.standard_normal(12)
        found += tails.fisher_combined(sim, live, rng=rng, points=points).p_value <= 0.2
    return found / trials


def paired_power(trials: int) -> Iterator[Figure]:
    """What the allowance for skew costs where it is not needed."""
    for n in (12, 36):
        every = 50 + np.random.default_rng(n).standard_normal((5 * trials, n))
        tests = [centre.skewed_t(np.full(n, 50 + 2.2 / n**0.5), live) for live in every]
        ours, plain = np.mean([[t.p_value <= 0.2, t.as_published.p_value <= 0.2] for t in tests], 0)
        what = f"`skewed_t` finds a shift of 2.2 standard errors in {n} normal pairs"
        yield Figure(what, float(ours), baseline=f"`paired_t` {plain:.3f}")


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
    yield from paired_power(trials)
    yield from false_alarms(trials)
