"""Tell the shipped notebooks' cells from an analyst's.

A sealed notebook holds a digest of each cell, one of all its cells, and the names of its set.
After changing a shipped notebook, run `python -m vvlib.report.seal`. A seal shows edits; it is no
signature, since anyone can run that command.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from vvlib._base import shipped

Cell = Mapping[str, Any]
Notebook = Mapping[str, Any]

PROGRAM_LINE = re.compile(r"""^program = (["'])[^"'\n]*\1""", re.MULTILINE)
# Analysts hold copies of the notebooks of 1.0, which carry no seal, so theirs are kept here.
_FIRST_SEALS = json.loads(files("vvlib.report").joinpath("seals_1.0.json").read_bytes())
_FIRST_CELLS = frozenset(digest for seal in _FIRST_SEALS.values() for digest in seal["cells"])


def tags(cell: Cell) -> set[str]:
    return set(cell["metadata"].get("tags", ()))


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


def cell_digest(cell: Cell) -> str:
    source = "".join(cell["source"])
    if "parameters" in tags(cell):
        # A report sets `program` itself, so the value written here changes nothing.
        source = PROGRAM_LINE.sub("program", source)
    return _digest(cell["cell_type"], source)


def notebook_digest(notebook: Notebook) -> str:
    cells = (cell for cell in notebook["cells"] if "injected-parameters" not in tags(cell))
    return _digest(*((cell_digest(cell), sorted(tags(cell))) for cell in cells))


def is_ours(cell: Cell) -> bool:
    digest = cell_digest(cell)
    return digest == cell["metadata"].get("vvlib", {}).get("seal") or digest in _FIRST_CELLS


def is_edited(notebooks: Mapping[str, Notebook]) -> bool:
    """Whether a cell or a notebook of this set, given by name, was changed, added or removed."""
    for name, notebook in notebooks.items():
        first = {"seal": _FIRST_SEALS.get(name, {}).get("seal"), "set": sorted(_FIRST_SEALS)}
        now = {"seal": notebook_digest(notebook), "set": sorted(notebooks)}
        if notebook["metadata"].get("vvlib", first) != now:
            return True
    return False


def to_bytes(notebook: Notebook) -> bytes:
    """Laid out as Jupyter saves it."""
    return (json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()


def seal(folder: Path) -> None:
    paths = sorted(folder.glob("[!.]*.ipynb"))
    for path in paths:
        notebook = json.loads(path.read_bytes())
        for cell in notebook["cells"]:
            cell["metadata"]["vvlib"] = {"seal": cell_digest(cell)}
        names = [other.name for other in paths]
        notebook["metadata"]["vvlib"] = {"seal": notebook_digest(notebook), "set": names}
        path.write_bytes(to_bytes(notebook))


if __name__ == "__main__":
    seal(shipped.NOTEBOOKS)
