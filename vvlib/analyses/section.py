"""A section: one analysis, with how it is stored, tabulated and shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import wraps
from typing import Any, Generic, TypeVar, cast

import pandas as pd

from vvlib._base.blocks import (
    Block,
    Blocks,
    Details,
    DoesNotApply,
    Finding,
    Heading,
    Note,
    Parts,
    Table,
)
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import clause, count, listing
from vvlib.analyses.multiples import small_multiples
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.continuous.completion import completed, filled

Value = TypeVar("Value")
Subject = str | None
"""What a value is of: a response, by its name, or None for the whole program."""
Values = Mapping[Any, Value | Skipped]
"""By subject."""


@dataclass(frozen=True)
class AppliesTo:
    responses: Callable[[Program], Iterable[str]]
    needs: str


EVERY = AppliesTo(lambda program: program.spec.responses, "a response")
SCALARS = AppliesTo(lambda program: program.scalars, "a response with one value for each trial")
AVERAGED = AppliesTo(lambda program: program.averaged, "a number, a count or a yes/no response")
NUMBERS = AppliesTo(lambda program: program.continuous, "a continuous response")
CURVES = AppliesTo(lambda program: program.series, "a series response")


class Censoring(Enum):
    """What becomes of censored values in an analysis that takes only exact ones."""

    LEFT_OUT = auto()
    FITTED = auto()
    """It is about means, so it takes `completed` values where a fit gives them."""
    FILLED = auto()
    """It is about single points, so it takes censored values spread over a fitted tail."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Section(Generic[Value]):
    """One analysis: of each response that it `applies_to`, or else of the whole program.

    Its functions take the program first, and then the response's name if there is one.
    """

    title: str
    analyse: Callable[..., Value]
    """Computes the value, or raises `NotComputable` with the reason."""
    show: Callable[..., Parts] = lambda *_: None
    """Words the value, which is its last argument. For a response, it may raise that too."""
    summarise: Callable[..., Mapping[str, str]] | None = None
    """A response's row, by the columns' titles. Several share a table, and the rest is folded."""
    tabulate: Callable[..., pd.DataFrame] = lambda *arguments: records([arguments[-1]])
    applies_to: AppliesTo | None = None
    key: str | None = None
    """Its place in results.json, if it has one."""
    reported: bool = False
    """Whether the V&V report's task analysis has it."""
    decides: bool = False
    """Whether its figures give the verdicts, so that a page draws every response, however many."""
    if_skipped: Callable[[str], Block] = DoesNotApply.because
    """From the reason: what a page shows where the whole program has no value."""
    stored_if_skipped: Callable[[str], Mapping[str, Any]] | None = None
    """From the reason: what results.json holds in place of a null."""
    censoring: Censoring | None = None

    def subjects(self, program: Program) -> list[Subject]:
        return list(self.applies_to.responses(program)) if self.applies_to else [None]

    def compute(self, program: Program, subject: Subject = None) -> Value | Skipped:
        """It is computed once for a program, so callers must not change it."""
        return _computed(program, self, subject)

    def values(self, program: Program, *options: Any) -> Values[Value]:
        """Each subject's value. With further arguments for `analyse`, it is computed afresh."""
        if not options:
            return {subject: self.compute(program, subject) for subject in self.subjects(program)}
        return {
            subject: attempt(self.analyse, *_about(program, subject), *options)
            for subject in self.subjects(program)
        }

    @property
    def lack(self) -> str:
        """Why a response is not among its subjects."""
        assert self.applies_to
        return f"it needs {self.applies_to.needs}"

    def display(self, program: Program, values: Values[Value]) -> Blocks:
        """Each response under its label; those with nothing to show say why in a line."""
        if not self.applies_to:
            if isinstance(whole := values[None], Skipped):
                return Blocks(self.if_skipped(whole.reason))
            return _shown(program, self.show, whole)
        if not values:
            return Blocks(DoesNotApply.because(self.lack))
        several, parts, rows = len(program.spec.responses) > 1, {}, []
        skipped: dict[str, list[str]] = {}
        for name, value in values.items():
            shown = value if isinstance(value, Skipped) else attempt(self.one, program, name, value)
            label = program.spec.label(name)
            if isinstance(shown, Skipped):
                skipped.setdefault(shown.reason, []).append(label)
            else:
                parts[name] = shown
                if self.summarise:
                    rows.append({"Response": label, **self.summarise(program, name, value)})
        notes: list[Block] = [
            DoesNotApply.because(why, to if several else ()) for why, to in skipped.items()
        ]
        if parts and notes:
            notes = [Details("Responses left out", notes)]
        if not several:
            return Blocks(parts.values(), notes)
        figures, parts = small_multiples(program, parts, every=self.decides)
        return Blocks(figures, _together(program, parts, rows), notes)

    def one(self, program: Program, name: str, value: Value) -> Blocks:
        """One response's value, with notes on the results that went into it."""
        shown = _shown(program, self.show, name, value)
        note = self.applies_to in (AVERAGED, NUMBERS) and kind_of(program, name).values_note
        shown = Blocks(Note(note), shown) if note else shown
        notes = list(_censoring_notes(program, name, self.censoring))
        return Blocks(shown, Note(" ".join(notes))) if notes else shown

    def blocks(self, program: Program) -> Blocks:
        return self.display(program, self.values(program))

    def frame(self, program: Program, values: Values[Value]) -> pd.DataFrame:
        """The values as one table. Where there is none, a row gives the `reason`."""
        frames = []
        for subject, value in values.items():
            frame: Any = value
            if not isinstance(value, Skipped):
                frame = attempt(self.tabulate, *_about(program, subject), value)
            frames.append(records([frame]) if isinstance(frame, Skipped) else frame.copy())
            if subject is None:
                return frames[0]
            frames[-1].insert(0, "response", subject)
        return pd.concat(frames, ignore_index=True) if frames else records([Skipped(self.lack)])


