"""What a program may name. The layers above supply it, so that this one need not know them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from vvlib._base.arrays import Floats
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions


class KindReader(Protocol):
    """The part of a kind of response that checking and reading need."""

    keys: frozenset[str]
    has_mean: bool

    def faults(self, spec: Spec, name: str) -> Iterable[str]: ...

    def read(self, name: str, selector: Any, conditions: Conditions) -> Any: ...


@dataclass(frozen=True)
class Catalogue:
    kinds: Mapping[str, KindReader]
    methods: Collection[str]
    output_bounds: Callable[[Any, str], tuple[Floats, Floats]]
    """The probability box of a program's response, for a program that it feeds."""
    checks: Sequence[Callable[[Any, str, Any], Iterable[Any]]] = ()
    """The analyses that can limit a response's use. Each takes a program, a name and verdicts."""
