import json

import pytest
from notebook_helpers import code

from vvlib._base import shipped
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
