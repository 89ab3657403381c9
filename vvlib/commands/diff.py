from __future__ import annotations

from pathlib import Path

import click

from vvlib.commands import _options
from vvlib.errors import InputError


@click.command()
@click.argument("old", type=_options.PATH)
@click.argument("new", type=_options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(old: Path, new: Path, as_json: bool) -> None:
    """Compare two reports: what was gained or lost, and what changed."""
    from vvlib.report.manifest import stored
    from vvlib.results.plain import to_json
    from vvlib.steps.accreditation import history
    from vvlib.steps.accreditation.history_page import lines

    entries = []
    for report in (old, new):
        file = report if report.is_file() else report / "results.json"
        try:
            entries.append(history.snapshot(stored(file, "responses")))
        except (KeyError, TypeError, AttributeError):
            raise InputError(f"{file} is not the whole results.json of a report.") from None
    change = history.difference(*entries)
    click.echo(to_json(change).rstrip() if as_json else "\n".join(lines(change)))
