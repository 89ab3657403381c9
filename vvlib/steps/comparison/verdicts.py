"""The verdicts as they are shown: the map, the intervals and the table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from vvlib.blocks import TONES, Block, Blocks, Finding, Note, Parts, folded
from vvlib.blocks.chart import Chart
from vvlib.phrases import (
    MARKS,
    RECOMMENDATIONS,
    count,
    figure_of,
    listing,
    number,
    percent,
    signed,
    span,
)
from vvlib.plots.grid import AVERAGES, PARTLY
from vvlib.plots.intervals import plot_intervals
from vvlib.plots.titles import condition_title, measure_title
from vvlib.program.model import Program
from vvlib.responses import kind_of
from vvlib.results.frames import own_column, records
from vvlib.results.frozen import frozen
from vvlib.results.verdicts import (
    ConditionVerdict,
    Judgement,
    Measure,
    Overall,
    Part,
    ResponseVerdicts,
    Statement,
)
from vvlib.states import Recommendation, Verdict
from vvlib.steps.charts import grid_chart
from vvlib.steps.judgement import judge
from vvlib.steps.result import ResponseResults, labelled
from vvlib.steps.section import ResponseSection, drawn_once
from vvlib.steps.statements.sizes import parts_of

_MOST = 40


def tally(verdicts: Sequence[str]) -> str:
    parts = [f"{verdicts.count(verdict)} {verdict}" for verdict in MARKS if verdict in verdicts]
    return f"{count(len(verdicts), 'condition')}: {listing(parts)}"


def verdict_finding(program: Program, name: str, result: ResponseVerdicts) -> Finding:
    text = f"{program.spec.label(name)} has {tally(result.whole_verdicts)}."
    if result.split:
        text += " Each takes its worst verdict over the predicted chances."
    if result.gaps:
        text += f" It is untested {listing(dict.fromkeys(g.words for g in result.gaps), most=3)}."
    if result.spread.in_doubt:
        text += f" {result.spread.reason}"
    alone = " on its own" * (len(program.spec.responses) > 1)
    lead = f"{RECOMMENDATIONS[result.recommendation]}{alone}."
    return Finding(text, TONES[result.recommendation], lead)


def _shade(verdict: Verdict, *, partly_untested: bool, averages_only: bool) -> str:
    if verdict != Verdict.WITHIN:
        return verdict
    return AVERAGES if averages_only else PARTLY if partly_untested else verdict


@drawn_once
def program_map(program: Program, judgement: Judgement) -> Chart:
    """One verdict a condition, over all the responses."""
    cells, roomy = [], len(judgement.conditions) <= 48
    averages = any(result.averages_only for result in judgement.responses.values())
    for c in judgement.conditions:
        shade = _shade(c.verdict, partly_untested=c.partly_untested, averages_only=averages)
        words = {PARTLY: "partly untested", AVERAGES: "averages only"}.get(shade, c.verdict)
        cells.append((c.factors, shade, MARKS[c.verdict] + f" {words}" * roomy))
    summary = tally([c.verdict for c in judgement.conditions])
    several = " A condition takes its worst response." if len(judgement.responses) > 1 else ""
    return grid_chart(program, cells, f"Validity map of {summary}.{several}", key=True)


def _cell_text(row: ConditionVerdict, part: Part) -> str:
    text, measure, figure = MARKS[row.verdict], part.measure, row.difference
    if figure is None or row.verdict == Verdict.UNTESTED:
        return text
    if row.only_end is not None:
        text, figure = f"{text} {'≤' if row.low is None else '≥'}", row.only_end
    if measure is Measure.RATIO:
        return f"{text} {signed(100 * (figure - 1), '%', digits=2)}"
    show = signed if measure is Measure.DIFFERENCE else number
    return f"{text} {show(figure, digits=2)}"


def _subject(program: Program, name: str, result: ResponseVerdicts) -> str:
    return result.whole.subject if result.whole and not result.parts else program.spec.label(name)


def _title(program: Program, name: str, part: Part) -> str:
    return measure_title(program.with_keys(name, part.keys), name, part.measure)


@drawn_once
def response_map(program: Program, name: str, result: ResponseVerdicts) -> Chart:
    """Each condition's verdict, with the estimate that was judged."""
    cells, figures, axis = [], [], own_column(program.spec, "part")
    for part, rows in parts_of(program, name, result):
        own = {axis: part.label} if result.parts else {}
        for row in rows:
            gaps = result.conditions[row.index].untested if own else row.untested
            shade = _shade(
                row.verdict, partly_untested=bool(gaps), averages_only=result.averages_only
            )
            text = _cell_text(row, part)
            cells += [({**labels, **own}, shade, text) for labels in row.spans or [row.factors]]
        relative = "how far the simulation is above or below live"
        figures.append(relative if part.measure is Measure.RATIO else _title(program, name, part))
    summary = tally(result.whole_verdicts)
    shown = ", and then ".join(dict.fromkeys(figures))
    caption = f"Validity map of {_subject(program, name, result)}, {summary}. Figures give {shown}."
    if any(len(row.spans) > 1 for row in result.conditions):
        caption += " Cells that were judged as one repeat its figure."
    split = result.split if any(row.n_live for row in result.conditions) else {}
    if result.parts:
        caption += " A condition takes its worst part."
        split = {axis: tuple(part.label for part in result.parts)}
    return grid_chart(program, cells, caption, key=True, split=split)


