"""results.json and history.json, each of which depends on the other."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from vvlib.analyses.analysis import analyze
from vvlib.analyses.history import record as history
from vvlib.analyses.history.alerts import alerts
from vvlib.analyses.history.record import Snapshot
from vvlib.reading.model import Program
from vvlib.report.publishing import ownership, past
from vvlib.report.withholding import handed_on


def earlier_entries(known: past.Past) -> list[Snapshot]:
    return [history.snapshot(*known.last) | {"restarted": True}] if known.last else known.entries


def handling(program: Program) -> dict[str, Any]:
    """What a JSON file says of how it is to be handled."""
    stated = {"marking": program.spec.documents.marking, "withheld": list(program.withheld)}
    return {key: value for key, value in stated.items() if value}


def _as_handed_on(entries: Sequence[Snapshot], program: Program) -> Sequence[Snapshot]:
    """Entries from before the rows were withheld have their values."""
    return list(map(history.without_values, entries)) if "rows" in program.withheld else entries


def alerted(earlier: Sequence[Snapshot], program: Program) -> Program:
    """The program as it is handed on, with the alerts that it raises after these entries."""
    program = handed_on(program)
    entry = history.snapshot(analyze(program).to_dict()) | history.beyond_results(program)
    raised = tuple(alerts([*_as_handed_on(earlier, program), entry]))
    return program if raised == program.alerts else replace(program, alerts=raised, cache={})


def results_after(earlier: Sequence[Snapshot], program: Program) -> dict[str, Any]:
    program = alerted(earlier, program)
    return handling(program) | analyze(program).to_dict()


def results_in(out: Path, program: Program) -> dict[str, Any]:
    """Those that a run into `out` would write. Another program's history is left alone."""
    report, earlier = out / Path(os.path.abspath(program.files.folder)).name, []
    with suppress(ownership.Taken):
        ownership.check_place(report, program.files.folder / program.file if program.file else None)
        if not ownership.owner(report):
            ownership.check_likeness(
                report,
                analyze(program).to_dict(),
                {"program": program.file, "inputs": program.files.public_hashes()},
            )
        earlier = earlier_entries(past.read(report))
    return results_after(earlier, program)


def entries_after(
    known: past.Past, program: Program, results: dict[str, Any], fingerprint: str
) -> list[Snapshot]:
    """The date goes into the history alone, so the fingerprint does not depend on the clock."""
    more = history.beyond_results(program) | {"date": datetime.now(UTC).date().isoformat()}
    more |= {"follows": known.undated} if known.undated else {}
    return history.extended(
        _as_handed_on(earlier_entries(known), program), results, fingerprint, **more
    )
