import json
import shutil

import pytest
from helpers import ROOT
from notebook_helpers import code

from vvlib._base import shipped
from vvlib.report import seal

RELEASED = ROOT / "tests" / "stored" / "ebec9f8" / "notebooks"


def read(folder):
    return {path.name: json.loads(path.read_bytes()) for path in folder.glob("0*.ipynb")}


@pytest.mark.parametrize("folder", [shipped.NOTEBOOKS, RELEASED], ids=["shipped", "released"])
def test_our_notebooks_are_sealed(folder):
    notebooks = read(folder)
    cells = [cell for notebook in notebooks.values() for cell in notebook["cells"]]
    assert len(notebooks) == 6
    assert not seal.is_edited(notebooks) and all(map(seal.is_ours, cells)), (
        "Run `python -m vvlib.report.seal`."
    )


def parameters(cells):
    return next(cell for cell in cells if "parameters" in seal.tags(cell))


EDITS = {
    "changed cell": lambda notebooks, cells: cells[0].update(source="# Mine"),
    "added cell": lambda notebooks, cells: cells.append(code("")),
    "removed cell": lambda notebooks, cells: cells.pop(),
    "moved cell": lambda notebooks, cells: cells.reverse(),
    "hidden cell": lambda notebooks, cells: cells[0]["metadata"].update(tags=["setup"]),
    "parameter": lambda notebooks, cells: parameters(cells).update(source="program = ''; x = 1"),
    "added notebook": lambda notebooks, cells: notebooks.update(copy=notebooks["03_eda.ipynb"]),
    "removed notebook": lambda notebooks, cells: notebooks.pop("05_uq.ipynb"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_each_edit_breaks_the_seal(edit, tmp_path):
    seal.seal(shutil.copytree(RELEASED, tmp_path / "copy"))
    for notebooks in (read(tmp_path / "copy"), read(RELEASED)):
        cells = notebooks["03_eda.ipynb"]["cells"]
        parameters(cells).update(source="program = 'mine'", outputs=["x"], execution_count=1)
        assert not seal.is_edited(notebooks)
        EDITS[edit](notebooks, cells)
        assert seal.is_edited(notebooks)
