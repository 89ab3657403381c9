from __future__ import annotations

from pathlib import Path

import click

from vvlib.cli import _options


@click.command()
@_options.program
@click.option(
    "--reports",
    type=_options.PATH,
    default="reports",
    show_default=True,
    help="Where the program's report is. Its history gives the alerts; nothing is written.",
)
@_options.require
def command(program: Path, reports: Path, require: str | None) -> None:
    """Print results.json, without running the notebooks."""
    from vvlib._base.plain import to_json
    from vvlib.analyses.loading import load_program
    from vvlib.report.results import results_in

    results = results_in(reports, load_program(program))
    _options.warn([*results["warnings"], *results["alerts"]])
    click.echo(to_json(results), nl=False)
    if not _options.meets(results["recommendation"], require):
        raise SystemExit(3)
