"""Make one run: start the simulator, with no shell, and read what it prints."""

from __future__ import annotations

import json
import os
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError
from vvlib._base.text import as_text
from vvlib.simulate import processes
from vvlib.simulate.deck import fill
from vvlib.simulate.folders import RunFolder, Workspace
from vvlib.simulate.processes import Failed, Process, stop
from vvlib.spec.keys.simulator import Simulator

Result = tuple[dict[str, Any] | None, str]
"""The outputs, or else the error."""
_MOST_SHOWN = 1 << 20


def _last_words(raw: bytes) -> str:
    lines = as_text(raw[-8000:])[0].strip().splitlines()
    return lines[-1][-300:] if lines else ""


def executable(simulator: Simulator, folder: Path) -> str:
    """Relative to the run's folder if it lies in the program's."""
    if not simulator.command or (name := simulator.command[0]) in ("python", "python3"):
        return sys.executable
    if local := shutil.which(folder / name):
        inside = not os.path.isabs(name) and ".." not in Path(name).parts
        return os.path.relpath(local, folder) if inside else str(local)
    if os.path.dirname(name) or not (installed := shutil.which(name)):
        raise InputError(
            f"simulator.command: no program {name!r} was found. List the program and each "
            "argument apart, as [python, model.py]; no shell reads them."
        )
    return os.path.abspath(installed)


@dataclass
class _Seat:
    """Where one run at a time is made."""

    path: Path
    folder: RunFolder | None
    host: Process | None = None
    """The process that holds a Python function."""
    listener: processes.Listener | None = None
    evidence: dict[str, bytes] = field(default_factory=dict)
    """What the latest run was given and printed, by the name to keep it under."""


