"""The results as results.json holds them: all of them, or the comparison alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from vvlib._base.blocks import Blocks, DoesNotApply, Finding, Parts
from vvlib._base.errors import InputError, unknown
from vvlib._base.memo import Skipped, memo
from vvlib._base.phrases import clause, p_value
from vvlib._base.plain import plain, to_json
from vvlib.analyses.accreditation.decision import DECISION
from vvlib.analyses.comparisons.applied import METHODS, methods_of
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.diagnosis import DIAGNOSIS, REGRESSIONS, diagnosis_of, factor_findings
from vvlib.analyses.result import ResponseResults, Shown, labelled
from vvlib.analyses.section import Section
from vvlib.analyses.series.metrics import CURVE_METRICS
from vvlib.analyses.steps import STEPS
from vvlib.analyses.verdicts import Verdicts, verdicts_of
from vvlib.reading.model import Program
from vvlib.verdict.frozen import frozen


@dataclass(frozen=True, eq=False, repr=False)
class Results(Shown):
    """The verdicts, with the stored results of some sections. `analyze` gives them all.

    It shows the decision, and its frame and plot are those of the verdicts.

    Attributes:
        judgement: The verdicts.
        responses: Each response's further results, by their keys in results.json.
        overall: Those of the whole program.
    """

    judgement: Verdicts
    responses: Mapping[str, Mapping[str, Any]]
    overall: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"<Results of {self.judgement.program!r}: {self.judgement.recommendation}>"

    def _blocks(self) -> Blocks:
        return DECISION.blocks(self._program)

    def _about(self, response: str | None) -> Blocks:
        return self.judgement._about(response)

    def _frame(self) -> pd.DataFrame:
        return self.judgement._frame()

    def _stored(self) -> dict[str, Any]:
        stored = self.judgement._stored()
        for name, more in self.responses.items():
            stored["responses"][name] |= plain(more)
        return stored | dict(plain(self.overall))

    def to_json(self) -> str:
        """The text of results.json.

        >>> study.analyze().to_json().splitlines()[1]
        ' "format": 1,'
        """
        return to_json(self.to_dict())


@dataclass(frozen=True, eq=False, repr=False)
class Comparisons(Results):
    """What `compare` returns. It shows a table of the methods, and its frame has a row for each."""

    def _blocks(self) -> Blocks:
        return METHODS.blocks(self._program)

    def _about(self, response: str | None) -> Blocks:
        program, name = self._program, self._program.chosen(response)
        section: Any = CURVE_METRICS if name in program.series else DIAGNOSIS
        return ResponseResults(program, section, section.compute(program))._about(name)

    def _frame(self) -> pd.DataFrame:
        return ResponseResults(self._program, METHODS, METHODS.compute(self._program))._frame()

    def finding(self, response: str | None = None, method: str | None = None) -> Blocks:
        """What the methods say, in plain sentences.

        Args:
            response: Whose finding; it may be left out when there is only one.
            method: The id of one method. By default, the findings of them all.

        >>> print(study.compare().finding("miss_distance", "regression"))  # doctest: +ELLIPSIS
        The error depends on countermeasures ...
        """
        if method is None:
            return super().finding(response)
        if method not in COMPARISONS:
            raise InputError(unknown(method, COMPARISONS, "method"))
        program, name = self._program, self._program.chosen(response)
        return labelled(program, _method_finding(program, name, method))


def _method_finding(program: Program, name: str, id_: str) -> Parts:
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


def compare(program: Program) -> Comparisons:
    methods = {name: {"methods": entries} for name, entries in METHODS.compute(program).items()}
    return Comparisons(program, verdicts_of(program), frozen(methods), frozen({}))


@memo
def analyze(program: Program) -> Results:
    """Every section that has a key. A null has its reason under `not_computed`."""
    responses: dict[str, dict[str, Any]] = {name: {} for name in program.spec.responses}
    overall: dict[str, Any] = {}
    for section in (section for step in STEPS for section in step.sections):
        if section.key is None:
            continue
        if isinstance(section, Section):
            overall[section.key] = section.compute(program)
            continue
        for name, value in section.compute(program).items():
            if isinstance(value, Skipped) and section.stored_if_skipped:
                value = section.stored_if_skipped(value.reason)
            responses[name][section.key] = value
    explained = {name: _with_reasons(values) for name, values in responses.items()}
    # Only a report's history can raise one.
    overall["alerts"] = []
    return Results(program, verdicts_of(program), frozen(explained), frozen(_with_reasons(overall)))


def _with_reasons(values: dict[str, Any]) -> dict[str, Any]:
    reasons = {key: value.reason for key, value in values.items() if isinstance(value, Skipped)}
    return values | dict.fromkeys(reasons) | {"not_computed": reasons}
