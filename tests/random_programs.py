"""Programs of every kind of response, drawn at random, with faults and holes in them."""

from itertools import product

import numpy as np
import pandas as pd

import vvlib

SIZES = {"a": 3, "b": 2, "c": 2}
KINDS = {
    "number": {"tolerance": 1.5},
    "ratio": {"tolerance": "15%", "scale": "log"},
    "median": {"tolerance": 2, "statistic": "median"},
    "share": {"tolerance": 0.35, "statistic": {"at_most": 10}},
    "event": {"tolerance": 2, "no_event": {"tolerance": 0.35}},
    "yes_no": {"kind": "binary", "tolerance": 0.35},
    "chance": {"kind": "probability", "tolerance": 0.25},
    "count": {"kind": "count", "tolerance": "50%"},
    "category": {"kind": "category", "levels": ["p", "q"], "tolerance": 0.35},
    "angle": {"kind": "angle", "tolerance": 15},
    "series": {"kind": "series", "tolerance": 2},
}


def _values(kind, off, rng):
    """Values whose centre is moved by about three tolerances where `off` is ±1."""
    noise, yes = rng.standard_normal(len(off)), rng.random(len(off)) < 0.8 - 0.75 * abs(off)
    number = 10 + 5 * off + noise
    return {
        "event": np.where(yes, number, np.nan),
        "yes_no": yes.astype(int),
        "count": rng.poisson(6 * 3.0**off),
        "category": np.where(yes, "p", "q"),
        "angle": (45 * off + 8 * noise) % 360,
    }.get(kind, number)


def draw(seed):
    """Its first response is of the kind that the seed picks. Levels are named a0, a1 and so on."""
    rng, first = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    alone = first in ("chance", "series")
    kinds = [first] if alone or rng.random() < 0.4 else list(dict.fromkeys([first, "number"]))
    names = list(SIZES)[: rng.integers(1, 4)]
    levels = {name: [f"{name}{i}" for i in range(SIZES[name])] for name in names}
    cells = pd.DataFrame(list(product(*levels.values())), columns=names)
    keys = {
        "factors": {name: {"levels": each} for name, each in levels.items()},
        "responses": {f"y_{kind}": KINDS[kind] for kind in kinds},
        "simulation": {"randomness": "high"},
    }
    if len(names) > 1 and rng.random() < 0.4:
        keys["exclude"] = [{"a": "a2", "b": "b1"}]
        cells = cells[(cells.a != "a2") | (cells.b != "b1")]
    each = rng.choice([0, 2, 30], len(cells), p=[0.15, 0.2, 0.65])
    each[0] = 30
    faults = {kind: rng.choice([0.0, 1, -1], len(cells), p=[0.7, 0.2, 0.1]) for kind in kinds}

    def side(n, faulty):
        at = np.repeat(np.arange(len(cells)), n)
        values = {f"y_{k}": _values(k, faults[k][at] * faulty, rng) for k in kinds}
        return cells.iloc[at].assign(**values).reset_index(drop=True), at

    if first == "chance":
        table, at = side(6 * each, False)
        said = rng.choice([0.1, 0.5, 0.9], len(table))
        true = np.where(faults[first][at] * (said - 0.5) > 0, 0.5, said)
        keys["responses"] = {"y_chance": KINDS[first] | {"live": "seen", "sim": "said"}}
        seen = (rng.random(len(table)) < true).astype(int)
        return vvlib.load(keys, table=table[names].assign(said=said, seen=seen))
    (live, _), (sim, _) = side(each // (1 + (first == "series")), False), side(60, True)
    if first == "series":
        keys["data"] = {"time": "time", "run": "run"}
        times = pd.DataFrame({"time": [0.0, 1, 2, 3]})
        live, sim = (f.assign(run=f.index).merge(times, how="cross") for f in (live, sim))
        for frame in (live, sim):
            frame["y_series"] += frame["time"] + 0.1 * rng.standard_normal(len(frame))
    return vvlib.load(keys, live=live, sim=sim)
