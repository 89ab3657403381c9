"""A loaded program: its keys, its tables and the evidence for each response."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.errors import InputError, unknown
from vvlib._base.phrases import listing
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence
from vvlib.reading.files import Files
from vvlib.reading.records import Records
from vvlib.reading.samples import Samples
from vvlib.reading.tables import Table
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import Conditions


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """One simulation, its intended use and its data. `vvlib.Study` is its public face."""

    spec: Spec
    files: Files
    tables: Mapping[str, Table]
    records: Records
    upstream: Mapping[str, Program]
    """For each factor that is another program's output, that program."""
    samples: Mapping[str, Samples]
    """For each factor whose distribution is fitted, its measured values."""
    evidence: Mapping[str, Evidence | Curves]
    warnings: tuple[str, ...]
    catalogue: Catalogue
    previous: Mapping[str, Evidence | Curves] = field(default_factory=dict)
    """With the runs of the version before, for each response that they hold."""
    exploratory: bool = False
    file: str | None = None
    """The name of its YAML file, if that and the files it names are all that it was made from."""
    withheld: tuple[str, ...] = ()
    """What its results leave out. It is `documents.withhold` in a report, and otherwise empty."""
    uncopied: frozenset[str] = frozenset()
    """The tables outside its folder that a report may score, but not attach."""
    alerts: tuple[str, ...] = ()
    """What its report's history shows to have been relaxed. Outside a report, it is empty."""
    cache: dict[Any, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Program {self.spec.name!r}>"

    def __deepcopy__(self, _: object) -> Program:
        """A copy of a result, such as an emulator, is still a result of this program."""
        return self

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions.of(self.spec)

    @property
    def scalars(self) -> dict[str, Evidence]:
        each = self.evidence.items()
        return {name: e for name, e in each if isinstance(e, Evidence) and not e.stacked}

    @property
    def averaged(self) -> dict[str, Evidence]:
        """Those with one value a result, which can be averaged as it stands."""
        kinds = self.catalogue.kinds
        return {name: e for name, e in self.scalars.items() if kinds[e.response.kind].has_mean}

    @property
    def continuous(self) -> dict[str, Evidence]:
        return {name: e for name, e in self.scalars.items() if e.response.kind == "continuous"}

    @property
    def fields(self) -> dict[str, Curves]:
        """Those with values over coordinates. A series is one, whose only coordinate is time."""
        return {name: e for name, e in self.evidence.items() if isinstance(e, Curves)}

    @property
    def series(self) -> dict[str, Curves]:
        return {name: e for name, e in self.fields.items() if e.sites is None}

    def unless_withheld(self, live_rows: pd.DataFrame) -> pd.DataFrame:
        """Only the columns, in a report that withholds the rows."""
        return live_rows.iloc[:0] if "rows" in self.withheld else live_rows

    def with_keys(self, name: str, response: Response) -> Program:
        responses = {**self.spec.responses, name: response}
        return replace(self, spec=self.spec.model_copy(update={"responses": responses}), cache={})

    def rng(self, *names: str) -> np.random.Generator:
        """A stream of its own for each analysis, so that their order cannot change a number."""
        digest = hashlib.sha256(repr(names).encode()).digest()
        return np.random.default_rng([self.spec.seed, int.from_bytes(digest[:8], "big")])

    def response(self, name: str | None) -> str:
        """Check a response's name; None stands for the first."""
        if name is not None and name not in self.spec.responses:
            raise InputError(unknown(name, self.spec.responses, "response"))
        return name or next(iter(self.spec.responses))

    def chosen(self, name: str | None) -> str:
        """Like `response`, but None is refused where there are several."""
        if name is None and len(self.spec.responses) > 1:
            raise InputError(f"Name a response: {listing(map(repr, self.spec.responses), 'or')}.")
        return self.response(name)
