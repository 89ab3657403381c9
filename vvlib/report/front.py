"""The first page of a report, and the way from it to the others."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from vvlib.blocks import Note, to_html
from vvlib.program.model import Program
from vvlib.report import manifest, pages
from vvlib.steps.accreditation.decision import front_page
from vvlib.steps.judgement import judge


def tabs(contents: Sequence[pages.Link]) -> dict[str, str]:
    notebooks = {page: title for page, title, _ in contents}
    return {"index.html": "Decision", **notebooks, "history.html": "History"}


def write_front(
    program: Program,
    frame: pages.Frame,
    contents: Sequence[pages.Link],
    documents: Sequence[pages.Link],
    alerts: Sequence[str],
) -> dict[str, bytes]:
    name, notice = program.spec.name, frame.notice
    aside = Note(f"{notice}. This page, results.json and the documents do not use them.")
    records = [(file, file, "") for file in ("results.json", manifest.NAME)]
    body = (
        f"<h1>{escape(name)}</h1>"
        + to_html(front_page(program, judge(program), list(alerts)))
        + (to_html(aside) if notice else "")
        + "<h2>The evidence</h2>"
        + pages.links(contents)
        + "<h2>Documents and records</h2>"
        + pages.links([*documents, *records])
    )
    return {"index.html": frame.page("index.html", name, body)}
