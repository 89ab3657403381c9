"""Every finished run, kept at once, so that a kill loses none.

No run is ever replaced. Its `key` is that of its point, a colon and a random ending, and its `code`
names the entry of `meta` that describes its model. Release 1.0 wrote no ending and no such entry.
"""

from __future__ import annotations

import json
import sqlite3
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError, RunFailed

FORMAT = 1
_TABLES = """
CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS runs (
    key TEXT PRIMARY KEY, inputs TEXT, outputs TEXT, error TEXT, code TEXT
);
"""
_MARK = b"key TEXT PRIMARY KEY, inputs TEXT, outputs TEXT"
"""The first page of a store holds this, which tells a damaged one from some other file."""


def _set_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.damaged-{k}") for k in count(1))
    aside = next(name for name in names if not name.exists())
    for ending in ("", "-wal", "-journal"):
        if Path(f"{path}{ending}").exists():
            Path(f"{path}{ending}").rename(f"{aside}{ending}")
    return aside


def default_store(folder: Path) -> Path:
    return folder / ".vv" / "runs.sqlite"


@dataclass(frozen=True)
class Stored:
    inputs: dict[str, Any]
    outputs: dict[str, Any] | None
    error: str
    model: str


class Store:
    """An SQLite file that one command holds at a time."""

    def __init__(self, path: Path, warn: Callable[[str], object]) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.lock = threading.Lock()
        hidden = path.parent if path.parent.name == ".vv" else path.parent / ".vv"
        self.scratch = hidden.absolute() / f"{path.name}.work"
        """A folder for whoever holds the store."""
        ours = path == default_store(path.parent.parent)
        if path.is_file():
            with path.open("rb") as stream:
                start = stream.read(4096)
            ours |= not start or _MARK in start or (start[:6] == b"SQLite" and len(start) < 4096)
        if path.exists() and not ours:
            raise InputError(f"{path} is not a run store. Move it, or choose another --store.")
        try:
            self._open(path)
        except InputError:
            raise
        except (sqlite3.DatabaseError, ValueError) as error:
            self.close()
            warn(
                f"{path} is damaged ({error}). It is kept as {_set_aside(path).name}, and its "
                "runs will be made again."
            )
            self._open(path)

    def _open(self, path: Path) -> None:
        try:
            self.db = sqlite3.connect(
                path, timeout=2, isolation_level=None, check_same_thread=False
            )
            # Exclusive, so that the log needs no shared memory and works on network disks.
            for setting in ("locking_mode=EXCLUSIVE", "journal_mode=WAL", "synchronous=NORMAL"):
                self.db.execute(f"PRAGMA {setting}")
            self.db.executescript(_TABLES)
            self.db.execute("INSERT OR IGNORE INTO meta VALUES ('format', ?)", [FORMAT])
            stored_format = int(
                self.db.execute("SELECT value FROM meta WHERE key = 'format'").fetchone()[0]
            )
            if stored_format > FORMAT:
                self.close()
                raise InputError(f"{path} has format {stored_format}, which needs a newer vvlib.")
            if self.db.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
                raise ValueError("its pages do not agree")
            for outputs, error, _ in self.db.execute("SELECT outputs, error, code FROM runs"):
                if not error and not isinstance(json.loads(str(outputs)), dict):
                    raise ValueError("a run has no outputs")
        except sqlite3.OperationalError as error:
            # Locks, rights and full disks have codes of their own; bad content has none.
            if getattr(error, "sqlite_errorname", "SQLITE_ERROR") == "SQLITE_ERROR":
                raise ValueError("its content cannot be read") from None
            raise RunFailed(
                f"{path} cannot be opened ({error}). Is another `vv simulate` running?"
            ) from None

    def runs(self, key: str = "") -> list[Stored]:
        """Those of one point, or all, the newest first."""
        # Keys are hexadecimal, so a tilde sorts after any ending.
        query = "SELECT inputs, outputs, error, code FROM runs WHERE key >= ? AND key < ?"
        with self.lock:
            rows = self.db.execute(f"{query} ORDER BY rowid DESC", [key, f"{key}~"]).fetchall()
        return [Stored(json.loads(row[0]), json.loads(row[1]), *row[2:]) for row in rows]

    def put(self, key: str, run: Stored) -> None:
        error = run.error.encode("utf-8", "replace").decode()
        row = [json.dumps(run.inputs), json.dumps(run.outputs), error, run.model]
        self._write("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", [f"{key}:{uuid.uuid4().hex}", *row])

    def recall(self, name: str) -> Any:
        """What was noted under this name, or None."""
        with self.lock:
            row = self.db.execute("SELECT value FROM meta WHERE key = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def note(self, name: str, value: Any) -> None:
        self._write("INSERT OR REPLACE INTO meta VALUES (?, ?)", [name, json.dumps(value)])

    def _write(self, statement: str, row: list[str]) -> None:
        with self.lock:
            try:
                self.db.execute(statement, row)
            except sqlite3.Error as failure:
                raise RunFailed(
                    f"A run could not be stored ({failure}). Those before it are safe."
                ) from None

    def close(self) -> None:
        with self.lock:
            self.db.close()
