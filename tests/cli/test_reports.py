import json
import re
import shutil

import nbformat
import openpyxl
import pytest
from helpers import EXAMPLES, ROOT, sides, write_program
from notebook_helpers import main_part, own_notebook, parsed, tags, words

import vvlib


def test_pages_stand_alone(winch_reports):
    report = winch_reports[1]
    manifest = json.loads((report / "manifest.json").read_text())
    results = vvlib.load(EXAMPLES / "winch").analyze().to_dict() | {"marking": "SYNTHETIC EXAMPLE"}
    assert json.loads((report / "results.json").read_text()) == results
    assert len(list(report.glob("0*.html"))) == len(list(report.glob("*.ipynb"))) == 6
    assert {"program.yaml", "live.csv", "inspection.md", "problem_statement.md"} <= manifest[
        "inputs"
    ].keys()
    for page in report.rglob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert manifest["fingerprint"] in text and "SYNTHETIC EXAMPLE" in text
        for tag, attributes in tags(page):
            assert tag not in ("script", "link", "iframe")
            assert tag != "img" or (attributes["alt"] and attributes["src"].startswith("data:"))
            assert tag != "a" or (page.parent / attributes["href"].partition("#")[0]).exists()
    for file in report.glob("*.*"):
        assert str(ROOT) not in file.read_text(encoding="utf-8")
    for file in report.glob("*.ipynb"):
        nbformat.validate(nbformat.read(file, 4))


def test_users_text_stays_text(vv, tmp_path):
    nasty = ["<script>alert(1)</script>", '$a^$ {{x}} | "q"', "=1+1", "_两涵"]
    factor, response = "<b>f</b>$", "=y$\\frac$"
    live, sim = (
        f.rename(columns={"f": factor, "y": response}) for f in sides(nasty, live=4, off=9)
    )
    spec = {
        "name": " ".join(nasty),
        "factors": {factor: {"levels": nasty}},
        "responses": {response: {"tolerance": 2, "unit": "<i>$"}},
        "requirements": [{"id": "=1+1", "text": nasty[0] + "\x01", "responses": response}],
        "documents": {"marking": nasty[0], "lessons": f"{nasty[0]} ![x](http://localhost/x.png)"},
    }
    folder = write_program(tmp_path / "{x} $ 两 [1]", spec, live=live, sim=sim)
    assert vv("run", folder, "--out", tmp_path / "out").exit_code == 0
    report = tmp_path / "out" / folder.name
    for page in report.rglob("*.html"):
        assert not {tag for tag, _ in tags(page)} & {"script", "b", "i"}
    assert all(text in words(report / "documents" / "vv_report.docx") for text in nasty)
    cell = openpyxl.load_workbook(report / "documents" / "traceability.xlsx").active["A2"]
    assert cell.value.startswith("=1+1") and cell.data_type == "s"


def test_verify_names_each_change(vv, winch_reports, tmp_path):
    report = shutil.copytree(winch_reports[1], tmp_path / "report")
    program = shutil.copytree(EXAMPLES / "winch", tmp_path / "winch")
    assert vv("verify", report, "--rerun", program).exit_code == 0
    (program / "live.csv").write_text(
        (program / "live.csv").read_text() + "test,tower,person,calm,80\n"
    )
    (report / "03_eda.html").unlink()
    (report / "results.json").write_text(
        (report / "results.json").read_text().replace("outside", "within")
    )
    done = vv("verify", report, "--rerun", program)
    assert done.exit_code == 3
    assert all(
        line in done.stdout
        for line in (
            "missing: 03_eda.html",
            "changed: results.json",
            "changed input: live.csv",
            "result differs",
        )
    )
    manifest = json.loads((winch_reports[1] / "manifest.json").read_text())
    manifest["inputs"]["live.csv"] = "0" * 64
    (report / "manifest.json").write_text(json.dumps(manifest))
    assert "changed: manifest.json" in vv("verify", report).stdout
    assert vv("verify", program).exit_code == 2


