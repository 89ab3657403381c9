"""Put a finished report in place in one step, keeping whatever the product did not write."""

from __future__ import annotations

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from vvlib.errors import InputError
from vvlib.program.files import sha256
from vvlib.report import manifest


def _beside(report: Path, what: str) -> Path:
    return report.with_name(f".{report.name}.vv-{what}")


@contextmanager
def locked(report: Path) -> Iterator[None]:
    """One writer at a time. It first clears up after any that was killed."""
    report.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(_beside(report, "lock")):
        if _beside(report, "old").is_dir() and not report.exists():
            _beside(report, "old").rename(report)
        for leftover in ("new", "old"):
            shutil.rmtree(_beside(report, leftover), ignore_errors=True)
        yield


def write_file(path: Path, content: bytes) -> None:
    """Replace one file whole, or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.vv-new")
    try:
        with scratch.open("wb") as stream:
            stream.write(content)
            os.fsync(stream.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def publish(report: Path, files: Mapping[str, bytes]) -> list[str]:
    """Call it under `locked`. Returns the new names of report files that someone had edited."""
    new, old = _beside(report, "new"), _beside(report, "old")
    try:
        for name, content in files.items():
            write_file(new / name, content)
        kept = _carry_over(report, new) if report.exists() else []
        if not report.exists():
            new.rename(report)
        elif not _exchange(new, report):
            report.rename(old)
            try:
                new.rename(report)
            except OSError:
                old.rename(report)
                raise
            shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(new, ignore_errors=True)
    return kept


def _carry_over(report: Path, new: Path) -> list[str]:
    if not report.is_dir():
        raise InputError(f"{report} is a file, not a report. Move it, or choose another --out.")
    ours = {}
    with suppress(InputError):
        ours = {**manifest.read(report)["outputs"], manifest.NAME: sha256(report / manifest.NAME)}
    kept = []
    for path in sorted(report.rglob("*")):
        name = path.relative_to(report).as_posix()
        target = new / name
        if path.is_dir() and not path.is_symlink():
            target.mkdir(exist_ok=True)
            continue
        digest = sha256(path) or "link"
        if ours.get(name) == digest:
            continue
        if target.exists():
            if not ours:
                raise InputError(
                    f"{report} holds a {name}, but no manifest that shows it to be a report's. "
                    "Move the folder, or choose another --out."
                )
            target = target.with_name(f"{target.stem}.edited-{digest[:8]}{target.suffix}")
            kept.append(target.relative_to(new).as_posix())
        shutil.copy2(path, target, follow_symlinks=False)
    return kept


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders atomically, where the system and the disk can."""
    if os.name != "posix":
        return False
    library, names = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    swap, here = 2, -100
    if sys.platform == "darwin":
        return bool(library.renamex_np(*names, swap) == 0)
    return hasattr(library, "renameat2") and not library.renameat2(
        here, names[0], here, names[1], swap
    )
