"""Write the letter and the four documents as Word and HTML, and the matrix as xlsx."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from importlib.resources import files as resources
from itertools import count

from vvlib._base import sheets
from vvlib._base.blocks import Block, Heading, Table, to_html
from vvlib._base.blocks.chart import Chart
from vvlib._base.blocks.code import quoted
from vvlib.analyses.accreditation.decision import alert_findings
from vvlib.analyses.accreditation.readiness import matrix, traces_of
from vvlib.reading.model import Program
from vvlib.report.documents import letter
from vvlib.report.documents.mil_std_3022 import documents
from vvlib.report.documents.parts import Document, Form, draft_mark, draft_notice
from vvlib.report.documents.word import WordFile
from vvlib.report.pages import layout
from vvlib.report.withholding import withheld_notice

_STYLE = resources("vvlib.report.documents").joinpath("documents.css").read_text(encoding="utf-8")


def _html(blocks: Sequence[Block], *, numbered: bool) -> Iterator[str]:
    sections, figures, tables = count(), count(1), count(1)
    for block in blocks:
        if isinstance(block, Heading) and block.level == 1:
            yield f'<h2 id="s{next(sections)}">{escape(block.text)}</h2>'
        elif isinstance(block, Heading):
            yield to_html(replace(block, level=block.level + 1))
        elif isinstance(block, Form):
            yield f'<div class="form">{to_html(block)}</div>'
        elif numbered and isinstance(block, Chart):
            yield to_html(block.captioned(f"Figure {next(figures)}. {block.caption}"))
        elif numbered and isinstance(block, Table):
            yield to_html(replace(block, caption=f"Table {next(tables)}. {block.caption}"))
        else:
            yield to_html(block)


def _page(frame: layout.Frame, document: Document) -> bytes:
    short = document.name == letter.NAME
    parts = [layout.kicker(frame.program), f"<h1>{escape(document.title)}</h1>"]
    parts += _html(document.front, numbered=False)
    body = list(_html(document.blocks, numbered=not short))
    headings = {
        i: b.text for i, b in enumerate(document.blocks) if isinstance(b, Heading) and b.level == 1
    }
    if short:
        last = max(headings)
        parts += [*body[:last], '<div class="decision">', *body[last:], "</div>"]
    else:
        entries = "".join(
            f'<li><a href="#s{i}">{escape(text)}</a></li>'
            for i, text in enumerate(headings.values())
        )
        parts += [f'<h2>Contents</h2><ul class="links">{entries}</ul>', *body]
    content = "\n".join(parts)
    return frame.page(
        f"documents/{document.name}.html",
        document.title,
        f'<style>{_STYLE}</style><div class="{"letter" if short else "document"}">{content}</div>',
    )


def _spreadsheet(program: Program, frame: layout.Frame) -> bytes:
    traces = matrix(program, traces_of(program))
    notices = [
        *alert_findings(program.alerts),
        *filter(None, [draft_notice(program), withheld_notice(program)]),
    ]
    notes = [
        traces.caption,
        *(f"{notice.lead} {notice.text}" for notice in notices),
        " · ".join(filter(None, [frame.marking, f"Fingerprint {frame.fingerprint}"])),
    ]
    rows = [*(list(map(quoted, row)) for row in traces.rows), [], *([note] for note in notes)]
    return sheets.to_xlsx(traces.columns, rows, "Traceability", frame.marking)


def write_documents(
    program: Program, frame: layout.Frame
) -> tuple[dict[str, bytes], list[layout.Link]]:
    """The files, and links to them."""
    sheet = WordFile(program, frame, letter.TITLE, letter=True)
    package = [(letter.letter(program, frame.fingerprint, sheet.length), sheet)]
    package += (
        (document, WordFile(program, frame, document.title, letter=False))
        for document in documents(program, frame.fingerprint)
    )
    marked = replace(frame, marking=" · ".join(filter(None, [frame.marking, draft_mark(program)])))
    files, links = {}, []
    for document, word in package:
        stem = f"documents/{document.name}"
        # Word comes first, because drawing a figure for it also gives the SVG.
        files[f"{stem}.docx"] = word.written(document)
        files[f"{stem}.html"] = _page(marked, document)
        links += [
            (f"{stem}.html", document.title, ""),
            (f"{stem}.docx", f"{document.title}, in Word", ""),
        ]
    files["documents/traceability.xlsx"] = _spreadsheet(program, frame)
    return files, [*links, ("documents/traceability.xlsx", "Traceability matrix, in xlsx", "")]
