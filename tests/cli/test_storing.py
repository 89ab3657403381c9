"""Whose a report folder is, and what a rerun keeps. Small stand-ins take the place of pages."""

import errno
import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import keys, sides, write_program
from notebook_helpers import own_notebook

import vvlib
from vvlib._base.plain import to_json
from vvlib.analyses.history import record as history
from vvlib.analyses.loading import load_program
from vvlib.report import batch, jobs
from vvlib.report.publishing import manifest, ownership, publish

ROOT = Path(__file__).resolve().parents[2]
STORED = ROOT / "tests" / "stored" / "1"
RESULTS = json.loads((STORED / "report" / "results.json").read_text(encoding="utf-8"))


def make(job, progress=None):
    """The released results under this program's name, with a real history and manifest."""
    program = load_program(job.program)
    results = {**RESULTS, "program": program.spec.name}
    results["simulation"] = {"name": "s", "version": program.spec.simulation.version}
    files = {"results.json": to_json(results).encode()}
    origin = manifest.origin(program.files, job.workbook.notebooks, 1, own=False, edited=False)
    stamp = manifest.fingerprint(origin, manifest.digest(files["results.json"]))
    entries = history.extended(job.history.entries, results, stamp)
    files["history.json"] = to_json({"format": 1, "entries": entries}).encode()
    files |= {"index.html": f"{stamp}\n".encode(), "documents/vv_plan.docx": b"\0" + stamp.encode()}
    files[manifest.NAME] = manifest.write(origin, job.file, files)
    return jobs.Outcome(job.report.name, job.report, files=files)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(batch, "make", make)


def program(folder, version="1", name="Drop", runs=8):
    live, sim = sides(live=4, sim=runs)
    folder.parent.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(folder, ignore_errors=True)
    return write_program(
        folder, keys(name=name, simulation={"version": version}), live=live, sim=sim
    )


@pytest.fixture
def report(vv, quick, tmp_path):
    assert (
        vv("run", program(tmp_path / "a" / "drop"), "--out", tmp_path / "a" / "out").exit_code == 0
    )
    return tmp_path / "a" / "out" / "drop"


def rerun(vv, report, version="2"):
    return vv("run", program(report.parents[1] / "drop", version), "--out", report.parent)


def versions(report):
    entries = json.loads((report / "history.json").read_bytes())["entries"]
    return [entry["simulation"]["version"] for entry in entries]


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("name", ["Drop", "Another"])
def test_another_program_of_that_folder_name_is_refused(vv, report, tmp_path, name):
    before, other = contents(report), program(tmp_path / "b" / "drop", "2", name)
    done = vv("run", other, "--out", report.parent, "--force")
    assert done.exit_code == 2 and "another program" in done.stderr and "--out" in done.stderr
    with pytest.raises(vvlib.InputError, match="another program"):
        vvlib.load(other).report(report.parent)
    assert contents(report) == before
    assert not any(tmp_path.name.encode() in held for held in contents(report.parent).values())

    assert vv("run", other, "--out", report.parent, "--adopt").exit_code == 0
    assert versions(report) == ["1", "2"] and rerun(vv, report, "3").exit_code == 2


def test_two_programs_that_race_for_a_new_folder(tmp_path):
    folders = [program(tmp_path / side / "drop", side) for side in "ab"]
    both = [jobs.plan(f, "program.yaml", tmp_path / "out" / "drop", own=False) for f in folders]
    assert [jobs.deliver(job, make(job)).status for job in both] == [0, 2]


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_program_goes_with_its_reports(vv, report, tmp_path, carry):
    carry(tmp_path / "a", tmp_path / "b")
    there = program(tmp_path / "b" / "drop", "2", "A new title", runs=9)
    assert vv("run", there, "--out", tmp_path / "b" / "out").exit_code == 0
    assert versions(tmp_path / "b" / "out" / "drop") == ["1", "2"]


def test_a_program_moves_without_its_reports(vv, report, tmp_path):
    shutil.rmtree(tmp_path / "a" / "drop")
    moved = program(tmp_path / "b" / "drop", "2", runs=9)
    assert vv("run", moved, "--out", report.parent).exit_code == 0
    assert ownership.owner(report) == moved / "program.yaml" and versions(report) == ["1", "2"]


