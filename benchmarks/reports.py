"""The CPU time of a report, against that of the release and of the plain notebook commands."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.figures import Figure, command, cpu
from benchmarks.speed import fresh_study, synthetic
from vvlib._base import shipped

RELEASE = "ebec9f8"
ROOT = Path(__file__).resolve().parents[1]
AIRDROP = shipped.EXAMPLES / "airdrop"


def released(folder: Path, commit: str = RELEASE) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    return folder


def _report(tree: Path, out: Path, program: Path = AIRDROP) -> float:
    """`python -m` imports the vvlib of the working folder."""
    with chdir(tree):
        return command("-m", "vvlib", "run", program, "--out", out, "--force").cpu


def _plain(scratch: Path) -> float:
    total = 0.0
    for notebook in sorted(shipped.NOTEBOOKS.glob("*.ipynb")):
        done = scratch / notebook.name
        total += command("-m", "papermill", notebook, done, "-p", "program", AIRDROP).cpu
        total += command("-m", "nbconvert", "--to", "html", "--no-input", done).cpu
    return total


def _prediction() -> float:
    """The sections on the real system, computed and drawn once the verdicts are known."""

    def sections() -> None:
        study = studies.pop()
        for analysis in (
            "calibrate",
            "corrected",
            "prediction_check",
            "points_of_use",
            "operational",
        ):
            getattr(study, analysis)()._repr_html_()

    studies = [fresh_study(AIRDROP) for _ in range(5)]
    for study in studies:
        study.judge()
    return cpu(sections, len(studies))


def field_megabytes(folder: Path) -> float:
    """Of every file in the report on a million scattered sim points and 10,000 live ones."""
    rng = np.random.default_rng(26)
    folder.mkdir()
    for side, size in (("live", 10_000), ("sim", 1_000_000)):
        table = pd.DataFrame(rng.random((size, 3)), columns=["x", "y", "z"])
        table["T"] = 300 + 40 * table["x"]
        if side == "live":
            table["T"] += 9 * table["y"] * table["z"] + rng.standard_normal(size)
        table.to_parquet(folder / f"{side}.parquet")
    field = {"kind": "field", "coordinates": ["x", "y", "z"], "tolerance": 4, "points": "90%"}
    keys = {
        "format": 1,
        "simulation": {"randomness": "none"},
        "responses": {"T": field | {"measurement_sd": 1}},
        "data": {"live": "live.parquet", "sim": "sim.parquet"},
    }
    (folder / "program.yaml").write_text(yaml.safe_dump(keys))
    command("-m", "vvlib", "run", folder, "--out", folder / "out")
    return _megabytes(folder / "out")


def _megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def _many_responses(scratch: Path, trees: dict[str, Path]) -> Iterator[Figure]:
    """Each is run once, since the release takes minutes."""
    program = synthetic(scratch / "responses", 1200, responses=50)
    ours, theirs = (_report(tree, scratch / out, program) for out, tree in trees.items())
    what = "Report on 50 responses, CPU time over that of the release"
    yield Figure(what, ours / theirs, 0.5, baseline=f"{ours:.3g} s against {theirs:.3g} s")
    ours, theirs = (_megabytes(scratch / out / program.name) for out in trees)
    yield Figure("… its size, MB", ours, 20, baseline=f"{theirs:.3g} MB in the release")


def figures() -> Iterator[Figure]:
    # papermill starts whichever `python` comes first.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        # They take turns, so that a busy spell falls on both. The first round also compiles.
        trees = {"ours": ROOT, "theirs": released(scratch / "release")}
        rounds = [[_report(tree, scratch / out) for out, tree in trees.items()] for _ in range(5)]
        ours, release = map(min, zip(*rounds, strict=True))
        for what, theirs, most in (
            ("`airdrop` report, CPU time over that of the release", release, 0.75),
            ("… over plain papermill and nbconvert", _plain(scratch), 1 / 3),
        ):
            yield Figure(what, ours / theirs, most, baseline=f"{ours:.3g} s against {theirs:.3g} s")
        added = _prediction()
        yield Figure(
            "… the share that prediction adds to it",
            added / (ours - added),
            0.2,
            baseline=f"{added:.2g} s against {ours - added:.3g} s",
        )
        yield from _many_responses(scratch, trees)
        size = field_megabytes(scratch / "field")
        yield Figure("Report on a field of 10⁶ sim and 10⁴ live points, MB", size, 10)
