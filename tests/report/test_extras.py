"""The notebooks that no report runs, and JupyterLab as the Makefile starts it."""

import json
import os
import shlex
import subprocess
import sys
import time
import urllib.request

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


def test_the_file_browser_of_make_lab_reaches_a_program(tmp_path):
    # Under `make test`, the outer make's flags would add lines of their own.
    alone = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    recipe = subprocess.check_output(["make", "-sn", "lab", "BIN="], cwd=ROOT, env=alone, text=True)
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    # Neither looks for news or extensions on the web.
    options += ["--LabApp.extension_manager=readonly", "--LabApp.news_url="]
    homes = {f"JUPYTER_{what}_DIR": str(tmp_path) for what in ("RUNTIME", "CONFIG", "DATA")}
    line = [sys.executable, "-m", "jupyterlab", *shlex.split(recipe)[2:], *options]
    lab = subprocess.Popen(line, cwd=ROOT, env=os.environ | homes)
    try:
        while not list(tmp_path.glob("jpserver-*-open.html")):
            assert lab.poll() is None
            time.sleep(0.1)
        server = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())
        address = f"{server['url']}api/contents/data/examples/airdrop/program.yaml"
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"{address}?token={server['token']}") as answer:
            assert "tolerance" in json.load(answer)["content"]
    finally:
        lab.kill()
        lab.wait()
