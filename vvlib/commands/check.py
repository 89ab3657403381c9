from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from vvlib.commands import _options
from vvlib.errors import InputError, Problems
from vvlib.phrases import count, listing, number

if TYPE_CHECKING:
    from vvlib.program.tables import Table


@click.command()
@_options.program
def command(program: Path) -> None:
    """Say how each file was read, and list every problem at once."""
    from vvlib.loading import CATALOGUE, load_program
    from vvlib.program.building import read_tables
    from vvlib.program.salvage import salvaged
    from vvlib.steps.accreditation.readiness import gaps
    from vvlib.steps.eda.rows import account_of
    from vvlib.steps.judgement import judge

    try:
        loaded = load_program(program)
    except InputError as error:
        problems = Problems()
        with problems.gathering():
            raise error
        with problems.gathering():
            spec, files = salvaged(program, CATALOGUE, problems)
            for role, table in read_tables(spec, files, {}, Problems()).items():
                _describe(role, table)
        problems.raise_any()
        raise
    for role, table in loaded.tables.items():
        _describe(role, table)
    for name in loaded.spec.responses:
        account = account_of(loaded, name)
        click.echo(
            f"{name}: {account.used['live']:,} live and {account.used['sim']:,} sim rows used"
        )
        for tally in account.aside:
            rows = count(tally.count, f"{tally.side} row")
            click.echo(f"  {rows} set aside, {tally.reason} (first at {tally.first})")
    _options.warn(judge(loaded).warnings)
    if missing := gaps(loaded):
        click.echo(f"To be completed in the documents: {', '.join(missing)}.")
    click.echo(f"No problem found. {count(len(loaded.conditions), 'condition')} will be judged.")


def _describe(role: str, table: Table) -> None:
    import numpy as np

    size = f"{count(len(table), 'row')}, {count(len(table.names), 'column')}"
    click.echo(f"{role}: {table.label}: {size} ({', '.join(table.notes)})")
    for name, column in list(table.columns.items())[:40]:
        try:
            values = table.numbers(name)
            blank = int(np.isnan(values).sum())
            known = values[~np.isnan(values)]
            ends = (number(float(end), digits=6) for end in (known.min(), known.max()))
            text = "numbers from {} to {}".format(*ends) + f", {blank:,} blank" * bool(blank)
        except ValueError:
            text = listing(map(repr, dict.fromkeys(table.labels(name)[1][:1000])), most=6)
        click.echo(f"  {name}{f' [{column.unit}]' * bool(column.unit)}: {text}")
