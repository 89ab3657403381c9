import errno
import json
import os
import re
import shutil
import subprocess
import sys
import time
from html.parser import HTMLParser

import docx
import nbformat
import openpyxl
import psutil
import pytest
from helpers import EXAMPLES, ROOT, sides, write_program

import vvlib
from vvlib.report import publish

SHARED = [
    "Executive Summary",
    "1 Problem Statement",
    "2 M&S Requirements and Acceptability Criteria",
]
SHARED += ["3 M&S Assumptions, Capabilities, Limitations & Risks/Impacts"]
OUTLINES = {
    "accreditation_plan": (
        "4 Accreditation Methodology",
        "5 Accreditation Issues",
        "6 Key Participants",
        "7 Planned Accreditation Resources",
        "ABCDEFGH",
    ),
    "vv_plan": (
        "4 V&V Methodology",
        "5 V&V Issues",
        "6 Key Participants",
        "7 Planned V&V Resources",
        "ABCDEFGHI",
    ),
    "vv_report": (
        "4 V&V Task Analysis",
        "5 V&V Recommendations",
        "6 Key Participants",
        "7 Actual V&V Resources Expended",
        "8 V&V Lessons Learned",
        "ABCDEFGHIJ",
    ),
    "accreditation_report": (
        "4 Accreditation Assessment",
        "5 Accreditation Recommendations",
        "6 Key Participants",
        "7 Actual Accreditation Resources Expended",
        "8 Accreditation Lessons Learned",
        "ABCDEFGHIJ",
    ),
}


def tags(page):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page.read_text(encoding="utf-8"))
    return found


def words(file):
    return " ".join(text.text or "" for text in docx.Document(file).element.body.xpath(".//w:t"))


def test_pages_stand_alone(winch_reports):
    report = winch_reports[1]
    manifest = json.loads((report / "manifest.json").read_text())
    assert (
        json.loads((report / "results.json").read_text())
        == vvlib.analyze(EXAMPLES / "winch").to_dict()
    )
    assert len(list(report.glob("0*.html"))) == len(list(report.glob("*.ipynb"))) == 6
    assert {"program.yaml", "live.csv", "inspection.md", "problem_statement.md"} <= manifest[
        "inputs"
    ].keys()
    for page in report.rglob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert (
            manifest["fingerprint"] in text
            and "vvlib.load" not in text
            and "SYNTHETIC EXAMPLE" in text
        )
        for tag, attributes in tags(page):
            assert tag not in ("script", "link", "iframe")
            assert tag != "img" or (attributes["alt"] and attributes["src"].startswith("data:"))
            assert tag != "a" or (page.parent / attributes["href"].partition("#")[0]).exists()
    for file in report.glob("*.*"):
        assert str(ROOT) not in file.read_text(encoding="utf-8")
    for file in report.glob("*.ipynb"):
        nbformat.validate(nbformat.read(file, 4))


@pytest.mark.parametrize("name", OUTLINES)
def test_documents_follow_the_outline_and_the_results(winch_reports, name):
    file = winch_reports[1] / "documents" / f"{name}.docx"
    document, (*sections, letters) = docx.Document(file), OUTLINES[name]
    headings = [p.text for p in document.paragraphs if p.style.name == "Heading 1"]
    assert headings[: -len(letters)] == [*SHARED, *sections]
    assert "".join(heading.split()[1] for heading in headings[-len(letters) :]) == letters
    assert [cell.text for cell in document.tables[0].rows[-1].cells[1:]] == ["", "", ""]
    assert "SYNTHETIC EXAMPLE" in [p.text for p in document.sections[0].header.paragraphs]
    assert "TOC" in document.element.xml and "To be completed" not in words(file)
    results = json.loads((winch_reports[1] / "results.json").read_text())
    found = results["responses"]["recovery_time"]
    figures = [
        "Usable with limitations",
        *results["limitations"],
        f"{found['validation_level']['score']:.1f} of a possible",
    ]
    shown = [figure in words(file) for figure in figures]
    assert all(shown) if name.endswith("report") else not any(shown[1:])


def test_a_bare_program_gets_every_document_with_its_gaps_and_a_template(vv, tiny, tmp_path):
    template = docx.Document()
    template.sections[0].header.paragraphs[0].text = "House style"
    template.styles["Heading 1"].font.name = "Georgia"
    template.styles["Caption"].delete()
    template.save(tiny / "house.docx")
    (tiny / "program.yaml").write_text(
        "responses: {y: {tolerance: 1}}\ndocuments: {template: house.docx}"
    )
    assert vv("run", tiny, "--out", tmp_path / "out", "--require", "usable").exit_code == 3
    assert "documents.problem_statement" in vv("check", tiny).stdout
    for name in OUTLINES:
        document = docx.Document(file := tmp_path / "out" / "tiny" / "documents" / f"{name}.docx")
        assert "To be completed" in words(file)
        assert (
            document.sections[0].header.paragraphs[0].text,
            document.styles["Heading 1"].font.name,
        ) == ("House style", "Georgia")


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


def test_diff_history_and_rank(vv, winch_reports):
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
    assert vv("rank", EXAMPLES / "winch", EXAMPLES / "airdrop").exit_code == 2


def test_what_the_product_did_not_write_is_kept(vv, tiny, tmp_path):
    out, report = tmp_path / "out", tmp_path / "out" / "tiny"
    vv("run", tiny, "--out", out)
    assert "skipped" in vv("run", tiny, "--out", out).stdout
    (tiny / "lessons.md").write_text("Start early.")
    (report / "notes.txt").write_text("mine")
    (report / "documents" / "vv_plan.docx").write_text("signed")
    assert "skipped" not in vv("run", tiny, "--out", out).stdout
    assert (report / "notes.txt").read_text() == "mine"
    assert [file.read_text() for file in report.glob("documents/*.edited-*")] == ["signed"]
    assert vv("run", tiny, "--out", tmp_path).exit_code == 2
    (report / "manifest.json").unlink()
    assert vv("run", tiny, "--out", out).exit_code == 2


