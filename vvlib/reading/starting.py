"""The files of a new program, written without changing any that are the analyst's."""

from __future__ import annotations

import filecmp
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from vvlib._base import shipped
from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib.reading.drafting import LIVE_WORDS, SIM_WORDS, program_text
from vvlib.reading.files import Files
from vvlib.reading.tables import Expected, read_bytes, read_table
from vvlib.reading.tables.frames import to_parquet
from vvlib.spec.keys.source import Source

Content = bytes | Path
"""What a file is to hold, or the file that it is a copy of."""

_DATA = re.compile(
    r"(?![.~]).*\.(csv|tsv|dat|xls[xm]?|ods|parquet|mat|h5|hdf5|nc|npz|vt[kuprsi])(\.gz)?", re.I
)
_FILE_WORDS = {
    "live": {*LIVE_WORDS, "measurement", "observation", "trial"},
    "sim": {*SIM_WORDS, "prediction"},
}


def _side(file: Path) -> str | None:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", file.stem)
    forms = {form for word in map(str.lower, words) for form in (word, word.removesuffix("s"))}
    sides = [side for side, names in _FILE_WORDS.items() if forms & names]
    return sides[0] if len(sides) == 1 else None


def data_in(folder: Path) -> dict[str, Path]:
    """By role, the folder's data files, where their names leave no doubt."""
    files = [
        file
        for file in sorted(folder.glob("*"))
        # Notes are kept in .txt files too, so one of those counts only if its name has a side.
        if file.is_file()
        and (_DATA.fullmatch(file.name) or (file.suffix == ".txt" and _side(file)))
    ]
    if len(files) <= 1:
        return {_side(file) or "table": file for file in files}
    sides = {side: [file for file in files if _side(file) == side] for side in _FILE_WORDS}
    if any(len(each) != 1 for each in sides.values()):
        raise InputError(
            f"{folder} holds {listing([file.name for file in files], most=8)}, and their names do "
            "not show one file of live results and one of sim runs. Name them as `live` and `sim` "
            "(--live and --sim), or one that holds both as `table` (--table)."
        )
    return {side: file for side, [file] in sides.items()}


def _taken(path: Path) -> InputError:
    return InputError(
        f"{path} already exists, and is left as it is. Go on with that program, and make any "
        "change in its program.yaml; or name a new folder."
    )


def _holds(path: Path, content: Content) -> bool:
    if not path.is_file():
        return False
    if isinstance(content, Path):
        return filecmp.cmp(path, content, shallow=False)
    return path.read_bytes() == content


def write_new(folder: Path, files: Mapping[str, Content]) -> None:
    """All of them, or none if any would replace other content."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a new folder.")
    new = {name: content for name, content in files.items() if not _holds(folder / name, content)}
    for name in new:
        if os.path.lexists(folder / name):
            raise _taken(folder / name)
    for name, content in new.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            shutil.copyfile(content, folder / name)
        else:
            (folder / name).write_bytes(content)


def write_draft(folder: Path, given: Mapping[str, Any], tolerance: Any = None) -> dict[str, str]:
    """Write program.yaml, its schema and copies of the data. Gives the data's names, by role.

    `given` has a path, a DataFrame or None for each role. With none, the folder's own files serve.
    """
    given = {role: data for role, data in given.items() if data is not None}
    if "table" in given and len(given) > 1:
        raise InputError("Give `live` and `sim`, or `table` alone.")
    if (folder / "program.yml").exists():
        raise _taken(folder / "program.yml")
    for role, data in given.items():
        if not isinstance(data, str | os.PathLike | pd.DataFrame):
            raise InputError(f"`{role}` must be a path or a DataFrame, not {type(data).__name__}.")
        if not isinstance(data, pd.DataFrame):
            given[role] = Path(data).expanduser()
    if len(given) == 2 and all(isinstance(data, Path) for data in given.values()):
        given = {"table": given["live"]} if given["live"] == given["sim"] else given

    files: dict[str, Content] = {}
    content: Content
    tables, names = {}, {}
    for role, data in (given or data_in(folder)).items():
        if isinstance(data, pd.DataFrame):
            label, name = f"`{role}`", f"{role}.parquet"
            content = raw = to_parquet(data, label)
            tables[role] = read_bytes(raw, label, Source(file=name), Expected())
        else:
            if data.is_dir():
                raise InputError(f"{data} is a folder. Name one of its files.")
            label, name, content = str(data), data.name, data
            tables[role] = read_table(Source(file=label), Files(Path()))
            if not data.is_file():
                raise InputError(
                    f"{data}: draft from one of these files, then put the glob in `data`."
                )
        if not len(tables[role]):
            raise InputError(f"{label} has column names but no rows to draft from.")
        if isinstance(data, Path) and data.resolve().is_relative_to(folder.resolve()):
            names[role] = data.resolve().relative_to(folder.resolve()).as_posix()
        else:
            names[role] = f"{role}_{name}" if name in names.values() else name
            files[names[role]] = content
    blank, text = (
        program_text(folder.resolve().name, tables, names, stated).encode()
        for stated in (None, tolerance)
    )
    # An untouched draft with no tolerance holds nothing of the analyst's.
    untouched = _holds(folder / "program.yaml", blank)
    files[shipped.SCHEMA.name], files["program.yaml"] = shipped.SCHEMA, blank if untouched else text
    write_new(folder, files)
    if untouched:
        (folder / "program.yaml").write_bytes(text)
    return names
