"""The verdicts as they are shown: the map, the intervals and the table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import LONGEST_TABLE, TONES, Block, Blocks, Finding, Note, Parts, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.blocks.links import Linked
from vvlib._base.phrases import MARKS, RECOMMENDATIONS, count, listing, nearest_gap, number
from vvlib._base.states import Verdict
from vvlib.analyses.charts import map_chart
from vvlib.analyses.condition_grid import AVERAGES, PARTLY
from vvlib.analyses.result import Result
from vvlib.analyses.section import EVERY, Section, drawn_once
from vvlib.analyses.titles import condition_names, condition_title, measure_title
from vvlib.analyses.trail import addresses
from vvlib.analyses.trail.addresses import (
    brief,
    estimate_of,
    estimate_words,
    range_words,
    shown_levels,
    waiver_words,
)
from vvlib.reading.model import Program
from vvlib.verdict.frames import own_column, records
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.places import gap_words
from vvlib.verdict.results import (
    ConditionVerdict,
    Judgement,
    Measure,
    Part,
    ResponseVerdicts,
)
from vvlib.verdict.statements.sizes import parts_of, shown_words

_MOST = 40
_AT_EDGES = " Where the error changes across a band, the figures are those at its worse edge."


def tally(verdicts: Sequence[str]) -> str:
    parts = [f"{verdicts.count(verdict)} {verdict}" for verdict in MARKS if verdict in verdicts]
    return f"{count(len(verdicts), 'condition')}: {listing(parts)}"


def verdict_finding(program: Program, name: str, result: ResponseVerdicts) -> Finding:
    text = f"{program.spec.label(name)} has {tally(result.whole_verdicts)}."
    if closeness := shown_words(program.spec.responses[name], result):
        text += f" The least tolerance that every tested condition would pass is {closeness}."
    if result.split:
        text += " Each takes its worst verdict over the predicted chances."
    if result.gaps:
        parts = dict.fromkeys(gap_words(program.spec, gap) for gap in result.gaps)
        lead = "It is" if all(gap.throughout for gap in result.gaps) else "In some conditions it is"
        text += f" {lead} untested {listing(parts, most=3)}."
    if result.spread.in_doubt:
        text += f" {result.spread.reason}"
    # A failed check or an inherited limitation bears on a lone response as on its program.
    several = len(program.spec.responses) > 1
    recommendation = (result if several else judge(program)).recommendation
    lead = f"{RECOMMENDATIONS[recommendation]}{' on its own' if several else ''}."
    return Finding(text, TONES[recommendation], lead)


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
        cells.append((c.factors, shade, MARKS[c.verdict] + (f" {words}" if roomy else "")))
    summary = tally([c.verdict for c in judgement.conditions])
    several = " A condition takes its worst response." if len(judgement.responses) > 1 else ""
    return map_chart(program, cells, f"Validity map of {summary}.{several}", {})


def _cell_text(row: ConditionVerdict, measure: Measure) -> str:
    def figure(value: float) -> str:
        return brief(value, measure, nearest_gap([value], row.limits))

    mark = MARKS[row.verdict]
    if row.verdict == Verdict.UNTESTED:
        return mark
    if row.only_end is not None:
        return f"{mark} {'≤' if row.low is None else '≥'} {figure(row.only_end)}"
    text = mark if row.difference is None else f"{mark} {figure(row.difference)}"
    if row.low is None or row.high is None:
        return text
    return f"{text}\n{figure(row.low)} to {figure(row.high)}"


def _how_to_read(result: ResponseVerdicts) -> str:
    text = f" Each is that of the worst {result.at_worst}." if result.at_worst else ""
    return f"{text} The interval decides."


def _subject(program: Program, name: str, result: ResponseVerdicts) -> str:
    return result.whole.subject if result.whole and not result.parts else program.spec.label(name)


def _title(program: Program, name: str, part: Part) -> str:
    return measure_title(program.with_keys(name, part.keys), name, part.measure)


@drawn_once
def response_map(program: Program, name: str, result: ResponseVerdicts) -> Chart:
    """Each condition's verdict, with the estimate that was judged."""
    cells, drawn, figures, axis = [], [], [], own_column(program.spec, "part")
    for part, rows in parts_of(program, name, result):
        own = {axis: part.label} if result.parts else {}
        for row in rows:
            gaps = result.conditions[row.index].untested if own else row.untested
            shade = _shade(
                row.verdict, partly_untested=bool(gaps), averages_only=result.averages_only
            )
            text = _cell_text(row, part.measure)
            drawn.append(row)
            cells += [({**labels, **own}, shade, text) for labels in row.spans or [row.factors]]
        relative = "how far the simulation is above or below live"
        figures.append(relative if part.measure is Measure.RATIO else _title(program, name, part))
    summary = tally(result.whole_verdicts)
    shown = ", and then ".join(dict.fromkeys(figures))
    caption = f"Validity map of {_subject(program, name, result)}, {summary}. Figures give {shown}."
    if any(row.difference is not None or row.only_end is not None for row in drawn):
        caption += _how_to_read(result)
    if any(row.band_mean for row in drawn):
        caption += _AT_EDGES
    if any(len(row.spans) > 1 for row in result.conditions):
        caption += " Cells that were judged as one repeat its figure."
    split = result.split if any(row.n_live for row in result.conditions) else {}
    if split:
        caption += " A condition takes its worst verdict over the predicted chances."
    if result.parts:
        caption += " A condition takes its worst part."
        split = {axis: tuple(part.label for part in result.parts)}
    return map_chart(program, cells, caption, split)