def test_a_released_report_goes_to_its_own_program_only(vv, quick, tmp_path):
    out = shutil.copytree(STORED / "report", tmp_path / "out" / "program").parent
    done = vv("run", program(tmp_path / "other" / "program"), "--out", out)
    assert done.exit_code == 2 and "'Stored'" in done.stderr
    file = shutil.copytree(STORED / "program", tmp_path / "program") / "program.yaml"
    file.write_text(file.read_text().replace("Stored", "Retitled"))
    assert vv("run", file, "--out", out).exit_code == 0


def test_history_survives_overlapping_runs(vv, report, monkeypatch):
    folder = program(report.parents[1] / "drop", "2")
    (folder / "next.yaml").write_bytes(
        (program(folder.with_name("n"), "3") / "program.yaml").read_bytes()
    )

    def overtaken(job, progress):
        monkeypatch.setattr(batch, "make", make)
        assert vv("run", folder, "--out", report.parent).exit_code == 0
        return make(job)

    monkeypatch.setattr(batch, "make", overtaken)
    assert vv("run", folder / "next.yaml", "--out", report.parent).exit_code == 0
    assert versions(report) == ["1", "2", "3"] and vv("verify", report).exit_code == 0


@pytest.mark.parametrize("mode", [0o700, 0o2770, 0o550])
def test_a_rerun_keeps_modes_and_added_files(vv, report, mode):
    (report / "signed" / "empty").mkdir(parents=True)
    (report / "signed" / "memo.pdf").write_text("signed")
    (report / "latest").symlink_to("signed")
    modes = dict.fromkeys([".", "documents", "signed"], mode)
    modes |= {"results.json": 0o660, "signed/memo.pdf": 0o400}
    group = 4321 if os.geteuid() == 0 else os.getgroups()[-1]
    for name, bits in modes.items():
        os.chown(report / name, -1, group)
        (report / name).chmod(bits)
    assert rerun(vv, report).exit_code == 0 and versions(report) == ["1", "2"]
    assert {name: stat.S_IMODE((report / name).stat().st_mode) for name in modes} == modes
    assert {(report / name).stat().st_gid for name in modes} == {group}
    assert (report / "latest" / "memo.pdf").read_text() == "signed"
    assert (report / "latest").is_symlink() and (report / "signed" / "empty").is_dir()
    assert [path.name for path in report.parent.iterdir() if path.is_dir()] == ["drop"]


@pytest.mark.parametrize("name", ["history", "manifest"])
@pytest.mark.parametrize(
    "damage",
    [b"", b"\0\xff", b'{"format": 1, "en', b"[]", b'{"format": 1, "entries": [{"responses": 3}]}'],
)
def test_a_damaged_record_is_named_and_set_aside(vv, report, name, damage):
    (report / f"{name}.json").write_bytes(damage)
    (report / "documents" / "vv_plan.docx").write_bytes(b"signed")
    done = rerun(vv, report)
    assert done.exit_code == 0 and vv("verify", report).exit_code == 0
    assert rerun(vv, report, "3").exit_code == 0
    [kept] = report.glob(f"{name}.damaged-*.json")
    assert kept.read_bytes() == damage and kept.name in done.stderr
    assert b"signed" in contents(report / "documents").values()
    assert name == "history" or versions(report) == ["1", "2", "3"]


@pytest.mark.parametrize("name", ["history.json", "manifest.json"])
def test_a_newer_releases_record_is_not_damage(vv, report, name):
    (report / name).write_text('{"format": 99}')
    before = contents(report)
    assert "newer vvlib" in rerun(vv, report).stderr and contents(report) == before


def test_a_real_report_owns_up_to_a_damaged_history(vv, tiny, tiny_report, tmp_path):
    report = shutil.copytree(tiny_report, tmp_path / "out" / "tiny")
    (report / "history.json").write_text("<<<<<<< HEAD")
    (tiny / "program.yaml").write_text("responses: {y: {tolerance: 2}}\n")
    own_notebook(tiny)
    assert vv("run", tiny, "--notebooks", "--out", report.parent).exit_code == 0
    assert len(versions(report)) == 2
    assert "history.damaged-" in (report / "history.html").read_text(encoding="utf-8")


