"""`Study.report`."""

import json
import shutil

import nbformat
import pytest
from helpers import keys, sides, write_program
from nbclient import NotebookClient
from notebook_helpers import code, main_part, own_notebook

import vvlib
from vvlib._base import shipped
from vvlib.report import core
from vvlib.report.kernel import manager
from vvlib.study import program_of


@pytest.fixture
def short_workbook(tmp_path, monkeypatch):
    """In place of the shipped notebooks, one that itself asks for a report."""
    source = "import vvlib\nstudy = vvlib.load(program)\nprint(len(study.live), 'live results')"
    own_notebook(tmp_path, source, "study.report('inner');")
    monkeypatch.setattr(shipped, "NOTEBOOKS", tmp_path / "notebooks")


def manifest(report):
    return json.loads((report / "manifest.json").read_text())


def test_a_study_of_dataframes_has_a_report(vv, short_workbook, tmp_path, capfd):
    live, sim = sides(live=6, sim=8)
    spec = keys(name="Drop: 1/2")
    study = vvlib.load(spec, live=live, sim=sim)
    live.loc[0, "y"] += 1
    report = study.report(tmp_path / "out")
    assert report == tmp_path / "out" / "Drop_ 1_2" and capfd.readouterr() == ("", "")
    results = json.loads((report / "results.json").read_text(encoding="utf-8"))
    assert results == study.analyze().to_dict()
    assert "12 live results" in main_part(report / "mine.html")
    assert not (tmp_path / "notebooks" / "inner").exists()
    assert vv("verify", report).exit_code == 0
    assert "made in Python" in vv("verify", report, "--rerun", tmp_path).stderr

    before = manifest(report)["inputs"]
    after = core._held_in_memory(program_of(vvlib.load(spec, live=live, sim=sim)))
    assert {name: before[name] == after[name] for name in before} == {
        "(keys)": True,
        "(live)": False,
        "(sim)": True,
    }


def test_in_a_kernel_it_gives_the_commands_report(vv, tiny, tiny_report, tmp_path):
    source = f"import vvlib\nprint(vvlib.load({str(tiny)!r}).report({str(tmp_path / 'out')!r}))"
    as_in_jupyterlab = code("import os\ndel os.environ['VVLIB_KERNEL_SCRATCH']")
    notebook = nbformat.v4.new_notebook(cells=[as_in_jupyterlab, code(source)])
    with manager.started() as running, running.lent():
        outputs = NotebookClient(notebook, km=running).execute().cells[1].outputs
    report = tmp_path / "out" / "tiny"
    assert "".join(output.text for output in outputs) == f"{report}\n"
    assert manifest(report)["outputs"] == manifest(tiny_report)["outputs"]


def test_a_current_report_is_left_alone(tiny, tiny_report, tmp_path):
    report = shutil.copytree(tiny_report, tmp_path / "out" / "tiny")
    assert manifest(vvlib.load(tiny).report(report.parent)) == manifest(tiny_report)


def test_an_exploratory_or_outdated_study_is_refused(tmp_path):
    live, sim = sides()
    folder = write_program(tmp_path / "mine", keys(), live=live, sim=sim)
    study = vvlib.load(folder)
    with pytest.raises(vvlib.InputError, match="exploratory study has no report"):
        study.explore(confidence=0.9).report(tmp_path / "out")
    live[1:].to_csv(folder / "live.csv", index=False)
    with pytest.raises(vvlib.InputError, match=r"have changed .* Load it again"):
        study.report(tmp_path / "out")
    assert not (tmp_path / "out").exists()
