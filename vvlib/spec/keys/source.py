"""Where a table is, and how to read it where the reader should not guess."""

from __future__ import annotations

import os
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, FiniteFloat, field_validator, model_validator

from vvlib.spec.keys.base import Keys, Positive, Text

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "whitespace": " ", "none": ""}


class Sampling(Keys):
    """Even times, for a file that has no column of them."""

    start: float = 0.0
    """The time of each run's first row."""
    step: Positive
    """The time from one row to the next."""


class Source(Keys):
    """A file name, a glob, or a mapping with `file` and overrides of the reader's guesses."""

    file: Text = Field(min_length=1)
    """A file, or a glob such as `runs/*.csv`, relative to the folder of program.yaml."""
    sheet: Text | None = None
    """The sheet of a workbook, by name. Needed when several sheets could be meant."""
    variable: Text | None = None
    """The matrix, struct or group of a MAT, HDF5 or NetCDF file, or a VTK mesh's `cells`."""
    encoding: Text | None = None
    """The text encoding, such as `cp1251` or `shift_jis`."""
    separator: Text | None = None
    """The character between columns, or `tab`, `whitespace`, or `none` for a single column."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    thousands: Literal[".", ","] | None = None
    """The mark that groups thousands."""
    header_row: int | None = Field(default=None, ge=1, le=100_000)
    """The row that holds the column names, counted from 1."""
    columns: tuple[Text, ...] = Field(default=(), max_length=10_000)
    """A name for each column of the data, in order, where the file has no usable row of names."""
    units_row: int | None = Field(default=None, ge=0, le=100_000)
    """The row that holds the units; 0 to take no unit from the file."""
    first_row: int | None = Field(default=None, ge=1, le=100_000)
    """The first row of data."""
    last_row: int | None = Field(default=None, ge=1)
    """The last row of data, when totals or notes follow it."""
    missing: tuple[Text, ...] | dict[Text, tuple[Text, ...]] = ()
    """More spellings of a blank: `[-999]` for every column, or `{height: [99]}` for one."""
    scale: dict[Text, FiniteFloat] = Field(default_factory=dict)
    """Multiply a column as it is read, as `{depth: -1}`. The report says so."""
    dates: Literal["day_first", "month_first"] | None = None
    """The order of dates such as 01/02/2024."""
    convert: bool = False
    """Convert the file's units to the program's, or else the other file's. The report says so."""
    temperatures: dict[Text, Literal["absolute", "rise"]] = Field(default_factory=dict)
    """For `convert`: whether a column in degrees holds temperatures or rises, as `{dT: rise}`."""
    year: int | None = Field(default=None, ge=1000, le=9999)
    """The year of the first date, where dates have none, as in EnergyPlus's `03/01 24:00:00`."""
    time: Sampling | None = None
    """For series: `{start, step}` makes the column that `data.time` names."""
    file_column: Text = "file"
    """The name of the column that a glob adds, holding each file's name."""

    @property
    def blanks(self) -> tuple[str, ...]:
        """What `missing` lists, for any column."""
        marks = self.missing
        return marks if isinstance(marks, tuple) else tuple(m for ms in marks.values() for m in ms)

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        value = SEPARATORS.get(value, value) if value is not None else None
        if value is not None and (len(value) > 1 or value in ('"', "\n", "\r")):
            raise ValueError(f"write one character, or one of {', '.join(SEPARATORS)}")
        return value

    @field_validator("encoding")
    @classmethod
    def _known(cls, value: str | None) -> str | None:
        try:
            "a".encode(value or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{value!r} is not a text encoding; try utf-8 or cp1252") from None
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Source:
        if self.decimal and self.decimal == self.thousands:
            raise ValueError("decimal and thousands must be different marks")
        if 0 in self.scale.values():
            raise ValueError("a scale of 0 would erase its column")
        return self


def _from_name(value: Any) -> Any:
    return {"file": os.fspath(value)} if isinstance(value, str | os.PathLike) else value


File = Annotated[Source, BeforeValidator(_from_name, json_schema_input_type=str | Source)]
