"""Putting a report in place. One real report is made, and then replayed."""

import errno
import os
import subprocess
import sys

import pytest

from vvlib.report import batch
from vvlib.report.jobs import Outcome
from vvlib.report.publishing import publish


@pytest.fixture
def replayed(tiny_report, monkeypatch):
    paths = (path for path in tiny_report.rglob("*") if path.is_file())
    files = {path.relative_to(tiny_report).as_posix(): path.read_bytes() for path in paths}
    monkeypatch.setattr(batch, "make", lambda job, _: Outcome("tiny", job.report, files=files))


def test_what_the_product_did_not_write_is_kept(vv, tiny, replayed, tmp_path):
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


def test_a_full_disk_leaves_the_last_report(vv, tiny, replayed, tmp_path, monkeypatch):
    vv("run", tiny, "--out", tmp_path / "out")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = vv("run", tiny, "--out", tmp_path / "out", "--force")
    assert done.exit_code == 1 and "No space" in done.stderr
    assert vv("verify", tmp_path / "out" / "tiny").exit_code == 0


_DELIVER = """
import os, sys
from pathlib import Path
from vvlib.report import jobs
from vvlib.report.publishing import publish
source, report, name, calls = *map(Path, sys.argv[1:3]), sys.argv[3], int(sys.argv[4])
real = getattr(publish, name)
def then_die(*args):
    global calls
    result, calls = real(*args), calls - 1
    if not calls:
        os.kill(os.getpid(), 9)
    return result
setattr(publish, name, then_die)
files = {p.relative_to(source).as_posix(): p.read_bytes() for p in source.rglob("*.*")}
for _ in range(5):
    job = jobs.plan(source.parents[1] / "tiny", "program.yaml", report, own=False)
    assert not jobs.deliver(job, jobs.Outcome("tiny", report, files=files)).status
"""


def test_a_killed_or_concurrent_run_leaves_a_whole_report(
    vv, tiny, tiny_report, replayed, tmp_path
):
    report = tmp_path / "out" / "tiny"
    vv("run", tiny, "--out", report.parent)
    line = [sys.executable, "-c", _DELIVER, tiny_report, report]
    for point in ("write_file 9", "_carry_over 1", "_exchange 1"):
        assert subprocess.run([*line, *point.split()]).returncode == -9
        assert vv("verify", report).exit_code == 0, point
    both = [subprocess.Popen([*line, "write_file", "-1"]) for _ in range(2)]
    assert [run.wait() for run in both] == [0, 0] and vv("verify", report).exit_code == 0
    assert [path.name for path in report.parent.iterdir() if path.is_dir()] == ["tiny"]


def test_a_disk_that_cannot_swap_folders(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "_exchange", lambda *_: False)
    for name in ("one", "two"):
        with publish.locked(tmp_path / "r"):
            publish.publish(tmp_path / "r", {name: b"x"})
    assert sorted(path.name for path in (tmp_path / "r").iterdir()) == ["one", "two"]
