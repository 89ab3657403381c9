"""Report on many programs, on this machine's cores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing import get_context

from vvlib._base.lifetime import leave_with_parent
from vvlib.report.build import make
from vvlib.report.jobs import Job, Outcome


def on_cores(
    jobs: Sequence[Job], cores: int, progress: Callable[[str], object]
) -> Iterator[Outcome]:
    """Each job's outcome, as it is finished."""
    if min(cores, len(jobs)) > 1:
        return _in_pool(jobs, cores)
    return (make(job, progress) for job in jobs)


def _in_pool(jobs: Sequence[Job], cores: int) -> Iterator[Outcome]:
    broken = []
    pool = ProcessPoolExecutor(min(cores, len(jobs)), get_context("spawn"), leave_with_parent)
    try:
        futures = {pool.submit(make, job): job for job in jobs}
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
        if len(jobs) > 1:
            yield from _in_pool([job], 1)
        else:
            yield Outcome(job.report.name, job.report, 1, ("Its process died; was memory short?",))
