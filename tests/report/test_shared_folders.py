"""A reports folder that several users write to, and a disk that fills."""

import errno
import json
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from notebook_helpers import tiny_program

from vvlib.report import jobs
from vvlib.report.pages.portfolio import Portfolio
from vvlib.report.publishing import manifest


def deliver(program, out, page):
    job = jobs.plan(program, "program.yaml", out / "tiny", own=False, adopt=True)
    results = {"format": 1, "program": "", "recommendation": "usable"}
    results |= {"conditions": [], "limitations": [], "alerts": []}
    files = {"results.json": json.dumps(results).encode(), "documents/page.html": page}
    origin = {"inputs": {}, "notebooks": {}, "seed": 0, "versions": {"vvlib": "2"}}
    files[manifest.NAME] = manifest.write(origin, "program.yaml", files)
    return jobs.deliver(job, jobs.Outcome("tiny", job.report, files=files))


@contextmanager
def acting_as(user):
    os.setresuid(user, user, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.mark.skipif(not hasattr(os, "setresuid") or os.getuid(), reason="it acts as two users")
def test_two_users_take_turns(monkeypatch):
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o777)
        program, out = tiny_program(Path(scratch)), Path(scratch, "out")
        out.mkdir()
        out.chmod(0o777)
        # These users need not be able to read the installation.
        workbook = jobs.read_workbook(jobs.shipped.NOTEBOOKS, own=False)
        monkeypatch.setattr(jobs, "read_workbook", lambda *_, own: workbook)
        (out / ".tiny.vv-lock").touch(0o644)
        for turn, user in enumerate([60001, 60002, 60002, 60001]):
            with acting_as(user):
                assert deliver(program, out, b"%d" % turn).problems == ()
                assert Portfolio(out, []).try_refresh() == []
            assert (out / "tiny" / "documents" / "page.html").read_bytes() == b"%d" % turn
        assert not list(out.glob(".tiny.vv-left-*"))


def test_a_full_disk_names_the_file_and_keeps_the_old_report(tmp_path, monkeypatch):
    program, out = tiny_program(tmp_path), tmp_path / "out"
    deliver(program, out, b"old")

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    [problem] = deliver(program, out, b"new").problems
    assert "results.json could not be written (No space" in problem and str(out) in problem
    assert (out / "tiny" / "documents" / "page.html").read_bytes() == b"old"
