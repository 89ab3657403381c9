"""Give a new report the modes, groups and access lists of the one that it replaces."""

from __future__ import annotations

import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path


def inherit(old: Path, new: Path) -> None:
    """As far as the disk and this user's rights allow. `new` keeps its times."""
    if old.is_symlink() or not old.exists() or old.is_dir() != new.is_dir():
        return
    was, now = old.stat(), new.stat()
    if hasattr(os, "chown"):
        for user, group in ((-1, was.st_gid), (was.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, user, group)
    with suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new, ns=(now.st_atime_ns, now.st_mtime_ns))


def make_folder(old: Path, new: Path) -> None:
    """A folder as private as `old` from the start, which this user can fill."""
    new.mkdir()
    inherit(old, new)
    _make_writable(new)


def remove(folder: Path) -> None:
    """Remove a scratch folder, with whatever is read-only in it."""
    for parent, _, names in os.walk(folder):
        _make_writable(Path(parent))
        # Only Windows refuses to delete a read-only file. Elsewhere it may have other hard links.
        for name in names if os.name == "nt" else ():
            _make_writable(Path(parent, name))
    shutil.rmtree(folder, ignore_errors=True)


def _make_writable(path: Path) -> None:
    with suppress(OSError):
        path.chmod(path.stat().st_mode | stat.S_IRWXU)
