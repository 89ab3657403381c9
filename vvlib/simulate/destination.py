"""What the table of runs may replace: the program's sim table, or an earlier table of runs."""

from __future__ import annotations

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from vvlib.errors import InputError
from vvlib.program.files import Files
from vvlib.program.inputs import SIM_TABLE, Inputs
from vvlib.program.keys.program import Spec
from vvlib.program.keys.source import Source
from vvlib.program.tables import Expected, read_table

_REMEDY = "Choose another --out."


def _columns(path: Path, spec: Spec, source: Source) -> list[str]:
    """None, for a file that is no table."""
    with suppress(InputError):
        stated = source.model_copy(update={"file": str(path)})
        return list(read_table(stated, Files(Path()), Expected(frozenset(spec.factors))).names)
    return []


def _sheets(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return 0
    with zipfile.ZipFile(path) as book:
        return sum(bool(re.fullmatch(r"xl/\w+sheets/[^/]+\.xml", n)) for n in book.namelist())


def check_destination(out: Path, spec: Spec, inputs: Inputs) -> None:
    inputs.guard([out], _REMEDY, but=[SIM_TABLE])
    if out.exists() and not out.is_file():
        raise InputError(f"{out} is a folder or a device, and is never written to. {_REMEDY}")
    if not out.exists() or not out.stat().st_size:
        return
    if _sheets(out) > 1:
        raise InputError(f"{out} has other sheets, which would be lost. {_REMEDY}")
    columns = _columns(out, spec, Source(file=str(out)))
    if columns[:2] == ["run", "seed"] and columns[-1] == "error":
        return
    if not (spec.data.sim and inputs.roles(out) and _columns(out, spec, spec.data.sim)):
        raise InputError(
            f"{out} is neither the program's sim table nor a table that `vv simulate` wrote, so "
            "it is left as it is. Move it, or choose another --out."
        )
