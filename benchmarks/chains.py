"""Error rates of chains, flown end to end or link by link, and of their requirement."""

from collections.abc import Iterator, Sequence
from functools import partial as study
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

import vvlib
from benchmarks.figures import Figure
from benchmarks.requirement import StatusCase

TRIALS = 200
THREE = (0.9, 0.8, 0.75)
"""Their product is 0.54."""


def names_of(chances: Sequence[Any]) -> list[str]:
    return [f"link{i + 1}" for i in range(len(chances))]


def flown(rng: Generator, chances: Sequence[float], n: int, lost: float = 0.0) -> pd.DataFrame:
    """What follows a failure is blank, and so is a share `lost` of the last link."""
    alive = np.cumprod(rng.random((n, len(chances))) < chances, axis=1).astype(float)
    alive[:, 1:][alive[:, :-1] == 0] = np.nan
    alive[rng.random(n) < lost, -1] = np.nan
    return pd.DataFrame(alive, columns=names_of(chances))


def staged(rng: Generator, chances: Sequence[float], trials: Any, days: int = 0) -> pd.DataFrame:
    """Each link has trials of its own. A day moves the probit of every link alike."""
    weather, parts = rng.normal(0, 0.5, days or 1) * bool(days), []
    sizes = np.broadcast_to(trials, len(chances))
    for name, chance, n in zip(names_of(chances), chances, sizes, strict=True):
        day = np.arange(n) % len(weather)
        moved = special.ndtr(special.ndtri(chance) + weather[day])
        parts.append(pd.DataFrame({"test": name, "day": day, name: rng.binomial(1, moved)}))
    return pd.concat(parts, ignore_index=True)


def responses(names: Sequence[str], *, by_link: bool, **chain: Any) -> dict[str, Any]:
    keys: dict[str, Any] = {name: {"kind": "binary", "tolerance": 0.3} for name in names}
    for before, name in zip([None, *names], names, strict=False):
        keys[name] |= {"where": {"test": name}} if by_link else {"given": before}
    return keys | {"chain": {"all_of": list(names), "tolerance": 0.15, **chain}}


def over_days(chances: Sequence[float]) -> float:
    """The chance of the whole, on average over the days of `staged`."""
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    each = special.ndtr(special.ndtri(chances) + 0.5 * z[:, None]).prod(axis=1)
    return float(np.average(each, weights=weights))


def chain(
    rng: Generator,
    trials: Any,
    *,
    links: Sequence[float] = THREE,
    off: float = 0.0,
    by_link: bool = True,
    days: int = 0,
    lost: float = 0.0,
    **keys: Any,
) -> vvlib.Study:
    """The simulated chain is `off` from the real one, in each link alike."""
    real = over_days(links) if days else np.prod(links)
    simulated = np.array(links) ** (np.log(real + off) / np.log(links).sum())
    live = staged(rng, links, trials, days) if by_link else flown(rng, links, trials, lost)
    spec = {
        "simulation": {"randomness": "high"},
        "responses": responses(names_of(links), by_link=by_link, **keys),
        "data": {"cluster": "day"} if days else {},
    }
    return vvlib.load(spec, live=live, sim=flown(rng, list(simulated), 2000).fillna(0))


def passes(made: vvlib.Study) -> bool:
    """Its verdict alone, so that no limitation can hide a wrong one."""
    return made.judge().responses["chain"].conditions[0].verdict == "within"


def met(made: vvlib.Study) -> bool:
    return made.requirement()["chain"].status in ("met", "met_by_simulation")


# fmt: off
CASES = (
    StatusCase("50 a link, a tolerance high", study(chain, trials=50, off=0.15), 0.13, event=passes),
    StatusCase("50 a link, a tolerance low", study(chain, trials=50, off=-0.15), 0.13, event=passes),
    StatusCase("150, 60 and 20 a link, a tolerance low", study(chain, trials=[150, 60, 20], off=-0.2, tolerance=0.2), 0.13, event=passes),
    StatusCase("Six links of 97%, 30 each, a tolerance low", study(chain, trials=30, links=[0.97] * 6, off=-0.15), 0.13, event=passes),
    StatusCase("200 a link on 20 shared days, a tolerance high", study(chain, trials=200, days=20, off=0.15), 0.13, event=passes),
    StatusCase("200 a link on 20 shared days, a tolerance low", study(chain, trials=200, days=20, off=-0.15), 0.13, event=passes),
    StatusCase("Flown 100 times, a tolerance high", study(chain, trials=100, by_link=False, off=0.15), 0.13, event=passes),
    StatusCase("Flown 200 times, a third of the last link lost, a tolerance low", study(chain, trials=200, by_link=False, lost=1 / 3, off=-0.15), 0.13, event=passes),
    StatusCase("54% where 55% is required, 80 a link, runs at 62%: met", study(chain, trials=80, off=0.08, requirement={"at_least": 0.55}), 0.13, event=met),
    StatusCase("54% where 40% is required, 80 a link, perfect: met", study(chain, trials=80, requirement={"at_least": 0.4}), event=met),
    StatusCase("200 a link on 20 shared days, perfect", study(chain, trials=200, days=20), event=passes),
    StatusCase("80 a link, perfect", study(chain, trials=80), event=passes),
    StatusCase("Flown 100 times, perfect", study(chain, trials=100, by_link=False), event=passes),
)
# fmt: on


def figures() -> Iterator[Figure]:
    for case in CASES:
        outcomes = case.outcomes()
        yield case.figure([next(outcomes) for _ in range(TRIALS)])
