"""The one reader of users' tables."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vvlib.errors import InputError, nearest
from vvlib.program.keys.source import Source

__all__ = ["Table", "from_frame", "hashes", "read_table"]


def _key(text: str) -> str:
    try:
        return repr(float(text)).removesuffix(".0")
    except ValueError:
        return " ".join(text.casefold().split())


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    names: tuple[str, ...]
    files: dict[str, str]
    notes: tuple[str, ...]
    rows: np.ndarray
    _data: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Any) -> Table:
        data = {name: values[which] for name, values in self._data.items()}
        return replace(self, rows=self.rows[which], _data=data)

    def place(self, i: int) -> str:
        return f"{self.label}, row {self.rows[i]}"

    def find(self, name: str) -> str | None:
        if name in self.names:
            return name
        return next((own for own in self.names if _key(own) == _key(name)), None)

    def require(self, name: str, purpose: str) -> str:
        if (found := self.find(name)) is None:
            close = nearest(name, self.names)
            raise InputError(f"{self.label}: no column {name!r} for {purpose}. Nearest: {close!r}.")
        return found

    def matching(self, pattern: str) -> list[str]:
        found = self.find(pattern)
        return [found] if found else [n for n in self.names if fnmatchcase(n, pattern)]

    def _coded(self, name: str) -> tuple[np.ndarray, list[str]]:
        codes, distinct = pd.factorize(self._data[self.require(name, "reading")])
        return codes, [str(value).strip() for value in distinct] + [""]

    def numbers(self, name: str) -> np.ndarray:
        values = self._data[self.require(name, "reading")]
        try:
            if values.dtype.kind in "biuf":
                return values.astype(float)
            return np.array([float(text or "nan") for text in self.text(name)])
        except ValueError as error:
            raise InputError(f"{self.label}, column {name!r}: {error}") from None

    def text(self, name: str) -> np.ndarray:
        codes, distinct = self._coded(name)
        return np.array(distinct, dtype=object)[codes]

    def levels(self, name: str, declared: Sequence[str]) -> np.ndarray:
        codes, distinct = self._coded(name)
        index = {"": -1} | {_key(level): i for i, level in enumerate(declared)}
        for text in distinct:
            if _key(text) not in index:
                raise InputError(f"{self.label}, column {name!r}: undeclared level {text!r}.")
        return np.array([index[_key(text)] for text in distinct])[codes]

    def keys(self, name: str) -> pd.Categorical:
        codes, distinct = self._coded(name)
        return pd.Categorical([_key(text) or None for text in distinct])[codes]

    def equals(self, name: str, value: str | None) -> np.ndarray:
        codes, distinct = self._coded(name)
        return np.array([_key(text) == _key(value or "") for text in distinct])[codes]

    def flags(self, name: str, success: str | None = None) -> np.ndarray:
        if success is None:
            return np.array([0.0, 1, 0, 1, np.nan])[self.levels(name, ["0", "1", "false", "true"])]
        return np.where(self.equals(name, None), np.nan, self.equals(name, success))

    def check_unit(self, name: str, unit: str | None) -> None:
        self.require(name, "reading")


def from_frame(frame: pd.DataFrame, label: str) -> Table:
    data = {str(name): column.to_numpy() for name, column in frame.items()}
    return Table(label, tuple(data), {}, (), np.arange(len(frame)) + 1, data)


def hashes(source: Source, folder: Path) -> dict[str, str]:
    try:
        return {source.file: hashlib.sha256((folder / source.file).read_bytes()).hexdigest()}
    except OSError as error:
        raise InputError(f"{source.file}: {error.strerror}.") from None


def read_table(source: Source, folder: Path, *, columns: Collection[str] | None = None) -> Table:
    files = hashes(source, folder)
    table = from_frame(pd.read_csv(folder / source.file, dtype=str, na_filter=False), source.file)
    return replace(table, files=files, rows=table.rows + 1)
