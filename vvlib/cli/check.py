from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vvlib._base.doubts import Suspicion
from vvlib._base.errors import InputError, Problems
from vvlib._base.phrases import count, listing, number
from vvlib.cli import _options

if TYPE_CHECKING:
    from vvlib.reading.tables import Table
    from vvlib.verdict.kinds.kind import RowAccount

# The share of a side's rows that may be set aside without remark.
_FEW = 0.1


@click.command()
@_options.program
def command(program: Path) -> None:
    """Say how each file was read, and list every problem at once."""
    from vvlib.analyses.accreditation.readiness import gaps
    from vvlib.analyses.loading import CATALOGUE, load_program
    from vvlib.analyses.risks.outlook import outlook_warnings
    from vvlib.analyses.rows import account_of
    from vvlib.reading.building import read_tables
    from vvlib.reading.salvage import salvaged
    from vvlib.verdict.judgement import judge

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
    doubts: list[str] = []
    judged = judge(loaded)
    for name in loaded.spec.responses:
        account = account_of(loaded, name)
        doubts += _doubts(name, account)
        if loaded.evidence[name].account.has_fills:
            doubts.append(f"{name} seems to hold fill values")
        elif any(isinstance(one.ground, Suspicion) for one in judged.responses[name].limitations):
            doubts.append(f"a warning puts the verdicts on {name} in doubt")
        click.echo(
            f"{name}: {account.used['live']:,} live and {account.used['sim']:,} sim rows used"
        )
        for tally in account.aside:
            rows = count(tally.count, f"{tally.side} row")
            click.echo(f"  {rows} set aside, {tally.reason} (first at {tally.first})")
    _options.warn([*judged.warnings, *outlook_warnings(loaded)])
    if missing := gaps(loaded):
        click.echo(f"To be completed in the documents: {', '.join(missing)}.")
        click.echo('  A placeholder does not complete a section, and "None." only a few.')
    if not loaded.tables:
        click.echo("The keys are sound, but there are no data to judge yet.")
    elif doubts:
        click.echo(f"Look at the rows before you run: {'; '.join(doubts)}.")
    else:
        conditions = count(len(loaded.conditions), "condition")
        click.echo(f"No problem found. {conditions} will be judged.")


def _doubts(name: str, account: RowAccount) -> Iterator[str]:
    """Rows that `where` leaves out were never meant for this response."""
    from vvlib.reading.selection import NATURAL

    for side, used in account.used.items():
        aside = sum(t.count for t in account.aside if t.side == side and t.reason not in NATURAL)
        if not used:
            yield f"no {side} row of {name} is used"
        elif aside > _FEW * (used + aside):
            yield f"{name} sets aside {aside:,} of its {used + aside:,} {side} rows"


def _describe(role: str, table: Table) -> None:
    import numpy as np

    size = f"{count(len(table), 'row')}, {count(len(table.names), 'column')}"
    click.echo(f"{role}: {table.label}: {size} ({', '.join(table.notes)})")
    for name, column in list(table.columns.items())[:40]:
        try:
            values = table.numbers(name, bounds=True)
            blank = int(np.isnan(values).sum())
            known = values[~np.isnan(values)]
            ends = (number(float(end), digits=6) for end in (known.min(), known.max()))
            text = "numbers from {} to {}".format(*ends) + f", {blank:,} blank" * bool(blank)
        except ValueError:
            text = listing(map(repr, dict.fromkeys(table.labels(name)[1][:1000])), most=6)
        click.echo(f"  {name}{f' [{column.unit}]' * bool(column.unit)}: {text}")
