"""Load a program, with every kind of response and every method that the product has."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.comparisons.joint import failed_contour
from vvlib.analyses.jumps import unvouched_jumps
from vvlib.analyses.propagation.outcomes import output_bounds
from vvlib.analyses.versions.carry_over import unvouched_changes
from vvlib.reading import building
from vvlib.reading.files import Files, program_file
from vvlib.reading.model import Program
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.document import Document
from vvlib.spec.keys.program import Spec
from vvlib.spec.validation import validate
from vvlib.verdict.kinds import KINDS

CATALOGUE = Catalogue(
    KINDS, COMPARISONS, output_bounds, (failed_contour, unvouched_jumps, unvouched_changes)
)
_last: dict[Path, Program] = {}
_pinned: dict[Path, Program] = {}


def pin(folder: Path, program: Program) -> None:
    """In a report's kernel, a folder stands for the program that is being reported on.

    That may come from another YAML file than program.yaml, or from none.
    """
    _pinned[folder.resolve()] = program


def read_spec(path: str | os.PathLike[str]) -> tuple[Spec, Files]:
    """The keys alone, for work that needs no data."""
    return building.read_spec(path, CATALOGUE)


def load_program(
    source: str | os.PathLike[str] | Mapping[str, Any] | Program,
    *,
    live: Any = None,
    sim: Any = None,
    table: Any = None,
    factors: Any = None,
    previous: Any = None,
    data: bool = True,
) -> Program:
    """`vvlib.load` has the arguments."""
    given = dict(zip(building.ROLES, (live, sim, table, factors), strict=True))
    given["previous"] = previous
    frames = {role: frame for role, frame in given.items() if frame is not None}
    as_stated = data and not frames
    if _pinned and isinstance(source, str | os.PathLike):
        source = _pinned.get(Path(source).resolve(), source)
    if isinstance(source, Program):
        if as_stated:
            return source
        spec, files = source.spec, Files(source.files.folder)
    elif isinstance(source, Mapping):
        spec, files = validate(Document(source), CATALOGUE), Files(Path.cwd())
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"A program is a path or a mapping, not {type(source).__name__}.")
    elif as_stated:
        return _shared(source)
    else:
        spec, files = read_spec(source)
    if not data:
        unread = spec.data.model_copy(update=dict.fromkeys(building.ROLES))
        spec = spec.model_copy(update={"data": unread})
    from_folder = not isinstance(source, Mapping)
    return building.build(spec, files, frames, CATALOGUE, from_folder=from_folder)


def load_so_far(path: str | os.PathLike[str]) -> Program:
    """Without the tables that are named but not made yet, as while trials are being planned."""
    spec, files = read_spec(path)
    sources = {role: getattr(spec.data, role) for role in building.ROLES} | {"plan": spec.plan}
    awaited = {role for role, source in sources.items() if source and not files.find(source.file)}
    data = spec.data.model_copy(update=dict.fromkeys(awaited - {"plan"}))
    spec = spec.model_copy(update={"data": data} | dict.fromkeys(awaited & {"plan"}))
    return building.build(spec, files, {}, CATALOGUE)


def _shared(path: str | os.PathLike[str]) -> Program:
    """Loading unchanged content again shares one set of results."""
    file = program_file(path)
    key = file.resolve()
    if key not in _last or not _last[key].files.unchanged():
        _last.clear()
        _last[key] = replace(building.build(*read_spec(path), {}, CATALOGUE), file=file.name)
    return _last[key]
