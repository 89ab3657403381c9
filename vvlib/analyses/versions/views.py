"""The change since the previous version, in words and a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vvlib._base.blocks import Blocks, Finding, Note, Tone, folded
from vvlib._base.memo import Skipped
from vvlib._base.phrases import count, figure_of, listing, span
from vvlib.analyses.section import AppliesTo, Section
from vvlib.analyses.titles import condition_names, condition_title
from vvlib.analyses.versions.carry_over import (
    CarryOver,
    ConditionChange,
    Status,
    carry_over,
    previous_name,
    worst,
)
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.results import Measure

_WORDS = {
    (Status.UNCHANGED, None): "unchanged in {}, where the earlier evidence carries over",
    (Status.CHANGED, True): "changed in {} where live results vouch for the change",
    (Status.CHANGED, False): "changed in {} where live results do not vouch for the change",
    (Status.UNKNOWN, None): "not known to be unchanged in {}",
}
_BRIEF = _WORDS | {(Status.UNCHANGED, None): "unchanged in {}"}
_NAME_ROOM = 60


def _tally(rows: Sequence[ConditionChange], wording: Mapping[Any, str]) -> str:
    tally = Counter((row.status, row.vouched) for row in rows)
    return "; ".join(
        words.format(count(tally[key], "condition")) for key, words in wording.items() if tally[key]
    )


def _finding(program: Program, what: str, rows: Sequence[ConditionChange]) -> Finding:
    tone: Tone = "open" if any(row.vouched is False for row in rows) else "plain"
    return Finding(f"{what} {_tally(rows, _WORDS)}.", tone, f"Against {previous_name(program)},")


def version_findings(program: Program) -> Iterator[Finding | Note]:
    """For the letter: each condition counts once, by its worst response."""
    values = CARRY_OVER.values(program)
    compared = [one.conditions for one in values.values() if not isinstance(one, Skipped)]
    if compared:
        yield _finding(program, "the simulation is", tuple(map(worst, zip(*compared, strict=True))))
    if left := [program.spec.label(n) for n, one in values.items() if isinstance(one, Skipped)]:
        yield Note(f"{listing(left, most=4)} could not be compared with {previous_name(program)}.")


def _cells(row: ConditionChange) -> list[str]:
    mean, largest = (figure_of(x, row.measure) for x in (row.difference, row.largest))
    if row.low != row.high:
        mean += f" ({span(row.low, row.high, row.measure)})"
    limits = span(*row.limits, row.measure) if row.limits else "–"
    figures = [mean, largest, limits] if row.n_shared else ["–"] * 3
    return [f"{row.n_shared:,}", *figures, str(row.status), row.reason]


def _show(program: Program, name: str, result: CarryOver) -> Blocks:
    rows, response = result.conditions, program.spec.responses[name]
    names = condition_names(program, [row.factors for row in rows], _NAME_ROOM)
    cells = [
        [f"{place}: {row.part}" if row.part else place, *_cells(row)]
        for place, row in zip(names, rows, strict=True)
    ]
    measure = "new ÷ previous" if rows[0].measure == Measure.RATIO else "new − previous"
    if response.shown_unit and not response.ratio and not response.no_event:
        measure += f" ({response.tolerance_keys.shown_unit or 'share'})"
    columns = ["Shared settings", "On average", "Largest", "Limits", "Status", "Meaning"]
    return Blocks(
        _finding(program, f"{program.spec.label(name)} is", rows),
        folded(
            [condition_title(program) or "Condition", *columns],
            cells,
            f"The change, {measure}, where both were run.",
        ),
    )


def _summary(program: Program, _: str, result: CarryOver) -> dict[str, str]:
    return {f"Against {previous_name(program)}": _tally(result.conditions, _BRIEF)}


CARRY_OVER = Section(
    title="Change since the previous version",
    key="carry_over",
    reported=True,
    applies_to=AppliesTo(
        lambda program: program.spec.responses if program.previous else (),
        "the runs of a `previous` version",
    ),
    analyse=lambda program, name: carry_over(
        program, name, judge_response(program, name).whole_verdicts
    ),
    show=_show,
    summarise=_summary,
    tabulate=lambda _, __, result: records(result.conditions),
)
