"""Open a program's files, and keep the hash of exactly the bytes that were read."""

from __future__ import annotations

import glob
import hashlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from vvlib._base.errors import InputError, nearest
from vvlib.spec import limits


def sha256(path: Path) -> str | None:
    """The hash of a file, or None where there is no file to read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def program_file(path: str | os.PathLike[str]) -> Path:
    """The YAML file that `path`, a folder or that file, stands for."""
    given = Path(path)
    names = ("program.yaml", "program.yml")
    for file in [given / name for name in names] if given.is_dir() else [given]:
        if file.is_file():
            return file
    cause = "holds no program.yaml" if given.is_dir() else "does not exist"
    raise InputError(f"{given} {cause}. Name a program's folder, or start one with `vv init`.")


def public_name(name: str) -> str:
    """A file's name as reports may show it: never an absolute path."""
    return re.split(r"[\\/]", name)[-1] if os.path.isabs(name) else name.replace("\\", "/")


@dataclass
class Files:
    folder: Path
    hashes: dict[str, str] = field(default_factory=dict)
    searches: dict[str, list[str]] = field(default_factory=dict)
    keys_file: str | None = None
    _last_look: tuple[object, bool] = field(default=(None, False), repr=False, compare=False)

    def path(self, name: str) -> Path:
        return self.folder / name.replace("\\", "/")

    def find(self, pattern: str) -> list[str]:
        """The files that a name or glob stands for, in natural order."""
        if os.path.isfile(self.path(pattern)):
            names = [pattern]
        elif "\x00" in pattern:
            names = []
        else:
            names = []
            for name in glob.iglob(
                pattern.replace("\\", "/"), root_dir=self.folder, recursive=True
            ):
                # A spreadsheet program leaves a lock file beside each open workbook.
                if self.path(name).is_file() and not Path(name).name.startswith("~$"):
                    names.append(name.replace(os.sep, "/"))
                if len(names) > limits.FILES:
                    raise InputError(f"{pattern} matches more than {limits.FILES:,} files.")
            names.sort(key=lambda n: (re.sub(r"\d+", lambda m: m[0].zfill(20), n), n))
        self.searches[pattern] = names
        return names

    def read(self, name: str) -> bytes:
        path = self.path(name)
        if not os.path.isfile(path):
            raise self.missing(name)
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(
                f"{name} is larger than {limits.FILE_BYTES >> 30} GB, the limit. "
                "Keep only the columns needed, or save it as Parquet."
            )
        try:
            raw = path.read_bytes()
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from None
        self.hashes[name] = hashlib.sha256(raw).hexdigest()
        return raw

    def missing(self, name: str) -> InputError:
        path = self.path(name)
        close = nearest(path.name, os.listdir(path.parent) if os.path.isdir(path.parent) else [])
        remedy = f"Did you mean {close!r}?" if close else "Names are relative to program.yaml."
        return InputError(f"{name}: no such file. {remedy}")

    def unchanged(self) -> bool:
        fresh = Files(self.folder)
        return all(fresh.find(p) == names for p, names in self.searches.items()) and all(
            sha256(self.path(name)) == digest for name, digest in self.hashes.items()
        )

    def changed(self) -> bool:
        """Like `not unchanged()`, but files are hashed again only when they look different."""
        looks = [*map(self._stamp, self.hashes), *map(Files(self.folder).find, self.searches)]
        if looks != self._last_look[0]:
            self._last_look = looks, not self.unchanged()
        return self._last_look[1]

    def _stamp(self, name: str) -> tuple[int, int] | None:
        try:
            status = self.path(name).stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    def stamp(self) -> str:
        """Tells the results of these inputs from those of others, on a report's pages."""
        return hashlib.sha256(repr(sorted(self.public_hashes().items())).encode()).hexdigest()[:8]

    def public_hashes(self) -> dict[str, str]:
        shown: dict[str, str] = {}
        for name, digest in sorted(self.hashes.items()):
            label = public_name(name)
            shown[label if shown.get(label, digest) == digest else f"{label} ({digest[:8]})"] = (
                digest
            )
        return shown
