"""Wording and arrangement that several pages share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from vvlib.assessment.memo import Skipped
from vvlib.phrases import number, sentence, shorten, signed, with_unit
from vvlib.program.loading import Program
from vvlib.views.blocks import Block, Blocks, Details, Heading, Note, Table

_Result = TypeVar("_Result")
MOST_ROWS = 24


def per_response(
    program: Program,
    results: Mapping[str, _Result | Skipped],
    show: Callable[[Program, str, _Result], Block | Iterable[Block | None]],
    needs: str = "a continuous response",
) -> Blocks:
    """Show each response's result; one that has none says why in a line."""
    if not results:
        return Blocks(Note(f"Does not apply: this needs {needs}.") if needs else None)
    several = len(program.spec.responses) > 1
    parts: list[Block] = []
    skipped: dict[str, list[str]] = {}
    for name, result in results.items():
        if isinstance(result, Skipped):
            skipped.setdefault(result.reason, []).append(name)
        else:
            parts.append(Blocks(Heading(name) if several else None, show(program, name, result)))
    for reason, names in skipped.items():
        to = f" to {', '.join(names)}" if several else ""
        parts.append(Note(sentence(f"Does not apply{to}: {reason}")))
    return Blocks(parts)


def folded(columns: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> Block:
    """A table that stays folded when it is long, and is cut where it would swamp the page."""
    if len(rows) <= MOST_ROWS:
        return Table(columns, rows, caption)
    cut = Note("The other rows are in results.json.") if len(rows) > 500 else None
    inside = Blocks(Table(columns, rows[:500], caption), cut).blocks
    return Details(f"{caption.rstrip('.')} ({len(rows):,} rows)", inside)


def condition_name(factors: Mapping[str, str]) -> str:
    return " · ".join(shorten(level, 22) for level in factors.values()) or "all conditions"


def condition_title(program: Program, names: Iterable[str] | None = None) -> str:
    units = {name: factor.unit for name, factor in program.spec.factors.items()}
    names = program.spec.judged if names is None else names
    return " · ".join(with_unit(shorten(name), units.get(name)) for name in names)


def axis_title(program: Program, name: str) -> str:
    known = program.spec.responses.get(name) or program.spec.factors[name]
    return with_unit(shorten(name, 40), known.unit)


def measure_title(program: Program, name: str, measure: str) -> str:
    response = program.spec.responses[name]
    return {
        "ratio": "sim / live",
        "disagreement": "share predicted wrongly",
        "rating": "ISO 18571 rating",
    }.get(measure) or with_unit("sim − live", "probability" if response.yes_no else response.unit)


def figure_of(value: float | None, measure: str = "") -> str:
    return signed(value) if measure == "difference" else number(value)


def span(low: float | None, high: float | None, measure: str = "") -> str:
    if low is None and high is None:
        return "n/a"
    if low is None or high is None:
        bound = figure_of(high if low is None else low, measure)
        return f"at {'most' if low is None else 'least'} {bound}"
    # Enough digits to tell the ends apart, and the same decimals at both.
    size, width = max(abs(low), abs(high)), high - low
    if not (0 < width < math.inf and 1e-4 < size < 1e9):
        return f"{figure_of(low, measure)} to {figure_of(high, measure)}"
    decimals = max(2 - math.floor(math.log10(size)), min(-math.floor(math.log10(width)), 8))
    decimals = (
        max(decimals, 1 - math.floor(math.log10(low)))
        if low > 0 and measure != "difference"
        else decimals
    )
    show = signed if measure == "difference" else number
    return " to ".join(show(round(end, max(decimals, 0)), digits=12) for end in (low, high))


def not_applicable(skipped: Skipped) -> Note:
    return Note(sentence(f"Does not apply: {skipped.reason}"))
