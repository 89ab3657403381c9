from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from vvlib._base.errors import InputError
from vvlib.cli import _options


@click.command()
@click.argument("old", type=_options.PATH)
@click.argument("new", type=_options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option(
    "--require",
    type=click.Choice(["no_loss"]),
    help="Exit with status 3 if a condition that was within is lost.",
)
def command(old: Path, new: Path, as_json: bool, require: str | None) -> None:
    """Compare two reports: the estimates, what was gained or lost, and what was relaxed."""
    from vvlib._base.plain import to_json
    from vvlib.analyses.history.changes import lines, place
    from vvlib.analyses.history.record import difference, losses
    from vvlib.analyses.history.terms import label_of

    entries = _entry(old), _entry(new)
    click.echo(to_json(difference(*entries)).rstrip() if as_json else "\n".join(lines(*entries)))
    if require and (lost := list(losses(*entries))):
        for where, now in lost:
            label, named = (
                label_of(entries[0], where["response"]),
                place(where["factors"], entries[0]),
            )
            click.echo(f"Lost: {label}, {named}: was within, and is {now}.", err=True)
        raise SystemExit(3)


def _entry(report: Path) -> dict[str, Any]:
    """The history beside the results has the keys that they lack, if it is of those results."""
    from vvlib.analyses.history.record import snapshot
    from vvlib.report.publishing import manifest, past

    file = report if report.is_file() else report / "results.json"
    try:
        entry = snapshot(manifest.stored(file, "responses"))
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{file} is not the whole results.json of a report.") from None
    for last in past.read(file.parent).entries[-1:]:
        if all(last.get(key) == entry[key] for key in entry.keys() - {"fingerprint"}):
            return last
    return entry
