"""Where a table is, and how to read it where the reader should not guess."""

from __future__ import annotations

import os
from typing import Any, Literal

from pydantic import Field, model_validator

from vvlib.program.keys.base import Keys, Text


class Source(Keys):
    """A file name, a glob, or a mapping with `file` and overrides of the reader's guesses."""

    file: Text = Field(min_length=1)
    """A file, or a glob such as `runs/*.csv`, relative to the folder of program.yaml."""
    sheet: Text | None = None
    """The sheet of a workbook, by name. Needed when several sheets hold data."""
    separator: Text | None = None
    """The character between columns, or `tab` or `whitespace`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark may then group thousands."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": os.fspath(value)} if isinstance(value, str | os.PathLike) else value
