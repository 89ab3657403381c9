"""Build reports on a Dask cluster whose workers need not share a disk with the client."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from vvlib._base import shipped
from vvlib._base.errors import InputError
from vvlib.analyses.loading import load_program
from vvlib.reading.files import Files
from vvlib.report import outside
from vvlib.report.build import make
from vvlib.report.jobs import Job, Outcome
from vvlib.simulate import cluster


def _make_from(job: Job, inputs: Mapping[str, bytes]) -> Outcome:
    with cluster.unpacked(job.folder.name, inputs) as folder:
        notebooks = folder / "notebooks" if job.workbook.own else shipped.NOTEBOOKS
        return make(replace(job, folder=folder, workbook=replace(job.workbook, folder=notebooks)))


def _packed(job: Job) -> tuple[Job, dict[str, bytes]]:
    """With the files that the program names, and all that lies beside its own notebooks."""
    assert job.file
    program = load_program(job.folder / job.file)
    # A link is sent as a copy, so only this machine can tell where it leads.
    job = replace(job, outside=outside.checked(program, job))
    names = [name for name in program.files.hashes if not Path(name).is_absolute()]
    if job.workbook.own:
        names += Files(job.folder).find("notebooks/**")
    return job, {name: program.files.path(name).read_bytes() for name in names}


def on_cluster(
    jobs: Sequence[Job], address: str, warn: Callable[[str], object]
) -> Iterator[Outcome]:
    refused: list[Outcome] = []

    def tasks() -> Iterator[tuple[Job, tuple[Job, dict[str, bytes]]]]:
        for job in jobs:
            try:
                yield job, _packed(job)
            except InputError as error:
                refused.append(Outcome(job.report.name, job.report, 2, error.problems))

    for job, result in cluster.each(address, _make_from, tasks(), warn=warn):
        if isinstance(result, Exception):
            result = Outcome(job.report.name, job.report, 1, (f"The cluster failed: {result}",))
        yield result
    yield from refused