def test_a_full_disk_leaves_the_last_report(vv, tiny, tmp_path, monkeypatch):
    vv("run", tiny, "--out", tmp_path / "out")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = vv("run", tiny, "--out", tmp_path / "out", "--force")
    assert done.exit_code == 1 and "No space" in done.stderr
    assert vv("verify", tmp_path / "out" / "tiny").exit_code == 0


_DIE_AT = """
import os, sys
from vvlib.report import engine, publish
from vvlib.cli import main
holder = {"publish": publish, "engine": engine}[sys.argv[1]]
name, calls = sys.argv[2], int(sys.argv[3])
real = getattr(holder, name)
def then_die(*args, **options):
    global calls
    found, calls = real(*args, **options), calls - 1
    if not calls:
        os.kill(os.getpid(), 9)
    return found
setattr(holder, name, then_die)
del sys.argv[1:4]
main()
"""


def test_a_killed_or_concurrent_run_leaves_a_whole_report(vv, tiny, tmp_path):
    line, report = (
        ["run", str(tiny), "--out", str(tmp_path / "out"), "--force"],
        tmp_path / "out" / "tiny",
    )
    vv(*line)
    for point in (
        "engine execute 3",
        "publish write_file 9",
        "publish _carry_over 1",
        "publish _exchange 1",
    ):
        assert (
            subprocess.run([sys.executable, "-c", _DIE_AT, *point.split(), *line]).returncode == -9
        )
        assert vv("verify", report).exit_code == 0, point
    both = [subprocess.Popen([sys.executable, "-m", "vvlib", *line]) for _ in range(2)]
    assert [run.wait() for run in both] == [0, 0] and vv("verify", report).exit_code == 0
    assert [path.name for path in report.parent.iterdir() if path.is_dir()] == ["tiny"]


def test_a_disk_that_cannot_swap_folders(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "_exchange", lambda *_: False)
    for name in ("one", "two"):
        with publish.locked(tmp_path / "r"):
            publish.publish(tmp_path / "r", {name: b"x"})
    assert sorted(path.name for path in (tmp_path / "r").iterdir()) == ["one", "two"]


def test_fresh_kernels_give_the_same_pages(vv, winch_reports, tmp_path):
    folder = shutil.copytree(EXAMPLES / "winch", tmp_path / "winch")
    assert vv("init", folder, "--notebooks").exit_code == 0
    assert vv("run", folder, "--notebooks", "--out", tmp_path / "out").exit_code == 0
    for page in winch_reports[1].glob("0*.html"):
        texts = [
            p.read_text(encoding="utf-8") for p in (page, tmp_path / "out" / "winch" / page.name)
        ]
        assert "own, edited notebooks" in texts[1]
        assert len({re.search("<main>.*</main>", text, re.DOTALL)[0] for text in texts}) == 1, (
            page.name
        )


def own_notebook(folder, source):
    cells = [
        nbformat.v4.new_code_cell("program = ''", metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(source),
    ]
    (folder / "notebooks").mkdir(exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "notebooks" / "mine.ipynb")


def test_a_failed_notebook_is_saved_and_only_runs_on_request(vv, tiny, tmp_path):
    own_notebook(tiny, "1 / 0")
    assert vv("run", tiny, "--out", tmp_path / "out").exit_code == 0
    done = vv("run", tiny, "--notebooks", "--out", tmp_path / "out")
    assert (
        done.exit_code == 1 and "In [3] of mine.ipynb failed with ZeroDivisionError" in done.stderr
    )
    assert "ZeroDivisionError" in (tmp_path / "out" / "tiny.failed" / "mine.ipynb").read_text()
    assert vv("verify", tmp_path / "out" / "tiny").exit_code == 0


def test_a_kill_leaves_no_kernel(tiny, tmp_path):
    own_notebook(tiny, "import os, time\nos.mkdir(f'pid{os.getpid()}')\ntime.sleep(100)")
    run = subprocess.Popen(
        [sys.executable, "-m", "vvlib", "run", tiny, "--notebooks", "--out", tmp_path / "out"]
    )
    while not (marks := list(tiny.glob("notebooks/pid*"))):
        assert run.poll() is None
        time.sleep(0.1)
    kernel = psutil.Process(int(marks[0].name[3:]))
    run.kill()
    run.wait()
    _, alive = psutil.wait_procs([kernel], timeout=5)
    assert not alive or kernel.status() == psutil.STATUS_ZOMBIE


def test_one_bad_program_does_not_stop_the_others(vv, tiny, tmp_path):
    bad = write_program(tmp_path / "bad", {"responses": {"y": {}}})
    done = vv("run", bad, tiny, EXAMPLES / "sonar", "--out", tmp_path / "out", "--jobs", 2)
    page = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert done.exit_code == 2 and "tolerance" in done.stderr
    assert "1 failed to run and 2 insufficient evidence" in page and str(tmp_path) not in page


@pytest.mark.parametrize("name", ["armour", "beam", "braking", "flight", "harbour", "radar"])
def test_every_kind_of_program_renders(vv, name, tmp_path):
    assert vv("run", EXAMPLES / name, "--out", tmp_path).exit_code == 0
    for page in (tmp_path / name).glob("*.html"):
        assert not re.search(
            r"\b(nan|None)\b(?!\.| is)",
            re.sub(r'src="[^"]*"', "", page.read_text(encoding="utf-8")),
        ), page.name