def test_diff_history_and_rank(vv, winch_reports, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    change = json.loads(vv("diff", *winch_reports, "--json").stdout)
    assert change["changed"] == {"data": False, "model": True, "criteria": False}
    assert (len(change["gained"]), len(change["lost"])) == (3, 0)
    assert "Lost: 3 conditions" in vv("diff", *winch_reports[::-1]).stdout
    entries = json.loads((winch_reports[1] / "history.json").read_text())["entries"]
    assert [entry["simulation"]["version"] for entry in entries] == ["1.0", "2.0"]
    ranking = json.loads(
        vv("rank", EXAMPLES / "winch" / "version1.yaml", EXAMPLES / "winch").stdout
    )["ranking"]
    assert [row["version"] for row in ranking] == ["2.0", "1.0"]
    page = main_part(tmp_path / "reports" / "ranking.html")
    assert "HoistSim, version 2.0 ranks first." in page and "<img" in page
    (tmp_path / "mine.html").write_text("mine")
    assert vv("rank", EXAMPLES / "winch", "--out", "mine.html").exit_code == 2
    assert (tmp_path / "mine.html").read_text() == "mine"
    assert vv("rank", EXAMPLES / "winch", EXAMPLES / "airdrop").exit_code == 2


def test_executed_notebooks_keep_papermills_record_without_times(winch_reports):
    notebook = nbformat.read(winch_reports[1] / "04_comparison.ipynb", 4)
    record = notebook.metadata.papermill
    assert (record.parameters, record.input_path) == ({"program": "winch"}, "04_comparison.ipynb")
    assert {cell.metadata.papermill.status for cell in notebook.cells[1:-1]} == {"completed"}
    assert not re.search('"(start_time|end_time|duration|execution)"', json.dumps(notebook))
    counts = [cell.execution_count for cell in notebook.cells if cell.get("execution_count")]
    assert counts == list(range(1, len(counts) + 1))


def test_untouched_copies_of_the_notebooks_give_the_same_bytes(vv, winch_reports, tmp_path):
    folder = shutil.copytree(EXAMPLES / "winch", tmp_path / "winch")
    assert vv("init", folder, "--notebooks").exit_code == 0
    line = "run", folder, "--notebooks", "--out", tmp_path / "out"
    done = vv(*line)
    assert done.exit_code == 0 and ".ipynb:" not in done.stderr
    for page in winch_reports[1].glob("0*.html"):
        copy = tmp_path / "out" / "winch" / page.name
        assert main_part(copy) == main_part(page), page.name
        assert "edited notebooks" not in copy.read_text(encoding="utf-8")
        ours, theirs = (nbformat.read(p.with_suffix(".ipynb"), 4) for p in (page, copy))
        differing = [a for a, b in zip(ours.cells, theirs.cells, strict=True) if a != b]
        assert [cell.metadata.tags for cell in differing] == [["parameters"]]
    assert "skipped" in vv(*line).stdout


def test_the_released_notebooks_still_run_on_a_series(vv, tmp_path):
    folder = shutil.copytree(EXAMPLES / "flight", tmp_path / "flight")
    shutil.copytree(ROOT / "tests" / "stored" / "ebec9f8" / "notebooks", folder / "notebooks")
    done = vv("run", folder, "--notebooks", "--out", tmp_path / "out")
    assert done.exit_code == 0, done.output
    page = main_part(tmp_path / "out" / "flight" / "04_comparison.html")
    assert parsed(page).find("h2", id="Where-is-it-within-the-tolerance?") and "<img" in page


def test_a_page_leaves_out_widgets_idle_sections_and_repeated_styles(winch_reports):
    page = main_part(winch_reports[1] / "04_comparison.html")
    assert "Try other criteria" not in page
    assert not [style for style in parsed(page).find_all("style") if ".vv" in str(style)]
    assert "Are predicted chances well calibrated?" not in page
    assert "study.reliability()" not in (winch_reports[1] / "04_comparison.ipynb").read_text(
        "utf-8"
    )


def test_one_bad_program_does_not_stop_the_others(vv, tiny, tmp_path):
    bad = write_program(tmp_path / "bad", {"responses": {"y": {}}})
    for folder in (bad, tiny):
        own_notebook(folder)
    done = vv("run", bad, tiny, "--notebooks", "--out", tmp_path / "out", "--jobs", 2)
    page = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert done.exit_code == 2 and "tolerance" in done.stderr
    assert "1 failed to run and 1 insufficient evidence" in page and str(tmp_path) not in page


KINDS = ["armour", "beam", "braking", "flight", "harbour", "radar", "sentry", "sonar"]


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_program_renders(vv, name, tmp_path):
    done = vv("run", EXAMPLES / name, "--out", tmp_path)
    assert done.exit_code == 0 and ".ipynb:" not in done.stderr, done.output
    for page in (tmp_path / name).glob("*.html"):
        assert 'class="stderr"' not in main_part(page), page.name
        assert not re.search(
            r"\b(nan|None)\b(?!\.| is)",
            re.sub(r'src="[^"]*"', "", page.read_text(encoding="utf-8")),
        ), page.name
