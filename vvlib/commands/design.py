from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from vvlib import kinds
from vvlib.commands import _options
from vvlib.errors import InputError

_COUNT = click.IntRange(min=1)


@click.command()
@_options.program
@click.option("--kind", type=click.Choice(kinds.ALL), metavar="KIND", help=", ".join(kinds.ALL))
@click.option(
    "--goal", type=click.Choice(kinds.GOALS), default="compare", help="Guides the choice of kind."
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
@click.option("--replicates", type=_COUNT, default=1)
@click.option("--blocks", type=_COUNT, default=1)
@click.option("--standard-order", is_flag=True, help="Do not shuffle the runs.")
@click.option("--seed", type=click.IntRange(min=0), help="The program's by default.")
@click.option("--out", type=_options.PATH, help="Write a .csv or .xlsx file.")
def command(program: Path, **given: Any) -> None:
    """Print a run sheet: `run`, the factors, and empty response columns."""
    import numpy as np

    from vvlib import sheets
    from vvlib.assessment import designs
    from vvlib.program.loading import read_spec
    from vvlib.program.run_sheets import read_sheet
    from vvlib.report.publish import write_file

    spec, _ = read_spec(program)
    out: Path | None = given["out"]
    if out and out.exists():
        raise InputError(f"{out} exists, and may hold results. Move it, or choose another --out.")
    rng = np.random.default_rng(spec.seed if given["seed"] is None else given["seed"])
    if given["more"]:
        if given["kind"] or given["runs"]:
            raise InputError("--next chooses its own runs. Leave out --kind and --runs.")
        sides = {"live": _next(program, given["more"])}
    else:
        kind = given["kind"]
        if kind is None:
            kind, why = designs.recommend(spec, given["goal"])
            if kind in kinds.CLASSICAL and (given["runs"] or given["augment"]):
                kind, why = "d_optimal", f"{why} An optimal design fits any number of runs."
            _options.say(f"Recommended: {kind}. {why}")
        needed = list(spec.factors if kind in kinds.FILLING else spec.operational)
        tables = [
            given[key] and read_sheet(spec, given[key], needed)[1] for key in ("augment", "at")
        ]
        keys = ("runs", "model", "resolution", "centre_points", "rotatable", "sim_runs")
        request = designs.Request(
            kind=kind, existing=tables[0], at=tables[1], **{k: given[k] for k in keys}
        )
        if kind == "hybrid":
            sides = dict(zip(("live", "sim"), designs.hybrid(spec, request, rng), strict=True))
            sides = {
                side: points for side, points in sides.items() if given["side"] in (None, side)
            }
        else:
            sides = {"": designs.make(spec, request, rng)}
        for note in request.notes:
            _options.say(note)
    layout = {"replicates": given["replicates"], "blocks": given["blocks"]}
    columns, rows = designs.run_sheet(
        spec, sides, rng, shuffle=not given["standard_order"], **layout
    )
    if out:
        write_file(out, sheets.for_file(out.name, columns, rows))
        _options.say(f"Wrote {len(rows):,} runs to {out}.")
    else:
        click.echo(sheets.to_csv(columns, rows), nl=False)


def _next(path: Path, trials: int) -> Any:
    from vvlib.assessment.next_trials import next_trials, places
    from vvlib.program.loading import load

    program = load(path)
    found = next_trials(program, trials)
    _options.say(
        f"Expected to settle {found.expected_settled:.1f} of {found.open_conditions} open "
        f"conditions; random trials would settle {found.expected_at_random:.1f}."
    )
    return places(program, found.counts)
