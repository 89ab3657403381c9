"""Copies of the files that the register of activities cites."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from vvlib.analyses.trail.addresses import attachment_path
from vvlib.reading.files import public_name
from vvlib.reading.model import Program

MOST_ATTACHED, MOST_TABLES = 100_000_000, 1_000_000
"""The bytes that a report takes of `attachment` files, and of the tables that were scored."""


@dataclass(frozen=True)
class Attachment:
    activity: str
    name: str
    sha256: str
    size: int
    path: str | None
    """Of its copy in the report, or None where it is kept back or there was no room."""


def _cited(program: Program) -> Iterator[tuple[str, str, bool]]:
    """Each file with its activity, and whether it is a table that was scored."""
    for activity in program.spec.activities:
        if activity.attachment:
            yield activity.name, activity.attachment, False
        sources = [one.table for one in (activity.ratings, activity.turing, activity.trace) if one]
        if pair := activity.back_to_back:
            sources += [pair.first, pair.second]
        for source in sources:
            yield from ((activity.name, name, True) for name in program.files.searches[source.file])


def _withheld(program: Program) -> set[str]:
    """The hashes of the files that hold what is withheld, under whatever name they are cited."""
    rows, errors = (what in program.withheld for what in ("rows", "errors"))
    return {
        digest
        for role, table in program.tables.items()
        if (rows and role != "sim") or (errors and table.find("error"))
        for digest in table.digests
    }


def copied(program: Program) -> tuple[list[Attachment], dict[str, bytes]]:
    """Those that are cited, and the content of the copies by their paths.

    A copy must stay whole, so its marking is in a file beside it.
    """
    marking, withheld = program.spec.documents.marking, _withheld(program)
    attachments, copies = [], dict[str, bytes]()
    room, held = {False: MOST_ATTACHED, True: MOST_TABLES}, dict[str, tuple[str, str]]()
    for activity, name, scored in _cited(program):
        source, sha256 = program.files.path(name), program.files.hashes[name]
        path, size = attachment_path(name), source.stat().st_size
        # Some disks do not tell names apart by their case.
        path, other = held.get(path.casefold(), (path, sha256))
        if other != sha256:
            path = attachment_path(f"{sha256[:8]}/{public_name(name)}")
        kept_back = (
            name in program.uncopied
            or sha256 in withheld
            or (scored and "rows" in program.withheld)
        )
        if path not in copies and not kept_back and size <= room[scored]:
            room[scored] -= size
            copies[path], held[path.casefold()] = source.read_bytes(), (path, sha256)
            if marking:
                copies.setdefault(f"{path}.marking.txt", f"{marking}\n".encode("utf-8", "replace"))
        copy = path if path in copies else None
        attachments.append(Attachment(activity, public_name(name), sha256, size, copy))
    return attachments, copies
