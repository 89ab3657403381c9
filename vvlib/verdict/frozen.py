"""Results that cannot be changed, so that what is remembered stays what was computed."""

from __future__ import annotations

import copy
from dataclasses import is_dataclass
from typing import Any, TypeVar, cast

import numpy as np

from vvlib._base.immutable import FrozenDict, FrozenList
from vvlib.reading.model import Program

_Value = TypeVar("_Value")


def frozen(value: _Value) -> _Value:
    """A deep copy whose dicts, lists and arrays refuse change. Arrays share their memory.

    >>> frozen({"p_value": 0.3})["p_value"] = 0.01
    Traceback (most recent call last):
    TypeError: Results cannot be changed. `to_dict()` and `to_frame()` give copies that can.
    """
    return cast(_Value, _frozen(value))


def _frozen(value: Any) -> Any:
    if value is None or isinstance(value, str | float | int | FrozenDict | FrozenList | Program):
        return value
    if isinstance(value, dict):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    if isinstance(value, list):
        return FrozenList(map(_frozen, value))
    if type(value) is tuple:
        return tuple(map(_frozen, value))
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    elif is_dataclass(value):
        value = copy.copy(value)
        vars(value).update({name: _frozen(item) for name, item in vars(value).items()})
    return value