def test_a_word_file_open_on_windows(vv, report, monkeypatch):
    mark, rename = report / "documents" / "~$_plan.docx", Path.rename

    def as_on_windows(path, target):
        if path == report and mark.exists():
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return rename(path, target)

    monkeypatch.setattr(publish, "_exchange", lambda *_: False)
    monkeypatch.setattr(Path, "rename", as_on_windows)
    mark.write_text("")
    report.chmod(0o700)
    before, done = contents(report), rerun(vv, report)
    [waiting] = report.parent.glob("drop.new-*")
    assert done.exit_code == 1 and contents(report) == before
    assert all(s in done.stderr for s in ("close the file", "documents/vv_plan.docx", waiting.name))
    assert vv("verify", waiting).exit_code == 0 and stat.S_IMODE(waiting.stat().st_mode) == 0o700

    (waiting / "notes.txt").write_text("mine")
    assert rerun(vv, report, "3").exit_code == 1
    mark.unlink()
    assert rerun(vv, report, "3").exit_code == 0 and versions(report) == ["1", "3"]
    assert list(report.parent.glob("drop.new-*")) == [waiting]


def test_verify_names_line_ends(vv, report):
    folder = report.parents[1] / "drop"
    for file in (report / "index.html", report / "manifest.json", folder / "live.csv"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    (folder / "sim.csv").write_bytes((folder / "sim.csv").read_bytes() + b"\r\n")
    done = vv("verify", report, "--rerun", folder)
    assert done.exit_code == 3 and "core.autocrlf" in done.stdout
    assert done.stdout.splitlines()[:3] == [
        "changed: index.html (only its line ends)",
        "changed input: live.csv (only its line ends)",
        "changed input: sim.csv",
    ]
    assert rerun(vv, report).exit_code == 0 and not list(report.glob("*.edited-*"))


@pytest.mark.skipif(
    not (shutil.which("git") and (ROOT / ".gitattributes").exists()), reason="needs a checkout"
)
def test_a_clone_with_autocrlf_changes_no_hashed_file(tmp_path):
    parts = ["notebooks", "data/examples/winch", "reports/example"]
    for part in parts:
        shutil.copytree(ROOT / part, tmp_path / "ours" / part)
    shutil.copy(ROOT / ".gitattributes", tmp_path / "ours")
    for words in (["init"], ["add", "."], ["checkout-index", "-a", f"--prefix={tmp_path}/clone/"]):
        line = ["git", "-c", "core.autocrlf=true", *words]
        subprocess.run(line, cwd=tmp_path / "ours", check=True, capture_output=True)
    for part in parts:
        assert contents(tmp_path / "clone" / part) == contents(ROOT / part)


def test_a_search_runs_where_numba_can_keep_no_cache(tiny):
    (tiny / "program.yaml").write_text(
        "responses: {y: {tolerance: 1}}\nfactors: {a: {range: [0, 1]}, b: {range: [0, 1]}}\n"
    )
    source = """
from numba.core import caching
def read_only(self):
    raise PermissionError(30, "Read-only file system")
caching._CacheLocator.ensure_cache_path = read_only
from vvlib.cli import main
main()
"""
    line = [sys.executable, "-c", source, "design", tiny, "--kind", "d_optimal", "--runs", "6"]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and len(done.stdout.splitlines()) == 7, done.stderr


def test_no_command_writes_over_an_input(vv, quick, tmp_path):
    folder = program(tmp_path / "drop")
    (folder / "lessons.md").write_text("Start early.")
    (tmp_path / "link.csv").symlink_to(folder / "live.csv")
    before = contents(folder)
    for target in [*folder.iterdir(), tmp_path / "link.csv", folder / ".." / "drop" / "sim.csv"]:
        for words in (["run", folder, "--out"], ["design", folder, "--out"], ["init"]):
            assert vv(*words, target).exit_code == 2, (words, target)
    assert vv("run", folder, "--out", tmp_path).exit_code == 2
    assert vv("init", folder, "--example", "winch").exit_code == 2
    assert contents(folder) == before
