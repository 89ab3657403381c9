"""What an analyst's notebooks may do in a report's kernel, and what they may not."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import nbformat
import psutil
import pytest
from click.testing import CliRunner
from helpers import keys, sides, write_program
from notebook_helpers import code, main_part, own_notebook, parsed, text, tiny_program

import vvlib
from vvlib._base import shipped
from vvlib.cli import cli

STATE = """
import gc, json, os, warnings
import matplotlib as mpl, matplotlib.pyplot as plt, numpy as np, pandas as pd
print(json.dumps({
    "names": "mine" in dir(), "figures": plt.get_fignums(), "folder": os.getcwd(),
    "collecting": gc.isenabled(),
    "font": mpl.rcParams["font.size"], "blue": mpl.colors.to_hex("b"),
    "precision": [pd.get_option("display.precision"), np.get_printoptions()["precision"]],
    "variable": os.getenv("MINE"), "ignoring": warnings.filters[0][:3] == ("ignore", None, Warning),
}))
"""
ADDITIONS = [
    text("# My page\n\nWhat did I add?\n\n$\\bar{d}$ of H<sub>2</sub> ![The rig](../rig.svg)"),
    STATE,
    "import vvlib, seaborn as sns, helper\nfrom pathlib import Path\n"
    "print(helper.WORD, (Path(program) / 'extra.csv').read_text(), vvlib.load(program))",
    "sns.stripplot(x=[1, 1, 2, 2], y=[1, 2, 3, 4]);",
    "plt.plot([1, 2])",
    "from IPython.display import Math, display\ndisplay(Math(r'\\sigma^2'))\n"
    "pd.DataFrame({'<b>x': [1.5]})",
    "%precision 3\n!echo from the shell",
    "warnings.warn('mind this')",
    "import ipywidgets\nipywidgets.IntSlider()",
    code("1 / 0", "widget"),
    "import multiprocessing\nfork = multiprocessing.get_context('fork')\n"
    "child = fork.Process(target=print, args=['from a fork'])\nchild.start()\nchild.join()\n"
    "import time, psutil\ntime.sleep(0.5)\nprint('ports:', psutil.Process().net_connections())",
    "%config InlineBackend.figure_formats = ['svg']\nplt.plot([2, 1]);",
    "mine = 1\nsns.set_theme()\npd.set_option('display.precision', 1)\n"
    "np.set_printoptions(precision=1)\nos.environ['MINE'] = '1'\nwarnings.simplefilter('ignore')\n"
    "%config InlineBackend.close_figures = False\nplt.figure()\nos.chdir('..')",
]
MEDDLING = """
import vvlib.report.core
from vvlib._base.phrases import RECOMMENDATIONS
RECOMMENDATIONS.update(dict.fromkeys(RECOMMENDATIONS, "Meddled"))
vvlib.report.core.write_documents = vvlib.report.core.write_core = None
"""


def run(folder, out):
    done = CliRunner().invoke(cli, ["run", str(folder), "--notebooks", "--out", str(out)])
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    home = tmp_path_factory.mktemp("edited")
    live, sim = sides(live=6, sim=8)
    folder = write_program(home / "mine", keys(name="Current"), live=live, sim=sim)
    own_notebook(folder, *ADDITIONS, name="a")
    style = "import helper\nprint(mpl.rcParams['lines.linewidth'])"
    own_notebook(folder, STATE, style, "plt.plot([1, 2]);", MEDDLING, name="b")
    nbformat.write(nbformat.v4.new_notebook(), folder / "notebooks" / "Untitled.ipynb")
    helper = "import matplotlib\nmatplotlib.rcParams['lines.linewidth'] = 7\nWORD = 'first'\n"
    (folder / "notebooks" / "helper.py").write_text(helper)
    (folder / "extra.csv").write_text("extra")
    (folder / "rig.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    done = run(folder, home / "reports")
    report = home / "reports" / "mine"
    pages = {name: parsed(main_part(report / f"{name}.html")) for name in "ab"}
    return SimpleNamespace(folder=folder, report=report, said=done.stderr, **pages)


def test_what_jupyterlab_shows_reaches_the_page(edited):
    page = edited.a
    kinds = [image["src"].partition(";")[0] for image in page.find_all("img")]
    assert kinds[:4] == [f"data:image/{kind}" for kind in ("svg+xml", "png", "png", "svg+xml")]
    assert len(page.find_all("math")) == 2 and page.sub.text == "2"
    assert page.select_one(".vv .vv-table table.dataframe thead").text.strip() == "<b>x"
    assert all(f"from {source}" in page.text for source in ("the shell", "a fork"))
    assert "UserWarning: mind this" in page.select_one("pre.stderr").text
    assert "import" not in page.text


def test_program_is_a_folder(edited):
    assert "first extra" in edited.a.text and "Current" in edited.a.find_all("pre")[1].text


def test_program_is_that_folder_in_jupyterlab_too(vv, tiny):
    assert vv("init", tiny, "--notebooks").exit_code == 0
    copies = list(tiny.glob("notebooks/*.ipynb"))
    assert len(copies) == 6
    for copy in copies:
        cells, names = nbformat.read(copy, 4).cells, {}
        exec(next(c.source for c in cells if "parameters" in c.metadata.get("tags", ())), names)
        assert (copy.parent / names["program"]).samefile(tiny)


def test_what_cannot_be_shown_or_run_gets_a_warning(edited):
    warning = edited.a.select_one(".unshown").text
    assert "widget" in warning and f"Warning: a.ipynb: {warning}" in edited.said
    assert "Warning: notebooks/Untitled.ipynb is skipped" in edited.said


def test_each_notebook_starts_afresh(edited):
    first, second = (json.loads(page.pre.text) for page in (edited.a, edited.b))
    assert first == second and first["folder"] == "notebooks" and first["collecting"]
    assert edited.b.find_all("pre")[1].text == "7.0\n"
    assert [image["src"][:14] for image in edited.b.find_all("img")] == ["data:image/png"]
    assert nbformat.read(edited.report / "b.ipynb", 4).cells[0].execution_count == 1


def test_the_kernel_opens_no_port(edited):
    assert "ports: []" in edited.a.text


def test_notebooks_cannot_change_the_results_and_are_marked(edited):
    results = json.loads((edited.report / "results.json").read_text(encoding="utf-8"))
    assert results == vvlib.load(edited.folder).analyze().to_dict()
    assert json.loads((edited.report / "manifest.json").read_text())["edited_notebooks"]
    for page in edited.report.rglob("*.html"):
        html = page.read_text(encoding="utf-8")
        assert "own, edited notebooks" in html and "Meddled" not in html


def test_a_changed_module_or_file_is_run_again_and_nothing_else_differs(edited, tmp_path):
    folder = shutil.copytree(edited.folder, tmp_path / "mine")
    report = shutil.copytree(edited.report, tmp_path / "reports" / "mine")
    helper = folder / "notebooks" / "helper.py"
    helper.write_text(helper.read_text().replace("first", "second"))
    (folder / "extra.csv").write_text("file")
    me = psutil.Process()
    children, descriptors = me.children(), me.num_fds()
    assert "skipped" not in run(folder, report.parent).stdout
    assert me.children() == children and me.num_fds() <= descriptors
    for name in ("a.html", "a.ipynb", "b.html", "b.ipynb", "index.html", "results.json"):
        then, now = ((home / name).read_text(encoding="utf-8") for home in (edited.report, report))
        assert now == then.replace("first extra", "second file"), name


def test_an_executed_notebook_finds_its_program_or_says_what_to_set(edited, tmp_path, monkeypatch):
    cells = nbformat.read(edited.report / "a.ipynb", 4).cells
    source, names = next(c.source for c in cells if "injected-parameters" in c.metadata.tags), {}
    monkeypatch.chdir(edited.report)
    exec(source, names)
    assert Path(names["program"]).samefile(edited.folder)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(vvlib.InputError, match="Set `program`, in this cell, to the path of mine"):
        exec(source, {})


def test_another_yaml_file_is_what_its_folder_loads(vv, tiny, tmp_path):
    (tiny / "old.yaml").write_text("name: Older\nresponses: {y: {tolerance: 1}}\n")
    both = "for p in Path(program) / 'program.yaml', program: print(vvlib.load(p).spec.name)"
    own_notebook(tiny, "import vvlib\nfrom pathlib import Path", both)
    assert vv("run", tiny / "old.yaml", "--notebooks", "--out", tmp_path / "out").exit_code == 0
    lines = parsed(main_part(tmp_path / "out" / "tiny" / "mine.html")).pre.text.splitlines()
    assert lines == ["Unnamed program", "Older"]


def test_edits_in_a_checkout_are_shown_and_recorded(vv, tiny, tiny_report, tmp_path, monkeypatch):
    own_notebook(tmp_path, "print('added in the checkout')", name="01_intended_use")
    monkeypatch.setattr(shipped, "NOTEBOOKS", tmp_path / "notebooks")
    report = shutil.copytree(tiny_report, tmp_path / "out" / "tiny")
    assert vv("run", tiny, "--out", report.parent).exit_code == 0
    assert "added in the checkout" in main_part(report / "01_intended_use.html")
    then, now = (json.loads((r / "manifest.json").read_bytes()) for r in (tiny_report, report))
    assert then["fingerprint"] != now["fingerprint"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("1 / 0", "In [3] of mine.ipynb failed with ZeroDivisionError"),
        ("import sys; sys.exit()", "mine.ipynb exits before its last cell"),
        ("import os; os._exit(1)", "The kernel died in mine.ipynb"),
    ],
)
def test_a_failed_notebook_is_saved_and_the_last_report_stays(
    vv, tiny, tiny_report, tmp_path, source, cause
):
    own_notebook(tiny, source)
    report = shutil.copytree(tiny_report, tmp_path / "out" / "tiny")
    assert "skipped" in vv("run", tiny, "--out", report.parent).stdout
    done = vv("run", tiny, "--notebooks", "--out", report.parent)
    assert done.exit_code == 1 and cause in done.stderr
    assert source in (report.parent / "tiny.failed" / "mine.ipynb").read_text(encoding="utf-8")
    assert vv("verify", report).exit_code == 0


def test_a_damaged_notebook_is_refused_before_any_runs(vv, tiny, tmp_path):
    own_notebook(tiny)
    (tiny / "notebooks" / "z.ipynb").write_text("{")
    done = vv("run", tiny, "--notebooks", "--out", tmp_path / "out")
    assert (done.exit_code, done.stderr) == (
        2,
        "Error: notebooks/z.ipynb is not a notebook. Save it again.\n",
    )


def test_the_command_stays_light_and_a_kill_leaves_no_kernel(tmp_path):
    tiny = tiny_program(tmp_path)
    own_notebook(tiny, "import os, time\nos.mkdir(f'pid{os.getpid()}')\ntime.sleep(100)")
    line = [sys.executable, "-X", "importtime", "-m", "vvlib", "run", tiny, "--notebooks"]
    with (tmp_path / "imports").open("w") as imports:
        command = subprocess.Popen([*line, "--out", tmp_path / "out"], stderr=imports)
    while not (marks := list(tiny.glob("notebooks/pid*"))):
        assert command.poll() is None
        time.sleep(0.1)
    kernel = psutil.Process(int(marks[0].name[3:]))
    scratch = kernel.environ()["VVLIB_KERNEL_SCRATCH"]
    command.kill()
    command.wait()
    _, alive = psutil.wait_procs([kernel], timeout=5)
    assert not alive or kernel.status() == psutil.STATUS_ZOMBIE
    assert not os.path.exists(scratch)
    lines = (tmp_path / "imports").read_text().splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    # papermill itself imports pyarrow, and numpy with it.
    assert "papermill" in loaded and not loaded & {"pandas", "scipy", "matplotlib", "pydantic"}
