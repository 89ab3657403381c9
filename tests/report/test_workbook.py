import json

import pytest
from notebook_helpers import code

from vvlib._base import shipped
from vvlib.analyses.needs import NAMES
from vvlib.report import workbook


def read(folder):
    return {path.name: json.loads(path.read_bytes()) for path in folder.glob("0*.ipynb")}


def parameters(cells):
    return next(cell for cell in cells if "parameters" in workbook.tags(cell))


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
def test_each_edit_is_noticed_but_running_a_notebook_is_none(edit):
    notebooks = read(shipped.NOTEBOOKS)
    cells = notebooks["03_eda.ipynb"]["cells"]
    parameters(cells).update(source="program = 'mine'", outputs=["x"], execution_count=1)
    assert not workbook.is_edited(notebooks) and all(map(workbook.shipped_cells(), cells))
    EDITS[edit](notebooks, cells)
    assert workbook.is_edited(notebooks)


def test_each_shipped_cell_has_the_id_of_its_content():
    """After you edit a shipped cell, give it the id that this test asks for."""
    for name, notebook in read(shipped.NOTEBOOKS).items():
        cells = notebook["cells"]
        assert [cell["id"] for cell in cells] == list(map(workbook.cell_id, cells)), name


def test_every_need_of_a_shipped_cell_is_known():
    for notebook in read(shipped.NOTEBOOKS).values():
        assert {n.removeprefix("no ") for n in workbook.needs_of(notebook["cells"])} <= set(NAMES)


def test_a_copy_holds_what_applies_and_gets_the_rest_back_until_it_is_edited():
    path, notebooks = shipped.NOTEBOOKS / "04_comparison.ipynb", read(shipped.NOTEBOOKS)
    copy = workbook.copy_for_program(path, lambda need: need not in ("regression", "survival"))
    for gone in (b"study.survival", b"Kaplan", b"fits", b"analysis of variance"):
        assert gone in path.read_bytes() and gone not in copy
    notebooks[path.name] = json.loads(copy)
    assert b"study.skill()" in copy and not workbook.is_edited(notebooks)
    assert workbook.restored(path.name, copy) == workbook.copy_for_program(path)

    cells = notebooks[path.name]["cells"]
    cells.remove(next(cell for cell in cells if "study.skill()" in cell["source"]))
    edited = json.dumps(notebooks[path.name]).encode()
    assert workbook.is_edited(notebooks) and workbook.restored(path.name, edited) == edited
