"""Put a program together from its keys and files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError, Problems, unknown
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence
from vvlib.reading.files import Files, program_file
from vvlib.reading.magnitudes import refuse_extremes
from vvlib.reading.model import Program
from vvlib.reading.previous import read_previous
from vvlib.reading.quantities import in_common_units, with_turns
from vvlib.reading.records import read_records
from vvlib.reading.referents import authorities, covered, not_outranked
from vvlib.reading.repeats import refuse_reused_files, refuse_spread_values, repeated_blocks
from vvlib.reading.samples import read_samples
from vvlib.reading.selection import Selector
from vvlib.reading.stamps import with_even_times
from vvlib.reading.tables import Expected, Table, from_frame, read_table
from vvlib.reading.tables.members import left_out
from vvlib.reading.tables.table import together
from vvlib.reading.whole_plots import WHOLE_PLOT, with_plots
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.document import read_document
from vvlib.spec.keys.data import Previous
from vvlib.spec.keys.program import Spec
from vvlib.spec.references import faults
from vvlib.spec.region import Conditions
from vvlib.spec.validation import validate

ROLES = ("live", "sim", "table", "factors")


def read_spec(path: str | os.PathLike[str], catalogue: Catalogue) -> tuple[Spec, Files]:
    """The keys alone, for work that needs no data."""
    file = program_file(path)
    files = Files(file.absolute().parent, keys_file=file.name)
    return validate(read_document(files.read(file.name), file.name), catalogue), files


def expected(spec: Spec) -> Expected:
    def columns() -> Iterator[str | None]:
        data = spec.data
        yield from ("run", "error", WHOLE_PLOT)
        yield from (*spec.factors, *(data.match or ()), *data.cluster, *data.run, data.time)
        yield data.source.column if data.source else None
        for name, r in spec.responses.items():
            yield from (r.live or name, r.sim or name, *r.where)
            yield from r.censored.columns if r.censored else ()
            yield from r.exposure_columns.values()
            yield from (*r.coordinate_columns("live"), *r.coordinate_columns("sim"))
            yield r.measurement_sd.column if r.measurement_sd else None
        if spec.previous:
            yield from (*spec.previous.columns.values(), *spec.previous.where)
        filters = [x.where for x in data.drop] + [x.where for x in spec.referent]
        for where in (data.where, data.tuning, *filters):
            yield from where

    words = [level for factor in spec.factors.values() for level in factor.levels or ()]
    words += [level for response in spec.responses.values() for level in response.levels or ()]
    units = [x.unit for x in spec.factors.values() if x.unit]
    units += [x.unit for x in spec.responses.values() if x.unit]
    axes = (x for r in spec.responses.values() for x in (r.coordinates or {}).values())
    units += [x.unit for x in axes if x.unit]
    selecting = [spec.data.where, *(r.where for r in spec.responses.values())]
    return Expected(
        frozenset(filter(None, columns())),
        frozenset(words),
        units=frozenset(units),
        values=frozenset((name, value) for name, value in _stated_values(spec) if value),
        measured=frozenset(r.live or name for name, r in spec.responses.items()),
        simulated=frozenset(r.sim or name for name, r in spec.responses.items()),
        filtered=bool(spec.data.drop) or any(selecting),
    )


def _stated_values(spec: Spec) -> Iterator[tuple[str, str | None]]:
    data = spec.data
    stated = [data.where, data.tuning, *(referent.where for referent in spec.referent)]
    stated += [{name: factor.levels or ()} for name, factor in spec.factors.items()]
    if data.source:
        stated.append({data.source.column: (*data.source.live, *data.source.sim)})
    for name, r in spec.responses.items():
        stated += [
            r.where,
            dict.fromkeys([r.live or name, r.sim or name], r.levels or (r.success,)),
        ]
    for where in stated:
        yield from ((name, value) for name, values in where.items() for value in values)


def read_tables(
    spec: Spec, files: Files, frames: Mapping[str, Any], problems: Problems
) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    wanted = expected(spec)
    if "table" in frames and ("live" in frames or "sim" in frames):
        raise InputError("Pass `table`, or `live` and `sim`, but not both.")
    replaced = ("live", "sim") if "table" in frames else ("table",) if "live" in frames else ()
    sources = {role: getattr(spec.data, role) for role in ROLES}
    for role, source in (sources | {"previous": spec.previous and spec.previous.sim}).items():
        if role == "previous" and not {"sim", "table"} & tables.keys():
            continue
        with problems.gathering():
            if role in frames:
                tables[role] = from_frame(frames[role], f"the {role} table", wanted)
            elif source and role not in replaced:
                table = read_table(source, files, wanted)
                if not len(table):
                    key = f"data.{role}" if role in ROLES else role
                    raise InputError(
                        f"{table.label} has column names but no rows. Export it again, or leave "
                        f"out {key} until there are results."
                    )
                tables[role] = with_even_times(spec, table)
    if spec.data.source and not problems.messages and tables and "table" not in tables:
        problems.add("data.source tells the rows of one `table` apart; remove it for two files.")
    for role, table in tables.items():
        with problems.gathering():
            patterns = wanted.measured | wanted.simulated
            notes = left_out(patterns, table.columns.keys() - table.claimed, table.label)
            tables[role] = replace(table, notes=(*table.notes, *notes))
    ranged = tuple(name for name, factor in spec.factors.items() if factor.range)
    return dict(zip(tables, together(list(tables.values()), ranged), strict=True))


def build(
    spec: Spec,
    files: Files,
    frames: Mapping[str, Any],
    catalogue: Catalogue,
    *,
    from_folder: bool = True,
    chain: tuple[Path, ...] = (),
) -> Program:
    problems = Problems()
    if "previous" in frames and not spec.previous:
        spec = spec.model_copy(update={"previous": Previous()})
    tables = read_tables(spec, files, frames, problems)
    if not problems.messages:
        _check_where(spec, tables, problems)
    tables = in_common_units(spec, tables, problems)
    spec = with_turns(spec, tables, catalogue, problems)
    records = read_records(spec, files, problems, from_folder=from_folder)
    about_plots: list[str] = []
    with problems.gathering():
        spec, tables, about_plots = with_plots(spec, tables, records.plan_table)
    evidence, warnings = _evidence(spec, tables, records.plan_table, catalogue, problems)
    warnings = [*(text for table in tables.values() for text in table.warnings), *warnings]
    previous, about_previous = read_previous(spec, tables, evidence, catalogue, problems)
    warnings += [*about_plots, *records.warnings, *about_previous]
    upstream, samples = {}, {}
    for name, factor in spec.factors.items():
        if factor.distribution and factor.distribution.samples:
            with problems.gathering():
                samples[name] = read_samples(name, factor, files)
                warnings += samples[name].warnings
        if factor.distribution and factor.distribution.program:
            with problems.gathering():
                upstream[name] = _upstream(spec, name, files, catalogue, chain)
    problems.raise_any()
    return Program(
        spec,
        files,
        tables,
        records,
        upstream,
        samples,
        evidence,
        tuple(warnings),
        catalogue,
        previous,
    )


def explored(
    program: Program,
    *,
    confidence: float | None = None,
    tolerance_times: float = 1.0,
    judge_by: Iterable[str] | None = None,
) -> Program:
    """The same data under other criteria. Its results are labelled exploratory."""
    stated = program.spec
    confidence = stated.confidence if confidence is None else confidence
    if not (tolerance_times > 0 and 0.5 <= confidence < 1):
        raise InputError("confidence must lie from 0.5 to 1, and tolerance_times above 0.")
    responses = {name: r.widened(tolerance_times) for name, r in stated.responses.items()}
    changes: dict[str, Any] = {"responses": responses, "waivers": (), "confidence": confidence}
    if judge_by is not None:
        changes["judge_by"] = (judge_by,) if isinstance(judge_by, str) else tuple(judge_by)
    spec = stated.model_copy(update=changes)
    problems = Problems()
    for _, fault in faults(spec, program.catalogue):
        problems.add(fault)
    problems.raise_any()
    plan = program.records.plan_table
    evidence, _ = _evidence(spec, program.tables, plan, program.catalogue, problems)
    previous, _ = read_previous(spec, program.tables, evidence, program.catalogue, problems)
    problems.raise_any()
    return replace(
        program, spec=spec, evidence=evidence, previous=previous, exploratory=True, cache={}
    )


def _evidence(
    spec: Spec,
    tables: Mapping[str, Table],
    plan: Table | None,
    catalogue: Catalogue,
    problems: Problems,
) -> tuple[dict[str, Evidence | Curves], list[str]]:
    try:
        conditions = Conditions.of(spec)
    except InputError:
        # Too many conditions stop a verdict, but not an emulator or a design.
        if "live" in tables or "table" in tables:
            raise
        conditions = Conditions.of(spec.model_copy(update={"judge_by": ()}))
    selector = Selector(spec, tables, plan)
    evidence: dict[str, Evidence | Curves] = {}
    for name, response in spec.responses.items():
        with problems.gathering():
            if not response.all_of:
                refuse_reused_files(name, selector)
            read = catalogue.kinds[response.kind].read
            evidence[name] = read(name, selector, conditions)
            if isinstance(evidence[name], Evidence) and not response.all_of:
                refuse_spread_values(name, selector)
            if len(set(authorities(spec))) > 1:
                counted = not_outranked(spec, covered(spec, evidence[name], len(conditions)))
                evidence[name] = read(name, replace(selector, counted=counted), conditions)
            refuse_extremes(evidence[name])
    unused = [i for i in range(len(spec.data.drop)) if tables and i not in selector.dropped]
    warnings = [f"Entry {i + 1} of data.drop matches no row." for i in unused]
    scalars = (each for each in evidence.values() if isinstance(each, Evidence) and not each.links)
    return evidence, [*warnings, *dict.fromkeys(t for e in scalars for t in repeated_blocks(e))]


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


def _upstream(
    spec: Spec, name: str, files: Files, catalogue: Catalogue, chain: tuple[Path, ...]
) -> Program:
    stated, at = spec.factors[name].distribution, f"factors.{name}.distribution"
    assert stated and stated.program
    chain = (*chain, files.folder.resolve())
    try:
        their_spec, their_files = read_spec(files.path(stated.program), catalogue)
        if their_files.folder.resolve() in chain:
            raise InputError("the programs feed each other in a circle. Break it.")
        other = build(their_spec, their_files, {}, catalogue, chain=chain)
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
