from __future__ import annotations

import click


@click.command()
def command() -> None:
    """Print the JSON Schema of program.yaml, for editors."""
    from vvlib.spec.schema import schema
    from vvlib.verdict.kinds import KINDS

    click.echo(schema(KINDS), nl=False)
