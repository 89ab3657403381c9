from __future__ import annotations

import click

from vvlib._base import shipped


@click.command()
def command() -> None:
    """Print the JSON Schema of program.yaml, for editors."""
    click.echo(shipped.SCHEMA.read_text(encoding="utf-8"), nl=False)
