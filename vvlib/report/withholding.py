"""`documents.withhold`: the program as its report may show it, and the words that say so."""

from __future__ import annotations

from dataclasses import replace

from vvlib._base.blocks import Finding
from vvlib._base.phrases import listing
from vvlib.reading.model import Program

_NAMES = {"rows": "the raw live rows", "errors": "the solver's messages"}


def handed_on(program: Program, inherited: tuple[str, ...] = ()) -> Program:
    """An upstream program withholds what it states itself, and what the one that it feeds does."""
    withheld = tuple(n for n in _NAMES if n in (*program.spec.documents.withhold, *inherited))
    upstream = {name: handed_on(other, withheld) for name, other in program.upstream.items()}
    if withheld == program.withheld and upstream == program.upstream:
        return program
    return replace(program, withheld=withheld, upstream=upstream, cache={})


def withheld_words(program: Program) -> str:
    names = [_NAMES[name] for name in program.withheld]
    return f"This report withholds {listing(names)}" if names else ""


def withheld_notice(program: Program) -> Finding | None:
    if not program.withheld:
        return None
    text = (
        f"{withheld_words(program)}. The verdicts rest on all the data; ask the analyst for them."
    )
    return Finding(text, "plain", "Withheld.")
