"""The results as results.json holds them: all of them, or the comparison alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from vvlib._base.blocks import Blocks, DoesNotApply, Finding, Parts
from vvlib._base.errors import InputError, unknown
from vvlib._base.memo import Skipped, memo
from vvlib._base.phrases import clause, p_value
from vvlib._base.plain import plain
from vvlib.analyses.accreditation.decision import DECISION
from vvlib.analyses.comparisons.applied import METHODS, methods_of
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.comparisons.comparison import Entry
from vvlib.analyses.diagnosis import DIAGNOSIS, REGRESSIONS, diagnosis_of, factor_findings
from vvlib.analyses.result import Result
from vvlib.analyses.section import Section
from vvlib.analyses.series.metrics import CURVE_METRICS
from vvlib.analyses.steps import STEPS
from vvlib.analyses.verdicts import MAPS, response_detail, verdicts_of
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge


def _method_finding(program: Program, name: str, id_: str) -> Parts:
    if id_ not in COMPARISONS:
        raise InputError(unknown(id_, COMPARISONS, "method"))
    entry, method = methods_of(program, name).get(id_), COMPARISONS[id_]
    if entry is None or entry.get("reason"):
        label = program.spec.label(name)
        return DoesNotApply.because(
            clause(entry["reason"]) if entry else f"`{id_}` is not among the methods of {label}"
        )
    if id_ in REGRESSIONS:
        alone = replace(diagnosis_of(program, name), methods={id_: entry})
        if findings := list(factor_findings(program.spec.responses[name], alone)):
            return findings
    p = entry.get("p_value")
    said = [f"{p_value(p)}." if p is not None else entry.get("decision"), method.describe(entry)]
    return Finding(" ".join(filter(None, said)), lead=f"{method.title}:")


def _explained(program: Program, name: str) -> Blocks:
    section: Section[Any] = CURVE_METRICS if name in program.series else DIAGNOSIS
    own = {name: section.compute(program, name)} if name in section.subjects(program) else {}
    return section.display(program, own)


def _with_verdicts(
    program: Program, responses: Mapping[str, Any], overall: Mapping[str, Any]
) -> dict[str, Any]:
    stored = judge(program).to_dict()
    for name, more in responses.items():
        stored["responses"][name] |= plain(more)
    return stored | dict(plain(overall))


def compare(program: Program) -> Result[Mapping[str, Entry]]:
    values = METHODS.values(program)
    responses = {name: {"methods": entries} for name, entries in values.items()}
    return Result(
        program,
        METHODS,
        values,
        _attributes={"judgement": verdicts_of(program), "responses": responses, "overall": {}},
        _stored=partial(_with_verdicts, program, responses, {}),
        _detail=partial(_explained, program),
        _method_finding=partial(_method_finding, program),
    )


@memo
def _stored_sections(program: Program) -> tuple[dict[str, Any], dict[str, Any]]:
    """Every section that has a key: those of each response, and those of the whole program."""
    stored: dict[Any, dict[str, Any]] = {subject: {} for subject in (None, *program.spec.responses)}
    for section in (section for step in STEPS for section in step.sections):
        if section.key is None:
            continue
        for subject, value in section.values(program).items():
            if isinstance(value, Skipped) and section.stored_if_skipped:
                value = section.stored_if_skipped(value.reason)
            stored[subject][section.key] = value
    overall: dict[str, Any] = stored.pop(None) | {"alerts": list(program.alerts)}
    return {name: _with_reasons(values) for name, values in stored.items()}, _with_reasons(overall)


EVERYTHING = Section(
    title="Results",
    analyse=lambda program: _with_verdicts(program, *_stored_sections(program)),
    show=lambda program, _: DECISION.blocks(program),
    tabulate=lambda program, _: MAPS.frame(program, MAPS.values(program)),
)


def analyze(program: Program) -> Result[dict[str, Any]]:
    responses, overall = _stored_sections(program)
    return Result(
        program,
        EVERYTHING,
        EVERYTHING.values(program),
        _attributes={"judgement": verdicts_of(program), "responses": responses, "overall": overall},
        _detail=partial(response_detail, program),
    )


def _with_reasons(values: dict[str, Any]) -> dict[str, Any]:
    """A null has its reason under `not_computed`."""
    reasons = {key: value.reason for key, value in values.items() if isinstance(value, Skipped)}
    return values | dict.fromkeys(reasons) | {"not_computed": reasons}
