from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from vvlib._base import shipped
from vvlib._base.errors import InputError, unknown
from vvlib.cli import _options
from vvlib.report.workbook import copy_for_program


def _needs_test(folder: Path) -> Callable[[str], bool]:
    """A draft cannot be loaded yet, and nothing is known not to apply to it."""
    from vvlib.analyses.loading import load_program
    from vvlib.analyses.needs import is_met

    try:
        return partial(is_met, load_program(folder))
    except InputError:
        return lambda need: True


@click.command()
@click.argument("folder", type=_options.PATH)
@click.option("--example", metavar="NAME", help="Copy a synthetic example, such as airdrop.")
@click.option("--live", type=_options.PATH, help="Draft from this file of live results.")
@click.option("--sim", type=_options.PATH, help="Draft from this file of sim runs.")
@click.option("--table", type=_options.PATH, help="Draft from one file that holds both.")
@click.option("--notebooks", is_flag=True, help="Copy the notebooks into the program, for editing.")
def command(
    folder: Path,
    example: str | None,
    live: Path | None,
    sim: Path | None,
    table: Path | None,
    notebooks: bool,
) -> None:
    """Start a program, from an example or from your own files: by default, those in FOLDER."""
    from vvlib.reading.starting import write_draft, write_new

    given = {role: f for role, f in (("live", live), ("sim", sim), ("table", table)) if f}
    if (example and given) or (table and len(given) > 1):
        raise InputError("Give --example, or --live and --sim, or --table.")
    planned: dict[str, bytes | Path] = {}
    step = f"vv run {folder} --notebooks" if notebooks else f"vv run {folder}"
    if example:
        names = sorted(path.parent.name for path in shipped.EXAMPLES.glob("*/program.yaml"))
        if example not in names:
            raise InputError(unknown(example, names, "example"))
        source = shipped.EXAMPLES / example
        files = (p for p in source.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
        planned = {path.relative_to(source).as_posix(): path for path in files}
    elif given or not (notebooks and (folder / "program.yaml").exists()):
        for role, name in write_draft(folder, given).items():
            click.echo(f"{role}: {name}")
        step = f"state each tolerance in {folder / 'program.yaml'}, then vv check {folder}"
    if notebooks:
        is_met = _needs_test(shipped.EXAMPLES / example if example else folder)
        for path in sorted(shipped.NOTEBOOKS.glob("[!.]*.ipynb")):
            planned[f"notebooks/{path.name}"] = copy_for_program(path, is_met)
    write_new(folder, planned)
    click.echo(f"Wrote {folder}. Next: {step}")
