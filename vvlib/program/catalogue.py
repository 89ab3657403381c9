"""What a program may name. The layers above supply it, so that this one need not know them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from vvlib.program.curves import Curves
from vvlib.program.evidence import Evidence
from vvlib.program.keys.program import Spec
from vvlib.program.region import Conditions
from vvlib.program.selection import Selector
from vvlib.program.tables.table import Floats


class KindReader(Protocol):
    """The part of a kind of response that checking and reading need."""

    keys: frozenset[str]
    has_mean: bool

    def faults(self, spec: Spec, name: str) -> Iterable[str]: ...

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Evidence | Curves: ...


@dataclass(frozen=True)
class Catalogue:
    kinds: Mapping[str, KindReader]
    methods: Collection[str]
    output_bounds: Callable[[Any, str], tuple[Floats, Floats]]
    """The probability box of a program's response, for a program that it feeds."""
