"""The first page of a report, and the way from it to the others."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from vvlib._base.blocks import Blocks, Note, to_html
from vvlib.analyses.accreditation.decision import front_page
from vvlib.analyses.trail import addresses
from vvlib.reading.model import Program
from vvlib.report.pages import evidence, layout
from vvlib.report.publishing import manifest
from vvlib.report.withholding import withheld_notice

EDITED = "Made with this program's own, edited notebooks"


def tabs(contents: Sequence[layout.Link]) -> dict[str, str]:
    notebooks = {page: title for page, title, _ in contents}
    return {
        "index.html": "Decision",
        addresses.PAGE: evidence.TITLE,
        **notebooks,
        "history.html": "History",
    }


def write_front(
    program: Program,
    frame: layout.Frame,
    contents: Sequence[layout.Link],
    documents: Sequence[layout.Link],
    *,
    edited: bool,
) -> dict[str, bytes]:
    name = program.spec.name
    aside = Note(f"{EDITED}. This page, results.json and the documents do not use them.")
    records = [(file, file, "") for file in ("results.json", manifest.NAME)]
    files, (trail, *data) = evidence.write_evidence(program, frame)
    body = (
        f'<div class="front"><h1>{escape(name)}</h1>'
        + to_html(front_page(program))
        + (to_html(aside) if edited else "")
        + to_html(Blocks(withheld_notice(program)))
        + "</div><h2>The evidence</h2>"
        + layout.links([trail, *contents])
        + "<h2>Documents and records</h2>"
        + layout.links([*documents, *data, *records])
    )
    return files | {"index.html": frame.page("index.html", name, body)}
