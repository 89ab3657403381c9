"""The notebooks that no report runs."""

import nbformat
from helpers import ROOT
from nbclient import NotebookClient
from notebook_helpers import code

from vvlib.report.kernel import manager

EXTRAS = ROOT / "notebooks" / "extras"


def executed(name, *more):
    notebook = nbformat.read(EXTRAS / name, 4)
    notebook.cells = [code(f"import os; os.chdir({str(EXTRAS)!r})"), *notebook.cells, *more]
    with manager.started() as running, running.lent():
        return NotebookClient(notebook, km=running).execute()


def test_the_gallery_differs_from_its_sources_only_where_it_says_so():
    tables = "tables = [value for value in Out.values() if hasattr(value, 'agrees')]"
    names = "print(*{name for t in tables for name in t.index[~t.agrees]}, sep='\\n', end='')"
    printed = executed("gallery.ipynb", code(tables), code(names)).cells[-1].outputs
    assert set("".join(output.text for output in printed).split("\n")) == {
        "p, at most",
        "live rate",
        "x, from the table",
        "run 17, confidence",
        "run 1, tolerance",
    }


def test_the_evaluation_notebook_scores_the_methods():
    cells = executed("evaluation.ipynb").cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    assert any("envelope" in data.get("text/html", "") for data in shown)
