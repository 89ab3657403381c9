"""Report on many programs: here, on several cores, or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, field, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from vvlib import shipped
from vvlib.errors import InputError, RunFailed
from vvlib.lifetime import leave_with_parent
from vvlib.program.files import program_file
from vvlib.report import manifest, publish


@dataclass(frozen=True)
class Job:
    program: Path
    report: Path
    notebooks: Mapping[str, bytes]
    own: bool
    earlier: list[dict[str, Any]]


@dataclass(frozen=True)
class Outcome:
    name: str
    report: Path | None = None
    status: int = 0
    problems: tuple[str, ...] = ()
    skipped: bool = False
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    kept: Sequence[str] = ()


def plan(given: Path, out: Path, *, own: bool) -> Job:
    program = program_file(given).absolute()
    folder = Path(os.path.abspath(program.parent))
    report = (out / folder.name).resolve()
    if folder.resolve().is_relative_to(report):
        raise InputError(f"The report would replace {report}, which holds the program. Use --out.")
    source = folder / "notebooks" if own else shipped.NOTEBOOKS
    notebooks = {path.name: path.read_bytes() for path in sorted(source.glob("*.ipynb"))}
    if not notebooks:
        raise InputError(
            f"{source} holds no notebook. Copy them with `vv init {given} --notebooks`."
        )
    if clash := {"index.ipynb", "history.ipynb"} & notebooks.keys():
        raise InputError(f"notebooks/{clash.pop()} would replace a page of the report. Rename it.")
    earlier = []
    with publish.locked(report):
        if (report / "history.json").exists():
            earlier = manifest.stored(report / "history.json", "entries")["entries"]
    return Job(folder / program.name, report, notebooks, own, earlier)


def make(job: Job, progress: Callable[[str], object] = lambda step: None) -> Outcome:
    """Build a report without writing it. No failure escapes, so that other programs go on."""
    from vvlib.report.build import build

    outcome = Outcome(job.report.name, job.report)
    try:
        files = build(job.program, job.notebooks, job.earlier, own=job.own, progress=progress)
    except InputError as error:
        return replace(outcome, status=2, problems=error.problems)
    except RunFailed as error:
        return replace(outcome, status=1, problems=(str(error),), files=error.saved)
    except Exception as error:
        return replace(outcome, status=1, problems=(f"{type(error).__name__}: {error}",))
    return replace(outcome, files=files)


def deliver(outcome: Outcome) -> Outcome:
    report = outcome.report
    assert report is not None
    failed = report.with_name(f"{report.name}.failed")
    try:
        with publish.locked(report):
            if not outcome.status:
                return replace(outcome, kept=publish.publish(report, outcome.files), files={})
            for name, content in outcome.files.items():
                publish.write_file(failed / name, content)
    except InputError as error:
        return Outcome(outcome.name, report, 2, error.problems)
    except OSError as error:
        cause = f"The report could not be written ({error.strerror}); any earlier one is intact."
        return Outcome(outcome.name, report, 1, (*outcome.problems, cause))
    saved = tuple(f"The notebook is saved as {failed / name}." for name in outcome.files)
    return replace(outcome, problems=(*outcome.problems, *saved), files={})


def run(
    programs: Sequence[Path],
    out: Path,
    *,
    own: bool,
    force: bool,
    jobs: int,
    scheduler: str | None,
    progress: Callable[[str], object],
) -> Iterator[Outcome]:
    """Each program's outcome, as it is finished."""
    waiting, planned = [], dict[Path, Path]()
    for given in programs:
        try:
            job = plan(given, out, own=own)
            if planned.get(job.report, job.program) != job.program:
                raise InputError(
                    f"{given} and {planned[job.report]} would share the report {job.report}. "
                    "Give their folders different names."
                )
        except InputError as error:
            yield Outcome(given.name or str(given), None, 2, error.problems)
            continue
        if job.report in planned:
            continue
        planned[job.report] = job.program
        if not force and manifest.is_current(job.report, job.program, job.notebooks):
            yield Outcome(job.report.name, job.report, skipped=True)
        else:
            waiting.append(job)
    if scheduler and waiting:
        from vvlib.report.remote import on_cluster

        yield from map(deliver, on_cluster(waiting, scheduler))
    elif min(jobs, len(waiting)) > 1:
        yield from map(deliver, _on_cores(waiting, jobs))
    else:
        yield from (deliver(make(job, progress)) for job in waiting)


def _on_cores(waiting: Sequence[Job], jobs: int) -> Iterator[Outcome]:
    broken = []
    pool = ProcessPoolExecutor(min(jobs, len(waiting)), get_context("spawn"), leave_with_parent)
    try:
        futures = {pool.submit(make, job): job for job in waiting}
        for future in as_completed(futures):
            job = futures.pop(future)
            with suppress(BrokenProcessPool):
                yield future.result()
                continue
            broken.append(job)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    # A process that dies takes the whole pool with it, so the one to blame is found alone.
    for job in broken:
        if len(waiting) > 1:
            yield from _on_cores([job], 1)
        else:
            yield Outcome(job.report.name, job.report, 1, ("Its process died; was memory short?",))
