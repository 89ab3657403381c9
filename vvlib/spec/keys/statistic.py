"""The key `statistic`: which feature of a number's distribution is judged."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator

from vvlib._base.phrases import number
from vvlib.spec.keys.base import split_percent


@dataclass(frozen=True)
class Percentile:
    percent: float

    @property
    def share(self) -> float:
        return self.percent / 100

    @property
    def words(self) -> str:
        """
        >>> [Percentile(percent).words for percent in (50, 1, 12, 99.5)]
        ['median', '1st percentile', '12th percentile', '99.5th percentile']
        """
        if self.percent == 50:
            return "median"
        digits = f"{self.percent:.10g}"
        plain = "." in digits or 10 < self.percent < 14
        ending = "th" if plain else {"1": "st", "2": "nd", "3": "rd"}.get(digits[-1], "th")
        return f"{digits}{ending} percentile"


@dataclass(frozen=True)
class Threshold:
    """The share of values on one side of a limit, which itself counts."""

    side: Literal["at_most", "at_least"]
    limit: float

    @property
    def sign(self) -> int:
        """1 where small values count, and −1 where large ones do."""
        return 1 if self.side == "at_most" else -1

    def words(self, unit: str | None) -> str:
        return f"{self.side.replace('_', ' ')} {number(self.limit, unit, digits=8)}"


Statistic = Literal["mean", "geometric_mean"] | Percentile | Threshold


def _statistic(value: Any) -> Statistic:
    if isinstance(value, Percentile | Threshold) or value in ("mean", "geometric_mean"):
        return value  # type: ignore[no-any-return]
    if isinstance(value, Mapping) and list(value) in (["at_most"], ["at_least"]):
        [(side, stated)] = value.items()
        limit, percent = split_percent(stated)
        if percent:
            raise ValueError("write the limit in the response's unit, with no percent sign")
        return Threshold(side, limit)
    written = re.fullmatch(r"[pP](\d+(?:\.\d+)?)", "p50" if value == "median" else str(value))
    if written and 0 < float(written[1]) < 100:
        return Percentile(float(written[1]))
    raise ValueError(
        "write mean, geometric_mean, median, a percentile between p0 and p100 such as p90, or a "
        "share such as {at_most: 15} or {at_least: 15}"
    )


StatisticKey = Annotated[
    Statistic,
    PlainValidator(
        _statistic, json_schema_input_type=str | dict[Literal["at_most", "at_least"], float]
    ),
    PlainSerializer(repr),
]