@drawn_once
def estimates_chart(program: Program, name: str, result: ResponseVerdicts) -> Chart | Note:
    panels, drawn, note = {}, [], ""
    for part, every in parts_of(program, name, result):
        rows = [row for row in every if (row.difference, row.low, row.high) != (None,) * 3]
        if len(rows) > _MOST:
            order = ["outside", "inconclusive", "within", "untested"]
            worst = sorted(range(len(rows)), key=lambda i: order.index(rows[i].verdict))[:_MOST]
            note = f" Of {len(rows):,} conditions, {_MOST} are drawn, the worst verdicts first."
            rows = [rows[i] for i in sorted(worst)]
        if rows:
            keyed = program.with_keys(name, part.keys)
            panel = partial(plot_intervals, keyed, name, part.measure, rows, part=part.label)
            panels[part.label or "intervals"] = panel
            drawn.append(rows)
    if not drawn:
        return Note(f"No condition of {name} has an interval.")
    worst_time = " at its worst time" if result.over_time else ""
    caption = (
        f"Each condition's estimate of {_subject(program, name, result)}{worst_time}, with its "
        f"{percent(program.spec.confidence)} interval, against the tolerance.{note}"
    )
    open_ended = [row for rows in drawn for row in rows if (row.low is None) != (row.high is None)]
    if any(row.difference is None for row in open_ended):
        caption += " A bar with no dot has a bound at one end, and no estimate."
    if any(row.difference is not None for row in open_ended):
        cause = "too few results or " if result.whole else ""
        caption += (
            f" A bar that runs to the edge has no end there, owing to {cause}censored values."
        )
    height = len(drawn) * (1.3 + 0.22 * max(2, *map(len, drawn)))
    return Chart(panels, caption, (7.5, height), columns=1)


def _figure(value: float | None) -> str:
    return "–" if value is None else f"{value:,}" if isinstance(value, int) else number(value)


