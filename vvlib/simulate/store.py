"""Every finished run, kept at once, so that a kill loses none."""

from __future__ import annotations

import json
import sqlite3
import threading
from pathlib import Path
from typing import Any

from vvlib.errors import InputError, RunFailed

FORMAT = 1
_TABLES = """
CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS runs (
    key TEXT PRIMARY KEY, inputs TEXT, outputs TEXT, error TEXT, code TEXT
);
"""


class Store:
    """An SQLite file that one command holds at a time."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.lock = threading.Lock()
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
        except sqlite3.OperationalError as error:
            raise RunFailed(
                f"{path} cannot be opened ({error}). Is another `vv simulate` running?"
            ) from None
        except sqlite3.DatabaseError:
            raise InputError(
                f"{path} is not a run store. Move it, or choose another --store."
            ) from None
        if stored_format > FORMAT:
            self.close()
            raise InputError(f"{path} has format {stored_format}, which needs a newer vvlib.")

    def get(self, key: str) -> tuple[dict[str, Any], str] | None:
        """A run that succeeded, and the hash of the code that made it."""
        with self.lock:
            row = self.db.execute(
                "SELECT outputs, code FROM runs WHERE key = ? AND error = ''", [key]
            ).fetchone()
        return row and (json.loads(row[0]), row[1])

    def put(self, key: str, inputs: Any, outputs: Any, error: str, code: str) -> None:
        row = [
            key,
            json.dumps(inputs),
            json.dumps(outputs),
            error.encode("utf-8", "replace").decode(),
            code,
        ]
        with self.lock:
            try:
                self.db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", row)
            except sqlite3.Error as failure:
                raise RunFailed(
                    f"A run could not be stored ({failure}). Those before it are safe."
                ) from None

    def close(self) -> None:
        with self.lock:
            self.db.close()
