"""Synthetic studies of a perfect simulation, in each form of data, and their p-values."""

import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

import vvlib
from benchmarks.series import noise
from benchmarks.synthetic import CELLS, FACTORS
from vvlib._base.memo import attempt
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.applied import entry_of, recommended_methods
from vvlib.study import program_of

SHAPES = ("normal", "log-normal", "half zeros", "unequal variances")
# Each layout is the conditions used, and the live results in each.
LAYOUTS = {"designed": (12, 1), "univariate": (1, 10), "distributed": (4, 1)}
Rng = np.random.Generator
Maker = Callable[[Rng], vvlib.Study]


@dataclass(frozen=True)
class Shape:
    """A response in terms of its condition, 0 to 11, and a standard normal value."""

    value: Callable[[np.ndarray, np.ndarray], np.ndarray]
    mean: Callable[[np.ndarray], np.ndarray]
    kind: str = "continuous"

    def draw(self, at: np.ndarray, rng: Rng) -> np.ndarray:
        return self.value(at, rng.standard_normal(at.shape))


def _yes_no(chance: Callable[[np.ndarray], np.ndarray]) -> Shape:
    return Shape(lambda at, z: (special.ndtr(z) < chance(at)).astype(int), chance, "binary")


RESPONSES = {
    "normal": Shape(lambda at, z: 50 + at + z, lambda at: 50.0 + at),
    "log-normal": Shape(lambda at, z: np.exp(z + at / 6), lambda at: np.exp(0.5 + at / 6)),
    "half zeros": Shape(
        lambda at, z: np.maximum(z, 0) * (1 + at / 6), lambda at: (1 + at / 6) / np.sqrt(2 * np.pi)
    ),
    "unequal variances": Shape(lambda at, z: at + z * (1 + at % 4), lambda at: 1.0 * at),
    "one noisy level": Shape(
        lambda at, z: 50 + at + z * np.where(at // 2 % 3, 1, 4), lambda at: 50.0 + at
    ),
    "5% noise": Shape(lambda at, z: np.exp(at / 3) * (1 + z / 20), lambda at: np.exp(at / 3)),
    "log-normal far from zero": Shape(
        lambda at, z: 50 + at + np.exp(z), lambda at: 50 + at + np.exp(0.5)
    ),
    "binary": _yes_no(lambda at: 0.6 + 0.03 * at),
    "95% yes": _yes_no(lambda at: np.full(at.shape, 0.95)),
    "99% yes": _yes_no(lambda at: np.full(at.shape, 0.99)),
}


def _keys(responses: dict[str, dict], randomness: str | None = None, **more: object) -> dict:
    return {
        "simulation": {"randomness": randomness},
        "responses": {name: {"tolerance": 0.5, **keys} for name, keys in responses.items()},
        "factors": {name: {"levels": levels} for name, levels in FACTORS.items()},
        **more,
    }


def _load(keys: dict, rng: Rng, **frames: pd.DataFrame) -> vvlib.Study:
    return vvlib.load({**keys, "seed": int(rng.integers(2**31))}, **frames)


def _columns(shape: Shape, at: np.ndarray, rng: Rng, names: str) -> dict[str, np.ndarray]:
    """A column for each letter; their normal values have a correlation of a half."""
    z = rng.standard_normal((len(names) + 1, len(at)))
    return {name: shape.value(at, (z[-1] + z[j]) / 2**0.5) for j, name in enumerate(names)}


def runs_of(
    shape: str, size: int, each: int, runs: int, names: str = "y", randomness: str | None = None
) -> Maker:
    """`each` live results and `runs` runs in each of `size` conditions."""
    truth = RESPONSES[shape]
    keys = _keys({name: {"kind": truth.kind} for name in names}, randomness)

    def draw(rng: Rng) -> vvlib.Study:
        sides = (np.repeat(np.arange(size), n) for n in (each, runs))
        live, sim = (CELLS.iloc[at].assign(**_columns(truth, at, rng, names)) for at in sides)
        return _load(keys, rng, live=live, sim=sim)

    return draw


def pairs_of(
    shape: str, pairs: int, *, exact: bool, randomness: str | None, names: str = "y"
) -> Maker:
    """Beside each result is the `exact` mean or chance of its condition, or one random run."""
    truth, at = RESPONSES[shape], np.arange(pairs) % 12
    kind = "probability" if exact and truth.kind == "binary" else truth.kind
    keys = _keys({n: {"kind": kind, "live": n, "sim": f"sim_{n}"} for n in names}, randomness)

    def draw(rng: Rng) -> vvlib.Study:
        sim = dict.fromkeys(names, truth.mean(at)) if exact else _columns(truth, at, rng, names)
        table = CELLS.iloc[at].assign(**{f"sim_{n}": v for n, v in sim.items()})
        return _load(keys, rng, table=table.assign(**_columns(truth, at, rng, names)))

    return draw


def ensembles_of(shape: str, members: int, names: str = "y") -> Maker:
    """Twelve results, each beside its own runs."""
    truth, at = RESPONSES[shape], np.arange(12)
    keys = _keys({name: {"live": name, "sim": f"{name}_*"} for name in names})

    def draw(rng: Rng) -> vvlib.Study:
        columns = {f"{n}_{k}": truth.draw(at, rng) for n in names for k in range(members)}
        columns |= _columns(truth, at, rng, names)
        return _load(keys, rng, table=pd.concat([CELLS, pd.DataFrame(columns)], axis=1))

    return draw


def unmatched_of(shape: str, points: int, runs: int, results: int) -> Maker:
    """The live results lie between the sim points, so an emulator stands in."""
    truth, theirs = RESPONSES[shape], np.repeat(np.linspace(0, 11, points), runs)
    keys = _keys({"y": {}}, "high", factors={"x": {"range": [0, 11]}})

    def draw(rng: Rng) -> vvlib.Study:
        sides = rng.uniform(0, 11, results), theirs
        live, sim = (pd.DataFrame({"x": at, "y": truth.draw(at, rng)}) for at in sides)
        return _load(keys, rng, live=live, sim=sim)

    return draw


def curves_of(shape: str, runs: int, **more: object) -> Maker:
    """A live curve in each condition. With no `runs`, the prediction is the exact mean."""
    truth, ours = RESPONSES[shape], np.arange(12)
    theirs = np.repeat(ours, max(runs, 1))
    randomness, data = "high" if runs else "none", {"run": "run", "time": "t"}
    keys = _keys({"y": {"kind": "series"}}, randomness, data=data, **more)

    def table(at: np.ndarray, y: np.ndarray) -> pd.DataFrame:
        run, t = np.divmod(np.arange(10 * len(at)), 10)
        return CELLS.iloc[at[run]].assign(run=run, t=t, y=y.ravel())

    def draw(rng: Rng) -> vvlib.Study:
        live, sim = (truth.value(at[:, None], noise(rng, len(at), 10)) for at in (ours, theirs))
        sim = sim if runs else np.repeat(truth.mean(theirs), 10)
        return _load(keys, rng, live=table(ours, live), sim=table(theirs, sim))

    return draw


def _entries(study: vvlib.Study, ids: list[str] | None, only: Collection[str]) -> dict[str, dict]:
    program = program_of(study)
    ids = ids or recommended_methods(program, "y")
    wanted = (id_ for id_ in ids if not only or id_ in only)
    return {id_: plain(attempt(entry_of, program, "y", id_, brief=True)) for id_ in wanted}


def p_values(
    case: str,
    make: Maker,
    trials: int,
    ids: list[str] | None = None,
    *,
    only: Collection[str] = (),
) -> dict[str, np.ndarray]:
    """Each method's p-values, NaN where it gave none. Without `ids`, those recommended.

    The name of the `case` is the seed.
    """
    rng, by_method = np.random.default_rng(zlib.crc32(case.encode())), dict[str, np.ndarray]()
    for trial in range(trials):
        for id_, entry in _entries(make(rng), ids, only).items():
            if entry.get("p_value") is not None:
                by_method.setdefault(id_, np.full(trials, np.nan))[trial] = entry["p_value"]
    return by_method
