"""Write the four documents as Word and HTML, and the traceability matrix as xlsx."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import count

from vvlib import sheets
from vvlib.blocks import Block, Heading, Table, Text, to_html
from vvlib.blocks.chart import Chart
from vvlib.program.model import Program
from vvlib.report.mil_std_3022 import Document, documents
from vvlib.report.pages import Frame
from vvlib.report.word import to_word
from vvlib.steps.accreditation.traceability import matrix, traces_of
from vvlib.steps.intended_use.use import simulation_name


def _front(program: Program, document: Document, fingerprint: str) -> list[Block]:
    """The title page. Its signature block is empty: the product recommends, a person decides."""
    stated = program.spec.documents
    facts = {
        "Simulation": simulation_name(program),
        "Organization": stated.organization,
        "Date": stated.date,
    }
    roles = [
        "Prepared by",
        "Reviewed by",
        "Accreditation authority" if "accreditation" in document.name else "Approved by",
    ]
    return [
        *(
            Text(value, f"{label}:")
            for label, value in {**facts, "Fingerprint": fingerprint}.items()
            if value
        ),
        Table(["Role", "Name", "Signature", "Date"], [[role, "", "", ""] for role in roles]),
    ]


def _html(program: Program, document: Document, front: Sequence[Block]) -> Iterator[str]:
    headings = [b.text for b in document.blocks if isinstance(b, Heading) and b.level == 1]
    entries = "".join(
        f'<li><a href="#s{i}">{escape(text)}</a></li>' for i, text in enumerate(headings)
    )
    yield f'<p class="program">{escape(program.spec.name)}</p><h1>{escape(document.title)}</h1>'
    yield (
        f'<div class="signing">{to_html(front)}</div><h2>Contents</h2><ul class="links">'
        f"{entries}</ul>"
    )
    sections, figures, tables = count(), count(1), count(1)
    for block in document.blocks:
        if isinstance(block, Heading) and block.level == 1:
            yield f'<h2 id="s{next(sections)}">{escape(block.text)}</h2>'
        elif isinstance(block, Heading):
            yield to_html(replace(block, level=block.level + 1))
        elif isinstance(block, Chart):
            yield to_html(block.captioned(f"Figure {next(figures)}. {block.caption}"))
        elif isinstance(block, Table):
            yield to_html(replace(block, caption=f"Table {next(tables)}. {block.caption}"))
        else:
            yield to_html(block)


def write_documents(
    program: Program, frame: Frame, alerts: Sequence[str]
) -> tuple[dict[str, bytes], list[tuple[str, str, str]]]:
    """The files, and links to them."""
    files, links = {}, []
    for document in documents(program, alerts):
        front, stem = _front(program, document, frame.fingerprint), f"documents/{document.name}"
        # Word comes first, because drawing a figure for it also gives the SVG.
        files[f"{stem}.docx"] = to_word(document, front, frame, program.records.template)
        files[f"{stem}.html"] = frame.page(
            f"{stem}.html", document.title, "\n".join(_html(program, document, front))
        )
        links += [
            (f"{stem}.html", document.title, ""),
            (f"{stem}.docx", f"{document.title}, in Word", ""),
        ]
    traces = matrix(program, traces_of(program))
    stamp = [[], [" · ".join(filter(None, [frame.marking, f"Fingerprint {frame.fingerprint}"]))]]
    files["documents/traceability.xlsx"] = sheets.to_xlsx(
        traces.columns, [*traces.rows, *stamp], "Traceability"
    )
    return files, [*links, ("documents/traceability.xlsx", "Traceability matrix, in xlsx", "")]
