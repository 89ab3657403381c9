"""Design quality and CPU time against peers; the worth of `--next`; the cost of looking twice.

AlgDesign is timed where `Rscript` has it (conda-forge: r-algdesign).
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import qmc

from benchmarks.figures import Figure, cpu
from benchmarks.synthetic import CELLS, FACTORS
from vvlib._base.errors import NotComputable
from vvlib.analyses.loading import load_program
from vvlib.analyses.risks.next_trials import next_trials
from vvlib.methods.design import filling, merits
from vvlib.methods.design.model import Model
from vvlib.methods.design.optimal import optimal
from vvlib.verdict.judgement import judge_response

_R = """
suppressMessages(library(AlgDesign)); set.seed(1)
options(contrasts = c("contr.sum", "contr.poly"))
grid <- gen.factorial({levels}{factors})
cat(system.time(
    optFederov({formula}, grid, {runs}, criterion = "{criterion}", nRepeats = {starts})
)[[1]])
"""


def _algdesign(model: Model, runs: int, criterion: str, starts: int) -> float | None:
    categorical = [str(j + 1) for j, n in enumerate(model.levels) if n]
    script = _R.format(
        levels=f"c({', '.join(str(n or 3) for n in model.levels)})",
        factors=f", factors = c({', '.join(categorical)})" if categorical else "",
        formula="~quad(.)" if model.order == "quadratic" else "~.^2",
        runs=runs,
        criterion=criterion.upper(),
        starts=starts,
    )
    try:
        return float(
            subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True).stdout
        )
    except (OSError, ValueError):
        return None


def _five(
    make: Callable[..., np.ndarray], score: Callable[[np.ndarray], float]
) -> tuple[float, float]:
    scores, times = [], []
    for seed in range(5):
        start = time.process_time()
        design = make(rng=np.random.default_rng(seed))
        times.append(time.process_time() - start)
        scores.append(score(design))
    return float(np.median(scores)), float(np.median(times))


def _score(model: Model, criterion: str, design: np.ndarray) -> float:
    x = model.matrix(design)
    if criterion == "d":
        return float(np.linalg.det(x.T @ x / len(x)) ** (1 / model.size))
    return float(np.trace(np.linalg.solve(x.T @ x, model.moments())))


def _compile_time() -> Figure:
    script = (
        "import time, numpy as np; from vvlib.methods.design import filling, model, optimal\n"
        "t, r = time.process_time(), np.random.default_rng(0)\n"
        "optimal.optimal(model.Model((0, 0)), 4, rng=r); filling.latin_hypercube((0, 0), 4, "
        "rng=r)\n"
        "print(time.process_time() - t)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        first, second = (
            float(subprocess.check_output([sys.executable, "-c", script], env=environment))
            for _ in "12"
        )
    return Figure("First use: compile, CPU s", first, baseline=f"{second:.1f} s once cached")


def _quality() -> Iterator[Figure]:
    optimal(Model((0, 0)), 4, rng=np.random.default_rng(0))
    filling.latin_hypercube((0, 0), 4, rng=np.random.default_rng(0))
    six, ten = Model((0,) * 6, "quadratic"), Model((0,) * 10, "quadratic")
    for what, model, runs, criterion, target, peer, starts, share in (
        ("D-optimal, 6 factors, 40 runs", six, 40, "d", 0.507, 0.502, 100, 1),
        ("D-optimal, 10 factors, 80 runs", ten, 80, "d", 0.520, 0.509, 1, 1 / 3),
        (
            "D-optimal, mixed, 48 runs",
            Model((2, 3, 4, 0, 0), "interactions"),
            48,
            "d",
            0.4733,
            0.4734,
            100,
            1,
        ),
        ("I-optimal, 6 factors, 40 runs", six, 40, "i", 0.326, 0.329, 100, 1),
    ):
        value, ours = _five(
            partial(optimal, model, runs, criterion=criterion), partial(_score, model, criterion)
        )
        bound = {"at_least" if criterion == "d" else "at_most": target}
        yield Figure(what, value, baseline=f"best peer {peer}", **bound)
        if theirs := _algdesign(model, runs, criterion, starts):
            against = f"{ours:.2f} s against {theirs:.2f} s"
            yield Figure(
                "… its CPU time over AlgDesign's", ours / theirs, round(share, 3), baseline=against
            )
        else:
            yield Figure("… its CPU time, s", ours, baseline="AlgDesign is not installed")
    for what, make, n, k, key, bound, peer, times in (
        (
            "Maximin Latin hypercube",
            filling.latin_hypercube,
            50,
            5,
            "least_distance",
            {"at_least": 0.55},
            0.492,
            3,
        ),
        (
            "Maximin Latin hypercube",
            filling.latin_hypercube,
            100,
            10,
            "least_distance",
            {"at_least": 0.95},
            0.890,
            3,
        ),
        ("MaxPro", filling.maxpro, 100, 10, "maxpro", {"at_most": 29.0}, 29.3, 7),
    ):
        value, ours = _five(
            partial(make, (0,) * k, n), lambda d, key=key: getattr(merits.spacing(d), key)
        )
        yield Figure(f"{what}, {n} × {k}", value, baseline=f"best peer {peer}", **bound)
        theirs = cpu(
            lambda n=n, k=k: qmc.LatinHypercube(
                k, scramble=False, optimization="random-cd", rng=0
            ).random(n)
        )
        yield Figure(
            "… its CPU time over scipy's",
            ours / theirs,
            times,
            baseline=f"{ours:.2f} s against {theirs:.2f} s",
        )


def _program(
    off: np.ndarray, results: list[tuple[np.ndarray, np.ndarray]], tolerance: float, stages: int = 1
):
    at, noise = (np.concatenate(part) for part in zip(*results, strict=True))
    keys = {"factors": {n: {"levels": v} for n, v in FACTORS.items()}, "stages": stages}
    keys["responses"] = {"y": {"live": "y", "sim": "x", "tolerance": tolerance}}
    return load_program(keys, table=pd.DataFrame(CELLS.iloc[at]).assign(y=noise, x=off[at]))


def settled_by_next(trials: int) -> tuple[float, float]:
    """Conditions newly settled by 12 chosen trials, and by 12 random ones, after 24 at random."""
    rng, gains = np.random.default_rng(1), []

    def run(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return at, rng.standard_normal(len(at))

    def settled(program) -> int:
        return sum(
            row.verdict in ("within", "outside") for row in judge_response(program, "y").conditions
        )

    for _ in range(trials):
        off, first = rng.normal(0, 1.2, 12), run(rng.integers(12, size=24))
        before = _program(off, [first], 2)
        try:
            chosen = np.repeat(np.arange(12), next_trials(before, 12).counts)
        except NotComputable:
            continue
        plans = chosen, rng.integers(12, size=12)
        gains.append(
            [settled(_program(off, [first, run(at)], 2)) - settled(before) for at in plans]
        )
    return tuple(np.mean(gains, axis=0))


def false_pass_over_looks(stages: int, trials: int) -> float:
    """One condition is off; three rounds of 36 trials, stopping at the first `usable`."""
    rng, passed, at = np.random.default_rng(1), 0, np.repeat(np.arange(12), 3)
    for _ in range(trials):
        rounds = [(at, rng.standard_normal(36)) for _ in range(3)]
        looks = (
            judge_response(_program(3 * np.eye(12)[0], rounds[:k], 3, stages), "y").conditions
            for k in (1, 2, 3)
        )
        passed += any(all(row.verdict == "within" for row in rows) for rows in looks)
    return passed / trials


def figures() -> Iterator[Figure]:
    yield _compile_time()
    yield from _quality()
    chosen, random = settled_by_next(400)
    against = f"{chosen:.2f} against {random:.2f} conditions"
    yield Figure(
        "`--next 12`: settled, over random trials", chosen / random, at_least=1, baseline=against
    )
    yield Figure("False `usable` over three looks, undeclared", false_pass_over_looks(1, 1500))
    yield Figure("The same with `stages: 3`", false_pass_over_looks(3, 1500), at_most=0.13)
