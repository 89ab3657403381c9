"""The base class and value types that all keys of `program.yaml` share."""

from __future__ import annotations

import math
from datetime import date
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Keys(BaseModel):
    """A mapping in `program.yaml`. A field's docstring is its help text in editors."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def as_text(value: Any) -> Any:
    """Spell a number or truth value from a Python mapping as it would be typed in YAML."""
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value) if isinstance(value, int | float | date | PurePath) else value


def as_list(value: Any) -> Any:
    """Let one item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 < pair[1] - pair[0] < math.inf:
        raise ValueError("write it as [low, high], with low below high")
    return pair


def one_or_list(item: Any) -> BeforeValidator:
    return BeforeValidator(as_list, json_schema_input_type=item | list[item])


Text = Annotated[str, BeforeValidator(as_text, json_schema_input_type=str | float | bool)]
Texts = Annotated[tuple[Text, ...], one_or_list(Text)]
Span = Annotated[tuple[float, float], AfterValidator(_rising)]
Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
# Column name to the values that select a row; null selects a blank.
Where = dict[Text, Annotated[tuple[Text | None, ...], one_or_list(Text | None)]]


def split_percent(value: Any) -> tuple[float, bool]:
    """Read `10` or `"15%"` as a number and whether it is a percent, which becomes a share.

    >>> split_percent("15 %"), split_percent("10")
    ((0.15, True), (10.0, False))
    """
    text = str(as_text(value)).strip().replace("−", "-")
    percent = text.endswith("%")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or "_" in text:
        raise ValueError(f"{text!r} is neither a number nor a percent; write 10 or 15%")
    return (number / 100 if percent else number), percent
