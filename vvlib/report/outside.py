"""Keep a report from taking in files that lie outside its program's folder."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from vvlib._base.errors import InputError
from vvlib.reading.files import Files, public_name

if TYPE_CHECKING:
    # The command itself imports this module, and must stay quick to start.
    from vvlib.reading.model import Program
    from vvlib.report.jobs import Job


def is_outside(path: Path, folder: Path) -> bool:
    """By `..`, an absolute path or a link."""
    return not path.resolve().is_relative_to(folder.resolve())


def refusal(names: Iterable[str]) -> InputError:
    return InputError(
        *(
            f"{public_name(name)} lies outside the program's folder, and the report would hand "
            "on what it holds. Copy it into the folder; or, if that is meant, give `vv run "
            "--allow-outside` (in Python, `allow_outside=True`)."
            for name in names
        )
    )


def _keys_files(program: Program) -> Iterator[Path]:
    """A report has the names and words of upstream programs too."""
    if program.files.keys_file:
        yield program.files.path(program.files.keys_file)
    for other in program.upstream.values():
        yield from _keys_files(other)


def checked(program: Program, job: Job) -> frozenset[str]:
    """The program's files that lie outside. Unless the job allows it, only data may."""
    files = program.files
    names = {*program.records.quoted}
    names |= {Path(os.path.relpath(path, files.folder)).as_posix() for path in _keys_files(program)}
    if job.workbook.own:
        names |= {*Files(job.folder).find("notebooks/**")}
    beyond = job.outside | {
        name for name in {*names, *files.hashes} if is_outside(files.path(name), files.folder)
    }
    if names & beyond and not job.allow_outside:
        raise refusal(sorted(names & beyond))
    return beyond
