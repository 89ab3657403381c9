"""Tolerances and other amounts that may be written in a unit or as a percent."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from vvlib._base.phrases import number, signed
from vvlib.spec.keys.base import as_text, split_percent


@dataclass(frozen=True)
class Amount:
    """A size in the response's unit, or a share of the value where `percent` is set."""

    size: float
    percent: bool
    column: str | None = None
    """The column that gives each live value a size of its own, in place of `size`."""

    def words(self, unit: str | None) -> str:
        if self.column:
            return f"as in the column {self.column}"
        return number(100 * self.size, "%", digits=6) if self.percent else number(self.size, unit)


@dataclass(frozen=True)
class Limits:
    """The accepted differences, sim − live."""

    low: float
    high: float
    percent: bool
    two_numbers: bool = False

    def on_logs(self) -> tuple[float, float]:
        """One percent is symmetric on logs: 20% accepts ratios from 1/1.2 to 1.2."""
        high = math.log1p(self.high)
        return (math.log1p(self.low) if self.two_numbers else -high), high

    def words(self, unit: str | None, percent_as: str = "%") -> str:
        scale, unit = (100, percent_as) if self.percent else (1, unit)
        low, high = scale * self.low, scale * self.high
        if self.two_numbers:
            return f"{signed(low, unit, digits=6)} to {signed(high, unit, digits=6)}"
        return "±" + number(high, unit, digits=6)

    def applied(self, *, ratio: bool, outward: bool = False) -> Limits:
        """For words: both ends as percents of the live value, so that 25% is −20% to +25%.

        On the linear scale a percent is of the smaller value. The end that is derived has two
        digits, and with `outward` is rounded away from zero.
        """
        if not (ratio or self.percent) or (ratio and self.two_numbers):
            return self
        if size := self.low / (self.low - 1):
            step = 10.0 ** (math.floor(math.log10(size)) - 1)
            size = step * (math.ceil(size / step - 1e-9) if outward else round(size / step))
        return replace(self, low=-size, two_numbers=True)

    def scaled(self, by: float) -> Limits:
        low = max(self.low * by, -0.999) if self.percent and self.two_numbers else self.low * by
        return Limits(low, self.high * by, self.percent, self.two_numbers)


@dataclass(frozen=True)
class Tolerance:
    """One pair of limits, under the key "", or a pair for each level of the factor `by`."""

    limits: Mapping[str, Limits]
    by: str | None = None

    def at(self, labels: Mapping[str, str]) -> Limits:
        return self.limits[labels[self.by] if self.by else ""]

    def words(self, unit: str | None, percent_as: str = "%") -> str:
        if self.by is None:
            return self.limits[""].words(unit, percent_as)
        parts = (f"{x.words(unit, percent_as)} for {level}" for level, x in self.limits.items())
        return f"by {self.by}: " + ", ".join(parts)

    def applied(self, *, ratio: bool, outward: bool = False) -> Tolerance:
        ends = {key: one.applied(ratio=ratio, outward=outward) for key, one in self.limits.items()}
        return Tolerance(ends, self.by)

    def scaled(self, by: float) -> Tolerance:
        return Tolerance({key: limits.scaled(by) for key, limits in self.limits.items()}, self.by)


def _amount(value: Any) -> Amount:
    size, percent = split_percent(value)
    if size < 0:
        raise ValueError("it cannot be negative")
    return Amount(size, percent)


def _amount_or_column(value: Any) -> Amount:
    if not isinstance(value, Mapping):
        return _amount(value)
    if list(value) != ["column"] or not isinstance(as_text(value["column"]), str):
        raise ValueError("write a size, as 0.5 or 2%, or name a column, as {column: T_sd}")
    return Amount(0.0, percent=False, column=as_text(value["column"]))


def _share(value: Any) -> float:
    share, percent = split_percent(value)
    if not 0 < share <= 1:
        raise ValueError("it is a share above 0 and up to 1; write 90% or 0.9")
    return round(share, 12) if percent else share


def _limits(value: Any) -> Limits:
    if not isinstance(value, list | tuple):
        size, percent = split_percent(str(as_text(value)).removeprefix("±"))
        if size <= 0:
            raise ValueError("it must be above zero; write 10, 15% or [-5, 20]")
        return Limits(-size, size, percent)
    if len(value) != 2:
        raise ValueError("write two limits, as [-5, 20]")
    (low, low_percent), (high, high_percent) = map(split_percent, value)
    if low_percent != high_percent and low and high:
        raise ValueError("write both limits as percents, or neither")
    if not low <= 0 <= high or low == high:
        raise ValueError("the limits of sim − live must lie either side of zero, as [-5, 20]")
    return Limits(low, high, low_percent or high_percent, two_numbers=True)


def _tolerance(value: Any) -> Tolerance:
    if not isinstance(value, Mapping):
        return Tolerance({"": _limits(value)})
    if not isinstance(value.get("by"), str):
        raise ValueError("name the factor, as {by: platform, A: 10, B: 6}")
    levels = {as_text(key): _limits(item) for key, item in value.items() if key != "by"}
    return Tolerance(levels, value["by"])


_ONE = float | str
_PAIR = list[float | str]
_AS_IS = PlainSerializer(repr)
AmountKey = Annotated[Amount, PlainValidator(_amount, json_schema_input_type=_ONE), _AS_IS]
AmountOrColumnKey = Annotated[
    Amount, PlainValidator(_amount_or_column, json_schema_input_type=_ONE | dict[str, str]), _AS_IS
]
ShareKey = Annotated[float, PlainValidator(_share, json_schema_input_type=_ONE), _AS_IS]
LimitsKey = Annotated[Limits, PlainValidator(_limits, json_schema_input_type=_ONE | _PAIR), _AS_IS]
ToleranceKey = Annotated[
    Tolerance,
    PlainValidator(_tolerance, json_schema_input_type=_ONE | _PAIR | dict[str, _ONE | _PAIR]),
    _AS_IS,
]
