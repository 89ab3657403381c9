"""Remember which files the runs and our own commands wrote, since those are no part of a model."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_mtime_ns, status.st_size]


class Products:
    """The list in a program's `.vv/products.json`. Losing it costs runs, and never a file."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._record = self.folder / ".vv" / "products.json"
        self._stamps = self._read()

    def _read(self) -> dict[str, list[int] | None]:
        """What a run wrote has its time and size; a run sheet, table or store has None."""
        with suppress(OSError, ValueError, AttributeError):
            listed = json.loads(self._record.read_bytes()).items()
            return {name: stamp for name, stamp in listed if (self.folder / name).exists()}
        return {}

    def __contains__(self, name: str) -> bool:
        return name in self._stamps

    def of_a_run(self, name: str) -> bool:
        return self._stamps.get(name) is not None

    def as_a_run_left_it(self, name: str) -> bool:
        with suppress(OSError):
            return self._stamps.get(name) == _stamp(self.folder / name)
        return False

    def add(self, paths: Iterable[Path]) -> None:
        """Run sheets, tables and stores. Those outside the folder need no entry."""
        inside = (p for p in map(Path.resolve, paths) if p.is_relative_to(self.folder))
        self._save({path.relative_to(self.folder).as_posix(): None for path in inside})

    def add_outputs(self, names: Iterable[str]) -> None:
        self._save({name: _stamp(self.folder / name) for name in names})

    def _save(self, new: dict[str, list[int] | None]) -> None:
        if new.items() <= self._stamps.items():
            return
        self._stamps |= self._read() | new
        # A program's folder may be read-only.
        with suppress(OSError):
            self._record.parent.mkdir(exist_ok=True)
            scratch = self._record.with_suffix(f".{os.getpid()}")
            scratch.write_text(json.dumps(self._stamps), encoding="utf-8")
            scratch.replace(self._record)
