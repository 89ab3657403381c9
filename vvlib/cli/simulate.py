from __future__ import annotations

from pathlib import Path

import click

from vvlib._base.errors import RunFailed
from vvlib._base.phrases import count
from vvlib.cli import _options


@click.command()
@_options.program
@_options.design
@click.option("--replicates", type=click.IntRange(min=1), default=1, help="Runs of each row.")
@click.option("--out", type=_options.PATH, required=True, help="The table to write.")
@click.option(
    "--store", type=_options.PATH, help="The run store; .vv/runs.sqlite in the program by default."
)
@click.option(
    "--reuse",
    is_flag=True,
    help="Take stored runs although the model's files changed, or an earlier release made them.",
)
@_options.jobs
@_options.scheduler
def command(
    program: Path,
    design: Path,
    replicates: int,
    out: Path,
    store: Path | None,
    reuse: bool,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Run the program's simulator over a design. It resumes where it was stopped."""
    from vvlib.analyses.loading import read_spec
    from vvlib.report.publishing.publish import write_file
    from vvlib.simulate.table import run_table

    spec, files = read_spec(program)
    table = run_table(
        spec,
        files,
        design,
        replicates=replicates,
        store=store,
        reuse=reuse,
        jobs=jobs,
        scheduler=scheduler,
        warn=lambda text: _options.warn([text]),
        out=out,
    )
    for failure in table.failures[:10]:
        _options.say(failure)
    if len(table.failures) == table.runs and out.exists() and out.stat().st_size:
        raise RunFailed(f"Every run failed, so {out} is left as it was.")
    write_file(out.resolve(), table.content)
    _options.say(
        f"Wrote {count(table.runs, 'run')} to {out}: {table.reused:,} from the store, "
        f"{len(table.failures):,} failed."
    )
    if table.failures:
        raise SystemExit(1)
