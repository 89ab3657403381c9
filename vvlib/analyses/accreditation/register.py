"""The register of V&V activities, as it is shown."""

from __future__ import annotations

from collections.abc import Sequence

from vvlib._base.blocks import Block, Blocks, Finding, Note, Table
from vvlib._base.memo import Skipped
from vvlib._base.phrases import count, listing
from vvlib.analyses.charts import interval_chart
from vvlib.analyses.section import Section
from vvlib.verdict.activities import Outcome, Registered, register
from vvlib.verdict.frames import records


def record_of(entry: Registered) -> str:
    """What was found, and the file that records it."""
    cited = entry.attachment and f"See the attachment {entry.attachment}."
    return " ".join(filter(None, [entry.finding, cited]))


def register_view(entries: Sequence[Registered]) -> Block:
    if not entries:
        return Note("No activity is registered, so nothing here shows that the code was verified.")
    rows = [
        [
            e.name,
            f"{e.kind} {e.purpose}",
            e.date or "–",
            e.outcome,
            record_of(e) or "–",
        ]
        for e in entries
    ]
    charts = [
        interval_chart(
            (f["low"], f["high"]),
            f["limits"],
            f["estimate"],
            e.measured,
            f"{e.name}: the result with its interval; the accepted range is shaded.",
            log=False,
            name=e.name,
        )
        for e in entries
        if "limits" in (f := e.figures)
    ]
    open_ = [e.name for e in entries if e.outcome != Outcome.PASSED]
    text = f"{len(entries) - len(open_)} of {count(len(entries), 'activity', 'activities')} passed."
    text += f" Not passed: {listing(open_)}." if open_ else ""
    table = Table(
        ["Activity", "Kind", "Date", "Outcome", "Finding"], rows, "The register of V&V activities."
    )
    return Blocks(table, charts, Finding(text, "open" if open_ else "good"))


ACTIVITIES = Section(
    title="Activities",
    key="activities",
    analyse=register,
    show=lambda _, entries: register_view(entries),
    tabulate=lambda _, entries: records(entries or [Skipped("no activity is registered")]),
)
