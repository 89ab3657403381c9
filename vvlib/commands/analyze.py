from __future__ import annotations

from pathlib import Path

import click

from vvlib.commands import _options


@click.command()
@_options.program
@_options.require
def command(program: Path, require: str | None) -> None:
    """Print results.json, without running the notebooks."""
    from vvlib.loading import load_program
    from vvlib.steps.analysis import analyze

    results = analyze(load_program(program))
    _options.warn(results.judgement.warnings)
    click.echo(results.to_json(), nl=False)
    if not _options.meets(results.judgement.recommendation, require):
        raise SystemExit(3)
