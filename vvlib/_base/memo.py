"""Compute each result once for a program, and say why where there is none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

from vvlib._base.errors import NotComputable

_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Skipped:
    """Stands where a result does not exist."""

    reason: str


def memo(function: _Function) -> _Function:
    """Keep the result on the program."""

    @wraps(function)
    def remembered(program: Any, *args: Any) -> Any:
        key = (function, *args)
        if key not in program.cache:
            try:
                program.cache[key] = function(program, *args)
            except NotComputable as error:
                program.cache[key] = error
        if isinstance(program.cache[key], NotComputable):
            raise NotComputable(str(program.cache[key]))
        return program.cache[key]

    return cast(_Function, remembered)


def recalled(program: Any, function: Any, *args: Any) -> dict[Any, Any]:
    """What a `memo` function has kept, as the cache of a program for which that still holds."""
    key = (function.__wrapped__, *args)
    return {key: program.cache[key]} if key in program.cache else {}


def know(result: Any, function: Any, program: Any, *args: Any) -> None:
    """Give a `memo` function its result for a program that is derived from another."""
    program.cache[function.__wrapped__, *args] = result


def attempt(function: Callable[..., _Result], *args: Any, **options: Any) -> _Result | Skipped:
    try:
        return function(*args, **options)
    except NotComputable as error:
        return Skipped(str(error))
