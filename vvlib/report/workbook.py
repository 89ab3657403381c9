"""The notebooks that a report runs, and how they differ from the shipped ones."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from vvlib._base import shipped
from vvlib._base.errors import InputError

Cell = Mapping[str, Any]
Notebook = Mapping[str, Any]
_C = TypeVar("_C", bound=Cell)

_PROGRAM_LINE = re.compile(r"""^program = (["'])[^"'\n]*\1""", re.MULTILINE)
_NEEDS_LINE = re.compile(r"# needs: (.*)")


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


def _cells(cells: Iterable[Cell]) -> list[tuple[tuple[str, str], set[str]]]:
    """Without what running or saving a notebook adds."""
    written = (cell for cell in cells if "injected-parameters" not in tags(cell))
    return [(_content(cell), tags(cell)) for cell in written]


def needs_in(source: str) -> list[str]:
    """What a cell's first line asks for.

    >>> needs_in("# needs: by_factor, no pairs\\nstudy.by_factor()")
    ['by_factor', 'no pairs']
    """
    line = _NEEDS_LINE.match(source)
    return [need.strip() for need in line[1].split(",")] if line else []


def needs_of(cells: Iterable[Cell]) -> set[str]:
    code = (cell for cell in cells if cell["cell_type"] == "code")
    return {need for cell in code for need in needs_in("".join(cell["source"]))}


def _runs(cells: Iterable[_C], opens: Callable[[Cell], bool]) -> list[list[_C]]:
    runs: list[list[_C]] = []
    for cell in cells:
        if opens(cell) or not runs:
            runs.append([])
        runs[-1].append(cell)
    return runs


def tailored(cells: Iterable[_C], unmet: Iterable[str]) -> list[_C]:
    """Less our code that has one of these needs, and our words that introduce nothing else.

    Words introduce the code up to the next words, and a `##` heading its whole section.
    """
    lacking, is_ours = set(unmet), shipped_cells()

    def is_code(cell: Cell) -> bool:
        return bool(cell["cell_type"] == "code")

    def is_heading(cell: Cell) -> bool:
        return not is_code(cell) and "".join(cell["source"]).startswith("## ")

    def is_spare(run: list[_C]) -> bool:
        idle = [needs_of([cell]) & lacking for cell in run if is_code(cell)]
        return bool(idle) and all(idle) and all(map(is_ours, run))

    sections = (section for section in _runs(cells, is_heading) if not is_spare(section))
    runs = (run for section in sections for run in _runs(section, lambda c: not is_code(c)))
    return [
        cell
        for run in runs
        for cell in run
        if is_heading(cell) or not (is_spare(run) or is_spare([cell]))
    ]


def left_out(notebook: Notebook) -> list[str]:
    """The needs that its program did not meet when this copy was made."""
    return list(notebook.get("metadata", {}).get("vvlib", {}).get("left_out", ()))


def _is_untouched(name: str, notebook: Notebook) -> bool:
    original = _shipped().get(name)
    return original is not None and _cells(notebook["cells"]) == _cells(
        tailored(original["cells"], left_out(notebook))
    )


def restored(name: str, content: bytes) -> bytes:
    """An untouched copy gets back what was left out, since its program may have grown."""
    notebook = json.loads(content)
    if left_out(notebook) and _is_untouched(name, notebook):
        return copy_for_program(shipped.NOTEBOOKS / name)
    return content


def _shipped() -> dict[str, Notebook]:
    return _read_all(shipped.NOTEBOOKS)[1]


def cell_id(cell: Cell) -> str:
    """The id that a shipped cell has. It tells the cell from one added or edited in a checkout."""
    return hashlib.sha256("".join(_content(cell)).encode("utf-8", "replace")).hexdigest()[:12]


def shipped_cells() -> Callable[[Cell], bool]:
    """A test of whether a cell is, word for word, one that was shipped."""
    notebooks = _shipped().values()
    cells = (cell for notebook in notebooks for cell in notebook["cells"])
    contents = {_content(cell) for cell in cells if cell.get("id") == cell_id(cell)}
    return lambda cell: _content(cell) in contents


def is_edited(notebooks: Mapping[str, Notebook]) -> bool:
    """Whether a shipped cell or notebook was changed or removed, or another was added."""
    untouched = (_is_untouched(name, notebook) for name, notebook in notebooks.items())
    return notebooks.keys() != _shipped().keys() or not all(untouched)


def copy_for_program(path: Path, is_met: Callable[[str], bool] = lambda need: True) -> bytes:
    """A shipped notebook whose `program` is the folder above it, laid out as Jupyter saves it."""
    notebook = json.loads(path.read_bytes())
    if unmet := sorted(need for need in needs_of(notebook["cells"]) if not is_met(need)):
        notebook["cells"] = tailored(notebook["cells"], unmet)
        notebook["metadata"]["vvlib"] = {"left_out": unmet}
    for cell in notebook["cells"]:
        if "parameters" in tags(cell):
            source = _PROGRAM_LINE.sub('program = ".."', "".join(cell["source"]))
            cell["source"] = source.splitlines(keepends=True)
    return (json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()
