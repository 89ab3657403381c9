"""What the table of runs may replace: the program's sim table, or an earlier table of runs."""

from __future__ import annotations

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib.reading.files import Files
from vvlib.reading.inputs import SIM_TABLE, Inputs
from vvlib.reading.tables import Expected, read_table
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.source import Source

_REMEDY = "Choose another --out."
# What each key may state, and still read a table of runs as it was written.
_HARMLESS = {
    "separator": (",",),
    "decimal": (".",),
    "thousands": (",",),
    "header_row": (1,),
    "columns": ((),),
    "units_row": (0,),
    "first_row": (2,),
    "last_row": (),
}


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


def _refuse_other_layout(out: Path, source: Source) -> None:
    if keys := [f"`{k}`" for k, fit in _HARMLESS.items() if getattr(source, k) not in (None, *fit)]:
        raise InputError(
            f"data.sim states {listing(keys)}, by which the runs written to {out} would be "
            f"misread. {_REMEDY} Then name that file alone in data.sim."
        )


def check_destination(out: Path, spec: Spec, inputs: Inputs) -> None:
    inputs.guard([out], _REMEDY, but=[SIM_TABLE])
    if out.exists() and not out.is_file():
        raise InputError(f"{out} is a folder or a device, and is never written to. {_REMEDY}")
    if spec.data.sim and inputs.roles(out):
        _refuse_other_layout(out, spec.data.sim)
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
