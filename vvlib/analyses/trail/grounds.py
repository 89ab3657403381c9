"""What each statement rests on: its conditions, or else what holds over them all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from vvlib._base.blocks import (
    TONES,
    Block,
    Blocks,
    Bullets,
    Details,
    Finding,
    Heading,
    Note,
    Table,
)
from vvlib._base.blocks.gauge import Gauge
from vvlib._base.blocks.links import Linked
from vvlib._base.errors import InputError
from vvlib._base.phrases import RECOMMENDATIONS, count, nearest_gap, number, span
from vvlib._base.states import Verdict
from vvlib.analyses.trail import addresses
from vvlib.analyses.trail.addresses import full_name
from vvlib.reading.model import Program
from vvlib.verdict.activities import register
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import Judgement, ResponseVerdicts, Statement

CONDITIONS, SCATTER, ACTIVITIES, UPSTREAM = "conditions", "scatter", "activities", "upstream"
"""The anchors of the page's sections."""
_UNFOLDED, _FEWEST_LISTED, _MOST_LISTED = 1, 24, 3000


def said(program: Program, judgement: Judgement, statement: Statement) -> Finding:
    evidence = addresses.of_statement(program, judgement, statement)
    return Finding(statement.text, TONES.get(statement.verdict, "plain"), statement.lead, evidence)


def condition_list(
    program: Program, judgement: Judgement, chosen: Sequence[int], response: str | None = None
) -> Block:
    """With the verdicts of one response, or else over all."""
    spec, conditions = program.spec, judgement.conditions
    own = judgement.responses[response].whole_verdicts if response else None
    rows = [
        [
            f"{c + 1:,}",
            Linked(full_name(spec, conditions[c].factors), addresses.of_condition(program, c)),
            own[c] if own else conditions[c].verdict,
        ]
        for c in sorted(chosen)
    ]
    several = len(spec.responses) > 1
    whose = f" on {spec.label(response)}" if response else " over all responses"
    table = Table(["No.", "Condition", f"Verdict{whose}" if several else "Verdict"], rows)
    return table if len(rows) <= _UNFOLDED else Details(count(len(rows), "condition"), [table])


def _elsewhere(program: Program, judgement: Judgement, statement: Statement) -> Bullets:
    """For a statement that names no condition."""
    sections = {CONDITIONS: "Every condition, with its live results"}
    if statement.response and _has_scatter(judgement.responses[statement.response]):
        sections = {SCATTER: "The spread and single cases, over all conditions"} | sections
    elif not statement.response and statement.verdict == Verdict.OUTSIDE and register(program):
        sections = {ACTIVITIES: "The register of activities, with their files"}
    elif not statement.response and statement.verdict != Verdict.UNTESTED and program.upstream:
        sections = {UPSTREAM: "What is known of the programs that give its inputs"}
    return Bullets([Linked(text, addresses.address(program, to)) for to, text in sections.items()])


def grounds(program: Program, judgement: Judgement) -> Iterator[Block]:
    most = max(_MOST_LISTED // max(len(judgement.statements), 1), _FEWEST_LISTED)
    if sum(len(statement.region) for statement in judgement.statements) <= _MOST_LISTED:
        most = _MOST_LISTED
    for i, statement in enumerate(judgement.statements):
        yield Heading(
            f"Statement {i + 1}. {statement.lead.rstrip(',:.')}…",
            anchor=addresses.statement_anchor(i),
        )
        yield Finding(statement.evidence, TONES.get(statement.verdict, "plain"))
        if region := statement.region:
            yield condition_list(program, judgement, region[:most], statement.response)
            if len(region) > most:
                yield Note(
                    f"These are {most:,} of its {len(region):,} conditions. The map leads to "
                    "each, and results.json lists them under `statements`."
                )
        else:
            yield _elsewhere(program, judgement, statement)


def upstream(program: Program) -> Iterator[Block]:
    """Their conditions and live results are in their own reports."""
    for factor, other in program.upstream.items():
        lead = f"{other.spec.name} gives {program.spec.label(factor)}."
        try:
            theirs = judge(other)
        except InputError as error:
            yield Finding(f"It cannot be judged. {error}", "open", lead)
            continue
        text = f"{RECOMMENDATIONS[theirs.recommendation]}. Its own report has its live results."
        yield Finding(text, TONES[theirs.recommendation], lead)
        yield Table(["Statement", "Evidence"], [[str(s), s.evidence] for s in theirs.statements])


def _has_scatter(result: ResponseVerdicts) -> bool:
    return result.spread.ratio is not None or result.individual is not None


def scatter(program: Program, judgement: Judgement) -> Blocks:
    """The criteria that are judged over all of a response's conditions at once."""
    blocks: list[Block] = []
    for name, result in judgement.responses.items():
        spread, label = result.spread, program.spec.label(name)
        if spread.ratio is not None:
            tone = TONES.get(spread.verdict or "", "plain")
            gap = nearest_gap((spread.low, spread.high), spread.limits)
            gauge = Gauge(
                low=spread.low,
                estimate=spread.ratio,
                high=spread.high,
                limits=spread.limits,
                limit_labels=(number(spread.limits[0]), number(spread.limits[1])),
                log=True,
                tone=tone,
                text=f"Sim scatter over live scatter: {number(spread.ratio)}, with the "
                f"interval {span(spread.low, spread.high, gap=gap)}. "
                f"The limits are {span(*spread.limits, gap=gap)}.",
            )
            blocks += [
                Finding(f"{spread.verdict or 'not judged'}.", tone, f"The spread of {label}:"),
                gauge,
            ]
        if cases := result.individual:
            tone = TONES.get(cases.verdict or "", "plain")
            blocks.append(Finding(cases.reason, tone, f"Single cases of {label}."))
    return Blocks(blocks)
