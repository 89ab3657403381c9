"""Speed and memory, each as a ratio to a baseline from the same run."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import vvlib
from benchmarks.figures import Cost, Figure, command, cpu
from vvlib._base import shipped
from vvlib.analyses.loading import CATALOGUE, read_spec
from vvlib.cli import cli
from vvlib.reading.building import build

AIRDROP = shipped.EXAMPLES / "airdrop"


def synthetic(folder: Path, rows: int, conditions: int = 12, responses: int = 1) -> Path:
    rng, names = np.random.default_rng(1), [f"y{k}" for k in range(responses)]
    folder.mkdir()
    levels = {
        "a": ["a0", "a1"],
        "b": ["b0", "b1", "b2"],
        "c": [f"c{k}" for k in range(conditions // 6)],
    }
    for side, n in (("live", 3 * conditions), ("sim", rows)):
        cell = np.unravel_index(np.arange(n) % conditions, [len(v) for v in levels.values()])
        table = {name: np.array(v)[at] for (name, v), at in zip(levels.items(), cell, strict=True)}
        table |= {name: (50 + 5 * cell[1] + rng.standard_normal(n)).round(3) for name in names}
        pd.DataFrame(table).to_csv(folder / f"{side}.csv", index=False)
    keys = {
        "factors": {name: {"levels": v} for name, v in levels.items()},
        "responses": {name: {"tolerance": 3} for name in names},
        "data": {"live": "live.csv", "sim": "sim.csv"},
    }
    (folder / "program.yaml").write_text(json.dumps(keys))
    return folder


def mixed(folder: Path, rows: int) -> Path:
    """Two numeric factors and a category, with the rows in random order."""
    rng = np.random.default_rng(2)
    folder.mkdir()
    for side, n in (("live", 36), ("sim", rows)):
        cell = rng.permutation(n) % 12
        table = {
            "speed": np.array([100, 150.5, 200])[cell % 3],
            "light": np.array(["day", "night"])[cell // 3 % 2],
            "altitude": np.array([1000, 5000])[cell // 6],
            "miss": rng.normal(50, 1, n).round(4),
        }
        pd.DataFrame(table).to_csv(folder / f"{side}.csv", index=False)
    keys = {
        "factors": {
            "speed": {"range": [100, 200]},
            "light": {"levels": ["day", "night"]},
            "altitude": {"range": [1000, 5000]},
        },
        "responses": {"miss": {"tolerance": 3}},
        "data": {"live": "live.csv", "sim": "sim.csv"},
    }
    (folder / "program.yaml").write_text(json.dumps(keys))
    return folder


def fresh_study(program: Path) -> vvlib.Study:
    """`vvlib.load` would share the results of the load before."""
    return vvlib.Study(build(*read_spec(program), {}, CATALOGUE))


def _loading(what: str, program: Path) -> Figure:
    """The two take turns, so that a busy spell of the machine falls on both."""
    works = (
        lambda: fresh_study(program).judge(),
        lambda: pd.read_csv(program / "sim.csv"),
    )
    ours, theirs = np.min([[cpu(work, 1) for work in works] for _ in range(15)], axis=0)
    return ratio(what, ours, theirs, at_most=2.5)


def _run(scratch: Path, *programs: Path, jobs: int = 1) -> Cost:
    return command("-m", "vvlib", "run", *programs, "--out", scratch / "out", "--force", "-j", jobs)


def ratio(what: str, ours: float, theirs: float, unit: str = "s", **target: float) -> Figure:
    return Figure(
        what, ours / theirs, baseline=f"{ours:.3g} {unit} against {theirs:.3g} {unit}", **target
    )


def _simulate(scratch: Path, runs: int = 1000) -> Figure:
    """A solver that writes a file, in a program's folder of 50 others."""
    line = [shutil.which("sh"), "-c", """echo 1 > result.out; echo '{"y": 1}'"""]
    scratch.mkdir()
    for k in range(50):
        (scratch / f"table{k}.dat").write_bytes(bytes(100_000))
    keys = {"factors": {"x": {"range": [0, 1]}}, "responses": {"y": {"tolerance": 1}}}
    (scratch / "program.yaml").write_text(json.dumps({**keys, "simulator": {"command": line}}))
    (scratch / "design.csv").write_text("x\n0.5\n")
    files = ["--design", scratch / "design.csv", "--out", scratch / "runs.csv", "-j", 1]
    arguments = [*map(str, ["simulate", scratch, *files]), "--replicates"]
    cli([*arguments, "1"], standalone_mode=False)
    start = sum(os.times()[:4])
    cli([*arguments, str(runs + 1)], standalone_mode=False)
    middle = sum(os.times()[:4])
    for _ in range(runs):
        subprocess.run(line, input=b"{}", capture_output=True, cwd=scratch)
    ours, alone = (1000 * spent / runs for spent in (middle - start, sum(os.times()[:4]) - middle))
    return Figure(
        "`vv simulate`: CPU ms added to a run, folder included",
        ours - alone,
        10,
        baseline=f"the command alone: {alone:.2f} ms",
    )


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        fresh = [fresh_study(AIRDROP) for _ in range(10)]
        yield Figure("`judge` on `airdrop`, ms", 1000 * cpu(lambda: fresh.pop().judge(), 10), 20)
        report = min(_run(scratch, AIRDROP).cpu for _ in range(3))

        big = synthetic(scratch / "big", 1_000_000)
        yield _loading("`load` and `judge`, 1,000,000 rows, over `read_csv`", big)
        yield _loading("… with numeric factors, shuffled", mixed(scratch / "mixed", 1_000_000))
        large = _run(scratch, big)
        yield ratio(
            "`vv run` on 1,000,000 rows, over the `airdrop` report", large.cpu, report, at_most=4
        )
        yield Figure("… its peak memory, MB", large.megabytes, 1536)
        size = sum(p.stat().st_size for p in (scratch / "out" / "big").rglob("*") if p.is_file())
        yield Figure("… the size of its report, MB", size / 2**20, 10)

        base = _run(scratch, synthetic(scratch / "base", 100_000))
        copies = [shutil.copytree(scratch / "base", scratch / f"copy{k}") for k in range(10)]
        for what, cost in (
            ("rows", large),
            (
                "conditions",
                _run(scratch, synthetic(scratch / "conditions", 100_000, conditions=120)),
            ),
            ("responses", _run(scratch, synthetic(scratch / "responses", 100_000, responses=10))),
            ("programs", _run(scratch, *copies)),
        ):
            yield ratio(f"Ten times the {what}: time", cost.cpu, base.cpu, at_most=12)
            yield ratio("… memory", cost.megabytes, base.megabytes, "MB", at_most=12)
        one, two = (
            min(_run(scratch, *copies[:8], jobs=jobs).wall for _ in range(2)) for jobs in (1, 2)
        )
        yield ratio("Eight programs: one core over two", one, two, at_least=1.6)
        yield _simulate(scratch / "solver")
        imports = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "vvlib", "--help"],
            capture_output=True,
            text=True,
        ).stderr
        stack = ("numpy", "scipy", "pandas", "matplotlib", "pyarrow", "pydantic", "papermill")
        yield Figure(
            "`vv --help`: scientific packages imported",
            sum(f" {name}\n" in imports for name in stack),
            0,
        )
