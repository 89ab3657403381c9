"""Load a program: its keys, its tables and the evidence for each response."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vvlib.errors import InputError, Problems, unknown
from vvlib.program.curves import Curves, gather_curves
from vvlib.program.document import Document, read_document
from vvlib.program.evidence import Evidence, gather
from vvlib.program.files import Files, program_file
from vvlib.program.keys.program import Spec
from vvlib.program.keys.references import faults
from vvlib.program.records import Records, read_records
from vvlib.program.region import Conditions
from vvlib.program.selection import Selector
from vvlib.program.tables import Expected, Table, from_frame, read_table
from vvlib.program.validation import validate

_ROLES = ("live", "sim", "table", "factors")
_last: dict[Path, Program] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """One simulation, its intended use and its data. Make one with `vvlib.load`."""

    spec: Spec
    files: Files
    tables: Mapping[str, Table]
    records: Records
    upstream: Mapping[str, Program]
    """For each factor that is another program's output, that program."""
    evidence: Mapping[str, Evidence | Curves]
    warnings: tuple[str, ...]
    exploratory: bool = False
    cache: dict[Any, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Program {self.spec.name!r}>"

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions.of(self.spec)

    @property
    def scalars(self) -> dict[str, Evidence]:
        return {name: e for name, e in self.evidence.items() if isinstance(e, Evidence)}

    @property
    def continuous(self) -> dict[str, Evidence]:
        return {name: e for name, e in self.scalars.items() if not e.response.yes_no}

    @property
    def series(self) -> dict[str, Curves]:
        return {name: e for name, e in self.evidence.items() if isinstance(e, Curves)}

    def rng(self, *names: str) -> np.random.Generator:
        """A stream of its own for each analysis, so that their order cannot change a number."""
        digest = hashlib.sha256(repr(names).encode()).digest()
        return np.random.default_rng([self.spec.seed, int.from_bytes(digest[:8], "big")])

    def response(self, name: str | None) -> str:
        """Check a response's name; None stands for the first."""
        if name is not None and name not in self.spec.responses:
            raise InputError(unknown(name, self.spec.responses, "response"))
        return name or next(iter(self.spec.responses))

    def explore(
        self,
        *,
        confidence: float | None = None,
        tolerance_times: float = 1.0,
        judge_by: tuple[str, ...] | None = None,
    ) -> Program:
        """The same data under other criteria. Its results are labelled exploratory."""
        if not (tolerance_times > 0 and 0.5 <= (confidence or 0.5) < 1):
            raise InputError("confidence must lie from 0.5 to 1, and tolerance_times above 0.")
        responses = {
            name: r.model_copy(update={"tolerance": r.tolerance.scaled(tolerance_times)})
            if r.tolerance
            else r
            for name, r in self.spec.responses.items()
        }
        changes: dict[str, Any] = {"responses": responses, "waivers": ()}
        changes["confidence"] = confidence or self.spec.confidence
        changes["judge_by"] = self.spec.judge_by if judge_by is None else tuple(judge_by)
        spec = self.spec.model_copy(update=changes)
        problems = Problems()
        for _, fault in faults(spec):
            problems.add(fault)
        problems.raise_any()
        evidence, _ = _evidence(spec, self.tables, problems)
        problems.raise_any()
        return replace(self, spec=spec, evidence=evidence, exploratory=True, cache={})


def load(
    program: str | os.PathLike[str] | Mapping[str, Any] | Program,
    *,
    live: Any = None,
    sim: Any = None,
    table: Any = None,
    factors: Any = None,
) -> Program:
    """Read a program from its folder, its YAML file or a mapping of the same keys.

    DataFrames given as `live` and `sim`, or as `table`, and as `factors`, take the place of the
    files under `data`. Bad input raises `InputError`, which lists every problem found.
    """
    given = dict(zip(_ROLES, (live, sim, table, factors), strict=True))
    frames = {role: frame for role, frame in given.items() if frame is not None}
    if isinstance(program, Program):
        return build(program.spec, Files(program.files.folder), frames) if frames else program
    if isinstance(program, Mapping):
        return build(validate(Document(program)), Files(Path.cwd()), frames, from_folder=False)
    if not isinstance(program, str | os.PathLike):
        raise InputError(f"A program is a path or a mapping, not {type(program).__name__}.")
    if frames:
        return build(*read_spec(program), frames)
    # The six notebooks each load the program; unchanged content shares one set of results.
    key = program_file(program).resolve()
    if key not in _last or not _last[key].files.unchanged():
        _last.clear()
        _last[key] = build(*read_spec(program), {})
    return _last[key]


def read_spec(path: str | os.PathLike[str]) -> tuple[Spec, Files]:
    """The keys alone, for work that needs no data."""
    file = program_file(path)
    files = Files(file.absolute().parent)
    return validate(read_document(files.read(file.name), file.name)), files


def expected(spec: Spec) -> Expected:
    def columns() -> Iterator[str | None]:
        data = spec.data
        yield from ("run", "error")
        yield from (*spec.factors, *(data.match or ()), *data.cluster, *data.run, data.time)
        yield data.source.column if data.source else None
        for name, r in spec.responses.items():
            yield from (r.live or name, r.sim or name, *r.where)
            yield from (r.censored.live, r.censored.sim) if r.censored else ()
        filters = [x.where for x in data.drop] + [x.where for x in spec.referent]
        for where in (data.where, data.tuning, *filters):
            yield from where

    words = [level for factor in spec.factors.values() for level in factor.levels or ()]
    units = [x.unit for x in spec.factors.values() if x.unit]
    units += [x.unit for x in spec.responses.values() if x.unit]
    return Expected(frozenset(filter(None, columns())), frozenset([*words, *units]))


def read_tables(
    spec: Spec, files: Files, frames: Mapping[str, Any], problems: Problems
) -> dict[str, Table]:
    tables, wanted = {}, expected(spec)
    if "table" in frames and ("live" in frames or "sim" in frames):
        raise InputError("Pass `table`, or `live` and `sim`, but not both.")
    replaced = ("live", "sim") if "table" in frames else ("table",) if "live" in frames else ()
    for role in _ROLES:
        with problems.gathering():
            if role in frames:
                tables[role] = from_frame(frames[role], f"the {role} table", wanted)
            elif (source := getattr(spec.data, role)) and role not in replaced:
                table = read_table(source, files, wanted)
                if not len(table):
                    raise InputError(
                        f"{table.label} has column names but no rows. Export it again, or leave "
                        f"out data.{role} until there are results."
                    )
                tables[role] = table
    if spec.data.source and not problems.found and tables and "table" not in tables:
        problems.add("data.source tells the rows of one `table` apart; remove it for two files.")
    return tables


def build(
    spec: Spec,
    files: Files,
    frames: Mapping[str, Any],
    *,
    from_folder: bool = True,
    chain: tuple[Path, ...] = (),
) -> Program:
    problems = Problems()
    tables = read_tables(spec, files, frames, problems)
    if not problems.found:
        _check_where(spec, tables, problems)
    evidence, warnings = _evidence(spec, tables, problems)
    records = read_records(spec, files, problems, from_folder=from_folder)
    upstream = {}
    for name, factor in spec.factors.items():
        if factor.distribution and factor.distribution.program:
            with problems.gathering():
                upstream[name] = _upstream(spec, name, files, chain)
    problems.raise_any()
    return Program(spec, files, tables, records, upstream, evidence, tuple(warnings))


def _evidence(
    spec: Spec, tables: Mapping[str, Table], problems: Problems
) -> tuple[dict[str, Evidence | Curves], list[str]]:
    try:
        conditions = Conditions.of(spec)
    except InputError:
        # Too many conditions stop a verdict, but not an emulator or a design.
        if "live" in tables or "table" in tables:
            raise
        conditions = Conditions.of(spec.model_copy(update={"judge_by": ()}))
    selector = Selector(spec, tables)
    evidence: dict[str, Evidence | Curves] = {}
    for name, response in spec.responses.items():
        with problems.gathering():
            collect = gather_curves if response.kind == "series" else gather
            evidence[name] = collect(name, selector, conditions)
    unused = [i for i in range(len(spec.data.drop)) if tables and i not in selector.dropped]
    return evidence, [f"Entry {i + 1} of data.drop matches no row." for i in unused]


def _check_where(spec: Spec, tables: Mapping[str, Table], problems: Problems) -> None:
    """A filter on a column that no file has would keep every row without a word."""
    if "table" not in tables and not {"live", "sim"} <= tables.keys():
        return
    known = [name for table in tables.values() for name in table.names] + list(spec.data.run)
    places = {"data.where": spec.data.where}
    places |= {f"responses.{name}.where": r.where for name, r in spec.responses.items()}
    places |= {f"data.drop[{i + 1}].where": d.where for i, d in enumerate(spec.data.drop)}
    for place, where in places.items():
        for name in where:
            with problems.gathering():
                if name not in known and not any(t.find(name) for t in tables.values()):
                    problems.add(f"{place}: {unknown(name, known, 'column of any file')}")


def _upstream(spec: Spec, name: str, files: Files, chain: tuple[Path, ...]) -> Program:
    stated, at = spec.factors[name].distribution, f"factors.{name}.distribution"
    assert stated and stated.program
    chain = (*chain, files.folder.resolve())
    try:
        their_spec, their_files = read_spec(files.path(stated.program))
        if their_files.folder.resolve() in chain:
            raise InputError("the programs feed each other in a circle. Break it.")
        other = build(their_spec, their_files, {}, chain=chain)
        if stated.response not in other.continuous:
            raise InputError(
                unknown(stated.response or "", other.continuous, "continuous response")
            )
    except InputError as error:
        raise InputError(*(f"{at}: {problem}" for problem in error.problems)) from None
    prefix = Path(os.path.relpath(their_files.folder, files.folder))
    files.hashes |= {(prefix / n).as_posix(): h for n, h in their_files.hashes.items()}
    for pattern in their_files.searches:
        files.find((prefix / pattern).as_posix())
    return other