def condition_table(program: Program, name: str, result: ResponseVerdicts) -> Block:
    lines, parts = [], {part.label: part for part, _ in parts_of(program, name, result)}
    more = dict(kind_of(program, name).columns)
    for whole in result.conditions:
        waiver = whole.extra.get("waiver")
        accepted = f" Accepted ({waiver['by']}): {waiver['reason']}" if waiver else ""
        for label, row in (whole.parts or {"": whole}).items():
            measure = parts[label].measure
            reason = row.reason
            if label and whole.untested:
                reason += f" It is untested {listing(whole.untested)}."
            lines.append(
                [
                    " · ".join(filter(None, [*row.factors.values(), label])) or "all",
                    f"{row.n_live:,} / {row.n_sim:,}",
                    *(_figure(row.extra[key]) for key in more),
                    figure_of(row.difference, measure),
                    span(row.low, row.high, measure),
                    span(*row.limits, measure) if row.limits else span(None, None),
                    row.verdict,
                    reason + accepted,
                ]
            )
    first = condition_title(program, result.conditions[0].factors) or "Condition"
    estimate = "; ".join(dict.fromkeys(_title(program, name, part) for part in parts.values()))
    columns = [first, "Live / sim", *more.values(), estimate, "Interval", "Tolerance"]
    columns += ["Verdict", "Why"]
    return folded(columns, lines, f"Every condition of {_subject(program, name, result)}.")


def _show_map(program: Program, name: str, result: ResponseVerdicts) -> Blocks:
    return Blocks(response_map(program, name, result), verdict_finding(program, name, result))


def _show_intervals(program: Program, name: str, result: ResponseVerdicts) -> Blocks:
    said = [s for s in judge(program).statements if s.response == name and s.verdict != "caution"]
    findings = [Finding(s.text, TONES[s.verdict], s.lead) for s in said]
    return Blocks(
        estimates_chart(program, name, result), findings or verdict_finding(program, name, result)
    )


def _section(title: str, show: Callable[..., Parts]) -> ResponseSection[ResponseVerdicts]:
    return ResponseSection(
        title=title,
        analyse=lambda program, name: judge(program).responses[name],
        show=show,
        tabulate=lambda _, __, result: records(result.conditions),
    )


MAPS = _section("Verdicts", _show_map)
INTERVALS = _section("Intervals", _show_intervals)
TABLES = _section("Every condition", condition_table)


@dataclass(frozen=True, eq=False, repr=False)
class Verdicts(ResponseResults[ResponseVerdicts]):
    """What `judge` returns. `plot` draws the intervals, or with `panel="map"` the map.

    Attributes:
        recommendation: `usable`, `usable_with_limitations`, `not_usable` or
            `insufficient_evidence`.
        statements: The sentences of the decision, each with its evidence.
        limitations: Those that restrict the use, as text.
        warnings: Rows set aside, and assumptions in doubt.
        conditions: Each condition's verdict over all the responses.
        responses: Each response's verdicts.
        exploratory: Whether the criteria are other than those of program.yaml.
        program: The program's name.
    """

    recommendation: Recommendation
    statements: tuple[Statement, ...]
    limitations: list[str]
    warnings: tuple[str, ...]
    conditions: tuple[Overall, ...]
    responses: Mapping[str, ResponseVerdicts]
    exploratory: bool
    program: str

    def __repr__(self) -> str:
        return f"<Verdicts of {self.program!r}: {self.recommendation}>"

    def _about(self, response: str | None) -> Blocks:
        name = self._name(response)
        estimates = estimates_chart(self._program, name, self.responses[name])
        return Blocks(estimates, super()._about(response))

    def _stored(self) -> dict[str, Any]:
        return judge(self._program).to_dict()

    def table(self) -> Blocks:
        """Every condition with its figures rounded, and the reason for its verdict.

        >>> "The whole interval lies beyond" in study.judge().table()._repr_html_()
        True
        """
        return labelled(self._program, TABLES.blocks(self._program))


def verdicts_of(program: Program) -> Verdicts:
    judgement = judge(program)
    limitations = frozen(judgement.limitations)
    own = {field.name for field in fields(Verdicts)}
    shared = {name: value for name, value in vars(judgement).items() if name in own}
    return Verdicts(program, MAPS, judgement.responses, limitations=limitations, **shared)