def _together(
    program: Program, parts: Mapping[str, Blocks], rows: Sequence[Mapping[str, str]]
) -> Blocks:
    """A note that responses share is given once. A fault is never folded."""
    whose: dict[Note, list[str]] = {}
    for name, blocks in parts.items():
        for note in (block for block in blocks if isinstance(block, Note)):
            whose.setdefault(note, []).append(program.spec.label(name))
    shared = {note: labels for note, labels in whose.items() if len(labels) > 1}
    notes = [
        note if len(to) == len(parts) else Note(f"For {listing(to, most=6)}: {clause(note.text)}.")
        for note, to in shared.items()
    ]
    shown, rest = list[Block](), list[Block]()
    for name, blocks in parts.items():
        own = [block for block in blocks if not (isinstance(block, Note) and block in shared)]
        faulty = any(isinstance(block, Finding) and block.tone == "bad" for block in own)
        place = rest if len(rows) > 1 and not faulty else shown
        place += [Heading(program.spec.label(name)), *own] if own else []
    if len(rows) < 2:
        return Blocks(shown, notes)
    columns = list(dict.fromkeys(title for row in rows for title in row))
    cells = [[row.get(title, "–") for title in columns] for row in rows]
    table = Table(columns, cells, "By response.")
    if not shown:
        return Blocks(table, Details("Each response", [*rest, *notes]))
    return Blocks(table, shown, notes, Details("The other responses", rest) if rest else None)


def table_frame(table: Table) -> pd.DataFrame:
    """A table of words, as it is shown."""
    return pd.DataFrame([list(map(str, row)) for row in table.rows], columns=list(table.columns))


def table_section(title: str, table_of: Callable[[Program], Table]) -> Section[Table]:
    """A section that is only a table of words."""
    return Section(
        title=title,
        analyse=table_of,
        show=lambda _, table: table,
        tabulate=lambda _, table: table_frame(table),
    )


def _about(program: Program, subject: Subject) -> tuple[Any, ...]:
    return (program,) if subject is None else (program, subject)


@memo
def _computed(program: Program, section: Section[Value], subject: Subject) -> Value | Skipped:
    if subject is None:
        return attempt(section.analyse, program)
    return attempt(_analysed, program, subject, section)


def _given(program: Program, name: str, censoring: Censoring | None) -> Program | None:
    """The values that a section takes, if censored values make a difference to it."""
    if not (censoring and name in program.continuous and program.scalars[name].has_censored):
        return None
    if censoring is Censoring.LEFT_OUT:
        return program
    return (filled if censoring is Censoring.FILLED else completed)(program, name)


def _analysed(program: Program, name: str, section: Section[Value]) -> Value:
    given = _given(program, name, section.censoring)
    if given and len(given.scalars[name].sim) and not len(given.scalars[name].exact.sim):
        raise NotComputable("every simulated point has a censored run")
    return section.analyse(program, name)


def _censoring_notes(program: Program, name: str, censoring: Censoring | None) -> Iterator[str]:
    if not (given := _given(program, name, censoring)):
        return
    every = given.scalars[name]
    if every.n_censored < program.scalars[name].n_censored:
        yield "Censored values enter through a fit."
    sides = ("live result", every.live, every.exact.live), ("run", every.sim, every.exact.sim)
    if lost := [count(n, noun) for noun, whole, kept in sides if (n := len(whole) - len(kept))]:
        yield (
            f"This leaves out {listing(lost)} that are censored, or at a point with a censored "
            "run, and says nothing of them."
        )


def drawn_once(show: Callable[..., Parts]) -> Callable[..., Blocks]:
    """Keep a view's last blocks for each response, so that pages share their figures."""
    return wraps(show)(lambda program, *arguments: _shown(program, show, *arguments))


def _shown(program: Program, show: Callable[..., Parts], *arguments: Any) -> Blocks:
    """The last of the arguments is the result. Only that very result gets the same blocks."""
    key, value = (show, *arguments[:-1]), arguments[-1]
    if key not in program.cache or program.cache[key][0] is not value:
        program.cache[key] = value, Blocks(show(program, *arguments))
    return cast(Blocks, program.cache[key][1])
