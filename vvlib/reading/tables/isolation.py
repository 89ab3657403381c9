"""Call a reader in a process of its own.

Binary readers trust the sizes and offsets in a file, so a damaged one can crash them, hold
them in a loop, or fill the memory. One process serves every file, and ends with its parent.
"""

from __future__ import annotations

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import psutil

from vvlib._base.errors import InputError
from vvlib.spec import limits

Result = TypeVar("Result")
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_TURN = threading.Lock()


class Failed(Exception):
    """The reader broke down, or passed a limit."""


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answer: Any = os.getpid()
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            answer = function(*arguments)
        except InputError as error:
            answer = error
        except Exception as error:
            answer = Failed(type(error).__name__)


class _Worker:
    def __init__(self) -> None:
        child: Any = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.child = child
        # On Windows the child may be only a launcher, so the interpreter says which process it is.
        self.process = psutil.Process(pickle.load(self.child.stdout))
        atexit.register(self.end)

    def ask(self, request: Any) -> Any:
        pickle.dump(request, self.child.stdin)
        self.child.stdin.flush()
        return pickle.load(self.child.stdout)

    def watch(self, request: Any) -> Any:
        start = sum(self.process.cpu_times()[:2])
        with ThreadPoolExecutor(1) as thread:
            answer = thread.submit(self.ask, request)
            try:
                while not wait([answer], 0.02).done:
                    if self.process.memory_info().rss > limits.READER_MEMORY:
                        raise Failed(f"it needs over {limits.READER_MEMORY >> 20:,} MiB, the limit")
                    if sum(self.process.cpu_times()[:2]) - start > limits.READER_SECONDS:
                        raise Failed(f"it needs over {limits.READER_SECONDS} seconds, the limit")
                return answer.result()
            except BaseException:
                self.end()
                raise

    def end(self) -> None:
        _worker.cache_clear()
        atexit.unregister(self.end)
        with suppress(psutil.Error):
            self.process.kill()
        self.child.wait()
        for pipe in (self.child.stdin, self.child.stdout):
            with suppress(OSError):
                pipe.close()


@cache
def _worker(parent: int) -> _Worker:
    """Keyed by the parent, so that a fork starts its own."""
    return _Worker()


def isolated(function: Callable[..., Result], *arguments: Any) -> Result:
    with _TURN:
        if (worker := _worker(os.getpid())).child.poll() is not None:
            worker.end()
        try:
            answer = _worker(os.getpid()).watch((function, arguments))
        except (EOFError, OSError, pickle.UnpicklingError, psutil.Error):
            raise Failed("its reader crashed") from None
    if isinstance(answer, Exception):
        raise answer
    return answer
