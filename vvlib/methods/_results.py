"""The results that several families of test share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

_Value = TypeVar("_Value")


class FrozenDict(dict[str, _Value]):
    """A dict that refuses changes. A `MappingProxyType` would break pickle and `asdict`."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a result cannot be changed; copy this with dict() first")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, _Value]]]:
        return type(self), (dict(self),)


@dataclass(frozen=True, kw_only=True)
class Test:
    statistic: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class Estimate(Test):
    """A test with the size of what it tests, and that size's interval."""

    estimate: float
    low: float
    high: float
    df: float | None = None


@dataclass(frozen=True, kw_only=True)
class Interval:
    estimate: float
    low: float
    high: float
