"""Put a finished report in place in one step, keeping whatever the product did not write."""

from __future__ import annotations

import ctypes
import glob
import os
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from vvlib._base.errors import InputError, RunFailed
from vvlib._base.phrases import count, listing
from vvlib.reading.files import sha256
from vvlib.report.publishing import manifest, permissions


def beside(report: Path, what: str) -> Path:
    return report.with_name(f".{report.name}.vv-{what}")


def aside(file: Path, why: str) -> Path:
    """Where a file is kept when a new one takes its name."""
    return file.with_name(f"{file.stem}.{why}-{(sha256(file) or 'link')[:8]}{file.suffix}")


def shared_lock(file: Path) -> FileLock:
    """One that anybody can take who may write to its folder."""
    if file.exists() and not os.access(file, os.W_OK):
        file.unlink(missing_ok=True)
    return FileLock(file, mode=0o666)


@contextmanager
def locked(report: Path) -> Iterator[None]:
    """One writer at a time. It first clears up after any that was killed."""
    report.parent.mkdir(parents=True, exist_ok=True)
    with shared_lock(beside(report, "lock")):
        if beside(report, "old").is_dir() and not report.exists():
            beside(report, "old").rename(report)
        for leftover in report.parent.glob(f"{glob.escape(beside(report, 'left').name)}-*"):
            permissions.remove(leftover)
        for leftover in (beside(report, "new"), beside(report, "old")):
            permissions.remove(leftover)
            if leftover.exists():
                # It is another user's, whose next run will remove it.
                leftover.rename(beside(report, f"left-{leftover.stat().st_ino}"))
        yield


def write_file(path: Path, content: bytes) -> None:
    """Replace one file whole, or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.vv-new")
    try:
        with scratch.open("wb") as stream:
            permissions.inherit(path, scratch)
            stream.write(content)
            os.fsync(stream.fileno())
        scratch.replace(path)
    except OSError as error:
        # A full disk's error names no file.
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def publish(report: Path, files: Mapping[str, bytes], damaged: Collection[str] = ()) -> list[str]:
    """Call it under `locked`. Returns a warning for the old files that it kept under new names."""
    if report.exists() and not report.is_dir():
        raise InputError(f"{report} is a file, not a report. Move it, or choose another --out.")
    new = beside(report, "new")
    try:
        _stage(report, new, files)
        try:
            warnings = _carry_over(report, new, damaged) if report.exists() else []
            _copy_permissions(report, new)
            _swap(report, new)
        except PermissionError as error:
            raise _kept_waiting(report, files, error) from None
    finally:
        permissions.remove(new)
    _clear_waiting(report)
    return warnings


def _stage(report: Path, new: Path, files: Mapping[str, bytes]) -> None:
    for folder in sorted({Path(), *(parent for name in files for parent in Path(name).parents)}):
        permissions.make_folder(report / folder, new / folder)
    for name, content in files.items():
        write_file(new / name, content)


def _copy_permissions(report: Path, new: Path) -> None:
    for path in [*new.rglob("*"), new]:
        if not path.is_symlink():
            permissions.inherit(report / path.relative_to(new), path)


def _swap(report: Path, new: Path) -> None:
    if not report.exists():
        new.rename(report)
    elif not _exchange(new, report):
        old = beside(report, "old")
        report.rename(old)
        try:
            new.rename(report)
        except OSError:
            old.rename(report)
            raise
        permissions.remove(old)


def _kept_waiting(report: Path, files: Mapping[str, bytes], error: PermissionError) -> RunFailed:
    """Windows will not rename a folder while a file in it is open."""
    content = manifest.digest(files.get(manifest.NAME, b""))
    waiting, staged = report.with_name(f"{report.name}.new-{content[:8]}"), beside(report, "new")
    if not waiting.exists():
        permissions.remove(staged)
        _stage(report, staged, files)
        _copy_permissions(report, staged)
        staged.rename(waiting)
    # Office marks an open file with another, named ~$ and the end of its name.
    opened = [
        path.relative_to(report).as_posix()
        for mark in sorted(report.rglob("~$*"))
        for path in sorted(mark.parent.iterdir())
        if path != mark and mark.name[2:] in (path.name, path.name[1:], path.name[2:])
    ]
    return RunFailed(
        f"{report} could not be replaced ({error.strerror}), and is as it was. If "
        f"{listing(opened, 'or') or 'a file in it'} is open, as in Word, close the file and run "
        f"again; if not, check your rights to its files. The new report is kept in {waiting}."
    )


def _clear_waiting(report: Path) -> None:
    """Remove the reports that waited for this folder, unless someone has worked in them."""
    for waiting in report.parent.glob(f"{glob.escape(report.name)}.new-*"):
        digest = sha256(waiting / manifest.NAME)
        if digest and waiting.name == f"{report.name}.new-{digest[:8]}":
            held = {
                path.relative_to(waiting).as_posix(): sha256(path)
                for path in waiting.rglob("*")
                if not path.is_dir()
            }
            with suppress(InputError):
                if held == {**manifest.read(waiting)["outputs"], manifest.NAME: digest}:
                    permissions.remove(waiting)


def _written_by_us(report: Path) -> dict[str, str] | None:
    """The hash of each file that the product wrote, or None for a report with a damaged list."""
    if not (report / manifest.NAME).is_file():
        return {}
    try:
        return {**manifest.read(report)["outputs"], manifest.NAME: sha256(report / manifest.NAME)}
    except manifest.Damaged:
        # Other software writes a manifest.json too.
        for name, key in (("results.json", "recommendation"), ("history.json", "entries")):
            with suppress(InputError):
                manifest.stored(report / name, key)
                return None
        return None if beside(report, "program").exists() else {}


def _carry_over(report: Path, new: Path, damaged: Collection[str]) -> list[str]:
    ours = _written_by_us(report)
    if ours is None:
        damaged = {*damaged, manifest.NAME}
    warnings, unsure = [], 0
    for path in sorted(report.rglob("*")):
        name = path.relative_to(report).as_posix()
        target = new / name
        if path.is_dir() and not path.is_symlink():
            if not target.is_dir():
                permissions.make_folder(path, target)
            continue
        expected = sha256(target) if ours is None else ours.get(name)
        if name not in damaged and expected and manifest.same_text(path, expected):
            continue
        if target.exists():
            if ours == {}:
                raise InputError(
                    f"{report} holds a {name}, but no manifest that shows it to be a report's. "
                    "Move the folder, or choose another --out."
                )
            why = "damaged" if name in damaged else "edited" if ours else "earlier"
            kept = aside(path, why).relative_to(report).as_posix()
            if why == "damaged":
                warnings.append(f"{name} was damaged, and is set aside as {kept}")
            elif why == "edited":
                warnings.append(f"an edited file of the old report is kept as {kept}")
            else:
                unsure += 1
            if sha256(report / kept) == sha256(path) and (report / kept).is_file():
                continue
            target = new / kept
        shutil.copy2(path, target, follow_symlinks=False)
    if unsure:
        warnings.append(
            f"without the manifest, edits cannot be told from the old report, so it keeps "
            f"{count(unsure, 'file')} as *.earlier-*"
        )
    return warnings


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
