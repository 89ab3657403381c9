"""The page that `vv rank` writes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vvlib._base.blocks import to_html
from vvlib._base.errors import InputError
from vvlib.analyses.intended_use import simulation_name
from vvlib.analyses.ranking import ranking_page
from vvlib.reading.inputs import Inputs
from vvlib.reading.model import Program
from vvlib.report.pages import layout
from vvlib.report.publishing import publish

_MARK = "<!-- vvlib ranking -->"


def _names(programs: Mapping[str, Program]) -> list[str]:
    """Those of the simulations, with their programs' where that is needed to tell them apart."""
    names = list(map(simulation_name, programs.values()))
    places = (f"{p.files.folder.resolve().name}/{p.file}" for p in programs.values())
    return [
        name if names.count(name) == 1 else place.removesuffix("/program.yaml")
        for name, place in zip(names, places, strict=True)
    ]


def write(rows: Sequence[Mapping[str, Any]], programs: Mapping[str, Program], page: Path) -> None:
    """`programs` has the candidates by the paths that were given."""
    for path in programs:
        Inputs().add_program(Path(path)).guard([page], "Choose another --out.")
    in_the_way = any(folder.is_file() for folder in page.parents) or page.is_dir()
    if in_the_way or (page.exists() and _MARK.encode() not in page.read_bytes()):
        raise InputError(f"{page} is no place for the ranking: another file is there. Use --out.")
    ranked = {row["program"]: programs[row["program"]] for row in rows}
    first = next(iter(ranked.values()))
    markings = sorted({mark for p in ranked.values() if (mark := p.spec.documents.marking)})
    frame = layout.Frame(first.spec.name, "", {}, " · ".join(markings) or None)
    story = to_html(ranking_page(rows, _names(ranked), first))
    body = f"{_MARK}{layout.kicker(first.spec.name)}<h1>Ranking</h1>{story}"
    publish.write_file(page, frame.page(page.name, "Ranking", body))
