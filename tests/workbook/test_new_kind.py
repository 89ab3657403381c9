"""A new kind of response costs one module and one entry."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import docx
import pytest
from bs4 import BeautifulSoup
from helpers import ROOT, keys, sides, verdicts, write_program


def test_a_toy_kind_gets_a_full_report(tmp_path):
    # The notebooks run in another process, so the kind goes into a copy of the package.
    site = tmp_path / "site"
    for folder in ("vvlib", "notebooks"):
        shutil.copytree(ROOT / folder, site / folder)
    kinds = site / "vvlib" / "verdict" / "kinds"
    shutil.copy(Path(__file__).with_name("toy_kind.py"), kinds / "score.py")
    with (kinds / "__init__.py").open("a", encoding="utf-8") as registry:
        registry.write('from vvlib.verdict.kinds.score import Score\nKINDS["score"] = Score()\n')
    live, sim = sides(off=10)
    spec = keys(response={"kind": "score", "tolerance": 5})
    write_program(tmp_path / "toy", spec, live=live, sim=sim)

    done = subprocess.run(
        [sys.executable, "-m", "vvlib", "run", "toy"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

    report = tmp_path / "reports" / "toy"
    results = json.loads((report / "results.json").read_text(encoding="utf-8"))
    assert results["recommendation"] == "usable_with_limitations"
    assert results["responses"]["y"]["kind"] == "score"
    assert verdicts(results) == ["within", "outside"]
    off = sim.y[sim.f == "b"].mean() - live.y[live.f == "b"].mean()
    assert results["responses"]["y"]["conditions"][1]["difference"] == pytest.approx(off)
    risk = results["responses"]["y"]["risk"]
    assert risk["usable_if_perfect"] > 0.95 and risk["usable_if_off"] == pytest.approx(
        0.1, abs=0.03
    )

    pages = {
        path.stem: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        for path in report.rglob("*.html")
    }
    assert {"index", *(path.stem for path in ROOT.glob("notebooks/0*.ipynb"))} <= pages.keys()
    assert "a toy score" in pages["01_intended_use"].get_text()
    assert "The whole interval lies beyond the tolerance." in pages["04_comparison"].get_text()
    assert pages["04_comparison"].find("img")
    assert "Do not use it" in pages["index"].get_text()
    documents = {path.stem: docx.Document(path) for path in report.glob("documents/*.docx")}
    assert len(documents) == 5 and documents.keys() <= pages.keys()
    del documents["accreditation_letter"]
    for document in documents.values():
        cells = (cell for table in document.tables for row in table.rows for cell in row.cells)
        assert "a toy score" in {cell.text for cell in cells}
