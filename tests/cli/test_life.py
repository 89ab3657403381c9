"""Alerts, dates and the portfolio over several runs. The notebooks and documents are left out."""

import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from helpers import ROOT, keys, sides, write_program
from notebook_helpers import parsed

import vvlib
from vvlib.analyses import analysis
from vvlib.analyses.accreditation.next_steps import NEXT_STEPS
from vvlib.analyses.intended_use import CRITERIA, RESPONSE_CRITERIA, USE
from vvlib.analyses.loading import load_program
from vvlib.analyses.rows import DIGESTS
from vvlib.analyses.steps import Step
from vvlib.report import batch, core, jobs, request
from vvlib.report.pages.portfolio import Portfolio
from vvlib.report.publishing import manifest
from vvlib.report.results import alerted, earlier_entries

STORED = ROOT / "tests" / "stored" / "1"
ALERT = "The tolerance of y was loosened from ±2 to ±8 after live data arrived."


def make(job, progress=None):
    outcome = jobs.Outcome(job.report.name, job.report)
    try:
        program = alerted(earlier_entries(job.history), load_program(job.program))
        made = core.write_core(program, job, [])
    except vvlib.InputError as error:
        return replace(outcome, status=2, problems=error.problems)
    record = manifest.write(made.origin, job.file, made.files)
    return replace(outcome, files={**made.files, manifest.NAME: record})


@pytest.fixture(autouse=True)
def quick(monkeypatch, tmp_path):
    def front(program, frame, contents, documents, edited):
        return {"index.html": f"{frame.fingerprint} {list(program.alerts)}".encode()}

    sections = USE, CRITERIA, RESPONSE_CRITERIA, DIGESTS, NEXT_STEPS
    monkeypatch.setattr(analysis, "STEPS", [Step("", {}, sections)])
    monkeypatch.setattr(core, "write_documents", lambda *_: ({}, []))
    monkeypatch.setattr(core.front, "write_front", front)
    monkeypatch.setattr(batch, "make", make)
    monkeypatch.setattr(request, "_made_apart", make)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(vv, tmp_path):
    def run(name="drop", tolerance=2, off=4, **more):
        live, sim = sides(live=6, sim=20, off=off)
        spec = keys(response={"tolerance": tolerance}, **{"name": name.title()} | more)
        return vv("run", write_program(tmp_path / name, spec, live=live, sim=sim))

    return run


@pytest.fixture
def out(tmp_path):
    return tmp_path / "reports"


def stored(out, name="results.json"):
    return json.loads((out / "drop" / name).read_bytes())


def rows(out):
    page = parsed((out / "index.html").read_text(encoding="utf-8"))
    return [row.get_text(" ") for row in page.select(".vv-table tbody tr")]


def test_an_alert_is_stored_verified_and_undone(vv, run, out):
    run()
    first = stored(out, "manifest.json")["fingerprint"]
    assert stored(out)["alerts"] == vvlib.load("drop").analyze().to_dict()["alerts"] == []
    assert ALERT in run(tolerance=8).stderr and stored(out)["alerts"] == [ALERT]
    assert ALERT in rows(out)[0] and "Usable, with an alert" in rows(out)[0]
    assert json.loads(vv("analyze", "drop").stdout) == stored(out)
    assert vv("verify", out / "drop", "--rerun", "drop").exit_code == 0
    before = stored(out, "history.json")
    assert "skipped" in vv("run", "drop").stdout
    assert vv("run", "drop", "--force").exit_code == 0 and stored(out, "history.json") == before
    run(tolerance=8, off=3)
    assert stored(out)["alerts"] == [ALERT]
    run()
    assert stored(out)["alerts"] == [] and stored(out, "manifest.json")["fingerprint"] == first


@pytest.mark.parametrize("content", [None, "{", '{"format": 1, "entries": []}'])
def test_losing_the_history_clears_no_alert(vv, run, out, content):
    run(), run(tolerance=8)
    file = out / "drop" / "history.json"
    file.write_text(content) if content else file.unlink()
    for off in (4, 3):
        assert run(tolerance=8, off=off).exit_code == 0 and stored(out)["alerts"] == [ALERT]
    assert "history is incomplete" in (out / "drop" / "history.html").read_text(encoding="utf-8")
    assert vv("verify", out / "drop", "--rerun", "drop").exit_code == 0


