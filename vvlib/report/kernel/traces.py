"""Take out of an executed notebook what belongs to one run or one machine."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from vvlib._base import shipped
from vvlib.report.jobs import Job

_TIMES = ("start_time", "end_time", "duration")
_CELL_FILE = re.compile(re.escape(tempfile.gettempdir()) + r"[\\/]ipykernel_\d+[\\/]\d+\.py")
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+(?=>)")
_OVERWRITTEN = re.compile(r"^.*\r(?=[^\n])", re.MULTILINE)
# The place is where the program lies after `vv run FOLDER`, whether or not it does.
_FROM_A_FILE = """\
# Parameters
from pathlib import Path

import vvlib

program = {place!r}
if not Path(program).exists():
    raise vvlib.InputError({remedy!r})"""
_FROM_MEMORY = """\
# Parameters
import vvlib

raise vvlib.InputError(
    "This study was made in Python. Replace this cell with `program = vvlib.load(...)`."
)"""


def remove_traces(notebook: NotebookNode, name: str, job: Job) -> None:
    """Leave no time, path or random id, so that the same inputs give the same bytes."""
    named = job.file in ("program.yaml", "program.yml", None)
    program = job.report.name if named else f"{job.report.name}/{job.file}"
    record = notebook.metadata.papermill
    for key in _TIMES:
        record.pop(key, None)
    record.update(input_path=name, output_path=name, parameters={"program": program})
    folders = _short_names(job)
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        cell.metadata.pop("execution", None)
        for key in _TIMES:
            cell.metadata.get("papermill", {}).pop(key, None)
        if "injected-parameters" in cell.metadata.get("tags", ()):
            remedy = f"Set `program`, in this cell, to the path of {program}."
            from_a_file = _FROM_A_FILE.format(place=f"../../{program}", remedy=remedy)
            cell.source = from_a_file if job.file else _FROM_MEMORY
        if cell.get("outputs"):
            cell.outputs = nbformat.from_dict(_scrubbed(list(_joined(cell.outputs)), folders))


def _short_names(job: Job) -> dict[str, str]:
    """Folders that outputs may name, the longest first, each with what stands in for it."""
    package = Path(shipped.__file__).parents[1]
    names = {Path(entry): "…" for entry in sys.path if os.path.isabs(entry)}
    names |= {package: "vvlib", job.workbook.folder: "notebooks", job.folder: job.folder.name}
    forms = {
        str(form): short
        for folder, short in names.items()
        for form in (folder, folder.resolve())
        if form.name
    }
    return {form: forms[form] for form in sorted(forms, key=len, reverse=True)}


def _joined(outputs: Sequence[NotebookNode]) -> Iterator[NotebookNode]:
    """Where a kernel cuts printed text into pieces depends on the clock, so they are joined."""
    for printed, run in groupby(outputs, lambda output: output.output_type == "stream"):
        group = list(run)
        if not printed:
            yield from group
            continue
        for stream in ("stdout", "stderr"):
            if text := "".join(piece.text for piece in group if piece.name == stream):
                yield nbformat.v4.new_output("stream", name=stream, text=_OVERWRITTEN.sub("", text))


def _scrubbed(value: Any, folders: Mapping[str, str], key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _scrubbed(item, folders, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_scrubbed(item, folders) for item in value]
    if key == "model_id":
        return ""
    if not isinstance(value, str) or key in ("image/png", "image/jpeg", "image/gif"):
        return value
    value = _ADDRESS.sub("", _CELL_FILE.sub("cell", value))
    for folder, short in folders.items():
        if folder in value:
            # Only a whole path: not /data inside /database, km/data or an image's base64. In a
            # traceback, a colour code such as `[32m` comes just before it.
            whole = rf"(?:(?<![\w/+.])|(?<=\dm)){re.escape(folder)}(?![\w-])"
            value = short.join(re.split(whole, value))
    return value
