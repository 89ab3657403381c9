"""Error rates where the trials fall unevenly over the use, or depend on each other, undeclared."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial as study
from itertools import islice

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal, special

import vvlib
from benchmarks.figures import Figure
from benchmarks.verdicts import Case

TRIALS = 400
Noise = Callable[[Generator], pd.DataFrame]
"""Standard normal `z`, beside any column that shows its dependence."""


def in_order(n: int, correlation: float) -> Noise:
    def noise(rng: Generator) -> pd.DataFrame:
        steps = np.sqrt(1 - correlation**2) * rng.standard_normal(n + 100)
        return pd.DataFrame({"z": signal.lfilter([1], [1, -correlation], steps)[100:]})

    return noise


def on_days(days: int, each: int, correlation: float) -> Noise:
    def noise(rng: Generator) -> pd.DataFrame:
        day = rng.permutation(days * each) % days
        shared, own = rng.standard_normal(days)[day], rng.standard_normal(len(day))
        return pd.DataFrame(
            {"day": day, "z": correlation**0.5 * shared + (1 - correlation) ** 0.5 * own}
        )

    return noise


def long(z: np.ndarray, rng: Generator) -> dict[str, np.ndarray]:
    run, t = np.divmod(np.arange(10 * len(z)), 10)
    return {"run": run, "t": t, "y": 50 + z[run] + 0.1 * rng.standard_normal(len(run))}


KINDS = {
    "means": ({"tolerance": 1}, lambda z: 50 + z),
    "medians": ({"tolerance": 1, "statistic": "median"}, lambda z: 50 + z),
    "yes/no": ({"kind": "binary", "tolerance": special.ndtr(1) - 0.5}, lambda z: z > 0),
    "counts": ({"kind": "count", "tolerance": "50%"}, lambda z: np.round(100 * 1.5**z)),
    "series": ({"kind": "series", "tolerance": 1}, lambda z: z),
}
"""Each makes values of standard normal ones, in which a shift of 1 uses up the tolerance."""


def loaded(
    rng: Generator, kind: str, live: pd.DataFrame, sim: pd.DataFrame, **keys: object
) -> vvlib.Study:
    response, values = KINDS[kind]

    def side(frame: pd.DataFrame) -> pd.DataFrame:
        z, rest = frame["z"].to_numpy(), frame.drop(columns="z")
        if kind != "series":
            return rest.assign(y=values(z))
        samples = long(z, rng)
        return rest.take(samples["run"]).assign(**samples)

    keys |= {"data": {"run": "run", "time": "t"}} if kind == "series" else {}
    return vvlib.load({"responses": {"y": response}, **keys}, live=side(live), sim=side(sim))


def dependent(rng: Generator, kind: str, noise: Noise, off: float = 0.0) -> vvlib.Study:
    live, runs = noise(rng), rng.standard_normal(60 if kind == "series" else 600)
    return loaded(rng, kind, live.assign(z=live["z"] + off), pd.DataFrame({"z": runs}))


def lopsided(rng: Generator, kind: str, off: float = 0.0) -> vvlib.Study:
    """Ninety trials by day and ten by night. Over both alike, the error is the tolerance."""
    day, night = {"counts": (0.7, 1.27), "yes/no": (0.7, 1.44)}.get(kind, (0.6, 1.4))
    at = np.repeat([0, 1], [90, 10]), np.repeat([0, 1], 30 if kind == "series" else 300)
    live, sim = (
        pd.DataFrame({"light": np.take(["day", "night"], i), "z": rng.standard_normal(len(i))})
        for i in at
    )
    live["z"] += off * np.take([day, night], at[0])
    return loaded(
        rng, kind, live, sim, factors={"light": {"levels": ["day", "night"]}}, judge_by=[]
    )


_STUDIES = {
    "80 rows, correlation 0.6": study(dependent, noise=in_order(80, 0.6)),
    "12 days of 6, correlation 0.5": study(dependent, noise=on_days(12, 6, 0.5)),
    "90 by day, 10 by night": lopsided,
}
CASES = tuple(
    replace(case, name=f"{kind.capitalize()}, {name}: {case.name}")
    for kind in KINDS
    for name, make in _STUDIES.items()
    for case in (
        Case("off", study(make, kind=kind, off=1.0), at_most=0.13),
        Case("perfect", study(make, kind=kind), at_least=0.9),
    )
)


def figures() -> Iterator[Figure]:
    for case in CASES:
        yield case.figure(list(islice(case.outcomes(), TRIALS)))
