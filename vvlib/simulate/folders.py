"""Give each run a copy of the program's folder, so that no run sees what another wrote.

A copy is put back as it was after each run and used again, which costs a look at each file.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from vvlib.reading.inputs import SIM_TABLE, Inputs

LARGEST_COPIED = 64 << 20
MOST_COPIED = 1000
"""A subfolder with more entries than this is linked."""
_LEVELS_ABOVE = 3
_FOLDER = (0, 0)
Stamps = dict[str, tuple[int, int]]


def _stamps(folder: str | Path, prefix: str = "") -> Iterator[tuple[str, tuple[int, int]]]:
    """Each entry's time and size, parents first. A link to a folder is not followed."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name in (".vv", "__pycache__"):
                continue
            if entry.is_dir():
                yield prefix + entry.name, _FOLDER
                if not entry.is_symlink():
                    yield from _stamps(entry.path, f"{prefix}{entry.name}/")
            elif entry.is_file():
                with suppress(OSError):
                    status = entry.stat()
                    yield prefix + entry.name, (status.st_mtime_ns, status.st_size)


def _link(source: Path, target: Path) -> bool:
    """Windows lets few users make links."""
    with suppress(OSError):
        target.symlink_to(source, source.is_dir())
        return True
    return False


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(source, target)


class Workspace:
    """The copies of one campaign. They lie in `scratch`, which no other campaign may be using."""

    def __init__(
        self, program: Path, scratch: Path, inputs: Inputs, warn: Callable[[str], object]
    ) -> None:
        self.program, self.scratch, self.inputs, self.warn = (
            program.resolve(),
            scratch,
            inputs,
            warn,
        )
        self.written = scratch / "written"
        self._record = scratch.with_suffix(".written.json")
        self._outputs: dict[str, list[int]] = {}
        with suppress(OSError, ValueError):
            self._outputs = json.loads(self._record.read_bytes())
        self.close()
        self.linked: set[str] = set()
        self.names = list(self._survey())
        self.parent = self._surroundings()

    def _survey(self) -> Iterator[str]:
        """What a run is to see: everything but the untouched outputs of earlier runs."""
        entries: Stamps = {}
        for path in sorted(self.program.iterdir()):
            if path.is_file():
                entries[path.name] = path.stat().st_mtime_ns, path.stat().st_size
            elif path.is_dir() and path.name not in (".vv", "__pycache__"):
                entries[path.name] = _FOLDER
                tools = path.name in (".git", "node_modules") or (path / "pyvenv.cfg").exists()
                seen = (e for e in _stamps(path, f"{path.name}/") if not self._is_output(*e))
                inside = {} if tools else dict(islice(seen, MOST_COPIED + 1))
                if crowded := len(inside) > MOST_COPIED:
                    self.warn(
                        f"{path.name}/ holds over {MOST_COPIED:,} files, so the runs share it. "
                        "If the simulator writes there, use -j 1."
                    )
                if tools or crowded:
                    self.linked.add(path.name)
                else:
                    entries |= inside
        for name, stamp in entries.items():
            path = self.program / name
            if any(parent.as_posix() in self.linked for parent in Path(name).parents):
                continue
            if stamp[1] > LARGEST_COPIED or path.is_symlink():
                self.linked.add(name)
            if not self._is_output(name, stamp) and "the run store" not in self.inputs.roles(path):
                yield name

    def _is_output(self, name: str, stamp: tuple[int, int]) -> bool:
        if self._outputs.get(name) != list(stamp):
            return False
        return self.inputs.roles(self.program / name) <= {SIM_TABLE, "simulator.command"}

    def _surroundings(self) -> Path:
        """Links to what lies around the program, so that `../tables/drag.dat` still leads there."""
        folder = self.scratch
        for below in reversed([self.program, *self.program.parents][:-1][:_LEVELS_ABOVE]):
            folder /= "_"
            folder.mkdir(parents=True)
            with suppress(OSError):
                for path in islice(below.parent.iterdir(), MOST_COPIED):
                    if path != below and path.name not in ("_", ".vv"):
                        _link(path, folder / path.name)
        return folder

    def place(self, name: str, folder: Path) -> None:
        source, target = self.program / name, folder / name
        if name in self.linked and _link(source, target):
            return
        if source.is_dir() and name in self.linked:
            shutil.copytree(source, target)
        elif source.is_dir():
            target.mkdir()
        elif os.access(source, os.R_OK):
            shutil.copy2(source, target)

    def close(self) -> None:
        """Put what the runs wrote beside the program, though never over one of its inputs."""
        made = [name for name, stamp in _stamps(self.written) if stamp != _FOLDER]
        for name in made:
            target = self.program / name
            earlier = name in self._outputs or not target.exists()
            allowed = {SIM_TABLE, "simulator.command"} if earlier else {SIM_TABLE}
            if self.inputs.roles(target) - allowed:
                self.warn(f"the simulator wrote to its copy of {name}. The input is unchanged.")
                continue
            try:
                _move(self.written / name, target)
            except OSError as error:
                self.warn(f"the simulator's {name} could not be kept: {error.strerror}.")
                continue
            if earlier:
                self._outputs[name] = [target.stat().st_mtime_ns, target.stat().st_size]
        if made:
            self._record.write_text(json.dumps(self._outputs), encoding="utf-8")
        shutil.rmtree(self.scratch, ignore_errors=True)


class RunFolder:
    """One copy, used by one run at a time."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.path = Path(tempfile.mkdtemp(prefix="run-", dir=workspace.parent))
        for name in workspace.names:
            workspace.place(name, self.path)
        self.fresh: Stamps = dict(_stamps(self.path))

    def shared_writes(self) -> list[str]:
        """Linked files that have changed, which every run in progress may have read."""
        links = [n for n in self.workspace.linked if self.fresh.get(n, _FOLDER) != _FOLDER]
        now = dict(_stamps(self.path)) if links else {}
        return [n for n in links if (self.path / n).is_symlink() and now.get(n) != self.fresh[n]]

    def reset(self, keep_as: Path | None) -> None:
        """Take away what the run wrote, with a copy in `keep_as`, and put back what it changed."""
        now = dict(_stamps(self.path))
        if now == self.fresh:
            return
        for name, stamp in reversed(now.items()):
            path = self.path / name
            if stamp == self.fresh.get(name):
                continue
            if path.is_symlink():
                path.unlink()
            elif stamp == _FOLDER:
                shutil.rmtree(path)
            else:
                if keep_as:
                    (keep_as / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(path, keep_as / name)
                _move(path, self.workspace.written / name)
        for name in self.workspace.names:
            if now.get(name) != self.fresh.get(name):
                self.workspace.place(name, self.path)
        self.fresh = dict(_stamps(self.path))