class Launcher:
    """Safe to call from many threads. Without a workspace, runs are made in `folder` itself."""

    def __init__(
        self,
        simulator: Simulator,
        folder: Path,
        template: bytes | None,
        workspace: Workspace | None = None,
    ) -> None:
        self.simulator, self.folder, self.template = simulator, folder, template
        self.workspace = workspace
        self.running: set[Process] = set()
        self.idle: queue.SimpleQueue[_Seat] = queue.SimpleQueue()
        self.closed = False
        # Also held while copying: a program that a forked process has open cannot be started.
        self.lock = threading.Lock()
        self.program = executable(simulator, folder)

    def run(
        self, inputs: Mapping[str, Any], check: Callable[[Any], str], keep_as: Path | None = None
    ) -> Result:
        """A run that fails leaves what it was given, printed and wrote in `keep_as`."""
        for _ in range(self.simulator.retries + 1):
            seat = self._seat()
            outputs, error = self._attempt(seat, inputs, check)
            if keep_as:
                shutil.rmtree(keep_as, ignore_errors=True)
            self._leave(seat, keep_as if error and not self.closed else None)
            if not error:
                return outputs, ""
        return None, error

    def close(self) -> None:
        """Stop whatever is still running."""
        with self.lock:
            self.closed = True
        for process in list(self.running):
            stop(process)
        while not self.idle.empty():
            self._dismiss_host(self.idle.get())

    def _seat(self) -> _Seat:
        with suppress(queue.Empty):
            return self.idle.get_nowait()
        with self.lock:
            copy = RunFolder(self.workspace) if self.workspace else None
        return _Seat(copy.path if copy else self.folder, copy)

    def _attempt(
        self, seat: _Seat, inputs: Mapping[str, Any], check: Callable[[Any], str]
    ) -> Result:
        seat.evidence = {"vv-inputs.json": json.dumps(inputs).encode() + b"\n"}
        try:
            outputs = (
                self._function(seat) if self.simulator.function else self._command(seat, inputs)
            )
        except (Failed, OSError) as failure:
            return None, str(failure).replace(f"{seat.path}{os.sep}", "")
        if seat.folder and (shared := seat.folder.shared_writes()):
            raise InputError(
                f"The simulator writes to {shared[0]}, which the runs share because it is a link "
                "or very large. Move that file out of the program's folder."
            )
        return outputs, check(outputs)

    def _leave(self, seat: _Seat, keep_as: Path | None) -> None:
        if keep_as:
            keep_as.mkdir(parents=True, exist_ok=True)
            for name, content in seat.evidence.items():
                (keep_as / name).write_bytes(content)
        try:
            if seat.folder:
                with self.lock:
                    seat.folder.reset(keep_as)
        except OSError:
            # On Windows a file that is still open cannot be moved. The next run gets a new copy.
            self._dismiss_host(seat)
        else:
            self.idle.put(seat)

    def _dismiss_host(self, seat: _Seat) -> None:
        if seat.host:
            with suppress(OSError), seat.host:
                stop(seat.host)
            self.running.discard(seat.host)
            seat.host = None

    def _start(self, seat: _Seat, arguments: list[str], **streams: Any) -> Process:
        with self.lock:
            if self.closed:
                raise Failed("stopped")
            line = [str(seat.path / self.program), *map(self._anchored, arguments)]
            process = processes.start(line, seat.path, **streams)
            self.running.add(process)
        return process

    def _anchored(self, argument: str) -> str:
        """A file above the program is not copied, so it is named by its full path."""
        above = argument.startswith("..") and os.path.exists(self.folder / argument)
        return str(self.folder / argument) if above else argument

    def _command(self, seat: _Seat, inputs: Mapping[str, Any]) -> Any:
        arguments = list((self.simulator.command or ())[1:])
        if self.template is None:
            return self._outputs(self._call(seat, arguments, seat.evidence["vv-inputs.json"]))
        name = Path(self.simulator.template or "input").name
        deck = seat.evidence[name] = fill(self.template, inputs)
        if not any("{input}" in a or "{output}" in a for a in arguments):
            return self._outputs(self._call(seat, arguments, deck))
        # A short path, since older codes hold a file's name in 80 characters.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            given, made = Path(scratch, name), Path(scratch, "output")
            given.write_bytes(deck)
            filled = [
                a.replace("{input}", str(given)).replace("{output}", str(made)) for a in arguments
            ]
            try:
                printed = self._call(seat, filled, b"" if "{input}" in str(arguments) else deck)
            finally:
                for path in filter(Path.is_file, Path(scratch).iterdir()):
                    seat.evidence[path.name] = _end_of(path)
            return self._outputs(seat.evidence["output"] if made.exists() else printed)

    def _call(self, seat: _Seat, arguments: list[str], given: bytes) -> bytes:
        process = self._start(seat, arguments, stderr=subprocess.PIPE)
        printed, complaints, cause = processes.converse(process, given, self.simulator.timeout)
        self.running.discard(process)
        seat.evidence |= {
            "vv-stdout.txt": printed[-_MOST_SHOWN:],
            "vv-stderr.txt": complaints[-_MOST_SHOWN:],
        }
        if cause:
            raise Failed(cause)
        if process.returncode:
            raise Failed(f"exit status {process.returncode}: {_last_words(complaints or printed)}")
        return printed

    def _outputs(self, printed: bytes) -> Any:
        text = re.sub(r"\r+\n?", "\n", as_text(printed)[0]).strip()
        if self.simulator.outputs:
            matches = {
                n: re.findall(p, text, re.MULTILINE) for n, p in self.simulator.outputs.items()
            }
            return {name: hits[-1].strip() for name, hits in matches.items() if hits}
        # Many programs chatter before their result.
        for candidate in (text, text.rpartition("\n")[2], text[text.rfind("\n{") + 1 :]):
            with suppress(ValueError, RecursionError):
                return json.loads(candidate)
        raise Failed(f"it printed no JSON object: {_last_words(printed)}")

    def _function(self, seat: _Seat) -> Any:
        if seat.host is None:
            file, _, name = (self.simulator.function or "").rpartition(":")
            arguments = [str(Path(__file__).with_name("host.py")), f"{self._anchored(file)}:{name}"]
            seat.host = self._start(seat, arguments, stderr=subprocess.PIPE)
            seat.listener = processes.Listener(seat.host, seat.host.stderr, echo=_MOST_SHOWN)
            # The listener closes it.
            seat.host.stderr = None
        process, listener = seat.host, seat.listener
        assert process.stdin and process.stdout and listener
        listener.tail, listener.size = bytearray(), 0
        late = threading.Event()

        def expire() -> None:
            late.set()
            stop(process)

        timer = threading.Timer(self.simulator.timeout or 0, expire)
        if self.simulator.timeout:
            timer.start()
        line = b""
        with suppress(OSError):
            process.stdin.write(seat.evidence["vv-inputs.json"])
            process.stdin.flush()
            line = process.stdout.readline(processes.MOST_PRINTED)
        timer.cancel()
        if not line.endswith(b"\n") or late.is_set():
            self._dismiss_host(seat)
            seat.evidence["vv-stderr.txt"] = listener.heard()[-_MOST_SHOWN:]
            if listener.size > processes.MOST_PRINTED:
                raise Failed(processes.TOO_MUCH)
            raise Failed(
                f"timed out after {self.simulator.timeout:g} s"
                if late.is_set()
                else "its process died"
            )
        outputs, error = json.loads(line)
        if error:
            raise Failed(error)
        return outputs


def _end_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        if path.stat().st_size > processes.MOST_KEPT:
            stream.seek(-processes.MOST_KEPT, os.SEEK_END)
            stream.readline()
        return stream.read(processes.MOST_KEPT)
