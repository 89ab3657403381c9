"""Give each run a copy of the program's folder, so that no run sees what another wrote.

The copies come from a snapshot, so that an edit during a campaign reaches none of its runs.
A copy is put back as it was after each run and used again, which costs a look at each file.
"""

from __future__ import annotations

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from vvlib._base.phrases import listing
from vvlib.reading.files import sha256
from vvlib.simulate.model import EXECUTABLE, Model, stamp

LARGEST_COPIED = 64 << 20
"""The runs share the snapshot's copy of a larger file."""
SNAPSHOT_BYTES = 4 << 30
"""Large files past this total are linked, and have no copy at all."""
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
        self, model: Model, scratch: Path, warn: Callable[[str], object], *, in_place: bool
    ) -> None:
        """With `in_place`, runs are made in the program's folder, and the snapshot is a spare."""
        self.model, self.program, self.scratch = model, model.folder, scratch
        self.warn, self.in_place = warn, in_place
        self.written, self.snapshot = scratch / "written", scratch / "snapshot"
        # A campaign that was killed leaves its outputs here.
        self._hand_over()
        self.linked: dict[str, Path] = {}
        self.crowded: list[str] = []
        self.copied: dict[str, list[int] | None] = {}
        self.snapshot.mkdir(parents=True)
        self.names = self._take_snapshot()
        model.require_unedited(self.copied)
        self.parent = self._surroundings()
        self.absent = [name for name in model.arguments if not stamp(self.program / name)]
        outside = model.named & {*model.arguments}
        self.live = [EXECUTABLE, *outside, *(n for n in model.named if n.startswith(".."))]
        """The model's files that runs read where they lie, and that are looked at after each."""
        self.live += [n for n, source in self.linked.items() if source == self.program / n]
        self.live += (name for name in model.paths if name.startswith(tuple(self.crowded)))
        if in_place:
            self.live += self.copied

    def _visible(self) -> Iterator[str]:
        """What a run is to see: everything but what runs and commands wrote, and the store."""
        model, hidden = self.model, []
        for name in model.entries:
            if name in model.paths or name.endswith("/"):
                yield name
            elif "the run store" in model.inputs.roles(self.program / name):
                continue
            elif model.is_evidence(name):
                yield name
            elif model.is_edited_output(name):
                hidden.append(name)
                if self.in_place:
                    yield name
        if hidden and not self.in_place:
            self.warn(
                f"the runs do not see your changes to {listing(hidden, most=5)}, which earlier "
                "runs wrote. List a file in `simulator.files` if it is now an input."
            )

    def _take_snapshot(self) -> list[str]:
        visible, names, room = list(self._visible()), [], SNAPSHOT_BYTES
        sizes = Counter(name.partition("/")[0] for name in visible)
        for entry in visible:
            name = entry.rstrip("/")
            if name.partition("/")[0] in self.linked:
                continue
            names.append(name)
            source, copy = self.program / name, self.snapshot / name
            if entry.endswith("/"):
                tools = name == "node_modules" or os.path.exists(source / "pyvenv.cfg")
                crowded = sizes[name] > MOST_COPIED + 1 and not tools
                if crowded:
                    self.crowded.append(entry)
                if crowded and not self.in_place:
                    self.warn(
                        f"{name}/ holds over {MOST_COPIED:,} files, so the runs share it. "
                        "If the simulator writes there, use -j 1."
                    )
                if crowded or (tools and "/" not in name):
                    self.linked[name] = source
                else:
                    copy.mkdir()
                continue
            size = source.stat().st_size
            # A program finds its libraries from where it really lies.
            runnable = source.is_symlink() and (
                name in self.model.named or os.access(source, os.X_OK)
            )
            if runnable or size > max(room, LARGEST_COPIED):
                self.linked[name] = source
            elif os.access(source, os.R_OK):
                self.copied[name] = stamp(source)
                shutil.copy2(source, copy)
                if size > LARGEST_COPIED:
                    self.linked[name], room = copy, room - size
        return names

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
        source, target = self.linked.get(name, self.snapshot / name), folder / name
        if name in self.linked and _link(source, target):
            return
        if source.is_dir() and name in self.linked:
            shutil.copytree(source, target)
        elif source.is_dir():
            target.mkdir()
        elif source.exists():
            shutil.copy2(source, target)

    def close(self) -> None:
        products = self.model.products
        made = [name for name in self.absent if os.path.isfile(self.program / name)]
        if self.in_place:
            self._keep_originals()
            made += self.model.new_files()
            made += (n for n in self.model.entries if products.of_a_run(n) and n not in self.copied)
        elif shared := tuple(self.crowded):
            made += (name for name in self.model.new_files() if name.startswith(shared))
        products.add_outputs(name for name in made if (self.program / name).exists())
        self._hand_over()

    def _keep_originals(self) -> None:
        """In the real folder, a run's writing cannot be told from the analyst's, or undone."""
        for name, then in self.copied.items():
            if stamp(self.program / name) == then:
                continue
            if (digest := sha256(self.snapshot / name) or "") != sha256(self.program / name):
                kept = self.scratch.with_name("originals") / digest[:8] / name
                _move(self.snapshot / name, kept)
                self.warn(f"{name} changed during the runs. What it held before is in {kept}.")

    def _hand_over(self) -> None:
        """Put what the runs wrote beside the program, but only over what other runs wrote."""
        products, moved, refused = self.model.products, [], []
        aside = self.scratch.with_name("outputs")
        for name in [name for name, mark in _stamps(self.written) if mark != _FOLDER]:
            target = self.program / name
            free = products.as_a_run_left_it(name) or not os.path.lexists(target)
            named = self.model.inputs.roles(target) - {"simulator.command"}
            try:
                if free and not named and not self.model.is_evidence(name):
                    _move(self.written / name, target)
                    moved.append(name)
                else:
                    _move(self.written / name, aside / name)
                    refused.append(name)
            except OSError as error:
                self.warn(f"the simulator's {name} could not be kept: {error.strerror}.")
        products.add_outputs(moved)
        if refused:
            self.warn(
                f"the simulator wrote its own {listing(sorted(refused), most=5)}: see {aside}. "
                "Your files are unchanged."
            )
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
        for name, mark in reversed(now.items()):
            path = self.path / name
            if mark == self.fresh.get(name):
                continue
            if path.is_symlink():
                path.unlink()
            elif mark == _FOLDER:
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
