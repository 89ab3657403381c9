"""Error rates of the verdicts on censored values, and the log-rank test's false alarms."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial as study
from itertools import islice

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

import vvlib
from benchmarks.figures import Figure
from benchmarks.synthetic import CELLS, FACTORS, only
from benchmarks.verdicts import Case
from vvlib.verdict.results import Judgement

TRIALS, ALARM_TRIALS = 160, 400
Draw = Callable[[Generator, int], np.ndarray]


def log_normal(rng: Generator, n: int) -> np.ndarray:
    return rng.lognormal(3, 0.5, n)


def exponential(rng: Generator, n: int) -> np.ndarray:
    return rng.exponential(20, n)


def gamma(rng: Generator, n: int) -> np.ndarray:
    return rng.gamma(3, 7, n)


def times(
    rng: Generator,
    each: int = 60,
    *,
    ratio: ArrayLike = 1.0,
    draw: Draw = log_normal,
    share: float = 1 / 8,
    conditions: int = 1,
    runs: int | None = 1000,
    sim_stops: bool = True,
    bound: str = "lower",
    scale: str = "log",
    tolerance: str = "30%",
    statistic: str | None = None,
    day_sd: float = 0.0,
    width: float = 1.0,
) -> vvlib.Study:
    """One limit censors `share` of the live results. With no `runs`, each has one beside it.

    The logarithms of the runs scatter `width` times as much as those of the live results.
    """
    tail = 1 - share if bound == "lower" else share
    limit, median = np.quantile(draw(np.random.default_rng(0), 20_000), [tail, 0.5])

    def side(n: int, factor: ArrayLike, stops: bool, width: float) -> pd.DataFrame:
        at = np.repeat(np.arange(conditions), n)
        y = median * (draw(rng, len(at)) / median) ** width * np.full(conditions, factor)[at]
        day = np.arange(len(at)) // 5
        if day_sd and n == each:
            y = y * rng.lognormal(0, day_sd, day[-1] + 1)[day]
        cut = stops & (y > limit if bound == "lower" else y < limit)
        return (
            CELLS.take(at)
            .assign(y=np.where(cut, limit, y), cut=1 * cut, day=day)
            .reset_index(drop=True)
        )

    frames = {
        "live": side(each, 1.0, True, 1.0),
        "sim": side(runs or each, ratio, sim_stops, width),
    }
    censored = {"live": "cut", "sim": "cut" if runs else "x_cut", "bound": bound}
    response = {
        "tolerance": tolerance,
        "scale": scale,
        "censored": censored,
        "statistic": statistic,
    }
    if not runs:
        frames = {"table": frames["live"].assign(x=frames["sim"].y, x_cut=frames["sim"].cut)}
        response |= {"live": "y", "sim": "x"}
    factors = {name: {"levels": levels} for name, levels in FACTORS.items() if conditions > 1}
    keys = {"responses": {"y": response}, "factors": factors, "simulation": {"randomness": "high"}}
    return vvlib.load(keys | ({"data": {"cluster": "day"}} if day_sd else {}), **frames)


def inspected(
    rng: Generator,
    each: int = 60,
    *,
    step: float,
    ratio: ArrayLike = 1.0,
    draw: Draw = log_normal,
    stop: float = np.inf,
    staggered: bool = False,
    conditions: int = 1,
    runs: int = 1000,
    both: bool = False,
    **response: str,
) -> vvlib.Study:
    """Failures are found at inspections `step` apart, until `stop`; with `both`, in runs too."""

    def side(n: int, factor: ArrayLike, looks: bool) -> pd.DataFrame:
        at = np.repeat(np.arange(conditions), n)
        y = draw(rng, len(at)) * np.full(conditions, factor)[at]
        since = y
        if looks:
            start = rng.uniform(0, step, len(at)) * staggered
            last = start + step * np.floor((np.minimum(y, stop) - start) / step)
            since, y = np.maximum(last, 0), np.where(last + step > stop, np.nan, last + step)
        return CELLS.take(at).assign(y=y, since=since).reset_index(drop=True)

    censored = {"since": {"live": "since", "sim": "since"}}
    keys = {
        "responses": {"y": {"tolerance": "30%", "scale": "log", "censored": censored, **response}},
        "factors": {name: {"levels": levels} for name, levels in FACTORS.items() if conditions > 1},
        "simulation": {"randomness": "high"},
    }
    return vvlib.load(keys, live=side(each, 1.0, True), sim=side(runs, ratio, both))


def three(
    name: str, make: Callable[..., vvlib.Study], off: float = 1.3, power: float | None = None
) -> Iterator[Case]:
    """Too high and too low by the tolerance, in one condition where there are twelve; and right."""
    several = getattr(make, "keywords", {}).get("conditions", 1) > 1
    for words, ratio in (("too high", off), ("too low", 1 / off)):
        yield Case(
            f"{name}, {words}", study(make, ratio=only(4, ratio, 1) if several else ratio), 0.13
        )
    yield Case(f"{name}, perfect", make, at_least=power)


def agrees(judgement: Judgement) -> bool:
    return judgement.responses["y"].spread.verdict == "within"


twelve = study(times, conditions=12, runs=100)
linear = study(times, draw=gamma, scale="linear", sim_stops=False)
CASES = (
    *three("60 log-normal times", times, power=0.90),
    *three("Half timed out", study(times, share=0.5)),
    *three("A quarter under a detection limit", study(times, share=0.25, bound="upper")),
    *three("Ten times, 60%", study(times, each=10, tolerance="60%"), 1.6),
    *three("Exponential times, 50%", study(times, draw=exponential, tolerance="50%"), 1.5),
    *three("Gamma times, linear scale, runs never stopped", linear),
    *three("Twelve days of five", study(times, day_sd=0.2)),
    *three("`statistic: mean`, 40%", study(times, statistic="mean", tolerance="40%"), 1.4),
    *three("One run beside each trial", study(times, runs=None)),
    *three("Twelve conditions, 3 each, 150%", study(twelve, each=3, tolerance="150%"), 2.5),
    *three("Twelve conditions, 8 each, 70%", study(twelve, each=8, tolerance="70%"), 1.7),
    *(
        Case(
            f"Half timed out, runs {words}",
            study(times, share=0.5, width=width),
            0.13,
            event=agrees,
        )
        for words, width in (("half as wide", 0.5), ("twice as wide", 2.0))
    ),
)
twelve_inspected = study(inspected, conditions=12, runs=100, each=8, tolerance="70%")
INSPECTIONS = (
    *three("Inspected every 5", study(inspected, step=5), power=0.90),
    *three("Every 10, until 30", study(inspected, step=10, stop=30)),
    *three("Every 20", study(inspected, step=20)),
    *three("Every 40", study(inspected, step=40)),
    *three("Every 30, staggered", study(inspected, step=30, staggered=True)),
    *three("Every 15, the runs too", study(inspected, step=15, both=True)),
    *three("Every 15, ten times, 60%", study(inspected, step=15, each=10, tolerance="60%"), 1.6),
    *three("Every 20, gamma, linear scale", study(inspected, step=20, draw=gamma, scale="linear")),
    *three("Every 10, median", study(inspected, step=10, statistic="median")),
    *three("Every 15, twelve conditions, 8 each, 70%", study(twelve_inspected, step=15), 1.7),
)


def _measure(index: int) -> Figure:
    case = (*CASES, *INSPECTIONS)[index]
    return case.figure(list(islice(case.outcomes(), TRIALS if case.at_most else TRIALS // 2)))


def log_rank_alarms(name: str, make: Callable[..., vvlib.Study], trials: int) -> Iterator[Figure]:
    rng = np.random.default_rng(1)
    p = np.array([make(rng).survival()["y"].log_rank["p_value"] for _ in range(trials)])
    for level, most in ((0.2, 0.25), (0.05, 0.08)):
        yield Figure(f"Log-rank alarms at {level}: {name}", float((p < level).mean()), most)


ALARMS = {
    "60 times": times,
    "ten times": study(times, each=10),
    "twelve conditions, 3 each": study(twelve, each=3),
    "one run beside each trial": study(times, runs=None),
}


def figures() -> Iterator[Figure]:
    for name, make in ALARMS.items():
        yield from log_rank_alarms(name, make, ALARM_TRIALS)
    with ProcessPoolExecutor() as pool:
        yield from pool.map(_measure, range(len(CASES) + len(INSPECTIONS)))
