"""What the letter and the four documents have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from vvlib._base.blocks import Block, Blocks, Bullets, Finding, Heading, Note, Parts, Table, Text
from vvlib._base.blocks.code import quoted
from vvlib._base.phrases import count, listing
from vvlib.analyses.accreditation.readiness import gap_name, gaps
from vvlib.analyses.intended_use import simulation_name
from vvlib.reading.model import Program


@dataclass(frozen=True)
class Document:
    name: str
    title: str
    front: Sequence[Block]
    """What stands under the title."""
    blocks: Sequence[Block]
    """Flat, with headings of levels 1 to 3."""


class Form(Table):
    """A table to write in. It is left empty: the product recommends, and a person decides."""


def _for_paper(block: Block) -> Block:
    if isinstance(block, Heading):
        return replace(block, level=min(block.level, 3))
    if isinstance(block, Text | Finding | Note):
        return replace(block, text=quoted(block.text))
    if isinstance(block, Bullets):
        return replace(block, items=list(map(quoted, block.items)))
    if isinstance(block, Table):
        rows = [list(map(quoted, row)) for row in block.rows]
        return replace(block, rows=rows, caption=quoted(block.caption))
    return block


def on_paper(*parts: Parts) -> list[Block]:
    """The blocks with nothing folded away, and none of the marks of a screen."""
    return list(map(_for_paper, Blocks(*parts).unfolded()))


def facts(program: Program, fingerprint: str) -> Iterator[Text]:
    stated = program.spec.documents
    values = {
        "Simulation": simulation_name(program),
        "Organization": stated.organization,
        "Date": stated.date,
        "Fingerprint": fingerprint,
    }
    return (Text(value, f"{label}:") for label, value in values.items() if value)


def signatures(*roles: str) -> Form:
    return Form(["Role", "Name", "Signature", "Date"], [[role, "", "", ""] for role in roles])


def intended_use(program: Program) -> Block:
    stated = program.spec.intended_use
    return Text(stated, "Intended use:") if stated else to_complete("intended_use")


def to_complete(key: str) -> Finding:
    return Finding(f"Supply {key} in program.yaml.", "open", "To be completed.")


def draft_mark(program: Program) -> str | None:
    """For every page of a package with gaps."""
    missing = gaps(program)
    if len(missing) > 2:
        return f"DRAFT: it lacks {count(len(missing), 'part')}, which the first page lists"
    return f"DRAFT: it lacks {listing(map(gap_name, missing))}" if missing else None


def draft_notice(program: Program) -> Finding | None:
    missing = listing(map(gap_name, gaps(program)))
    lead = "Draft, not ready to sign."
    return Finding(f"The package lacks {missing}.", "open", lead) if missing else None
