"""Rank candidate simulations on the same live data and criteria, and show them side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vvlib._base import figures as style
from vvlib._base.blocks import TONES, Blocks, Finding, Note, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import InputError
from vvlib._base.phrases import MARKS, RECOMMENDATIONS, count, listing, number
from vvlib._base.plain import plain
from vvlib._base.states import Verdict
from vvlib.analyses.charts import bar_lengths, verdict_bar_style
from vvlib.analyses.intended_use import CRITERIA, RESPONSE_CRITERIA, in_words, simulation_of
from vvlib.analyses.rows import DIGESTS
from vvlib.analyses.titles import row_names
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import ConditionVerdict
from vvlib.verdict.statements.sizes import parts_of


def _distance(row: ConditionVerdict, measure: str) -> float:
    """The observed error as a share of the tolerance on its side."""
    assert row.limits is not None
    value = row.observed if measure in ("difference", "ratio") else row.difference
    ends = np.array([value, *row.limits], dtype=float)
    ideal = 1.0 if measure in ("rating", "share") else 0.0
    error, low, high = np.log(ends) if measure == "ratio" else ends - ideal
    return float(abs(error) / max(abs(high if error > 0 else low), 1e-300))


def _criteria(program: Program) -> Any:
    """All that must be the same if two counts of verdicts are to be compared."""
    biases = {name: r.measurement_bias for name, r in program.spec.responses.items()}
    stored = CRITERIA.compute(program), RESPONSE_CRITERIA.values(program)
    return plain([*stored, program.conditions.labels, biases, program.spec.data.cluster])


def standing(row: Mapping[str, Any]) -> tuple[bool, int, int]:
    """What the verdicts say of a candidate; the less, the better."""
    return row["recommendation"] != "usable", -row["within"], row["outside"]


def rank(programs: Mapping[str, Program]) -> list[dict[str, Any]]:
    """Usable first; then most conditions within, then fewest outside, then the least error."""
    bases, rows = {}, []
    for label, program in programs.items():
        criteria = _criteria(program)
        digests = plain(DIGESTS.values(program))
        bases[label] = criteria, {name: sides["live"] for name, sides in digests.items()}
        first, (first_criteria, first_live) = next(iter(bases.items()))
        if bases[label] != (first_criteria, first_live):
            what = "live data" if criteria == first_criteria else "responses or criteria"
            raise InputError(
                f"{label} and {first} differ in their {what}, so they cannot be ranked. Make them "
                "the same."
            )
        judgement = judge(program)
        verdicts = [condition.verdict for condition in judgement.conditions]
        errors = [
            _distance(row, part.measure)
            for name, result in judgement.responses.items()
            for part, judged in parts_of(program, name, result)
            for row in judged
            if row.observed is not None and row.limits
        ]
        rows.append(
            {
                "program": label,
                **plain(simulation_of(program)),
                "recommendation": str(judgement.recommendation),
                "within": verdicts.count(Verdict.WITHIN),
                "outside": verdicts.count(Verdict.OUTSIDE),
                "inconclusive": verdicts.count(Verdict.INCONCLUSIVE),
                "untested": verdicts.count(Verdict.UNTESTED),
                "error": float(np.sqrt(np.mean(np.square(errors)))) if errors else None,
            }
        )
    rows.sort(key=lambda r: (*standing(r), np.inf if r["error"] is None else r["error"]))
    return [{"rank": place, **row} for place, row in enumerate(rows, 1)]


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
        if not same:
            text += f" {names[0]} is listed first only for its smaller typical error."
        lead = f"The verdicts do not separate {listing(level)}."
        return Finding(f"{text} The recommendation for {names[0]} is “{words}”.", "open", lead)
    text = f"It is {_record(first)}, and its recommendation is “{words}”."
    if len(rows) > 1:
        text += f" The next, {names[1]}, is {_record(rows[1])}."
    return Finding(text, tone, f"{names[0]} ranks first.")


def ranking_page(rows: Sequence[Row], names: Sequence[str], program: Program) -> Blocks:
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


def plot_candidate_verdicts(counts: Mapping[str, Mapping[str, int]], ax: Axes) -> Axes:
    """For each candidate, the number of conditions with each verdict."""
    base, entries = np.zeros(len(counts)), []
    for verdict in style.HATCHES:
        widths = np.array([own[verdict] for own in counts.values()])
        bars = ax.barh(
            range(len(counts)), bar_lengths(widths), 0.6, base, **verdict_bar_style(verdict)
        )
        entries.append((bars, verdict))
        base = base + widths
    ax.set_yticks(range(len(counts)), row_names(counts, beside=2))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(xlabel="conditions", ylim=(len(counts) - 0.5, -0.5))
    style.legend(ax, entries)
    return ax


def plot_candidate_errors(errors: Mapping[str, float | None], ax: Axes) -> Axes:
    """Each candidate's typical error, in tolerances."""
    sizes = np.array(list(errors.values()), dtype=float)
    ax.axvspan(0, 1, color=style.TOLERANCE, linewidth=0)
    ax.plot(sizes, range(len(errors)), "o", color=style.SIM, clip_on=False)
    ax.set_yticks(range(len(errors)), row_names(errors, beside=2))
    ax.set(xlabel="typical error ÷ tolerance", ylim=(len(errors) - 0.5, -0.5))
    ax.set_xlim(0, 1.1 * np.nanmax([1, *sizes]))
    return ax
