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
from pathlib import Path
from typing import Any

import psutil

from vvlib.errors import InputError
from vvlib.program.keys.simulator import Simulator
from vvlib.program.text import decode_output

FIELD = re.compile(r"\{\{\s*([^{}:]+?)\s*(?::([^{}]*?)\s*)?\}\}")
Result = tuple[dict[str, Any] | None, str]
"""The outputs, or else the error."""


class Failed(Exception):
    pass


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
    process.kill()


def _last_words(raw: bytes) -> str:
    lines = decode_output(raw)[-2000:].strip().splitlines()
    return lines[-1][-300:] if lines else ""


def fill(template: str, inputs: Mapping[str, Any]) -> str:
    """
    >>> fill("V = {{ speed:8.2f }} {{site}}", {"speed": 3, "site": "{{speed}}"})
    'V =     3.00 {{speed}}'
    """
    try:
        return FIELD.sub(lambda field: format(inputs[field[1]], field[2] or ""), template)
    except (KeyError, ValueError) as error:
        raise InputError(
            f"simulator.template has a field that cannot be filled ({error}). "
            f"The fields are {', '.join(inputs)}, each with an optional format such as :8.3f."
        ) from None


class Launcher:
    """Safe to call from many threads. `close` stops whatever is still running."""

    def __init__(self, simulator: Simulator, folder: Path, template: str | None) -> None:
        self.simulator, self.folder, self.template = simulator, folder, template
        self.running: set[subprocess.Popen[bytes]] = set()
        self.idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self.closed = False
        self.program = self._program(simulator.command[0]) if simulator.command else sys.executable

    def _program(self, name: str) -> str:
        if name in ("python", "python3"):
            return sys.executable
        executable = shutil.which(self.folder / name) or (
            None if os.path.dirname(name) else shutil.which(name)
        )
        if executable is None:
            raise InputError(
                f"simulator.command: no program {name!r} was found. List the program and each "
                "argument apart, as [python, model.py]; no shell reads them."
            )
        return str(executable)

    def run(self, inputs: Mapping[str, Any], check: Callable[[Any], str]) -> Result:
        error = "stopped"
        for _ in range(self.simulator.retries + 1):
            try:
                outputs = (
                    self._function(inputs) if self.simulator.function else self._command(inputs)
                )
                if not (error := check(outputs)):
                    return outputs, ""
            except (Failed, OSError) as failure:
                error = str(failure).replace(f"{self.folder}{os.sep}", "")
        return None, error

    def close(self) -> None:
        self.closed = True
        for process in list(self.running):
            _stop(process)
        while not self.idle.empty():
            with suppress(OSError), self.idle.get():
                pass

    def _start(self, arguments: list[str], **streams: Any) -> subprocess.Popen[bytes]:
        if self.closed:
            raise Failed("stopped")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, **streams}
        process = subprocess.Popen([self.program, *arguments], cwd=self.folder, **pipes)
        self.running.add(process)
        return process

    def _command(self, inputs: Mapping[str, Any]) -> Any:
        arguments = list((self.simulator.command or ())[1:])
        if self.template is None:
            return self._outputs(self._call(arguments, json.dumps(inputs) + "\n"))
        text = fill(self.template, inputs)
        if not any("{input}" in a or "{output}" in a for a in arguments):
            return self._outputs(self._call(arguments, text))
        with tempfile.TemporaryDirectory() as scratch:
            given = Path(scratch, Path(self.simulator.template or "input").name)
            made = Path(scratch, "output")
            given.write_bytes(text.encode())
            filled = [
                a.replace("{input}", str(given)).replace("{output}", str(made)) for a in arguments
            ]
            printed = self._call(filled, "" if any("{input}" in a for a in arguments) else text)
            return self._outputs(made.read_bytes() if made.exists() else printed)

    def _call(self, arguments: list[str], given: str) -> bytes:
        with self._start(arguments, stderr=subprocess.PIPE) as process:
            try:
                printed, complaints = process.communicate(given.encode(), self.simulator.timeout)
            except subprocess.TimeoutExpired:
                _stop(process)
                raise Failed(f"timed out after {self.simulator.timeout:g} s") from None
            finally:
                self.running.discard(process)
        if process.returncode:
            raise Failed(f"exit status {process.returncode}: {_last_words(complaints or printed)}")
        return printed

    def _outputs(self, printed: bytes) -> Any:
        text = decode_output(printed).strip()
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

    def _function(self, inputs: Mapping[str, Any]) -> Any:
        try:
            process = self.idle.get_nowait()
        except queue.Empty:
            process = self._start(
                [str(Path(__file__).with_name("host.py")), self.simulator.function or ""]
            )
        assert process.stdin and process.stdout
        late = threading.Event()

        def expire() -> None:
            late.set()
            _stop(process)

        timer = threading.Timer(self.simulator.timeout or 0, expire)
        if self.simulator.timeout:
            timer.start()
        line = b""
        with suppress(OSError):
            process.stdin.write(json.dumps(inputs).encode() + b"\n")
            process.stdin.flush()
            line = process.stdout.readline()
        timer.cancel()
        if not line.endswith(b"\n") or late.is_set():
            with suppress(OSError), process:
                self.running.discard(process)
            raise Failed(
                f"timed out after {self.simulator.timeout:g} s"
                if late.is_set()
                else "its process died"
            )
        self.idle.put(process)
        outputs, error = json.loads(line)
        if error:
            raise Failed(error)
        return outputs
