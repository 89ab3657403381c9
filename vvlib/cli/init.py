from __future__ import annotations

import os
import shutil
from pathlib import Path

import click

from vvlib._base import shipped
from vvlib._base.errors import InputError, unknown
from vvlib.cli import _options
from vvlib.report.workbook import copy_for_program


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
    """Start a program, from an example or from your own files."""
    if live and live == sim:
        live, sim, table = None, None, live
    given = {role: f for role, f in (("live", live), ("sim", sim), ("table", table)) if f}
    if (example and given) or (table and len(given) > 1):
        raise InputError("Give --example, or --live and --sim, or --table.")
    planned: dict[str, bytes | Path] = {}
    if example:
        names = sorted(path.parent.name for path in shipped.EXAMPLES.glob("*/program.yaml"))
        if example not in names:
            raise InputError(unknown(example, names, "example"))
        source = shipped.EXAMPLES / example
        files = (p for p in source.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
        planned = {path.relative_to(source).as_posix(): path for path in files}
    elif given or not (notebooks and (folder / "program.yaml").exists()):
        from vvlib.reading.drafting import draft

        planned |= draft(folder, given)
    if notebooks:
        for path in sorted(shipped.NOTEBOOKS.glob("[!.]*.ipynb")):
            planned[f"notebooks/{path.name}"] = copy_for_program(path)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a new folder.")
    if taken := [name for name in planned if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / taken[0]} already exists, and is left as it is. Name a new folder."
        )
    for name, content in planned.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            shutil.copyfile(content, folder / name)
        else:
            (folder / name).write_bytes(content)
    drafted = "program.yaml" in planned and not example
    step = (
        f"state each tolerance in {folder / 'program.yaml'}, then vv check" if drafted else "vv run"
    )
    click.echo(
        f"Wrote {folder}. Next: {step} {folder}{' --notebooks' * (notebooks and not drafted)}"
    )
