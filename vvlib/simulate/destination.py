"""What the table of runs may replace: only a table that the store can make again."""

from __future__ import annotations

import hashlib
import re
import zipfile
from collections import defaultdict
from collections.abc import Hashable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib.reading.files import sha256
from vvlib.reading.inputs import SIM_TABLE, Inputs
from vvlib.reading.tables.numbers import Unreadable
from vvlib.simulate.campaign import as_number
from vvlib.simulate.store import Store, Stored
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
    "scale": ({},),
}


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
    if _sheets(out) > 1:
        raise InputError(f"{out} has other sheets, which would be lost. {_REMEDY}")


def note_table(store: Store, content: bytes) -> None:
    store.note(f"table {hashlib.sha256(content).hexdigest()}", True)


def check_replaceable(out: Path, store: Store, planned: Iterable[int] = ()) -> None:
    """It is as we wrote it, or else every cell of it is in a stored run.

    A row with a `planned` seed that the store lacks is let pass, to be checked once it is made.
    """
    if not out.exists() or not out.stat().st_size or store.recall(f"table {sha256(out)}"):
        return
    remedy = "It is left as it is. Move it, or choose another --out."
    cells = _cells(out)
    if cells is None or "seed" not in cells:
        raise InputError(f"{out} is not a table of runs that the store can make again. {remedy}")
    by_seed = defaultdict(list)
    for stored in store.runs():
        by_seed[_plain(stored.inputs["seed"])].append(_held(stored))
    awaited = set(map(_plain, planned)) - by_seed.keys()
    # A run's number is only its place in the design.
    for k, row in enumerate(cells.drop(columns="run", errors="ignore").to_dict("records"), 2):
        filled = {(name, _plain(cell)) for name, cell in row.items() if _plain(cell) != ""}
        seed = _plain(row["seed"])
        if seed not in awaited and not any(filled <= held for held in by_seed[seed]):
            raise InputError(f"{out}, row {k}: the store cannot make this row again. {remedy}")


def _cells(path: Path) -> pd.DataFrame | None:
    """Read plainly, since our own reader passes over notes, which would then be lost."""
    with suppress(ValueError, KeyError, OSError, zipfile.BadZipFile):
        if path.suffix.lower() == ".parquet":
            return pd.read_parquet(path)
        if path.suffix.lower() == ".xlsx":
            return pd.read_excel(path, dtype=str, keep_default_na=False, engine="openpyxl")
        separator = "	" if path.suffix.lower() == ".tsv" else ","
        return pd.read_csv(path, sep=separator, dtype=str, keep_default_na=False)
    return None


def _plain(cell: Any) -> str:
    """A number has the 15 digits that a spreadsheet keeps."""
    if cell is None or cell != cell:
        return ""
    text = str(cell).lower().removeprefix("'")
    with suppress(ValueError, OverflowError, Unreadable):
        return f"{float(as_number(text)) + 0.0:.15g}" if text else ""
    return text


def _held(stored: Stored) -> set[tuple[Hashable, str]]:
    given = [*stored.inputs.items(), *(stored.outputs or {}).items(), ("error", stored.error)]
    return {
        (name, _plain(item))
        for name, value in given
        for item in (value if isinstance(value, list) else [value])
    }
