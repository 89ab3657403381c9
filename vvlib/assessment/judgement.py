"""Judge a program: every condition of every response, and the recommendation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from vvlib.assessment import assumptions, continuous, criteria, reasons, yes_no
from vvlib.assessment.memo import memo
from vvlib.assessment.results import (
    ConditionVerdict,
    Judgement,
    Overall,
    ResponseVerdicts,
    Statement,
)
from vvlib.assessment.statements import statements
from vvlib.phrases import count
from vvlib.program.loading import Program
from vvlib.verdict import recommend, worst


@memo
def judge(program: Program) -> Judgement:
    """The verdicts alone. `to_dict()` gives the keys of results.json down to `spread`."""
    responses = {name: judge_response(program, name) for name in program.spec.responses}
    verdicts: list[list[str]] = [[] for _ in range(len(program.conditions))]
    for result in responses.values():
        for row in result.conditions:
            verdicts[row.index].append(row.verdict)
    overall = tuple(
        Overall(factors=labels, verdict=worst(found))
        for labels, found in zip(program.conditions.labels, verdicts, strict=True)
    )
    checks = tuple(_failed_activities(program))
    failure = bool(checks) or any(map(_fails_otherwise, responses.values()))
    warnings = [*program.warnings, *_too_thin(program, responses)]
    warnings += (text for name in responses for text in assumptions.warnings(program, name))
    return Judgement(
        program=program.spec.name,
        recommendation=recommend((c.verdict for c in overall), other_failure=failure),
        statements=(*statements(program, overall, responses), *checks),
        warnings=tuple(dict.fromkeys(warnings)),
        conditions=overall,
        responses=responses,
        exploratory=program.exploratory,
    )


@memo
def judge_response(program: Program, name: str) -> ResponseVerdicts:
    response = program.spec.responses[name]
    measure = "ratio" if response.log else "difference"
    if response.kind == "series":
        from vvlib.assessment import series_verdicts

        rows = series_verdicts.verdicts(program, name)
        measure = "rating" if response.rating else measure
    elif response.yes_no:
        rows = yes_no.verdicts(program, name)
        measure = "disagreement" if yes_no.by_disagreement(program.scalars[name]) else measure
    else:
        rows = continuous.verdicts(program, name)
    result = ResponseVerdicts(
        recommendation="",
        kind=response.kind,
        measure=measure,
        n_live=sum(row.n_live for row in rows),
        n_sim=len(program.evidence[name].sim),
        conditions=tuple(_with_waiver(program, name, row) for row in rows),
        individual=criteria.cases(program, name),
        spread=criteria.spread(program, name),
    )
    verdicts = (row.verdict for row in rows)
    recommendation = recommend(verdicts, other_failure=_fails_otherwise(result))
    return replace(result, recommendation=recommendation)


def _fails_otherwise(result: ResponseVerdicts) -> bool:
    return "outside" in (result.spread.verdict, result.individual and result.individual.verdict)


def _with_waiver(program: Program, name: str, row: ConditionVerdict) -> ConditionVerdict:
    for waiver in program.spec.waivers:
        applies = all(row.factors[factor] in levels for factor, levels in waiver.where.items())
        if waiver.response == name and applies and row.verdict != "within":
            accepted = {"by": waiver.by, "date": waiver.date, "reason": waiver.reason}
            return replace(row, extra={**row.extra, "waiver": accepted})
    return row


def _failed_activities(program: Program) -> Iterator[Statement]:
    if not program.spec.activities:
        return
    from vvlib.assessment.activities import register

    for entry in register(program):
        if entry.outcome == "failed":
            text = f"{entry.name}. {entry.finding}".strip()
            evidence = f"A {entry.kind} activity in the register."
            yield Statement(verdict="outside", lead="Failed check:", text=text, evidence=evidence)


def _too_thin(program: Program, responses: Mapping[str, ResponseVerdicts]) -> Iterator[str]:
    size = len(program.conditions)
    for name, result in responses.items():
        open_ = sum(
            row.verdict == "untested" or row.cause == reasons.TOO_LITTLE
            for row in result.conditions
        )
        if size >= 6 and 0 < result.n_live < 3 * size and open_ > 0.7 * len(result.conditions):
            yield (
                f"{name}: {count(result.n_live, 'live result')} over {size} conditions settle "
                "little. If the intended use allows, a coarser `judge_by` would settle more."
            )
