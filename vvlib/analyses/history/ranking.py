"""Rank candidate simulations on the same live data and criteria."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from vvlib._base.errors import InputError
from vvlib._base.plain import plain
from vvlib._base.states import Verdict
from vvlib.analyses.eda.rows import DIGESTS
from vvlib.analyses.intended_use.criteria import CRITERIA, RESPONSE_CRITERIA
from vvlib.analyses.intended_use.use import simulation_of
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import ConditionVerdict
from vvlib.verdict.statements.sizes import parts_of


def _distance(row: ConditionVerdict, measure: str) -> float:
    """The observed error as a share of the tolerance on its side."""
    assert row.limits is not None
    value = row.observed if measure in ("difference", "ratio") else row.difference
    ends = np.array([value, *row.limits], dtype=float)
    error, low, high = np.log(ends) if measure == "ratio" else ends - (measure == "rating")
    return float(abs(error) / max(abs(high if error > 0 else low), 1e-300))


def _criteria(program: Program) -> Any:
    """All that must be the same if two counts of verdicts are to be compared."""
    biases = {name: r.measurement_bias for name, r in program.spec.responses.items()}
    stored = CRITERIA.compute(program), RESPONSE_CRITERIA.compute(program)
    return plain([*stored, program.conditions.labels, biases, program.spec.data.cluster])


def standing(row: Mapping[str, Any]) -> tuple[bool, int, int]:
    """What the verdicts say of a candidate; the less, the better."""
    return row["recommendation"] != "usable", -row["within"], row["outside"]


def rank(programs: Mapping[str, Program]) -> list[dict[str, Any]]:
    """Usable first; then most conditions within, then fewest outside, then the least error."""
    bases, rows = {}, []
    for label, program in programs.items():
        criteria = _criteria(program)
        digests = plain(DIGESTS.compute(program))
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
