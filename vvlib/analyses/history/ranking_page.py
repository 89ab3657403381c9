"""Ranked candidates, as a page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from vvlib._base.blocks import TONES, Blocks, Finding, Note, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import MARKS, RECOMMENDATIONS, count, listing, number
from vvlib.analyses.history.ranking import standing
from vvlib.analyses.intended_use.criteria import in_words
from vvlib.analyses.plots.accreditation import plot_candidate_errors, plot_candidate_verdicts
from vvlib.reading.model import Program

Row = Mapping[str, Any]
_ORDER = (
    "A usable candidate comes first; then the one with most conditions within, then fewest "
    "outside, then the least typical error. That error is the root mean square of the observed "
    "errors, each as a share of its tolerance. The order is no test: other live results could "
    "change it, and the first is flattered by having been chosen on these."
)


def _record(row: Row) -> str:
    total = count(sum(row[verdict] for verdict in MARKS), "condition")
    return f"within the tolerance in {row['within']:,} of {total} and outside in {row['outside']:,}"


def _finding(rows: Sequence[Row], names: Sequence[str]) -> Finding:
    first, tone = rows[0], TONES[rows[0]["recommendation"]]
    words = RECOMMENDATIONS[first["recommendation"]].lower()
    level = [
        name for name, row in zip(names, rows, strict=True) if standing(row) == standing(first)
    ]
    if len(level) > 1:
        same = first["error"] == rows[1]["error"]
        text = f"Each is {_record(first)}."
        text += f" {names[0]} is listed first only for its smaller typical error." * (not same)
        lead = f"The verdicts do not separate {listing(level)}."
        return Finding(f"{text} The recommendation for {names[0]} is “{words}”.", "open", lead)
    text = f"It is {_record(first)}, and its recommendation is “{words}”."
    text += f" The next, {names[1]}, is {_record(rows[1])}." if len(rows) > 1 else ""
    return Finding(text, tone, f"{names[0]} ranks first.")


def page(rows: Sequence[Row], names: Sequence[str], program: Program) -> Blocks:
    """`names` has what to call each row, and `program` is any candidate: they share criteria."""
    numbered = {f"{row['rank']}. {name}": row for name, row in zip(names, rows, strict=True)}
    panels = {
        "verdicts": partial(plot_candidate_verdicts, numbered),
        "errors": partial(plot_candidate_errors, {n: row["error"] for n, row in numbered.items()}),
    }
    caption = "Each candidate's verdicts, and its typical error. The green band is the tolerance."
    cells = [
        [
            name,
            RECOMMENDATIONS[row["recommendation"]],
            *(f"{row[verdict]:,}" for verdict in MARKS),
            number(row["error"], digits=2),
        ]
        for name, row in numbered.items()
    ]
    columns = ["Candidate", "Recommendation", *map(str.capitalize, MARKS), "Error ÷ tolerance"]
    spec = program.spec
    criteria = [[spec.label(n), text] for n in spec.responses for text in in_words(program, n)]
    return Blocks(
        _finding(rows, names),
        Chart(panels, caption, size=(7.5, 1.4 + 0.32 * len(rows)), sharey=True),
        Table(columns, cells, "The candidates, on the same live results."),
        Note(_ORDER),
        Table(["Response", "Criterion"], criteria, "The criteria that they share."),
    )