def test_diff_sees_keys_that_the_results_lack(vv, run, out, tmp_path):
    run(predict_at={"worst": {"f": "b"}})
    old = shutil.copytree(out / "drop", tmp_path / "old")
    run(off=0)
    assert "WARNING: The point of use “worst”" in vv("diff", old, out / "drop").stdout


def test_cutting_off_a_failing_level_changes_neither_data_nor_model(vv, run, out, tmp_path):
    run()
    old = shutil.copytree(out / "drop", tmp_path / "old")
    run(exclude=[{"f": "b"}])
    said = vv("diff", old, out / "drop").stdout
    assert "Changed: criteria\n" in said and "excluded (where f is b)" in said
    assert "Gained: 0 conditions\nLost: 0 conditions\nRemoved: 1 condition" in said


def test_a_released_report_is_listed_dated_and_goes_on(vv, run, out, tmp_path):
    shutil.copytree(STORED / "report", out / "program")
    run()
    assert "Stored" in rows(out)[0] and "Changed or missing" in rows(out)[0]
    file = shutil.copytree(STORED / "program", tmp_path / "program") / "program.yaml"
    file.write_text(file.read_text().replace("tolerance: 3", "tolerance: 12"))
    assert "from ±3 m to ±12 m" in vv("run", file).stderr
    page = (out / "program" / "history.html").read_text(encoding="utf-8")
    made = json.loads((out / "program" / "history.json").read_bytes())["entries"][-1]["date"]
    assert (datetime.now(UTC).date() - datetime.fromisoformat(made).date()).days <= 1
    assert f">{made}<" in page and ">2026-12-25<" in page
    assert made not in (out / "program" / "results.json").read_text(encoding="utf-8")


def test_the_portfolio_follows_every_run(vv, run, out, tmp_path):
    run("good", off=0, documents={"marking": "<b>MARKED"}), run("drop"), run("loose")
    (out / "other").mkdir()
    (out / "other" / "manifest.json").write_text("{}")
    run("loose", 8)
    assert [row.split()[0] for row in rows(out)] == ["Loose", "Drop", "Good"]
    assert stored(out)["next_steps"][0] in rows(out)[1]
    assert "&lt;b&gt;MARKED" in (out / "index.html").read_text(encoding="utf-8")

    assert run("good", "wide").exit_code == run("new", "wide").exit_code == 2
    assert [row.split()[0] for row in rows(out)] == ["Good", "new", "Loose", "Drop"]
    assert "The last run failed" in rows(out)[0] and "out of date" in rows(out)[0]
    shutil.rmtree(tmp_path / "new")
    (out / "drop" / "results.json").write_text("{}")
    assert "skipped" in run("good", off=0, documents={"marking": "<b>MARKED"}).stdout
    assert [row.split()[0] for row in rows(out)] == ["drop", "Loose", "Good"]
    assert "damaged" in rows(out)[0] and "failed" not in rows(out)[2]

    with pytest.warns(UserWarning, match="results.edited"):
        vvlib.load("drop").report()
    assert [row.split()[0] for row in rows(out)] == ["Loose", "Drop", "Good"]


def test_a_slow_batch_does_not_undo_another_runs_row(run, out):
    run()
    slow = Portfolio(out)
    slow.refresh()
    run(tolerance=8), run("good", off=0)
    slow.refresh()
    assert len(rows(out)) == 2 and ALERT in rows(out)[0]


def test_neither_a_stranger_nor_the_portfolio_touches_what_is_not_theirs(vv, run, out, tmp_path):
    run()
    assert run("elsewhere/drop", 3).exit_code == vv("run", "typo").exit_code == 2
    run()
    assert len(rows(out)) == 1 and "failed" not in rows(out)[0]
    (out / "index.html").write_text("mine")
    done = run(tolerance=1)
    assert done.exit_code == 0 and "portfolio was not refreshed" in done.stderr
    assert (out / "index.html").read_text() == "mine"
