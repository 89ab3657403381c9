from __future__ import annotations

import os
from contextlib import closing
from pathlib import Path

import click

from vvlib.commands import _options
from vvlib.errors import InputError
from vvlib.phrases import count


@click.command()
@_options.program
@_options.design
@click.option("--replicates", type=click.IntRange(min=1), default=1, help="Runs of each row.")
@click.option("--out", type=_options.PATH, required=True, help="The table to write.")
@click.option(
    "--store", type=_options.PATH, help="The run store; .vv/runs.sqlite in the program by default."
)
@_options.jobs
@_options.scheduler
def command(
    program: Path,
    design: Path,
    replicates: int,
    out: Path,
    store: Path | None,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Run the program's simulator over a design. It resumes where it was stopped."""
    from tqdm import tqdm

    from vvlib import sheets
    from vvlib.program.loading import read_spec
    from vvlib.program.run_sheets import read_sheet
    from vvlib.report.publish import write_file
    from vvlib.simulate import campaign
    from vvlib.simulate.store import Store

    spec, files = read_spec(program)
    if spec.simulator is None:
        raise InputError(
            "program.yaml has no simulator. Add `simulator: {command: [python, model.py]}`."
        )
    if clash := {"run", "seed", "error"} & {*spec.factors, *spec.responses}:
        raise InputError(f"The table of runs has its own column `{clash.pop()}`. Rename yours.")
    sources = [s for s in (spec.data.live, spec.data.table, spec.data.factors) if s]
    inputs = [design, *(files.path(name) for name in (*files.hashes, *(s.file for s in sources)))]
    if out.is_dir() or any(
        out.exists() and p.exists() and os.path.samefile(out, p) for p in inputs
    ):
        raise InputError(
            f"{out} is an input or a folder, and is never written to. Choose another --out."
        )
    table, points = read_sheet(spec, design, list(spec.operational), side="sim")
    unset = [name for name in spec.factors if not table.find(name)]
    _options.warn(
        f"the design does not set {name}, so it stays at the middle of its range." for name in unset
    )
    runs, results, reused = campaign.plan(spec, table, points, replicates), {}, 0
    with closing(Store(store or files.folder / ".vv" / "runs.sqlite")) as kept:
        done = campaign.execute(
            spec,
            files,
            runs,
            kept,
            jobs=jobs,
            scheduler=scheduler,
            warn=lambda text: _options.warn([text]),
        )
        with closing(done):  # type: ignore[type-var]
            for run, result, stored in tqdm(
                done, total=len(runs), unit="run", disable=None, leave=False
            ):
                results[run.key], reused = result, reused + stored
    write_file(out, sheets.for_file(out.name, *campaign.tabulate(spec, runs, results)))
    failed = [run for run in runs if results[run.key][1]]
    for run in failed[:10]:
        _options.say(f"Run {run.inputs['run']} failed: {results[run.key][1]}")
    _options.say(
        f"Wrote {count(len(runs), 'run')} to {out}: {reused:,} from the store, "
        f"{len(failed):,} failed."
    )
    if failed:
        raise SystemExit(1)
