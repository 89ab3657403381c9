"""The part of a report that no notebook has a hand in: results, history, index and documents."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace

from vvlib._base.blocks import to_html
from vvlib._base.plain import to_json
from vvlib.analyses.history.changes import history_page
from vvlib.reading.files import public_name
from vvlib.reading.model import Program
from vvlib.report import outside
from vvlib.report.documents.package import write_documents
from vvlib.report.jobs import Job
from vvlib.report.pages import front, layout
from vvlib.report.publishing import manifest
from vvlib.report.results import earlier_entries, entries_after, handling, results_after
from vvlib.report.withholding import withheld_words
from vvlib.report.workbook import Workbook


def _notice(program: Program, workbook: Workbook) -> str:
    edited = front.EDITED if workbook.edited else ""
    return " · ".join(filter(None, [edited, withheld_words(program)]))


def _held_in_memory(program: Program) -> dict[str, str]:
    """Hashes of the keys, and of the columns that they use, for a program that no file holds."""
    hashes = {"(keys)": manifest.digest(program.spec.model_dump_json().encode())}
    for role, table in program.tables.items():
        content = hashlib.sha256()
        for name, column in table.columns.items():
            codes, cells = column.labels()
            content.update(json.dumps([name, column.unit, cells]).encode())
            content.update(codes.astype("<i8").tobytes())
        hashes[f"({role})"] = content.hexdigest()
    return hashes


def write_core(program: Program, job: Job, contents: Sequence[layout.Link]) -> layout.Core:
    """`program` is `alerted` already, and `contents` lists the notebooks' pages."""
    spec, workbook, notice = program.spec, job.workbook, _notice(program, job.workbook)
    beyond = outside.checked(program, job)
    if not job.allow_outside:
        program = replace(program, uncopied=beyond)
    past = job.history
    results = results_after(earlier_entries(past), program)
    files = {"results.json": to_json(results).encode("utf-8", "replace")}
    origin = manifest.origin(
        program.files, workbook.notebooks, spec.seed, own=workbook.own, edited=workbook.edited
    )
    origin["marking"] = spec.documents.marking
    if beyond and job.allow_outside:
        origin["outside"] = sorted(map(public_name, beyond))
    if not job.file:
        origin["inputs"] |= _held_in_memory(program)
    stamp = manifest.fingerprint(origin, manifest.digest(files["results.json"]))
    entries = entries_after(past, program, results, stamp)
    history = {"format": 1, **handling(program), "entries": entries}
    files["history.json"] = to_json(history).encode("utf-8", "replace")

    frame = layout.Frame(spec.name, stamp, front.tabs(contents), spec.documents.marking, notice)
    story = to_html(history_page(entries, past.set_aside))
    body = f"{layout.kicker(spec.name)}<h1>History</h1>{story}"
    files["history.html"] = frame.page("history.html", "History", body)
    documents, listed = write_documents(program, frame)
    files |= documents
    files |= front.write_front(program, frame, contents, listed, edited=workbook.edited)
    return layout.Core(files, frame, origin, program.files)
