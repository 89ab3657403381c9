from __future__ import annotations

from pathlib import Path

import click

from vvlib.commands import _options


@click.command()
@click.argument("programs", nargs=-1, required=True, type=_options.PATH)
def command(programs: tuple[Path, ...]) -> None:
    """Rank candidate simulations that share their live data, as JSON."""
    from vvlib.loading import load_program
    from vvlib.results.plain import to_json
    from vvlib.steps.accreditation.ranking import rank

    click.echo(
        to_json({"ranking": rank({str(path): load_program(path) for path in programs})}), nl=False
    )
