"""The page that statements and maps lead to, and the files that it offers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from vvlib._base import sheets
from vvlib._base.blocks import LONGEST_TABLE, Block, Blocks, Heading, Note, Table, Text, to_html
from vvlib._base.blocks.links import Linked
from vvlib._base.phrases import count, number
from vvlib.analyses.accreditation.more_runs import SHEET, runs_sheet
from vvlib.analyses.trail import addresses, grounds
from vvlib.analyses.trail.entries import entries, entry_blocks, matched_tables
from vvlib.analyses.trail.matched import Matched, as_one_table, evenly, fair_share
from vvlib.reading.model import Program
from vvlib.report.pages import attachments, layout
from vvlib.report.withholding import withheld_notice
from vvlib.verdict.activities import register
from vvlib.verdict.frames import own_column
from vvlib.verdict.judgement import judge

TITLE = "Evidence"
MOST_CSV_BYTES = 2_000_000
_SAMPLED = 100
_GUIDE = (
    "In a drawing, the band is the tolerance, the bar is the interval, and the dot is the "
    "estimate. An arrow is an open end. Rows are numbered as in a spreadsheet; a DataFrame's, "
    "from 1."
)


def _csv(program: Program, tables: list[Matched]) -> bytes:
    frame = as_one_table(program, tables)
    if marking := program.spec.documents.marking:
        # A line above the names would stop a CSV reader, and a column stays with any row.
        frame.insert(len(frame.columns), own_column(program.spec, "marking"), marking)
    # The last of a float's 17 digits are only the rounding of its arithmetic.
    rows = [
        [float(f"{cell:.13g}") if isinstance(cell, float) else cell for cell in row]
        for row in frame.to_numpy(dtype=object).tolist()
    ]
    return sheets.for_file(".csv", frame.columns.tolist(), rows)


def _matched_csv(program: Program, tables: list[Matched]) -> tuple[layout.Link, bytes]:
    """A table that is too long keeps some rows of every condition, and its name says so."""
    total = sum(len(table.frame) for table in tables)
    sample = [table.take(evenly(np.arange(len(table.frame)), _SAMPLED)) for table in tables]
    sampled = sum(len(table.frame) for table in sample)
    room = MOST_CSV_BYTES * sampled // len(_csv(program, sample))
    if total <= room:
        about = f"every live result beside what the simulation said, in {count(total, 'row')}"
        return ("evidence/matched.csv", "The matched table, in CSV", about), _csv(program, tables)
    groups = [list(table.by_condition().values()) for table in tables]
    most = fair_share(np.array([len(rows) for each in groups for rows in each]), room)
    kept = [
        table.take(np.sort(np.concatenate([evenly(rows, most) for rows in each])))
        for table, each in zip(tables, groups, strict=True)
        if each
    ]
    about = (
        f"{sum(len(table.frame) for table in kept):,} of its {total:,} rows, at even steps through "
        "each condition. In Python, study.trail().to_frame() gives them all"
    )
    return ("evidence/matched_part.csv", "Part of the matched table, in CSV", about), _csv(
        program, kept
    )


def _activities(program: Program, cited: Sequence[attachments.Attachment]) -> Iterator[Block]:
    yield Heading("Activities and their files", 2, anchor=grounds.ACTIVITIES)
    for entry in register(program):
        yield Heading(entry.name)
        yield Text(entry.finding, f"{entry.outcome.capitalize()}.")
        if rows := [_file_row(program, file) for file in cited if file.activity == entry.name]:
            yield Table(["File", "Size", "SHA-256"], rows)
    if any(file.path is None for file in cited):
        yield Note(
            f"A report takes {number(attachments.MOST_ATTACHED / 1e6)} MB of attachments and "
            f"{number(attachments.MOST_TABLES / 1e6)} MB of scored tables, but none that is "
            "withheld or lies outside the program's folder. Ask the analyst for a "
            "file that was not copied, and check it against its hash."
        )


def _file_row(program: Program, file: attachments.Attachment) -> list[str]:
    name = f"{file.name} (not copied)"
    if file.path:
        name = Linked(file.name, addresses.address(program, file=file.path))
    # In groups, so that it can be read aloud, and can wrap.
    groups = " ".join(file.sha256[i : i + 8] for i in range(0, len(file.sha256), 8))
    return [name, count(file.size, "byte"), groups]


def _sheet_csv(program: Program, sheet: pd.DataFrame) -> bytes:
    if marking := program.spec.documents.marking:
        sheet = sheet.assign(**{own_column(program.spec, "marking"): marking})
    return sheets.for_file(SHEET, list(sheet.columns), sheet.astype(object).to_numpy().tolist())


def write_evidence(
    program: Program, frame: layout.Frame
) -> tuple[dict[str, bytes], list[layout.Link]]:
    """The files, and links to them for the first page."""
    judgement, tables = judge(program), matched_tables(program)
    cited, files = attachments.copied(program)
    links = [
        (addresses.PAGE, TITLE, "each statement and condition, down to the rows of the live files")
    ]
    offer = None
    if "rows" not in program.withheld:
        (path, title, about), files[path] = _matched_csv(program, tables)
        links.append((path, title, about))
        offer = Text(Linked(f"{title}: {about}.", addresses.address(program, file=path)))
        if (sheet := runs_sheet(program)) is not None:
            files[SHEET] = _sheet_csv(program, sheet)
            about = f"{count(len(sheet), 'run')} that the next steps ask for; fill in a copy"
            links.append((SHEET, "The run sheet, in CSV", about))
    scatter, upstream = grounds.scatter(program, judgement), Blocks(grounds.upstream(program))
    every = range(len(judgement.conditions))
    blocks = Blocks(
        Text(_GUIDE),
        offer,
        withheld_notice(program),
        Heading("What each statement rests on", 2, anchor="statements"),
        Text(
            Linked(
                "The decision gives them in full.", addresses.address(program, file="index.html")
            )
        ),
        grounds.grounds(program, judgement),
        scatter and [Heading("The spread and single cases", 2, anchor=grounds.SCATTER), scatter],
        _activities(program, cited) if program.spec.activities else None,
        upstream
        and [Heading("Programs that give its inputs", 2, anchor=grounds.UPSTREAM), upstream],
        Heading("Every condition", 2, anchor=grounds.CONDITIONS),
        grounds.condition_list(program, judgement, every) if len(every) <= LONGEST_TABLE else None,
        entry_blocks(program, entries(program), tables),
    )
    body = (
        f'{layout.kicker(frame.program)}<h1>{TITLE}</h1><div class="trail">{to_html(blocks)}</div>'
    )
    files[addresses.PAGE] = frame.page(addresses.PAGE, TITLE, body, contents=True)
    links += [(file.path, file.name, f"cited by {file.activity}") for file in cited if file.path]
    return files, links
