"""A measured figure beside its target, and the clocks that measure."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    baseline: str = ""

    @property
    def met(self) -> bool:
        too_high = self.at_most is not None and not self.value <= self.at_most
        return not too_high and (self.at_least is None or self.value >= self.at_least)

    def __str__(self) -> str:
        bounds = (("≥", self.at_least), ("≤", self.at_most))
        target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        status = "" if self.met else "MISSED"
        return f"| {self.what} | {self.value:.4g} | {target} | {self.baseline} | {status} |"


def cpu(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of this process over several repeats, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    megabytes: float


# A child's peak memory starts at its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, wall, used.ru_maxrss / 1024)
"""


def command(*arguments: object) -> Cost:
    """The cost of `python ARGUMENTS`, with the children that it waits for."""
    line = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    return Cost(*map(float, subprocess.check_output(line).split()))
