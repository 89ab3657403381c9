"""Which program a report folder belongs to.

The way to the program is noted beside the report, never in it. It is relative, so it still holds
when the two are moved or cloned together.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError
from vvlib.reading.files import Files
from vvlib.report.publishing import manifest, publish

_UNNAMED = "Unnamed program"
_REMEDY = (
    "Choose another --out, or rename this program's folder. If the two are one program, run "
    "`vv run --adopt` once, and its history goes on."
)


class Taken(InputError):
    """The report folder is another program's, so the refusal says nothing of that report."""


def owner(report: Path) -> Path | None:
    """The YAML file that `report` was made from, if it is known and still there."""
    with suppress(OSError, ValueError):
        file = report.parent / os.fsdecode(publish.beside(report, "program").read_bytes().strip())
        if file.is_file() and (report / manifest.NAME).exists():
            return file.resolve()
    return None


def way_to(program: Path, report: Path) -> str:
    way = program.parent.resolve() / program.name
    # No relative path leads to another drive.
    with suppress(ValueError):
        way = Path(os.path.relpath(way, report.parent))
    return way.as_posix()


def claim(report: Path, program: Path) -> None:
    way = os.fsencode(way_to(program, report))
    publish.write_file(publish.beside(report, "program"), way + b"\n")


def check_place(report: Path, program: Path | None) -> None:
    """Refuse all but the owner and its exact copies. A study that no file holds is None."""
    other = owner(report)
    if other is None:
        return
    if program:
        if other.parent in (program.parent.resolve(), program.resolve().parent):
            return
        with suppress(InputError):
            recorded = manifest.read(report)
            if Files(program.parent, recorded["inputs"]).unchanged():
                return
    raise Taken(
        f"The report folder {report.name} belongs to another program, and is left as it is. "
        + (_REMEDY if program else "Give this study another `name`, or choose another folder."),
        f"{report} was made from {other}.",
    )


def check_likeness(report: Path, now: Mapping[str, Any], origin: Mapping[str, Any]) -> None:
    """With no owner to go by, refuse results that are unlike those that they would replace."""
    try:
        then = manifest.stored(report / "results.json", "program", "responses")
    except InputError:
        return
    shares_a_response = any(name in then["responses"] for name in now["responses"])
    if then["program"] == now["program"] and (shares_a_response or now["program"] != _UNNAMED):
        return
    with suppress(InputError):
        before, after = (
            {digest for name, digest in made["inputs"].items() if name != made.get("program")}
            for made in (manifest.read(report), origin)
        )
        # Only the keys have changed, the title among them.
        if before and before <= after:
            return
    raise Taken(
        f"The report folder {report.name} belongs to another program, {then['program']!r}, and "
        f"is left as it is. {_REMEDY}"
    )
