"""End the solvers of a command that was killed outright, and so could not end them itself.

It runs as a script, and learns of the kill when its standard input closes.
"""

import os
import signal
import sys
from contextlib import suppress

import psutil


def end(pid: int, *, running: bool) -> None:
    """End its group, which holds its orphans, and its descendants, which may have left that."""
    family = []
    if running:
        with suppress(psutil.Error):
            solver = psutil.Process(pid)
            family = [solver, *solver.children(recursive=True)]
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()


def watch() -> None:
    """Each line is the id of a solver that began, or its negative once that has ended."""
    solvers: set[int] = set()
    for pid in map(int, sys.stdin):
        if pid > 0:
            solvers.add(pid)
        else:
            solvers.discard(-pid)
    for pid in solvers:
        end(pid, running=True)


if __name__ == "__main__":
    watch()
