"""From a run sheet to the table of its runs: what `vv simulate` and `Study.simulate` share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from vvlib.errors import InputError
from vvlib.program.files import Files
from vvlib.program.keys.program import Spec
from vvlib.program.run_sheets import read_sheet
from vvlib.responses.kind import Output
from vvlib.simulate import campaign
from vvlib.simulate.store import Store


@dataclass(frozen=True)
class RunTable:
    columns: list[str]
    rows: list[list[Any]]
    runs: int
    reused: int
    """How many came from the store."""
    failures: list[str]

    def to_frame(self, spec: Spec) -> pd.DataFrame:
        """With outputs as numbers, where a simulator printed them as text."""
        frame = pd.DataFrame(self.rows, columns=self.columns)
        for name, form in campaign.outputs_of(spec).items():
            if form is not Output.OUTCOME and name in frame:
                frame[name] = frame[name].map(campaign.as_number, na_action="ignore").astype(float)
        return frame


def check_simulator(spec: Spec) -> None:
    if spec.simulator is None:
        raise InputError(
            "program.yaml has no simulator. Add `simulator: {command: [python, model.py]}`."
        )
    if clash := {"run", "seed", "error"} & {*spec.factors, *spec.responses}:
        raise InputError(f"The table of runs has its own column `{clash.pop()}`. Rename yours.")


def run_table(
    spec: Spec,
    folder: Path,
    sheet: Path | pd.DataFrame,
    *,
    replicates: int,
    store: Path | None,
    jobs: int,
    scheduler: str | None,
    warn: Callable[[str], object],
) -> RunTable:
    check_simulator(spec)
    table, points = read_sheet(spec, sheet, list(spec.operational), side="sim")
    for name in (name for name in spec.factors if not table.find(name)):
        warn(f"the design does not set {name}, so it stays at the middle of its range.")
    runs, results, reused = campaign.plan(spec, table, points, replicates), {}, 0
    with closing(Store(store or folder / ".vv" / "runs.sqlite")) as kept:
        done = campaign.execute(
            spec, Files(folder), runs, kept, jobs=jobs, scheduler=scheduler, warn=warn
        )
        with closing(done):  # type: ignore[type-var]
            progress = tqdm(done, total=len(runs), unit="run", disable=None, leave=False)
            for run, result, stored in progress:
                results[run.key], reused = result, reused + stored
    errors = ((run.inputs["run"], results[run.key][1]) for run in runs)
    failures = [f"Run {name} failed: {error}" for name, error in errors if error]
    return RunTable(*campaign.tabulate(spec, runs, results), len(runs), reused, failures)
