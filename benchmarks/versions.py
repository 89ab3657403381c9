"""How often a new version is limited: by chance, and for a change that is untested."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import vvlib
from benchmarks.figures import Figure

TRIALS = 30
SWEEP, TESTED = np.arange(41) / 4, np.arange(0, 10.1, 2.5)
TIMES = np.arange(20.0)
KEYS: dict[str, dict[str, Any]] = {
    "number": {"tolerance": 1},
    "noisy number": {"tolerance": 1},
    "skewed number": {"tolerance": 1},
    "log": {"tolerance": "20%", "scale": "log"},
    "median": {"tolerance": 1, "statistic": "median"},
    "share": {"tolerance": 0.2, "statistic": {"at_least": 20.3}},
    "censored": {"tolerance": 1, "censored": {"live": "out", "sim": "out"}},
    "no event": {"tolerance": 1, "no_event": {"tolerance": 0.25}},
    "yes/no": {"tolerance": 0.2, "kind": "binary"},
    "count": {"tolerance": "30%", "kind": "count"},
    "category": {"tolerance": 0.2, "kind": "category", "levels": ["a", "b", "c"]},
    "angle": {"tolerance": 10, "kind": "angle"},
    "series": {"tolerance": 1, "kind": "series"},
}


def results(kind: str, x: np.ndarray, shift: np.ndarray, rng: Generator) -> pd.DataFrame:
    """`shift` is in tolerances. A chance cannot move by more than four of them."""
    n, frame = len(x), pd.DataFrame({"x": x, "run": np.arange(len(x))})
    noise, uniform, chance = rng.normal(0, 0.3, n), rng.random(n), 0.15 + 0.2 * np.minimum(shift, 4)
    y: Any = 20 + shift + noise
    if kind == "series":
        curves = 20 + np.outer(shift, TIMES > 12) + rng.normal(0, 0.3, (n, len(TIMES)))
        frame = frame.loc[frame.index.repeat(len(TIMES))]
        return frame.assign(t=np.tile(TIMES, n), y=curves.ravel())
    if kind == "censored":
        return frame.assign(y=np.minimum(y, 20.4 + shift), out=noise > 0.4)
    by_kind = {
        "noisy number": y + 9 * noise,
        "skewed number": 20 + shift + rng.lognormal(0, 1, n),
        "log": 1.2 ** (shift + noise),
        "no event": np.where(uniform < 0.8, y, np.nan),
        "yes/no": 1 * (uniform < chance),
        "count": rng.poisson(6 * 1.3**shift * rng.gamma(8, 1 / 8, n)),
        "category": np.where(uniform < chance, "a", rng.choice(["b", "c"], n)),
        "angle": 10 * (shift + noise) % 360,
    }
    return frame.assign(y=by_kind.get(kind, y))


def study(
    kind: str, rng: Generator, *, replicates: int, between: float = 0, bias: float = 0
) -> vvlib.Study:
    """The new version is off `between` two live settings, and the old has a `bias` everywhere."""
    x, at = SWEEP.repeat(replicates), TESTED.repeat(80)
    program = {
        "simulation": {"randomness": "high"},
        "factors": {"x": {"range": [0, 10], "bands": [0, 5, 10]}},
        "responses": {"y": KEYS[kind]},
        "data": {"time": "t", "run": ["run"]} if kind == "series" else {},
    }
    return vvlib.load(
        program,
        live=results(kind, at, 0 * at, rng),
        sim=results(kind, x, between * ((x > 5.4) & (x < 7.1)), rng),
        previous=results(kind, x, bias + 0 * x, rng),
    )


def is_limited(one: vvlib.Study) -> bool:
    """In a condition that is within. In any other, the verdict limits the use already."""
    judged = one.judge().to_dict()["responses"]["y"]
    held = (
        c for x in judged["limitations"] if x["ground"] == "new_version" for c in x["conditions"]
    )
    return any(judged["conditions"][c]["verdict"] == "within" for c in held)


def is_found(one: vvlib.Study) -> bool:
    return any(row.vouched is False for row in one.carry_over().value.conditions)


def figures() -> Iterator[Figure]:
    rng = np.random.default_rng(25)
    by_chance, mended = [], []
    for kind, replicates in product(KEYS, (1, 10)):
        made = partial(study, kind, rng, replicates=replicates)
        statuses = []
        for _ in range(TRIALS):
            by_chance.append(is_found(same := made()))
            statuses += [row.status for row in same.carry_over().value.conditions]
            mended.append(is_limited(made(bias=4)))
        what = f"{kind}, {replicates} a setting"
        yield Figure(f"{what}: shown unchanged", statuses.count("unchanged") / len(statuses))
        share = np.mean([is_found(made(between=8)) for _ in range(TRIALS)])
        yield Figure(f"{what}: change found", share, at_least=0.9 if replicates > 1 else None)
    yield Figure("Unchanged, but limited", np.mean(by_chance), at_most=0.01)
    yield Figure("A bias was mended, but limited", np.mean(mended), at_most=0.03)
