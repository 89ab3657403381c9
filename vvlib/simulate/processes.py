"""Start a solver so that all it starts can be ended, and hear it out within limits."""

from __future__ import annotations

import atexit
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

from vvlib.simulate import guard

Process = subprocess.Popen[bytes]
MOST_PRINTED = 256 << 20
"""A run that prints more bytes than this on either stream is stopped."""
MOST_KEPT = 32 << 20
"""How much of the end of each stream is read for the result."""
TOO_MUCH = f"it printed more than {MOST_PRINTED >> 20} MB; have it write its log to a file"

_GRACE = 1.0
"""Seconds for which a solver's helper, such as `tee`, may go on printing after it."""


class Failed(Exception):
    """A run gave no result, for the reason given."""


@cache
def _guard() -> IO[bytes]:
    """The pipe to the one guard of this process."""
    process = subprocess.Popen(
        [sys.executable, "-P", guard.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,
    )
    atexit.register(process.communicate, timeout=5)
    assert process.stdin
    return process.stdin


_telling = threading.Lock()


def _tell_guard(pid: int) -> None:
    with _telling, suppress(OSError):
        _guard().write(b"%d\n" % pid)


def start(line: Sequence[str], folder: Path, **streams: Any) -> Process:
    # On Windows, Python writes to a pipe in a code page that has no Greek letters.
    environment = {**os.environ, "PYTHONIOENCODING": "utf-8:surrogateescape", "PWD": str(folder)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, **streams}
    with _telling:
        _guard()
    process = subprocess.Popen(line, cwd=folder, env=environment, start_new_session=True, **pipes)
    _tell_guard(process.pid)
    return process


def stop(process: Process) -> None:
    guard.end(process.pid, running=process.returncode is None)
    _tell_guard(-process.pid)


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Turn a signal that would end Python on the spot into an exit that stops the solvers."""
    names = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    numbers = [
        number
        for number in signal.Signals
        if number.name in names
        and signal.getsignal(number) == signal.SIG_DFL
        and threading.current_thread() is threading.main_thread()
    ]
    for number in numbers:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


class Listener(threading.Thread):
    """Keeps the end of one stream. It is a thread because Windows cannot poll a pipe."""

    def __init__(self, process: Process, stream: IO[bytes] | None, echo: int = 0) -> None:
        """The first `echo` bytes are also shown to the analyst."""
        super().__init__(daemon=True)
        self.process, self.stream, self.echo = process, stream, echo
        self.tail, self.size = bytearray(), 0
        self.start()

    def run(self) -> None:
        assert self.stream
        with self.stream:
            while chunk := os.read(self.stream.fileno(), 1 << 16):
                if self.echo > 0:
                    self.echo -= len(chunk)
                    print(chunk.decode(errors="replace"), end="", file=sys.stderr)
                self.size += len(chunk)
                self.tail += chunk
                del self.tail[:-MOST_KEPT]
                if self.size > MOST_PRINTED:
                    return stop(self.process)

    def heard(self) -> bytes:
        """Without the broken first line of a stream that was cut."""
        return bytes(self.tail.partition(b"\n")[2] if self.size > MOST_KEPT else self.tail)


def converse(process: Process, given: bytes, timeout: float | None) -> tuple[bytes, bytes, str]:
    """Standard output, standard error, and why the run was cut short, if it was."""

    def feed() -> None:
        assert process.stdin
        with suppress(OSError), process.stdin:
            process.stdin.write(given)

    out, errors = Listener(process, process.stdout), Listener(process, process.stderr)
    threading.Thread(target=feed, daemon=True).start()
    # With a time-out of its own, `wait` polls, which would slow every quick run.
    waiter = threading.Thread(target=process.wait, daemon=True)
    waiter.start()
    waiter.join(timeout)
    cause = f"timed out after {timeout:g} s" if waiter.is_alive() else ""
    if not cause:
        deadline = time.monotonic() + _GRACE
        for listener in (out, errors):
            listener.join(max(deadline - time.monotonic(), 0))
    stop(process)
    for thread in (out, errors, waiter):
        thread.join(1)
    if max(out.size, errors.size) > MOST_PRINTED:
        cause = TOO_MUCH
    return out.heard(), errors.heard(), cause
