"""Each condition's interval against its tolerance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from vvlib.assessment.judgement import judge_response
from vvlib.assessment.memo import memo
from vvlib.assessment.results import ConditionVerdict, Judgement, ResponseVerdicts
from vvlib.phrases import RECOMMENDATIONS, percent
from vvlib.program.loading import Program
from vvlib.views import maps, plots
from vvlib.views.blocks import TONES, Block, Blocks, Chart, Finding, Note
from vvlib.views.common import (
    condition_name,
    condition_title,
    figure_of,
    folded,
    measure_title,
    per_response,
    span,
)

_MOST = 40


def exploratory(judgement: Judgement) -> Block | None:
    text = "These criteria are not those of program.yaml, and nothing here enters a report."
    return Finding(text, "open", "Exploratory.") if judgement.exploratory else None


def finding(name: str, result: ResponseVerdicts) -> Finding:
    text = f"{name} has {maps.tally([row.verdict for row in result.conditions])}."
    if result.spread.verdict == "outside":
        text += f" {result.spread.reason}"
    tone = TONES[result.recommendation] if result.kind != "probability" else "plain"
    lead = f"{RECOMMENDATIONS[result.recommendation]}." if result.kind != "probability" else ""
    return Finding(text, tone, lead)


def validity_maps(program: Program, judgement: Judgement) -> Blocks:
    def show(program: Program, name: str, result: ResponseVerdicts) -> Blocks:
        return Blocks(maps.response_map(program, name), finding(name, result))

    return Blocks(exploratory(judgement), per_response(program, judgement.responses, show))


@memo
def interval_chart(program: Program, name: str) -> Chart | Note:
    result = judge_response(program, name)
    rows: Sequence[ConditionVerdict] = [r for r in result.conditions if r.difference is not None]
    if not rows:
        return Note(f"No live result of {name} has a prediction, so there is no interval.")
    note = ""
    if len(rows) > _MOST:
        order = ["outside", "inconclusive", "within", "untested"]
        worst = sorted(range(len(rows)), key=lambda i: order.index(rows[i].verdict))[:_MOST]
        note = f" Of {len(rows):,} conditions, {_MOST} are drawn, the worst verdicts first."
        rows = [rows[i] for i in sorted(worst)]

    def draw(figure: Figure) -> None:
        ax, at = figure.subplots(), np.arange(len(rows))
        table = [
            [r.difference, r.low, r.high, r.observed, *(r.limits or (None, None))] for r in rows
        ]
        middle, low, high, own, least, most = np.array(table, dtype=float).T
        edges = np.repeat(np.arange(len(rows) + 1) - 0.5, 2)[1:-1]
        ax.fill_betweenx(edges, np.repeat(least, 2), np.repeat(most, 2), color="#e6f4ec", lw=0)
        if result.measure in ("difference", "ratio"):
            ax.axvline(float(result.measure == "ratio"), color=plots.GREY, lw=0.8)
        entries: list[tuple[object, str]] = [(Patch(color="#d5ecdf"), "tolerance")]
        for verdict, colour in plots.COLOURS.items():
            here = np.array([row.verdict == verdict for row in rows])
            if here.any():
                ends = np.fmin(low, middle)[here], np.fmax(high, middle)[here]
                ax.hlines(at[here], *ends, color=colour, lw=1.8)
                dots = ax.plot(middle[here], at[here], plots.MARKERS[verdict], color=colour, ms=5.5)
                entries.append((dots[0], verdict))
        borrowed = np.array([row.basis == "model" for row in rows]) & ~np.isclose(own, middle)
        if borrowed.any():
            ax.plot(own[borrowed], at[borrowed], "|", color=plots.INK, ms=7)
            entries.append(
                (Line2D([], [], ls="", marker="|", color=plots.INK), "own results alone")
            )
        ax.set_yticks(at, [condition_name(row.factors) for row in rows])
        title = f"{name}: {measure_title(program, name, result.measure)}"
        ax.set(xlabel=title, ylim=(len(rows) - 0.5, -0.5))
        ax.set_ylabel(condition_title(program, rows[0].factors))
        if result.measure == "ratio":
            plots.log_axis(ax, "x")
        plots.legend(figure, entries, columns=6)

    worst_time = (
        " at its worst time" if result.kind == "series" and result.measure != "rating" else ""
    )
    caption = (
        f"Each condition's estimate of {name}{worst_time}, with its "
        f"{percent(program.spec.confidence)} interval, against the tolerance.{note}"
    )
    if any((row.low is None) != (row.high is None) for row in rows):
        caption += " A bar on one side only comes from censored values, and has no other end."
    return Chart(draw, caption, size=(7.5, 1.3 + 0.22 * max(len(rows), 2)))


def intervals(program: Program, judgement: Judgement) -> Blocks:
    def show(program: Program, name: str, result: ResponseVerdicts) -> Blocks:
        said = [s for s in judgement.statements if s.response == name and s.verdict != "caution"]
        findings = [Finding(s.text, TONES[s.verdict], s.lead) for s in said]
        return Blocks(interval_chart(program, name), findings or finding(name, result))

    return Blocks(exploratory(judgement), per_response(program, judgement.responses, show))


def table(program: Program, name: str, result: ResponseVerdicts) -> Block:
    measure, rows = result.measure, []
    for row in result.conditions:
        reason = row.reason
        if waiver := row.extra.get("waiver"):
            reason += f" Accepted ({waiver['by']}): {waiver['reason']}"
        rows.append(
            [
                " · ".join(row.factors.values()) or "all",
                f"{row.n_live:,} / {row.n_sim:,}",
                figure_of(row.difference, measure),
                span(row.low, row.high, measure),
                span(row.limits[0], row.limits[1], measure)
                if row.limits
                else span(None, None, measure),
                row.verdict,
                reason,
            ]
        )
    first = condition_title(program, result.conditions[0].factors) or "Condition"
    estimate = measure_title(program, name, measure)
    columns = [first, "Live / sim", estimate, "Interval", "Tolerance", "Verdict", "Why"]
    return folded(columns, rows, f"Every condition of {name}.")


def tables(program: Program, judgement: Judgement) -> Blocks:
    return Blocks(table(program, name, result) for name, result in judgement.responses.items())
