"""What to report on, and what came of it. Nothing here is slow to import, so a skip is quick."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from vvlib._base import shipped
from vvlib._base.errors import InputError, RunFailed
from vvlib.reading.files import program_file
from vvlib.reading.inputs import Inputs
from vvlib.report.publishing import manifest, ownership, past, permissions, publish, standing
from vvlib.report.workbook import Workbook, read_workbook


@dataclass(frozen=True)
class Job:
    folder: Path
    file: str | None
    """The YAML file in `folder`, or None for a program that is given as `pickled`."""
    report: Path
    workbook: Workbook
    history: past.Past
    pickled: bytes = field(default=b"", repr=False)
    adopt: bool = False
    """Whether to take the report folder over, whoever it belongs to."""
    allow_outside: bool = False
    outside: frozenset[str] = frozenset()
    """For a worker, which has only copies: the program's files that lie outside its folder."""

    @property
    def program(self) -> Path | None:
        return self.folder / self.file if self.file else None


@dataclass(frozen=True)
class Outcome:
    name: str
    report: Path | None = None
    """None for a program that was refused, and has no folder of its own to show it in."""
    status: int = 0
    problems: tuple[str, ...] = ()
    skipped: bool = False
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()


def _guard_inputs(program: Path, report: Path) -> None:
    """Publishing keeps all but the files of the last report, so only those are at risk."""
    replaced = []
    with suppress(InputError):
        replaced = [report / name for name in (manifest.NAME, *manifest.read(report)["outputs"])]
    Inputs().add_program(program).guard(replaced, "Have the program read a copy, or use --out.")


def plan(
    folder: Path,
    file: str | None,
    report: Path,
    *,
    own: bool,
    adopt: bool = False,
    allow_outside: bool = False,
) -> Job:
    folder, report = Path(os.path.abspath(folder)), report.resolve()
    if folder.resolve().is_relative_to(report):
        raise InputError(f"The report would replace {report}, which holds the program. Use --out.")
    if file_in_the_way := next((path for path in report.parents if path.is_file()), None):
        raise InputError(f"{file_in_the_way} is a file. Name a folder for the reports.")
    if file:
        _guard_inputs(folder / file, report)
    workbook = read_workbook(folder / "notebooks" if own else shipped.NOTEBOOKS, own=own)
    with publish.locked(report):
        job = Job(
            folder,
            file,
            report,
            workbook,
            past.read(report),
            adopt=adopt,
            allow_outside=allow_outside,
        )
        if not adopt:
            ownership.check_place(report, job.program)
    return job


def plan_each(
    programs: Sequence[Path],
    out: Path,
    *,
    own: bool,
    force: bool,
    adopt: bool = False,
    allow_outside: bool = False,
) -> Iterator[Job | Outcome]:
    """A job for each program, or its outcome at once if it is refused or its report is current."""
    planned: dict[Path, Path] = {}
    for given in programs:
        try:
            file = Path(os.path.abspath(program_file(given)))
            job = plan(
                file.parent,
                file.name,
                out / file.parent.name,
                own=own,
                adopt=adopt,
                allow_outside=allow_outside,
            )
            if planned.get(job.report, file) != file:
                raise InputError(
                    f"{given} and {planned[job.report]} would share the report {job.report}. "
                    "Give their folders different names."
                )
        except InputError as error:
            yield refused(given, out, error, planned)
            continue
        if job.report in planned:
            continue
        planned[job.report] = file
        yield job if force or adopt else skipped(job) or job


def refused(given: Path, out: Path, error: InputError, planned: Collection[Path] = ()) -> Outcome:
    """If the program has a report already, that is marked: it no longer shows the program."""
    folder = Path(os.path.abspath(given if given.is_dir() else given.parent))
    report = (out / folder.name).resolve()
    owner = ownership.owner(report)
    if report in planned or not owner or owner.parent != folder.resolve() or not given.exists():
        return Outcome(given.name or str(given), None, 2, error.problems)
    standing.note_failure(report, error.problems[0], Path(os.path.abspath(given)))
    return Outcome(report.name, report, 2, error.problems)


def skipped(job: Job) -> Outcome | None:
    """The outcome of a job whose report is current already."""
    workbook = job.workbook
    # An edited notebook may read anything, so its report is never known to be current.
    if workbook.edited or not job.file:
        return None
    if not manifest.is_current(job.report, job.folder / job.file, workbook.notebooks):
        return None
    if manifest.read(job.report).get("outside") and not job.allow_outside:
        return None
    standing.clear_failure(job.report)
    return Outcome(job.report.name, job.report, skipped=True, warnings=workbook.warnings)


def carry_out(
    jobs: Sequence[Job], make: Callable[[Sequence[Job]], Iterable[Outcome]]
) -> Iterator[Outcome]:
    """Make and deliver each report. One that another run overtook is made again, on its history."""
    while jobs:
        by_report, overtaken = {job.report: job for job in jobs}, []
        for outcome in make(jobs):
            assert outcome.report is not None
            step = deliver(by_report[outcome.report], outcome)
            if isinstance(step, Job):
                overtaken.append(step)
            else:
                yield step
        jobs = overtaken


def _put_in_place(job: Job, outcome: Outcome) -> Job | Outcome:
    report, owner = job.report, ownership.owner(job.report)
    if not job.adopt:
        ownership.check_place(report, job.program)
        if not owner:
            records = (json.loads(outcome.files[name]) for name in ("results.json", manifest.NAME))
            ownership.check_likeness(report, *records)
    if (history := past.read(report)) != job.history:
        return replace(job, history=history)
    warnings = publish.publish(report, outcome.files, [past.NAME] * history.damaged)
    standing.clear_failure(report)
    if job.program and (job.adopt or not owner or owner.parent == job.folder.resolve()):
        ownership.claim(report, job.program)
    return replace(outcome, warnings=(*outcome.warnings, *warnings), files={})


def deliver(job: Job, outcome: Outcome) -> Job | Outcome:
    """Write a finished report, or the notebook that failed; or give the job to do instead."""
    step = _delivered(job, outcome)
    if isinstance(step, Outcome) and step.status and step.report:
        standing.note_failure(step.report, step.problems[0], job.program)
    return step


def _delivered(job: Job, outcome: Outcome) -> Job | Outcome:
    report = job.report
    failed = report.with_name(f"{report.name}.failed")
    try:
        with publish.locked(report):
            if not outcome.status:
                return _put_in_place(job, outcome)
            if outcome.files and not failed.exists():
                permissions.make_folder(report, failed)
            for name, content in outcome.files.items():
                publish.write_file(failed / name, content)
    except RunFailed as error:
        return Outcome(outcome.name, report, 1, (str(error),))
    except ownership.Taken as error:
        return Outcome(outcome.name, None, 2, error.problems)
    except InputError as error:
        return Outcome(outcome.name, report, 2, error.problems)
    except OSError as error:
        cause = (
            f"{error.filename or report} could not be written ({error.strerror}); any earlier "
            "report is intact."
        )
        return Outcome(outcome.name, report, 1, (*outcome.problems, cause))
    saved = tuple(f"The notebook is saved as {failed / name}." for name in outcome.files)
    return replace(outcome, problems=(*outcome.problems, *saved), files={})
