"""Build reports on a Dask cluster whose workers need not share a disk with the client."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from vvlib import cluster
from vvlib.errors import InputError
from vvlib.report.batch import Job, Outcome, make

# Matplotlib's settings belong to the process, so a worker's threads take turns.
_drawing = threading.Lock()


def _make_from(job: Job, inputs: Mapping[str, bytes]) -> Outcome:
    with _drawing, cluster.unpacked(job.program.parent.name, inputs) as folder:
        (folder / "notebooks").mkdir(exist_ok=True)
        return make(replace(job, program=folder / job.program.name))


def on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    from vvlib.program.loading import load

    refused: list[Outcome] = []

    def tasks() -> Iterator[tuple[Job, tuple[Job, dict[str, bytes]]]]:
        for job in jobs:
            try:
                files = load(job.program).files
                names = [name for name in files.hashes if not Path(name).is_absolute()]
                yield job, (job, {name: files.path(name).read_bytes() for name in names})
            except InputError as error:
                refused.append(Outcome(job.report.name, job.report, 2, error.problems))

    for job, result in cluster.each(address, _make_from, tasks()):
        if isinstance(result, Exception):
            result = Outcome(job.report.name, job.report, 1, (f"The cluster failed: {result}",))
        yield result
    yield from refused
