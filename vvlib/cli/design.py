from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from vvlib._base import design_kinds
from vvlib._base.errors import InputError
from vvlib.cli import _options

_COUNT = click.IntRange(min=1)


@click.command()
@_options.program
@click.option(
    "--kind", type=click.Choice(design_kinds.ALL), metavar="KIND", help=", ".join(design_kinds.ALL)
)
@click.option(
    "--goal",
    type=click.Choice(design_kinds.GOALS),
    default="compare",
    help="Guides the choice of kind.",
)
@click.option("--runs", type=_COUNT, help="How many runs; for hybrid, the live ones.")
@_options.model
@click.option("--resolution", type=int, help="For fractional: the least resolution.")
@click.option("--centre-points", "--center-points", type=click.IntRange(min=0), default=0)
@click.option("--rotatable", is_flag=True, help="For central_composite: shrink the cube.")
@click.option("--sim-runs", type=_COUNT, help="For hybrid: how many points fill the space.")
@click.option("--side", type=click.Choice(["live", "sim"]), help="For hybrid: only this side.")
@click.option("--augment", type=_options.PATH, help="A table of runs already made, to add to.")
@click.option("--at", type=_options.PATH, help="For v_optimal: a table of the points that matter.")
@click.option("--next", "more", type=_COUNT, metavar="N", help="The N trials that settle the most.")
@click.option(
    "--as-flown", is_flag=True, help="Sim runs at the live points, with any tuned values."
)
@click.option("--near-misses", is_flag=True, help="Sim runs that confirm a small chance of a miss.")
@click.option("--replicates", type=_COUNT, default=1)
@click.option("--whole-plots", type=_COUNT, help="How often `hard_to_change` factors are set.")
@click.option("--blocks", type=_COUNT, default=1)
@click.option("--standard-order", is_flag=True, help="Do not shuffle the runs.")
@click.option("--seed", type=click.IntRange(min=0), help="The program's by default.")
@click.option("--out", type=_options.PATH, help="Write a .csv, .tsv, .xlsx or .parquet file.")
def command(program: Path, **given: Any) -> None:
    """Print a run sheet: `run`, the factors, and empty response columns."""
    from vvlib._base import sheets
    from vvlib.analyses.design.run_sheets import SheetOptions, run_sheet
    from vvlib.analyses.loading import load_so_far, read_spec
    from vvlib.reading.inputs import Inputs
    from vvlib.report.publishing.publish import write_file
    from vvlib.simulate.products import Products

    spec, files = read_spec(program)
    out: Path | None = given.pop("out")
    if out:
        # A run sheet is meant to be filled in, so it may start any table that is not there yet.
        tables = (
            () if out.exists() else ("plan", "data.live", "data.sim", "data.table", "data.factors")
        )
        Inputs().add_program(program).guard([out], "Choose another --out.", but=tables)
    if out and out.exists():
        raise InputError(f"{out} exists, and may hold results. Move it, or choose another --out.")
    if out:
        sheets.check_fits(out.name, 0)
    sheet, notes = run_sheet(spec, SheetOptions.of(given), lambda: load_so_far(program))
    for note in notes:
        _options.say(note)
    columns, rows = list(sheet.columns), sheet.astype(object).to_numpy().tolist()
    if out:
        write_file(out, sheets.for_file(out.name, columns, rows))
        Products(files.folder).add([out])
        _options.say(f"Wrote {len(rows):,} runs to {out}.")
    else:
        click.echo(sheets.to_csv(columns, rows), nl=False)
