"""A dict and a list that refuse change. A `MappingProxyType` would break pickle and `json`."""

from __future__ import annotations

from typing import Any, NoReturn, TypeVar

_Value = TypeVar("_Value")


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise TypeError("Results cannot be changed. `to_dict()` and `to_frame()` give copies that can.")


class FrozenDict(dict[str, _Value]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class FrozenList(list[_Value]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenList, (list(self),)
