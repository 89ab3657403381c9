"""A report asked for from Python. Another process makes it, so the caller's stays as it was."""

from __future__ import annotations

import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError, RunFailed
from vvlib._base.lifetime import KERNEL_SCRATCH, child_environment
from vvlib.analyses.loading import CATALOGUE
from vvlib.reading.model import Program
from vvlib.report import jobs
from vvlib.report.pages.portfolio import Portfolio
from vvlib.report.publishing.publish import write_file


def write_report(program: Program, out: str | os.PathLike[str], *, allow_outside: bool) -> Path:
    folder = program.files.folder
    name = Path(os.path.abspath(folder)).name if program.file else _folder_name(program.spec.name)
    report = Path(out) / name
    if program.exploratory:
        raise InputError(
            "An exploratory study has no report. Put the criteria in the program, and load it "
            "again."
        )
    if not program.files.unchanged():
        raise InputError(
            "The program's files have changed since this study was loaded. Load it again with "
            "`vvlib.load`."
        )
    if KERNEL_SCRATCH in os.environ:
        # A report is running this notebook, and another would run it again, without end.
        return report
    job = jobs.plan(folder, program.file, report, own=False, allow_outside=allow_outside)
    if not program.file:
        job = replace(job, pickled=_pickled(program))
    outcome = jobs.skipped(job) or next(jobs.carry_out([job], partial(map, _made_apart)))
    portfolio = Portfolio(Path(out), filter(None, [job.program]))
    for warning in (*outcome.warnings, *portfolio.try_refresh()):
        warnings.warn(warning, stacklevel=3)
    if outcome.status == 2:
        raise InputError(*outcome.problems)
    if outcome.status:
        raise RunFailed("\n".join(outcome.problems))
    return report


def _folder_name(name: str) -> str:
    """
    >>> _folder_name("../Drop 2: wind/gusts")
    'Drop 2_ wind_gusts'
    """
    return re.sub(r"[^\w .-]", "_", name)[:60].strip(" ._") or "program"


def _made_apart(job: jobs.Job) -> jobs.Outcome:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "job.pickle")
        write_file(file, pickle.dumps(job))
        line = [sys.executable, "-m", "vvlib.report.build", file.name]
        done = subprocess.run(line, cwd=scratch, env=child_environment(), capture_output=True)
        if done.returncode:
            said = done.stderr.decode(errors="replace")[-300:]
            cause = f"The report's process died; was memory short? {said}".strip()
            return jobs.Outcome(job.report.name, job.report, 1, (cause,))
        return pickle.loads(file.read_bytes())


def _bare(program: Program, catalogue: Any) -> Program:
    """Without its results, which the kernel works out for itself."""
    upstream = {name: _bare(other, catalogue) for name, other in program.upstream.items()}
    return replace(program, upstream=upstream, catalogue=catalogue, cache={})


def _pickled(program: Program) -> bytes:
    """For a program that no file holds. The catalogue is code, so each process supplies its own."""
    return pickle.dumps(_bare(program, None))


def unpickled(content: bytes) -> Program:
    return _bare(pickle.loads(content), CATALOGUE)