@drawn_once
def estimates_chart(program: Program, name: str, result: ResponseVerdicts) -> Chart | Note:
    panels, drawn, note = {}, [], ""
    for part, every in parts_of(program, name, result):
        rows = [row for row in every if (row.difference, row.low, row.high) != (None,) * 3]
        if len(rows) > _MOST:
            order = ["outside", "inconclusive", "within", "untested"]
            worst = sorted(range(len(rows)), key=lambda i: order.index(rows[i].verdict))[:_MOST]
            noun = "parts of conditions" if result.split else "conditions"
            note = f" Of {len(rows):,} {noun}, {_MOST} are drawn, the worst verdicts first."
            rows = [rows[i] for i in sorted(worst)]
        if rows:
            keyed = program.with_keys(name, part.keys)
            panel = partial(plot_intervals, keyed, name, part.measure, rows, part=part.label)
            panels[part.label or "intervals"] = panel
            drawn.append(rows)
    if not drawn:
        return Note(f"No condition of {program.spec.label(name)} has an interval.")
    worst_time = f" at its worst {result.at_worst}" if result.at_worst else ""
    caption = (
        f"Each condition's estimate of {_subject(program, name, result)}{worst_time}, with the "
        f"interval that decides its equivalence test, against the tolerance.{note}"
    )
    if result.split:
        caption += " A condition has a row for each stretch of its predicted chances."
    if any(row.band_mean for rows in drawn for row in rows):
        caption += _AT_EDGES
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
        entry = addresses.of_condition(program, whole.index)
        for label, row in (whole.parts or {"": whole}).items():
            measure = parts[label].measure
            reason, levels = row.reason, shown_levels(program.spec, row.factors)
            if label and whole.untested:
                reason += f" It is untested {listing(whole.untested)}."
            lines.append(
                [
                    Linked(" · ".join(filter(None, [*levels, label])) or "all", entry),
                    f"{row.n_live:,} / {row.n_sim:,}",
                    *(_figure(row.extra[key]) for key in more),
                    estimate_words(estimate_of(row), measure, row.gap),
                    range_words(row.low, row.high, measure, row.gap),
                    range_words(*row.limits, measure, row.gap) if row.limits else "n/a",
                    row.verdict,
                    reason + waiver_words(whole),
                ]
            )
    first = condition_title(program, result.conditions[0].factors) or "Condition"
    estimate = "; ".join(dict.fromkeys(_title(program, name, part) for part in parts.values()))
    if result.at_worst:
        estimate += f", at the worst {result.at_worst}"
    columns = [first, "Live / sim", *more.values(), estimate, "Interval", "Tolerance"]
    columns += ["Verdict", "Why"]
    caption = f"Every condition of {_subject(program, name, result)}"
    if len(lines) > (conditions := len(result.whole_verdicts)):
        caption += f": {count(conditions, 'condition')}, with a row for each part"
    if len(lines) > LONGEST_TABLE:
        lines.sort(key=lambda line: list(Verdict).index(Verdict(line[-2])))
        caption += ", the worst verdicts first"
    return folded(columns, lines, f"{caption}.")


