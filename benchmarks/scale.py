"""How the cost of `vv analyze` grows with a factor's levels, and large studies against 1.0."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.figures import Cost, Figure, command
from benchmarks.reports import ROOT, released
from benchmarks.speed import ratio, synthetic

BASELINE = "d41f967"
RESPONSES: dict[str, dict[str, Any]] = {
    "mean": {"tolerance": 3},
    "mean on test days": {"tolerance": 3},
    "mean on the log scale": {"tolerance": "6%", "scale": "log"},
    "percentile": {"tolerance": 5, "statistic": "p90"},
    "share": {"tolerance": 0.3, "statistic": {"at_most": 53}},
    "censored": {"tolerance": 3, "censored": {"live": "stopped", "sim": "stopped"}},
    "binary": {"kind": "binary", "tolerance": 0.3},
    "probability": {"kind": "probability", "tolerance": 0.3},
    "count": {"kind": "count", "tolerance": "50%"},
    "category": {"kind": "category", "levels": ["low", "middle", "high"], "tolerance": 0.3},
    "angle": {"kind": "angle", "unit": "deg", "tolerance": 3},
    "series": {"kind": "series", "tolerance": 4},
}


def _results(what: str, side: str, table: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    level = 50 + table.pop("at") % 5
    y = rng.normal(level).round(3)
    match what:
        case "mean on test days" if side == "live":
            day = rng.integers(10, size=len(y))
            return table.assign(y=y + rng.normal(0, 0.5, 10).round(3)[day], day=day)
        case "censored":
            return table.assign(y=np.minimum(y, 55), stopped=y > 55)
        case "probability" if side == "sim":
            y = (level - 47) / 10
        case "binary" | "probability":
            y = (rng.random(len(y)) < (level - 47) / 10).astype(int)
        case "count":
            y = rng.poisson(level - 30)
        case "category":
            y = rng.choice(RESPONSES[what]["levels"], len(y))
        case "series":
            table = table.assign(run=table.index, y=y).merge(
                pd.Series(range(10), name="t"), "cross"
            )
            return table.assign(y=rng.normal(table.y + table.t, 0.3).round(3))
    return table.assign(y=y)


def _written(folder: Path, keys: dict[str, Any], **tables: pd.DataFrame) -> Path:
    folder.mkdir()
    for side, table in tables.items():
        table.to_csv(folder / f"{side}.csv", index=False)
        keys.setdefault("data", {})[side] = f"{side}.csv"
    (folder / "program.yaml").write_text(json.dumps(keys))
    return folder


def many_levels(folder: Path, what: str, levels: int, *, beside: bool = False) -> Path:
    """3 live results and 20 runs a condition, with or without a second factor of two levels."""
    factors = {"site": [f"s{k}" for k in range(levels)]} | {"light": ["day", "night"]}
    factors = dict(list(factors.items())[: 1 + beside])
    cells = pd.MultiIndex.from_product(list(factors.values()), names=list(factors)).to_frame(False)
    cells["at"], rng = cells.index, np.random.default_rng(1)
    tables = {
        side: _results(what, side, cells.take(cells.index.repeat(n)).reset_index(drop=True), rng)
        for side, n in (("live", 3), ("sim", 1 if what == "probability" else 20))
    }
    data = {"mean on test days": {"cluster": "day"}, "series": {"run": "run", "time": "t"}}
    keys = {
        "factors": {name: {"levels": labels} for name, labels in factors.items()},
        "judge_by": list(factors),
        "responses": {"y": RESPONSES[what]},
        "data": data.get(what, {}),
    }
    return _written(folder, keys, **tables)


def forecasts(folder: Path, rows: int) -> Path:
    rng = np.random.default_rng(1)
    p, light = rng.beta(2, 2, rows).round(6), rng.choice(["day", "night"], rows)
    table = pd.DataFrame({"light": light, "p": p, "won": (rng.random(rows) < p).astype(int)})
    keys = {
        "factors": {"light": {"levels": ["day", "night"]}},
        "responses": {"y": {"kind": "probability", "live": "won", "sim": "p", "tolerance": 0.05}},
    }
    return _written(folder, keys, table=table)


def _analyze(program: Path, tree: Path = ROOT) -> Cost:
    """`python -m` imports the vvlib of the working folder."""
    with chdir(tree):
        return command("-m", "vvlib", "analyze", program)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for what in RESPONSES:
            for beside in (False, True):
                name = what + ", beside a second factor" * beside
                few, many = (
                    _analyze(many_levels(scratch / f"{name} {n}", what, n, beside=beside))
                    for n in (100, 1000)
                )
                yield ratio(f"1,000 levels over 100, {name}: time", many.cpu, few.cpu, at_most=12)
                yield ratio("… memory", many.megabytes, few.megabytes, "MB", at_most=12)
        trees = ROOT, released(scratch / "baseline", BASELINE)
        for what, program in (
            ("200,000 probabilities", forecasts(scratch / "forecasts", 200_000)),
            ("50 responses", synthetic(scratch / "responses", 1200, responses=50)),
        ):
            # They take turns, so that a busy spell falls on both. The first round also compiles.
            ours, theirs = np.min([[_analyze(program, t).cpu for t in trees] for _ in range(2)], 0)
            yield ratio(f"{what}, CPU time over that of {BASELINE}", ours, theirs, at_most=0.5)
