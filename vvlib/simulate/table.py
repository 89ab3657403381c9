"""From a run sheet to the table of its runs: what `vv simulate` and `Study.simulate` share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from vvlib._base import sheets
from vvlib._base.errors import InputError
from vvlib.reading.files import Files
from vvlib.reading.inputs import SIM_TABLE, Inputs
from vvlib.reading.run_sheets import read_sheet
from vvlib.simulate import campaign
from vvlib.simulate.destination import check_destination, check_replaceable, note_table
from vvlib.simulate.processes import unwinding_on_signals
from vvlib.simulate.products import Products
from vvlib.simulate.store import Store, default_store
from vvlib.spec.keys.program import Spec


@dataclass(frozen=True)
class RunTable:
    columns: list[str]
    rows: list[list[Any]]
    runs: int
    reused: int
    """How many came from the store."""
    failures: list[str]
    content: bytes
    """The file to write, where one was named."""

    def to_frame(self, spec: Spec) -> pd.DataFrame:
        """With numeric outputs as floats, even where every run failed."""
        frame = pd.DataFrame(self.rows, columns=self.columns)
        for name, form in campaign.outputs_of(spec).items():
            if not form.is_outcome and name in frame:
                frame[name] = frame[name].astype(float)
        return frame


def _check_simulator(spec: Spec) -> None:
    if spec.simulator is None:
        raise InputError(
            "program.yaml has no simulator. Add `simulator: {command: [python, model.py]}`."
        )
    if clash := {"run", "seed", "error"} & {*spec.factors, *spec.responses}:
        raise InputError(f"The table of runs has its own column `{clash.pop()}`. Rename yours.")


def run_table(
    spec: Spec,
    files: Files,
    sheet: Path | pd.DataFrame,
    *,
    replicates: int,
    store: Path | None,
    reuse: bool,
    jobs: int,
    scheduler: str | None,
    warn: Callable[[str], object],
    out: Path | None = None,
) -> RunTable:
    """`out` is where the caller will write the table. A bad one is refused before any run."""
    _check_simulator(spec)
    store = store or default_store(files.folder)
    inputs = Inputs().add_keys(spec.model_dump(), files.folder)
    inputs.add(files.path(files.keys_file) if files.keys_file else None, "the program")
    inputs.add(sheet if isinstance(sheet, Path) else None, "the design").add_store(store)
    inputs.guard([store], "Choose another --store.", but=["the run store"])
    if out:
        check_destination(out, spec, inputs)
    table, points = read_sheet(spec, sheet, list(spec.operational), side="sim", every_column=True)
    for name in (name for name in spec.factors if not table.find(name)):
        warn(f"the design does not set {name}, so it stays at the middle of its range.")
    if out:
        sheets.check_fits(out.name, len(points) * replicates)
        inputs.add(out, SIM_TABLE)
    runs, results, reused = campaign.plan(spec, table, points, replicates), {}, 0
    with unwinding_on_signals(), closing(Store(store, warn)) as kept:
        if out:
            check_replaceable(out, kept, (run.inputs["seed"] for run in runs))
        products = Products(files.folder)
        products.add([store, sheet] if isinstance(sheet, Path) else [store])
        done = campaign.execute(
            spec,
            products,
            runs,
            kept,
            inputs,
            reuse=reuse,
            jobs=jobs,
            scheduler=scheduler,
            warn=warn,
        )
        with closing(done):  # type: ignore[type-var]
            progress = tqdm(done, total=len(runs), unit="run", disable=None, leave=False)
            for run, result, stored in progress:
                results[run.key], reused = result, reused + stored
        columns, rows = campaign.tabulate(spec, runs, results)
        content = sheets.for_file(out.name, columns, rows) if out else b""
        if out:
            # A campaign is long enough for the table to have been edited meanwhile.
            check_replaceable(out, kept)
            note_table(kept, content)
            products.add([out])
    failures = []
    for run in runs:
        if error := results[run.key][1]:
            folder = campaign.failed_folder(kept, run)
            where = f" (see {folder})" if folder.is_dir() and not scheduler else ""
            failures.append(f"Run {run.inputs['run']} failed: {error}{where}")
    return RunTable(columns, rows, len(runs), reused, failures, content)