def _show_map(program: Program, name: str, result: ResponseVerdicts) -> Blocks:
    return Blocks(response_map(program, name, result), verdict_finding(program, name, result))


def _show_intervals(program: Program, name: str, result: ResponseVerdicts) -> Blocks:
    return Blocks(estimates_chart(program, name, result))


def _section(title: str, show: Callable[..., Parts]) -> Section[ResponseVerdicts]:
    return Section(
        title=title,
        applies_to=EVERY,
        analyse=lambda program, name: judge(program).responses[name],
        show=show,
        decides=True,
        tabulate=lambda _, __, result: records(result.conditions),
    )


MAPS = _section("Verdicts", _show_map)
INTERVALS = _section("Intervals", _show_intervals)
TABLES = _section("Every condition", condition_table)


def response_detail(program: Program, name: str) -> Parts:
    """One response's intervals, and then its map and finding."""
    result = judge(program).responses[name]
    return estimates_chart(program, name, result), MAPS.display(program, {name: result})


def verdicts_of(program: Program) -> Result[ResponseVerdicts]:
    judgement = judge(program)
    names = (
        "program",
        "recommendation",
        "statements",
        "limitations",
        "warnings",
        "conditions",
        "responses",
    )
    return Result(
        program,
        MAPS,
        judgement.responses,
        _attributes={name: getattr(judgement, name) for name in names},
        _stored=judgement.to_dict,
        _detail=partial(response_detail, program),
        _table=TABLES,
    )


def plot_intervals(
    program: Program,
    name: str,
    measure: Measure,
    rows: Sequence[ConditionVerdict],
    ax: Axes,
    *,
    part: str = "",
) -> Axes:
    at = np.arange(len(rows))
    table = [[r.difference, r.low, r.high, r.observed, *(r.limits or (None, None))] for r in rows]
    middle, low, high, own, least, most = np.array(table, dtype=float).T
    edges = np.repeat(np.arange(len(rows) + 1) - 0.5, 2)[1:-1]
    band = style.tolerance_band(ax, edges, np.repeat(least, 2), np.repeat(most, 2))
    if measure in ("difference", "ratio"):
        ax.axvline(float(measure == "ratio"), color=style.GREY, lw=0.8)
    entries: list[tuple[object, str]] = [(band, "tolerance")]
    starts, ends = np.fmin(low, middle), np.fmax(high, middle)
    for verdict, colour in style.COLOURS.items():
        here = np.array([row.verdict == verdict for row in rows])
        if here.any():
            ax.hlines(at[here], starts[here], ends[here], color=colour, lw=1.8)
            dots = ax.plot(middle[here], at[here], style.MARKERS[verdict], color=colour, ms=5.5)
            entries.append((dots[0], verdict))
    borrowed = np.array([row.basis == "model" for row in rows]) & ~np.isclose(own, middle)
    if borrowed.any():
        alone = ax.plot(own[borrowed], at[borrowed], "o", color=style.INK, mfc="none", ms=4)
        entries.append((alone[0], "own results alone"))
    ax.set_yticks(at, condition_names(program, [row.factors for row in rows]))
    subject = ", ".join(filter(None, [program.spec.label(name), part]))
    ax.set_xlabel(f"{subject}: {measure_title(program, name, measure)}")
    ax.set(ylabel=condition_title(program, rows[0].factors), ylim=(len(rows) - 0.5, -0.5))
    if measure == "ratio":
        ax.set_xscale("log")
    bounds = [
        (i, row.only_end, -1 if row.low is None else 1, style.COLOURS[row.verdict])
        for i, row in enumerate(rows)
        if row.only_end is not None
    ]
    entries += style.open_ends(ax, bounds)
    if measure == "ratio":
        style.log_axis(ax, "x")
    style.legend(ax, entries)
    return ax
