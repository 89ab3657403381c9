"""How one report stands, as its folder and the notes beside it show."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib.analyses.history.alerts import REMEDY, alerts
from vvlib.reading.files import Files, program_file
from vvlib.report.publishing import manifest, ownership, past, publish
from vvlib.spec.document import read_document

_NOTE = re.compile(r"\.(.+)\.vv-failed")
_WAITING = re.compile(r".+\.new-[0-9a-f]{8}")


@dataclass(frozen=True)
class Standing:
    name: str
    title: str = ""
    recommendation: str | None = None
    within: int = 0
    conditions: int = 0
    limitation: str = ""
    next_step: str = ""
    alerts: tuple[str, ...] = ()
    date: str = ""
    fingerprint: str = ""
    marking: str = ""
    has_index: bool = False
    failure: str = ""
    damage: str = ""
    outdated: tuple[str, ...] = ()
    """The inputs that have changed since."""

    @property
    def needs_attention(self) -> bool:
        return bool(self.failure or self.damage or self.alerts or self.outdated)


def without_paths(cause: str, out: Path) -> str:
    folders = {folder for end in (Path.cwd(), out.resolve()) for folder in (end, *end.parents)}
    for folder in sorted((f for f in folders if f != f.parent), reverse=True):
        cause = cause.replace(f"{folder}{os.sep}", "")
    return cause.strip().removesuffix(".") + "."


def _stated_documents(program: Path | None) -> Mapping[str, Any]:
    """The `documents` keys of a program that may not load."""
    stated = None
    if program:
        with suppress(InputError):
            file = program_file(program)
            keys = read_document(Files(file.parent).read(file.name), file.name).data
            stated = keys.get("documents")
    return stated if isinstance(stated, Mapping) else {}


def failure_of(program: Path | None, cause: str, out: Path) -> tuple[str, str]:
    """The cause as the portfolio may give it, since an error can quote a row; and the marking."""
    stated = _stated_documents(program)
    if stated.get("withhold"):
        cause = "The cause is withheld. `vv run` prints it"
    return without_paths(cause, out), str(stated.get("marking") or "")


def note_failure(report: Path, cause: str, program: Path | None) -> None:
    """Beside the report, which a failed run leaves as it was."""
    cause, marking = failure_of(program, cause, report.parent)
    folder = program and (program if program.is_dir() else program.parent)
    note = {
        "format": manifest.FORMAT,
        "cause": cause,
        "marking": marking,
        "program": folder and ownership.way_to(folder, report),
    }
    # If this cannot be written, nor can the portfolio be, and the run says so.
    with suppress(OSError):
        publish.write_file(publish.beside(report, "failed"), json.dumps(note).encode())


def clear_failure(report: Path) -> None:
    with suppress(OSError):
        publish.beside(report, "failed").unlink(missing_ok=True)


def candidates(out: Path) -> list[Path]:
    """The folders that may hold reports, and those of programs that have only failed."""
    names = set()
    for path in out.iterdir() if out.is_dir() else ():
        if note := _NOTE.fullmatch(path.name):
            names.add(note[1])
        elif ".vv-" not in path.name and not _WAITING.fullmatch(path.name) and _has_records(path):
            names.add(path.name)
    return [out / name for name in sorted(names)]


def _has_records(report: Path) -> bool:
    records = [report / name for name in (manifest.NAME, "results.json", past.NAME)]
    claimed = os.path.isdir(report) and os.path.exists(publish.beside(report, "program"))
    return claimed or any(map(os.path.exists, records))


def stamp(report: Path) -> list[object]:
    """It changes whenever a run changes the report's standing."""
    marks: list[object] = []
    for file in (report / manifest.NAME, publish.beside(report, "failed")):
        with suppress(OSError):
            marks.append((file.name, file.stat().st_ino, file.stat().st_mtime_ns))
    return marks


def read(report: Path) -> Standing | None:
    """None for a folder that is not a report's."""
    row = _of_report(report) if _has_records(report) else None
    with suppress(InputError):
        note = manifest.stored(publish.beside(report, "failed"), "cause", "program")
        # A program that never had a report, and is gone, needs no attention.
        if row or not note["program"] or (report.parent / str(note["program"])).exists():
            row = row or Standing(report.name)
            marking = row.marking or str(note.get("marking", ""))
            return replace(row, failure=str(note["cause"]), marking=marking)
    return row


def _is_ours(report: Path) -> bool:
    """Other software writes a manifest.json and a results.json too."""
    keys = {manifest.NAME: "fingerprint", "results.json": "recommendation", past.NAME: "entries"}
    for name, key in keys.items():
        with suppress(InputError):
            return bool(manifest.stored(report / name, key))
    return publish.beside(report, "program").exists()


def _of_report(report: Path) -> Standing | None:
    if not _is_ours(report):
        return None
    row = Standing(report.name, has_index=os.path.isfile(report / "index.html"))
    remedy = "Run the program again."
    try:
        recorded = manifest.read(report)
    except manifest.Damaged:
        return replace(row, damage=f"Its manifest is missing or cannot be read. {remedy}")
    except InputError:
        return replace(row, limitation="A newer vvlib made it.", next_step="Upgrade vvlib.")
    row = replace(row, marking=str(recorded.get("marking") or ""))
    altered = [
        name
        for name, expected in recorded["outputs"].items()
        if not manifest.same_text(report / name, expected)
    ]
    stamp = manifest.fingerprint(recorded, recorded["outputs"].get("results.json", ""))
    altered += [manifest.NAME] * (stamp != recorded["fingerprint"])
    if altered:
        row = replace(row, damage=f"Changed or missing: {listing(altered, most=3)}. {remedy}")
    # A recommendation is shown only as it was written.
    if {"results.json", manifest.NAME} & set(altered):
        return row
    owner = ownership.owner(report)
    inputs = {name: owner.parent / name for name in recorded["inputs"]} if owner else {}
    return replace(
        _with_results(row, report, history_intact=past.NAME not in altered),
        date=str(recorded.get("created", ""))[:10],
        fingerprint=stamp,
        outdated=tuple(
            name
            for name, file in inputs.items()
            if file.is_file() and not manifest.same_text(file, recorded["inputs"][name])
        ),
    )


def _with_results(row: Standing, report: Path, *, history_intact: bool) -> Standing:
    results = manifest.stored(report / "results.json")
    raised = results.get("alerts", [])
    if "alerts" not in results and history_intact:
        # Release 1.0 stored none.
        raised = alerts(manifest.stored(report / past.NAME)["entries"])
    verdicts = [condition["verdict"] for condition in results["conditions"]]
    return replace(
        row,
        title=results["program"],
        recommendation=results["recommendation"],
        within=verdicts.count("within"),
        conditions=len(verdicts),
        limitation=next(iter(results["limitations"]), ""),
        next_step=next((step for step in results.get("next_steps") or () if step != REMEDY), ""),
        alerts=tuple(raised),
    )
