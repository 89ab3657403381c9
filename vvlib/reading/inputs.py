"""Which files a program rests on, and the guard that keeps every command from writing to one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError
from vvlib.reading.files import Files, program_file
from vvlib.spec.document import read_document

SIM_TABLE = "data.sim"
_FILE_KEYS = re.compile(
    r"(^|\.)(files?|plan|distribution\.samples)$|^data\.(live|sim|table|factors)$|^previous\.sim$"
)


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _texts(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _texts(inner, key)
    elif isinstance(value, str) and value and "\x00" not in value:
        yield key, value


def _spelling(path: Path) -> str:
    """Without links, and in one case, since most analysts' disks ignore it."""
    return os.path.realpath(path).casefold()


def _identities(path: Path) -> Iterator[object]:
    yield _spelling(path)
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:
            yield status.st_dev, status.st_ino


class Inputs:
    """Files, each with the keys that name it. No table is read, so none need be sound yet."""

    def __init__(self) -> None:
        self._roles: dict[object, set[str]] = {}
        self._globs: list[tuple[tuple[str, ...], str]] = []
        self._programs: set[str] = set()

    def add(self, path: Path | None, role: str) -> Inputs:
        for identity in _identities(path) if path else ():
            self._roles.setdefault(identity, set()).add(role)
        return self

    def add_store(self, store: Path) -> Inputs:
        for ending in ("", "-wal", "-journal"):
            self.add(Path(f"{store}{ending}"), "the run store")
        return self

    def add_program(self, program: Path, whose: str = "") -> Inputs:
        """A program that cannot be read adds little; loading it will say what is wrong."""
        with suppress(InputError):
            file = program_file(program)
            if os.path.realpath(file) not in self._programs:
                self._programs.add(os.path.realpath(file))
                self.add(file, f"{whose}{file.name}")
                keys = read_document(Files(file.parent).read(file.name), file.name).data
                self.add_keys(keys, file.parent, whose)
        return self

    def add_keys(self, keys: Mapping[str, Any], folder: Path, whose: str = "") -> Inputs:
        """Any text that names a file counts, so that a new key is guarded from the start."""
        files = Files(folder)
        self.add_store(folder / ".vv" / "runs.sqlite")
        for key, text in _texts(keys):
            role = whose + key.removesuffix(".file")
            if key.endswith(".distribution.program"):
                self.add_program(files.path(text), "an upstream program's ")
            elif _FILE_KEYS.search(key):
                self._globs.append((Path(_spelling(files.path(text))).parts, role))
                for name in [text, *files.find(text)]:
                    self.add(files.path(name), role)
            else:
                # Also the files in `model.py:run` and `--mesh=wing.msh`.
                for name in {text, text.rpartition(":")[0], text.partition("=")[2]}:
                    if os.path.isfile(files.path(name)):
                        self.add(files.path(name), role)
        return self

    def roles(self, path: Path) -> set[str]:
        """What the file is to the program, or would become by matching a glob."""
        parts = Path(_spelling(path)).parts
        named = {role for identity in _identities(path) for role in self._roles.get(identity, ())}
        return named | {role for pattern, role in self._globs if _matches(parts, pattern)}

    def guard(self, outputs: Iterable[Path], remedy: str, *, but: Iterable[str] = ()) -> None:
        """Refuse an output that is an input, in any role except those of `but`."""
        for path in outputs:
            if roles := self.roles(path) - set(but):
                raise InputError(
                    f"{path} is an input ({', '.join(sorted(roles))}), and is never written to. "
                    f"{remedy}"
                )


def _matches(parts: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    """
    >>> _matches(("live", "a", "b.csv"), ("live", "**", "*.csv")), _matches(("a", "b"), ("*",))
    (True, False)
    """
    if not parts or not pattern:
        return parts == pattern
    if parts[0].startswith(".") and not pattern[0].startswith("."):
        return False
    if pattern[0] == "**":
        return any(_matches(parts[k:], pattern[1:]) for k in range(len(parts) + 1))
    same = parts[0] == pattern[0] or fnmatchcase(parts[0], pattern[0])
    return same and _matches(parts[1:], pattern[1:])
