"""The notebooks that a report runs, and how they differ from the shipped ones."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vvlib._base import shipped
from vvlib._base.errors import InputError

Cell = Mapping[str, Any]
Notebook = Mapping[str, Any]

_PROGRAM_LINE = re.compile(r"""^program = (["'])[^"'\n]*\1""", re.MULTILINE)


@dataclass(frozen=True)
class Workbook:
    """The notebooks that a report runs."""

    folder: Path
    """Where they lie, which is where JupyterLab would run them."""
    notebooks: Mapping[str, bytes] = field(repr=False)
    own: bool
    edited: bool
    warnings: tuple[str, ...]


def _read_all(folder: Path) -> tuple[dict[str, bytes], dict[str, Notebook], list[str]]:
    """Those that take a program, as bytes and as parsed, and a warning of each other."""
    contents, notebooks, warnings = {}, {}, []
    for path in sorted(folder.glob("[!.]*.ipynb")):
        content = path.read_bytes()
        try:
            notebook = json.loads(content)
            takes_program = any("parameters" in tags(cell) for cell in notebook["cells"])
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"notebooks/{path.name} is not a notebook. Save it again.") from None
        if takes_program:
            contents[path.name], notebooks[path.name] = content, notebook
        else:
            warnings.append(
                f"notebooks/{path.name} is skipped: it has no cell tagged `parameters` to set "
                "`program` in."
            )
    return contents, notebooks, warnings


def read_workbook(folder: Path, *, own: bool) -> Workbook:
    contents, notebooks, warnings = _read_all(folder)
    if not notebooks:
        raise InputError(
            f"{folder} holds no notebook with a cell tagged `parameters`. "
            "`vv init PROGRAM --notebooks` copies the shipped ones into a program."
        )
    if clash := {"index.ipynb", "history.ipynb"} & notebooks.keys():
        raise InputError(f"notebooks/{clash.pop()} would replace a page of the report. Rename it.")
    return Workbook(folder, contents, own, own and is_edited(notebooks), tuple(warnings))


def tags(cell: Cell) -> set[str]:
    return set(cell["metadata"].get("tags", ()))


def _content(cell: Cell) -> tuple[str, str]:
    source = "".join(cell["source"])
    if "parameters" in tags(cell):
        # A report sets `program` itself, so the value written here changes nothing.
        source = _PROGRAM_LINE.sub("program", source)
    return cell["cell_type"], source


def _cells(notebook: Notebook) -> list[tuple[tuple[str, str], set[str]]]:
    """Without what running or saving a notebook adds."""
    written = (cell for cell in notebook["cells"] if "injected-parameters" not in tags(cell))
    return [(_content(cell), tags(cell)) for cell in written]


def _shipped() -> dict[str, list[tuple[tuple[str, str], set[str]]]]:
    notebooks = _read_all(shipped.NOTEBOOKS)[1]
    return {name: _cells(notebook) for name, notebook in notebooks.items()}


def cell_id(cell: Cell) -> str:
    """The id that a shipped cell has. It tells the cell from one added or edited in a checkout."""
    return hashlib.sha256("".join(_content(cell)).encode("utf-8", "replace")).hexdigest()[:12]


def shipped_cells() -> Callable[[Cell], bool]:
    """A test of whether a cell is, word for word, one that was shipped."""
    notebooks = _read_all(shipped.NOTEBOOKS)[1].values()
    cells = (cell for notebook in notebooks for cell in notebook["cells"])
    contents = {_content(cell) for cell in cells if cell.get("id") == cell_id(cell)}
    return lambda cell: _content(cell) in contents


def is_edited(notebooks: Mapping[str, Notebook]) -> bool:
    """Whether a shipped cell or notebook was changed or removed, or another was added."""
    return {name: _cells(notebook) for name, notebook in notebooks.items()} != _shipped()


def copy_for_program(path: Path) -> bytes:
    """A shipped notebook whose `program` is the folder above it, laid out as Jupyter saves it."""
    notebook = json.loads(path.read_bytes())
    for cell in notebook["cells"]:
        if "parameters" in tags(cell):
            source = _PROGRAM_LINE.sub('program = ".."', "".join(cell["source"]))
            cell["source"] = source.splitlines(keepends=True)
    return (json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()
